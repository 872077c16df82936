"""Reads the columns that hold the time into one stamp a row. The stamps are arrays, since rows can be millions."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from . import zones
from .errors import DataError
from .grid import Cell, Flags, Integers, text_of
from .layout import FOOTER_ROWS, TOTAL
from .sheet import Sheet
from .stamps import any_stamp
from .time_columns import PARTS, TimeColumns, find_time_columns, unreadable
from .zones import DAY

NONE = -1
"""For a clock that is not given, and for a cell that cannot be read."""
_EMPTY = -2
_DATE, _CLOCK, _ZONE, _END_DATE, _END_CLOCK = range(5)
_REMEMBERED = 100_000
_MOST_IN_AN_HOUR = 12
_BROKEN_TIME = re.compile("[0-9](?![0-9]* (lines|rows|records))")


@dataclass(frozen=True, eq=False)
class Stamps:
    sheet: Sheet
    columns: TimeColumns
    rows: Integers
    texts: list[str]
    """What `dates`, `marks` and `end_dates` point to, as written. The first is empty."""
    dates: Integers
    clocks: Integers
    """In seconds."""
    marks: Integers
    """Of zones."""
    end_dates: Integers
    end_clocks: Integers
    counts: Integers | None
    """The number of the hour or period within the day, where that stands for the time."""
    counts_periods: bool
    """Whether they are called periods, which begin at 1 and need not be hours."""

    @cached_property
    def written_dates(self) -> dict[int, str]:
        return self.used(self.dates)

    def used(self, codes: Integers) -> dict[int, str]:
        return {code: self.texts[code] for code in np.flatnonzero(np.bincount(codes)).tolist()}


def read_stamps(sheet: Sheet, named: Iterable[str | int]) -> Stamps | None:
    """None if no column holds a date or a time."""
    columns = find_time_columns(sheet, tuple(named))
    if columns is None:
        return None
    codes = {"": 0}
    read = {role: _read(sheet, role, columns.chosen, codes) for role in columns.chosen}
    rows = _timed_rows(sheet, columns.chosen, read)
    if len(rows) < len(sheet.rows):
        read = {role: column[rows] for role, column in read.items()}
    fields = _combined(read, codes)
    texts = list(codes)
    _offsets_as_ends(fields, texts)
    dates, clocks, marks, end_dates, end_clocks = fields.T
    return Stamps(sheet, columns, rows, texts, dates, clocks, marks, end_dates, end_clocks, *_counts(read))


def _read(sheet: Sheet, role: str, chosen: dict[str, int], codes: dict[str, int]) -> Integers:
    """The five fields of a stamp for each row, or else one number. The first is negative for a cell that has none."""

    def column(rows_of: Sheet) -> Integers:
        cells = rows_of.rows.cells(chosen[role])
        if role == "zone":
            marks = map(cache(lambda text: zones.in_cell(text) or text), map(text_of, cells))
            return np.array([codes.setdefault(mark, len(codes)) for mark in marks])[:, None]
        return _whole_numbers(cells)[:, None] if role in PARTS else _stamps(cells, codes)

    found = column(sheet)
    is_day = role in ("date", "year", "month", "day") and chosen.keys() & {"clock", "hour", "period"}
    if not (is_day and (found[:, 0] == _EMPTY).any()):
        return found
    # A date may be written once for all of its day's rows, also on a row that `where` leaves out.
    found = column(sheet.whole) if sheet.whole else found
    filled = found[np.maximum.accumulate(np.where(found[:, 0] == _EMPTY, 0, np.arange(len(found))))]
    return filled[np.searchsorted(sheet.whole.lines, sheet.lines)] if sheet.whole else filled


def _whole_numbers(cells: Iterable[Cell]) -> Integers:
    """The hour that comes twice in autumn may be written `3A` and `3B`."""

    @lru_cache(maxsize=4096)
    def number(text: str) -> int:
        match = re.fullmatch("([0-9]{1,4})[ABab]?", text)
        return int(match[1]) if match else NONE if text else _EMPTY

    return np.fromiter(map(number, map(text_of, cells)), np.int32)


def _stamps(cells: Iterable[Cell], codes: dict[str, int]) -> Integers:
    """Few rows need parsing: most have a date that an earlier row had, and a time of day that another had."""
    found, between = array("i"), " "
    dates: dict[str, int] = {}
    times: dict[str, array[int]] = {}
    others: dict[str, array[int]] = {"": array("i", [_EMPTY, NONE, 0, 0, NONE])}
    for text in map(text_of, cells):
        date, _, time = text.partition(between)
        if date in dates and time in times:
            found.append(dates[date])
            found += times[time]
        elif text in others:
            found += others[text]
        else:
            fields = _fields(text, codes)
            found += fields
            if re.match("[-0-9]+T[0-9]", text) and between == " ":
                between, times = "T", {}
            elif date and codes.get(date) == fields[_DATE]:
                dates[date] = fields[_DATE]
                if len(times) < _REMEMBERED:
                    times[time] = fields[1:]
            elif len(others) < _REMEMBERED:
                others[text] = fields
    return np.asarray(found).reshape(-1, 5)


def _fields(text: str, codes: dict[str, int]) -> array[int]:
    each = any_stamp(text)
    if each is None:
        return array("i", [NONE, NONE, 0, 0, NONE])
    date, zone, end_date = (codes.setdefault(part, len(codes)) for part in (each.date, each.zone, each.end_date))
    clock, end_clock = (NONE if seconds is None else seconds for seconds in (each.clock, each.end_clock))
    return array("i", [date, clock, zone, end_date, end_clock])


def _timed_rows(sheet: Sheet, chosen: dict[str, int], read: dict[str, Integers]) -> Integers:
    """Totals are left out. More rows of the header can precede the data and notes can follow, but not between."""
    bad: dict[str, Flags] = {}
    for role, column in read.items():
        first = column[:, 0]
        if role not in ("end", "zone"):
            bad[role] = first < 0 if role in PARTS else first != 0 if role == "clock" else first <= 0
    if "minute" in read:
        bad["hour"] |= (read["minute"][:, 0] >= 60) | (_clock_of_parts(read) > DAY)
    untimed = np.logical_or.reduce(list(bad.values()))
    timed = np.flatnonzero(~untimed).astype(np.int32)
    notes: list[DataError] = []
    for row in np.flatnonzero(untimed).tolist():
        if any(TOTAL.fullmatch(text_of(sheet.cell(row, index))) for index in chosen.values()):
            continue
        if (
            len(timed)
            and row < min(timed[0], FOOTER_ROWS)
            and not re.search("[0-9]", "".join(map(text_of, sheet.rows[row])))
        ):
            continue
        index = next(chosen[role] for role in bad if bad[role][row])
        notes.append(unreadable(sheet, row, index))
        if not len(timed) or row < timed[-1] or _BROKEN_TIME.match(text_of(sheet.cell(row, index))):
            raise notes[0]
        if len(notes) > FOOTER_ROWS:
            raise notes[0]
    if not len(timed):
        raise unreadable(sheet, 0, next(iter(chosen.values())))
    return timed


def _clock_of_parts(read: dict[str, Integers]) -> Integers:
    return 3600 * read["hour"][:, 0] + 60 * read["minute"][:, 0]


def _combined(read: dict[str, Integers], codes: dict[str, int]) -> Integers:
    fields = next((read[role] for role in ("stamp", "clock", "date") if role in read), None)
    if fields is None:
        fields = np.tile(np.array([0, NONE, 0, 0, NONE], dtype=np.int32), (len(read["year"]), 1))
    if "year" in read:
        year, month, day = (read[part][:, 0].astype(np.int64) for part in ("year", "month", "day"))
        days, day_of = np.unique((year * 10**4 + month) * 10**4 + day, return_inverse=True)
        written = (f"{each // 10**8:04}-{each // 10**4 % 10**4}-{each % 10**4}" for each in days.tolist())
        fields[:, _DATE] = np.array([codes.setdefault(text, len(codes)) for text in written])[day_of]
    elif "date" in read:
        fields[:, _DATE] = read["date"][:, _DATE]
    if "minute" in read:
        fields[:, _CLOCK] = _clock_of_parts(read)
    if "end" in read:
        given = read["end"][:, _DATE] >= 0
        fields[given, _END_DATE:] = np.maximum(read["end"][given, : _CLOCK + 1], 0)
    if "zone" in read:
        fields[:, _ZONE] = np.where(fields[:, _ZONE], fields[:, _ZONE], read["zone"][:, 0])
    return fields


def _counts(read: dict[str, Integers]) -> tuple[Integers | None, bool]:
    hours, periods = (read[role][:, 0] if role in read else None for role in ("hour", "period"))
    if "minute" in read:
        return None, False
    if hours is None or periods is None:
        return (periods, True) if periods is not None else (hours, False)
    # ERCOT and others number the intervals within each hour.
    in_an_hour = int(periods.max())
    if 1 < in_an_hour <= _MOST_IN_AN_HOUR and periods.min() == 1 and len(hours) > len(np.unique(hours)):
        return (hours - (hours.min() > 0)) * in_an_hour + periods, True
    return hours, False


def _offsets_as_ends(fields: Integers, texts: list[str]) -> None:
    """`00:00-01:00` has an offset from UTC, unless that part moves on with the clock."""
    if len({mark for mark in fields[:2, _ZONE].tolist() if re.fullmatch("-..:..", texts[mark])}) < 2:
        return
    marks, mark_of = np.unique(fields[:, _ZONE], return_inverse=True)
    ends = np.array([_fields(texts[mark][1:], {})[_CLOCK] for mark in marks.tolist()])[mark_of]
    if np.ptp((np.maximum(ends[:2], 0) - np.maximum(fields[:2, _CLOCK], 0)) % DAY) == 0:
        fields[:, _ZONE], fields[:, _END_CLOCK] = 0, ends
