"""The bounds of one search, and when they are close enough. Costs are in the program's units."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .subproblems import Dispatch

# A cost below this cannot be told from 0. One step of a typical flow costs about 1.
RESOLUTION = 1e-6
# The solvers' tolerances allow no proof of a narrower gap, so this is what a gap of 0 asks for.
FINEST_GAP = 1e-7


class Ending(Enum):
    CLOSED = auto()
    """A checked schedule is within the gap of the lower bound."""
    LOOSE = auto()
    """The relaxation is solved, and no checked schedule was found that costs as little."""
    STALLED = auto()
    """The solvers' accuracy allows no more progress."""
    FAILED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


class Bounds:
    """`lower` and `upper` enclose the optimum of the relaxation, and no true schedule costs less than `lower`."""

    def __init__(self, gap: float, incumbent_cost: Callable[[], float] | None = None) -> None:
        """With `incumbent_cost`, that of the best checked schedule, the gap to close is the one to it."""
        self.gap, self._incumbent_cost = gap, incumbent_cost
        self.lower, self.upper = -np.inf, np.inf
        self.best: Dispatch | None = None
        """The cheapest dispatch in the relaxation, exact or not."""
        self.size = 0.0
        """Roughly how large the optimum is."""

    def tolerance(self, cost: float | None = None) -> float:
        """The gap as an amount, at `cost` or else at the optimum."""
        size = abs(self.size if cost is None else cost)
        return RESOLUTION if size <= RESOLUTION else max(self.gap, FINEST_GAP) * size

    def raise_lower(self, bound: float) -> None:
        if np.isfinite(bound) and bound > self.lower:
            self.lower, self.size = bound, abs(bound)

    def offer(self, dispatch: Dispatch, cost: float) -> None:
        if cost < self.upper:
            self.upper, self.size, self.best = cost, abs(cost), dispatch

    def forget_upper(self) -> None:
        """Tightening may have cut the best dispatch off. It still serves as a start."""
        self.upper = np.inf

    @property
    def seek_a_proof(self) -> bool:
        """False for a search that only suggests commitments to another."""
        return self._incumbent_cost is not None

    @property
    def closed(self) -> bool:
        cost = np.inf if self._incumbent_cost is None else self._incumbent_cost()
        return bool(np.isfinite(cost)) and cost - self.lower <= self.tolerance(cost)

    @property
    def relaxation_is_solved(self) -> bool:
        if not np.isfinite(self.upper):
            return False
        tolerance, left = self.tolerance(self.upper), self.upper - self.lower
        if self._incumbent_cost is None:
            return left <= tolerance
        # Where the relaxation lies far below any true schedule, its own optimum is not needed precisely.
        too_low_by = min(self._incumbent_cost() - self.upper, max(0.2 * abs(self.upper), tolerance))
        return too_low_by > tolerance / 2 and left <= max(tolerance / 4, too_low_by / 10)
