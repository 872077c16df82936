"""A lock that the operating system gives up when its process ends, however it ends, and that leaves no file behind."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path


class Taken(Exception):
    """Another process holds the lock."""


def locked(path: Path) -> AbstractContextManager[None]:
    """Entering raises `Taken` rather than wait. The file that a killed process left does not block."""
    return _kept_open(path) if os.name == "nt" else _flocked(path)


@contextmanager
def _kept_open(path: Path) -> Iterator[None]:
    """Windows refuses to delete a file while a process has it open."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        raise Taken from None
    try:
        file = path.open("xb")
    except FileExistsError:
        raise Taken from None
    try:
        yield
    finally:
        file.close()
        with suppress(OSError):  # The next process may have taken it already.
            path.unlink()


@contextmanager
def _flocked(path: Path) -> Iterator[None]:
    assert sys.platform != "win32"
    import fcntl

    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # A holder deletes the file before it lets go, and a lock on a deleted file keeps nobody out.
            if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                raise Taken
        except (BlockingIOError, FileNotFoundError):
            raise Taken from None
        except OSError:
            pass  # Some network file systems have no locks, and results must still be written to them.
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
