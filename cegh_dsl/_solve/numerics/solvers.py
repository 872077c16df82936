"""Chooses the solver for a problem, keeps to the time limit, and tries again after a numerical failure."""

from __future__ import annotations

import logging
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from ..._backends import SolverChoice, abilities_of
from ..._cores import usable_cores
from ..._deadline import Deadline, Stopped
from ..._program import Indices
from ...backend import Backend, Cones, Options, Problem, Solution, Termination, Vector, Work
from .presolve import Presolved
from .problems import padded, with_columns
from .rescaling import Rescaled, beyond_range
from .safeguards import carried_over, eased, with_checked_bound
from .scrutiny import scrutinised
from .splitting import Split

_log = logging.getLogger(__name__)

TOLERANCE = 1e-9
CUT_TOLERANCE = 1e-8
ROUGH_TOLERANCE = 1e-7
# Only its duals are used, and a cone problem then repairs them.
_SEMIDEFINITE_TOLERANCE = 1e-5
THREADS = min(8, usable_cores())


@dataclass(frozen=True)
class Solvers:
    backend: Backend
    choice: SolverChoice = field(default_factory=SolverChoice)
    deadline: Deadline = field(default_factory=Deadline)
    hasty: bool = False
    """Try cone problems with quick settings first."""

    @property
    def whole(self) -> bool:
        """Whether masters are handed over with their cones, so that they need no cuts."""
        return self.choice.whole

    def divided(self) -> Solvers:
        """With masters that are linear, which is far quicker than handing them over whole."""
        return replace(self, choice=SolverChoice()) if self.whole else self

    def seconds_left(self, at_most: float = np.inf) -> float | None:
        left = min(self.deadline.seconds_left(), at_most)
        return None if np.isinf(left) else max(left, 1e-3)

    def continuous(
        self, problem: Problem, priced: Indices | None = None, tolerance: float = TOLERANCE, start: Vector | None = None
    ) -> Solution:
        """`start` is a feasible corner of a linear program, near its optimum."""

        def solve(part: Problem, start: Vector | None) -> Solution:
            solver = self.choice.cones if part.cones else self.choice.linear
            options = Options(solver=solver, tolerance=tolerance, start=start)
            easier = eased(part) if part.cones else part
            solution = with_checked_bound(self._solve(easier, options), easier)
            if easier is part:
                return solution
            return carried_over(solution, easier, part) or with_checked_bound(self._solve(part, options), part)

        presolved = Presolved(problem, priced)
        if presolved.contradictory:
            return _CONTRADICTION
        rescaled = Rescaled(presolved.problem)
        split = Split(rescaled.problem)
        starts = split.points(None if start is None else rescaled.scaled_point(start[presolved.columns]))
        with ThreadPoolExecutor(THREADS) as pool:
            solution = split.joined(list(pool.map(solve, split.parts, starts)))
        if solution.termination is Termination.TIME_LIMIT:
            raise Stopped
        return presolved.restore(rescaled.restore(solution))

    def interior_point(self, problem: Problem) -> Solution:
        """Of a linear program. It ends between the corners, and serves only as a guess."""
        solvers = replace(self, choice=replace(self.choice, linear=self.choice.cones), hasty=True)
        return solvers.continuous(problem, np.arange(len(problem.row_lower)), CUT_TOLERANCE)

    @property
    def has_semidefinite_cones(self) -> bool:
        return Work.SEMIDEFINITE in abilities_of(self.backend, "clarabel").work

    def semidefinite_duals(self, problem: Problem, cones: Sequence[Cones], width: int) -> list[Vector] | None:
        """Of `cones`, when they are added to `problem`. Their columns from `width` on are new, and free."""
        own = len(problem.cost)
        problem = with_columns(problem, np.zeros(cones[0].matrix.shape[1] - width), -np.inf, np.inf)
        moved = eye_array(len(problem.cost), format="csr")[np.r_[:width, own : len(problem.cost)]]
        matrices = [csr_array(each.matrix @ moved) for each in cones]
        presolved = Presolved(eased(problem), also_in=matrices)
        if presolved.contradictory:
            return None
        added = (
            Cones(*presolved.restrict(matrix, each.offset), each.size, semidefinite=True)
            for matrix, each in zip(matrices, cones, strict=True)
        )
        whole = replace(presolved.problem, cones=(*presolved.problem.cones, *added))
        solution = self._solve(whole, Options(solver="clarabel", tolerance=_SEMIDEFINITE_TOLERANCE))
        return None if solution.x is None else list(solution.cone_duals[-len(cones) :])

    def mixed_integer(
        self, problem: Problem, gap: float, size: float, start: Vector | None, seconds: float = np.inf
    ) -> Solution:
        """`gap` is absolute, and `size` is roughly that of the optimum."""
        presolved = Presolved(problem)
        if presolved.contradictory:
            return _CONTRADICTION
        rescaled = Rescaled(presolved.problem)
        options = Options(
            solver=self._master_solver(presolved.problem),
            absolute_gap=gap,
            cost_size=max(size + abs(presolved.offset), gap, TOLERANCE),
            tolerance=1e-6 if gap > 5e-5 * size else 1e-8,
            start=None if start is None else rescaled.scaled_point(padded(start, len(problem.cost))[presolved.columns]),
        )
        return presolved.restore(rescaled.restore(self._solve(rescaled.problem, options, seconds)))

    def _master_solver(self, master: Problem) -> str:
        """A master whose integers are all fixed is a linear program, which not every master solver takes."""
        return self.choice.masters if self.whole or master.integer.any() else self.choice.linear

    def _solve(self, problem: Problem, options: Options, seconds: float = np.inf) -> Solution:
        if not len(problem.cost):
            return _constant_solution(problem)
        if reason := beyond_range(problem):
            return Solution(Termination.FAILED, message=reason)
        began = time.thread_time()
        hasty = self.hasty and options.solver == self.choice.cones and problem.work is not Work.SEMIDEFINITE
        solution = self._attempt(problem, replace(options, hasty=hasty), seconds)
        if hasty and solution.termination in (Termination.INACCURATE, Termination.FAILED):
            solution = self._attempt(problem, options, seconds)
        if solution.termination is Termination.FAILED:
            _log.debug("%s failed (%s); trying again", options.solver, solution.message)
            retry = replace(options, cautious=True, tolerance=max(ROUGH_TOLERANCE, options.tolerance), start=None)
            solution = self._attempt(problem, retry, seconds)
        _log.debug(
            "%s: %d rows, %d columns (%d integer): %s in %.3f CPU seconds",
            options.solver,
            *problem.matrix.shape,
            problem.integer.sum(),
            solution.termination,
            time.thread_time() - began,
        )
        return solution

    def _attempt(self, problem: Problem, options: Options, seconds: float) -> Solution:
        solution = self.backend.solve(problem, replace(options, time_limit=self.seconds_left(seconds)))
        if options.solver in ("highs", "clarabel") or abilities_of(self.backend, options.solver).trusted:
            return solution
        if solution.termination not in (Termination.INFEASIBLE, Termination.UNBOUNDED):
            return scrutinised(solution, problem)
        # Either verdict can end a run or cut off a commitment, and neither comes with anything to check.
        _log.debug("%s says %s; asking for a second opinion", options.solver, solution.termination)
        return self._attempt(problem, replace(options, solver="clarabel" if problem.cones else "highs"), seconds)


_CONTRADICTION = Solution(Termination.INFEASIBLE, message="limits contradict each other")


def _constant_solution(problem: Problem) -> Solution:
    for cones in problem.cones:
        entries = cones.offset.reshape(-1, cones.size)
        if (np.linalg.norm(entries[:, 1:], axis=1) > entries[:, 0] + ROUGH_TOLERANCE).any():
            return _CONTRADICTION
    return Solution(Termination.OPTIMAL, np.zeros(0), 0.0, np.zeros(0))
