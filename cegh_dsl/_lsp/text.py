"""Three ways of counting in a text: offsets, the language's lines and columns, and the protocol's positions."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_left, bisect_right
from functools import cached_property

from lsprotocol import types
from pygls.workspace import PositionCodec

from .._case import Location
from .._language.source import LINE_END

_PROTOCOL_LINE_END = re.compile("\r\n|[\r\n]")
_LANGUAGE_LINE_END = re.compile(f"{LINE_END.pattern}|\n")


class Text:
    """As the editor has it. The language drops a byte-order mark, composes accents and knows more line ends."""

    def __init__(self, text: str, codec: PositionCodec) -> None:
        self.text, self.units = text, codec.client_num_units

    def offset(self, position: types.Position) -> int:
        if position.line >= len(self._lines):
            return len(self.text)
        start, end = self._lines[position.line]
        ends = range(start, end)
        return start + bisect_left(ends, position.character, key=lambda at: self.units(self.text[start:at]))

    def position(self, offset: int) -> types.Position:
        line = bisect_right(self._lines, offset, key=lambda bounds: bounds[0]) - 1
        return types.Position(line, self.units(self.text[self._lines[line][0] : offset]))

    def between(self, start: int, end: int) -> types.Range:
        return types.Range(self.position(start), self.position(end))

    def range(self, location: Location) -> types.Range:
        start, end = self._language_lines[min(location.line, len(self._language_lines)) - 1]
        if not start and self.text.startswith("\ufeff"):
            start = 1

        def offset(column: int) -> int:
            def composed(at: int) -> int:
                return len(unicodedata.normalize("NFC", self.text[start:at]))

            return start + bisect_right(range(start, end + 1), column, key=composed) - 1

        return self.between(offset(location.column - 1), offset(location.column - 1 + location.length))

    @cached_property
    def _lines(self) -> list[tuple[int, int]]:
        return self._bounds(_PROTOCOL_LINE_END)

    @cached_property
    def _language_lines(self) -> list[tuple[int, int]]:
        return self._bounds(_LANGUAGE_LINE_END)

    def _bounds(self, line_end: re.Pattern[str]) -> list[tuple[int, int]]:
        edges = [0, *(edge for match in line_end.finditer(self.text) for edge in match.span()), len(self.text)]
        return list(zip(edges[::2], edges[1::2], strict=True))
