"""The convex relaxation, and the mixed-integer master problem that cuts make ever more like it.

HiGHS has no cones and Clarabel no integers, so the networks are projected out of the master:
it sees each (island, outcome, step) only through cuts on the devices' injections.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.sparse import hstack

from .._formulation import Formulation
from .._program import MASTER, Indices, Kind, Mask, Program, Use
from ..backend import Problem, Solution, Termination, Vector
from .cost_cones import cone_costs, underestimate
from .cuts import VIOLATED, CutPool, Cuts, block_cuts, dual_tangents, excluding, separating_tangents
from .numerics.problems import (
    Fixing,
    boxed,
    only,
    padded,
    problem_of,
    unit_columns,
    with_columns,
    with_rows,
    with_slack,
    without_columns,
)
from .numerics.safeguards import HIGHEST_COST, largest_ordinary_cost
from .numerics.solvers import CUT_TOLERANCE, ROUGH_TOLERANCE, THREADS, TOLERANCE, Solvers
from .objective import MANY_SCENARIOS, Objective
from .outcomes import Miss, NeededOutcomes
from .sharing import shared_duals

# What a missed balance costs in a forgiving dispatch, in largest cost coefficients: at first, and near the end.
_PENALTY, _STRICT_PENALTY = 30.0, 1000.0
_PROBES = 3
# In typical flows: further than any true optimum lies.
_FAR = 1e5


class Relaxation:
    def __init__(self, formulation: Formulation, solvers: Solvers) -> None:
        self.formulation, self._solvers = formulation, solvers
        self.pool = CutPool()
        program = self.program
        # Masks by block have one more entry, which MASTER indexes.
        self._enforced = np.zeros(program.blocks + 1, dtype=bool)
        conic = any((family.block != MASTER).any() for family in program.cones)
        self._projected = np.full(program.blocks + 1, conic and not solvers.whole)
        self._projected[np.r_[program.block[program.kind == Kind.BINARY], MASTER]] = False
        # Most gas networks never limit the schedule, so their laws are left out until a dispatch breaks them.
        self._dormant = np.zeros(program.blocks + 1, dtype=bool)
        self._dormant[program.block[program.kind == Kind.LAZY]] = not solvers.whole
        self._refining_costs, self._miss_price = False, _PENALTY
        self._binding = np.zeros(program.blocks + 1, dtype=bool)
        self._needed = NeededOutcomes(program.costs.shape[0] - 1)
        if solvers.whole:
            self._needed.add_all()

    @property
    def program(self) -> Program:
        return self.formulation.program

    @property
    def integers(self) -> Mask:
        program = self.program
        lazy = program.kind == Kind.LAZY
        return np.where(lazy, self._enforced[program.block], program.kind != Kind.CONTINUOUS) & (
            program.lower < program.upper
        )

    @property
    def has_master(self) -> bool:
        """Without integers the convex problem is its own master."""
        return self._solvers.whole or bool(self.integers.any())

    @property
    def is_linear(self) -> bool:
        return not self.program.cones or self._solvers.whole

    @property
    def enforces_directions(self) -> bool:
        return bool(self._enforced.any())

    def unenforced(self, blocks: Mask) -> Mask:
        """Those of `blocks` whose lazy binaries may still be fractional."""
        lazy = np.zeros(len(self._enforced), dtype=bool)
        lazy[self.program.block[self.program.kind == Kind.LAZY]] = True
        return blocks & (lazy & ~self._enforced)[:-1]

    def absent(self, objective: Objective) -> Mask:
        """An outcome that costs nothing stays out of the master until a dispatch finds it infeasible."""
        program = self.program
        out = ~np.append(objective.counted() | self._needed.mask, True) & self.has_master
        out[program.outcome[self.integers | program.day_ahead]] = False
        return out[:-1]

    def _left_out(self, objective: Objective) -> Mask:
        """The columns of the absent outcomes."""
        return np.append(self.absent(objective), False)[self.program.outcome]

    def _priced(self, problem: Problem, objective: Objective) -> Problem:
        problem = without_columns(problem, self._left_out(objective))
        return objective.attach(problem, self.program, self.absent(objective))

    def convex_problem(self, fixing: Fixing, program: Program | None = None) -> Problem:
        """Without a cost."""
        program = program or self.program
        problem = problem_of(program, fixing, tuple(family.cones for family in program.cones))
        rows = (program.row_use == Use.ALWAYS) | ((program.row_use == Use.RELAXED) & ~self._dormant[program.row_block])
        cones = [~self._dormant[family.block] | (family.use is Use.ALWAYS) for family in program.cones]
        return only(problem, rows, cones)

    def wake(self, inexact: Mask) -> bool:
        """Bring in the relaxed laws of the islands with such a block, and say whether any were out."""
        islands = self.formulation.block_islands
        woken = self._dormant[:-1] & np.isin(islands, islands[inexact])
        self._dormant[:-1] &= ~woken
        return bool(woken.any())

    def root_problem(self, objective: Objective, fixing: Fixing) -> Problem:
        return self._priced(self.convex_problem(fixing), objective)

    def restrain(self, objective: Objective, root: Problem) -> bool:
        """Add an outcome or a worst case that may bound an unbounded `root`, and say whether there was any."""
        if self.absent(objective).any():
            self._needed.add_all()
            return True
        far = self.solve(boxed(root, _FAR, self.program.width), ROUGH_TOLERANCE).x
        return far is not None and objective.learn(self.program, far)

    def master_problem(self, objective: Objective, fixing: Fixing, extra: Sequence[Cuts] = ()) -> Problem:
        program, whole = self.program, self._solvers.whole
        rows = ~self._projected[program.row_block] & (program.row_use != Use.EXACT)
        rows &= (program.row_use == Use.ALWAYS) | ~self._dormant[program.row_block]
        problem = only(problem_of(program, fixing, tuple(family.cones for family in program.cones if whole)), rows)
        problem = replace(problem, integer=self.integers & (program.kind != Kind.IMPLIED))
        cuts = Cuts.joined([self.pool.all(program.width), *extra], program.width)
        return self._priced(with_rows(problem, cuts.matrix, cuts.lower), objective)

    def solve(self, problem: Problem, tolerance: float = TOLERANCE, program: Program | None = None) -> Solution:
        """Solve a convex problem that extends the program, or an extension of it."""
        in_blocks = np.flatnonzero((program or self.program).row_block != MASTER)
        return self._solvers.continuous(problem, np.r_[in_blocks, self.formulation.balance_rows.ravel()], tolerance)

    def learn(self, solution: Solution) -> None:
        """Keep the cuts that the duals of a convex solve give."""
        for cuts in self.cuts_from(solution, self.program):
            self.pool.add(cuts)

    def cuts_from(self, solution: Solution, solved: Program) -> list[Cuts]:
        """`solved` is the program or an extension of it."""
        if solution.x is None or solution.row_duals is None or not self.has_master or self.is_linear:
            return []
        program, islands, x, duals = self.program, self.formulation.block_islands, solution.x, solution.cone_duals
        cuts, blocks = block_cuts(solved, self._projected, x[: solved.width], solution.row_duals, duals)
        self._binding[:-1][np.isin(islands, islands[blocks])] = True
        tangents = dual_tangents(program, self._outlined_cones(), x[: program.width], duals[: len(program.cones)])
        return [cuts.narrowed(program.width), tangents]

    def _outlined_cones(self) -> list[Mask]:
        """The cones that the master sees through tangents, and that are worth more of them."""
        hidden = self._projected | self._dormant
        return [
            ~hidden[family.block] & (self._refining_costs | (cost == 0))
            for family, cost in zip(self.program.cones, cone_costs(self.program), strict=True)
        ]

    def refine_costs(self, objective: Objective, x: Vector, tolerance: float) -> None:
        """Tangents of quadratic costs swell the master, so they are added only once it errs by `tolerance` at `x`."""
        self._refining_costs = self._refining_costs or underestimate(self.program, objective, x) >= tolerance

    def expect_large_master(self, x: Vector, outcome: int) -> None:
        """Where there will be few rounds, bring in at once the cost tangents, and the laws that `x` breaks."""
        formulation, self._refining_costs = self.formulation, True
        self.forgive_less()
        self.wake(formulation.settle(x[: self.program.width]).inexact & (formulation.block_outcomes == outcome))

    def forgive_less(self) -> None:
        """Near a voltage limit reactive power can be worth more than a miss costs, so a feasible commitment misses."""
        self._miss_price = _STRICT_PENALTY

    def solve_forgivingly(self, problem: Problem) -> Solution | Miss:
        """Let projected blocks miss their balances at a price, so that even an infeasible dispatch gives good cuts."""
        rows = self._elastic_rows()
        solution = self.solve(with_slack(problem, rows, self._penalty()))
        self.learn(solution)
        blocks, formulation = self.program.row_block[rows], self.formulation
        return (
            self._needed.add_missed(solution, formulation.block_outcomes[blocks], formulation.block_steps[blocks])
            or solution
        )

    def find_failure(self, fixing: Fixing) -> Miss | None:
        """Bring into the master the outcome in which a dispatch under `fixing` fails, or else all of them."""
        known, rows, miss = len(self._needed), self.formulation.balance_rows, None
        if rows.shape[1] > MANY_SCENARIOS:
            problem = Objective.total(self.program).attach(self.convex_problem(fixing), self.program)
            solution = self.solve(with_slack(problem, rows.ravel(), self._penalty()))
            miss = self._needed.add_missed(solution, *np.indices(rows.shape)[1:].reshape(2, -1))
        if len(self._needed) == known:
            self._needed.add_all()
        return miss

    def solve_one_outcome(self, outcome: int) -> Solution:
        """The continuous relaxation of one outcome alone, whose cuts serve all."""
        program = self.program
        solution = self.solve(self.one_outcome(outcome, Fixing(), program), CUT_TOLERANCE)
        self.learn(solution)
        self.pool.add(self.shared_cuts(solution, outcome, program, program))
        return solution

    def one_outcome(self, outcome: int, fixing: Fixing, program: Program) -> Problem:
        others = (program.outcome != outcome) & (program.outcome >= 0)
        problem = without_columns(self.convex_problem(fixing, program), others)
        return Objective.of_outcome(program, outcome).attach(problem, program)

    def shared_cuts(
        self, solution: Solution, outcome: int, solved: Program, program: Program, only_for: int | None = None
    ) -> Cuts:
        """The cuts that the duals of `outcome` in `solved` give in the other outcomes of `program`."""
        if solution.x is None or solution.row_duals is None:
            return Cuts.joined([], self.program.width)
        blocks = self._projected
        if only_for is not None:
            blocks = blocks & np.append(self.formulation.block_outcomes == only_for, False)
        duals = shared_duals(self.formulation, solved, solution, outcome, program)
        x = padded(solution.x[: self.program.width], program.width)
        return block_cuts(program, blocks, x, *duals, reach=np.inf)[0].narrowed(self.program.width)

    def separation(self, objective: Objective, x: Vector) -> Callable[[], Cuts]:
        """A task that finds cuts which a master solution violates. It can run beside the dispatch."""
        program = self.program
        x = np.clip(x[: program.width], program.lower, program.upper)
        # An island that has never given a cut is unlikely to now; if it must, the dispatch will show it.
        wanted = self._projected & self._binding
        wanted[program.block[self._left_out(objective)]] = False
        cones = self._outlined_cones()

        def cuts() -> Cuts:
            if self.is_linear or not self.has_master:
                return Cuts.joined([], program.width)
            parts = [separating_tangents(program, cones, x), *self._nearest_point_cuts(wanted, x)]
            return Cuts.joined(parts, program.width)

        return cuts

    def _nearest_point_cuts(self, blocks: Mask, x: Vector) -> list[Cuts]:
        if not blocks.any():
            return []
        program, rows = self.program, self._elastic_rows()
        problem = self.convex_problem(Fixing().holding(program.block == MASTER, x))
        problem = only(problem, blocks[program.row_block], [blocks[family.block] for family in program.cones])
        rows = rows[blocks[program.row_block[rows]]]
        nearest = self.solve(with_slack(problem, rows, 1.0), CUT_TOLERANCE)
        if nearest.x is None or nearest.row_duals is None:
            return []
        cuts = block_cuts(program, blocks, nearest.x[: program.width], nearest.row_duals, nearest.cone_duals)[0]
        return [cuts[cuts.slack(x) < -VIOLATED]]

    def probe(self, outcome: int) -> None:
        """Learn what the networks allow with few plants on, which the continuous relaxation never visits.

        Without these cuts, the first masters each choose a commitment that cannot hold the voltages.
        """
        program, plants = self.program, self.formulation.plant_commitments
        if not plants or not self._projected.any():
            return
        rows = self._elastic_rows()
        rows = rows[self.formulation.block_outcomes[program.row_block[rows]] == outcome]

        def cuts(group: int) -> Cuts:
            columns = np.concatenate(plants)
            on = np.concatenate([np.full(len(plant), 1.0 * (i % _PROBES == group)) for i, plant in enumerate(plants)])
            problem = with_slack(self.one_outcome(outcome, Fixing.at(columns, on), program), rows, self._penalty())
            return self.shared_cuts(self.solve(problem, CUT_TOLERANCE), outcome, program, program)

        with ThreadPoolExecutor(THREADS) as pool:
            for found in pool.map(cuts, range(-1, min(len(plants), _PROBES))):
                self.pool.add(found)

    def _penalty(self) -> float:
        return min(self._miss_price * largest_ordinary_cost(self.program), HIGHEST_COST)

    def cut_off(self, fixing: Fixing) -> None:
        """After a dispatch under `fixing` has failed, find out whether it is infeasible, and exclude it if so."""
        problem = with_slack(self.convex_problem(fixing), self._elastic_rows(), 1.0)
        for i, family in enumerate(self.program.cones):
            heads = np.flatnonzero(~self._projected[family.block]) * family.cones.size
            width = len(problem.cost)
            problem = with_columns(problem, np.ones(len(heads)), 0.0, np.inf)
            cones = list(problem.cones)
            entries = unit_columns(len(cones[i].offset), heads, 1.0)
            cones[i] = replace(cones[i], matrix=hstack([cones[i].matrix[:, :width], entries], format="csr"))
            problem = replace(problem, cones=tuple(cones))
        solution = self.solve(problem)
        self.learn(solution)
        missed = solution.termination is Termination.OPTIMAL and solution.bound > 10 * ROUGH_TOLERANCE
        if (missed or solution.termination is Termination.INFEASIBLE) and not fixing.leeway.any():
            deciding = self.program.kind[fixing.columns] != Kind.IMPLIED
            self.pool.add(excluding(fixing.columns[deciding], fixing.values[deciding], self.program.width))

    def _elastic_rows(self) -> Indices:
        """The rows that tie projected blocks to the master."""
        program = self.program
        touches_master = abs(program.matrix) @ (program.block == MASTER) > 0
        return np.flatnonzero(self._projected[program.row_block] & touches_master & (program.row_use == Use.ALWAYS))

    def tighten(self, x: Vector, blocks: Mask) -> bool:
        """Sharpen the relaxation where `x` is not exact, and say whether anything could be done."""
        fresh = self.unenforced(blocks)
        self.wake(fresh)
        self._enforced[:-1] |= fresh
        self._projected[:-1] &= ~fresh
        return self.formulation.tighten(padded(x, self.program.width), blocks & ~fresh) or bool(fresh.any())
