"""The days that a reliable plan is chosen on, and those that it is tested on."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date

import numpy as np

from ..._case import Case
from ..._uncertainty import Days, draw_days, strain, training_days, training_period
from ..replay import Screen
from . import evidence

_CHOOSING, _TESTING = (2, 0), (2, 1)
# A set of draws has about this many days that may fail, and no fewer days than this.
_AFFORDED_FAILURES, _FEWEST_FAILURES, _USUAL_DAYS = 100, 20, 2000
# Where every day needs a solve: the columns to solve in all, and those that the work around each solve is worth.
_COLUMNS, _OVERHEAD = 2_000_000, 1500
_MOST_VALUES = 10_000_000
_TRIAL_DAYS = 200
# In standard errors inside what a test would just accept: the share to aim at, and the share that is worth testing.
_AIM, _WORTH_TESTING = 1.5, 0.5


@dataclass(frozen=True, eq=False)
class Test:
    days: Days
    short: np.ndarray
    at_least: float


class Sample(ABC):
    """`days` are those from which days are kept. A row keeps its place when more are added."""

    def __init__(self, case: Case, asked: float, days: Days) -> None:
        self._case, self.asked = case, asked
        self._hold(days)

    def _hold(self, days: Days) -> None:
        self.days, self.strain = days, strain(self._case, days)
        self.size = len(self.strain)

    @abstractmethod
    def allowance(self, kept: int) -> int:
        """How many of `days` to give up under a plan that keeps so many."""

    def tolerance(self, kept: int) -> int:
        """How many may fail before another round is better than a test."""
        return self.allowance(kept)

    @abstractmethod
    def days_a_round(self, rounds_done: int) -> int:
        """How many may be kept at once."""

    @abstractmethod
    def test(self, screen: Screen, kept: int) -> Test: ...

    @abstractmethod
    def learn_from(self, failed: Test) -> bool:
        """Says whether another plan could be tested."""

    def date_of(self, row: int) -> date | None:
        return None


class Draws(Sample):
    """Any number of days can be drawn, so the test has days of its own, which had no part in the plan."""

    def __init__(self, case: Case, asked: float, screen: Screen, columns: int) -> None:
        """`screen` is that of any plan, and `columns` is the size of a day's problem."""
        assert case.uncertainty is not None
        self._seed, self._tests = case.uncertainty.seed, 0
        count = max(_USUAL_DAYS, math.ceil(_AFFORDED_FAILURES / (1 - asked)))
        if not screen.settles_most(draw_days(case, _TRIAL_DAYS, self._seed, _CHOOSING), np.arange(_TRIAL_DAYS)):
            count = max(min(count, _COLUMNS // (columns + _OVERHEAD)), math.ceil(_FEWEST_FAILURES / (1 - asked)))
        self._count = max(1, min(count, _MOST_VALUES // (case.horizon.steps * len(case.uncertainty.targets))))
        super().__init__(case, asked, draw_days(case, self._count, self._seed, _CHOOSING))

    def allowance(self, kept: int) -> int:
        return self._inside_the_test(_AIM)

    def tolerance(self, kept: int) -> int:
        return self._inside_the_test(_WORTH_TESTING)

    def _inside_the_test(self, margin: float) -> int:
        accepted = max(evidence.most_short(self.asked, self._count, evidence.TEST_RISKS[self._tests]), 0)
        aim = accepted - margin * math.sqrt(accepted * self.asked)
        return max(int(aim * self.size / self._count), 0)

    def days_a_round(self, rounds_done: int) -> int:
        return 3 + rounds_done // 2

    def test(self, screen: Screen, kept: int) -> Test:
        days = draw_days(self._case, self._count, self._seed, (*_TESTING, self._tests))
        short = screen.shortfalls(days, np.arange(self._count)).short
        return Test(
            days, short, evidence.share_at_least(int(short.sum()), self._count, evidence.TEST_RISKS[self._tests])
        )

    def learn_from(self, failed: Test) -> bool:
        more_risks = evidence.TEST_RISKS[self._tests + 1 :]
        if not more_risks or evidence.most_short(self.asked, self._count, more_risks[0]) < 0:
            return False
        self._tests += 1
        self._hold({target: np.vstack([values, failed.days[target]]) for target, values in self.days.items()})
        return True


class History(Sample):
    """Past days are too few to hold any back, so the promise allows for the plan's having been fitted to them."""

    def __init__(self, case: Case, asked: float) -> None:
        assert case.uncertainty is not None
        self._dates, self._extremes = training_period(case.uncertainty.histories).dates, case.uncertainty.extremes
        super().__init__(case, asked, training_days(case)[0])

    def allowance(self, kept: int) -> int:
        return max(evidence.fitted_most_short(self.asked, self.size, kept + self._extremes), 0)

    def days_a_round(self, rounds_done: int) -> int:
        """Each kept day weakens the promise, so they come singly for as long as that is bearable."""
        return 1 + rounds_done // 8

    def test(self, screen: Screen, kept: int) -> Test:
        short = screen.shortfalls(self.days, np.arange(self.size)).short
        chosen = min(kept + self._extremes, self.size)
        return Test(self.days, short, evidence.fitted_share_at_least(int(short.sum()), self.size, chosen))

    def learn_from(self, failed: Test) -> bool:
        return False

    def date_of(self, row: int) -> date | None:
        return self._dates[row]

    def days_needed(self, kept: int) -> int:
        return evidence.days_needed(self.asked, kept + self._extremes)
