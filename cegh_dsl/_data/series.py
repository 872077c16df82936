"""A column of one or more files as a timeline: by its times, or else one row a step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import numbers, zones
from .columns import Column, only_column, read_column, series_sheet
from .errors import DataError
from .gap_codes import likely_codes
from .grid import Flags, Integers, text_of
from .instants import Instants, date_order, instants
from .library import Library
from .options import Format, Selection, Timing
from .row_stamps import Stamps, read_stamps
from .sheet import NoSuchRows, Sheet
from .time_columns import hidden_time_column
from .timeline import Floats, Timeline
from .zones import DAY


@dataclass(frozen=True)
class Request:
    folder: Path
    pattern: str
    column: str | int | None
    form: Format
    timing: Timing
    selection: Selection


class Series:
    def __init__(self, library: Library, request: Request) -> None:
        self._library, self._timing = library, request.timing
        self.name = f"`{request.folder / request.pattern}`"
        where = request.selection.where
        named = (request.column, *request.timing.columns, *(text for each in where for text in each))
        names = [name for name in named if isinstance(name, str)]
        self._columns: list[Column] = []
        unmatched = []
        for grids in library.files(request.folder, request.pattern, request.form, names):
            try:
                find = partial(series_sheet, library, grids, request.column, where)
                self._columns.append(self._column(library.once((*grids, request.column, where), find), request))
            except NoSuchRows as error:
                unmatched.append(error)  # the other files of a pattern may have them
        if not self._columns:
            raise unmatched[0]
        self._firsts = np.cumsum([0, *(len(column.values) for column in self._columns)], dtype=np.int32)
        self._values = _joined([column.values for column in self._columns])
        self._faulty = np.concatenate([column.faulty for column in self._columns])
        self._codes_stated = request.selection.missing_codes is not None
        self.hinted_unit = self._columns[0].hinted_unit
        self.unit_is_implied = all(column.unit_is_implied or not column.unit for column in self._columns)
        self.title = self._columns[0].sheet.title(self._columns[0].index)

    @cached_property
    def units(self) -> dict[str | None, str]:
        """Each unit that the files give the column, with the first file to do so."""
        return {column.unit: column.sheet.grid.name for column in reversed(self._columns)}

    def times(self, zone: tzinfo, stamps: str | None = None) -> list[Instants] | None:
        """For each file. None if they have no column of times. `stamps` settles what the files leave open."""
        files = [self._stamps(column.sheet) for column in self._columns]
        timed = [file for file in files if file]
        if len(timed) < len(files):
            column = self._columns[files.index(None)]
            hidden = hidden_time_column(column.sheet, column.index)
            if hidden is None and not timed:
                return None
            where = "" if hidden is None else f" from {column.sheet.title(hidden)}"
            hint = "write times like 2026-01-31 13:00, or name their columns with `time`"
            raise DataError(f"no date and time can be read{where} in {column.sheet.grid.name}", hint)
        once, timing = self._library.once, replace(self._timing, stamps=stamps or self._timing.stamps)
        order = once((*timed, timing.date_order), partial(date_order, timed, timing.date_order))
        return [once((file, timing, order, zone), partial(instants, file, timing, order, zone)) for file in timed]

    def by_time(self, times: Sequence[Instants], zone: tzinfo, lone_length: float) -> Timeline:
        """Times are shown in `zone`. `lone_length` is for a file with one row, which does not tell its own."""
        for column, file in zip(self._columns, times, strict=True):
            self._refuse_impossible(column, file)
        rows, starts, lengths, doubled = self._one_row_a_time(times)
        ends = starts + lengths
        ends[lengths == 0] += lone_length
        np.minimum(ends[:-1], starts[1:], out=ends[:-1])
        if times[0].daily:
            return self._timeline(rows, starts, ends, lambda time: zones.shown(time, UTC)[11:], doubled)
        return self._timeline(rows, starts, ends, lambda time: f"{zones.shown(time, zone)} ({zone})", doubled)

    def unexpected_clock_changes(self, times: Sequence[Instants]) -> list[tuple[float, DataError]]:
        """Hours that come twice on a Sunday night in autumn, when the zone that was assumed has no such hour.

        They suggest that the file is in another zone, so they matter on other days too.
        """
        found = []
        for first, file in zip(self._firsts, times, strict=False):
            twice = np.flatnonzero(np.diff(file.starts) == 0) if file.zone_assumed and not file.daily else ()
            if not 0 < len(twice) <= len(file.rows) / 3:
                continue
            _, at, counts = np.unique(file.starts[twice] // DAY, return_index=True, return_counts=True)
            for index, count in zip(np.asarray(twice)[at].tolist(), counts.tolist(), strict=True):
                moment, (one, other) = float(file.starts[index]), first + file.rows[index : index + 2]
                local = datetime.fromisoformat(zones.shown(moment, file.zone))
                night = local.weekday() == 6 and local.hour < 4 and local.month in (4, 10, 11)
                changes = (
                    zones.wall_clock(moment + DAY, file.zone) - zones.wall_clock(moment - DAY, file.zone) != 2 * DAY
                )
                if (
                    night
                    and not changes
                    and count * file.lengths[index] <= 3600
                    and self._values[one] != self._values[other]
                ):
                    hint = (
                        'if the clocks go back then, add `timezone = "Europe/Brussels"` or the like; else keep one row'
                    )
                    message = (
                        f"{self._place(one)} and {self._place(other)} give different values for {local:%Y-%m-%d %H:%M}"
                    )
                    found.append((moment, DataError(message, hint)))
        return found

    def by_row(self, steps: int, step: float) -> tuple[Timeline, float | None]:
        """One row a step from time 0, and the length of a row if the files' own times tell it."""
        rows: Integers = np.arange(len(self._values))
        times, length = None, None
        with suppress(DataError):
            times = self.times(self._timing.zone or UTC)
        if times and not any(file.daily or file.lengths.max(initial=0) not in range(1, DAY) for file in times):
            self._one_row_a_time(times)  # which refuses a file with a row for each time and place
        if times and sum(len(file.rows) for file in times) == steps and all(len(file.rows) for file in times):
            rows, length = self._in_order(times)
        places = np.arange(len(rows))
        lines = self._columns[0].sheet.lines
        if len(self._columns) == len(self._columns[0].sheet.headings) == 1 and lines[-1] - lines[0] + 1 == steps:
            places = lines[: len(rows)] - lines[0]  # in a lone column, an empty cell is an empty line
        elif len(rows) != steps:
            message = f"{self.name} has {len(rows):,} rows of {self.title}, and the horizon has {steps:,} steps"
            hint = "give one row a step, or give the horizon a `start` and the file a column of times such as 13:00"
            raise DataError(message, f"{hint}; hours as plain numbers count only beside a date")
        starts = places.astype(float) * step
        timeline = self._timeline(
            rows, starts, (places + 1).astype(float) * step, lambda time: f"step {round(time / step) + 1}", {}
        )
        return timeline, length

    def _in_order(self, times: Sequence[Instants]) -> tuple[Integers, float | None]:
        """Oldest first. Where times repeat, as when the clocks go back, a file is only turned round."""
        parts = []
        for first, file in zip(self._firsts, times, strict=False):
            backwards = not file.daily and file.rows[0] > file.rows[-1]
            as_written = file.daily or not np.diff(file.starts).all()
            own = np.sort(file.rows)[:: -1 if backwards else 1] if as_written else file.rows
            parts.append((file.starts[0], first + own))
        rows = np.concatenate([rows for _, rows in sorted(parts, key=lambda part: part[0])])
        return rows, float(np.median(np.concatenate([file.lengths for file in times]))) or None

    def _column(self, sheet: Sheet, request: Request) -> Column:
        times: tuple[int, ...] = ()
        # Times matter only under a horizon with a start, so their errors can wait.
        with suppress(DataError):
            stamps = self._stamps(sheet)
            times = stamps.columns.all if stamps else ()
        if sheet.unturned:
            index, times = len(sheet.headings) - 1, ()
        elif request.column is None:
            index = only_column(sheet, (*times, *map(sheet.column_of, request.selection.where)))
        else:
            index = sheet.find(request.column)
        decimal, codes = request.form.decimal, request.selection.missing_codes or frozenset()
        return self._library.once(
            (sheet, index, decimal, codes), partial(read_column, self._library, sheet, index, decimal, times, codes)
        )

    def _stamps(self, sheet: Sheet) -> Stamps | None:
        named = self._timing.columns
        return self._library.once((sheet, named), partial(read_stamps, sheet, named))

    def _source(self, row: int) -> tuple[Column, int]:
        file = int(np.searchsorted(self._firsts, row, "right")) - 1
        return self._columns[file], int(row - self._firsts[file])

    def _place(self, row: int) -> str:
        column, own = self._source(row)
        return column.sheet.place(own)

    @cached_property
    def _likely_codes(self) -> Flags:
        return np.zeros(len(self._values), dtype=bool) if self._codes_stated else likely_codes(self._values)

    def _timeline(
        self, rows: Integers, starts: Floats, ends: Floats, when: Callable[[float], str], doubled: dict[int, int]
    ) -> Timeline:
        """`doubled` has, for a row, another with the same time and a different value. Such a time has no value."""
        values, faulty, disputed = self._values[rows], self._faulty[rows], np.isin(rows, list(doubled))
        values[disputed] = np.nan

        def fault(index: int) -> DataError:
            row = int(rows[index])
            return self._contradiction(row, doubled[row]) if row in doubled else Column.fault(*self._source(row))

        return Timeline(
            self.name,
            starts,
            ends,
            values,
            faulty | disputed,
            lambda index: self._place(rows[index]),
            fault,
            when,
            self._likely_codes[rows] & ~disputed,
            lambda index: (Column.shown(*self._source(rows[index])), f"{self._values[rows[index]]:.15g}"),
        )

    def _refuse_impossible(self, column: Column, file: Instants) -> None:
        """Such a row suggests that the whole summer is an hour off, so it matters whichever day is read."""
        row = next((row for row in file.impossible if not np.isnan(column.values[row])), None)
        if row is not None and self._timing.zone is None:
            message = f"{column.sheet.place(row)} has a time that the clocks skip in {file.zone}"
            hint = (
                'if the file has no summer time, add `timezone = "UTC"`, `"UTC+1"` or the like; '
                f'if it is in local time, `timezone = "{file.zone}"` leaves this row out'
            )
            raise DataError(message, hint)

    def _one_row_a_time(self, times: Sequence[Instants]) -> tuple[Integers, Floats, Integers, dict[int, int]]:
        """The rows in order, their starts and lengths, and for some of them another row that contradicts it."""
        rows = np.concatenate([first + file.rows for first, file in zip(self._firsts, times, strict=False)])
        starts = np.concatenate([file.starts for file in times], dtype=float)
        lengths = _joined([file.lengths for file in times])
        if not len(rows) or any(file.daily != times[0].daily for file in times):
            raise DataError(f"{self.name} has a file without any whole date and time")
        if (np.diff(starts) > 0).all():
            return rows, starts, lengths, {}
        # Of rows for one time, those with a value come first.
        order = np.lexsort((np.isnan(self._values[rows]), starts))
        rows, starts, lengths = rows[order], starts[order], lengths[order]
        new = np.r_[True, np.diff(starts) > 0]
        later = np.flatnonzero(~new)
        kept, others = rows[new][np.cumsum(new)[later] - 1], rows[later]
        unequal = (self._values[kept] != self._values[others]) & ~np.isnan(self._values[kept])
        differing = unequal & ~np.isnan(self._values[others])
        if 2 * len(later) > new.sum() and unequal.any():
            # Most times come twice. If another column tells those rows apart, they are of different places.
            at = np.argmax(differing if differing.any() else unequal)
            if self._condition(kept[at], others[at]):
                raise self._contradiction(kept[at], others[at])
        doubled = dict(zip(kept[differing].tolist(), others[differing].tolist(), strict=True))
        return rows[new], starts[new], lengths[new], doubled

    def _contradiction(self, row: int, other: int) -> DataError:
        hint = "keep one row for each time, or name all the columns that hold the time with `time`"
        if condition := self._condition(row, other):
            hint = f'choose among the rows for one time, as with `where = "{condition}"`'
        elif self._source(row)[0] is self._source(other)[0]:
            hint += '; if the clocks go back then, add `timezone = "Europe/Brussels"` or the like'
        return DataError(f"{self._place(row)} and {self._place(other)} give different values", hint)

    def _condition(self, row: int, other: int) -> str | None:
        """One that tells two rows apart, by a column that repeats a few labels."""
        (column, first), (second_column, second) = self._source(row), self._source(other)
        sheet, stamps = column.sheet, self._stamps(column.sheet)
        times = stamps.columns.all if stamps else ()
        found = []
        for index, heading in enumerate(sheet.headings):
            cell = sheet.cell(first, index)
            if index not in (column.index, *times) and cell != second_column.sheet.cell(second, index):
                text = text_of(cell)
                is_number = numbers.looks_numeric(cell)
                if not is_number or (
                    text.isdecimal() and 2 * len(set(sample := sheet.column(index, 1000))) <= len(sample)
                ):
                    found.append((is_number, index, f"{heading.text or index + 1}={text}"))
        return min(found)[2] if found else None


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """Without a copy of a lone one."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
