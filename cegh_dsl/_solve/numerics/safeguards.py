"""Keeps extreme numbers from an interior-point solver, and does not take its word when it is unsure."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._program import Program
from ...backend import Problem, Solution, Termination, Vector

_FAR = 1e7
HIGHEST_COST = 1e4
_AT_BOUND = 1e-8
# How far from an inaccurate point, in its own size, the optimum is allowed to be.
_REACH = 10.0


def largest_ordinary_cost(program: Program) -> float:
    """The largest cost coefficient that is no huge penalty, and at least 1."""
    costs = np.abs(program.costs[:, 1:].data)
    return float(costs[costs <= HIGHEST_COST].max(initial=1.0))


def eased(problem: Problem) -> Problem:
    """Files say 1e9 for "no limit" and for "never", and such numbers ruin the accuracy of all the others.

    Far limits are dropped and huge penalties lowered, which relaxes the problem. Else it is the same object.
    """
    changes: dict[str, Any] = {}
    for name in ("lower", "upper", "row_lower", "row_upper"):
        limit, outward = getattr(problem, name), -1.0 if name.endswith("lower") else 1.0
        if (far := np.isfinite(limit) & (limit * outward > _FAR)).any():
            changes[name] = np.where(far, outward * np.inf, limit)
    never_earns = np.where(problem.cost > 0, problem.lower, problem.upper) == 0
    if (penalties := (np.abs(problem.cost) > HIGHEST_COST) & never_earns).any():
        changes["cost"] = np.where(penalties, np.sign(problem.cost) * HIGHEST_COST, problem.cost)
    return replace(problem, **changes) if changes else problem


def carried_over(solution: Solution, eased: Problem, problem: Problem) -> Solution | None:
    """The eased problem's solution as that of the stated one, or None if the easing made a difference."""
    if solution.x is None:
        return None if solution.termination is Termination.UNBOUNDED else solution
    lowered = eased.cost != problem.cost
    if np.abs(solution.x).max(initial=0.0) > _FAR / 1e3 or (np.abs(solution.x[lowered]) > _AT_BOUND).any():
        return None
    return replace(solution, x=np.where(lowered, 0.0, solution.x))


def with_checked_bound(solution: Solution, problem: Problem) -> Solution:
    """An inaccurate solve's bound is worked out again from its duals, less what their residual could hide."""
    x, duals = solution.x, solution.row_duals
    if solution.termination is not Termination.INACCURATE:
        return solution
    if x is None or duals is None:
        return replace(solution, bound=-np.inf)
    duals, limit = pointing_at_limits(duals, problem.row_lower, problem.row_upper)
    reduced, bound = problem.cost - duals @ problem.matrix, duals @ limit
    for cones, found in zip(problem.cones, solution.cone_duals, strict=True):
        inside = into_cone(found, cones.size).ravel()
        reduced, bound = reduced - inside @ cones.matrix, bound - inside @ cones.offset
    reach = _REACH * (1 + np.abs(x))
    cheapest = np.clip(np.where(reduced > 0, problem.lower, problem.upper), x - reach, x + reach)
    return replace(solution, bound=float(bound + reduced @ cheapest))


def pointing_at_limits(duals: Vector, lower: Vector, upper: Vector) -> Vector:
    """The duals, and the limit that each points at; both are 0 where that limit is absent."""
    limit = np.where(duals > 0, lower, upper)
    return np.where(np.isfinite(limit), [duals, limit], 0.0)


def into_cone(duals: Vector, size: int) -> Vector:
    inside = duals.reshape(-1, size).copy()
    inside[:, 0] = np.maximum(inside[:, 0], np.linalg.norm(inside[:, 1:], axis=1))
    return inside
