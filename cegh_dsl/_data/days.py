"""Cuts a forecast and what came true into past days, each laid over the horizon by its local clock."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo

import numpy as np

from . import limits, zones
from .errors import DataError
from .timeline import Filling, Floats, Gap, Timeline
from .zones import DAY, Seconds


@dataclass(frozen=True, eq=False)
class PastDays:
    dates: tuple[date, ...]
    forecast: Floats
    """A row a date and a column a step, as in `actual`."""
    actual: Floats
    skipped: dict[date, str]
    adjusted: dict[date, str]


def past_days(
    pair: Sequence[tuple[Timeline, Filling | None]], clocks: Seconds, step: float, zone: tzinfo, budget: limits.Budget
) -> PastDays:
    """`pair` is the forecast and the actual. `clocks` has each step's wall-clock time, from the first midnight."""
    timelines = [timeline for timeline, _ in pair]
    begin, end = max(each.starts[0] for each in timelines), min(each.ends[-1] for each in timelines)
    if begin >= end:
        spans = (
            f"{each.name} runs from {each.when(each.starts[0])} to {each.when(each.ends[-1])}" for each in timelines
        )
        raise DataError("the forecast and the actual values have no time in common", ", and ".join(spans))
    days = range(zones.wall_clock(begin, zone) // DAY, zones.wall_clock(end - 1, zone) // DAY + 1)
    path, overlap = timelines[0].name.strip("`"), int(len(clocks) * step // DAY) + 1
    budget.spend(limits.HISTORY_DAYS, len(days), path)
    budget.spend(
        limits.HISTORY_VALUES, len(days) * len(clocks) + overlap * sum(len(each.values) for each in timelines), path
    )
    dates, rows, skipped, adjusted = [], [], {}, {}
    for number in days:
        day = zones.EPOCH.date() + timedelta(number)
        wall = number * DAY + clocks
        starts = zones.moments(wall, zone)[0]
        try:
            means = [timeline.means(starts.astype(float), step, filling) for timeline, filling in pair]
        except Gap as gap:
            skipped[day] = gap.message
            continue
        repairs = _clock_change(int(wall[0] - starts[0]), starts[-1] + step - 1, zone) + [
            f"{each.filled / 3600:g} h of the {name} interpolated"
            for name, each in zip(("forecast", "actual values"), means, strict=True)
            if each.filled
        ]
        if repairs:
            adjusted[day] = "; ".join(repairs)
        dates.append(day)
        rows.append([each.values for each in means])
    values = np.array(rows).reshape(len(dates), 2, len(clocks))
    return PastDays(tuple(dates), values[:, 0], values[:, 1], skipped, adjusted)


def _clock_change(first_offset: int, last: float, zone: tzinfo) -> list[str]:
    shift = zones.wall_clock(last, zone) - round(last) - first_offset
    if shift > 0:
        return ["the clocks go forward, so the hour that they skip repeats the next"]
    return ["the clocks go back, so the repeated hour is used once"] if shift else []
