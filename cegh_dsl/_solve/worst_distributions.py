"""The worst distributions found so far. Each is a row of the master problem."""

import numpy as np

from .._program import Mask
from .._uncertainty import AmbiguitySet
from ..backend import Vector

# A distribution that is worse than the known ones by less than this share of the costs is not new.
_NEGLIGIBLE = 1e-9


class WorstDistributions:
    """They all lie in the ambiguity set, so the worst of them never overstates a cost, and the bound stays valid."""

    def __init__(self, ambiguity: AmbiguitySet) -> None:
        self.ambiguity = ambiguity
        self.known: tuple[Vector, ...] = (ambiguity.nominal,)

    def add(self, costs: Vector) -> bool:
        """Add the worst one for these scenario costs, unless one as bad is known. Says whether it was new."""
        worst = self.ambiguity.worst(costs)
        is_new = worst @ costs > max(known @ costs for known in self.known) + _NEGLIGIBLE * np.abs(costs).max()
        if is_new:
            self.known = (*self.known, worst)
        return bool(is_new)

    def keep_only(self, costs: Vector) -> None:
        """Forget all but the worst one for these costs, so that the scenarios which it spares can leave the master."""
        self.known = (self.ambiguity.worst(costs),)

    def with_probability(self) -> Mask:
        return np.any(self.known, axis=0)
