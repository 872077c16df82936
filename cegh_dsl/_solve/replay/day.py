"""One day under a plan: its check, its costs, and the full search for a dispatch that settles any day."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._case import Case, Load, Node, Renewable, Unit
from ..._formulation import Breach, Formulation, Plan, Settled, Terms
from ..._physics import Outcome, check, day_ahead_costs, dispatch_costs
from ...backend import Vector
from ..attempts import Attempts
from ..numerics.solvers import Solvers
from ..objective import Objective
from ..search import Search
from ..strategies import ALL, Strategy

_GAP = 1e-4
_STRATEGIES = ALL & ~Strategy.TIGHTENING
# In typical flows: the imbalance that the check is told of, and the imbalance that is more than rounding.
SEEN, COUNTED = 1e-8, 1e-6

Schedule = Mapping[str, Mapping[str, Vector]]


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
    costs: Mapping[str, float] = field(default_factory=dict, repr=False)
    """By category, with `imbalance`. They add up to `cost`."""
    schedule: Schedule = field(default_factory=dict, repr=False, compare=False)
    """As checked, by component and quantity."""
    imbalances: tuple[Breach, ...] = field(default=(), repr=False)
    """By node and step, in MW or Mvar."""


@dataclass(frozen=True)
class DayDispatch:
    """A schedule for the certain `case` in which the day comes true."""

    case: Case
    schedule: Schedule
    breaches: Sequence[Breach] = ()
    """Every imbalance, however small."""
    imbalances: Sequence[Breach] = ()
    """Those that are more than rounding."""
    plan: Plan | None = field(default=None, kw_only=True)
    """Its day-ahead decisions, where they are wanted."""

    def passes(self) -> bool:
        outcome = with_imbalance(Outcome(None, self.case, self.schedule), self.breaches)
        return check(outcome.case, [outcome]).verified

    def outcome(self, terms: Terms) -> DayOutcome:
        """For a dispatch that has passed."""
        case, schedule, dt = self.case, self.schedule, self.case.horizon.step
        shortfall, surplus = (
            float(sum(each.amount for each in self.imbalances if each.kind.endswith(end)) * dt)
            for end in ("shortfall", "surplus")
        )
        planned = dict(schedule)
        for unit in case.of(Unit):
            if (output := (terms.plan or {}).get(f"{unit.name}.{unit.quantities[0]}")) is not None:
                planned[unit.name] = {**schedule[unit.name], unit.quantities[0]: np.array(output)}
        forecast = Outcome(None, case, planned)
        ahead, on_the_day = day_ahead_costs(forecast), dispatch_costs(Outcome(None, case, schedule), forecast)
        costs = {category: float(ahead[category] + on_the_day[category]) for category in ahead}
        costs["imbalance"] = costs.get("imbalance", 0.0) + (shortfall + surplus) * (terms.imbalance_cost or 0.0)
        return DayOutcome(
            cost=sum(costs.values()),
            curtailed=float(sum(schedule[plant.name]["curtailed"].sum() for plant in case.of(Renewable)) * dt),
            shed=float(sum(schedule[load.name]["shed"].sum() for load in case.of(Load)) * dt),
            shortfall=shortfall,
            surplus=surplus,
            verified=True,
            costs=costs,
            schedule=schedule,
            imbalances=tuple(self.imbalances),
        )


def dispatch_alone(
    case: Case, terms: Terms, solvers: Solvers, is_true: Callable[[DayDispatch], bool] = DayDispatch.passes
) -> DayDispatch | None:
    """The cheapest checked dispatch of a certain case, by every means that a run has."""

    def dispatch_at(formulation: Formulation, x: Vector) -> DayDispatch:
        return DayDispatch(case, formulation.schedules(x)[0], *(formulation.breaches(x, at) for at in (SEEN, COUNTED)))

    def new_search(terms: Terms) -> Search:
        formulation = Formulation(case, (), terms)

        def passes(settled: Settled) -> bool:
            return is_true(dispatch_at(formulation, settled.x))

        return Search(formulation, Objective.total(formulation.program), solvers, _GAP, passes, strategies=_STRATEGIES)

    attempts = Attempts(new_search, terms)
    attempts.run()
    conclusion = attempts.conclusion()
    search = conclusion.attempt.search
    if search.incumbent is None or conclusion.runs_away:
        return None
    x = search.incumbent.dispatch.settled.x
    return replace(dispatch_at(search.formulation, x), plan=search.formulation.plan(x))


def with_imbalance(outcome: Outcome, breaches: Sequence[Breach]) -> Outcome:
    """States each node's imbalance as a load, so that the check can judge everything else."""
    if not breaches:
        return outcome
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
    return replace(outcome, case=replace(case, components=components), schedule=schedule)
