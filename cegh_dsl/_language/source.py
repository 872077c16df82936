"""Source text, and places in it."""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

from .._case import Location
from .._text.accents import composed

LINE_END = re.compile("\r\r?\n|[\r\x85\u2028\u2029]")


class Source:
    """A named text with uniform line ends and composed accents, so that names that look alike are alike."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        unmarked = text.removeprefix("\ufeff").removesuffix("\x1a")
        self.text = composed(LINE_END.sub("\n", unmarked))

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line(self, number: int) -> str:
        start = self.line_starts[number - 1]
        end = self.text.find("\n", start)
        return self.text[start : end if end >= 0 else None]


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def location(self) -> Location:
        """Where it starts, with the length of its part on that line."""
        starts = self.source.line_starts
        line = bisect_right(starts, self.start)
        end = min(self.end, starts[line] - 1) if line < len(starts) else self.end
        return Location(self.source.name, line, self.start - starts[line - 1] + 1, max(1, end - self.start))

    @property
    def place(self) -> str:
        return f"{self.source.name}:{self.location.line}"

    def to(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)
