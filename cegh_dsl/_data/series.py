"""A column of one or more files as a timeline: by its times, or else one row a step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import zones
from .columns import Column, only_column, read_column, series_sheet
from .errors import DataError
from .instants import Instants, date_order, instants
from .layout import Sheet
from .library import Library
from .options import Format, Timing
from .time_columns import Stamps, hidden_time_column, read_stamps
from .timeline import Floats, Timeline
from .zones import DAY


@dataclass(frozen=True)
class Request:
    folder: Path
    pattern: str
    column: str | int | None
    form: Format
    timing: Timing


class Series:
    def __init__(self, library: Library, request: Request) -> None:
        self._library, self._timing = library, request.timing
        self.name = f"`{request.folder / request.pattern}`"
        names = [name for name in (request.column, *request.timing.columns) if isinstance(name, str)]
        self._columns = [
            self._column(
                library.once((*grids, request.column), partial(series_sheet, library, grids, request.column)), request
            )
            for grids in library.files(request.folder, request.pattern, request.form, names)
        ]
        self._firsts = np.cumsum([0, *(len(column.values) for column in self._columns)])
        self._values = np.concatenate([column.values for column in self._columns])
        self._faulty = np.zeros(len(self._values), dtype=bool)
        for first, column in zip(self._firsts, self._columns, strict=False):
            self._faulty[first + np.array(column.faulty, dtype=np.intp)] = True
        self.title = self._columns[0].sheet.title(self._columns[0].index)

    @property
    def units(self) -> dict[str | None, str]:
        """Each unit that the files give the column, with the first file to do so."""
        return {column.unit: column.sheet.grid.name for column in reversed(self._columns)}

    def times(self, zone: tzinfo) -> list[Instants] | None:
        """For each file. None if they have no column of times."""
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
        once, timing = self._library.once, self._timing
        order = once((*timed, timing.date_order), partial(date_order, timed, timing.date_order))
        return [once((file, timing, order, zone), partial(instants, file, timing, order, zone)) for file in timed]

    def by_time(self, times: Sequence[Instants], zone: tzinfo, lone_length: float) -> Timeline:
        """Times are shown in `zone`. `lone_length` is for a file with one row, which does not tell its own."""
        for column, file in zip(self._columns, times, strict=True):
            self._refuse_impossible(column, file)
        rows = np.concatenate([first + file.rows for first, file in zip(self._firsts, times, strict=False)])
        starts = np.concatenate([file.starts for file in times]).astype(float)
        lengths = np.concatenate([file.lengths for file in times])
        daily = times[0].daily
        if not len(rows) or any(file.daily != daily for file in times):
            raise DataError(f"{self.name} has a file without any whole date and time")
        # Of rows for one time, those with a value come first.
        order = np.lexsort((np.isnan(self._values[rows]), starts))
        rows, starts, lengths = rows[order], starts[order], lengths[order]
        new = np.r_[True, np.diff(starts) > 0]
        self._refuse_contradictions(rows, starts, new, times[0])
        rows, starts, lengths = rows[new], starts[new], lengths[new]
        ends = np.minimum(starts + np.where(lengths > 0, lengths, lone_length), np.r_[starts[1:], np.inf])
        if daily:
            return self._timeline(rows, starts, ends, lambda time: zones.shown(time, UTC)[11:])
        return self._timeline(rows, starts, ends, lambda time: f"{zones.shown(time, zone)} ({zone})")

    def by_row(self, steps: int, step: float) -> tuple[Timeline, float | None]:
        """One row a step from time 0, and the length of a row if the files' own times tell it."""
        rows, length = np.arange(len(self._values)), None
        with suppress(DataError):
            times = self.times(self._timing.zone or UTC)
            if times and sum(len(file.rows) for file in times) == steps:
                rows, length = self._in_order(times)
        places = np.arange(len(rows))
        lines = np.array(self._columns[0].sheet.lines)
        if len(self._columns) == len(self._columns[0].sheet.headings) == 1 and lines[-1] - lines[0] + 1 == steps:
            places = lines[: len(rows)] - lines[0]  # in a lone column, an empty cell is an empty line
        elif len(rows) != steps:
            message = f"{self.name} has {len(rows):,} rows of {self.title}, and the horizon has {steps:,} steps"
            hint = "give one row a step, or give the horizon a `start` and the file a column of times such as 13:00"
            raise DataError(message, f"{hint}; hours as plain numbers count only beside a date")
        starts = places.astype(float) * step
        timeline = self._timeline(
            rows, starts, (places + 1).astype(float) * step, lambda time: f"step {round(time / step) + 1}"
        )
        return timeline, length

    def _in_order(self, times: Sequence[Instants]) -> tuple[NDArray[np.intp], float | None]:
        """Files with the newest row first are turned round. A repeated hour stays where it is."""
        parts = []
        for first, file in zip(self._firsts, times, strict=False):
            backwards = not file.daily and file.rows[0] > file.rows[-1]
            parts.append((file.starts[0], first + np.sort(file.rows)[:: -1 if backwards else 1]))
        rows = np.concatenate([rows for _, rows in sorted(parts, key=lambda part: part[0])])
        return rows, float(np.median(np.concatenate([file.lengths for file in times]))) or None

    def _column(self, sheet: Sheet, request: Request) -> Column:
        times: tuple[int, ...] = ()
        # Times matter only under a horizon with a start, so their errors can wait.
        with suppress(DataError):
            stamps = self._stamps(sheet)
            times = stamps.columns if stamps else ()
        index = only_column(sheet, times) if request.column is None else sheet.find(request.column)
        decimal = request.form.decimal
        return self._library.once(
            (sheet, index, decimal), partial(read_column, self._library, sheet, index, decimal, times)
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

    def _timeline(self, rows: NDArray[np.intp], starts: Floats, ends: Floats, when: Callable[[float], str]) -> Timeline:
        return Timeline(
            self.name,
            starts,
            ends,
            self._values[rows],
            self._faulty[rows],
            lambda index: self._place(rows[index]),
            lambda index: Column.fault(*self._source(rows[index])),
            when,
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

    def _refuse_contradictions(
        self, rows: NDArray[np.intp], starts: Floats, new: NDArray[np.bool_], first: Instants
    ) -> None:
        values = self._values[rows]
        differing = np.flatnonzero(~new[1:] & (values[1:] != values[:-1]) & ~np.isnan(values[1:]))
        if not len(differing):
            return
        at = differing[0]
        time = zones.shown(starts[at], UTC)[11:] if first.daily else zones.shown(starts[at], first.zone)
        message = f"{self._place(rows[at])} and {self._place(rows[at + 1])} give different values for {time}"
        hint = "keep one row for each time, or name all the columns that hold the time with `time`"
        if not first.daily and np.ptp(starts[differing[:60]] % DAY) < 3600 and not new.sum() < len(new) / 2:
            hint = 'if the clocks go back then, add `timezone = "Europe/Brussels"` or the like; else keep one row'
        raise DataError(message, hint)
