"""An ambiguity set with further scenarios that must be feasible, and that no distribution in it gives any weight."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .ambiguity import AmbiguitySet, Polyhedron
from .days import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class WithUnweighted(AmbiguitySet):
    """They come after the scenarios of `weighted`."""

    weighted: AmbiguitySet

    @staticmethod
    def of(weighted: AmbiguitySet, count: int) -> AmbiguitySet:
        if not count:
            return weighted
        nominal = np.pad(weighted.nominal, (0, count))
        return WithUnweighted(kind=weighted.kind, nominal=nominal, radius=weighted.radius, weighted=weighted)

    @property
    def is_polyhedral(self) -> bool:
        return self.weighted.is_polyhedral

    def worst(self, costs: ArrayLike) -> Array:
        count = len(self.weighted.nominal)
        return np.pad(self.weighted.worst(np.asarray(costs)[:count]), (0, len(self.nominal) - count))

    def _worst(self, costs: Array) -> Array:
        return self.worst(costs)

    def contains(self, points: Array) -> NDArray[np.bool_]:
        count = len(self.weighted.nominal)
        return self.weighted.contains(points[:, :count]) & ~points[:, count:].any(axis=1)

    def polyhedron(self) -> Polyhedron | None:
        from scipy import sparse

        if (inner := self.weighted.polyhedron()) is None:
            return None
        count = len(self.weighted.nominal)
        zero = sparse.csr_array(np.ones((1, len(self.nominal) - count)))
        blocks = [[inner.matrix[:, :count], None, inner.matrix[:, count:]], [None, zero, None]]
        return Polyhedron(
            sparse.csr_array(sparse.block_array(blocks)), np.r_[inner.lower, 0.0], np.r_[inner.upper, 0.0]
        )
