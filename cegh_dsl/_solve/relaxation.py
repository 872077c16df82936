"""The convex relaxation, and the mixed-integer master problem that cuts make ever more like it.

HiGHS has no cones and Clarabel no integers, so the networks are projected out of the master:
it sees each (island, outcome, step) only through cuts on the devices' injections.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import hstack

from .._formulation import Formulation
from .._program import MASTER, Kind, Mask, Program, Use
from ..backend import Problem, Solution, Termination, Vector
from .cuts import VIOLATED, CutPool, Cuts, block_cuts, dual_tangents, excluding, separating_tangents
from .objective import Objective
from .problems import Fixing, padded, problem_of, some_cones, unit_columns, with_columns, with_rows
from .solvers import Solvers


class Relaxation:
    def __init__(self, formulation: Formulation, solvers: Solvers) -> None:
        self.formulation, self._solvers = formulation, solvers
        self._pool = CutPool()
        program = self.program
        # Masks by block have one more entry, which MASTER indexes.
        self._enforced = np.zeros(program.blocks + 1, dtype=bool)
        conic = any((family.block != MASTER).any() for family in program.cones)
        self._projected = np.full(program.blocks + 1, conic and solvers.whole is None)
        self._projected[np.r_[program.block[program.kind == Kind.BINARY], MASTER]] = False

    @property
    def program(self) -> Program:
        return self.formulation.program

    @property
    def integers(self) -> Mask:
        program = self.program
        lazy = program.kind == Kind.LAZY
        return np.where(lazy, self._enforced[program.block], program.kind != Kind.CONTINUOUS)

    @property
    def has_master(self) -> bool:
        """Without integers the convex problem is its own master."""
        return self._solvers.whole is not None or bool(self.integers.any())

    @property
    def is_linear(self) -> bool:
        return not self.program.cones or self._solvers.whole is not None

    def unenforced(self, blocks: Mask) -> Mask:
        """Those of `blocks` whose lazy binaries may still be fractional."""
        lazy = np.zeros(len(self._enforced), dtype=bool)
        lazy[self.program.block[self.program.kind == Kind.LAZY]] = True
        return blocks & (lazy & ~self._enforced)[:-1]

    def convex_problem(self, objective: Objective, fixing: Fixing) -> Problem:
        return objective.attach(self._convex(fixing), self.program)

    def _convex(self, fixing: Fixing) -> Problem:
        program = self.program
        rows = (program.row_use == Use.ALWAYS) | (program.row_use == Use.RELAXED)
        return problem_of(program, fixing, rows, tuple(family.cones for family in program.cones))

    def solve(self, problem: Problem, *, cautious: bool = False) -> Solution:
        """Solve a convex problem that extends the program."""
        priced = np.r_[np.flatnonzero(self.program.row_block != MASTER), self.formulation.balance_rows.ravel()]
        return self._solvers.continuous(problem, priced, cautious=cautious)

    def learn(self, solution: Solution) -> None:
        """Keep the cuts that the duals of a convex solve give."""
        if solution.x is not None and solution.row_duals is not None and not self.is_linear:
            program, x, duals = self.program, solution.x[: self.program.width], solution.cone_duals
            self._pool.add(block_cuts(program, self._projected, x, solution.row_duals, duals))
            self._pool.add(dual_tangents(program, self._projected, x, duals))

    def master_problem(self, objective: Objective, fixing: Fixing, extra: Sequence[Cuts] = ()) -> Problem:
        program, whole = self.program, self._solvers.whole is not None
        rows = ~self._projected[program.row_block] & (program.row_use != Use.EXACT)
        cones = tuple(family.cones for family in program.cones if whole)
        problem = replace(problem_of(program, fixing, rows, cones), integer=self.integers)
        cuts = Cuts.joined([self._pool.all(program.width), *extra], program.width)
        return objective.attach(with_rows(problem, cuts.matrix, cuts.lower), program)

    def separate(self, x: Vector) -> int:
        """Cut off a master solution, from the point nearest to it that the networks allow. Counts the new cuts."""
        if self.is_linear:
            return 0
        program, projected = self.program, self._projected
        x = np.clip(x[: program.width], program.lower, program.upper)
        found = self._pool.add(separating_tangents(program, projected, x))
        if not projected.any():
            return found
        problem = self._convex(Fixing().holding(~projected[program.block], x))
        wanted = [projected[family.block] for family in program.cones]
        outside = ~projected[program.row_block]
        problem = replace(
            problem,
            row_lower=np.where(outside, -np.inf, problem.row_lower),
            row_upper=np.where(outside, np.inf, problem.row_upper),
            cones=tuple(some_cones(family, mask) for family, mask in zip(program.cones, wanted, strict=True)),
        )
        nearest = self.solve(self._with_elastic_blocks(problem))
        if nearest.x is None or nearest.row_duals is None:
            return found
        cone_duals = [np.zeros(len(family.cones.offset)) for family in program.cones]
        for full, family, mask, duals in zip(cone_duals, program.cones, wanted, nearest.cone_duals, strict=True):
            full[np.repeat(mask, family.cones.size)] = duals
        cuts = block_cuts(program, projected, nearest.x[: program.width], nearest.row_duals, cone_duals)
        return found + self._pool.add(cuts[cuts.slack(x) < -VIOLATED])

    def cut_off(self, fixing: Fixing) -> bool:
        """After a dispatch under `fixing` has failed, say whether it is truly infeasible, and exclude it if so."""
        problem = self._with_elastic_blocks(self._convex(fixing))
        for i, family in enumerate(self.program.cones):
            rows = np.flatnonzero(~self._projected[family.block]) * family.cones.size
            width = len(problem.cost)
            problem = with_columns(problem, np.ones(len(rows)), 0.0, np.inf)
            cones = problem.cones[i]
            matrix = hstack([cones.matrix[:, :width], unit_columns(len(cones.offset), rows, 1.0)], format="csr")
            problem = replace(
                problem, cones=(*problem.cones[:i], replace(cones, matrix=matrix), *problem.cones[i + 1 :])
            )
        solution = self.solve(problem)
        self.learn(solution)
        proven = solution.termination is Termination.INFEASIBLE or solution.bound > 10 * VIOLATED
        if proven and not fixing.leeway.any():
            deciding = self.program.kind[fixing.columns] != Kind.IMPLIED
            self._pool.add(excluding(fixing.columns[deciding], fixing.values[deciding], self.program.width))
        return proven

    def _with_elastic_blocks(self, problem: Problem) -> Problem:
        """Let the rows that tie projected blocks to the master be missed, and minimise by how much."""
        program = self.program
        touches_master = abs(program.matrix) @ (program.block == MASTER) > 0
        rows = np.flatnonzero(self._projected[program.row_block] & touches_master & (program.row_use == Use.ALWAYS))
        entries = unit_columns(len(problem.row_lower), np.r_[rows, rows], np.repeat([1.0, -1.0], len(rows)))
        return with_columns(problem, np.ones(2 * len(rows)), 0.0, np.inf, entries)

    def tighten(self, x: Vector, blocks: Mask) -> bool:
        """Sharpen the relaxation where `x` is not exact, and say whether anything could be done."""
        fresh = self.unenforced(blocks)
        self._enforced[:-1] |= fresh
        self._projected[:-1] &= ~fresh
        return self.formulation.tighten(padded(x, self.program.width), blocks & ~fresh) or bool(fresh.any())
