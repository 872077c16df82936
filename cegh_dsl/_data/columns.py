"""One column of numbers, from whichever sheet of a file has it."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from . import limits, numbers
from .across import header_across, turned
from .errors import DataError, quoted, several
from .grid import Cell, Flags, Formatted, Grid, text_of
from .headings import Spelling, folded, hinted_unit, is_sign_of, matches
from .layout import HeaderSearch, likely_header, sheet_under
from .library import Library
from .options import Condition
from .sheet import Sheet
from .timeline import Floats

_UNIT_COLUMNS = ("unit", "units", "uom", "einheit", "unité", "unidad", "eenheid")
_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Column:
    sheet: Sheet
    index: int
    values: Floats
    """NaN where a row has no number."""
    faulty: Flags
    """Rows that are wrong, as opposed to empty."""
    unit: str | None
    hinted_unit: str | None
    """One that the file suggests elsewhere, if the column has none."""
    unit_is_implied: bool
    """Only the heading implies it, or only the cells' format."""

    def fault(self, row: int) -> DataError:
        sheet = self.sheet
        cell, title = sheet.cell(row, self.index), sheet.title(self.index)
        if numbers.is_missing(cell):
            return DataError(f"{sheet.place(row)} has {quoted(cell) if cell else 'no value'} in {title}")
        if not self.faulty[row]:
            return DataError(f"{self.shown(row)}, which is one of the `missing_codes`")
        as_code = f'; if it marks a gap, add `missing_codes = ["{cell}"]`' if len(text_of(cell)) < 20 else ""
        hint = numbers.why_not_a_number(cell) or f"correct it, or empty the cell{as_code}"
        return sheet.misshapen(row) or DataError(f"{self.shown(row)}, which is not a number", hint)

    def shown(self, row: int) -> str:
        sheet = self.sheet
        return f"{sheet.place(row)} has {quoted(sheet.cell(row, self.index))} in {sheet.title(self.index)}"


def sheets_with(
    library: Library, grids: Sequence[Grid], wanted: str | int | None, *, earliest: bool = False
) -> list[Sheet]:
    """Those that have the column. If none has, the error lists the columns of the likeliest."""
    filled = [grid for grid in grids if grid.rows]
    if not filled:
        raise DataError(f"`{grids[0].path}` is empty")
    if not isinstance(wanted, str):
        return [_likely_sheet(library, grid) for grid in filled]
    searches = {grid: library.once((grid, "headers"), partial(HeaderSearch, grid, library.spelling)) for grid in filled}
    headers = {grid: search.row_with(wanted, earliest=earliest) for grid, search in searches.items()}
    found = [_sheet(library, grid, header) for grid, header in headers.items() if header is not None]
    # A lone cell with the name may be the title of a table whose header says more.
    if not earliest and all(len(sheet.headings) == 1 for sheet in found):
        likely = (_likely_sheet(library, grid) for grid in filled)
        found = [sheet for sheet in likely if matches(sheet.headings, wanted)] or found
    if not found:
        raise _likely_sheet(library, max(filled, key=lambda grid: len(grid.rows))).lacks(wanted)
    return found


def only_sheet(sheets: Sequence[Sheet]) -> Sheet:
    if len(sheets) > 1:
        names = [sheet.grid.sheet or "" for sheet in sheets]
        message = f"more than one sheet of `{sheets[0].grid.path}` could be meant: {several(names)}"
        raise DataError(message, f'add `sheet = "{names[0]}"` or the like')
    if not sheets[0].rows:
        raise DataError(f"{sheets[0].grid.name} has a header and no rows")
    return sheets[0]


def series_sheet(
    library: Library, grids: Sequence[Grid], wanted: str | int | None, where: Sequence[Condition]
) -> Sheet:
    """The rows that `where` chooses, from the sheet that has the column."""
    sheets, errors, upright = [], [], []
    name = wanted if isinstance(wanted, str) else None
    for grid in grids:
        header = None if isinstance(wanted, int) else library.once((grid, "across"), partial(header_across, grid))
        try:
            sheet = None if header is None else turned(grid, header, name, where, library.spelling)
        except DataError as error:
            errors.append(error)
            continue
        sheets += [sheet] if sheet else []
        upright += [] if sheet else [grid]
    try:
        sheets += sheets_with(library, upright, wanted) if upright else []
    except DataError as error:
        errors.append(error)
    if not sheets:
        raise errors[0]
    if len(sheets) > 1:
        # A sheet of notes can mention the column too, but has no numbers.
        sheets = [sheet for sheet in sheets if any(map(_has_number, sheet.rows.head(_SAMPLE)))] or sheets
    sheet = only_sheet(sheets)
    return sheet if sheet.unturned else library.once((sheet, "where", *where), partial(sheet.where, where))


def only_column(sheet: Sheet, times: Collection[int]) -> int:
    others = [index for index in range(len(sheet.headings)) if index not in times]
    found = [index for index in others if any(map(_has_number, sheet.rows.batches(index)))]
    if len(found) != 1:
        names = [sheet.headings[index].text or str(index + 1) for index in found or others]
        message = f"{sheet.grid.name} has {len(found) or 'no'} columns of numbers"
        raise DataError(message, f"say which with `column`: {several(names)}" if names else None)
    return found[0]


def read_column(
    library: Library,
    sheet: Sheet,
    index: int,
    decimal: str | None,
    times: Collection[int],
    codes: frozenset[float | str],
) -> Column:
    library.budget.spend(limits.VALUES, len(sheet.rows), sheet.grid.path)
    # A logger writes its code with a point, whatever mark the values have.
    codes |= {
        f"{code:.{digits}f}"
        for code in codes
        if isinstance(code, float)
        for digits in (1, 2)
        if round(code, digits) == code
    }
    mark, spelling = sheet.decimal([index], decimal, times, codes), library.spelling
    values, faulty = np.full(len(sheet.rows), np.nan), np.zeros(len(sheet.rows), dtype=bool)
    first_with: dict[str | None, int] = {}
    start, formatted = 0, False
    for cells in sheet.rows.batches(index):
        part = slice(start, start + len(cells))
        slipped = sheet.slipped[part]
        if (
            (plain := numbers.plain_numbers(cells, mark))
            and not slipped.any()
            and not (codes and codes.intersection(cells))
        ):
            values[part] = np.where(
                np.isin(plain, [each for each in codes if not isinstance(each, str)]), np.nan, plain
            )
            for row in np.flatnonzero(np.nan_to_num(values[part]))[:1].tolist():
                first_with.setdefault(None, start + row)
        else:
            texts = {cell: numbers.number(cell, mark) for cell in set(cells) if isinstance(cell, str)}
            for row, cell in enumerate(cells, start):
                number = texts[cell] if isinstance(cell, str) else numbers.number(cell, mark)
                if number is None or cell in codes:
                    faulty[row] = not (numbers.is_missing(cell) or cell in codes)
                elif slipped[row - start] or (number.unit and not spelling(number.unit)):
                    faulty[row] = True
                elif number.value not in codes:
                    values[row] = number.value
                    formatted |= isinstance(cell, Formatted) and cell.unit != "%"
                    if number.value or number.unit:
                        first_with.setdefault(number.unit, row)
        start += len(cells)
    if formatted:
        first_with.pop(None, None)  # a format seldom reaches the rows that were added later
    unit = _unit(sheet, index, first_with, spelling)
    heading, hinted = sheet.headings[index], None if unit else _hinted_unit(sheet, index, spelling)
    beside_numbers = not formatted and any(first_with)
    implied = (heading.implied if heading.unit else formatted) and not beside_numbers
    return Column(sheet, index, values, faulty, unit, hinted, implied)


def _hinted_unit(sheet: Sheet, index: int, spelling: Spelling) -> str | None:
    """In the name, in a title such as `electricity in kW`, or in a column of units right after it."""
    name = sheet.headings[index].text
    near = range(index) if sheet.unturned else range(index + 1, len(sheet.headings))[:1]
    for other in (other for other in near if folded(sheet.headings[other].name) in _UNIT_COLUMNS):
        beside = dict.fromkeys(spelling(text_of(cell)) for cell in dict.fromkeys(sheet.rows.cells(other)))
        if len(units := [unit for unit in beside if unit]) > 1:
            message = f"the rows of {sheet.title(index)} in {sheet.grid.name} are in {several(units)}"
            raise DataError(message, f'choose among them: `where = "{sheet.headings[other].text}={units[0]}"`')
        return units[0] if units else None
    title = sheet.title_text  # Compiling a pattern for each of a thousand columns is slow.
    titled = re.search(rf'(?<!\w){re.escape(name)}(?:": "| in )([^\s",]+)', title) if name and name in title else None
    return (titled and spelling(titled[1])) or hinted_unit(name, spelling)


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


def _likely_sheet(library: Library, grid: Grid) -> Sheet:
    return _sheet(library, grid, library.once((grid, "header"), lambda: likely_header(grid, library.spelling)))


def _sheet(library: Library, grid: Grid, header: int | None) -> Sheet:
    return library.once((grid, header), lambda: sheet_under(grid, header, library.spelling))


def _has_number(cells: Sequence[Cell]) -> bool:
    return any(map(numbers.looks_numeric, cells))
