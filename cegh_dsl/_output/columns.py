"""Tables for the terminal, a column at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from rich.text import Text

_GUTTER = "  "


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str
    cells: Sequence[Text]
    left: bool = False

    @cached_property
    def width(self) -> int:
        return max(len(self.heading), len(self.unit), *(cell.cell_len for cell in self.cells))

    def padded(self, cell: Text) -> Text:
        padding = " " * (self.width - cell.cell_len)
        return Text.assemble(cell, padding) if self.left else Text.assemble(padding, cell)


def width_of(columns: Sequence[Column]) -> int:
    return sum(column.width for column in columns) + len(_GUTTER) * (len(columns) - 1)


def lines_of(columns: Sequence[Column]) -> Iterator[Text]:
    rows = [
        [Text(column.heading, "bold") for column in columns],
        *([[Text(column.unit, "dim") for column in columns]] if any(column.unit for column in columns) else []),
        *zip(*(column.cells for column in columns), strict=True),
    ]
    for row in rows:
        yield Text(_GUTTER).join(column.padded(cell) for column, cell in zip(columns, row, strict=True))
