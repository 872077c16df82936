"""Turning a Program into the Problems that backends take, and adding to those."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array, hstack, vstack

from ..._program import Indices, Mask, Program
from ...backend import Cones, Problem, Vector


@dataclass(frozen=True, eq=False)
class Fixing:
    """Columns held at values, give or take `leeway`."""

    columns: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    values: Vector = field(default_factory=lambda: np.zeros(0))
    leeway: Vector = field(default_factory=lambda: np.zeros(0))

    @staticmethod
    def at(columns: Indices, values: Vector) -> Fixing:
        return Fixing(columns, values, np.zeros(len(columns)))

    def holding(self, mask: Mask, x: Vector, leeway: float = 0.0) -> Fixing:
        columns = np.setdiff1d(np.flatnonzero(mask), self.columns)
        return Fixing(
            np.r_[self.columns, columns], np.r_[self.values, x[columns]], np.r_[self.leeway, [leeway] * len(columns)]
        )


def problem_of(program: Program, fixing: Fixing, cones: tuple[Cones, ...]) -> Problem:
    """With every row of the program, and no cost."""
    lower, upper = program.lower.copy(), program.upper.copy()
    held = fixing.columns
    lower[held], upper[held] = np.clip(fixing.values + np.outer([-1, 1], fixing.leeway), lower[held], upper[held])
    return Problem(
        cost=np.zeros(program.width),
        lower=lower,
        upper=upper,
        integer=np.zeros(program.width, dtype=bool),
        matrix=program.matrix,
        row_lower=program.row_lower,
        row_upper=program.row_upper,
        cones=cones,
    )


def only(problem: Problem, rows: Mask, cones: Sequence[Mask] | None = None) -> Problem:
    """The other rows and cones are emptied but keep their place, so that duals line up with the program."""
    kept = list(problem.cones)
    for i, wanted in enumerate(cones or ()):
        family = kept[i]
        entries = np.repeat(wanted, family.size)
        if not wanted.all():
            kept[i] = Cones(csr_array(diags_array(1.0 * entries) @ family.matrix), family.offset * entries, family.size)
    return replace(
        problem,
        row_lower=np.where(rows, problem.row_lower, -np.inf),
        row_upper=np.where(rows, problem.row_upper, np.inf),
        cones=tuple(kept),
    )


def is_whole(x: Vector) -> Mask:
    return np.abs(x - np.round(x)) < 1e-4


def holding(problem: Problem, columns: Mask, x: Vector) -> Problem:
    """With these columns fixed at `x`, which is rounded for the integers."""
    held = np.clip(np.where(problem.integer, np.round(x), x), problem.lower, problem.upper)
    return replace(problem, lower=np.where(columns, held, problem.lower), upper=np.where(columns, held, problem.upper))


def without_columns(problem: Problem, columns: Mask) -> Problem:
    """Drop every row and cone that they are in, which is a relaxation."""
    if not columns.any():
        return problem
    cones = [(abs(family.matrix) @ columns).reshape(-1, family.size).sum(axis=1) == 0 for family in problem.cones]
    value = np.clip(0.0, problem.lower, problem.upper)
    return replace(
        only(problem, abs(problem.matrix) @ columns == 0, cones),
        lower=np.where(columns, value, problem.lower),
        upper=np.where(columns, value, problem.upper),
    )


def boxed(problem: Problem, limit: float, columns: int) -> Problem:
    """With `limit` for each bound that the first `columns` lack."""
    reach = np.where(np.arange(len(problem.cost)) < columns, limit, np.inf)
    lower = np.where(np.isinf(problem.lower), -reach, problem.lower)
    return replace(problem, lower=lower, upper=np.where(np.isinf(problem.upper), reach, problem.upper))


def widened(matrix: csr_array, width: int) -> csr_array:
    return csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def padded(x: Vector, width: int) -> Vector:
    return np.pad(x, (0, max(0, width - len(x))))[:width]


def with_columns(
    problem: Problem, cost: Vector, lower: ArrayLike, upper: ArrayLike, entries: csr_array | None = None
) -> Problem:
    """`entries` are the new columns' weights in the existing rows."""
    count = len(cost)
    width = len(problem.cost) + count
    return replace(
        problem,
        cost=np.r_[problem.cost, cost],
        lower=np.r_[problem.lower, np.broadcast_to(lower, count)],
        upper=np.r_[problem.upper, np.broadcast_to(upper, count)],
        integer=np.r_[problem.integer, np.zeros(count, dtype=bool)],
        matrix=widened(problem.matrix, width) if entries is None else hstack([problem.matrix, entries], format="csr"),
        cones=tuple(replace(cones, matrix=widened(cones.matrix, width)) for cones in problem.cones),
    )


def with_rows(problem: Problem, matrix: csr_array, lower: ArrayLike, upper: ArrayLike = np.inf) -> Problem:
    count = matrix.shape[0]
    return replace(
        problem,
        matrix=vstack([problem.matrix, widened(matrix, len(problem.cost))], format="csr"),
        row_lower=np.r_[problem.row_lower, np.broadcast_to(lower, count)],
        row_upper=np.r_[problem.row_upper, np.broadcast_to(upper, count)],
    )


def unit_columns(height: int, rows: Indices, weights: ArrayLike) -> csr_array:
    """One column for each of `rows`, with a single entry there."""
    entries = (np.broadcast_to(weights, len(rows)).astype(float), (rows, np.arange(len(rows))))
    return csr_array(entries, shape=(height, len(rows)))


def pattern(matrix: csr_array) -> csr_array:
    """1 for each entry that is not 0. It shares its structure with `matrix`, stored zeros included."""
    return csr_array((1.0 * (matrix.data != 0), matrix.indices, matrix.indptr), shape=matrix.shape)


def by_cone(cones: Cones) -> csr_array:
    """One row for each cone, with the columns of all its entries."""
    matrix = cones.matrix
    return csr_array((matrix.data, matrix.indices, matrix.indptr[:: cones.size]), shape=(cones.count, matrix.shape[1]))


def with_slack(problem: Problem, rows: Indices, cost: float) -> Problem:
    """`rows` may be missed either way, at `cost`."""
    entries = unit_columns(len(problem.row_lower), np.r_[rows, rows], np.repeat([1.0, -1.0], len(rows)))
    return with_columns(problem, np.full(2 * len(rows), cost), 0.0, np.inf, entries)
