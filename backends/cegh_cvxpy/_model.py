"""A problem as a CVXPY model, and CVXPY's compiled data as the problem that a solver gets."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from cegh_dsl.backend import Cones, Problem, Solution

# CVXPY numbers its objects from one global counter, without a lock.
_BUILDING = threading.Lock()


class _Target(ConicSolver):  # type: ignore[misc]
    """Asks CVXPY for `A x + s = b` with `s` in cones, keeping bounds and integers on the variables."""

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, cp.SOC)

    def name(self) -> str:
        return "CEGH"

    def import_solver(self) -> None:
        """A driver imports its own."""

    def cite(self, data: Any) -> str:
        return ""

    def solve_via_data(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError("this target only compiles")


def compile_model(problem: Problem) -> tuple[Problem, Callable[[Solution], Solution]]:
    ranged = problem.row_lower != problem.row_upper
    equal = np.flatnonzero(~ranged)
    at_most = np.flatnonzero(ranged & np.isfinite(problem.row_upper))
    at_least = np.flatnonzero(ranged & np.isfinite(problem.row_lower))

    with _BUILDING:
        x = cp.Variable(
            len(problem.cost),
            bounds=[problem.lower, problem.upper],
            integer=(np.flatnonzero(problem.integer),) if problem.integer.any() else False,
        )
        # CVXPY keeps this order: equalities, inequalities, cones.
        constraints = []
        if len(equal):
            constraints.append(problem.matrix[equal] @ x == problem.row_upper[equal])
        if len(at_most) + len(at_least):
            rows = sparse.vstack([problem.matrix[at_most], -problem.matrix[at_least]], format="csr")
            constraints.append(rows @ x <= np.concatenate([problem.row_upper[at_most], -problem.row_lower[at_least]]))
        constraints += [_cone_constraint(cones, x) for cones in problem.cones if cones.count]
        model = cp.Problem(cp.Minimize(problem.cost @ x), constraints)
        data, _, _ = model.get_problem_data(_Target(), canon_backend=cp.SCIPY_CANON_BACKEND)

    def restore(solution: Solution) -> Solution:
        if solution.row_duals is None:
            return solution
        on_equal, on_most, on_least = np.split(solution.row_duals, np.cumsum([len(equal), len(at_most)]))
        duals = np.zeros(len(ranged))
        duals[equal] += on_equal
        duals[at_most] += on_most
        duals[at_least] -= on_least
        return dataclasses.replace(solution, row_duals=duals)

    return _read(data, problem), restore


def _cone_constraint(cones: Cones, x: Any) -> Any:
    """One constraint with a cone in each column."""
    head = np.arange(len(cones.offset)) % cones.size == 0
    tails = cp.reshape(cones.matrix[~head] @ x + cones.offset[~head], (cones.size - 1, cones.count), order="F")
    return cp.SOC(cones.matrix[head] @ x + cones.offset[head], tails, axis=0)


def _read(data: dict[str, Any], stated: Problem) -> Problem:
    matrix, limits, dimensions = sparse.csr_array(data["A"]), np.atleast_1d(data["b"]), data["dims"]
    rows = end = dimensions.zero + dimensions.nonneg
    groups = []
    for cones in stated.cones:
        start, end = end, end + len(cones.offset)
        groups.append(Cones(-matrix[start:end], limits[start:end], cones.size))
    count = len(data["c"])
    integer = np.zeros(count, dtype=bool)
    integer[np.array(data["param_prob"].x.integer_idx, dtype=int).ravel()] = True
    return Problem(
        cost=data["c"],
        lower=np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"],
        upper=np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"],
        integer=integer,
        matrix=matrix[:rows],
        row_lower=np.where(np.arange(rows) < dimensions.zero, limits[:rows], -np.inf),
        row_upper=limits[:rows],
        cones=tuple(groups),
    )
