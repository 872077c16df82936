"""What several drivers need."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cegh_dsl.backend import Options, Problem, Vector


class InfeasibleOrUnbounded(Exception):
    """Raised by a driver whose solver has proven one of the two without saying which."""


class OneSided:
    """A problem's rows as `matrix @ x == limits` for the first `equalities`, and `<=` for the rest."""

    def __init__(self, problem: Problem, with_bounds: bool) -> None:
        rows, lower, upper = problem.matrix, problem.row_lower, problem.row_upper
        if with_bounds:
            rows = sparse.vstack([rows, sparse.eye_array(len(problem.cost), format="csr")], format="csr")
            lower, upper = np.concatenate([lower, problem.lower]), np.concatenate([upper, problem.upper])
        equal = np.flatnonzero(lower == upper)
        at_most = np.flatnonzero((lower != upper) & np.isfinite(upper))
        at_least = np.flatnonzero((lower != upper) & np.isfinite(lower))
        self._count = len(problem.row_lower)
        self._origin = np.concatenate([equal, at_most, at_least])
        self._sign = np.repeat([1.0, -1.0], [len(equal) + len(at_most), len(at_least)])
        self.equalities = len(equal)
        self.matrix = rows[self._origin]
        self.matrix.data *= np.repeat(self._sign, np.diff(self.matrix.indptr))
        self.limits = np.concatenate([upper[equal], upper[at_most], -lower[at_least]])

    def duals(self, multipliers: Vector) -> Vector:
        """The problem's `row_duals`, from the fall in cost when each of `limits` rises."""
        return np.bincount(self._origin, -self._sign * multipliers, self._count)[: self._count].astype(float)


def bound_within_gap(problem: Problem, x: Vector, options: Options) -> float:
    """What "optimal" proves of a branch-and-bound solver that was given these gaps and reports no bound.

    Such a solver also prunes what improves by less than its tolerance, and may round the point to eight digits.
    """
    cost, size = float(problem.cost @ x), float(np.abs(problem.cost) @ np.abs(x))
    relative = options.gap * abs(cost) / (1 - options.gap) if options.gap < 1 else np.inf
    return cost - max(options.absolute_gap, relative) - 2e-7 * (1 + size)


def with_cone_variables(problem: Problem) -> tuple[Problem, list[NDArray[np.int64]]]:
    """For solvers whose cones hold bare variables: a linear problem with a new variable for each cone entry.

    Also gives each cone's variables. The first is not negative, and the caller must bound the rest's norm by it.
    """
    cones: list[NDArray[np.int64]] = []
    end = count = len(problem.cost)
    for group in problem.cones:
        cones.extend(end + np.arange(len(group.offset)).reshape(-1, group.size))
        end += len(group.offset)
    added = end - count
    lower = np.concatenate([problem.lower, np.full(added, -np.inf)])
    lower[[cone[0] for cone in cones]] = 0.0
    stacked = sparse.vstack([problem.matrix, *(group.matrix for group in problem.cones)])
    entries = sparse.vstack([sparse.csr_array((len(problem.row_lower), added)), -sparse.eye_array(added)])
    constants = [-group.offset for group in problem.cones]
    row_lower = np.concatenate([problem.row_lower, *constants])
    row_upper = np.concatenate([problem.row_upper, *constants])
    binding = np.isfinite(row_lower) | np.isfinite(row_upper)
    linear = Problem(
        cost=np.concatenate([problem.cost, np.zeros(added)]),
        lower=lower,
        upper=np.concatenate([problem.upper, np.full(added, np.inf)]),
        integer=np.concatenate([problem.integer, np.zeros(added, dtype=bool)]),
        matrix=sparse.csr_array(sparse.hstack([stacked, entries]))[binding],
        row_lower=row_lower[binding],
        row_upper=row_upper[binding],
    )
    return linear, cones


def one_sided_rows(problem: Problem) -> Iterator[tuple[str, sparse.csr_array, Vector]]:
    """For solvers without ranges: the rows under each of `=`, `<` and `>` that has any, with their limits."""
    equal = problem.row_lower == problem.row_upper
    for sense, chosen, limits in (
        ("=", equal, problem.row_upper),
        ("<", ~equal & np.isfinite(problem.row_upper), problem.row_upper),
        (">", ~equal & np.isfinite(problem.row_lower), problem.row_lower),
    ):
        if chosen.any():
            yield sense, problem.matrix[chosen], limits[chosen]
