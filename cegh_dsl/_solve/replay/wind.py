"""Which days a plan serves, where only wind and sun bear on that. A few solves then settle thousands of days.

A day is served if some dispatch uses no more of each plant, in each step, than the day has; the rest is curtailed.

- A *witness* is a checked dispatch that uses little. It serves every day that has at least as much.
- A *cut* comes from the duals of a day that fails. It proves the failure of every day on its far side.

Neither says what a day costs. The problem is stated once, at full capacity, and a day only sets limits in it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from ..._case import Case, Renewable, Reserve, Scenario, Target
from ..._case.algebra import Expression, Reference
from ..._formulation import Formulation, Plan, Terms
from ..._program import LawForm, Mask, Use
from ..._uncertainty import Days, is_price
from ...backend import Problem, Termination, Vector
from ..numerics.ipopt import solve_locally
from ..numerics.problems import Fixing, only, with_columns, with_rows
from ..numerics.solvers import CUT_TOLERANCE, Solvers
from ..relaxation import Relaxation
from .day import DayDispatch
from .lean import lean_cost

# In typical flows: how far a day must lie beyond a cut, and how far it may lie below a witness.
_BEYOND, _BELOW = 1e-5, 1e-7
# A witness gives up wind in a step for as long as these shares of the open days have less.
_SHARES = np.array([0.01, 0.03, 0.1, 0.3, 0.6])
# Of the ordinary costs, which only choose among the dispatches that serve as many days.
_TIE_BREAK = 1e-5
_CUTS_FOR_A_GUESS = 2
# So many witnesses may each settle less than this share of the open days, before the rest are left to be solved.
_PATIENCE, _WORTHWHILE = 4, 0.1


def references(case: Case) -> set[Target]:
    """The quantities and uncertain attributes that the user's constraints refer to."""

    def within(expression: Expression) -> Iterator[Target]:
        if isinstance(expression, Reference):
            yield from ((name, expression.member) for name in expression.names)
        for child in expression.children:
            yield from within(child)

    return {at for each in case.constraints for relation in each.relations for at in within(relation.excess)}


def bearing_on_feasibility(case: Case, targets: Collection[Target]) -> list[Target]:
    """A price cannot make a day fail, unless a constraint refers to one."""
    referred = references(case)
    referred |= {(name, "price") for name, member in referred if member == "export_price"}
    return [each for each in sorted(targets) if not is_price(case, each) or each in referred]


def _held_up(case: Case, plan: Plan, plant: Renewable) -> Vector:
    """In MW: the wind that a plant must leave unused for its reserves."""
    reserves = [each for each in case.of(Reserve) if each.direction == "up" and plant.name in each.providers]
    return sum((np.array(plan[f"{each.name}.{plant.name}"]) for each in reserves), np.zeros(case.horizon.steps))


class WindScreen:
    """Days are rows of the power available beside reserves, by plant and step, in the program's units."""

    @staticmethod
    def applies(case: Case, targets: Collection[Target]) -> bool:
        """More wind must never hurt, as it does under a limit on curtailment."""
        referred, bearing = references(case), bearing_on_feasibility(case, targets)
        return bool(bearing) and all(
            isinstance(plant := case.components[name], Renewable)
            and attribute == "forecast"
            and plant.curtailed_max is None
            and not plant.curtailed_min.any()
            and not referred & {(name, "forecast"), (name, "curtailed")}
            for name, attribute in bearing
        )

    def __init__(self, case: Case, targets: Collection[Target], plan: Plan, solvers: Solvers) -> None:
        varying = {name for name, _ in bearing_on_feasibility(case, targets)}
        self._case, self._plants = case, [plant for plant in case.of(Renewable) if plant.name in varying]
        full = {(plant.name, "forecast"): np.full(case.horizon.steps, plant.capacity) for plant in self._plants}
        self._formulation = Formulation(case.under(Scenario("full", 1.0, full)), (), Terms(plan=plan))
        self._relaxation, program = (
            Relaxation(self._formulation, replace(solvers, hasty=True)),
            self._formulation.program,
        )
        families = {family.name: family.start for family in program.column_names}
        starts = [families[f"{plant.name}.curtailed"] for plant in self._plants]
        self._curtailed = np.add.outer(starts, np.arange(case.horizon.steps)).ravel()
        self._scale = program.column_scale[self._curtailed]
        self._full = np.hstack([plant.available * plant.capacity for plant in self._plants]) / self._scale
        self._held = {plant.name: _held_up(case, plan, plant) for plant in self._plants}
        self._witnesses: list[Vector] = []
        self._cuts: list[tuple[Vector, float]] = []
        self._patience = _PATIENCE

    def rows(self, days: Days) -> Vector:
        usable = [plant.available * days[plant.name, "forecast"] - self._held[plant.name] for plant in self._plants]
        return np.hstack(usable) / self._scale

    def settle(self, days: Vector, *, roughly: bool = False) -> bool:
        """Add witnesses and cuts until every day is on one side, or `roughly` until the open ones seem to fail.

        False if that is hardly quicker than a solve for each day, as where plants can stand in for one another.
        """
        if not self._witnesses and self._patience > 0 and not self._add_witness(days):
            self._patience = 0
        cuts_in_a_row = 0
        while self._witnesses and len(open_ := self._open(days)):
            if roughly and cuts_in_a_row == _CUTS_FOR_A_GUESS:
                break
            if self._patience <= 0:
                return False
            middle = open_[np.argsort(self._missing(open_).sum(axis=1), kind="stable")[len(open_) // 2]]
            cuts_in_a_row = cuts_in_a_row + 1 if self._add_cut(middle) else 0
            if not cuts_in_a_row:
                self._add_witness(open_, middle)
            if (settled := len(open_) - len(self._open(days))) == 0:
                self._patience = 0
            elif not cuts_in_a_row and settled < _WORTHWHILE * len(open_):
                self._patience -= 1
        return bool(self._witnesses)

    def proves_short(self, days: Vector) -> Mask:
        beyond = [level - days @ weights > _BEYOND for weights, level in self._cuts]
        return np.any([np.zeros(len(days), dtype=bool), *beyond], axis=0)

    def missing_by_step(self, days: Vector) -> Vector:
        """In MW, what each day lacks for the witness that it is nearest to. Infinite if there is no witness."""
        return (self._missing(days) * self._scale).reshape(len(days), len(self._plants), -1).sum(axis=1)

    def _open(self, days: Vector) -> Vector:
        return days[self._missing(days).any(axis=1) & ~self.proves_short(days)]

    def _missing(self, days: Vector) -> Vector:
        missing = np.full(days.shape, np.inf)
        for witness in self._witnesses:
            beyond = np.where(witness - days > _BELOW, witness - days, 0.0)
            nearer = beyond.sum(axis=1) < missing.sum(axis=1)
            missing[nearer] = beyond[nearer]
        return missing

    def _add_cut(self, day: Vector) -> bool:
        """From the least extra wind that `day` needs. Says whether that proves it to fail."""
        problem = self._relaxation.convex_problem(Fixing())
        count, first = len(day), len(problem.row_lower)
        problem = with_columns(problem, np.ones(count), 0.0, np.inf)
        problem = with_rows(problem, self._on_curtailed(np.ones((1, count))), self._full - day)
        rows = first + np.arange(count)
        solution = self._relaxation.solvers.continuous(problem, rows, CUT_TOLERANCE)
        if solution.x is None or solution.row_duals is None or solution.termination is not Termination.OPTIMAL:
            return False
        if solution.bound <= _BEYOND or self._formulation.assumed_limits.reached(solution.x):
            return False
        weights = np.clip(solution.row_duals[rows], 0.0, 1.0)
        self._cuts.append((weights, float(solution.bound + weights @ day)))
        return True

    def _add_witness(self, days: Vector, must_serve: Vector | None = None) -> bool:
        """Look for the dispatch that misses `days` by least, and say whether one passed the check."""
        while True:
            problem = self._witness_problem(days, must_serve)
            x = self._relaxation.solvers.continuous(problem).x
            if x is not None and self._formulation.linepack_states:
                x = self._made_exact(problem, x)
            if x is None:
                return False
            settled = self._formulation.settle(x[: self._formulation.program.width])
            if not self._relaxation.add_lazy_laws(settled.inexact):
                break
        used = self._full - settled.x[self._curtailed]
        schedule = self._formulation.schedules(settled.x)[0]
        # The calmest day that it claims to serve is the test.
        calmest = {}
        for plant in self._plants:
            needed = np.maximum(schedule[plant.name]["p"], 0.0) + self._held[plant.name]
            calmest[plant.name, "forecast"] = needed / np.where(plant.available > 0, plant.available, np.inf)
            schedule[plant.name]["curtailed"] = self._held[plant.name]
        if not DayDispatch(self._case.under(Scenario("calmest", 1.0, calmest)), schedule).passes():
            return False
        self._witnesses.append(used)
        return True

    def _made_exact(self, problem: Problem, x: Vector) -> Vector | None:
        """With linepack the relaxation's answer is next to never a true one."""
        program, rows = self._formulation.program, np.ones(len(problem.row_lower), dtype=bool)
        rows[: len(program.row_use)] = program.row_use == Use.ALWAYS
        cones = tuple(
            each for each, family in zip(problem.cones, program.cones, strict=True) if family.use is Use.ALWAYS
        )
        laws = [law for law in program.laws if law.form is not LawForm.ANGLE]
        return solve_locally(replace(only(problem, rows), cones=cones), laws, x, self._relaxation.solvers).x

    def _witness_problem(self, days: Vector, must_serve: Vector | None) -> Problem:
        """A column for each plant and step lies above the tangents of the mean power that `days` lack there."""
        problem = self._relaxation.convex_problem(Fixing())
        lower = problem.lower.copy()
        if must_serve is not None:
            lower[self._curtailed] = np.maximum(lower[self._curtailed], self._full - must_serve)
        problem = replace(problem, lower=lower, cost=_TIE_BREAK * lean_cost(self._formulation))
        days = np.vstack([days, np.zeros(days.shape[1])])  # A calm day makes it give up whatever else it can.
        counts = np.unique(np.r_[np.ceil(_SHARES * len(days)).astype(int), 1, len(days)])
        lacking = np.cumsum(self._full - np.sort(days, axis=0), axis=0)[counts - 1] / len(days)
        slopes = np.outer(counts / len(days), np.ones(days.shape[1]))
        problem = with_columns(problem, np.ones(days.shape[1]), 0.0, np.inf)
        return with_rows(problem, self._on_curtailed(slopes), lacking.ravel())

    def _on_curtailed(self, slopes: Vector) -> csr_array:
        """For each row of `slopes`, the rows `slope * curtailed + extra`; the extra columns follow the program's."""
        picking = eye_array(self._formulation.program.width, format="csr")[self._curtailed]
        extra = eye_array(len(self._curtailed))
        return csr_array(block_array([[diags_array(row) @ picking, extra] for row in slopes]))
