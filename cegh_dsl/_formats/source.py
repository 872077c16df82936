"""A file to import, and errors that point into it."""

from __future__ import annotations

from pathlib import Path

from .._case import Diagnostic, Location
from .._language import CaseError
from .._language import source as text_files

MOST_BYTES = 20_000_000


def refusal(message: str, hint: str | None = None) -> CaseError:
    return CaseError([Diagnostic("error", message, hint=hint)])


class Source:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with path.open("rb") as file:
                data = file.read(MOST_BYTES + 1)
        except (OSError, ValueError) as error:
            raise refusal(f"cannot read `{path}`: {str(getattr(error, 'strerror', error)).lower()}") from None
        if len(data) > MOST_BYTES:
            raise refusal(f"`{path}` is larger than the limit of {MOST_BYTES // 10**6} MB")
        try:
            # A wrong guess at a code page can only change comments.
            text, _ = text_files.decode(data)
        except UnicodeError:
            hint = "in MATPOWER, write a .mat case out as text with `savecase('name.m', mpc)`"
            raise refusal(f"`{path}` is not a text file", hint if path.suffix == ".mat" else None) from None
        self.lines = text_files.Source(str(path), text).text.split("\n")

    def location(self, line: int) -> Location:
        text = self.lines[line - 1]
        return Location(str(self.path), line, len(text) - len(text.lstrip()) + 1, max(len(text.strip()), 1))

    def error(self, line: int | None, message: str, hint: str) -> CaseError:
        if line is None:
            return refusal(f"{self.path}: {message}", hint)
        return CaseError([Diagnostic("error", message, self.location(line), hint, self.lines[line - 1])])
