"""Chooses the solver for a problem, keeps to the time limit, and tries again after a numerical failure."""

from __future__ import annotations

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from ..._backends import SolverChoice
from ..._cores import usable_cores
from ..._deadline import Deadline, Stopped
from ..._program import Indices
from ...backend import Backend, Options, Problem, Solution, Termination, Vector
from .presolve import Presolved
from .problems import padded
from .safeguards import carried_over, eased, with_checked_bound
from .splitting import Split

_log = logging.getLogger(__name__)

TOLERANCE = 1e-9
CUT_TOLERANCE = 1e-8
ROUGH_TOLERANCE = 1e-7
THREADS = min(8, usable_cores())


@dataclass(frozen=True)
class Solvers:
    backend: Backend
    choice: SolverChoice = field(default_factory=SolverChoice)
    deadline: Deadline = field(default_factory=Deadline)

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

    def continuous(self, problem: Problem, priced: Indices | None = None, tolerance: float = TOLERANCE) -> Solution:
        def solve(part: Problem) -> Solution:
            options = Options(solver=self.choice.cones if part.cones else self.choice.linear, tolerance=tolerance)
            easier = eased(part) if part.cones else part
            solution = with_checked_bound(self._solve(easier, options), easier)
            if easier is part:
                return solution
            return carried_over(solution, easier, part) or with_checked_bound(self._solve(part, options), part)

        presolved = Presolved(problem, priced)
        if presolved.contradictory:
            return _CONTRADICTION
        split = Split(presolved.problem)
        with ThreadPoolExecutor(THREADS) as pool:
            solution = split.joined(list(pool.map(solve, split.parts)))
        if solution.termination is Termination.TIME_LIMIT:
            raise Stopped
        return presolved.restore(solution)

    def mixed_integer(
        self, problem: Problem, gap: float, size: float, start: Vector | None, seconds: float = np.inf
    ) -> Solution:
        """`gap` is absolute, and `size` is roughly that of the optimum."""
        presolved = Presolved(problem)
        if presolved.contradictory:
            return _CONTRADICTION
        options = Options(
            solver=self.choice.masters,
            absolute_gap=gap,
            tolerance=1e-6 if gap > 5e-5 * size else 1e-8,
            start=None if start is None else padded(start, len(problem.cost))[presolved.columns],
        )
        return presolved.restore(self._solve(presolved.problem, options, seconds))

    def _solve(self, problem: Problem, options: Options, seconds: float = np.inf) -> Solution:
        if not len(problem.cost):
            return _constant_solution(problem)
        began = time.thread_time()
        solution = self.backend.solve(problem, replace(options, time_limit=self.seconds_left(seconds)))
        if solution.termination is Termination.FAILED:
            _log.debug("%s failed (%s); trying again", options.solver, solution.message)
            retry = replace(options, cautious=True, tolerance=ROUGH_TOLERANCE, start=None)
            solution = self.backend.solve(problem, replace(retry, time_limit=self.seconds_left(seconds)))
        _log.debug(
            "%s: %d rows, %d columns (%d integer): %s in %.3f CPU seconds",
            options.solver,
            *problem.matrix.shape,
            problem.integer.sum(),
            solution.termination,
            time.thread_time() - began,
        )
        return solution


_CONTRADICTION = Solution(Termination.INFEASIBLE, message="limits contradict each other")


def _constant_solution(problem: Problem) -> Solution:
    for cones in problem.cones:
        entries = cones.offset.reshape(-1, cones.size)
        if (np.linalg.norm(entries[:, 1:], axis=1) > entries[:, 0] + ROUGH_TOLERANCE).any():
            return _CONTRADICTION
    return Solution(Termination.OPTIMAL, np.zeros(0), 0.0, np.zeros(0))
