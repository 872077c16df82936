"""Finished work, kept so that an interrupted study resumes."""

from __future__ import annotations

import hashlib
import json
import sqlite3
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .design import StudyError

NAME = ".cegh-dsl-study.sqlite"


def key_of(*facts: Any) -> str:
    """`facts` are everything that an answer depends on, as JSON."""
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


class Journal:
    def __init__(self, folder: Path | None, warn: Callable[[str], None], *, restart: bool = False) -> None:
        """Without a folder it keeps nothing."""
        self._warn = warn
        self._database: sqlite3.Connection | None = None
        if folder is None:
            return
        self._path = folder / NAME
        try:
            if restart:
                self._path.unlink(missing_ok=True)
            self._database = sqlite3.connect(self._path, timeout=30)
            self._database.execute("CREATE TABLE IF NOT EXISTS done (key TEXT PRIMARY KEY, answer TEXT NOT NULL)")
        except (sqlite3.Error, OSError) as error:
            self.close()
            raise self._unreadable(error) from error

    def get(self, key: str) -> Any:
        """None if it is not there."""
        if self._database is None:
            return None
        try:
            row = self._database.execute("SELECT answer FROM done WHERE key = ?", (key,)).fetchone()
            return None if row is None else json.loads(row[0])
        except (sqlite3.Error, ValueError) as error:
            raise self._unreadable(error) from error

    def put(self, answers: Mapping[str, Any]) -> None:
        """A full disk ends the journal, but not the study."""
        if self._database is None:
            return
        rows = [(key, json.dumps(answer)) for key, answer in answers.items()]
        try:
            with self._database:
                self._database.executemany("INSERT OR REPLACE INTO done VALUES (?, ?)", rows)
        except sqlite3.Error as error:
            self.close()
            self._warn(f"cannot write `{self._path}` ({error}), so work from here on could not be resumed")

    def close(self) -> None:
        if self._database is not None:
            self._database.close()
        self._database = None

    def _unreadable(self, error: Exception) -> StudyError:
        return StudyError(f"cannot resume from `{self._path}`: {error}", "start again with --restart")
