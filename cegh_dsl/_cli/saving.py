"""`--out`, for every command that has it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from .._output.folder import REPORT, FolderError, prepare_folder, write_folder
from .._output.streams import printable, tell
from .._text.wording import count
from .reporting import UsageError, problem, show

_ANOTHER_FOLDER = "give --out another folder"


def prepare(out: Path, inputs: Iterable[str], table_names: Iterable[str]) -> None:
    try:
        prepare_folder(out, inputs, {*table_names, REPORT})
    except FolderError as error:
        raise UsageError(str(error), _ANOTHER_FOLDER) from error


def save(
    out: Path, document: Mapping[str, Any], tables: Mapping[str, bytes], report: Callable[[], str], quiet: bool
) -> bool:
    """A failure is shown but not raised, so that the result is still printed."""
    files = dict(tables)
    try:
        files[REPORT] = report().encode(errors="replace")
    except Exception as error:  # The figures must not cost the numbers of a long solve.
        show([problem(f"{REPORT} could not be made ({type(error).__name__}: {error})", severity="warning")])
    try:
        write_folder(out, document, files)
    except FolderError as error:
        show([problem(str(error), _ANOTHER_FOLDER)])
        return False
    if not quiet:
        names = f"result.json, {REPORT}" if REPORT in files else "result.json"
        tell(printable(f"wrote {names} and {count(len(tables), 'table')} to {out}"))
    return True
