"""Removes what is fixed or unused. Interior-point solvers need an interior, and fixed binaries leave none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..._program import Indices, Mask
from ...backend import Cones, Problem, Solution, Vector
from .problems import pattern

_SAME = 1e-11
_CONTRADICTION = 1e-7
_ROUNDS = 30


class Presolved:
    """Rows with one free column become bounds and lose their duals, unless they are in `priced`.

    Columns of the matrices in `also_in` count as used.
    """

    def __init__(self, problem: Problem, priced: Indices | None = None, also_in: Sequence[csr_array] = ()) -> None:
        self._full = problem
        self.rows: Mask = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        entries = pattern(problem.matrix)
        self._absorb_single_entries(entries, priced)
        free, self.fixed = self._fixed_values()

        activity, empty = problem.matrix @ self.fixed, entries @ free == 0
        missed = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
        self.contradictory = bool(
            (missed[empty & self.rows] > _CONTRADICTION).any() or (self._lower - self._upper > _CONTRADICTION).any()
        )
        self.rows &= ~empty
        self._cone_entries = [self._live_entries(cones, free) for cones in problem.cones]

        used = (self.rows @ entries > 0) | (problem.cost != 0)
        for cones, live in zip(problem.cones, self._cone_entries, strict=True):
            used |= live @ pattern(cones.matrix) > 0
        for matrix in also_in:
            used[matrix.indices] = True
        self.columns = np.flatnonzero(free & used)
        self.fixed = np.where(free & ~used, np.clip(0.0, self._lower, self._upper), self.fixed)
        self.offset = float(problem.cost @ self.fixed)
        self.problem = Problem(
            cost=problem.cost[self.columns],
            lower=self._lower[self.columns],
            upper=self._upper[self.columns],
            integer=problem.integer[self.columns],
            matrix=problem.matrix[self.rows][:, self.columns],
            row_lower=(problem.row_lower - activity)[self.rows],
            row_upper=(problem.row_upper - activity)[self.rows],
            cones=tuple(
                Cones(*self.restrict(cones.matrix[entries], cones.offset[entries]), cones.size)
                for cones, entries in zip(problem.cones, self._cone_entries, strict=True)
                if entries.any()
            ),
        )

    def _fixed_values(self) -> tuple[Mask, Vector]:
        free = ~(self._upper - self._lower <= _SAME)
        return free, np.where(free, 0.0, self._lower)

    def _absorb_single_entries(self, entries: csr_array, priced: Indices | None) -> None:
        problem = self._full
        absorbable = self.rows.copy()
        if priced is not None:
            absorbable[priced] = False
        for _ in range(_ROUNDS):
            free, x = self._fixed_values()
            rows = np.flatnonzero(absorbable & self.rows & (entries @ free == 1))
            if not len(rows):
                return
            part = problem.matrix[rows]
            chosen = free[part.indices] & (part.data != 0)
            columns, weights = part.indices[chosen], part.data[chosen]
            ends = np.sort((np.array([problem.row_lower[rows], problem.row_upper[rows]]) - part @ x) / weights, axis=0)
            whole = problem.integer[columns]
            np.maximum.at(self._lower, columns, np.where(whole, np.ceil(ends[0] - _CONTRADICTION), ends[0]))
            np.minimum.at(self._upper, columns, np.where(whole, np.floor(ends[1] + _CONTRADICTION), ends[1]))
            self.rows[rows] = False

    def _live_entries(self, cones: Cones, free: Mask) -> Mask:
        """A rotated cone whose left side is the constant 0 says nothing that the bounds do not."""
        moving = (pattern(cones.matrix) @ free > 0) | (np.abs(cones.matrix @ self.fixed + cones.offset) > _SAME)
        return np.repeat(moving.reshape(-1, cones.size)[:, 2:].any(axis=1), cones.size)

    def restrict(self, matrix: csr_array, offset: Vector) -> tuple[csr_array, Vector]:
        """An affine map of the full columns, in terms of the remaining ones."""
        return matrix[:, self.columns], offset + matrix @ self.fixed

    def restore(self, solution: Solution) -> Solution:
        solution = replace(solution, bound=solution.bound + self.offset)
        if solution.x is not None:
            x = self.fixed.copy()
            x[self.columns] = solution.x
            solution = replace(solution, x=x)
        if solution.row_duals is None:
            return solution
        row_duals = np.zeros(len(self.rows))
        row_duals[self.rows] = solution.row_duals
        found, cone_duals = iter(solution.cone_duals), []
        for entries in self._cone_entries:
            cone_duals.append(np.zeros(len(entries)))
            if entries.any():
                cone_duals[-1][entries] = next(found, 0.0)
        return replace(solution, row_duals=row_duals, cone_duals=tuple(cone_duals))
