"""One column of numbers, from whichever sheet of a file has it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from . import limits, numbers
from .errors import DataError, quoted, several
from .grid import Grid
from .headings import Spelling, is_sign_of
from .layout import Sheet, header_with, likely_header, sheet_under
from .library import Library
from .timeline import Floats

_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Column:
    sheet: Sheet
    index: int
    values: Floats
    """NaN where a row has no number."""
    faulty: list[int]
    """Rows that are wrong, as opposed to empty."""
    unit: str | None

    def fault(self, row: int) -> DataError:
        sheet = self.sheet
        cells, title = sheet.rows[row], sheet.title(self.index)
        cell = cells[self.index] if self.index < len(cells) else ""
        if numbers.is_missing(cell):
            return DataError(f"{sheet.place(row)} has {quoted(cell) if cell else 'no value'} in {title}")
        message = f"{sheet.place(row)} has {quoted(cell)} in {title}, which is not a number"
        return sheet.misshapen(row) or DataError(
            message, numbers.why_not_a_number(cell) or "correct it, or empty the cell"
        )


def sheets_with(
    library: Library, grids: Sequence[Grid], wanted: str | int | None, *, earliest: bool = False
) -> list[Sheet]:
    """Those that have the column. If none has, the error lists the columns of the likeliest."""
    filled = [grid for grid in grids if grid.rows]
    if not filled:
        raise DataError(f"`{grids[0].path}` is empty")
    if not isinstance(wanted, str):
        return [_sheet(library, grid, likely_header(grid, library.spelling)) for grid in filled]
    headers = {grid: header_with(grid, wanted, library.spelling, earliest=earliest) for grid in filled}
    if found := [_sheet(library, grid, header) for grid, header in headers.items() if header is not None]:
        return found
    largest = max(filled, key=lambda grid: len(grid.rows))
    raise _sheet(library, largest, likely_header(largest, library.spelling)).lacks(wanted)


def only_sheet(sheets: Sequence[Sheet]) -> Sheet:
    if len(sheets) > 1:
        names = [sheet.grid.sheet or "" for sheet in sheets]
        message = f"more than one sheet of `{sheets[0].grid.path}` could be meant: {several(names)}"
        raise DataError(message, f'add `sheet = "{names[0]}"` or the like')
    if not sheets[0].rows:
        raise DataError(f"{sheets[0].grid.name} has a header and no rows")
    return sheets[0]


def series_sheet(library: Library, grids: Sequence[Grid], wanted: str | int | None) -> Sheet:
    """A sheet of notes can mention the column too, but has no numbers."""
    sheets = sheets_with(library, grids, wanted)
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if any(map(_has_number, sheet.rows[:_SAMPLE]))] or sheets
    return only_sheet(sheets)


def only_column(sheet: Sheet, times: Collection[int]) -> int:
    others = [index for index in range(len(sheet.headings)) if index not in times]
    found = [index for index in others if _has_number(sheet.column(index))]
    if len(found) != 1:
        names = [sheet.headings[index].text or str(index + 1) for index in found or others]
        message = f"{sheet.grid.name} has {len(found) or 'no'} columns of numbers"
        raise DataError(message, f"say which with `column`: {several(names)}" if names else None)
    return found[0]


def read_column(library: Library, sheet: Sheet, index: int, decimal: str | None, times: Collection[int]) -> Column:
    library.budget.spend(limits.VALUES, len(sheet.rows), sheet.grid.path)
    mark, cells = sheet.decimal([index], decimal, times), sheet.column(index)
    texts = {cell: numbers.number(cell, mark) for cell in set(cells) if isinstance(cell, str)}
    found = [texts[cell] if isinstance(cell, str) else numbers.number(cell, mark) for cell in cells]
    values, faulty = np.full(len(cells), np.nan), []
    first_with: dict[str | None, int] = {}
    for row, number in enumerate(found):
        if number is None:
            faulty += [] if numbers.is_missing(cells[row]) else [row]
        elif sheet.misshapen(row) or (number.unit and not library.spelling(number.unit)):
            faulty.append(row)
        else:
            values[row] = number.value
            if number.value or number.unit:
                first_with.setdefault(number.unit, row)
    return Column(sheet, index, values, faulty, _unit(sheet, index, first_with, library.spelling))


def _unit(sheet: Sheet, index: int, first_with: dict[str | None, int], spelling: Spelling) -> str | None:
    """The one unit that the header and the cells agree on."""
    stated = sheet.headings[index].unit
    seen: dict[str | None, str] = {stated: "its header"} if stated else {}
    for written, row in first_with.items():
        unit = stated if written is None or is_sign_of(written, stated) else spelling(written)
        seen.setdefault(unit, f"row {sheet.lines[row]}")
    if len(seen) > 1:
        first, second, *_ = (f"{f'`{unit}`' if unit else 'no unit'} in {where}" for unit, where in seen.items())
        raise DataError(f"{sheet.title(index)} in {sheet.grid.name} has {first} and {second}", "give it one unit")
    return next(iter(seen), None)


def _sheet(library: Library, grid: Grid, header: int | None) -> Sheet:
    return library.once((grid, header), lambda: sheet_under(grid, header, library.spelling))


def _has_number(cells: Sequence[str | float]) -> bool:
    return any(map(numbers.looks_numeric, cells))
