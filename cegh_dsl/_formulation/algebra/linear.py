"""Arrays of linear expressions whose entries have any number of terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._program import Affine, Indices, Mask
from ...backend import Vector


@dataclass(frozen=True, eq=False)
class Linear:
    """Term k adds `weights[:, k] * x[columns[:, k]]` to entry `rows[k]`.

    The first axis has a layer for each outcome, or one layer that all share.
    """

    rows: Indices
    columns: Indices
    weights: Vector
    constant: Vector
    settled: Mask
    """The terms that are paid for the day before."""
    settled_constant: Vector

    @staticmethod
    def of(value: Affine, settled: ArrayLike = False) -> Linear:
        """From the shape (layer, entry)."""
        layers, size = value.shape
        settled, rows = np.broadcast_to(settled, size), np.repeat(np.arange(size), value.terms)
        columns, weights = value.columns.reshape(layers, len(rows)), value.weights.reshape(layers, len(rows))
        return Linear(rows, columns, weights, value.constant, settled[rows], value.constant[0] * settled)

    @staticmethod
    def total(parts: Sequence[tuple[Indices, Linear]], size: int) -> Linear:
        """Entry i of each part is added at its `rows[i]`."""
        layers = max(part.shape[0] for _, part in parts)
        constant, settled_constant = np.zeros((size, layers)), np.zeros(size)
        for rows, part in parts:
            np.add.at(constant, rows, part.constant.T)
            np.add.at(settled_constant, rows, part.settled_constant)
        return Linear(
            np.concatenate([rows[part.rows] for rows, part in parts]),
            np.hstack([np.broadcast_to(part.columns, (layers, len(part.rows))) for _, part in parts]),
            np.hstack([np.broadcast_to(part.weights, (layers, len(part.rows))) for _, part in parts]),
            constant.T,
            np.concatenate([part.settled for _, part in parts]),
            settled_constant,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def terms(self) -> Affine:
        """Each term by itself, shaped (layer, term)."""
        return Affine(self.columns[..., None], self.weights[..., None], np.zeros(self.weights.shape))

    def __add__(self, other: Linear | Affine) -> Linear:
        rows = np.arange(self.shape[1])
        return Linear.total([(rows, self), (rows, other if isinstance(other, Linear) else Linear.of(other))], len(rows))

    def __mul__(self, factor: ArrayLike) -> Linear:
        factor = np.broadcast_to(factor, np.broadcast_shapes(np.shape(factor), self.shape))
        weights = self.weights * factor[:, self.rows]
        columns, settled_constant = np.broadcast_to(self.columns, weights.shape), self.settled_constant * factor[0]
        return Linear(self.rows, columns, weights, self.constant * factor, self.settled, settled_constant)

    def by_entry(self, function: np.ufunc, of_terms: Vector) -> Vector:
        """Combines a value of each term, starting from 0."""
        result = np.zeros(self.shape[::-1])
        function.at(result, self.rows, of_terms.T)
        return result.T

    def padded(self) -> Affine:
        """Every entry gets as many terms as the longest has."""
        order = np.argsort(self.rows, kind="stable")
        rows = self.rows[order]
        place = np.arange(len(rows)) - np.searchsorted(rows, rows)
        shape = (*self.shape, int(place.max(initial=-1)) + 1)
        columns, weights = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        columns[:, rows, place], weights[:, rows, place] = self.columns[:, order], self.weights[:, order]
        return Affine(columns, weights, self.constant)
