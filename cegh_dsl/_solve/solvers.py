"""Chooses the solver for a problem, keeps to the time limit, and tries again after a numerical failure."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass, field, replace
from threading import Event

import numpy as np

from .._program import Indices
from ..backend import Backend, Options, Problem, Solution, Termination, Vector
from .presolve import Presolved
from .problems import padded

_log = logging.getLogger(__name__)

_TOLERANCE = 1e-9
_MIXED_INTEGER_TOLERANCE = 1e-8
_RETRY_TOLERANCE = 1e-7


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

    def continuous(self, problem: Problem, priced: Indices | None = None, *, cautious: bool = False) -> Solution:
        presolved = Presolved(problem, priced)
        solver = "clarabel" if presolved.problem.cones else "highs"
        tolerance = _RETRY_TOLERANCE if cautious else _TOLERANCE
        return self._solve(presolved, Options(solver=solver, tolerance=tolerance, cautious=cautious))

    def mixed_integer(self, problem: Problem, absolute_gap: float, start: Vector | None, seconds: float) -> Solution:
        if time.monotonic() >= self.master_deadline:
            raise Stopped
        presolved = Presolved(problem)
        options = Options(
            solver=self.whole or "highs",
            absolute_gap=absolute_gap,
            tolerance=_MIXED_INTEGER_TOLERANCE,
            start=None if start is None else padded(start, len(problem.cost))[presolved.columns],
        )
        return self._solve(presolved, options, min(seconds, self.master_deadline - time.monotonic()))

    def _solve(self, presolved: Presolved, options: Options, seconds: float = np.inf) -> Solution:
        problem, began = presolved.problem, time.perf_counter()
        if presolved.contradictory:
            return Solution(Termination.INFEASIBLE, message="limits contradict each other")
        if not len(problem.cost):
            return presolved.restore(_constant_solution(problem))
        solution = self.backend.solve(problem, replace(options, time_limit=self.seconds_left(seconds)))
        if solution.termination is Termination.FAILED and not options.cautious:
            _log.debug("%s failed (%s); trying again", options.solver, solution.message)
            retry = replace(options, cautious=True, tolerance=_RETRY_TOLERANCE, start=None)
            solution = self.backend.solve(problem, replace(retry, time_limit=self.seconds_left(seconds)))
        if solution.termination is Termination.TIME_LIMIT and solution.x is None and np.isinf(seconds):
            raise Stopped
        _log.debug(
            "%s: %d rows, %d columns (%d integer): %s in %.3f s",
            options.solver,
            *problem.matrix.shape,
            problem.integer.sum(),
            solution.termination,
            time.perf_counter() - began,
        )
        return presolved.restore(solution)


def _constant_solution(problem: Problem) -> Solution:
    for cones in problem.cones:
        entries = cones.offset.reshape(-1, cones.size)
        if (np.linalg.norm(entries[:, 1:], axis=1) > entries[:, 0] + _RETRY_TOLERANCE).any():
            return Solution(Termination.INFEASIBLE, message="a cone is broken by fixed values")
    return Solution(Termination.OPTIMAL, np.zeros(0), 0.0, np.zeros(0))
