"""Possible days: the forecast with drawn errors, with those of past days, or with both."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from datetime import date
from graphlib import TopologicalSorter

import numpy as np

from .._case import Case, HistoryError, NormalError, Target
from .._deadline import stop_if_due
from .conditioning import as_if_forecast
from .days import Array, Days, possible, stated
from .formulas import value_of
from .history import training_period

TRAINING: tuple[int, ...] = ()
UNSEEN = (1,)
"""Random streams. No two share a day, whatever their seeds; `reliability` has others, which begin with 2."""


def draw_days(case: Case, count: int, seed: int, stream: tuple[int, ...] = TRAINING) -> Days:
    """For a case without a history."""
    return _days(case, count, (), seed, stream)


def past_days(case: Case, dates: Sequence[date], seed: int, stream: tuple[int, ...] = TRAINING) -> Days:
    """A row is one date for every history, which keeps them correlated. A `normal` error is drawn beside them."""
    return _days(case, len(dates), dates, seed, stream)


def _days(case: Case, count: int, dates: Sequence[date], seed: int, stream: tuple[int, ...]) -> Days:
    """A value's own error comes on top of what the params that feed it give."""
    uncertainty = case.uncertainty
    assert uncertainty is not None
    errors: dict[Target, NormalError | HistoryError] = {each.target: each for each in uncertainty.errors}
    errors |= {each.target: each for each in uncertainty.histories}
    inputs = {target: sorted(formula.inputs) for target, formula in sorted(uncertainty.formulas.items())}
    days, forecasts = dict[Target, Array](), dict[Target, Array]()
    for target in TopologicalSorter(dict.fromkeys(errors, ()) | inputs).static_order():
        stop_if_due()
        if (formula := uncertainty.formulas.get(target)) is None:
            values = forecasts[target] = stated(case, target)
        else:
            forecasts[target] = np.broadcast_to(value_of(formula, forecasts), case.horizon.steps)
            values = value_of(formula, days)
            values = np.where(np.isfinite(values), values, forecasts[target])
        match error := errors.get(target):
            case NormalError():
                values = values * (1 + error.sigma * _noise(error, (count, case.horizon.steps), seed, stream))
            case HistoryError():
                values = values + _past_errors(uncertainty.histories, error, dates, forecasts[target])
        days[target] = np.broadcast_to(values, (count, case.horizon.steps))
    return {target: possible(case, target, days[target]) for target in sorted(uncertainty.targets)}


def _noise(error: NormalError, shape: tuple[int, int], seed: int, stream: tuple[int, ...]) -> Array:
    """Each target has its own, so adding or moving a statement changes no other target's days."""
    digest = hashlib.sha256(".".join(error.target).encode()).digest()
    sequence = np.random.SeedSequence([seed, int.from_bytes(digest[:8])], spawn_key=stream)
    noise = np.random.default_rng(sequence).standard_normal(shape)
    fresh_share = np.sqrt(1 - error.correlation**2)
    for step in range(1, shape[1]):
        noise[:, step] = error.correlation * noise[:, step - 1] + fresh_share * noise[:, step]
    return noise


def _past_errors(
    histories: Sequence[HistoryError], history: HistoryError, dates: Sequence[date], forecast: Array
) -> Array:
    row = {day: index for index, day in enumerate(history.dates)}
    wanted = [row[day] for day in dates]
    if history.forecasts is None:
        return history.errors[wanted]
    training = [row[day] for day in training_period(histories).dates]
    learnt = history.forecasts[training], history.errors[training]
    return as_if_forecast(forecast, history.forecasts[wanted], history.errors[wanted], *learnt)
