"""Turns stamps into the moment at which each row begins, and how long it lasts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from . import zones
from .errors import DataError, quoted
from .file_zones import file_zones
from .grid import Integers
from .options import Timing
from .row_stamps import NONE, Stamps
from .stamps import day_of, orders_that_fit
from .zones import DAY, Seconds

_SETTLED = 8
"""So many equal spacings in a row are the file's step there, and not missing rows."""
_QUARTER = 900
_PERIODS_A_DAY = (24, 48, 96, 144, 288, 1440)


@dataclass(frozen=True, eq=False)
class Instants:
    """In the order of time."""

    rows: Integers
    starts: Seconds
    lengths: Seconds
    """0 where a lone row does not tell."""
    daily: bool
    """The file has times of day and no dates, so `starts` count from midnight."""
    zone: tzinfo
    impossible: list[int]
    """Rows that were left out, because the clocks skip their time."""
    zone_assumed: bool
    may_be_ends: bool
    """The times run from one step after midnight to midnight, and nothing says whether they are starts or ends."""
    warning: DataError | None


def date_order(files: Sequence[Stamps], stated: str | None) -> str | None:
    """One order for all the files, so that a month's 13th settles it for the days before."""
    convention = files[0].columns.convention
    if stated := stated or (convention.date_order if convention else None):
        return stated
    found: dict[tuple[str, ...], tuple[str, Stamps]] = {}
    for file in files:
        for text in file.written_dates.values():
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
    days = np.zeros(len(file.texts), dtype=np.int64)
    for code, text in file.written_dates.items():
        days[code] = _midnight(text, order, file)
    midnights, daily = days[file.dates], 0 in file.written_dates
    found = file_zones(file, midnights, timing.zone, usual_zone)
    clock = _Clock(file, {mark: UTC if daily else zone for mark, zone in found.by_mark.items()})
    clocks = _clocks(file, midnights, daily)
    if clocks is None:
        (starts, lengths), may_be_ends = _counted(file, midnights, clock, timing.stamps), False
    else:
        starts, lengths, may_be_ends = _clocked(file, midnights, clocks, clock, timing.stamps, order)
    kept: Integers | slice = slice(None)
    if clock.impossible.any() or (starts[1:] < starts[:-1]).any():
        possible = np.flatnonzero(~clock.impossible)
        kept = possible[np.argsort(starts[possible], kind="stable")]
    starts, lengths = starts[kept], lengths[kept]
    lengths = np.where(lengths > 0, lengths, _spacings(starts))
    zone, impossible = next(iter(found.by_mark.values())), file.rows[clock.impossible].tolist()
    return Instants(
        file.rows[kept], starts, lengths, daily, zone, impossible, found.assumed, may_be_ends, found.warning
    )


def _clocks(file: Stamps, midnights: Seconds, daily: bool) -> Integers | None:
    """Seconds from the midnight of each row's date. None for periods or hours that are numbered within the day."""
    if file.counts is None:
        return np.maximum(file.clocks, 0) if daily else _past_midnight(file, midnights, np.maximum(file.clocks, 0))
    if file.counts_periods or file.counts.max() > 24:
        return None
    hours = 3600 * file.counts
    clocks = _past_midnight(file, midnights, hours)
    return None if (clocks == hours).all() else clocks


def _clocked(
    file: Stamps, midnights: Seconds, clocks: Integers, clock: _Clock, stated: str | None, order: str | None
) -> tuple[Seconds, Seconds, bool]:
    """The starts, the lengths that are known, and whether the times may as well be ends."""
    wall, daily = midnights + clocks, 0 in file.written_dates
    _refuse_swapped_dates(file, wall)
    lengths = _stated_lengths(file, midnights, clocks, order)
    stamps = stated or ("start" if lengths.any() else file.columns.stamps)
    spacing = np.median(np.abs(np.diff(wall))) if len(wall) > 1 else 0
    last_minute = clocks % _QUARTER >= _QUARTER - 60
    closing = last_minute.all() or (
        clocks.min() > 0 and clocks.max() == DAY - 60 and not (clocks[~last_minute] % _QUARTER).any()
    )
    if stamps != "start" and spacing >= _QUARTER and np.ptp(clocks) and closing:
        wall, stamps = wall + -wall % _QUARTER, "end"  # 00:59 and 23:59 are the last minute of a row
    elif spacing >= 240:
        wall = (wall + 30) // 60 * 60  # loggers and spreadsheets are off by seconds
    has_24 = clocks.max() == DAY or (file.counts is not None and file.counts.max() == 24)
    may_be_ends = False
    if not stamps and has_24 and clocks.min() > 0:
        stamps = "end"
    elif not stamps and (step := _step_after_midnight(wall, daily)):
        # An hour may be the offset of a zone, or the first step of a day that begins later; a quarter is neither.
        stamps, may_be_ends = ("end", False) if step < 3600 else (None, True)
    if np.ptp(clocks) == 0 and not daily and (np.ptp(wall) or file.clocks[0] == NONE):
        return *_whole_days(wall, lengths, clock, stated == "end"), False
    return (*_from_ends(wall, clock), False) if stamps == "end" else (clock.moments(wall), lengths, may_be_ends)


def _past_midnight(file: Stamps, midnights: Seconds, clocks: Integers) -> Integers:
    """A day's rows can run on past midnight under its date: to `00:00` as its end, or to the end of a gas day."""
    same_day, steps = np.diff(midnights) == 0, np.diff(clocks)
    forwards = np.sign(steps[same_day]).sum() + np.sign(midnights[-1] - midnights[0]) >= 0
    wraps = np.flatnonzero(same_day & (steps < 0 if forwards else steps > 0))
    edges = np.r_[0, np.flatnonzero(~same_day) + 1, len(clocks)]
    if not len(wraps) or len(edges) - 1 > len(file.written_dates):  # the order of shuffled rows tells nothing
        return clocks
    clocks = clocks.copy()
    for end in np.unique(np.searchsorted(edges, wraps, "right")).tolist():
        day = clocks[edges[end - 1] : edges[end]][:: 1 if forwards else -1]
        steps = np.diff(day)
        back = np.flatnonzero(steps < -3600)  # an hour back is the autumn's clock change
        step = day[0] if len(day) == 2 else steps.max()
        if len(back) != 1 or day[-1] > max(day[0] - 1, 0) or DAY + steps[back[0]] > step:
            continue
        if day[0] > DAY // 2:
            place = file.sheet.place(int(file.rows[edges[end - 1]]))
            message = f"from {place}, the times pass midnight under one date, which could be that of either day"
            raise DataError(message, "give each row its own calendar date")
        day[back[0] + 1 :] += DAY
    return clocks


def _step_after_midnight(wall: Seconds, daily: bool) -> int:
    """The spacing of a file that runs from one such step after midnight until midnight. Otherwise 0."""
    if len(wall) < 3:
        return 0
    if daily:
        wall = np.r_[wall[:-1], wall[-1] or DAY]
    first, last = int(wall.min()), int(wall.max())
    step = int(wall[wall > first].min(initial=last)) - first
    return step if first % DAY == step and last % DAY == 0 else 0


class _Clock:
    """Gives each row's wall-clock time its moment, in that row's zone."""

    def __init__(self, file: Stamps, zone_of: dict[int, tzinfo]) -> None:
        self._groups = [(file.marks == mark, zone) for mark, zone in zone_of.items()]
        self.impossible = np.zeros(len(file.marks), dtype=bool)
        """For the last call of `moments`."""

    def both(self, wall: Seconds) -> tuple[Seconds, Seconds]:
        if len(self._groups) == 1:
            return zones.moments(wall, self._groups[0][1])
        before, after = wall.copy(), wall.copy()
        for rows, zone in self._groups:
            before[rows], after[rows] = zones.moments(wall[rows], zone)
        return before, after

    def moments(self, wall: Seconds) -> Seconds:
        """A time that comes twice is first in summer time and then in winter time."""
        before, after = self.both(wall)
        self.impossible = before > after
        seen = set()
        # By most rows, since the newest day may come first and still have its hours in order.
        backwards = 2 * np.count_nonzero(wall[1:] < wall[:-1]) > np.count_nonzero(wall[1:] != wall[:-1])
        for row in np.flatnonzero(before < after)[:: -1 if backwards else 1].tolist():
            if wall[row] in seen:
                before[row] = after[row]
            seen.add(wall[row])
        return before

    def fits(self, moments: Seconds) -> bool:
        return not self.impossible.any() and bool(np.diff(np.sort(moments)).all())


def _midnight(text: str, order: str | None, file: Stamps) -> int:
    if not text:
        return 0
    day = day_of(text, order)
    if day is None:
        hint = f"it was read in the order {order}; check `date_order`" if order else None
        raise DataError(f"{_shown(text, file)} is not a date", hint)
    return (day - zones.EPOCH.date()).days * DAY


def _shown(date: str, file: Stamps) -> str:
    row = int(file.rows[np.argmax(file.dates == file.texts.index(date))])
    return f"{quoted(date)} in {file.sheet.place(row)}"


def _refuse_swapped_dates(file: Stamps, wall: Seconds) -> None:
    """A spreadsheet of another country turns 05/01 into the wrong date, and leaves 13/01 as text."""
    dates = file.written_dates.values()
    as_text = [text for text in dates if orders_that_fit(text)]
    if as_text and len(as_text) < len(dates) and np.diff(wall).min() < -DAY and np.diff(wall).max() > DAY:
        message = f"only some dates are written like {_shown(as_text[0], file)}, and the rows are out of order"
        raise DataError(message, "a spreadsheet may have swapped day and month in the others; use the original file")


def _stated_lengths(file: Stamps, midnights: Seconds, clocks: Integers, order: str | None) -> Seconds:
    """0 where a row names no end. They are only upper bounds, since exports get ends wrong at clock changes."""
    given = (file.end_clocks != NONE) & (file.clocks != NONE)
    if not given.any():
        return np.zeros(len(clocks), dtype=np.int64)
    days = np.full(len(file.texts), np.nan)
    for code, text in file.used(file.end_dates).items():
        if text and (day := day_of(text, order)):
            days[code] = (day - zones.EPOCH.date()).days * DAY
    within, between = file.end_clocks - clocks, days[file.end_dates] - midnights
    lengths = np.where(given, np.where(np.isnan(between), within % DAY, between + within), 0).astype(np.int64)
    # An end may be the last second or minute that belongs to the row.
    lengths += lengths % 60 == 59
    lengths += 60 * ((lengths % 300 == 240) & (lengths > 600))
    return np.maximum(lengths, 0)


def _spacings(starts: Seconds) -> Seconds:
    """How long each row lasts: until the next, unless rows are missing between them."""
    distinct = starts if (starts[1:] > starts[:-1]).all() else np.unique(starts)
    gaps = np.diff(distinct)
    if not len(gaps):
        return np.zeros(len(starts), dtype=np.int64)
    if np.ptp(gaps) == 0:
        return np.full(len(starts), gaps[0])
    run = np.cumsum(np.r_[0, np.diff(gaps) != 0])
    # Rows that are a day apart among finer ones are the remains of days, not a coarser step.
    settled = np.flatnonzero((np.bincount(run)[run] >= _SETTLED) & (gaps <= max(3600, gaps.min())))
    if len(settled):
        steps = gaps[settled[np.maximum(np.searchsorted(settled, np.arange(len(distinct)), "right") - 1, 0)]]
    else:
        steps = np.full(len(distinct), gaps.min())
    return np.minimum(steps, np.r_[gaps, steps[-1]])[np.searchsorted(distinct, starts)]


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
    if from_one and not (
        stamps or file.counts_periods or file.columns.convention or file.columns.stamps == "end" or counts.max() >= 24
    ):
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
        message = f"{file.sheet.place(int(file.rows[beyond[0]]))} has number {counts[beyond[0]]} in a day of {a_day}"
        raise DataError(message, "if the clocks change on that day, give the file's `timezone`; else check `stamps`")
    return starts, np.full(len(counts), length)
