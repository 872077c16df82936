"""Turns a table whose hours run across its columns into one with a row for each time.

Each row of such a table is a day, with its date beside it, or else a quantity, with the date in a title above.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._text.wording import close_match
from . import limits, numbers
from .errors import DataError, several
from .grid import Cell, Grid, Rows, text_of
from .headings import Heading, Spelling, heading, matches
from .options import Condition
from .sheet import Sheet
from .stamps import any_stamp, stamp
from .time_columns import holds_a_date

_NUMBERED = re.compile(
    r"(?P<word>(?:h|he|hr|hour|hour ending|hora|heure|ora|stunde|uur|sp|period|periodo)[ _]?)?"
    r"(?P<number>[0-9]{1,3})(?:q(?P<quarter>[1-4])| ?(?P<twice>[ab]))?h?",
    re.IGNORECASE,
)
_FEWEST = 4
_SHORTEST_DAY, _LONGEST_DAY = 23, 25


@dataclass(frozen=True)
class _Times:
    """The columns of a header that stand for times."""

    labels: dict[int, str]
    name: str
    """For the column that they become."""
    repeats: frozenset[int] = frozenset()
    """Those for the hour that comes twice in autumn, which are empty on other days."""
    certain: bool = True
    """A few plain numbers may as well be names."""


def header_across(grid: Grid) -> int | None:
    rows = grid.rows.head(limits.HEADER_ROWS)
    for index, (row, below) in enumerate(pairwise(rows)):
        if (times := _times(row)) and _has_values(below, times) and not _has_clock(below):
            if index and len(rows[index - 1]) >= len(row) and all(map(_is_name, rows[index - 1][: len(row) - 1])):
                break  # these are values that happen to count up, under a header of names
            return index
        if _has_clock(row) and sum(map(numbers.looks_numeric, row)) and index and _has_clock(rows[index - 1]):
            break
    return None


def turned(grid: Grid, header: int, wanted: str | None, where: Sequence[Condition], spelling: Spelling) -> Sheet | None:
    """Its last column has the values. None if `wanted` is better taken as the name of a column."""
    names = grid.rows[header]
    times = _times(names)
    assert times is not None
    headings = [heading(text_of(name), spelling) for name in names]
    if wanted and any(matches(headings, wanted, by_start=False)):
        return None
    wide, dated = _wide_sheet(grid, header, headings, times)
    keys = [index for index in range(min(times.labels)) if not holds_a_date(wide, index)]
    dates = [index for index in range(min(times.labels)) if index not in keys]
    if not times.certain and not (wanted and any(matches(_labels(wide, key, spelling), wanted) for key in keys)):
        return None
    chosen = wide.where(where)
    value, rows = _named_rows(chosen, wanted, keys, spelling)
    own = [*dates, *(key for key in keys if headings[key].text)]
    titled = not dates and any(dated.values())
    cells: list[list[Cell]] = []
    lines: list[int] = []
    for row in rows:
        line, written = int(chosen.lines[row]), chosen.rows[row]
        if any(cell != "" for cell in written[len(names) :]):
            message = f"{chosen.place(row)} has {len(written)} cells, and the header has {len(names)}"
            raise DataError(message, "give every value its time in the header")
        lead = [*([_only_date(dated[line], chosen.place(row))] if titled else []), *(written[index] for index in own)]
        values = _values(written, _times(grid.rows[dated[line].header]) or times)
        cells += ([*lead, *each] for each in values)
        lines += [line] * len(values)
    leading = [*([heading("Date", spelling)] if titled else []), *(headings[index] for index in own)]
    return replace(
        wide,
        grid=replace(grid, separator=None),
        headings=[*leading, heading(times.name, spelling), value],
        rows=Rows.of_cells(cells),
        lines=np.array(lines),
        unturned=wide.rows,
    )


@dataclass(frozen=True)
class _Block:
    """The header above a row, and the dates in the titles above that. Daily files are often joined end to end."""

    header: int
    dates: tuple[str, ...]

    def __bool__(self) -> bool:
        return bool(self.dates)


def _wide_sheet(grid: Grid, header: int, headings: list[Heading], times: _Times) -> tuple[Sheet, dict[int, _Block]]:
    """The rows that hold values, and for the line of each, its block."""
    corner = grid.rows[header][: min(times.labels)]
    kept, blocks, block = [], {}, _Block(header, ())
    above: list[list[Cell]] = []
    for index, row in enumerate(grid.rows):
        if index == header or (index > header and row[: len(corner)] == corner and _times(row)):
            block, above = _Block(index, _dates([*above, corner]) or block.dates), []
        elif index > header and _has_values(row, times):
            kept.append(index)
            blocks[int(grid.lines[index])] = block
        else:
            above.append(row)
    rows = np.array(kept, dtype=np.intp)
    titles = grid.rows.head(header)
    return Sheet(grid, titles, int(grid.lines[header]), headings, grid.rows.take(rows), grid.lines[rows], []), blocks


def _named_rows(sheet: Sheet, wanted: str | None, keys: list[int], spelling: Spelling) -> tuple[Heading, list[int]]:
    """The heading of the values, and their rows. `wanted` is the label of some rows, or a title of them all."""
    labels = {key: _labels(sheet, key, spelling) for key in keys}
    titles = [heading(text_of(cell), spelling) for row in sheet.titles for cell in row if cell] + sheet.headings[:1]
    units = {each.unit for each in titles if each.unit and spelling(each.unit)}
    unit = units.pop() if len(units) == 1 else None
    everything = list(range(len(sheet.rows)))
    for key, each in labels.items():
        if not (found := matches(each, wanted) if wanted else range(len(each)) if not sheet.headings[key].text else ()):
            continue
        if len(found) > 1:
            names = several([each[index].text for index in found])
            fits = f"`{wanted}` fits" if wanted else "there are"
            raise DataError(f"{fits} {len(found)} rows of {sheet.grid.name}", f"say which with `column`: {names}")
        label, cells = each[found[0]], sheet.column(key)
        rows = [row for row in everything if heading(text_of(cells[row]), spelling) == label]
        return label._replace(unit=label.unit or (unit if len(each) == 1 else None)), rows
    if wanted and not matches(titles, wanted):
        present = [label.text for each in labels.values() for label in each]
        hint = close_match(wanted, present[:200], 0.7) or f"its rows are {several(present)}"
        message = f"the hours of {sheet.grid.name} run across its columns, and it has no row `{wanted}`"
        raise DataError(message, hint if present else "leave `column` out")
    own = {label.unit for each in labels.values() for label in each if label.unit}
    return Heading("value", "value", own.pop() if len(own) == 1 else unit), everything


def _labels(sheet: Sheet, key: int, spelling: Spelling) -> list[Heading]:
    return [heading(text, spelling) for text in dict.fromkeys(map(text_of, sheet.column(key))) if text]


def _values(row: list[Cell], times: _Times) -> list[tuple[str, Cell]]:
    """A header can have room for the longest day, so empty cells at the end are no hours."""
    cells = {index: row[index] for index in times.labels if index < len(row)}
    given = [index for index, cell in cells.items() if not numbers.is_missing(cell)]
    kept = (index for index in cells if index <= max(given, default=0))
    return [(times.labels[index], cells[index]) for index in kept if index not in times.repeats or index in given]


def _only_date(block: _Block, place: str) -> str:
    if len(block.dates) != 1:
        message = f"the titles above {place} name {several(block.dates) or 'no date'}, and it needs one date"
        raise DataError(message, "write the date in a column beside the values")
    return block.dates[0]


def _times(row: list[Cell]) -> _Times | None:
    texts = list(map(text_of, row[: limits.COLUMNS]))
    return (_numbered_times(texts) or _clock_times(texts)) if len(texts) >= _FEWEST else None


def _numbered_times(texts: list[str]) -> _Times | None:
    found = {index: match for index, text in enumerate(texts) if (match := _NUMBERED.fullmatch(_plain(text)))}
    counts = {
        index: 4 * int(match["number"]) - 4 + int(match["quarter"]) if match["quarter"] else int(match["number"])
        for index, match in found.items()
    }
    repeats = frozenset(index for index, match in found.items() if (match["twice"] or "").lower() == "b")
    once = [count for index, count in counts.items() if index not in repeats]
    if len(once) < _FEWEST - 1 or once[0] > 1 or once != list(range(once[0], once[0] + len(once))):
        return None
    whole_day = any(_SHORTEST_DAY * each <= len(once) <= _LONGEST_DAY * each for each in (1, 2, 4))
    name = "Hour" if once[0] == 0 else "Period" if len(once) > _LONGEST_DAY else "Hour ending"
    return _Times({index: str(count) for index, count in counts.items()}, name, repeats, whole_day)


def _plain(text: str) -> str:
    """A spreadsheet may have saved hour 1 as `1.0` or `1,00`."""
    number = numbers.number(text, ".") or numbers.number(text, ",")
    return text_of(number.value) if number and not number.unit else text


def _clock_times(texts: list[str]) -> _Times | None:
    found = {
        index: each for index, text in enumerate(texts) if not numbers.looks_numeric(text) and (each := any_stamp(text))
    }
    clocks = [each.clock or 0 for each in found.values()]
    steps = [after - before for before, after in pairwise(clocks)]
    if len(clocks) < _FEWEST or steps[0] <= 0 or 3 * steps.count(steps[0]) < 2 * len(steps):
        return None
    return _Times({index: texts[index] for index in found}, "Time")


def _is_name(cell: Cell) -> bool:
    return cell != "" and not numbers.looks_numeric(cell)


def _has_values(row: list[Cell], times: _Times) -> bool:
    return any(numbers.looks_numeric(row[index]) for index in times.labels if index < len(row))


def _has_clock(row: list[Cell]) -> bool:
    """Rows that have times of their own are no days, whatever their columns are called."""
    return any((each := stamp(text_of(cell))) and each.clock is not None for cell in row[:_FEWEST])


def _dates(titles: list[list[Cell]]) -> tuple[str, ...]:
    """Those that fill a cell; failing that, those within a text, which may as well tell when the file was made."""
    cells = [text_of(cell) for row in titles for cell in row]
    for texts in (cells, [word for cell in cells for word in cell.split()]):
        if found := [each.date for text in texts if (each := stamp(text)) and each.date and not each.clock]:
            return tuple(dict.fromkeys(found))
    return ()
