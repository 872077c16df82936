"""Sets that limit each probability, the total probability moved, or both."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .ambiguity import ROUNDING, AmbiguitySet, Polyhedron
from .days import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class NormSet(AmbiguitySet):
    """`abs(p - p0) <= each` and `sum abs(p - p0) <= total`, with `p <= ceiling`."""

    is_polyhedral = True

    each: float = np.inf
    total: float = np.inf
    ceiling: Array | float = 1.0

    @property
    def _limits(self) -> tuple[Array, Array]:
        return np.maximum(self.nominal - self.each, 0.0), np.minimum(self.nominal + self.each, self.ceiling)

    def contains(self, points: Array) -> NDArray[np.bool_]:
        least, most = self._limits
        within_limits = ((points >= least - ROUNDING) & (points <= most + ROUNDING)).all(axis=1)
        return within_limits & (np.abs(points - self.nominal).sum(axis=1) <= self.total + ROUNDING)

    def polyhedron(self) -> Polyhedron:
        count = len(self.nominal)
        identity = np.eye(count)
        if np.isinf(self.total):
            return Polyhedron.of(count, ([identity], *self._limits))
        # The auxiliaries are the rises, which the falls must equal in total.
        return Polyhedron.of(
            count,
            ([identity, None], *self._limits),
            ([identity, -identity], -np.inf, self.nominal),
            ([None, np.ones((1, count))], -np.inf, self.total / 2),
        )

    def _worst(self, costs: Array) -> Array:
        """Move probability from the cheapest scenarios to the dearest for as long as that gains."""
        least, most = self._limits
        spare, room = self.nominal - least, np.maximum(most - self.nominal, 0.0)
        gainful = (np.minimum((costs[:, None] >= costs) @ spare, (costs[:, None] < costs) @ room)).max()
        moved = min(gainful, self.total / 2)
        cheapest_first = np.argsort(costs, kind="stable")
        return self.nominal - _fill(spare, cheapest_first, moved) + _fill(room, cheapest_first[::-1], moved)


def _fill(sizes: Array, order: NDArray[np.intp], amount: float) -> Array:
    """Share out `amount` over containers of these sizes, filling them in `order`."""
    filled = np.empty_like(sizes)
    before = np.cumsum(sizes[order]) - sizes[order]
    filled[order] = np.clip(amount - before, 0.0, sizes[order])
    return filled
