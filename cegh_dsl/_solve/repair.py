"""Repairs a commitment that just fails, by solving the master again with only the nearby steps free.

That is far cheaper than a whole master, and often gives a schedule one iteration sooner.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._program import Kind
from ..backend import Vector
from .strategies import Strategy

if TYPE_CHECKING:
    from .ccg import ColumnAndConstraintGeneration

_ATTEMPTS, _ATTEMPTS_WITHOUT_A_DISPATCH = 2, 6
# A repair reaches this share of the horizon either side of a failing step, within these numbers of steps.
_REACH, _LEAST_REACH, _MOST_REACH = 1 / 12, 2, 6


def repair(search: ColumnAndConstraintGeneration, x: Vector, gap: float) -> None:
    """`x` is the master's solution that `search` evaluated last."""
    if not search.parts.uses(Strategy.REPAIR):
        return
    relaxation, master, bounds = search.parts.relaxation, search.master, search.bounds
    program = relaxation.program
    held = relaxation.integers & (program.kind != Kind.IMPLIED)
    plants = np.isin(np.arange(program.width), relaxation.formulation.plant_commitments)
    reach = np.clip(_REACH * (program.step.max() + 1), _LEAST_REACH, _MOST_REACH)
    for _ in range(_ATTEMPTS_WITHOUT_A_DISPATCH if bounds.best is None else _ATTEMPTS):
        if search.imbalance is None:
            return
        near = np.abs(np.arange(-1, program.step.max() + 1)[:, None] - search.imbalance.steps).min(axis=1) <= reach
        held &= ~near[1 + program.step]
        # Plants that are on stay on: more of them is the usual cure, and the problem is far easier.
        running = plants & (x[: program.width] > 0.5)
        repaired = master.solve_restricted(master.fixing.holding(held | running, np.round(x)), gap)
        if repaired is None or master.estimate(repaired) >= bounds.upper - gap / 3:
            return
        search.parts.subproblems.raise_imbalance_price()
        search.evaluate(x := repaired)
