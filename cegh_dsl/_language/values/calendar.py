"""Dates and the clock, as series over the horizon: `clock.hour`, `clock.weekday`, `clock.month` and `during(...)`."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, datetime, tzinfo
from functools import cached_property

import numpy as np

from ..._case import Horizon, Series
from ..._text.wording import suggest
from .. import syntax
from ..diagnostics import Mistake
from ..source import Span

_YEARS = range(1900, 2201)
CLOCK: dict[str, Callable[[datetime], int]] = {
    "hour": lambda time: time.hour,
    "weekday": datetime.isoweekday,
    "month": lambda time: time.month,
}


def parse_time(text: str, zone: tzinfo, span: Span) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise Mistake(f"`{text}` is not a date or a time", 'write "2026-10-25" or "2026-10-25 06:00"', span) from None
    if time.year not in _YEARS:
        raise Mistake(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}", span=span)
    if time.tzinfo:
        return time.astimezone(zone)
    earlier, later = time.replace(tzinfo=zone), time.replace(tzinfo=zone, fold=1)
    # A day begins at its first moment, even where the clocks change at midnight.
    if earlier.timestamp() == later.timestamp() or ":" not in text:
        return earlier.astimezone(UTC).astimezone(zone)
    if earlier.timestamp() > later.timestamp():
        raise Mistake(f"{text} does not exist in {zone}, where the clocks skip it", span=span)
    either = " or ".join(f'"{each.isoformat(" ", "minutes")}"' for each in (earlier, later))
    raise Mistake(f"{text} comes twice in {zone}, where the clocks go back", f"write {either}", span)


class Calendar:
    """Each value is that of the moment at which a step begins."""

    def __init__(self, horizon: Horizon) -> None:
        self.horizon = horizon
        self._clock: dict[str, Series] = {}

    @cached_property
    def times(self) -> list[datetime]:
        return self.horizon.calendar_times()

    def zone(self, user: str) -> tzinfo:
        """Raises if the horizon has no dates, which `user` needs."""
        if self.horizon.start is None:
            hint = 'add one: `horizon { start = "2026-01-05", timezone = "Europe/Berlin", ... }`'
            raise Mistake(f"`{user}` needs dates, and the horizon has no `start`", hint, once=("no start", user))
        return self.horizon.start.tzinfo or UTC

    def clock(self, part: syntax.Name) -> Series:
        name = part.text
        if name not in CLOCK:
            raise Mistake(f"the clock has no `{name}`", suggest(name, CLOCK), part.span)
        if name != "hour":
            self.zone(f"clock.{name}")
        if name not in self._clock:
            self._clock[name] = np.array([CLOCK[name](time) for time in self.times], dtype=float)
        return self._clock[name]

    def during(self, first: datetime, until: datetime) -> Series:
        begin, end = first.timestamp(), until.timestamp()
        if end <= begin:
            hint = 'the second is not included, so one day is `during("2026-07-01", "2026-07-02")`'
            raise Mistake("the second time of `during` must be after the first", hint)
        return ((begin <= self._timestamps) & (self._timestamps < end)).astype(float)

    def is_inside_a_step(self, first: datetime, until: datetime) -> bool:
        """Whether a period overlaps the horizon, although no step begins in it."""
        begins, length = self._timestamps, 3600 * self.horizon.step
        return begins[0] < first.timestamp() < begins[-1] + length and not self.during(first, until).any()

    @cached_property
    def _timestamps(self) -> Series:
        return np.array([time.timestamp() for time in self.times])
