"""Settle the cases that libraries and solvers each treat in their own way: crossed limits and broken numbers."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import sparse

from cegh_dsl.backend import Cones, Problem, Solution, Termination, Vector

_INFINITE = 1e20


class Settled(Exception):
    """The answer is known without a solver."""

    def __init__(self, termination: Termination, message: str) -> None:
        super().__init__(message)
        self.solution = Solution(termination, message=message)


def screened(problem: Problem, tolerance: float) -> Problem:
    """The same problem with ordered limits, whole limits on integers, and no empty rows that bind. Raises `Settled`."""
    coefficients = [problem.cost, problem.matrix.data]
    coefficients += [part for cones in problem.cones for part in (cones.matrix.data, cones.offset)]
    limits = (problem.lower, problem.upper, problem.row_lower, problem.row_upper)
    if not all(np.isfinite(part).all() for part in coefficients) or any(np.isnan(part).any() for part in limits):
        raise Settled(Termination.FAILED, "the problem holds a number that is undefined or infinite")
    problem = _without_far_limits(problem)

    lower, upper = _ordered(
        np.where(problem.integer, np.ceil(problem.lower - tolerance), problem.lower),
        np.where(problem.integer, np.floor(problem.upper + tolerance), problem.upper),
        tolerance,
        "variable",
    )
    row_lower, row_upper = _ordered(problem.row_lower, problem.row_upper, tolerance, "row")
    matrix = _tidy(problem.matrix)
    empty = np.diff(matrix.indptr) == 0
    broken = empty & ((row_lower > tolerance) | (row_upper < -tolerance))
    if broken.any():
        raise Settled(Termination.INFEASIBLE, f"row {broken.argmax()} has no variables and does not hold")
    return dataclasses.replace(
        problem,
        lower=lower,
        upper=upper,
        matrix=matrix,
        cones=tuple(map(_with_tails, problem.cones)),
        row_lower=np.where(empty, -np.inf, row_lower),
        row_upper=np.where(empty, np.inf, row_upper),
    )


def _without_far_limits(problem: Problem) -> Problem:
    """Most solvers take 1e20 for infinity, but a library may pass it on in a row that the solver then refuses."""
    return dataclasses.replace(
        problem,
        lower=np.where(problem.lower <= -_INFINITE, -np.inf, problem.lower),
        upper=np.where(problem.upper >= _INFINITE, np.inf, problem.upper),
        row_lower=np.where(problem.row_lower <= -_INFINITE, -np.inf, problem.row_lower),
        row_upper=np.where(problem.row_upper >= _INFINITE, np.inf, problem.row_upper),
    )


def unscreened(solution: Solution, problem: Problem) -> Solution:
    """The solution of `screened(problem)` as one of `problem`."""
    if solution.row_duals is None:
        return solution
    pairs = zip(solution.cone_duals, problem.cones, strict=True)
    return dataclasses.replace(solution, cone_duals=tuple(d[::2] if cones.size == 1 else d for d, cones in pairs))


def _with_tails(cones: Cones) -> Cones:
    """The libraries have no cone of size 1, so that gets a zero as its second entry."""
    if cones.size > 1:
        return dataclasses.replace(cones, matrix=_tidy(cones.matrix))
    return Cones(_tidy(sparse.kron(cones.matrix, [[1.0], [0.0]])), np.outer(cones.offset, [1.0, 0.0]).ravel(), 2)


def _tidy(matrix: sparse.csr_array) -> sparse.csr_array:
    """A copy, because SciPy sorts entries in place and another thread may be reading them."""
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _ordered(lower: Vector, upper: Vector, tolerance: float, what: str) -> tuple[Vector, Vector]:
    """Limits that cross by no more than the tolerance meet at the upper one."""
    crossed = (lower > upper + tolerance) | (lower == np.inf) | (upper == -np.inf)
    if crossed.any():
        raise Settled(Termination.INFEASIBLE, f"the limits of {what} {crossed.argmax()} leave no value")
    return np.minimum(lower, upper).astype(float), upper.astype(float)
