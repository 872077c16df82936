"""What several drivers need."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cegh_dsl.backend import Problem, Vector


class InfeasibleOrUnbounded(Exception):
    """Raised by a driver whose solver has proven one of the two without saying which."""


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
