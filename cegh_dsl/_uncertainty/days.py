"""Days as arrays, and a space for them where distance means something."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .._case import Case, Dimension, Load, Renewable, Scenario, Series, Target, attributes_of

Array = NDArray[np.float64]

Days = Mapping[Target, Array]
"""For each target, a row a day and a column a step."""


def one_day(name: str, probability: float, days: Days, row: int) -> Scenario:
    values = {target: days[target][row].copy() for target in sorted(days)}
    for series in values.values():
        series.flags.writeable = False
    return Scenario(name, probability, values)


def days_of(case: Case, scenarios: Sequence[Scenario]) -> Days:
    """Scenarios as days, with the forecast wherever one is silent."""
    targets = sorted({target for scenario in scenarios for target in scenario.values})
    return {
        target: np.array([scenario.values.get(target, stated(case, target)) for scenario in scenarios])
        for target in targets
    }


def stated(case: Case, target: Target) -> Series:
    """The forecast's value of a target."""
    name, attribute = target
    component = case.components[name]
    value = getattr(component, attribute)
    if value is None and attribute == "export_price":
        return stated(case, (name, "price"))
    return np.zeros(case.horizon.steps) if value is None else value


def coordinates(case: Case, days: Days) -> Array:
    """A row a day. Powers are compared in MW and prices as they are, each family relative to its own peak."""
    targets = sorted(days)
    values = {target: days[target] * _effect(case, target) for target in targets}
    peaks = {False: 0.0, True: 0.0}
    for target in targets:
        family = is_price(case, target)
        peaks[family] = max(peaks[family], float(np.abs(values[target]).mean(axis=0).max()))
    return np.hstack([values[target] / (peaks[is_price(case, target)] or 1.0) for target in targets])


def is_price(case: Case, target: Target) -> bool:
    name, attribute = target
    kind: type = type(case.components[name])
    return attributes_of(kind)[attribute].dimension is Dimension.PRICE


def _effect(case: Case, target: Target) -> Series | float:
    """What one unit of a target amounts to: a load is the product of two attributes."""
    name, attribute = target
    load = case.components[name]
    if not isinstance(load, Load) or is_price(case, target):
        return 1.0
    if attribute == "profile":
        return np.where(load.demand != 0, load.demand, load.reactive)
    return load.profile


def possible(case: Case, target: Target, values: Array) -> Array:
    """`values`, clipped to what the target can be."""
    if is_price(case, target):
        return values
    component = case.components[target[0]]
    if isinstance(component, Renewable):
        return np.clip(values, 0.0, component.capacity)
    return np.where(stated(case, target) < 0, np.minimum(values, 0.0), np.maximum(values, 0.0))
