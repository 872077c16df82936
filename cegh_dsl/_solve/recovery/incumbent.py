"""The best schedule that has passed the check. Its cost is the only upper bound that a run reports."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._activity import doing
from ..._formulation import Settled
from ...backend import Vector
from ..bounds import RESOLUTION, Bounds
from ..decomposition import Decomposition
from ..numerics.problems import Fixing
from ..objective import Objective
from ..subproblems import Dispatch
from .dispatch import DispatchRecovery

Check = Callable[[Settled], bool]


@dataclass(frozen=True, eq=False)
class Incumbent:
    dispatch: Dispatch
    cost: float
    total: float
    """Of all outcomes, which breaks ties: some of them may have no weight in `cost`."""


class Recovery:
    """`incumbent` may be read at any time, from any thread."""

    def __init__(self, parts: Decomposition, objective: Objective, gap: float, check: Check | None) -> None:
        """Without a `check` of the exact physics, the cone model's own answer is wanted."""
        self._relaxation, self._objective, self._check = parts.relaxation, objective, check
        self._tolerance = Bounds(gap).tolerance
        self.dispatches = DispatchRecovery(parts)
        self.incumbent: Incumbent | None = None

    def cost(self) -> float:
        return np.inf if self.incumbent is None else self.incumbent.cost

    @doing("making a schedule exact, and checking it")
    def recover(
        self, commitment: Fixing, relaxed: Dispatch, *, start: Vector | None = None, even_if_no_cheaper: bool = False
    ) -> None:
        """Make a relaxed dispatch exact, unless the incumbent is already as cheap as that could be.

        `start` is a better guess at the true flows than the relaxed ones.
        """
        if self._offer(relaxed) or self._check is None:
            return
        good_enough = self._objective.value(self._relaxation.program, relaxed.x)
        good_enough += self._tolerance(good_enough) / 2
        if self.cost() > good_enough or even_if_no_cheaper:
            for candidate in self.dispatches.candidates(commitment, relaxed, start):
                if self._offer(candidate) and self.cost() <= good_enough:
                    return

    def accepts(self, dispatch: Dispatch) -> bool:
        if self._check is None:
            return not self._relaxation.with_fractional_directions(dispatch.settled.inexact).any()
        return self._check(dispatch.settled)

    def _offer(self, dispatch: Dispatch) -> bool:
        """Keep a dispatch if it is the best so far, and say whether it is acceptable at all."""
        if not self.accepts(dispatch):
            return False
        program, x, best = self._relaxation.program, dispatch.settled.x, self.incumbent
        cost, total = self._objective.value(program, x), Objective.total(program).value(program, x)
        tie = min(RESOLUTION, self._tolerance(cost) / 4)
        if best is None or cost < best.cost - tie or (cost <= best.cost + tie and total < best.total):
            self.incumbent = Incumbent(dispatch, cost, total)
        return True
