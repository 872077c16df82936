"""Finds the table in a grid: its header, and which rows beneath it are data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from itertools import zip_longest

import numpy as np

from . import limits, numbers
from .grid import Cell, Flags, Grid, Rows, span_of, text_of
from .headings import Heading, Spelling, folded, heading, is_sign_of
from .publishers import rows_of_report
from .sheet import Sheet
from .stamps import stamp

TOTAL = re.compile(
    r"(grand |sub)?(totals?|totaal|totale|sum|summe|suma|gesamt|average|mean|mittelwert|min|max|minimum|maximum"
    r"|итого|合计|合計):?",
    re.IGNORECASE,
)
FOOTER_ROWS = 10
_DECORATION = re.compile(r"#(?![0-9]|[A-Z/0]+[!?]?$)|```|[-:=]{3,}$|\*$")


class HeaderSearch:
    """Keeps what it learns of a grid's first rows, since a case can read a thousand columns of one file."""

    def __init__(self, grid: Grid, spelling: Spelling) -> None:
        self._spelling, self._rows = spelling, grid.rows.head(limits.HEADER_ROWS)
        self._names = cache(self._names_in)
        self._wordy = cache(lambda index: _wordy(self._rows[index]))
        self._filled = cache(lambda index: _filled(self._rows[index]))
        self._has_second_row = cache(lambda index: _has_second_row(grid, index, spelling))

    def row_with(self, wanted: str, *, earliest: bool) -> int | None:
        """The row that names this column. Of several it is the fullest, since a title can mention the name too.

        Among equals it is the last, or for a table, whose own rows can be all words, the `earliest`.
        """
        name, whole = folded(heading(wanted, self._spelling).name), folded(wanted)
        found: dict[tuple[Cell, ...], int] = {}
        for index, row in enumerate(self._rows):
            wholes, names = self._names(index)
            if whole in wholes or name in names:
                if numbers.looks_numeric(wanted):
                    return index
                found.setdefault(tuple(row), index)
            elif found and self._is_record(index, max(map(self._filled, found.values()))):
                break
        if not found:
            return None
        best = max(found.values(), key=lambda index: (self._wordy(index), -index if earliest else index))
        return best if earliest else best + self._has_second_row(best)

    def _is_record(self, index: int, header_width: int) -> bool:
        return self._filled(index) >= header_width and sum(map(_is_data, self._rows[index][:20])) > 1

    def _names_in(self, index: int) -> tuple[set[str], set[str]]:
        """Of a row's cells, with their units and without."""
        texts = list(map(_name, self._rows[index]))
        return set(map(folded, texts)), {folded(heading(text, self._spelling).name) for text in texts}


def likely_header(grid: Grid, spelling: Spelling) -> int | None:
    """The fullest row of words that has data beneath it."""
    rows = grid.rows.head(limits.HEADER_ROWS)
    best, data_since = None, False
    for index, row in enumerate(rows):
        if any(map(_is_data, row)):
            data_since = True
        elif best is None:
            best, data_since = index, False
        elif not _is_units(row, spelling) and index + 1 < len(rows):
            fuller = _wordy(row) >= _wordy(rows[best]) + data_since
            if fuller or _heads_data(row, rows[index + 1], rows[best]):
                best, data_since = index, False
    if best is None or (_filled(rows[best]) == 1 and max(map(_filled, rows[-2:])) > 2):
        return None
    return None if best + 1 == len(rows) > 1 else best + _has_second_row(grid, best, spelling)


def sheet_under(grid: Grid, header: int | None, spelling: Spelling) -> Sheet:
    units: list[str] = []
    if header is None:
        first = titles = _lone_titles(grid)
        names = groups = [""] * int(grid.rows.widths.max())
        repeated = []
    else:
        first, titles, repeated = header + 1, header, [grid.rows[header]]
        names, groups = _header_texts(grid, header)
        if first < len(grid.rows) and _is_units(grid.rows[first], spelling, names):
            units = [text_of(cell).strip("[]()") for cell in grid.rows[first][: len(names)]]
            repeated.append(grid.rows[first])
            first += 1
    kept = first + np.flatnonzero(_data_rows(grid.rows.take(slice(first, None)), repeated))
    footer: list[int] = []
    while len(kept) > 1 and len(footer) < FOOTER_ROWS and _is_footer(grid.rows[kept[-1]], grid.rows[kept[0]]):
        footer.insert(0, int(grid.lines[kept[-1]]))
        kept = kept[:-1]
    headings = [
        _grouped(_heading(name, unit, spelling), group, spelling)
        for name, unit, group in zip_longest(names, units, groups, fillvalue="")
    ]
    line = 0 if header is None else int(grid.lines[header])
    return Sheet(
        grid, grid.rows.head(titles), line, headings, grid.rows.take(span_of(kept)), grid.lines[span_of(kept)], footer
    )


def _lone_titles(grid: Grid) -> int:
    """How many rows of a single text stand above a table that has no header."""
    rows = grid.rows.head(limits.HEADER_ROWS)
    first = next((index for index, row in enumerate(rows) if _filled(row) > 1 or not _wordy(row)), 0)
    return first if _filled(rows[first]) > 1 else 0


def _data_rows(rows: Rows, repeated: list[list[Cell]]) -> Flags:
    """Not comments, rules or repeats of the header. The first cell rules most of those out."""
    if repeated and (own := rows_of_report(repeated[0], rows)) is not None:
        return own
    kept, starts = np.ones(len(rows), dtype=bool), {"", *(row[0] for row in repeated)}
    first = 0
    for cells in rows.batches(0):
        texts = [cell for cell in cells if isinstance(cell, str)]
        doubtful = starts.intersection(cells)
        if texts and not "0" <= min(texts)[:1] <= max(texts)[:1] <= "9":
            doubtful |= {text for text in set(texts) if _DECORATION.match(text)}
        for index in (index for index, cell in enumerate(cells, first) if cell in doubtful) if doubtful else ():
            row = rows[index]
            kept[index] = row not in repeated and not _DECORATION.match(text_of(row[0] or row[min(1, len(row) - 1)]))
        first += len(cells)
    return kept


def _heads_data(row: list[Cell], below: list[Cell], earlier: list[Cell]) -> bool:
    """Whether this is the header though an earlier row has more words, as a comment or a small table of facts can."""
    fits = _filled(row) > 1 and len(below) == len(row) < len(earlier) and not _wordy(below)
    return fits and not text_of(row[0]).startswith("#") and not TOTAL.fullmatch(text_of(row[0]))


def _has_second_row(grid: Grid, header: int, spelling: Spelling) -> bool:
    """Whether the next row divides a name of this one among several columns."""
    if header + 2 >= len(grid.rows):
        return False
    upper, lower = grid.rows[header], grid.rows[header + 1]
    if any(map(_is_data, lower)) or _is_units(lower, spelling) or text_of(lower[0]).startswith("#"):
        return False
    upper += [""] * (len(lower) - len(upper))
    return any(
        "" != lower[index - 1] != lower[index] != "" and upper[index - 1] and upper[index] in ("", upper[index - 1])
        for index in range(1, len(lower))
    )


def _header_texts(grid: Grid, header: int) -> tuple[list[str], list[str]]:
    """Each column's name, and the text above it if the header has two rows."""
    names, line = [_name(cell) for cell in grid.rows[header]], int(grid.lines[header])
    body = grid.rows.take(slice(header + 1, header + 1 + limits.HEADER_ROWS))
    for left, name in enumerate(list(names)):
        for index in range(left + 1, min(grid.merged.get((line, left), left) + 1, body.widths.max(initial=0))):
            if any(map(numbers.looks_numeric, body.cells(index))):
                names += [""] * (index + 1 - len(names))
                names[index] = name
    upper = grid.rows[header - 1] if header and grid.lines[header - 1] == line - 1 else [""]
    groups = [""] * len(names)
    if any(upper[1:]) and not any(map(_is_data, upper)) and not text_of(upper[0]).startswith("#"):
        texts = list(map(text_of, upper))
        for left, text in enumerate(texts[: len(names)]):
            if not names[left]:
                names[left] = text
            elif text and left:
                # A text file keeps no trace of a merge but the empty cells that follow it.
                following = next((index for index in range(left + 1, len(texts)) if texts[index]), len(names))
                end = min(grid.merged.get((line - 1, left), following - 1) + 1, len(names))
                groups[left:end] = [text * (text != names[left])] * (end - left)
    while names and not names[-1]:
        names.pop()
    return names, groups[: len(names)]


def _grouped(own: Heading, group: str, spelling: Spelling) -> Heading:
    unit = heading(group, spelling).unit
    if own.unit or not (unit and spelling(unit)):
        return own._replace(group=group)
    return own._replace(group=group, unit=unit, implied=True)


def _name(cell: Cell) -> str:
    return text_of(cell).removeprefix("# ")


def _heading(name: str, unit: str, spelling: Spelling) -> Heading:
    """With the cell of the row of units. Two units that disagree make one that is unknown, and so an error."""
    own, proper = heading(name, spelling), spelling(unit) or unit
    if unit in ("", "-", name) or own.unit == proper or is_sign_of(proper, own.unit):
        return own
    return own._replace(unit=f"{own.unit} or {proper}") if own.unit else heading(f"{name} [{unit}]", spelling)


def _filled(row: Sequence[Cell]) -> int:
    return len(row) - row.count("")


def _wordy(row: Sequence[Cell]) -> int:
    return sum(cell != "" and not _is_data(cell) for cell in row)


def _is_data(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    if cell == "" or numbers.is_missing(cell):
        return cell != ""
    found = numbers.number(cell, ".") or numbers.number(cell, ",")
    return (found is not None and "_" not in cell) or stamp(cell) is not None


def _is_units(row: Sequence[Cell], spelling: Spelling, names: Sequence[str] = ()) -> bool:
    texts = [text_of(cell) for cell in row]
    if any(_is_data(cell) and not numbers.is_missing(cell) for cell in row):
        return False
    # A table's row has a name, and may have no number and a node called `h` or `g`.
    named = (text for name, text in zip(names, texts, strict=False) if folded(name) == "name" and text != name)
    if next(named, "") not in ("", "-", "[-]"):
        return False
    return any(spelling(text.strip("[]()")) or re.fullmatch(r"\[.+\]", text) for text in texts)


def _is_footer(row: list[Cell], first: list[Cell]) -> bool:
    words = [cell for cell in row if isinstance(cell, str) and cell and not _is_data(cell)]
    if any(TOTAL.fullmatch(word) and word not in first for word in words[:1]):
        return True
    return _filled(row) == len(words) == 1 < _filled(first) and " " in words[0]
