"""Checks the answer of a solver whose word is not taken: its statuses are loose, or it reports no bound."""

from dataclasses import replace

import numpy as np

from ...backend import Problem, Solution, Termination, Vector
from .safeguards import with_checked_bound

# Shares of a row's or the cost's size. Within the first an answer is as good as the default solvers'.
_ACCURATE = 1e-6
_USABLE = 1e-4


def scrutinised(solution: Solution, problem: Problem) -> Solution:
    """The point must be feasible. A continuous one must also cost no more than the bound that its duals prove."""
    x = solution.x
    if x is None:
        return solution
    error = violation(problem, x)
    if problem.integer.any():
        # The point is only a candidate, which is dispatched and checked, so its solver's tolerance may be loose.
        return solution if error <= 10 * _USABLE else _rejected(solution, f"its point misses a limit by {error:.1g}")
    if solution.termination is Termination.TIME_LIMIT:
        return Solution(Termination.TIME_LIMIT, message=solution.message)
    if not error <= _ACCURATE:
        return _rejected(solution, f"its point misses a limit by {error:.1g}")
    cost = float(problem.cost @ x)
    bound = with_checked_bound(replace(solution, termination=Termination.INACCURATE), problem).bound
    gap = abs(cost - bound) / (1 + np.abs(problem.cost) @ np.abs(x))
    if not gap <= _USABLE:
        return _rejected(solution, f"its duals leave a gap of {gap:.1g}")
    termination = Termination.OPTIMAL if gap <= _ACCURATE else Termination.INACCURATE
    return replace(solution, termination=termination, bound=min(bound, cost))


def violation(problem: Problem, x: Vector) -> float:
    """The most by which `x` misses a limit, a cone or a whole number, as a share of the terms if they exceed 1."""
    activity, size = problem.matrix @ x, np.maximum(abs(problem.matrix) @ np.abs(x), 1.0)
    misses = [
        np.maximum(problem.lower - x, x - problem.upper) / np.maximum(np.abs(x), 1.0),
        np.maximum(problem.row_lower - activity, activity - problem.row_upper) / size,
        np.abs(x - np.rint(x))[problem.integer],
    ]
    for cones in problem.cones:
        entries = (cones.matrix @ x + cones.offset).reshape(-1, cones.size)
        misses.append((np.linalg.norm(entries[:, 1:], axis=1) - entries[:, 0]) / np.maximum(entries[:, 0], 1.0))
    return float(np.concatenate(misses).max(initial=0.0))


def _rejected(solution: Solution, reason: str) -> Solution:
    return Solution(Termination.FAILED, message=f"the solver said `{solution.message}`, but {reason}")
