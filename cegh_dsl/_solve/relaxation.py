"""The convex relaxation of the program as it stands, and how each block appears in it and in the master."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum

import numpy as np

from .._formulation import Formulation
from .._program import MASTER, Indices, Kind, Mask, Program, Use
from ..backend import Problem, Solution, Vector
from .numerics.active_set import solve_from_guess
from .numerics.problems import Fixing, only, padded, problem_of, without_columns
from .numerics.solvers import CUT_TOLERANCE, TOLERANCE, Solvers
from .objective import Objective
from .strategies import ALL, Strategy

# From this many columns, a linear program is quicker solved from a guess.
_LARGE = 10_000
# From this many loops, over all steps and outcomes, an interior-point method is quicker than the simplex method.
_MANY_LOOPS = 4000


class Stage(IntEnum):
    """How much of a block's non-convex laws the relaxation holds. A block only ever moves down this list."""

    LEFT_OUT = 0
    """Nothing: the laws are lazy constraints, since most gas networks never limit the schedule."""
    CONVEX = 1
    """Their cones, with any direction binaries fractional."""
    INTEGER = 2
    """Their cones, with whole direction binaries."""


class Relaxation:
    """Masks by block have one more entry, which MASTER indexes."""

    def __init__(self, formulation: Formulation, solvers: Solvers, strategies: Strategy = ALL) -> None:
        self.formulation, self.solvers, self.strategies = formulation, solvers, strategies
        program = self.program
        self._has_cones = any((family.block != MASTER).any() for family in program.cones)
        self._has_binaries = self._blocks_with(Kind.BINARY)
        self._is_switched = np.isin(np.arange(program.blocks + 1), formulation.switched_blocks)
        self._stated_rows = len(program.row_lower)
        lazy = self._blocks_with(Kind.LAZY) & (Strategy.LAZY_GAS_LAW in strategies and not solvers.whole)
        lazy &= not formulation.linepack_states  # The pressures are then never idle.
        self._stage = np.where(lazy, Stage.LEFT_OUT, Stage.CONVEX)

    @property
    def program(self) -> Program:
        return self.formulation.program

    def _blocks_with(self, kind: Kind) -> Mask:
        found = np.zeros(self.program.blocks + 1, dtype=bool)
        found[self.program.block[self.program.kind == kind]] = True
        return found

    @property
    def left_out(self) -> Mask:
        return self._stage == Stage.LEFT_OUT

    @property
    def projected(self) -> Mask:
        """The blocks that the master sees only through cuts. One with integers has to be in it.

        So has one with switches, since a cut from one topology says next to nothing of another.
        """
        projected = ~self._has_binaries & ~self._is_switched & (self._stage != Stage.INTEGER)
        projected &= self._has_cones and not self.solvers.whole
        projected[MASTER] = False
        return projected

    @property
    def integers(self) -> Mask:
        program = self.program
        whole = np.where(
            program.kind == Kind.LAZY, self._stage[program.block] == Stage.INTEGER, program.kind != Kind.CONTINUOUS
        )
        return whole & (program.lower < program.upper)

    @property
    def has_master(self) -> bool:
        """Without integers the convex problem is its own master."""
        return self.solvers.whole or bool(self.integers.any())

    @property
    def needs_cuts(self) -> bool:
        """Whether there is a master, and cones that it cannot hold."""
        return bool(self.program.cones) and not self.solvers.whole and self.has_master

    @property
    def has_whole_directions(self) -> bool:
        return bool((self._stage == Stage.INTEGER).any())

    @property
    def tightening_rows(self) -> Mask:
        return (np.arange(len(self.program.row_lower)) >= self._stated_rows) & (self.program.row_use != Use.ALWAYS)

    def with_fractional_directions(self, blocks: Mask) -> Mask:
        """Those of `blocks` whose direction binaries need not be whole yet."""
        return blocks & (self._blocks_with(Kind.LAZY) & (self._stage != Stage.INTEGER))[:-1]

    def convex_problem(self, fixing: Fixing, program: Program | None = None) -> Problem:
        """Without a cost. `program` may be an extension of the relaxation's own."""
        program, left_out = program or self.program, self.left_out
        problem = problem_of(program, fixing, tuple(family.cones for family in program.cones))
        rows = (program.row_use == Use.ALWAYS) | ((program.row_use == Use.RELAXED) & ~left_out[program.row_block])
        return only(problem, rows, [~left_out[family.block] | (family.use is Use.ALWAYS) for family in program.cones])

    def one_outcome(self, outcome: int, fixing: Fixing, program: Program | None = None) -> Problem:
        """The convex problem of that outcome alone, with its cost."""
        program = program or self.program
        others = (program.outcome != outcome) & (program.outcome >= 0)
        problem = without_columns(self.convex_problem(fixing, program), others)
        return Objective.of_outcome(program, outcome).attach(problem, program)

    def solve(
        self,
        problem: Problem,
        tolerance: float = TOLERANCE,
        program: Program | None = None,
        guess: Solution | None = None,
    ) -> Solution:
        """Solve a convex problem, keeping the duals that cuts and prices need. `guess` solves one much like it."""
        row_block = (program or self.program).row_block
        in_blocks = np.flatnonzero((row_block != MASTER) & ~self._is_switched[row_block])
        priced = np.r_[in_blocks, self.formulation.balance_rows.ravel()]
        if not problem.cones and len(problem.cost) >= _LARGE and Strategy.ACTIVE_SET in self.strategies:
            if guess is None and self.formulation.dc_loops >= _MANY_LOOPS:
                guess = self.solvers.interior_point(problem)
            if guess is not None:
                return solve_from_guess(self.solvers, problem, guess, priced, tolerance)
        # A solve that is wanted for its cuts, at a looser tolerance, nearly always succeeds with quick settings.
        solvers = replace(self.solvers, hasty=True) if tolerance == CUT_TOLERANCE else self.solvers
        return solvers.continuous(problem, priced, tolerance)

    def linking_rows(self) -> Indices:
        """The rows that tie projected blocks to the master's columns: mainly the node balances."""
        program = self.program
        touches_master = abs(program.matrix) @ (program.block == MASTER) > 0
        return np.flatnonzero(self.projected[program.row_block] & touches_master & (program.row_use == Use.ALWAYS))

    def add_lazy_laws(self, broken: Mask) -> bool:
        """Bring in the relaxed laws of each island with a `broken` block, and say whether any were left out."""
        islands = self.formulation.block_islands
        added = self.left_out & np.append(np.isin(islands, islands[broken]), False)
        self._stage[added] = Stage.CONVEX
        return bool(added.any())

    def tighten(self, x: Vector, inexact: Mask) -> bool:
        """Cut `x` off in its `inexact` blocks, by whole directions or else by valid inequalities. False if neither."""
        fractional = self.with_fractional_directions(inexact)
        self.add_lazy_laws(fractional)
        self._stage[np.append(fractional, False)] = Stage.INTEGER
        return self.formulation.tighten(padded(x, self.program.width), inexact & ~fractional) or bool(fractional.any())
