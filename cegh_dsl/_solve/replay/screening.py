"""Whether a plan can serve each of many days with no imbalance, and else where it falls short. Costs are not wanted.

A day counts as served only on the strength of a dispatch that has passed the check.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._activity import doing
from ..._case import Case, Reserve, Scenario, Target
from ..._formulation import Group, Plan, Terms
from ..._program import Indices, Mask
from ..._uncertainty import Days, one_day
from ...backend import Vector
from ..numerics.solvers import Solvers
from .batch import DayBatch, Unsolved, in_batches
from .day import DayDispatch, dispatch_alone
from .lean import lean_cost
from .wind import WindScreen, bearing_on_feasibility, references

# Stands for the shortfall of a day whose failure no imbalance measures, such as that of a store's level.
_UNMEASURED = 1e-9
# Days of up to this many columns are quicker solved as one problem.
_SMALL = 1000


@dataclass(frozen=True)
class Shortfalls:
    by_step: Vector
    """In MW, a row a day. All 0 for a day that is served."""
    rough: bool = False
    """Some of the days that fall short may yet have a dispatch."""

    @property
    def short(self) -> Mask:
        return self.totals > 0

    @property
    def totals(self) -> Vector:
        return self.by_step.sum(axis=1)


def _serves(dispatch: DayDispatch | Unsolved | None) -> bool:
    return isinstance(dispatch, DayDispatch) and not dispatch.imbalances and replace(dispatch, breaches=()).passes()


class Screen:
    def __init__(self, case: Case, targets: Collection[Target], plan: Plan, solvers: Solvers) -> None:
        case = case.started_from(plan)
        self._case, self._solvers, self._bearing = case, solvers, bearing_on_feasibility(case, targets)
        self._strict = Terms(plan=plan)
        self._unbalanced = replace(self._strict, soft=frozenset([Group.BALANCE]))
        # A constraint on uncertain data, such as a reserve rule, can fail whatever the imbalance.
        soft = [Group.BALANCE, *[Group.CONSTRAINT] * bool(references(case) & set(targets))]
        # So can a plant's room for its reserves. A day that is infeasible is slow to solve, and tells no shortfall.
        providers = {name for reserve in case.of(Reserve) for name in reserve.providers}
        soft += [Group.DEVICE] * any(name in providers for name, _ in self._bearing)
        # Any price will do: it only says that the ordinary costs are to be stated too.
        self._elastic = replace(self._strict, soft=frozenset(soft), imbalance_cost=1.0)

    @cached_property
    def _wind(self) -> WindScreen | None:
        case, plan = self._case, self._strict.plan or {}
        return WindScreen(case, self._bearing, plan, self._solvers) if WindScreen.applies(case, self._bearing) else None

    @doing("trying the plan on unseen days")
    def shortfalls(self, days: Days, rows: Indices, *, roughly: bool = False) -> Shortfalls:
        """Of those `rows` of `days`. `roughly`, a day that is likely to fail is taken to, without a proof."""
        by_step, open_ = np.zeros((len(rows), self._case.horizon.steps)), np.arange(len(rows))
        if not self._bearing or not len(rows):
            return Shortfalls(by_step)
        if self._wind is not None:
            winds = self._wind.rows(days)[rows]
            settled = self._wind.settle(winds, roughly=roughly)
            missing = self._wind.missing_by_step(winds)
            if settled:
                return Shortfalls(missing, roughly)
            open_ = np.flatnonzero(missing.any(axis=1))
        each = [one_day(f"day{row}", 1.0, days, row) for row in rows[open_]]
        by_step[open_] = np.reshape(
            [found for batch in in_batches(self._case, each) for found in self._solved(batch)], by_step[open_].shape
        )
        return Shortfalls(by_step)

    def settles_most(self, days: Days, rows: Indices) -> bool:
        """Whether days like these can be counted without a solve for each."""
        return not self._bearing or (
            self._wind is not None and self._wind.settle(self._wind.rows(days)[rows], roughly=True)
        )

    def proven_short(self, days: Sequence[Scenario]) -> list[bool]:
        """By one convex solve a day, so a failure that only the exact equations show is missed."""
        batch = DayBatch(self._case, days, self._strict, self._solvers)
        return [each is Unsolved.INFEASIBLE for each in batch.dispatch(lean_cost(batch.formulation), cheapest=False)]

    def _solved(self, days: Sequence[Scenario]) -> list[Vector]:
        batch = DayBatch(self._case, days, self._elastic, self._solvers)
        cost, small = lean_cost(batch.formulation), batch.program.width <= _SMALL * (1 + len(days))
        found, doubtful = [np.zeros(self._case.horizon.steps) for _ in days], []
        for i, dispatch in enumerate(batch.dispatch(cost, cheapest=False, together=small)):
            if dispatch is Unsolved.INFEASIBLE:
                found[i] += _UNMEASURED
            elif isinstance(dispatch, DayDispatch) and dispatch.imbalances:
                found[i] = self._by_step(dispatch)
            elif not _serves(dispatch):
                doubtful.append(i)
        # With linepack the cones are seldom tight, and a search for every day would take minutes.
        stepped = batch.by_newton_steps(cost, doubtful, together=small) if self._case.gas.linepack else {}
        for i in doubtful:
            if not _serves(stepped.get(i)):
                found[i] = self._searched(days[i])
        return found

    def _searched(self, day: Scenario) -> Vector:
        certain = self._case.under(day)
        if dispatch_alone(certain, self._strict, self._solvers) is not None:
            return np.zeros(self._case.horizon.steps)
        least = dispatch_alone(certain, self._unbalanced, self._solvers)
        measured = least is not None and bool(least.imbalances)
        return self._by_step(least) if least and measured else np.full(self._case.horizon.steps, _UNMEASURED)

    def _by_step(self, dispatch: DayDispatch) -> Vector:
        steps, amounts = zip(*((each.step or 0, each.amount) for each in dispatch.imbalances), strict=True)
        return np.bincount(steps, amounts, self._case.horizon.steps).astype(float)
