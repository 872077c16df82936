"""The cells of a CSV file or of one sheet, before anything is known of their meaning."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Cell: TypeAlias = str | float
"""Trimmed text, or a workbook's number. A workbook's dates and times are ISO text."""
Integers: TypeAlias = NDArray[np.integer]
Flags: TypeAlias = NDArray[np.bool_]

_BATCH = 8192
"""How many cells are unpacked at a time."""


class Formatted(float):
    """A workbook's number whose format shows a unit, as it is shown: 38 for 38 %."""

    __slots__ = ("unit",)
    unit: str

    def __new__(cls, value: float, unit: str) -> Self:
        number = super().__new__(cls, value)
        number.unit = unit
        return number


class _PackedText:
    """Cells as one string. A Python object for each would take ten times the size of the file."""

    def __init__(self, text: str, edges: Integers) -> None:
        self._text, self._edges = text, edges

    def take(self, places: Integers) -> list[Cell]:
        text, starts, ends = self._text, self._edges[places].tolist(), self._edges[places + 1].tolist()
        return [text[start:end] for start, end in zip(starts, ends, strict=True)]


class _MixedCells:
    def __init__(self, cells: list[Cell]) -> None:
        self._cells = cells

    def take(self, places: Integers) -> list[Cell]:
        return [self._cells[place] for place in places.tolist()]


class Rows:
    """Rows of any widths, which can be read by row or by column. Cell 0 of the store is an empty one."""

    def __init__(self, store: _PackedText | _MixedCells, firsts: Integers, widths: Integers) -> None:
        self._store, self._firsts, self.widths = store, firsts, widths

    @classmethod
    def of_cells(cls, rows: Sequence[Sequence[Cell]]) -> Rows:
        return cls._in_order(_MixedCells(["", *chain.from_iterable(rows)]), array("i", map(len, rows)))

    @classmethod
    def of_text(cls, batches: Iterable[list[list[str]]]) -> tuple[Rows, Flags]:
        """With their cells trimmed, and which of them are not empty."""
        texts, edges, widths = [], array("i", [0, 0]), array("i")
        for rows in batches:
            cells = list(map(str.strip, chain.from_iterable(rows)))
            widths.extend(map(len, rows))
            edges.extend(accumulate(map(len, cells), initial=edges.pop()))
            texts.append("".join(cells))
        places = np.asarray(edges)
        packed = cls._in_order(_PackedText("".join(texts), places), widths)
        return packed, places[packed._firsts + packed.widths] > places[packed._firsts]

    @classmethod
    def _in_order(cls, store: _PackedText | _MixedCells, counted: array[int]) -> Rows:
        widths = np.asarray(counted)
        return cls(store, np.cumsum(widths, dtype=np.int32) - widths + 1, widths)

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, row: int) -> list[Cell]:
        return self._store.take(self._firsts[row] + np.arange(self.widths[row]))

    def __iter__(self) -> Iterator[list[Cell]]:
        return (self[row] for row in range(len(self)))

    def take(self, rows: Integers | slice) -> Rows:
        return Rows(self._store, self._firsts[rows], self.widths[rows])

    def head(self, count: int) -> list[list[Cell]]:
        return list(self.take(slice(count)))

    def batches(self, index: int) -> Iterator[list[Cell]]:
        """A column, some thousands of cells at a time."""
        for start in range(0, len(self), _BATCH):
            part = slice(start, start + _BATCH)
            yield self._store.take(np.where(index < self.widths[part], self._firsts[part] + index, 0))

    def cells(self, index: int) -> Iterator[Cell]:
        return chain.from_iterable(self.batches(index))


@dataclass(frozen=True, eq=False)
class Grid:
    path: str
    rows: Rows
    """Without the empty ones."""
    lines: Integers
    """Each row's number, as an editor or a spreadsheet shows it."""
    sheet: str | None = None
    separator: str | None = None
    guessed_encoding: bool = False
    merged: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """For the line and column of a text that is merged over several columns, the last of those columns."""

    @property
    def name(self) -> str:
        return f"`{self.path}`" if self.sheet is None else f"sheet `{self.sheet}` of `{self.path}`"

    def place(self, line: int) -> str:
        return f"row {line} of {self.name}"


def span_of(rows: Integers) -> Integers | slice:
    """Ascending indices as a slice if they have no holes, which spares a copy of what they index."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and rows[-1] - rows[0] + 1 == len(rows) else rows


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
