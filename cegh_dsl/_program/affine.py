"""Arrays of affine expressions that index and broadcast like NumPy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..backend import Vector


@dataclass(frozen=True, eq=False)
class Affine:
    """`constant + sum(weights * x[columns])`. The last axis of `columns` and `weights` runs over the terms."""

    columns: NDArray[np.int64]
    weights: Vector
    constant: Vector

    __array_ufunc__ = None  # makes `array * affine` call __rmul__ instead of looping

    @staticmethod
    def of(value: Operand) -> Affine:
        if isinstance(value, Affine):
            return value
        constant = np.asarray(value, dtype=float)
        return Affine(np.zeros((*constant.shape, 0), dtype=np.int64), np.zeros((*constant.shape, 0)), constant)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def terms(self) -> int:
        return self.columns.shape[-1]

    @property
    def column(self) -> NDArray[np.int64]:
        """The columns of an array of plain variables."""
        return self.columns[..., 0]

    def __call__(self, x: Vector) -> Vector:
        return self.constant + (self.weights * x[self.columns]).sum(axis=-1)

    def assign(self, x: Vector, values: ArrayLike) -> None:
        """Set an array of plain variables."""
        x[self.column] = np.asarray(values) / self.weights[..., 0]

    def broadcast(self, shape: tuple[int, ...]) -> Affine:
        if shape == self.shape:
            return self
        full = (*shape, self.terms)
        return Affine(
            np.broadcast_to(self.columns, full),
            np.broadcast_to(self.weights, full),
            np.broadcast_to(self.constant, shape),
        )

    def __getitem__(self, index: Any) -> Affine:
        index = index if isinstance(index, tuple) else (index,)
        with_terms = (*index, slice(None))
        return Affine(self.columns[with_terms], self.weights[with_terms], np.asarray(self.constant[index]))

    def __add__(self, other: Operand) -> Affine:
        other = Affine.of(other)
        constant = np.asarray(self.constant + other.constant)
        left, right = self.broadcast(constant.shape), other.broadcast(constant.shape)
        return Affine(
            np.concatenate([left.columns, right.columns], axis=-1),
            np.concatenate([left.weights, right.weights], axis=-1),
            constant,
        )

    def __mul__(self, factor: ArrayLike) -> Affine:
        factor = np.asarray(factor, dtype=float)
        weights = self.weights * factor[..., None]
        return Affine(np.broadcast_to(self.columns, weights.shape), weights, np.asarray(self.constant * factor))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Affine:
        return self * -1.0

    def __sub__(self, other: Operand) -> Affine:
        return self + -Affine.of(other)

    def __rsub__(self, other: Operand) -> Affine:
        return -self + other

    def __truediv__(self, divisor: ArrayLike) -> Affine:
        return self * (1.0 / np.asarray(divisor, dtype=float))

    def delayed(self, steps: int = 1, fill: float = 0.0) -> Affine:
        """Each entry's value `steps` earlier on the last axis (later, if negative), or `fill` beyond its ends."""
        source = np.arange(self.shape[-1]) - steps
        inside = (source >= 0) & (source < self.shape[-1])
        return self[..., np.where(inside, source, 0)] * inside + fill * ~inside

    def window(self, first: int, last: int) -> Affine:
        """The sum of a one-dimensional array's entries from `first` to `last` steps earlier."""
        steps = self.shape[0]
        source = np.arange(steps)[:, None] - np.arange(first, min(last, steps - 1) + 1)
        earlier = self[np.maximum(source, 0)] * (source >= 0)
        flat = (steps, source.shape[1] * self.terms)
        return Affine(earlier.columns.reshape(flat), earlier.weights.reshape(flat), earlier.constant.sum(axis=1))

    def totals(self, groups: NDArray[np.int64]) -> Affine:
        """Sum the last axis by `groups`, which count up from 0 along it. Each sum has only its own group's terms."""
        sizes = np.bincount(groups)
        inside = np.arange(sizes.max()) < sizes[:, None]
        members = self[..., np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, 0)] * inside
        flat = (*members.shape[:-1], inside.shape[1] * self.terms)
        return Affine(members.columns.reshape(flat), members.weights.reshape(flat), members.constant.sum(axis=-1))

    def range(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The least and greatest values within the given bounds on the columns."""
        rising, falling = self.weights > 0, self.weights < 0
        low, high = lower[self.columns], upper[self.columns]
        least = self.weights * np.select([rising, falling], [low, high])
        most = self.weights * np.select([rising, falling], [high, low])
        return self.constant + least.sum(axis=-1), self.constant + most.sum(axis=-1)


Operand: TypeAlias = Affine | ArrayLike


def stack(operands: Sequence[Operand]) -> Affine:
    """Join along a new first axis."""
    parts = [Affine.of(operand) for operand in operands]
    shape = np.broadcast_shapes(*(part.shape for part in parts))
    full = (len(parts), *shape, max(part.terms for part in parts))
    columns, weights, constant = np.zeros(full, dtype=np.int64), np.zeros(full), np.zeros(full[:-1])
    for i, part in enumerate(parts):
        columns[i, ..., : part.terms] = part.columns
        weights[i, ..., : part.terms] = part.weights
        constant[i] = part.constant
    return Affine(columns, weights, constant)
