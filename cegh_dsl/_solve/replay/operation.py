"""The cheapest checked dispatch of each day under a plan. Imbalance is allowed only on a day that has none without."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._backends import choose_solvers, kept_backend
from ..._case import Case, Scenario, Target
from ..._formulation import Formulation, Group, Plan, Terms
from ..._program import Mask
from ..._uncertainty import days_of
from ..numerics.solvers import Solvers
from .batch import DayBatch, Unsolved, in_batches
from .day import DayDispatch, DayOutcome, dispatch_alone
from .wind import WindScreen


def replay(case: Case, plan: Plan, day: Scenario, *, imbalance_cost: float, backend: str) -> DayOutcome:
    """One day, with its whole checked schedule and its costs by category."""
    return Operator.on(backend, case, plan, imbalance_cost).operate_alone(day)


class Operator:
    """What it learns from one day only saves time on the next; no figure depends on it."""

    def __init__(self, case: Case, plan: Plan, imbalance_cost: float, solvers: Solvers) -> None:
        self._case, self._plan, self._solvers = case.started_from(plan), plan, solvers
        self._strict = Terms(plan=plan)
        self._elastic = Terms(plan=plan, soft=frozenset([Group.BALANCE]), imbalance_cost=imbalance_cost)
        self._screens: dict[frozenset[Target], WindScreen | None] = {}

    @staticmethod
    def on(backend: str, case: Case, plan: Plan, imbalance_cost: float, solver: str | None = None) -> Operator:
        loaded = kept_backend(backend)
        return Operator(case, plan, imbalance_cost, Solvers(loaded, choose_solvers(loaded, solver)))

    def operate(self, days: Sequence[Scenario]) -> list[DayOutcome]:
        return [outcome for batch in in_batches(self._case, days) for outcome in self._operate(batch)]

    def operate_alone(self, day: Scenario, *, known_short: bool = False) -> DayOutcome:
        certain = self._case.under(day)
        for terms in [self._elastic] if known_short else [self._strict, self._elastic]:
            if (dispatch := dispatch_alone(certain, terms, self._solvers)) is not None:
                return dispatch.outcome(terms)
        return DayOutcome(None)

    def _operate(self, days: Sequence[Scenario]) -> list[DayOutcome]:
        short, found = self._proven_short(days), dict[Scenario, DayOutcome]()
        if self._cones_are_tight:
            for day, dispatch in self._dispatch([day for day in days if day not in short], self._strict).items():
                if dispatch is Unsolved.INFEASIBLE:
                    short[day] = np.ones(self._case.horizon.steps, dtype=bool)
                elif isinstance(dispatch, DayDispatch) and dispatch.passes():
                    found[day] = dispatch.outcome(self._strict)
            for day, dispatch in self._dispatch(list(short), self._elastic, list(short.values())).items():
                if isinstance(dispatch, DayDispatch) and dispatch.passes():
                    found[day] = dispatch.outcome(self._elastic)
        return [found.get(day) or self.operate_alone(day, known_short=day in short) for day in days]

    def _dispatch(
        self, days: Sequence[Scenario], terms: Terms, weak_steps: Sequence[Mask] = ()
    ) -> dict[Scenario, DayDispatch | Unsolved]:
        if not days:
            return {}
        batch = DayBatch(self._case, days, replace(terms, cost_scale=self._cost_scale), self._solvers)
        if weak_steps:
            batch.expect_imbalance_in(np.array(weak_steps))
        return dict(zip(days, batch.dispatch(batch.program.costs.sum(axis=0), cheapest=True), strict=True))

    @cached_property
    def _cost_scale(self) -> float:
        """The forecast's, so that a day's figures do not depend on the other days of its batch."""
        return Formulation(self._case, (), self._strict).program.cost_scale

    @cached_property
    def _cones_are_tight(self) -> bool:
        """If the forecast's convex optimum is no true schedule, few days' will be, and trying would waste time."""
        (dispatch,) = self._dispatch([Scenario("forecast", 1.0, {})], self._strict).values()
        return isinstance(dispatch, DayDispatch) and dispatch.passes()

    def _proven_short(self, days: Sequence[Scenario]) -> dict[Scenario, Mask]:
        """Each with the steps in which it seems to lack wind."""
        values = days_of(self._case, days)
        if (targets := frozenset(values)) not in self._screens:
            applies = WindScreen.applies(self._case, targets)
            self._screens[targets] = WindScreen(self._case, targets, self._plan, self._solvers) if applies else None
        if (screen := self._screens[targets]) is None:
            return {}
        rows = screen.rows(values)
        screen.settle(rows)
        weak_steps = screen.missing_by_step(rows) > 0
        return {days[row]: weak_steps[row] for row in np.flatnonzero(screen.proves_short(rows)).tolist()}
