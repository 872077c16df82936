"""Many days under one plan, stated as the outcomes of one program and solved apart.

Stating a problem takes about as long as solving it, but hardly longer for many outcomes than for one. Once the plan
is fixed the outcomes share nothing, so each day's convex problem is a slice of the whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np
from scipy.sparse import csr_array

from ..._case import Case, Scenario
from ..._deadline import stop_if_due
from ..._formulation import PLAN_LEEWAY, Formulation, Terms
from ..._program import Indices, Mask, Program
from ...backend import Cones, Problem, Solution, Termination, Vector
from ..numerics.cost_scale import factor_for_the_answer
from ..numerics.problems import Fixing, by_cone
from ..numerics.solvers import Solvers
from ..numerics.tangents import with_weymouth_tangents
from ..relaxation import Relaxation
from ..warm_start.rounding import rounded
from .day import COUNTED, SEEN, DayDispatch
from .lean import imbalance_columns

# Components times steps times days in a batch, which bounds its memory.
_BATCH_SIZE = 100_000
_MOST_DAYS = 200
_NEWTON_STEPS = 8


def in_batches(case: Case, days: Sequence[Scenario]) -> Iterator[Sequence[Scenario]]:
    size = int(np.clip(_BATCH_SIZE // (len(case.components) * case.horizon.steps), 1, _MOST_DAYS))
    return (days[first : first + size] for first in range(0, len(days), size))


class Unsolved(Enum):
    INFEASIBLE = auto()
    """Not even the relaxation has a dispatch."""
    UNDECIDED = auto()
    """The day needs a search of its own."""


class DayBatch:
    def __init__(self, case: Case, days: Sequence[Scenario], terms: Terms, solvers: Solvers) -> None:
        self._case, self._days = case, days
        self.formulation = Formulation(case, days, terms)
        self._relaxation = Relaxation(self.formulation, replace(solvers, hasty=True))
        self.program = program = self.formulation.program
        self._row_outcomes = _outcomes(program, program.matrix)
        self._cone_outcomes = [_outcomes(program, by_cone(family.cones)) for family in program.cones]
        self._planned = (program.outcome < 0) & (program.upper - program.lower <= 3 * PLAN_LEEWAY)
        self._unlikely = np.zeros(program.width, dtype=bool)
        self._point: Vector | None = None
        """Of the last `dispatch`."""

    def expect_imbalance_in(self, steps: Mask) -> None:
        """By day and step. The rest is brought in only if it pays, which halves the time and changes no answer."""
        program = self.program
        self._unlikely = imbalance_columns(program) & ~steps[np.maximum(program.outcome - 1, 0), program.step]

    def dispatch(self, cost: Vector, *, cheapest: bool, together: bool = False) -> list[DayDispatch | Unsolved]:
        """The convex optimum of each day, still to be checked.

        Unless it must be the `cheapest`, the check alone judges its binaries. Small days are quicker solved `together`.
        """
        formulation, program = self.formulation, self.program
        found: dict[int, DayDispatch | Unsolved] = dict.fromkeys(range(1, len(self._days) + 1), Unsolved.UNDECIDED)
        if not self._is_separable():
            return list(found.values())

        x, solved, waiting = formulation.flat_start(), np.zeros(len(found) + 1, dtype=bool), list(found)
        x[self._planned] = (program.lower[self._planned] + program.upper[self._planned]) / 2
        while waiting:
            whole = self._relaxation.convex_problem(Fixing())
            for outcome, termination in self._solve(whole, waiting, together, cost, x).items():
                solved[outcome] = termination is Termination.OPTIMAL
                found[outcome] = Unsolved.INFEASIBLE if termination is Termination.INFEASIBLE else Unsolved.UNDECIDED
            settled = formulation.settle(x)
            broken = settled.inexact & solved[formulation.block_outcomes] & self._relaxation.left_out[:-1]
            self._relaxation.add_lazy_laws(broken)
            waiting = np.unique(formulation.block_outcomes[broken]).tolist()

        self._point = x
        of_solved = x * np.append(solved, True)[program.outcome]
        if formulation.assumed_limits.reached(of_solved) or (cheapest and factor_for_the_answer(program, of_solved)):
            return [Unsolved.UNDECIDED] * len(found)
        if cheapest and (integers := self._relaxation.integers).any():
            _, broken_rows = rounded(program, integers, x)
            solved[np.maximum(self._row_outcomes[broken_rows], 0)] = False
        return list((found | self._dispatches(settled.x, np.flatnonzero(solved).tolist())).values())

    def by_newton_steps(self, cost: Vector, days: Sequence[int], *, together: bool) -> dict[int, DayDispatch]:
        """From the last `dispatch`, towards the exact gas laws. By index of the day, and still to be checked.

        Tangents are no relaxation, so a day that is missing here, or has an imbalance, may yet have a dispatch.
        """
        if self._point is None or not days:
            return {}
        formulation, x, waiting = self.formulation, self._point.copy(), [day + 1 for day in days]
        convex, exact = self._relaxation.convex_problem(Fixing()), list[int]()
        for _ in range(_NEWTON_STEPS):
            endings = self._solve(with_weymouth_tangents(convex, self.program, x, np.inf), waiting, together, cost, x)
            settled = formulation.settle(x)
            solved = {outcome for outcome in waiting if endings[outcome] is Termination.OPTIMAL}
            inexact = set(formulation.block_outcomes[settled.inexact].tolist())
            exact, waiting = [*exact, *(solved - inexact)], sorted(solved & inexact)
            if not waiting:
                break
        return {outcome - 1: each for outcome, each in self._dispatches(settled.x, exact).items()}

    def _dispatches(self, x: Vector, outcomes: Sequence[int]) -> dict[int, DayDispatch]:
        schedules, found = self.formulation.schedules(x), {}
        breaches = [self.formulation.breaches(x, threshold) for threshold in (SEEN, COUNTED)]
        for outcome in outcomes:
            own = ([each for each in listed if each.outcome == outcome] for listed in breaches)
            found[outcome] = DayDispatch(self._case.under(self._days[outcome - 1]), schedules[outcome], *own)
        return found

    def _is_separable(self) -> bool:
        """A shared column that the plan leaves open, such as a term of the user's, may tie the days together."""
        program = self.program
        matrices = [program.matrix, *(by_cone(family.cones) for family in program.cones)]
        used = np.zeros(program.width, dtype=bool)
        for matrix, outcomes in zip(matrices, [self._row_outcomes, *self._cone_outcomes], strict=True):
            used[matrix.indices[np.repeat(outcomes > 0, np.diff(matrix.indptr))]] = True
        return not (used & (program.outcome <= 0) & ~self._planned).any()

    def _solve(
        self, whole: Problem, outcomes: list[int], together: bool, cost: Vector, x: Vector
    ) -> dict[int, Termination]:
        """Puts the solutions into `x`."""
        groups, endings = [outcomes] if together else [[each] for each in outcomes], dict[int, Termination]()
        of_rows = np.r_[self._row_outcomes, _outcomes(self.program, whole.matrix[len(self._row_outcomes) :])]
        while groups:
            stop_if_due()
            group = groups.pop()
            own = np.isin(self.program.outcome, group)
            columns = own | self._planned
            problem = self._slice(whole, cost, columns, np.isin(of_rows, group), group)
            solution = self._with_lazy_columns(problem, self._unlikely[columns])
            if solution.termination is not Termination.OPTIMAL and len(group) > 1:
                groups += [[outcome] for outcome in group]
                continue
            if solution.x is not None:
                x[own] = solution.x[own[columns]]
            endings |= dict.fromkeys(group, solution.termination)
        return endings

    def _with_lazy_columns(self, problem: Problem, lazy: Mask) -> Solution:
        """The `lazy` columns are held at 0, unless the duals show that one of them would lower the cost."""
        solvers = self._relaxation.solvers
        if lazy.any():
            priced = np.flatnonzero(abs(problem.matrix) @ lazy)
            solution = solvers.continuous(replace(problem, upper=np.where(lazy, 0.0, problem.upper)), priced)
            if solution.termination is Termination.OPTIMAL and solution.row_duals is not None:
                gain = solution.row_duals @ problem.matrix - problem.cost
                if (gain[lazy & (problem.upper > 0)] <= 0).all():
                    return solution
        return solvers.continuous(problem)

    def _slice(self, whole: Problem, cost: Vector, columns: Mask, rows: Mask, group: list[int]) -> Problem:
        """Rows in the plan's columns alone belong to no day and are left out, which only relaxes it."""
        chosen = np.flatnonzero(columns)
        cones = []
        for family, outcomes in zip(whole.cones, self._cone_outcomes, strict=True):
            entries = np.repeat(np.isin(outcomes, group), family.size)
            cones.append(Cones(family.matrix[entries][:, chosen], family.offset[entries], family.size))
        return Problem(
            cost=np.where(self._planned, 0.0, cost)[chosen],
            lower=whole.lower[chosen],
            upper=whole.upper[chosen],
            integer=whole.integer[chosen],
            matrix=whole.matrix[rows][:, chosen],
            row_lower=whole.row_lower[rows],
            row_upper=whole.row_upper[rows],
            cones=tuple(cones),
        )


def _outcomes(program: Program, matrix: csr_array) -> Indices:
    """Of each row: the outcome of its columns, or -1 if they are all shared."""
    outcomes = np.full(matrix.shape[0], -1)
    np.maximum.at(
        outcomes, np.repeat(np.arange(len(outcomes)), np.diff(matrix.indptr)), program.outcome[matrix.indices]
    )
    return outcomes
