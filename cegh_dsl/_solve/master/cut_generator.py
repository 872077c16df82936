"""Where cuts are made. They are how a linear master learns of the networks and of quadratic costs.

Every cut is a weighted sum of the relaxation's own rows and cones, or excludes a commitment that is proven
infeasible. So no cut removes a true schedule, however inexact the duals that gave the weights.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy.sparse import hstack

from ..._program import MASTER, Kind, Mask, Program
from ...backend import Problem, Solution, Termination, Vector
from ..numerics.problems import Fixing, only, padded, unit_columns, with_columns, with_slack
from ..numerics.solvers import CUT_TOLERANCE, ROUGH_TOLERANCE
from ..objective import Objective
from ..relaxation import Relaxation
from ..strategies import Strategy
from .cost_cones import cone_costs, underestimate
from .cuts import VIOLATED, CutPool, Cuts, block_cuts, dual_tangents, no_good_cut, separating_tangents
from .shared_duals import shared_duals


class CutGenerator:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self.pool = relaxation, CutPool()
        self._wants_cost_tangents = Strategy.LAZY_COST_TANGENTS not in relaxation.strategies
        self._has_given_cuts = np.zeros(relaxation.program.blocks + 1, dtype=bool)

    def add_from_duals(self, solution: Solution) -> None:
        """Benders cuts from a solve of the convex problem."""
        self.add(self.from_duals(solution, self._relaxation.program))

    def add(self, found: list[Cuts]) -> None:
        for cuts in found:
            self.pool.add(cuts)

    def from_duals(self, solution: Solution, solved: Program) -> list[Cuts]:
        """`solved` is the program or an extension of it."""
        relaxation, x, duals = self._relaxation, solution.x, solution.cone_duals
        if x is None or solution.row_duals is None or not relaxation.needs_cuts:
            return []
        program, islands = relaxation.program, relaxation.formulation.block_islands
        cuts, blocks = block_cuts(solved, relaxation.projected, x[: solved.width], solution.row_duals, duals)
        self._has_given_cuts[:-1][np.isin(islands, islands[blocks])] = True
        tangents = dual_tangents(program, self._cones_with_tangents(), x[: program.width], duals[: len(program.cones)])
        return [cuts.narrowed(program.width), tangents]

    def for_other_outcomes(
        self, solution: Solution, outcome: int, solved: Program, program: Program, only_for: int | None = None
    ) -> Cuts:
        """The cuts that the duals of `outcome` in `solved` give in the other outcomes of `program`."""
        formulation, blocks = self._relaxation.formulation, self._relaxation.projected
        width = formulation.program.width
        if solution.x is None or solution.row_duals is None:
            return Cuts.joined([], width)
        if only_for is not None:
            blocks = blocks & np.append(formulation.block_outcomes == only_for, False)
        duals = shared_duals(formulation, solved, solution, outcome, program)
        x = padded(solution.x[:width], program.width)
        return block_cuts(program, blocks, x, *duals, reach=np.inf)[0].narrowed(width)

    def want_cost_tangents(self) -> None:
        self._wants_cost_tangents = True

    def check_cost_error(self, objective: Objective, x: Vector, tolerance: float) -> None:
        """Tangents of quadratic costs swell the master, so they are added only once it errs by `tolerance` at `x`."""
        if not self._wants_cost_tangents and underestimate(self._relaxation.program, objective, x) >= tolerance:
            self.want_cost_tangents()

    def _cones_with_tangents(self) -> list[Mask]:
        """By family, the cones that the master sees through tangents, and that are worth more of them."""
        relaxation, program = self._relaxation, self._relaxation.program
        hidden = relaxation.projected | relaxation.left_out
        return [
            ~hidden[family.block] & (self._wants_cost_tangents | (cost == 0))
            for family, cost in zip(program.cones, cone_costs(program), strict=True)
        ]

    @contextmanager
    def separating(self, x: Vector, absent_columns: Mask) -> Iterator[None]:
        """While the body runs, find the cuts that the master's solution `x` violates; add them when it ends.

        The other thread only solves a problem that was stated beforehand, so the body may change the relaxation.
        """
        relaxation, program = self._relaxation, self._relaxation.program
        if not relaxation.needs_cuts:
            yield
            return
        x = np.clip(x[: program.width], program.lower, program.upper)
        found = [separating_tangents(program, self._cones_with_tangents(), x)]
        # An island that has never given a cut is unlikely to now; if it must, the dispatch will show it.
        blocks = relaxation.projected & self._has_given_cuts & (Strategy.SEPARATION in relaxation.strategies)
        blocks[program.block[absent_columns]] = False
        with ThreadPoolExecutor(1) as beside:
            if blocks.any():
                solving = beside.submit(relaxation.solve, self._nearest_point(blocks, x), CUT_TOLERANCE, program)
            yield
        if blocks.any() and (nearest := solving.result()).x is not None and nearest.row_duals is not None:
            cuts = block_cuts(program, blocks, nearest.x[: program.width], nearest.row_duals, nearest.cone_duals)[0]
            found.append(cuts[cuts.slack(x) < -VIOLATED])
        self.pool.add(Cuts.joined(found, program.width))

    def _nearest_point(self, blocks: Mask, x: Vector) -> Problem:
        """The least by which `blocks` must miss the injections in `x`."""
        relaxation, program = self._relaxation, self._relaxation.program
        problem = relaxation.convex_problem(Fixing().holding(program.block == MASTER, x))
        problem = only(problem, blocks[program.row_block], [blocks[family.block] for family in program.cones])
        rows = relaxation.linking_rows()
        return with_slack(problem, rows[blocks[program.row_block[rows]]], 1.0)

    def add_feasibility_cuts(self, commitment: Fixing) -> None:
        """After a dispatch has failed: cuts from the least violation, and a no-good cut if that is surely above 0."""
        relaxation, program = self._relaxation, self._relaxation.program
        problem = with_slack(relaxation.convex_problem(commitment), relaxation.linking_rows(), 1.0)
        for i, family in enumerate(program.cones):
            heads = np.flatnonzero(~relaxation.projected[family.block]) * family.cones.size
            width = len(problem.cost)
            problem = with_columns(problem, np.ones(len(heads)), 0.0, np.inf)
            cones = list(problem.cones)
            entries = unit_columns(len(cones[i].offset), heads, 1.0)
            cones[i] = replace(cones[i], matrix=hstack([cones[i].matrix[:, :width], entries], format="csr"))
            problem = replace(problem, cones=tuple(cones))
        solution = relaxation.solve(problem)
        self.add_from_duals(solution)
        violated = solution.termination is Termination.OPTIMAL and solution.bound > 10 * ROUGH_TOLERANCE
        if (violated or solution.termination is Termination.INFEASIBLE) and not commitment.leeway.any():
            deciding = program.kind[commitment.columns] != Kind.IMPLIED
            self.pool.add(no_good_cut(commitment.columns[deciding], commitment.values[deciding], program.width))
