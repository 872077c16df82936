"""Source text, places in it, and the decoding of files as editors save them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

from .._case import Location

_LINE_END = re.compile("\r\r?\n|[\r\x85\u2028\u2029]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


class Source:
    """A named text with uniform line ends and composed accents, so that names that look alike are alike."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        unmarked = text.removeprefix("\ufeff").removesuffix("\x1a")
        self.text = unicodedata.normalize("NFC", _LINE_END.sub("\n", unmarked))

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


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed. Raises UnicodeError for what is not text."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
        if data.count(0) < len(data) / 4:
            raise UnicodeError("too few zero bytes for UTF-16")
    if encoding is not None:
        text = data.decode(encoding)
        if "\0" in text:
            raise UnicodeError("a zero character")
        return text, False
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        # Byte by byte, since a file that two editors have saved can hold both encodings.
        return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
