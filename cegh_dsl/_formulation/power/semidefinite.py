"""The semidefinite relaxation of a meshed grid, and the linear cuts that its duals give.

The matrix W of all products `V_i conj(V_j)` of true voltages is positive semidefinite. The cone model asks that only of
each line's two buses, which lets the angles round a loop fail to add up. Here it is asked of each clique of a chordal
extension of the network, which is as strong as asking it of all W (Jabr, 2012).

For any positive semidefinite Z, `trace(Z W) >= 0` is then a linear inequality that every true schedule obeys. The duals
of a solve only suggest Z: they are projected onto the cone, and what is left on a pair of buses without a line is
replaced by its bound. So the cut is valid however inexact the solve was.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, kron, vstack
from scipy.sparse.csgraph import dijkstra

from ..._program import Affine, Indices, Use
from ...backend import Cones, Vector
from ..graph import chordal_cliques
from .cuts import voltage_products

if TYPE_CHECKING:
    from .ac import AcNetwork

# One solve takes blocks up to this much work, counted as the cubes of its cones' sizes.
_MOST_WORK = 4e9
_MOST_BUSES = 3000
# Differences of voltage are measured in their typical size, within these limits in pu.
_CLOSEST, _FURTHEST = 1e-2, 1.0
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Lifting:
    """Semidefinite cones on the program's columns, followed by more for the pairs of buses that no line joins."""

    cones: tuple[Cones, ...]
    owners: tuple[Indices, ...]
    """By family, each cone's place among `blocks`."""
    blocks: Indices
    lower: Vector
    upper: Vector
    """What the added columns lie between in any true schedule."""


class VoltageMatrix:
    """One island's W is held as its diagonal, and as `|V_i - V_j|^2` and `Im(V_i conj(V_j))` for pairs with i < j."""

    def __init__(self, network: AcNetwork) -> None:
        self._network, self._products, self._rounds = network, voltage_products(network), 0
        self._usable = self._products.known & network.flows.has_current
        lines = np.flatnonzero(self._usable.any(axis=(1, 2)) & (len(network.buses) <= _MOST_BUSES))
        tails, heads, count = network.tails[lines], network.heads[lines], len(network.buses)
        self._cliques = [clique for clique in chordal_cliques(count, tails, heads) if len(clique) > 2]
        impedance = np.hypot(network.flows.r, network.flows.x).ravel()
        self._line_of = {}
        for line in lines[np.argsort(-impedance[lines], kind="stable")].tolist():
            self._line_of[tuple(sorted((int(network.tails[line]), int(network.heads[line]))))] = line
        if self._cliques:
            ends, lengths = np.array(list(self._line_of), dtype=np.int32).T, impedance[list(self._line_of.values())]
            graph = csr_array((lengths * network.base + _ROUNDING, (ends[0], ends[1])), shape=(count, count))
            self._apart = np.clip(dijkstra(graph, directed=False), _CLOSEST, _FURTHEST)

    def lift(self, errors: Vector, width: int) -> Lifting | None:
        """For the blocks with the largest `errors`, which are 0 where the cone model is exact."""
        network, chosen, work = self._network, list[tuple[int, int, int]](), 0.0
        cliques: list[list[list[int]]] = [[] for _ in network.island_blocks]
        for clique in self._cliques:
            cliques[network.island[clique[0]]].append(clique)
        each = [sum((len(clique) * (2 * len(clique) + 1)) ** 3 + 1e5 for clique in own) for own in cliques]
        errors = errors[network.island_blocks]
        for place in np.argsort(-errors, axis=None, kind="stable"):
            island, outcome, step = np.unravel_index(place, errors.shape)
            if errors[island, outcome, step] > 0 and 0 < each[island] <= _MOST_WORK - work:
                chosen.append((int(island), int(outcome), int(step)))
                work += each[island]
        if not chosen:
            return None
        places = np.array(chosen)
        return self._lifting(cliques, places, width)

    def _lifting(self, cliques: list[list[list[int]]], places: Indices, width: int) -> Lifting:
        network, first, limits = self._network, width, [np.zeros((2, 0))]
        parts: list[tuple[int, csr_array, Indices]] = []
        for island in np.unique(places[:, 0]).tolist():
            members = np.flatnonzero(places[:, 0] == island)
            pairs = sorted({pair for clique in cliques[island] for pair in combinations(clique, 2)})
            entries, added = self._entries(np.array(pairs), places[members, 1], places[members, 2], first)
            first += added.shape[1]
            limits.append(added)
            position = {pair: number for number, pair in enumerate(pairs)}
            for size in sorted({len(clique) for clique in cliques[island]}):
                alike = [clique for clique in cliques[island] if len(clique) == size]
                triangles = vstack([self._triangle(clique, position) for clique in alike])
                matrix = csr_array(kron(eye_array(len(members)), triangles, format="csr") @ entries)
                matrix.data[np.abs(matrix.data) < _ROUNDING] = 0.0
                matrix.eliminate_zeros()
                parts.append((size * (2 * size + 1), matrix, np.repeat(members, len(alike))))
        cones = tuple(
            Cones(
                csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], first)),
                np.zeros(matrix.shape[0]),
                size,
                semidefinite=True,
            )
            for size, matrix, _ in parts
        )
        blocks = network.island_blocks[tuple(places.T)]
        return Lifting(cones, tuple(owners for _, _, owners in parts), blocks, *np.hstack(limits))

    def _entries(self, pairs: Indices, outcomes: Indices, steps: Indices, first: int) -> tuple[csr_array, Vector]:
        """Block by block: the diagonal, then the two parts of each pair. Also the limits of the added columns."""
        network, products = self._network, self._products
        line = np.array([self._line_of.get(tuple(pair), -1) for pair in pairs.tolist()])
        joined = self._usable[line][:, outcomes, steps] & (line >= 0)[:, None]
        v = network.v[:, outcomes, steps]
        real, imaginary = (part[line][:, outcomes, steps] for part in (products.real, products.imaginary))
        forward = np.where(network.tails[line] == pairs[:, 0], 1.0, -1.0)[:, None]
        count, scale = int((~joined).sum()), self._apart[pairs[:, 0], pairs[:, 1]][:, None] * np.ones(joined.shape)
        column = np.where(joined, 0, first + np.cumsum(~joined).reshape(joined.shape) - 1)

        def added(offset: int, size: Vector) -> Affine:
            return Affine((column + offset * ~joined)[..., None], (size * ~joined)[..., None], np.zeros(joined.shape))

        squares = (v[pairs[:, 0]] + v[pairs[:, 1]] - 2 * real) * joined + added(0, scale**2)
        crosses = imaginary * forward * joined + added(count, scale)
        highest = np.sqrt(np.broadcast_to(network.v_high, network.shape)[:, outcomes, steps])
        one, other, scale = (each[~joined] for each in (highest[pairs[:, 0]], highest[pairs[:, 1]], scale))
        limits = np.array(
            [np.r_[0 * one, -one * other / scale], np.r_[((one + other) / scale) ** 2, one * other / scale]]
        )
        matrix = vstack([_matrix(part, first + 2 * count) for part in (v, squares, crosses)], format="csr")
        return matrix[np.arange(matrix.shape[0]).reshape(-1, len(steps)).T.ravel()], limits

    def _triangle(self, clique: list[int], position: dict[tuple[int, int], int]) -> csr_array:
        """From a block's entries to the clique's matrix, made real, as `Cones` lays it out.

        The matrix is taken of one bus's voltage and of the differences between near buses, each in its typical size.
        That of the voltages themselves is so nearly singular that a solver loses most of its digits.
        """
        size, buses, apart = len(clique), len(self._network.buses), self._apart[clique][:, clique]
        basis, reached = np.zeros((size, size)), [0]
        basis[0, 0] = 1.0
        while len(reached) < size:
            rest = np.setdiff1d(np.arange(size), reached)
            near, new = np.unravel_index(apart[reached][:, rest].argmin(), (len(reached), len(rest)))
            bus, neighbour = int(rest[new]), reached[int(near)]
            basis[len(reached), [bus, neighbour]] = np.array([1.0, -1.0]) / apart[bus, neighbour]
            reached.append(bus)

        one, other = np.triu_indices(size, 1)
        pairs = np.array([position[clique[i], clique[j]] for i, j in zip(one.tolist(), other.tolist(), strict=True)])
        outer, total = np.einsum("ai,bj->ijab", basis, basis), np.eye(size)[0]
        # Re W_ij = (v_i + v_j - |V_i - V_j|^2) / 2, and only the first row of the basis does not sum to 0.
        of_diagonal = (np.einsum("ai,b->iab", basis, total) + np.einsum("a,bi->iab", total, basis)) / 2
        real = np.concatenate([of_diagonal, -(outer[one, other] + outer[other, one]) / 2, 0 * outer[one, other]])
        imaginary = np.concatenate([0 * real[: size + len(pairs)], outer[one, other] - outer[other, one]])
        whole = np.block([[real, -imaginary], [imaginary, real]])
        column, row = np.tril_indices(2 * size)
        local = coo_array(whole[:, row, column].T * np.where(row == column, 1.0, np.sqrt(2))[:, None])
        columns = np.r_[clique, buses + pairs, buses + len(position) + pairs][local.col]
        return csr_array((local.data, (local.row, columns)), shape=(len(row), buses + 2 * len(position)))

    def add_cuts(self, lifting: Lifting, duals: list[Vector]) -> None:
        """One row in each lifted block."""
        builder, count = self._network.model.builder, len(lifting.blocks)
        weights = csr_array((count, lifting.cones[0].matrix.shape[1]))
        for cones, owners, found in zip(lifting.cones, lifting.owners, duals, strict=True):
            inside = _projected(found.reshape(-1, cones.size)).ravel()
            summing = csr_array((inside, (np.repeat(owners, cones.size), np.arange(len(inside)))), (count, len(inside)))
            weights = weights + summing @ cones.matrix
        width = weights.shape[1] - len(lifting.lower)
        cuts, left_over = csr_array(weights[:, :width]), csr_array(weights[:, width:])
        most = left_over.maximum(0) @ lifting.upper + left_over.minimum(0) @ lifting.lower
        margin = _ROUNDING * abs(cuts).sum(axis=1)
        self._rounds += 1
        builder.require_rows(f"power.semidefinite_cut{self._rounds}", cuts, -most - margin, use=Use.RELAXED)


def _projected(triangles: Vector) -> Vector:
    """Onto the semidefinite cone, by dropping the negative eigenvalues."""
    side = int(np.sqrt(2 * triangles.shape[1]))
    column, row = np.tril_indices(side)
    scale, matrices = np.where(row == column, 1.0, np.sqrt(2)), np.zeros((len(triangles), side, side))
    matrices[:, row, column] = matrices[:, column, row] = triangles / scale
    values, vectors = np.linalg.eigh(matrices)
    factors = vectors * np.sqrt(np.maximum(values, 0.0))[:, None, :]
    return (factors @ factors.transpose(0, 2, 1))[:, row, column] * scale


def _matrix(expression: Affine, width: int) -> csr_array:
    """A row for each entry. Column 0 of a program is fixed at 1, and takes the constant."""
    count = expression.constant.size
    rows = np.r_[np.repeat(np.arange(count), expression.terms), np.arange(count)]
    columns = np.r_[expression.columns.ravel(), np.zeros(count, dtype=np.int64)]
    return csr_array((np.r_[expression.weights.ravel(), expression.constant.ravel()], (rows, columns)), (count, width))
