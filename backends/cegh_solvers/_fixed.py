"""Take fixed variables out of a problem: an interior-point solver has no presolve, and they leave it no interior."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from cegh_dsl.backend import Cones, Problem, Solution, Termination, Vector

from ._screen import Settled


class WithoutFixed:
    """`problem` lacks the fixed variables, and the rows and cones that hold no others. Raises `Settled`."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._tolerance = tolerance
        self._free = problem.lower != problem.upper
        self._values = np.where(self._free, 0.0, problem.lower)
        self._fixed_cost = float(problem.cost @ self._values)

        matrix, shift = problem.matrix[:, self._free], problem.matrix @ self._values
        lower, upper = problem.row_lower - shift, problem.row_upper - shift
        self._rows = abs(matrix).sum(axis=1) > 0
        self._require(np.maximum(lower, -upper), abs(problem.matrix) @ abs(self._values), ~self._rows, "row")
        reduced = [self._reduce(cones) for cones in problem.cones]
        self._entries = [entries for _, entries in reduced]
        self.problem = Problem(
            cost=problem.cost[self._free],
            lower=problem.lower[self._free],
            upper=problem.upper[self._free],
            integer=problem.integer[self._free],
            matrix=matrix[self._rows],
            row_lower=lower[self._rows],
            row_upper=upper[self._rows],
            cones=tuple(cones for cones, _ in reduced),
        )

    def restore(self, solution: Solution) -> Solution:
        """What was taken out has a dual of zero."""
        if solution.x is None or solution.row_duals is None:
            return solution
        return dataclasses.replace(
            solution,
            x=self._values + _spread(solution.x, self._free),
            bound=solution.bound + self._fixed_cost,
            row_duals=_spread(solution.row_duals, self._rows),
            cone_duals=tuple(map(_spread, solution.cone_duals, self._entries)),
        )

    def _reduce(self, cones: Cones) -> tuple[Cones, NDArray[np.bool_]]:
        matrix, offset = cones.matrix[:, self._free], cones.offset + cones.matrix @ self._values
        varies = abs(matrix).sum(axis=1).reshape(-1, cones.size).any(axis=1) | cones.semidefinite
        constant = offset.reshape(-1, cones.size)
        self._require(np.linalg.norm(constant[:, 1:], axis=1) - constant[:, 0], abs(constant[:, 0]), ~varies, "cone")
        entries = np.repeat(varies, cones.size)
        return dataclasses.replace(cones, matrix=matrix[entries], offset=offset[entries]), entries

    def _require(self, excess: Vector, size: Vector, constant: NDArray[np.bool_], what: str) -> None:
        if (constant & (excess > self._tolerance * np.maximum(size, 1.0))).any():
            raise Settled(Termination.INFEASIBLE, f"a {what} of fixed variables does not hold")


def _spread(values: Vector, where: NDArray[np.bool_]) -> Vector:
    full = np.zeros(len(where))
    full[where] = values
    return full
