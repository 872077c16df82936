"""How every command ends, and shows errors and warnings."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

from .._output.document import diagnostics_document, to_json
from .._output.streams import emit, tell

if TYPE_CHECKING:
    from .._case import Diagnostic


class Exit(IntEnum):
    OK = 0
    NO_SCHEDULE = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


class UsageError(Exception):
    """The command cannot do what its arguments ask."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.hint = hint


def has_schedule(status: str, relaxed: bool) -> bool:
    return status in ("optimal", "feasible") or (status == "relaxed" and relaxed)


def problem(message: str, hint: str | None = None, severity: str = "error") -> Diagnostic:
    """An error or a warning that has no place in a file."""
    from .._case import Diagnostic

    return Diagnostic(severity, message, hint=hint)


def show(diagnostics: Sequence[Diagnostic]) -> None:
    from .._language import render

    for diagnostic in diagnostics:
        tell(render(diagnostic) + ("\n" if diagnostic.location else ""))


def refuse(diagnostics: Sequence[Diagnostic], *, as_json: bool) -> int:
    show(diagnostics)
    if as_json:
        emit(to_json(diagnostics_document(diagnostics)))
    return Exit.BAD_INPUT
