"""Puts an audited schedule into a Result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._physics import Outcome, emissions, outages_of
from ..._result import Result, ScenarioResult, Schedule
from ...backend import Vector
from ..objective import Objective
from .audit import Audit

# Cost and bound are sums of many terms, and agree to no more than this share even when both are exact.
_ROUNDING = 1e-9
_SWITCHES = ("on", "start", "stop")


def with_schedule(
    result: Result, audit: Audit, objective: Objective, prices: Mapping[str, Vector], resolution: float
) -> Result:
    """Costs come from the schedule itself. One below `resolution` cannot be told from 0."""
    totals, weights = audit.costs.sum(axis=1), objective.weights
    schedules = [_schedule(outcome, prices, i) for i, outcome in enumerate(audit.outcomes)]
    scenarios: tuple[ScenarioResult, ...] = ()
    if objective.ambiguity is not None:
        worst = objective.ambiguity.worst(totals[2:])
        weights = weights + np.r_[0.0, 0.0, worst]
        scenarios = tuple(
            ScenarioResult(
                name=str(outcome.name),
                probability=float(objective.ambiguity.nominal[k]),
                worst_probability=float(worst[k]),
                cost=float(totals[0] + totals[2 + k]),
                schedule=schedules[1 + k],
                emissions=emissions(outcome),
            )
            for k, outcome in enumerate(audit.outcomes[1:])
        )
    costs = dict(zip(audit.categories, (weights @ audit.costs + 0.0).tolist(), strict=True))
    cost, bound, gap = sum(costs.values()), result.bound, None
    if bound is not None:
        bound = min(bound, cost)
        gap = _gap(cost, bound, resolution)
    return replace(
        result,
        cost=cost,
        bound=bound,
        gap=gap,
        costs=costs,
        schedule=schedules[0],
        scenarios=scenarios,
        physics=audit.physics,
        notes=(*result.notes, *audit.notes),
        emissions=emissions(audit.outcomes[0]),
        outages=outages_of(audit.outcomes),
    )


def _gap(cost: float, bound: float, resolution: float) -> float:
    """Relative to the cost, or to the bound where the cost is 0."""
    size = abs(cost) if abs(cost) > resolution else abs(bound)
    return (cost - bound) / size if size > resolution and cost - bound > _ROUNDING * size else 0.0


def _schedule(outcome: Outcome, prices: Mapping[str, Vector], index: int) -> Schedule:
    schedule = {}
    for name, found in outcome.schedule.items():
        found = {**found, "price": prices[name][index]} if name in prices else found
        order = (*outcome.case.components[name].quantities, *_SWITCHES)
        schedule[name] = {quantity: _series(quantity, found[quantity]) for quantity in order if quantity in found}
    return schedule


def _series(quantity: str, values: Vector) -> list[Any]:
    if quantity in (*_SWITCHES, "closed", "position"):
        return np.rint(values).astype(int).tolist()
    listed = (values + 0.0).tolist()  # adding 0 turns -0.0 into 0.0
    return listed if np.isfinite(values).all() else [value if np.isfinite(value) else None for value in listed]
