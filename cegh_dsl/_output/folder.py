"""The folder of `--out`, which may also hold files that are not ours."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from .._files import write_atomically
from .document import to_json
from .lock import Taken, locked

REPORT = "report.html"
_RESULT = "result.json"
# A user's own `load.csv` has the name of one of our tables, so we list the ones we wrote, and touch only those.
_LEDGER = ".cegh-dsl-tables"
_LOCK = ".cegh-dsl-lock"


class FolderError(Exception):
    """The folder cannot take the result."""


class FolderInUse(FolderError):
    """Another command will write its result there."""


@contextmanager
def claimed(folder: Path, inputs: Iterable[str], names: Iterable[str]) -> Iterator[None]:
    """Create it and keep other runs out. Finds out before a long solve whether writing would fail or destroy a file."""
    with ExitStack() as held:
        try:
            if os.path.lexists(folder) and not folder.is_dir():
                raise FolderError(f"`{folder}` is not a folder")
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            held.enter_context(locked(folder / _LOCK))
            _refuse_to_overwrite(folder, inputs, names)
        except Taken:
            raise FolderInUse(f"`{folder}` is in use by another run of cegh-dsl") from None
        except OSError as error:
            raise _unwritable(folder, error) from error
        yield


def _refuse_to_overwrite(folder: Path, inputs: Iterable[str], names: Iterable[str]) -> None:
    ours = {_RESULT, *_listed(folder)}
    read = {Path(path).resolve() for path in inputs}
    for path in (folder / name for name in sorted(ours | set(names))):
        if path.resolve() in read:
            raise FolderError(f"`{path}` is read by the case, and writing the result would destroy it")
        if path.is_dir() or (path.name not in ours and os.path.lexists(path)):
            raise FolderError(f"`{path}` was not written by cegh-dsl, and the result could overwrite it")


def write_folder(folder: Path, document: Mapping[str, Any], others: Mapping[str, bytes]) -> None:
    """Replace an earlier run's files by `document`, as `result.json`, and `others`."""
    files = {**others, _RESULT: (to_json(document) + "\n").encode()}
    try:
        earlier = _listed(folder)
        # The ledger goes first and `result.json` last, so that the next run can clear up after a crash between them.
        ledger = {folder / _LEDGER: _ledger(earlier | files.keys())}
        write_atomically(ledger | {folder / name: content for name, content in files.items()})
        for stale in earlier - files.keys():
            (folder / stale).unlink()
        write_atomically({folder / _LEDGER: _ledger(files)})
    except OSError as error:
        raise _unwritable(folder, error) from error


def _listed(folder: Path) -> set[str]:
    ledger = folder / _LEDGER
    listed = ledger.read_text("utf-8", "replace").splitlines() if ledger.exists() else []
    return {path.name for path in (*folder.glob("*.csv"), *folder.glob(REPORT)) if path.name in listed}


def _ledger(names: Iterable[str]) -> bytes:
    return "".join(f"{name}\n" for name in sorted(names) if name != _RESULT).encode()


def _unwritable(folder: Path, error: OSError) -> FolderError:
    return FolderError(f"cannot write to `{folder}`: {error.strerror or error}")
