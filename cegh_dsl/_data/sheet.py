"""A table within a grid: its columns by name, and its rows by what they hold."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse, islice

import numpy as np

from .._text.wording import close_match
from . import numbers
from .errors import DataError, quoted, several
from .grid import Cell, Flags, Grid, Integers, Rows, text_of
from .headings import Heading, folded, matches
from .options import Condition

_SAMPLE = 1000


class NoSuchRows(DataError):
    """No row meets the conditions of `where`."""


@dataclass(frozen=True, eq=False)
class Sheet:
    grid: Grid
    titles: list[list[Cell]]
    """The rows above the header."""
    header_line: int
    headings: list[Heading]
    rows: Rows
    lines: Integers
    footer: list[int]
    """The lines of totals and notes that were left out below the data."""
    whole: Sheet | None = None
    """The sheet from which `where` chose these rows."""
    unturned: Rows | None = None
    """If the file's hours run across its columns, all its rows as they are written."""

    @cached_property
    def title_text(self) -> str:
        return "\n".join(", ".join(map(text_of, row)) for row in self.titles)

    def column(self, index: int, most: int | None = None) -> list[Cell]:
        return list(self.rows.take(slice(most)).cells(index))

    def cell(self, row: int, index: int) -> Cell:
        return next(self.rows.take(slice(row, row + 1)).cells(index))

    def place(self, row: int) -> str:
        return self.grid.place(self.lines[row])

    def title(self, index: int) -> str:
        return quoted(self.headings[index].text) if self.headings[index].text else f"column {index + 1}"

    def find(self, wanted: str | int, *, by_start: bool = True) -> int:
        """The column of that name, or of that number counted from 1."""
        if isinstance(wanted, int):
            found = [wanted - 1] if wanted <= len(self.headings) else []
        else:
            found = matches(self.headings, wanted, by_start=by_start)
        if len(found) > 1:
            places = " and ".join(str(index + 1) for index in found[:5])
            names = list(dict.fromkeys(self.headings[index].full for index in found))
            by_name = f"its whole name ({several(names, 5)}), or " if len(names) > 1 else ""
            hint = f"give {by_name}its number without quotes, such as {found[0] + 1}"
            raise DataError(f"`{wanted}` fits columns {places} of {self.grid.name}", hint)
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

    def where(self, conditions: Sequence[Condition]) -> Sheet:
        """Only the rows that meet every condition."""
        sheet = self
        for condition in conditions:
            index = self.column_of(condition)
            kept = np.flatnonzero(sheet._holding(index, condition.text))
            sheet = replace(sheet, rows=sheet.rows.take(kept), lines=sheet.lines[kept], whole=self)
        return sheet

    def column_of(self, condition: Condition) -> int:
        name = condition.column
        return self.find(int(name) if re.fullmatch("[1-9][0-9]*", name) and not matches(self.headings, name) else name)

    def decimal(
        self, columns: Collection[int], stated: str | None, ignored: Collection[int] = (), codes: Collection[Cell] = ()
    ) -> str:
        """The decimal mark of these columns. The others are asked only if they leave it open."""
        if stated:
            return stated
        batches = (batch for index in columns for batch in self.rows.batches(index))
        own = numbers.evidence(filterfalse(codes.__contains__, batch) if codes else batch for batch in batches)
        if "." in own and "," in own:
            first, second = (f"{quoted(own[mark])} in row {self._line_of(own[mark], columns)}" for mark in ".,")
            message = f"{self.grid.name} has both decimal points ({first}) and decimal commas ({second})"
            raise DataError(message, 'write them alike, or add `decimal = "."` or `decimal = ","`')
        if "." in own or "," in own or not own:
            return "," if "," in own else "."
        doubtful, others = own[".,"], (self.unturned or (self.whole or self).rows).head(_SAMPLE)
        cells = (cell for row in others for index, cell in enumerate(row) if index not in ignored)
        marks = numbers.evidence([cells]).keys() - {".,"}
        if self.grid.separator == ",":
            marks |= {"."} if "," not in doubtful else set()
        if len(marks) == 1:
            return marks.pop()
        readings = " or ".join(f"{each.value:.10g}" for mark in ".," if (each := numbers.number(doubtful, mark)))
        message = f"{quoted(doubtful)} in {self.grid.place(self._line_of(doubtful, columns))} could be {readings}"
        raise DataError(message, 'add `decimal = "."` or `decimal = ","`')

    def misshapen(self, row: int) -> DataError | None:
        if not self.slipped[row]:
            return None
        width, named = self.rows.widths[row], len(self.headings)
        hint = "put quotes around a cell that holds the separator, such as a number with a comma"
        message = f"{self.place(row)} has {width} cells, and the header has {named}"
        return DataError(message, "keep the separator of an empty cell" if width < named else hint)

    @cached_property
    def slipped(self) -> Flags:
        """The rows of a text file whose cells may have slipped into the wrong columns."""
        widths, named = self.rows.widths, len(self.headings)
        if self.grid.separator is None:
            return np.zeros(len(widths), dtype=bool)
        counts = np.bincount((self.whole or self).rows.widths)
        usual = min(np.flatnonzero(counts == counts.max()).tolist(), key=lambda width: abs(width - named))
        slipped = widths < min(named, usual)
        wide = np.flatnonzero(widths > named)
        for index in range(named, widths.max()):
            wide = wide[widths[wide] > index]
            slipped[wide] |= np.fromiter((cell != "" for cell in self.rows.take(wide).cells(index)), bool)
        for row in np.flatnonzero(widths > max(named, usual)).tolist() if self.grid.separator == "," else ():
            slipped[row] |= bool(re.search(r"(^|,)-?\d+,\d", ",".join(map(text_of, self.rows[row]))))
        return slipped

    def _holding(self, index: int, text: str) -> Flags:
        """To the letter if any row has it so; else apart from case and spacing, or as the same number."""
        number = numbers.number(text, ".")
        tests: tuple[Callable[[str], bool], ...] = (
            lambda cell: cell == text,
            lambda cell: folded(cell) == folded(text) or (number is not None and numbers.number(cell, ".") == number),
        )
        for test in tests:
            found: list[bool] = []
            for batch in self.rows.batches(index):
                fits = {cell: test(text_of(cell)) for cell in set(batch)}
                found += map(fits.__getitem__, batch)
            if any(found):
                return np.array(found)
        present = list(islice(filter(None, dict.fromkeys(map(text_of, self.column(index, 100 * _SAMPLE)))), _SAMPLE))
        among = " that meets the other conditions" if self.whole else ""
        message = f"no row of {self.grid.name}{among} has {quoted(text) if text else 'nothing'} in {self.title(index)}"
        raise NoSuchRows(message, close_match(text, present, 0.75) or f"it has {several(present) or 'no values'}")

    def _line_of(self, cell: str, columns: Collection[int]) -> int:
        rows = (row for index in columns for row, each in enumerate(self.rows.cells(index)) if each == cell)
        return int(self.lines[next(rows)])
