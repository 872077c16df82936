"""Which outcomes a master problem holds: those that count in its cost, and those in which a commitment has failed.

Leaving one out only relaxes the master, so its bound stays true.
"""

from dataclasses import dataclass

import numpy as np

from .._program import Indices, Mask
from ..backend import Solution, Vector

_MISSED = 1e-8


@dataclass(frozen=True, eq=False)
class Miss:
    """A forgiving solve that could not keep every balance. It proves nothing."""

    x: Vector
    steps: Indices
    outcome: int
    """The one that missed by most."""


class NeededOutcomes:
    def __init__(self, count: int) -> None:
        self.mask: Mask = np.zeros(count, dtype=bool)

    def __len__(self) -> int:
        return int(self.mask.sum())

    def add_all(self) -> None:
        self.mask[:] = True

    def add_missed(self, solution: Solution, outcomes: Indices, steps: Indices) -> Miss | None:
        """The last columns of `solution` are the slacks, both ways, of rows in these `outcomes` and `steps`.

        Of the scenarios only the one that missed by most is added, as mending it usually mends the rest.
        """
        if solution.x is None or not len(steps):
            return None
        missed = solution.x[-2 * len(steps) :].reshape(2, -1)
        failed = missed.max(axis=0) > _MISSED
        if not failed.any():
            return None
        worst = int(np.bincount(outcomes, missed.sum(axis=0)).argmax())
        outcomes, steps = outcomes[failed], steps[failed]
        self.mask[worst] = True
        self.mask[0] |= not np.isin(steps, steps[outcomes > 0]).all()
        return Miss(solution.x, np.unique(steps), worst)
