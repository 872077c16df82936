"""Where each period of a back-test begins, and how far its plan looks."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from ..._case import Horizon
from ..._case.horizon import Window
from ..design import StudyError

MOST_STEPS = 1_000_000
_HOURS = {"min": 1 / 60, "h": 1.0, "d": 24.0, "day": 24.0, "days": 24.0, "week": 168.0, "weeks": 168.0}
_YEARS = range(1900, 2200)


def hours_of(text: str) -> float:
    """Raises `ValueError` for what is not a length of time."""
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*", text)
    if not found or found[2] not in _HOURS or not 0 < float(found[1]) < 1e6:
        raise ValueError(f"`{text}` is not a length of time, like 6h, 30min or 7d")
    return float(found[1]) * _HOURS[found[2]]


@dataclass(frozen=True)
class Timetable:
    first: date
    last: date
    every: float | None = None
    """In hours. None is a day, or the horizon if that is shorter."""

    def windows(self, written: Horizon, zone: tzinfo) -> list[Window]:
        """Days begin at the time of day at which the case's own horizon does, and follow the clock."""
        length, step = _length(written), written.step
        every = self._checked(self.every or min(24.0, length), length, step)
        opening = datetime.combine(self.first, written.start.time() if written.start else time())
        origin, total = opening.replace(tzinfo=zone, fold=0).timestamp(), 24.0 * ((self.last - self.first).days + 1)

        def by_clock(hours: float) -> int:
            """The step that begins when the clock has gone on for so long, or the nearest one."""
            moment = (opening + timedelta(hours=hours)).replace(tzinfo=zone, fold=0)
            return round((moment.timestamp() - origin) / 3600 / step)

        follows_clock = every > 1 and (_divides(every, 24) or _divides(24, every))
        stretches = follows_clock and _divides(every, length)
        step_at, end, windows = by_clock if follows_clock else lambda hours: round(hours / step), by_clock(total), []
        for number in range(math.ceil(total / every) + math.ceil(2 / every)):
            begin, following = step_at(number * every), min(step_at((number + 1) * every), end)
            if following <= begin:
                continue
            steps = step_at(number * every + length) - begin if stretches else max(written.steps, following - begin)
            start = datetime.fromtimestamp(round(origin + begin * step * 3600, 3), UTC).astimezone(zone)
            horizon = Horizon(steps, step, start)
            windows.append(Window(horizon, following - begin, written, _rows(horizon, written, stretches)))
        return windows

    def _checked(self, every: float, length: float, step: float) -> float:
        if self.first > self.last:
            raise StudyError(f"the first day, {self.first}, is after the last, {self.last}", "swap them")
        if self.first.year not in _YEARS or self.last.year not in _YEARS:
            raise StudyError(f"the years must be from {_YEARS[0]} to {_YEARS[-1]}")
        if every > length * (1 + 1e-9):
            message = f"each plan is to be operated for {every:g} h, and the horizon has only {length:g} h"
            raise StudyError(message, "operate less of it with --every, or set more `horizon.steps`")
        if not _divides(step, every):
            message = f"each plan is to be operated for {every:g} h, which is not a whole number of steps of {step:g} h"
            raise StudyError(message, f"give --every a multiple of the step, such as {step:g}h")
        if (steps := round(((self.last - self.first).days + 1) * 24 / step)) > MOST_STEPS:
            raise StudyError(f"that makes {steps:,} steps, and the limit is {MOST_STEPS:,}", "simulate fewer days")
        return every


def _divides(part: float, whole: float) -> bool:
    return round(whole / part) >= 1 and abs(whole / part - round(whole / part)) < 1e-6


def _clock_hours(horizon: Horizon) -> list[float]:
    """By the clock, from its start to that of each step, and to its end."""
    times = [
        each.replace(tzinfo=None) for each in Horizon(horizon.steps + 1, horizon.step, horizon.start).local_times()
    ]
    return [(each - times[0]) / timedelta(hours=1) for each in times]


def _length(written: Horizon) -> float:
    """In hours. A horizon that is written for a day of 23 or 25 hours is a day."""
    by_clock = _clock_hours(written)[-1]
    return by_clock if _divides(24, by_clock) else written.steps * written.step


def _rows(horizon: Horizon, written: Horizon, by_clock: bool) -> tuple[int, ...]:
    if not by_clock:
        return tuple(min(step, written.steps - 1) for step in range(horizon.steps))
    on_a_change = _length(written) != written.steps * written.step
    own = _clock_hours(written)[:-1] if on_a_change else [row * written.step for row in range(written.steps)]
    row_at = {round(hours / written.step): row for row, hours in reversed(list(enumerate(own)))}
    rows = [0]
    for hours in _clock_hours(horizon)[1:-1]:
        rows.append(row_at.get(round(hours / written.step), rows[-1]))
    return tuple(rows)
