"""Gathering errors and warnings, and showing them."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from types import TracebackType
from typing import TypeVar

from .._case import Diagnostic
from . import limits
from .source import Source, Span

_Part = TypeVar("_Part")
_Done = TypeVar("_Done")

_JOINERS = "\u200c\u200d"
_EXCERPT = 120
_LONGEST_MESSAGE = 600


class CaseError(ValueError):
    """Bad input. `diagnostics` holds every error and warning, sorted by place."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(render, self.diagnostics))


class Mistake(Exception):
    """An error that ends the work on one value. Of those that share a `once` key, only the first is shown."""

    def __init__(
        self, message: str, hint: str | None = None, span: Span | None = None, *, once: Hashable = None
    ) -> None:
        super().__init__(message)
        self.message, self.hint, self.span, self.once = message, hint, span, once

    def at(self, span: Span) -> Mistake:
        self.span = self.span or span
        return self


class AlreadyReported(Exception):
    """Ends work that depends on something in error, so that one mistake gives one message."""


class Report:
    """The diagnostics so far. `with report:` records a `Mistake` and carries on after the block."""

    def __init__(self) -> None:
        self.errors = 0
        self._warnings = 0
        self._found: dict[Hashable, tuple[Span | None, Diagnostic]] = {}
        self._order: dict[tuple[str, str], int] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> bool:
        if isinstance(error, Mistake):
            self.error(error.span, error.message, error.hint, once=error.once)
        return isinstance(error, Mistake | AlreadyReported)

    def each(self, parts: Sequence[_Part], work: Callable[[_Part], _Done]) -> list[_Done]:
        """Goes on after an error, so that those of all the parts are reported."""
        done = []
        for part in parts:
            with self:
                done.append(work(part))
        if len(done) < len(parts):
            raise AlreadyReported
        return done

    def bookmark(self) -> Callable[[], None]:
        """A function that forgets whatever is reported from now on."""
        state = self.errors, self._warnings, dict(self._found)

        def rewind() -> None:
            self.errors, self._warnings, self._found = state

        return rewind

    def register(self, source: Source) -> None:
        """Diagnostics are sorted by file in the order of these calls."""
        self._order.setdefault((source.name, source.text), len(self._order))

    def error(self, span: Span | None, message: str, hint: str | None = None, *, once: Hashable = None) -> None:
        if self._add("error", span, message, hint, once):
            self.errors += 1
            if self.errors >= limits.DIAGNOSTICS:
                last = Diagnostic("error", f"stopped after {limits.DIAGNOSTICS} errors; there may be more")
                raise CaseError((*self.diagnostics(), last))

    def warn(self, span: Span | None, message: str, hint: str | None = None, *, once: Hashable = None) -> None:
        if self._warnings < limits.DIAGNOSTICS:
            self._warnings += self._add("warning", span, message, hint, once)
        else:
            self._add("warning", None, f"only the first {limits.DIAGNOSTICS} warnings are shown", None, None)

    def fatal(self, span: Span | None, message: str, hint: str | None = None) -> CaseError:
        """The exception for an error after which reading cannot go on."""
        self.error(span, message, hint)
        return CaseError(self.diagnostics())

    def position(self, span: Span | None) -> tuple[int, int]:
        return (
            (-1, 0)
            if span is None
            else (self._order.get((span.source.name, span.source.text), len(self._order)), span.start)
        )

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return tuple(found[1] for found in sorted(self._found.values(), key=lambda found: self.position(found[0])))

    def _add(self, severity: str, span: Span | None, message: str, hint: str | None, once: Hashable) -> bool:
        key = severity, (span, message) if once is None else once
        if key in self._found:
            return False
        location = span.location if span else None
        line = span.source.line(location.line) if span and location else None
        self._found[key] = span, Diagnostic(severity, _shorten(message), location, hint and _shorten(hint), line)
        return True


def render(diagnostic: Diagnostic) -> str:
    """Plain text: the message, the place, and the source line with the hint beneath it."""
    lines = [f"{diagnostic.severity}: {diagnostic.message}"]
    location, hint = diagnostic.location, diagnostic.hint
    margin = " " * (len(str(location.line)) if location else 1)
    if location:
        lines.append(f"{margin}--> {location.file}:{location.line}:{location.column}")
    if location and diagnostic.source_line is not None:
        before, marked, after = _excerpt(diagnostic.source_line, location.column - 1, location.length)
        carets = " " * _width(before) + "^" * max(1, _width(marked))
        lines += [f"{margin} |", f"{location.line} | {before}{marked}{after}".rstrip(), f"{margin} | {carets}"]
        if hint and len(carets) + len(hint) < _EXCERPT:
            lines[-1] += f" {hint}"
            hint = None
    if hint:
        lines.append(f"{margin} = help: {hint}")
    return "\n".join(map(_printable, lines))


def _shorten(text: str) -> str:
    half = _LONGEST_MESSAGE // 2
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]} ... {text[-half:]}"


def _excerpt(line: str, start: int, length: int) -> tuple[str, str, str]:
    """The text before, under and after the carets, cut to the width of a screen."""
    first = 0 if len(line) <= _EXCERPT else max(0, min(start - _EXCERPT // 3, len(line) - _EXCERPT))
    last = first + _EXCERPT
    end = min(start + length, last)
    before = ("..." if first else "") + line[first:start]
    after = line[end:last] + ("..." if last < len(line) else "")
    return before.replace("\t", "    "), line[start:end].replace("\t", "    "), after.replace("\t", "    ")


def _width(text: str) -> int:
    marks = sum(unicodedata.category(character) in ("Mn", "Me") for character in text)
    return len(text) - marks + sum(unicodedata.east_asian_width(character) in "WF" for character in text)


def _printable(text: str) -> str:
    """Control characters from a file must not reach a terminal."""
    return "".join("\ufffd" if unicodedata.category(each)[0] == "C" and each not in _JOINERS else each for each in text)
