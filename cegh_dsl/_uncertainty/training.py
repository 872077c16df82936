"""The days that a plan learns from, and the scenarios that stand for them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from .._case import Case, Scenario, Uncertainty
from .clustering import cluster_days
from .days import Days, one_day
from .extremes import extreme_days
from .history import Period, training_period
from .sampling import draw_days, past_days


@dataclass(frozen=True)
class Training:
    period: Period
    extremes: dict[str, date]
    """The date behind each extreme scenario."""


def scenarios_of(case: Case) -> tuple[Scenario, ...]:
    """The listed scenarios, or typical ones followed by extreme ones. A certain case has none."""
    uncertainty = case.uncertainty
    if uncertainty is None:
        return ()
    if uncertainty.listed:
        return uncertainty.listed
    days, total = training_days(case)
    extremes = _extremes(case, uncertainty, days, total)
    # An extreme day leaves its cluster, so the scenarios still have the mean of all the days.
    rest = {target: np.delete(values, list(extremes.values()), axis=0) for target, values in days.items()}
    share = (total - len(extremes)) / total
    typical = cluster_days(case, rest, uncertainty.scenarios, uncertainty.seed)
    return (
        *(replace(scenario, probability=scenario.probability * share) for scenario in typical),
        *(one_day(name, 1 / total, days, row) for name, row in extremes.items()),
    )


def sample_size(uncertainty: Uncertainty) -> int | None:
    """The N of the radius formulas."""
    if uncertainty.samples is None and uncertainty.histories:
        return len(training_period(uncertainty.histories).dates)
    return uncertainty.samples


def training_of(case: Case) -> Training | None:
    """Which past days the scenarios come from. None without a history."""
    uncertainty = case.uncertainty
    if uncertainty is None or not uncertainty.histories:
        return None
    period = training_period(uncertainty.histories)
    extremes = _extremes(case, uncertainty, *training_days(case))
    return Training(period, {name: period.dates[row] for name, row in extremes.items()})


def training_days(case: Case) -> tuple[Days, int]:
    """With their number."""
    uncertainty = case.uncertainty
    assert uncertainty is not None
    if not uncertainty.histories:
        assert uncertainty.samples is not None
        return draw_days(case, uncertainty.samples, uncertainty.seed), uncertainty.samples
    dates = training_period(uncertainty.histories).dates
    if not dates:
        raise ValueError("the histories have no training day in common")
    return past_days(case, dates, uncertainty.seed), len(dates)


def _extremes(case: Case, uncertainty: Uncertainty, days: Days, total: int) -> dict[str, int]:
    """One day at least is left for the typical scenarios."""
    count = min(uncertainty.extremes, total - 1)
    rows = extreme_days(case, days, count) if count else []
    return {f"extreme{number}": row for number, row in enumerate(rows, start=1)}
