"""Dispatches one day under day-ahead decisions that were made without knowing it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from .._backends import load_backend
from .._case import Case, Load, Node, Renewable, Scenario, Unit
from .._formulation import Breach, Formulation, Group, Plan, Settled, Terms
from .._physics import Outcome, check, day_ahead_costs, dispatch_costs
from .numerics.solvers import Solvers
from .objective import Objective
from .search import Search
from .strategies import ALL, Strategy

_GAP = 1e-4
_STRATEGIES = ALL & ~Strategy.TIGHTENING
_THRESHOLD = 1e-8
# Finding a backend scans every installed package, which would be a tenth of a day's cost.
_backend = cache(load_backend)


@dataclass(frozen=True)
class DayOutcome:
    """Energies are in MWh; reactive imbalance counts a Mvarh as a MWh."""

    cost: float | None
    """Day-ahead, dispatch and imbalance. None if not even imbalance gives a dispatch that passes the check."""
    curtailed: float = 0.0
    shed: float = 0.0
    shortfall: float = 0.0
    surplus: float = 0.0
    verified: bool = False


def replay(case: Case, plan: Plan, day: Scenario, *, imbalance_cost: float, backend: str) -> DayOutcome:
    """Imbalance is a last resort: it is allowed only on a day that has no dispatch without it."""
    solvers, certain = Solvers(_backend(backend)), case.under(day)
    with_imbalance = Terms(plan=plan, soft=frozenset([Group.BALANCE]), imbalance_cost=imbalance_cost)
    found = _dispatch(certain, Terms(plan=plan), solvers) or _dispatch(certain, with_imbalance, solvers)
    return found or DayOutcome(None)


def _dispatch(case: Case, terms: Terms, solvers: Solvers) -> DayOutcome | None:
    formulation = Formulation(case, (), terms)

    def passes(settled: Settled) -> bool:
        outcome = Outcome(None, case, formulation.schedules(settled.x)[0])
        outcome = _with_imbalance(outcome, formulation.breaches(settled.x, _THRESHOLD))
        return check(outcome.case, [outcome]).verified

    search = Search(formulation, Objective.total(formulation.program), solvers, _GAP, passes, strategies=_STRATEGIES)
    search.run()
    if search.incumbent is None:
        return None
    x, dt = search.incumbent.dispatch.settled.x, case.horizon.step
    schedule, breaches = formulation.schedules(x)[0], formulation.breaches(x, 100 * _THRESHOLD)
    shortfall, surplus = (
        sum(b.amount for b in breaches if b.kind.endswith(end)) * dt for end in ("shortfall", "surplus")
    )

    planned = dict(schedule)
    for unit in case.of(Unit):
        if (output := (terms.plan or {}).get(f"{unit.name}.{unit.quantities[0]}")) is not None:
            planned[unit.name] = {**schedule[unit.name], unit.quantities[0]: np.array(output)}
    outcome, forecast = Outcome(None, case, schedule), Outcome(None, case, planned)
    cost = sum(day_ahead_costs(forecast).values()) + sum(dispatch_costs(outcome, forecast).values())
    return DayOutcome(
        cost=float(cost + (shortfall + surplus) * (terms.imbalance_cost or 0.0)),
        curtailed=float(sum(schedule[plant.name]["curtailed"].sum() for plant in case.of(Renewable)) * dt),
        shed=float(sum(schedule[load.name]["shed"].sum() for load in case.of(Load)) * dt),
        shortfall=float(shortfall),
        surplus=float(surplus),
        verified=True,
    )


def _with_imbalance(outcome: Outcome, breaches: Sequence[Breach]) -> Outcome:
    """States each node's imbalance as a load, so that the check can judge everything else."""
    case, zeros = outcome.case, np.zeros(outcome.case.horizon.steps)
    drawn = {breach.component: np.zeros((2, len(zeros))) for breach in breaches}
    for breach in breaches:
        sign = 1.0 if breach.kind.endswith("surplus") else -1.0
        drawn[breach.component][int(breach.kind.startswith("reactive")), breach.step] += sign * breach.amount
    components, schedule = dict(case.components), dict(outcome.schedule)
    for node in case.of(Node):
        if node.name in drawn:
            name, (active, reactive) = f"imbalance at {node.name}", drawn[node.name]
            components[name] = Load(
                name=name,
                location=node.location,
                connections=Load.connect([(node.name, node.carrier)]),
                demand=active,
                reactive=reactive,
                profile=zeros + 1,
                shed_cost=None,
                served_min=None,
                served_max=None,
                shed_min=zeros,
                shed_max=None,
            )
            schedule[name] = {"served": active, "shed": zeros}
    return Outcome(None, replace(case, components=components), schedule)
