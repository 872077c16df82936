"""Linear inequalities `matrix @ x >= lower` that every point of the convex relaxation satisfies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from ..._program import MASTER, ConeFamily, Indices, Mask, Program
from ...backend import Solution, Vector
from ..numerics.problems import widened
from ..numerics.safeguards import into_cone, pointing_at_limits

# A weight this small, beside the largest in its cut, is the solver's rounding.
_NOISE = 1e-6
# A cut that is further than this from the point it came from was made of duals that should have been 0.
_ACTIVE = 1e-3
VIOLATED = 1e-7


@dataclass(frozen=True, eq=False)
class Cuts:
    matrix: csr_array
    lower: Vector

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Mask | Indices) -> Cuts:
        return Cuts(self.matrix[rows], self.lower[rows])

    def slack(self, x: Vector) -> Vector:
        return self.matrix @ x[: self.matrix.shape[1]] - self.lower

    def narrowed(self, width: int) -> Cuts:
        """For cuts that have no weights beyond the first `width` columns."""
        return Cuts(self.matrix[:, :width], self.lower)

    def normalised(self) -> Cuts:
        size = _largest(self.matrix)
        factor = 1 / np.where(size > 0, size, 1.0)
        return Cuts(csr_array(diags_array(factor) @ self.matrix), self.lower * factor)[size > 0]

    @staticmethod
    def joined(parts: Sequence[Cuts], width: int) -> Cuts:
        matrices = [csr_array((0, width)), *(widened(part.matrix, width) for part in parts)]
        return Cuts(vstack(matrices, format="csr"), np.concatenate([np.zeros(0), *(part.lower for part in parts)]))


class CutPool:
    def __init__(self) -> None:
        self._parts: list[Cuts] = []
        self._seen: set[bytes] = set()

    def __len__(self) -> int:
        return len(self._seen)

    def add(self, cuts: Cuts) -> int:
        """Returns how many were new."""
        matrix = cuts.matrix
        matrix.sort_indices()
        weights, lower = np.round(matrix.data, 7) + 0.0, np.round(cuts.lower, 7) + 0.0
        new = np.zeros(len(cuts), dtype=bool)
        for i, (start, end) in enumerate(zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True)):
            key = matrix.indices[start:end].tobytes() + weights[start:end].tobytes() + lower[i].tobytes()
            new[i] = key not in self._seen
            self._seen.add(key)
        self._parts.append(cuts[new])
        return int(new.sum())

    def all(self, width: int) -> Cuts:
        self._parts = [Cuts.joined(self._parts, width)]
        return self._parts[0]


def _largest(matrix: csr_array) -> Vector:
    size = np.zeros(matrix.shape[0])
    np.maximum.at(size, np.repeat(np.arange(len(size)), np.diff(matrix.indptr)), np.abs(matrix.data))
    return size


def _summing(groups: Indices, weights: Vector, count: int) -> csr_array:
    """Multiplying by this adds up weighted rows by group. Group MASTER is left out."""
    chosen = np.flatnonzero((groups != MASTER) & (weights != 0))
    return csr_array((weights[chosen], (groups[chosen], chosen)), shape=(count, len(groups)))


def _summed(program: Program, row_duals: Vector, cone_duals: Sequence[Vector]) -> Cuts:
    """For each block, its rows and cones weighted by their duals."""
    duals, limit = pointing_at_limits(row_duals[: len(program.row_lower)], program.row_lower, program.row_upper)
    adding = _summing(program.row_block, duals, program.blocks)
    matrix, lower = adding @ program.matrix, adding @ limit
    for family, found in zip(program.cones, cone_duals, strict=True):
        size = family.cones.size
        adding = _summing(np.repeat(family.block, size), into_cone(found, size).ravel(), program.blocks)
        matrix, lower = matrix + adding @ family.cones.matrix, lower - adding @ family.cones.offset
    return Cuts(csr_array(matrix), lower)


def block_bounds(program: Program, cost: Vector, solution: Solution) -> Vector:
    """For each block, a lower bound on its own columns' `cost`, from the duals of a solve that minimised it.

    Like a cut, it holds however inexact they are, and whatever the blocks share.
    """
    if solution.x is None or solution.row_duals is None:
        return np.full(program.blocks, -np.inf)
    summed = _summed(program, solution.row_duals, solution.cone_duals)
    left = Cuts(csr_array(summed.matrix - _summing(program.block, cost, program.blocks)), summed.lower)
    noise = np.full(program.blocks, _NOISE * np.abs(cost).max())
    return _without(left, program, solution.x, np.ones(program.width, dtype=bool), noise).lower


def block_cuts(
    program: Program,
    projected: Mask,
    x: Vector,
    row_duals: Vector,
    cone_duals: Sequence[Vector],
    reach: float = _ACTIVE,
) -> tuple[Cuts, Indices]:
    """Each projected block's rows and cones, weighted by their duals, add up to one cut on master columns.

    Any weights of the right sign give a valid sum. Good ones cancel the block's own columns, but for their bounds.
    Also returns the blocks that had something to say.
    """
    count, summed = program.blocks, _summed(program, row_duals, cone_duals)
    matrix, lower = summed.matrix, summed.lower
    noise = _NOISE * _largest(matrix)

    # Prices that are all alike only restate the block's total, and would make nearly parallel rows.
    totals = _summing(program.row_outlines, np.ones(len(program.row_lower)), count)
    total, total_limit = (
        totals @ program.matrix,
        totals @ np.where(program.row_outlines == MASTER, 0, program.row_lower),
    )
    share = matrix.multiply(total).sum(axis=1) / np.maximum(total.multiply(total).sum(axis=1), 1e-300)
    cuts = Cuts(csr_array(matrix - diags_array(share) @ total), lower - share * total_limit)

    cuts = _without(cuts, program, x, program.block != MASTER, noise)
    telling = projected[:count] & np.isfinite(cuts.lower) & (_largest(cuts.matrix) > np.maximum(noise, 1e-7))
    return _tidy(cuts[telling], program, x, reach), np.flatnonzero(telling)


def _without(cuts: Cuts, program: Program, x: Vector, unwanted: Mask, noise: Vector) -> Cuts:
    """Replace columns by their most favourable bounds. Rounding noise needs no bound, only a margin around `x`."""
    matrix = cuts.matrix.tocoo()
    row, column, weight = matrix.row, matrix.col, matrix.data
    gone = unwanted[column] & (weight != 0)
    row, column, weight = row[gone], column[gone], weight[gone]
    bound = np.where(weight > 0, program.upper[column], program.lower[column])
    reach = 2 * (1 + np.abs(x[column]))
    bound = np.where(np.abs(weight) <= noise[row], np.clip(bound, x[column] - reach, x[column] + reach), bound)
    kept = ~unwanted[matrix.col]
    return Cuts(
        csr_array((matrix.data[kept], (matrix.row[kept], matrix.col[kept])), shape=matrix.shape),
        cuts.lower - np.bincount(row, weight * bound, len(cuts)),
    )


def _tidy(cuts: Cuts, program: Program, x: Vector, reach: float = _ACTIVE) -> Cuts:
    """Normalise, move negligible weights to the right side, and keep the cuts that say something near `x`."""
    cuts = cuts.normalised()
    matrix = cuts.matrix.copy()
    row = np.repeat(np.arange(len(cuts)), np.diff(matrix.indptr))
    bound = np.where(matrix.data > 0, program.upper[matrix.indices], program.lower[matrix.indices])
    near = x[matrix.indices]
    bound = np.where(np.abs(matrix.data) < 1e-9, np.clip(bound, near - 10, near + 10), bound)
    negligible = (np.abs(matrix.data) * (1 + np.abs(bound - near)) < 1e-7) & (matrix.data != 0)
    lower = cuts.lower - np.bincount(row[negligible], matrix.data[negligible] * bound[negligible], len(cuts))
    matrix.data[negligible] = 0.0
    matrix.eliminate_zeros()
    cuts = Cuts(matrix, lower)
    return cuts[cuts.slack(x) < reach]


def _tangents(family: ConeFamily, directions: Vector, wanted: Mask) -> Cuts:
    """`u[0] + d @ u[1:] >= 0` for a unit vector d of each wanted cone."""
    count, size = family.cones.count, family.cones.size
    length = np.linalg.norm(directions, axis=1, keepdims=True)
    weights = np.hstack([np.ones((count, 1)), directions / np.maximum(length, 1e-300)])
    adding = _summing(np.repeat(np.arange(count), size), weights.ravel(), count)[wanted & (length[:, 0] > 1e-9)]
    return Cuts(adding @ family.cones.matrix, -(adding @ family.cones.offset))


def dual_tangents(program: Program, wanted: Sequence[Mask], x: Vector, cone_duals: Sequence[Vector]) -> Cuts:
    """The tangents that support an optimum, for the `wanted` cones of each family."""
    parts = [
        _tangents(family, duals.reshape(-1, family.cones.size)[:, 1:], mask)
        for family, duals, mask in zip(program.cones, cone_duals, wanted, strict=True)
    ]
    return _tidy(Cuts.joined(parts, program.width), program, x)


def tangents_at(program: Program, x: Vector, wanted: Sequence[Mask] | None = None) -> Cuts:
    """The tangents nearest to `x`, for all cones or the `wanted` ones of each family."""
    parts = []
    for i, family in enumerate(program.cones):
        entries = (family.cones.matrix @ x + family.cones.offset).reshape(-1, family.cones.size)
        parts.append(_tangents(family, -entries[:, 1:], np.ones(len(entries), bool) if wanted is None else wanted[i]))
    return Cuts.joined(parts, program.width)


def separating_tangents(program: Program, wanted: Sequence[Mask], x: Vector) -> Cuts:
    """Those of the tangents at `x` that cut it off."""
    cuts = _tidy(tangents_at(program, x, wanted), program, x)
    return cuts[cuts.slack(x) < -VIOLATED]


def no_good_cut(columns: Indices, values: Vector, width: int) -> Cuts:
    """At least one of these binaries must differ."""
    ones = values > 0.5
    matrix = csr_array((np.where(ones, -1.0, 1.0), columns, [0, len(columns)]), shape=(1, width))
    return Cuts(matrix, np.array([1.0 - ones.sum()]))
