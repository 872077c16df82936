"""Finds the table in a grid: its header, and which rows beneath it are data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from .._text.wording import close_match
from . import limits, numbers
from .errors import DataError, quoted, several
from .grid import Cell, Grid, text_of
from .headings import Heading, Spelling, folded, heading, is_sign_of
from .stamps import stamp

TOTAL = re.compile(
    r"(grand |sub)?(totals?|totaal|totale|sum|summe|suma|gesamt|average|mean|mittelwert|min|max|minimum|maximum"
    r"|итого|合计|合計):?",
    re.IGNORECASE,
)
FOOTER_ROWS = 10
_DECORATION = re.compile(r"#(?![0-9]|[A-Z/0]+[!?]?$)|```|[-:=]{3,}$")
_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class Sheet:
    grid: Grid
    titles: list[list[Cell]]
    """The rows above the header."""
    header_line: int
    headings: list[Heading]
    rows: list[list[Cell]]
    lines: list[int]
    footer: list[int]
    """The lines of totals and notes that were left out below the data."""

    def column(self, index: int, most: int | None = None) -> list[Cell]:
        return [row[index] if index < len(row) else "" for row in self.rows[:most]]

    def place(self, row: int) -> str:
        return self.grid.place(self.lines[row])

    def title(self, index: int) -> str:
        return quoted(self.headings[index].text) if self.headings[index].text else f"column {index + 1}"

    def find(self, wanted: str | int) -> int:
        """The column of that name, or of that number counted from 1."""
        if isinstance(wanted, int):
            found = [wanted - 1] if wanted <= len(self.headings) else []
        else:
            found = _matches(self.headings, wanted)
        if len(found) > 1:
            places = " and ".join(str(index + 1) for index in found[:5])
            message = f"`{wanted}` fits columns {places} of {self.grid.name}"
            raise DataError(message, f"give its whole name, or its number without quotes, such as {found[0] + 1}")
        if not found:
            raise self.lacks(wanted)
        return found[0]

    def lacks(self, wanted: str | int) -> DataError:
        names = [each.text for each in self.headings if each.text]
        similar = close_match(str(wanted), [*names[:200], *(each.name for each in self.headings[:200])], 0.7)
        hint = similar or f"its columns are {several(names)}"
        if not names:
            hint = "it has no header, so give the column's number, such as `column = 2`"
        elif self.grid.guessed_encoding and not str(wanted).isascii():
            hint += '; the file is not in UTF-8, so it may need `encoding = "cp1251"` or the like'
        elif len(names) == 1 and self.grid.separator and not similar:
            hint += '; if that is several, add `separator = " "` or the like'
        return DataError(f"{self.grid.name} has no column `{wanted}`", hint)

    def decimal(self, columns: Collection[int], stated: str | None, ignored: Collection[int] = ()) -> str:
        """The decimal mark of these columns. The others are asked only if they leave it open."""
        if stated:
            return stated
        own = numbers.evidence(dict.fromkeys(cell for index in columns for cell in self.column(index)))
        if "." in own and "," in own:
            first, second = (f"{quoted(own[mark])} in row {self._line_of(own[mark])}" for mark in ".,")
            message = f"{self.grid.name} has both decimal points ({first}) and decimal commas ({second})"
            raise DataError(message, 'write them alike, or add `decimal = "."` or `decimal = ","`')
        if "." in own or "," in own or not own:
            return "," if "," in own else "."
        doubtful = own[".,"]
        cells = (cell for row in self.rows[:_SAMPLE] for index, cell in enumerate(row) if index not in ignored)
        marks = numbers.evidence(cells).keys() - {".,"}
        if self.grid.separator == ",":
            marks |= {"."} if "," not in doubtful else set()
        if len(marks) == 1:
            return marks.pop()
        readings = " or ".join(f"{each.value:.10g}" for mark in ".," if (each := numbers.number(doubtful, mark)))
        message = f"{quoted(doubtful)} in {self.grid.place(self._line_of(doubtful))} could be {readings}"
        raise DataError(message, 'add `decimal = "."` or `decimal = ","`')

    def misshapen(self, row: int) -> DataError | None:
        """For a row of a text file whose cells may have slipped into the wrong columns."""
        cells, named = self.rows[row], len(self.headings)
        if self.grid.separator is None or len(cells) == named:
            return None
        if len(cells) < named:
            if len(cells) >= self._usual_width:
                return None
            hint = "keep the separator of an empty cell"
        else:
            split = self.grid.separator == "," and re.search(r"(^|,)-?\d+,\d", ",".join(map(text_of, cells)))
            if not any(cells[named:]) and not (split and len(cells) > self._usual_width):
                return None
            hint = "put quotes around a cell that holds the separator, such as a number with a comma"
        return DataError(f"{self.place(row)} has {len(cells)} cells, and the header has {named}", hint)

    @cached_property
    def _usual_width(self) -> int:
        widths = Counter(map(len, self.rows))
        return min(widths, key=lambda width: (-widths[width], abs(width - len(self.headings))))

    def _line_of(self, cell: str) -> int:
        return next(line for line, row in zip(self.lines, self.rows, strict=True) if cell in row)


def header_with(grid: Grid, wanted: str, spelling: Spelling, *, earliest: bool) -> int | None:
    """The row that names this column. Of several it is the fullest, since a title can mention the name too.

    Among equals it is the last, or for a table, whose own rows can be all words, the `earliest`.
    """
    name, whole = folded(heading(wanted, spelling).name), folded(wanted)
    found: dict[tuple[Cell, ...], int] = {}
    for index, row in enumerate(grid.rows[: limits.HEADER_ROWS]):
        if any(folded(text) == whole or folded(heading(text, spelling).name) == name for text in map(_name, row)):
            if numbers.looks_numeric(wanted):
                return index
            found.setdefault(tuple(row), index)
        elif found and _filled(row) >= max(map(_filled, found)) and sum(map(_is_data, row[:20])) > 1:
            break
    return max(
        found.values(), key=lambda index: (_wordy(grid.rows[index]), -index if earliest else index), default=None
    )


def likely_header(grid: Grid, spelling: Spelling) -> int | None:
    """The fullest row of words that has data beneath it."""
    rows = grid.rows[: limits.HEADER_ROWS]
    best, data_since = None, False
    for index, row in enumerate(rows):
        if any(map(_is_data, row)):
            data_since = True
        elif best is None or (
            not _is_units(row, spelling) and _wordy(row) >= _wordy(rows[best]) + data_since and index + 1 < len(rows)
        ):
            best, data_since = index, False
    if best is None or (_filled(rows[best]) == 1 and _filled(rows[-1]) > 2):
        return None
    return None if best + 1 == len(rows) > 1 else best


def sheet_under(grid: Grid, header: int | None, spelling: Spelling) -> Sheet:
    first = 0 if header is None else header + 1
    if header is None:
        names = [""] * max(map(len, grid.rows), default=0)
    else:
        names = [_name(cell) for cell in grid.rows[header]]
        while names and not names[-1]:
            names.pop()
    repeated, units = grid.rows[max(0, first - 1) : first], []
    if header is not None and first < len(grid.rows) and _is_units(grid.rows[first], spelling, names):
        units = [text_of(cell).strip("[]()") for cell in grid.rows[first][: len(names)]]
        repeated.append(grid.rows[first])
        first += 1
    kept = [
        index
        for index, row in enumerate(grid.rows[first:], first)
        if row not in repeated and not _DECORATION.match(text_of(row[0] or row[min(1, len(row) - 1)]))
    ]
    footer: list[int] = []
    while len(kept) > 1 and len(footer) < FOOTER_ROWS and _is_footer(grid.rows[kept[-1]], grid.rows[kept[0]]):
        footer.insert(0, grid.lines[kept.pop()])
    return Sheet(
        grid,
        grid.rows[: header or 0],
        0 if header is None else grid.lines[header],
        [_heading(name, unit, spelling) for name, unit in zip_longest(names, units, fillvalue="")],
        [grid.rows[index] for index in kept],
        [grid.lines[index] for index in kept],
        footer,
    )


def _matches(headings: Sequence[Heading], wanted: str) -> list[int]:
    """The closest kind of match that there is: to the letter, apart from case and spacing, or apart from the unit."""
    tests = (
        lambda each: each.text == wanted,
        lambda each: folded(each.text) == folded(wanted),
        lambda each: folded(wanted) in (folded(each.name), folded(f"{each.name}[{each.unit}]")),
    )
    return next((found for test in tests if (found := [i for i, each in enumerate(headings) if test(each)])), [])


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
