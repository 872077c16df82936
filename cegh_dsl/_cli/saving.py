"""`--out`, for every command that has it."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from .._output.folder import REPORT, FolderError, FolderInUse, claimed, write_folder
from .._output.streams import printable, tell
from .._text.wording import count
from .reporting import UsageError, problem, show

_ANOTHER_FOLDER = "give --out another folder"


def claim_folder(arguments: Namespace, inputs: Iterable[str], table_names: Iterable[str]) -> None:
    """The folder of `--out`, if there is one, is this command's until it ends."""
    if arguments.out is None:
        return
    try:
        arguments.held.enter_context(claimed(arguments.out, inputs, {*table_names, REPORT}))
    except FolderInUse as error:
        raise UsageError(str(error), f"wait until that has ended, or {_ANOTHER_FOLDER}") from error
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
