"""`days`, `weeks` and `months`: sets whose members are sets of steps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._case import Horizon
from ..._case.algebra import Positions
from ..values.calendar import Calendar
from .frames import Members

PERIODS = {
    "days": (Horizon.day_of_step, "%Y-%m-%d"),
    "weeks": (Horizon.week_of_step, "%G-W%V"),
    "months": (Horizon.month_of_step, "%Y-%m"),
}
"""The period of each step, and how a period is named."""


@dataclass(frozen=True)
class Periods(Members):
    """Period k has the steps `steps[begins[k]:begins[k + 1]]`, counted from 1."""

    steps: Positions
    begins: Positions

    def __getitem__(self, rows: Positions) -> Periods:
        return replace(self, which=self.which[rows])


def periods_of(word: str, calendar: Calendar) -> Periods:
    """With one row for each. Only days can do without dates, and are then numbered."""
    if word != "days":
        calendar.zone(word)
    period_of_step, pattern = PERIODS[word]
    period = period_of_step(calendar.horizon)
    steps, begins = np.argsort(period, kind="stable"), np.r_[0, np.cumsum(np.bincount(period))]
    firsts = steps[begins[:-1]].tolist()
    if calendar.horizon.start:
        names = tuple(calendar.times[first].strftime(pattern) for first in firsts)
    else:
        names = tuple(f"day{(calendar.times[first] - calendar.times[0]).days + 1}" for first in firsts)
    return Periods(names, np.arange(len(names)), steps + 1, begins)
