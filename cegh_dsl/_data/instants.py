"""Turns stamps into the moment at which each row begins, and how long it lasts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
from numpy.typing import NDArray

from . import zones
from .errors import DataError, quoted
from .grid import text_of
from .options import Timing
from .stamps import day_of, orders_that_fit, stamp
from .time_columns import Stamps
from .zones import DAY, Seconds

_SETTLED = 8
"""So many equal spacings in a row are the file's step there, and not missing rows."""
_PERIODS_A_DAY = (24, 48, 96, 144, 288, 1440)


@dataclass(frozen=True, eq=False)
class Instants:
    """In the order of time."""

    rows: NDArray[np.intp]
    starts: Seconds
    lengths: Seconds
    """0 where a lone row does not tell."""
    daily: bool
    """The file has times of day and no dates, so `starts` count from midnight."""
    zone: tzinfo
    impossible: list[int]
    """Rows that were left out, because the clocks skip their time."""


def date_order(files: Sequence[Stamps], stated: str | None) -> str | None:
    """One order for all the files, so that a month's 13th settles it for the days before."""
    if stated:
        return stated
    found: dict[tuple[str, ...], tuple[str, Stamps]] = {}
    for file in files:
        for text in dict.fromkeys(each.date for each in file.stamps):
            orders = orders_that_fit(text)
            if len({day_of(text, order) for order in orders}) == len(orders) > 0:
                found.setdefault(orders, (text, file))
    settled = [orders[0] for orders in found if len(orders) == 1]
    if len(settled) == 1 or not found:
        return settled[0] if settled else None
    if settled:
        first, second = (_shown(*found[order,]) for order in settled)
        raise DataError(f"{first} and {second} have day and month in different orders", "write all the dates alike")
    text, file = found["dmy", "mdy"]
    either = " or ".join(f"{day.day} {day:%B}" for order in ("dmy", "mdy") if (day := day_of(text, order)))
    raise DataError(f"{_shown(text, file)} could be {either}", "add `date_order = dmy` or `date_order = mdy`")


def instants(file: Stamps, timing: Timing, order: str | None, usual_zone: tzinfo) -> Instants:
    stamps = file.stamps
    days = {text: _midnight(text, order, file) for text in dict.fromkeys(each.date for each in stamps)}
    midnights = np.array([days[each.date] for each in stamps], dtype=np.int64)
    clocks = np.array([each.clock or 0 for each in stamps], dtype=np.int64)
    daily = "" in days
    zone_of = _zones(file, timing.zone, usual_zone)
    clock = _Clock(file, {mark: UTC if daily else zone for mark, zone in zone_of.items()})
    if file.counts is not None:
        starts, lengths = _counted(file, midnights, clock, timing.stamps)
    else:
        wall = midnights + clocks
        _refuse_swapped_dates(file, wall)
        if np.median(np.abs(np.diff(wall)) if len(wall) > 1 else 0) >= 240:
            wall = (wall + 30) // 60 * 60  # loggers and spreadsheets are off by seconds
        lengths = _stated_lengths(file, midnights, clocks, order)
        ends = not lengths.any() and (file.named_as_ends or (DAY in clocks and 0 not in clocks))
        if len(set(clocks.tolist())) == 1 and not daily and (np.ptp(wall) or stamps[0].clock is None):
            starts, lengths = _whole_days(wall, lengths, clock, timing.stamps == "end")
        elif timing.stamps == "end" or (ends and not timing.stamps):
            starts, lengths = _from_ends(wall, clock)
        else:
            starts = clock.moments(wall)
    kept = np.flatnonzero(~clock.impossible)
    kept = kept[np.argsort(starts[kept], kind="stable")]
    rows = np.array(file.rows, dtype=np.intp)
    lengths = np.where(lengths > 0, lengths, 0)[kept]
    lengths = np.where(lengths > 0, lengths, _spacings(starts[kept]))
    zone = next(iter(zone_of.values()))
    return Instants(rows[kept], starts[kept], lengths, daily, zone, rows[clock.impossible].tolist())


class _Clock:
    """Gives each row's wall-clock time its moment, in that row's zone."""

    def __init__(self, file: Stamps, zone_of: dict[str, tzinfo]) -> None:
        marks = np.array([each.zone for each in file.stamps])
        self._groups = [(np.flatnonzero(marks == mark), zone) for mark, zone in zone_of.items()]
        self.impossible = np.zeros(len(marks), dtype=bool)
        """For the last call of `moments`."""

    def both(self, wall: Seconds) -> tuple[Seconds, Seconds]:
        before, after = wall.copy(), wall.copy()
        for rows, zone in self._groups:
            before[rows], after[rows] = zones.moments(wall[rows], zone)
        return before, after

    def moments(self, wall: Seconds) -> Seconds:
        """A time that comes twice is first in summer time and then in winter time."""
        before, after = self.both(wall)
        self.impossible = before > after
        seen = set()
        for row in np.flatnonzero(before < after)[:: -1 if wall[0] > wall[-1] else 1].tolist():
            if wall[row] in seen:
                before[row] = after[row]
            seen.add(wall[row])
        return before

    def fits(self, moments: Seconds) -> bool:
        return not self.impossible.any() and len(np.unique(moments)) == len(moments)


def _zones(file: Stamps, stated: tzinfo | None, usual: tzinfo) -> dict[str, tzinfo]:
    """By the mark beside the time. Where there is none, the case decides, then the header, then the horizon."""
    marks = list(dict.fromkeys(each.zone for each in file.stamps))
    name, found = file.sheet.grid.name, {}
    for mark in marks:
        written = mark or (None if stated else zones.marked_in(file.heading))
        zone = zones.zone_of(written, marks, stated) if written else stated or usual
        if zone is None:
            message = f"the times in {name} are in `{written}`, which does not name one time zone"
            raise DataError(message, 'add `timezone = "America/New_York"`, `timezone = "UTC-5"` or the like')
        if not written and not stated:
            _refuse_zone_in_title(file, usual)
        found[mark] = zone
    return found


def _refuse_zone_in_title(file: Stamps, usual: tzinfo) -> None:
    """A title's zone may be that of the rows or that of the export, so it is neither trusted nor ignored."""
    for text in (text_of(cell) for row in file.sheet.titles for cell in row):
        mark = zones.marked_in(text)
        if not mark or mark not in text or any(stamp(word) for word in text.split() if ":" in word[:3]):
            continue
        zone, seasons = zones.zone_of(mark, (), None), np.array([20_468, 20_650]) * DAY
        if zone is None or (zones.moments(seasons, zone)[0] != zones.moments(seasons, usual)[0]).any():
            message = f"{quoted(text)} above the header of {file.sheet.grid.name} suggests that it is not in {usual}"
            raise DataError(message, 'say which zone its times are in: `timezone = "UTC"` or the like')


def _midnight(text: str, order: str | None, file: Stamps) -> int:
    if not text:
        return 0
    day = day_of(text, order)
    if day is None:
        hint = f"it was read in the order {order}; check `date_order`" if order else None
        raise DataError(f"{_shown(text, file)} is not a date", hint)
    return (day - zones.EPOCH.date()).days * DAY


def _shown(date: str, file: Stamps) -> str:
    row = next(row for row, each in zip(file.rows, file.stamps, strict=True) if each.date == date)
    return f"{quoted(date)} in {file.sheet.place(row)}"


def _refuse_swapped_dates(file: Stamps, wall: Seconds) -> None:
    """A spreadsheet of another country turns 05/01 into the wrong date, and leaves 13/01 as text."""
    dates = dict.fromkeys(each.date for each in file.stamps)
    as_text = [text for text in dates if orders_that_fit(text)]
    if as_text and len(as_text) < len(dates) and np.diff(wall).min() < -DAY and np.diff(wall).max() > DAY:
        message = f"only some dates are written like {_shown(as_text[0], file)}, and the rows are out of order"
        raise DataError(message, "a spreadsheet may have swapped day and month in the others; use the original file")


def _stated_lengths(file: Stamps, midnights: Seconds, clocks: Seconds, order: str | None) -> Seconds:
    """0 where a row names no end. They are only upper bounds, since exports get ends wrong at clock changes."""
    lengths = np.zeros(len(clocks), dtype=np.int64)
    days = {text: day_of(text, order) for text in {each.end_date for each in file.stamps} if text}
    for row, each in enumerate(file.stamps):
        if each.end_clock is None or each.clock is None:
            continue
        if day := days.get(each.end_date):
            lengths[row] = (day - zones.EPOCH.date()).days * DAY + each.end_clock - midnights[row] - clocks[row]
        else:
            lengths[row] = (each.end_clock - clocks[row]) % DAY
    # An end may be the last second or minute that belongs to the row.
    lengths += lengths % 60 == 59
    lengths += 60 * ((lengths % 300 == 240) & (lengths > 600))
    return np.maximum(lengths, 0)


def _spacings(starts: Seconds) -> Seconds:
    """How long each row lasts: until the next, unless rows are missing between them."""
    distinct, position = np.unique(starts, return_inverse=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        return np.zeros(len(starts), dtype=np.int64)
    run = np.cumsum(np.r_[0, np.diff(gaps) != 0])
    # Rows that are a day apart among finer ones are the remains of days, not a coarser step.
    settled = np.flatnonzero((np.bincount(run)[run] >= _SETTLED) & (gaps <= max(3600, gaps.min())))
    if len(settled):
        steps = gaps[settled[np.maximum(np.searchsorted(settled, np.arange(len(distinct)), "right") - 1, 0)]]
    else:
        steps = np.full(len(distinct), gaps.min())
    return np.minimum(steps, np.r_[gaps, steps[-1]])[position]


def _whole_days(wall: Seconds, stated: Seconds, clock: _Clock, ends: bool) -> tuple[Seconds, Seconds]:
    """Days and months are as long as the calendar makes them."""
    months = wall.astype("datetime64[s]").astype("datetime64[M]")
    into_month = wall - months.astype("datetime64[s]").astype(np.int64)
    spacing = np.diff(np.unique(wall))
    if stated.all():
        other = wall + stated
    elif len(spacing) and (into_month < DAY).all():
        other = (months + (-1 if ends else 1)).astype("datetime64[s]").astype(np.int64) + into_month
    else:
        other = wall + (-1 if ends else 1) * (7 * DAY if len(spacing) and spacing.min() == 7 * DAY else DAY)
    starts = clock.both(np.minimum(wall, other))[0]
    return starts, clock.both(np.maximum(wall, other))[0] - starts


def _from_ends(wall: Seconds, clock: _Clock) -> tuple[Seconds, Seconds]:
    """At a clock change, some files give the true end of a row, and some its start plus its length."""
    lengths = _spacings(-wall)
    starts = clock.moments(wall - lengths)
    if clock.fits(starts):
        return starts, lengths
    ends = clock.moments(wall)
    lengths = _spacings(-ends)
    return ends - lengths, lengths


def _counted(file: Stamps, midnights: Seconds, clock: _Clock, stamps: str | None) -> tuple[Seconds, Seconds]:
    """Hours or periods that are numbered within each day."""
    counts, name = np.array(file.counts, dtype=np.int64), file.sheet.grid.name
    from_one = stamps == "end" or (not stamps and counts.min() > 0)
    if from_one and not (stamps or file.counts_periods or file.named_as_ends or counts.max() >= 24):
        message = (
            f"the hours in {name} reach neither 0 nor 24, so hour {counts[0]} could begin or end at {counts[0]}:00"
        )
        raise DataError(message, "add `stamps = start` or `stamps = end`")
    index = counts - from_one
    days, day = np.unique(midnights, return_inverse=True)
    most = np.zeros(len(days), dtype=np.int64)
    np.maximum.at(most, day, index + 1)
    usual = max(Counter(most.tolist()).items(), key=lambda item: item[::-1])[0]
    fitting = [each for each in _PERIODS_A_DAY if 24 * usual in (23 * each, 24 * each, 25 * each)]
    a_day = fitting[0] if fitting else 24
    if not fitting and (file.counts_periods or usual > 24):
        message = f"{name} has {usual} periods in a day, which does not tell how long each is"
        raise DataError(message, "give it whole days, or a column with the time of day")
    length = DAY // a_day
    first, last = clock.both(midnights)[0], clock.both(midnights + DAY)[0]
    # A day with 23 or 25 hours either counts the hours that pass, or follows the clock.
    passing = most[day] * length == last - first
    starts = np.where(passing, first + index * length, clock.moments(midnights + index * length))
    clock.impossible &= ~passing
    if len(beyond := np.flatnonzero((index < 0) | (~passing & (index >= a_day)))):
        message = f"{file.sheet.place(file.rows[beyond[0]])} has number {counts[beyond[0]]} in a day of {a_day}"
        raise DataError(message, "if the clocks change on that day, give the file's `timezone`; else check `stamps`")
    return starts, np.full(len(counts), length)
