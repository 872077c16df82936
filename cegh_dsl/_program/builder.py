"""Gathers variables, rows, cones and costs in natural units, and scales them into a Program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from ..backend import Cones, Vector
from .affine import Affine, Operand, stack
from .program import MASTER, ConeFamily, Family, Indices, Kind, Law, LawForm, Mask, Program, Use

Parts = Sequence[tuple[Indices, Affine]]
"""Pairs of positions and expressions: entry i of the expression's first axis is added at position i."""

Rows = Indices

# Prices outside this range, per unit and step, are likely to be tie-breakers or penalties that are never paid.
_PRICES = (1e-2, 1e5)
# So are costs that are this many times smaller or larger than all of those in that range.
_SPREAD = 1e2


class _Table:
    """Growing arrays of equal length."""

    def __init__(self, **types: type) -> None:
        self._types = types
        self._chunks: dict[str, list[NDArray[Any]]] = {name: [np.zeros(0, dtype)] for name, dtype in types.items()}
        self.length = 0

    def append(self, shape: tuple[int, ...], **values: ArrayLike) -> Indices:
        for name, value in values.items():
            chunk: NDArray[Any] = np.empty(shape, self._types[name])
            chunk[...] = value
            self._chunks[name].append(chunk.ravel())
        start, self.length = self.length, self.length + prod(shape)
        return np.arange(start, self.length).reshape(shape)

    def __getitem__(self, name: str) -> NDArray[Any]:
        self._chunks[name] = [np.concatenate(self._chunks[name])]
        return self._chunks[name][0]


class _Terms(_Table):
    """The entries of a sparse matrix."""

    def __init__(self) -> None:
        super().__init__(row=np.int64, column=np.int64, weight=float)

    def add(self, rows: Indices, expression: Affine) -> None:
        shape = (*rows.shape, expression.terms)
        self.append(shape, row=rows[..., None], column=expression.columns, weight=expression.weights)

    def matrix(self, height: int, width: int) -> csr_array:
        matrix = csr_array((self["weight"], (self["row"], self["column"])), shape=(height, width))
        matrix.eliminate_zeros()
        return matrix


@dataclass(frozen=True)
class _Nonlinear:
    name: str
    arguments: Affine
    """One argument in each entry of the first axis, and one constraint in each of the second."""
    within: Mask | None = None


class Builder:
    """Can be added to after `build`; columns and rows keep their positions."""

    def __init__(self, outcomes: int) -> None:
        self._outcomes = outcomes
        self._columns = _Table(
            lower=float, upper=float, kind=np.int64, day_ahead=bool, step=np.int64, outcome=np.int64, block=np.int64
        )
        self._rows = _Table(lower=float, upper=float, use=np.int64, outlines=np.int64)
        self._scales = _Table(scale=float)
        self._bounds = _Table(column=np.int64, lower=float, upper=float)
        self._terms, self._costs = _Terms(), _Terms()
        self._cones: list[tuple[_Nonlinear, Use]] = []
        self._laws: list[tuple[_Nonlinear, LawForm, Vector]] = []
        self._column_names: list[Family] = []
        self._row_names: list[Family] = []
        self._penalties: list[Indices] = []
        self._blocks = 0
        self._one = self.variables("one", (), 1.0, 1.0)

    def new_blocks(self, shape: tuple[int, ...]) -> Indices:
        start, self._blocks = self._blocks, self._blocks + prod(shape)
        return np.arange(start, self._blocks).reshape(shape)

    def variables(
        self,
        name: str,
        shape: tuple[int, ...],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        *,
        scale: ArrayLike = 1.0,
        kind: Kind = Kind.CONTINUOUS,
        day_ahead: ArrayLike = False,
        block: ArrayLike = MASTER,
        step: ArrayLike | None = None,
        outcome: int | None = None,
    ) -> Affine:
        """`shape` ends in (outcome, step) or (step), unless `step` gives each column's step, with -1 for none.

        `scale` is a typical size, which the columns are measured in. An `outcome` of -1 says that all share them.
        """
        scale = np.asarray(scale, dtype=float)
        self._column_names.append(Family(name, self._columns.length, shape))
        self._scales.append(shape, scale=scale)
        columns = self._columns.append(
            shape,
            lower=np.asarray(lower) / scale,
            upper=np.asarray(upper) / scale,
            kind=kind,
            day_ahead=day_ahead,
            step=(np.arange(shape[-1]) if shape else -1) if step is None else step,
            outcome=(np.arange(shape[-2])[:, None] if len(shape) > 1 else -1) if outcome is None else outcome,
            block=block,
        )
        return Affine(columns[..., None], np.broadcast_to(scale, shape)[..., None], np.zeros(shape))

    def binaries(self, name: str, shape: tuple[int, ...], kind: Kind = Kind.BINARY, **options: Any) -> Affine:
        return self.variables(name, shape, 0.0, 1.0, kind=kind, **options)

    def require(
        self,
        name: str,
        expression: Affine,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        *,
        where: ArrayLike = True,
        use: Use = Use.ALWAYS,
    ) -> None:
        """`lower <= expression <= upper`. Entries without a finite limit are left out."""
        shape = np.broadcast_shapes(expression.shape, np.shape(lower), np.shape(upper), np.shape(where))
        wanted = np.broadcast_to(np.logical_and(where, np.isfinite(lower) | np.isfinite(upper)), shape)
        if not wanted.any():
            return
        chosen = expression.broadcast(shape)[wanted]
        low = np.broadcast_to(lower, shape)[wanted] - chosen.constant
        high = np.broadcast_to(upper, shape)[wanted] - chosen.constant
        if use is Use.ALWAYS and chosen.terms == 1 and chosen.weights.all():
            ends = np.array([low, high]) / chosen.weights[:, 0]
            low, high = np.where(chosen.weights[:, 0] > 0, ends, ends[::-1])
            self._bounds.append(chosen.shape, column=chosen.column, lower=low, upper=high)
            return
        row = self._rows.length
        self._row_names.append(Family(name, row, shape) if wanted.all() else Family(name, row, chosen.shape, wanted))
        self._terms.add(self._rows.append(chosen.shape, lower=low, upper=high, use=use, outlines=MASTER), chosen)

    def equate(self, name: str, left: Affine, right: Operand, **options: Any) -> None:
        self.require(name, left - right, 0.0, 0.0, **options)

    def at_most(self, name: str, left: Operand, right: Operand, **options: Any) -> None:
        self.require(name, Affine.of(left) - right, upper=0.0, **options)

    def require_sums(
        self,
        name: str,
        shape: tuple[int, ...],
        parts: Parts,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 0.0,
        *,
        use: Use = Use.ALWAYS,
        outlines: ArrayLike = MASTER,
    ) -> Rows:
        """Limits on sums whose number of terms varies along the first axis."""
        constant = np.zeros(shape)
        rows = np.arange(self._rows.length, self._rows.length + prod(shape)).reshape(shape)
        for positions, expression in parts:
            expression = expression.broadcast((len(positions), *shape[1:]))
            np.add.at(constant, positions, expression.constant)
            self._terms.add(rows[positions], expression)
        self._row_names.append(Family(name, self._rows.length, shape))
        low, high = np.asarray(lower) - constant, np.asarray(upper) - constant
        return self._rows.append(
            shape, lower=low, upper=high, use=use, outlines=np.where(low == high, outlines, MASTER)
        )

    def require_rows(self, name: str, matrix: csr_array, lower: Vector, *, use: Use) -> None:
        """`matrix @ x >= lower`, in the scaled columns of a program that has been built."""
        self._row_names.append(Family(name, self._rows.length, lower.shape))
        rows, entries = (
            self._rows.append(lower.shape, lower=lower, upper=np.inf, use=use, outlines=MASTER),
            matrix.tocoo(),
        )
        self._terms.append(entries.data.shape, row=rows[entries.row], column=entries.col, weight=entries.data)

    def cone(
        self, name: str, u: Sequence[Affine], a: Operand, b: Operand, *, where: ArrayLike = True, use: Use = Use.ALWAYS
    ) -> None:
        """`|u|^2 <= a b` with `a, b >= 0`. All should be near 1 in size."""
        a, b = Affine.of(a), Affine.of(b)
        stacked = stack([(a + b) / 2, (a - b) / 2, *u])
        arguments = _select(stacked, where)
        if arguments.shape[1]:
            self._cones.append((_Nonlinear(name, arguments, np.broadcast_to(where, stacked.shape[1:])), use))

    def law(
        self, name: str, form: LawForm, arguments: Sequence[Affine], weight: ArrayLike = 1.0, where: ArrayLike = True
    ) -> None:
        stacked = stack(arguments)
        chosen = _select(stacked, where)
        if chosen.shape[1]:
            shape = stacked.shape[1:]
            weights = np.broadcast_to(np.asarray(weight, dtype=float), shape)[np.broadcast_to(where, shape)]
            self._laws.append((_Nonlinear(name, chosen), form, weights))

    def penalty(self, variables: Affine) -> None:
        """Their costs may be far from all others, and must not set the scale."""
        self._penalties.append(variables.column.ravel())

    def cost(self, expression: Affine) -> None:
        """A day-ahead cost by step, or a dispatch cost whose last two axes are the outcome and the step."""
        slots = 0 if len(expression.shape) == 1 else 1 + np.arange(self._outcomes)[:, None]
        whole = expression + self._one * expression.constant if expression.constant.any() else expression
        self._costs.add(np.broadcast_to(slots, whole.shape), whole)

    def column_bounds(self) -> tuple[Vector, Vector]:
        lower, upper = self._columns["lower"].copy(), self._columns["upper"].copy()
        np.maximum.at(lower, self._bounds["column"], self._bounds["lower"])
        np.minimum.at(upper, self._bounds["column"], self._bounds["upper"])
        return lower, upper

    def build(self, cost_scale: float | None = None) -> Program:
        width, block, kind = self._columns.length, self._columns["block"], self._columns["kind"]
        matrix = self._terms.matrix(self._rows.length, width)
        row_of = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        row_block = np.full(matrix.shape[0], MASTER)
        np.maximum.at(row_block, row_of, block[matrix.indices])
        in_block = block[matrix.indices] != MASTER
        assert (block[matrix.indices] == row_block[row_of])[in_block].all(), "a row spans two blocks"

        # A binary's weight is often a large limit, which must not shrink the rest of its row.
        largest = np.zeros(matrix.shape[0])
        np.maximum.at(largest, row_of, np.abs(matrix.data) * (kind[matrix.indices] == Kind.CONTINUOUS))
        limits = np.abs([self._rows["lower"], self._rows["upper"]])
        limit = np.where(np.isfinite(limits), limits, 0.0).max(axis=0, initial=0.0)
        largest = np.where(np.diff(matrix.indptr) == 0, limit, largest)
        row_scale = 1.0 / np.where(largest > 0, largest, 1.0)
        matrix.data *= row_scale[row_of]

        costs = self._costs.matrix(1 + self._outcomes, width)
        assert (block[costs.indices] == MASTER).all(), "a column in a block has a cost"
        cost_scale = cost_scale or self._typical_cost(costs)
        lower, upper = self.column_bounds()
        return Program(
            lower=lower,
            upper=upper,
            column_scale=self._scales["scale"],
            kind=kind,
            day_ahead=self._columns["day_ahead"],
            step=self._columns["step"],
            outcome=self._columns["outcome"],
            block=block,
            blocks=self._blocks,
            matrix=matrix,
            row_lower=self._rows["lower"] * row_scale,
            row_upper=self._rows["upper"] * row_scale,
            row_scale=row_scale,
            row_use=self._rows["use"],
            row_block=row_block,
            row_outlines=self._rows["outlines"],
            cones=tuple(_cone_family(cone, use, block) for cone, use in self._cones),
            laws=tuple(_law(law, form, weight, block) for law, form, weight in self._laws),
            costs=costs / cost_scale,
            cost_scale=cost_scale,
            column_names=tuple(self._column_names),
            row_names=tuple(self._row_names),
        )

    def _typical_cost(self, costs: csr_array) -> float:
        """A first guess at what one step of a typical flow costs. Only a solution can tell which prices are paid."""
        kind, sizes = self._columns["kind"], np.abs(costs.data)
        # A quadratic term is often a tiny tie-break, so it sets the scale only where there is nothing else.
        in_cones = np.concatenate([[0], *(cone.arguments[0].columns.ravel() for cone, _ in self._cones)])
        ignored = np.concatenate([in_cones[kind[in_cones] == Kind.CONTINUOUS], *self._penalties])
        linear = ~np.isin(costs.indices, ignored)
        price = sizes / self._scales["scale"][costs.indices]
        plausible = (price > _PRICES[0]) & (price < _PRICES[1]) & (kind[costs.indices] == Kind.CONTINUOUS)
        if (linear & plausible).any():
            usual = sizes[linear & plausible]
            linear &= (sizes > usual.min() / _SPREAD) & (sizes < usual.max() * _SPREAD)
        sizes = sizes[linear if linear.any() else costs.indices > 0]
        return float(np.quantile(sizes, 0.25)) if sizes.size else 1.0


def _select(arguments: Affine, where: ArrayLike) -> Affine:
    return arguments[:, np.broadcast_to(where, arguments.shape[1:])]


def _matrix(rows: Indices, expression: Affine, width: int) -> csr_array:
    terms = _Terms()
    terms.add(rows, expression)
    return terms.matrix(rows.size, width)


def _blocks_of(arguments: Affine, block: Indices) -> Indices:
    return block[arguments.columns].max(axis=(0, 2), initial=MASTER)


def _cone_family(cone: _Nonlinear, use: Use, block: Indices) -> ConeFamily:
    size, count = cone.arguments.shape
    matrix = _matrix(np.arange(size * count).reshape(count, size).T, cone.arguments, len(block))
    cones = Cones(matrix, cone.arguments.constant.T.ravel(), size)
    return ConeFamily(cone.name, cones, _blocks_of(cone.arguments, block), use, cone.within)


def _law(law: _Nonlinear, form: LawForm, weight: Vector, block: Indices) -> Law:
    size, count = law.arguments.shape
    each = [law.arguments[i] for i in range(size)]
    arguments = tuple((_matrix(np.arange(count), argument, len(block)), argument.constant) for argument in each)
    return Law(law.name, form, arguments, weight, _blocks_of(law.arguments, block))
