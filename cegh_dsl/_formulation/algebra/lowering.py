"""Makes an expression linear. A new column stands for each curved part, on the side that convexity makes safe."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._case.algebra import Datum, Decision, Expression, Gathered, Numbers, Product, Square
from ..._program import Affine, Indices, Use
from ...backend import Vector
from ..model import Model
from .linear import Linear
from .quantities import Quantities
from .steps import step_of_entries

_TANGENTS = np.array([-4.0, -1.0, -0.25, 0.25, 1.0, 4.0])[:, None, None]
_NORM_TANGENTS = np.array([-1.0, -0.5, 0.5, 1.0])[:, None, None]
# A longer argument of a cone gets a column of its own.
_MOST_TERMS = 8


class Lowering:
    def __init__(self, model: Model, quantities: Quantities) -> None:
        self._model, self._builder, self._quantities = model, model.builder, quantities
        self._bounds = model.builder.column_bounds()
        self._owner, self._count = "", 0

    def begin(self, owner: str) -> None:
        """New columns and rows are named after this statement."""
        self._owner, self._count = owner, 0

    def _name(self, what: str) -> str:
        self._count += 1
        return f"{self._owner}.{what}{self._count}"

    def data(self, expression: Expression) -> Vector:
        """Of an expression without decisions, shaped (layer, entry)."""
        match expression:
            case Numbers(values=values):
                return values[None]
            case Datum(names=names, member=member, which=which, steps=steps):
                return np.array([self._model.datum(name, member) for name in names])[which, :, steps].T
            case Product(factor=factor, operand=operand):
                return self.data(factor) * self.data(operand)
            case Square(operand=operand):
                return self.data(operand) ** 2
        assert isinstance(expression, Gathered)
        ways = {
            "sum": (np.add, 0.0),
            "norm": (np.hypot, 0.0),
            "min": (np.minimum, np.inf),
            "max": (np.maximum, -np.inf),
        }
        combine, start = ways[expression.function]
        result = np.full(self._shape(expression)[::-1], start)
        for rows, part in expression.parts:
            combine.at(result, rows, self.data(part).T)
        return result.T

    def linear(self, expression: Expression) -> Linear:
        if not expression.decides:
            return Linear.of(Affine.of(self.data(expression)), True)
        match expression:
            case Decision():
                value = self._quantities.value(expression, self._name("at"))
                return Linear.of(value, expression.day_ahead[expression.which])
            case Product(factor=factor, operand=operand):
                return self.linear(operand) * self.data(factor)
            case Square():
                return Linear.of(self._square(expression), not expression.varies)
            case Gathered(function="sum", parts=parts):
                found = []
                for rows, part in parts:
                    term = self.linear(part)
                    if expression.recourse and not part.decides:
                        term = replace(term, settled_constant=np.zeros(part.size))
                    found.append((rows, term))
                return Linear.total(found, expression.size)
        assert isinstance(expression, Gathered)
        return Linear.of(self._gathered(expression), not expression.varies)

    def require(self, name: str, excess: Linear, *, equality: bool = False) -> None:
        """`excess <= 0`. Rows are scaled here because the builder leaves those of binaries alone as they are."""
        excess = excess * (1 / _or_one(excess.by_entry(np.maximum, np.abs(excess.weights))))
        layers, size = excess.shape
        positions = np.arange(layers)[:, None] * size + excess.rows
        limit = -excess.constant.ravel()
        parts = [(positions.ravel(), excess.terms[np.ones(positions.shape, dtype=bool)])]
        self._builder.require_sums(name, limit.shape, parts, limit if equality else -np.inf, limit)

    def columns(
        self, name: str, like: Expression, scale: Vector, lower: ArrayLike = -np.inf, entries: Indices | None = None
    ) -> Affine:
        """One for each entry of `like`, or for each of these `entries`, and in each outcome if it varies."""
        steps = step_of_entries(like, self._model.case)
        shape = (self._shape(like)[0], len(scale)) if like.varies else scale.shape
        columns = self._builder.variables(
            name, shape, lower, scale=scale, step=steps if entries is None else steps[entries]
        )
        return columns if like.varies else columns[None]

    def _shape(self, expression: Expression) -> tuple[int, int]:
        return self._model.shape[0] if expression.varies else 1, expression.size

    def _size(self, value: Linear) -> Vector:
        """How large each entry typically is; 0 if it is always 0."""
        lower, upper = self._bounds
        known = value.columns < len(lower)
        reach = np.maximum(np.abs(lower), np.abs(upper))[np.where(known, value.columns, 0)]
        typical = value.weights * np.where(known, np.minimum(reach, 1.0), 1.0)
        return np.maximum(value.by_entry(np.hypot, typical), np.abs(value.constant)).max(axis=0)

    def _short(self, value: Linear, like: Expression, size: Vector, entries: Indices | None = None) -> Affine:
        if np.bincount(value.rows).max(initial=0) <= _MOST_TERMS:
            return value.padded()
        name = self._name("sum")
        column = self.columns(name, like, size, entries=entries)
        self.require(name, value + -column, equality=True)
        return column

    def _square(self, expression: Square) -> Affine:
        value, name = self.linear(expression.operand), self._name("square")
        size = _or_one(self._size(value))
        argument = self._short(value, expression, size) / size
        square = self.columns(name, expression, np.ones(expression.size), 0.0)
        self._builder.cone(name, [argument], square, 1.0)
        self._builder.at_most(f"{name}.tangent", 2 * _TANGENTS * argument - _TANGENTS**2, square, use=Use.OUTLINE)
        return square * size**2

    def _gathered(self, expression: Gathered) -> Affine:
        rows = np.concatenate([rows for rows, _ in expression.parts])
        ends = np.cumsum([part.size for part in expression.children])
        in_turn = zip(ends, expression.children, strict=True)
        value = Linear.total([(np.arange(end - p.size, end), self.linear(p)) for end, p in in_turn], len(rows))
        size = np.zeros(expression.size)
        np.maximum.at(size, rows, self._size(value))
        function, name = expression.function, self._name(expression.function)
        result = self.columns(name, expression, _or_one(size), 0.0 if function == "norm" else -np.inf)
        if function == "norm" and np.bincount(rows).max() > 1:
            self._norm(name, expression, value, rows, result)
            return result
        if function != "min":
            self.require(f"{name}.above", value + -result[:, rows])
        if function != "max":
            self.require(f"{name}.below", value * -1.0 + result[:, rows] * (1.0 if function == "min" else -1.0))
        return result

    def _norm(self, name: str, like: Expression, value: Linear, rows: Indices, result: Affine) -> None:
        """`u_i^2 <= s_i r` and `sum(s_i) <= r`: small cones, which tangents follow better than one large one."""
        size = result.weights[0, :, 0]
        argument, norm = self._short(value, like, size[rows], rows) / size[rows], (result / size)[:, rows]
        share = self.columns(f"{name}.share", like, np.ones(len(rows)), 0.0, rows)
        self._builder.cone(name, [argument], share, norm)
        self.require(f"{name}.shares", Linear.total([(rows, Linear.of(share))], like.size) + -result / size)
        tangents = 2 * _NORM_TANGENTS * argument - _NORM_TANGENTS**2 * norm
        self._builder.at_most(f"{name}.tangent", tangents, share, use=Use.OUTLINE)


def _or_one(size: Vector) -> Vector:
    return np.where(size > 0, size, 1.0)
