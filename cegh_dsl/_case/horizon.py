"""The steps that a case is scheduled over, and where they fall in the calendar."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

_A_MONDAY = datetime(2001, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Horizon:
    """A step belongs to the day, week and month in which it begins, by the clock of the case's time zone.

    Without a `start`, the first step begins a day and a week, every day has 24 hours, and there is one month.
    """

    steps: int = 1
    step: float = 1.0
    """In hours."""
    start: datetime | None = None
    """In the case's time zone."""
    hours_before: float = 0.0
    """Without a `start`: how long the horizons before it have lasted, which tells when their last day ends."""

    def local_times(self) -> list[datetime]:
        """When each step begins."""
        start = self.start or _A_MONDAY
        # Python adds to a local time as if the clocks never changed, so the sum is taken in UTC.
        origin = start.astimezone(UTC)
        seconds = np.round(np.arange(self.steps) * self.step * 3600, 3)
        return [(origin + timedelta(seconds=each)).astimezone(start.tzinfo) for each in seconds.tolist()]

    def calendar_times(self) -> list[datetime]:
        """As `local_times`, but steps of whole days keep their time of day when the clocks change.

        Otherwise each would begin at 23:00 all winter, and be counted to the day before its own.
        """
        if self.start is None or self.step % 24:
            return self.local_times()
        return [self.start + timedelta(hours=self.step * each) for each in range(self.steps)]

    def day_of_step(self) -> NDArray[np.intp]:
        """For each step, the index of its calendar day among the days in which a step begins, from 0."""
        return self._numbered(datetime.toordinal)

    def week_of_step(self) -> NDArray[np.intp]:
        """As `day_of_step`. A week begins on Monday."""
        return self._numbered(lambda time: time.toordinal() - time.weekday())

    def month_of_step(self) -> NDArray[np.intp]:
        """As `day_of_step`."""
        return self._numbered(lambda time: 12 * time.year + time.month if self.start else 0)

    def _numbered(self, period: Callable[[datetime], int]) -> NDArray[np.intp]:
        return np.unique([period(time) for time in self.calendar_times()], return_inverse=True)[1]


@dataclass(frozen=True)
class Window:
    """A case's horizon, moved to one period of a back-test."""

    horizon: Horizon
    operated: int
    """How many of its steps are operated. The rest are the look-ahead."""
    written: Horizon
    """The case's own, for which its lists have one value a step."""
    rows: tuple[int, ...]
    """For each step, which of those values it takes. A day on which the clocks change skips some, or repeats them."""

    @property
    def period(self) -> Horizon:
        return replace(self.horizon, steps=self.operated)

    def cut_to(self, steps: int) -> Window:
        return replace(self, horizon=replace(self.horizon, steps=steps), rows=self.rows[:steps])
