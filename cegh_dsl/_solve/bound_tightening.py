"""Narrows the ranges of the line flows on which the cone model invents current (optimality-based bound tightening).

A line's current lies below the chord of its squared flow (`_formulation/power/flow_ranges.py`). The narrower the
flow's range, the less room that leaves. Solving for the range finds what the devices' limits alone do not show: that
a voltage limit holds the flow back, or how parallel lines share it.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from .._program import MASTER, Mask
from ..backend import Problem, Vector
from .decomposition import Decomposition
from .master.cuts import block_bounds
from .numerics.problems import Fixing, only, padded
from .numerics.solvers import CUT_TOLERANCE, THREADS
from .relaxation import Relaxation
from .strategies import Strategy
from .subproblems import Dispatch

_ROUNDS = 12
# It ends for good when so many rounds have raised the blocks' cost by less than this share of what is wanted.
_PATIENCE, _WORTHWHILE = 2, 0.03


class BoundTightening:
    def __init__(self, parts: Decomposition) -> None:
        self._relaxation, self._pays = parts.relaxation, parts.uses(Strategy.BOUND_TIGHTENING)

    def narrow(self, relaxed: Dispatch, wanted: float) -> bool:
        """In the blocks where `relaxed` is inexact, until their cost has risen by `wanted`. False if nothing was.

        Each round solves those blocks alone, with the devices' ties priced, to see where they cheat next.
        """
        relaxation, duals = self._relaxation, relaxed.solution.row_duals
        formulation, program = relaxation.formulation, relaxation.program
        if not self._pays or duals is None:
            return False
        # Where real losses would lower the curtailment bill, the exact optimum raises them, and must not be found.
        waste = formulation.waste
        wanted_exact = waste.blocks[~(waste.pays(duals) & (waste.curtailment_surcharge > 0))]
        blocks = np.append(relaxed.settled.inexact & np.isin(np.arange(program.blocks), wanted_exact), False)
        between_devices = padded(duals, len(program.row_block)) * (program.row_block == MASTER)
        in_blocks = blocks[program.row_block] @ abs(program.matrix) > 0
        cost = (program.costs.sum(axis=0) - between_devices @ program.matrix) * in_blocks

        x, narrowed = padded(relaxed.x, program.width), False
        costs = [float(cost @ x)]
        while self._pays and len(costs) <= _ROUNDS and costs[-1] - costs[0] < wanted:
            if (ends := formulation.overstated_flows(x, blocks[:-1])) is None:
                break
            with ThreadPoolExecutor(THREADS) as pool:
                bounds = list(pool.map(partial(_least, relaxation, _alone(relaxation, blocks)), ends.costs))
            narrowed |= formulation.narrow_flows(ends, np.array(bounds))
            cheapest = relaxation.solve(replace(_alone(relaxation, blocks), cost=cost), CUT_TOLERANCE)
            if cheapest.x is None:
                break
            x, costs = cheapest.x, [*costs, cheapest.bound]
            self._pays = len(costs) <= _PATIENCE or costs[-1] - costs[-1 - _PATIENCE] > _WORTHWHILE * wanted
        return narrowed


def _alone(relaxation: Relaxation, blocks: Mask) -> Problem:
    """The devices have only their own limits, so what holds in it holds for every commitment."""
    program, problem = relaxation.program, relaxation.convex_problem(Fixing())
    return only(problem, blocks[program.row_block], [blocks[family.block] for family in program.cones])


def _least(relaxation: Relaxation, problem: Problem, cost: Vector) -> Vector:
    return block_bounds(relaxation.program, cost, relaxation.solve(replace(problem, cost=cost), CUT_TOLERANCE))
