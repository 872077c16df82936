"""Chooses the solver for a problem, keeps to the time limit, and tries again after a numerical failure."""

from __future__ import annotations

import logging
import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from threading import Event

import numpy as np

from .._program import Indices
from ..backend import Backend, Options, Problem, Solution, Termination, Vector
from .presolve import Presolved
from .problems import padded
from .safeguards import carried_over, eased, with_checked_bound
from .splitting import Split

_log = logging.getLogger(__name__)

TOLERANCE = 1e-9
CUT_TOLERANCE = 1e-8
ROUGH_TOLERANCE = 1e-7
THREADS = min(8, os.cpu_count() or 1)


class Stopped(Exception):
    """The time is up, or the user interrupted."""


@dataclass(frozen=True)
class Solvers:
    backend: Backend
    whole: str | None = None
    """A solver that takes mixed-integer cone problems as they are."""
    deadline: float = np.inf
    """On the clock of `time.monotonic`."""
    master_deadline: float = np.inf
    """Earlier, which leaves time to dispatch and check the last commitment."""
    interrupted: Event = field(default_factory=Event)

    def seconds_left(self, at_most: float = np.inf) -> float | None:
        left = self.deadline - time.monotonic()
        if left <= 0 or self.interrupted.is_set():
            raise Stopped
        return None if np.isinf(min(left, at_most)) else max(min(left, at_most), 1e-3)

    def continuous(self, problem: Problem, priced: Indices | None = None, tolerance: float = TOLERANCE) -> Solution:
        def solve(part: Problem) -> Solution:
            options = Options(solver="clarabel" if part.cones else "highs", tolerance=tolerance)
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
        if time.monotonic() >= self.master_deadline:
            raise Stopped
        presolved = Presolved(problem)
        if presolved.contradictory:
            return _CONTRADICTION
        options = Options(
            solver=self.whole or "highs",
            absolute_gap=gap,
            tolerance=1e-6 if gap > 5e-5 * size else 1e-8,
            start=None if start is None else padded(start, len(problem.cost))[presolved.columns],
        )
        seconds = min(seconds, self.master_deadline - time.monotonic())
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
