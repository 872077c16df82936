"""What every ambiguity set offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .days import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ROUNDING = 1e-12
"""Resampled shares are multiples of 1/N, and often lie exactly on a set's boundary."""

_CALIBRATION_STREAM, _COVERAGE_STREAM = 1, 2


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """All z = [p, auxiliaries] with `z >= 0` and `lower <= matrix @ z <= upper`."""

    matrix: csr_array
    lower: Array
    upper: Array

    @staticmethod
    def of(count: int, *rows: tuple[list[Any], ArrayLike, ArrayLike]) -> Polyhedron:
        """From block rows, each with its limits. The first block column is p, and `sum p = 1` is added."""
        from scipy import sparse

        total = [np.ones((1, count))] + [None] * (len(rows[0][0]) - 1)
        grid, lower, upper = [], [], []
        for blocks, least, most in [(total, 1.0, 1.0), *rows]:
            grid.append([None if block is None else sparse.coo_array(block) for block in blocks])
            height = next(block.shape[0] for block in blocks if block is not None)
            lower.append(np.broadcast_to(least, height))
            upper.append(np.broadcast_to(most, height))
        matrix = sparse.csr_array(sparse.block_array(grid))
        return Polyhedron(matrix, np.concatenate(lower, dtype=float), np.concatenate(upper, dtype=float))


@dataclass(frozen=True, eq=False, kw_only=True)
class AmbiguitySet(ABC):
    """The probabilities that the scenarios might really have."""

    kind: str
    nominal: Array
    radius: float | None = None
    samples: int | None = None
    seed: int = 0

    @property
    def is_polyhedral(self) -> bool:
        """Whether `polyhedron` is the set itself."""
        return False

    @property
    def draws(self) -> int:
        """How many resamples calibration and coverage rest on."""
        return 20_000

    def worst(self, costs: ArrayLike) -> Array:
        """The p in the set with the greatest `p @ costs`."""
        values = np.asarray(costs, dtype=float)
        if values.shape != self.nominal.shape or not np.isfinite(values).all():
            raise ValueError(f"expected {len(self.nominal)} finite scenario costs, not {values}")
        spread = np.ptp(values)
        if spread == 0:
            return self.nominal.copy()
        return np.maximum(self._worst((values - values.max()) / spread), 0.0)

    def coverage(self) -> float | None:
        """How often the shares of N fresh days fall inside the set. None without N or without a radius."""
        if self.samples is None or self.radius is None:
            return None
        return float(self.contains(self._resample(_COVERAGE_STREAM)).mean())

    def calibration_draws(self) -> Array:
        """Resampled probabilities, a row each, independent of those that `coverage` counts."""
        return self._resample(_CALIBRATION_STREAM)

    def _resample(self, stream: int) -> Array:
        if self.samples is None:
            raise ValueError("resampling needs the number of samples")
        random = np.random.default_rng([self.seed, stream])
        return random.multinomial(self.samples, self.nominal, size=self.draws) / self.samples

    @abstractmethod
    def contains(self, points: Array) -> NDArray[np.bool_]:
        """For each row of probabilities, whether it is in the set."""

    @abstractmethod
    def polyhedron(self) -> Polyhedron | None:
        """The set as linear rows, from the inside where it is curved. None where it is not convex."""

    @abstractmethod
    def _worst(self, costs: Array) -> Array:
        """As `worst`, for costs that run from -1 to 0."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Ball(AmbiguitySet):
    """All probabilities within `radius` of the nominal ones, by some distance."""

    radius: float = 0.0

    def contains(self, points: Array) -> NDArray[np.bool_]:
        return self.distance(points) <= self.radius + ROUNDING

    @abstractmethod
    def distance(self, points: Array) -> Array:
        """From each row of probabilities to the nominal ones."""
