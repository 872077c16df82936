"""Many similar plants on one network. The plain relaxation runs a fraction of each, and bounds the cost poorly.

Which of them are on matters little beside how many, and a cut at one choice leaves all the others. So this master
problem only counts the plants that are on in each step, and gets its cuts from the convex hull at those counts.
"""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from ..._activity import doing
from ..._program import Indices, Mask, Program
from ...backend import Solution, Termination, Vector
from ..ccg import ColumnAndConstraintGeneration
from ..decomposition import Decomposition
from ..master.cuts import Cuts
from ..master.problem import Master
from ..master.windows import solve_apart, timed
from ..numerics.problems import Fixing, widened, with_columns, with_rows, with_slack
from ..numerics.safeguards import largest_ordinary_cost
from ..numerics.solvers import CUT_TOLERANCE, THREADS
from ..objective import Objective
from ..repair import repair
from ..strategies import Strategy
from .hull import with_hulls
from .regions import regions_of

# A case has a fleet if this many plants are partly on at once, in this share of the steps.
_CROWD, _CROWDED_STEPS = 4, 0.25
_FRACTION = 1e-2
# What one plant more or less than the count costs, in largest cost coefficients.
_MISCOUNT = 5.0
# The same on every machine, so that results repeat.
_OUTCOMES_PER_ROUND = 2
_DIVES = 12
# With only the counts whole, the linear relaxation gives prices good enough for windows this short.
_WINDOW = 6
_ROUNDS_IN_ONE_OUTCOME, _ROUNDS = 2, 3


def has_fleet(search: ColumnAndConstraintGeneration, root: Vector) -> bool:
    """`root` solves the continuous relaxation."""
    formulation = search.parts.relaxation.formulation
    plants = formulation.plant_commitments
    if not (search.parts.uses(Strategy.FLEETS) and search.bounds.seek_a_proof):
        return False
    if len(plants) < _CROWD or not formulation.waste.blocks.size:
        return False
    crowded = _is_fractional(root[np.array(plants)]).sum(axis=0) >= _CROWD
    return bool(crowded.mean() >= _CROWDED_STEPS)


@doing("choosing how many plants are on")
def solve_fleet(search: ColumnAndConstraintGeneration, root: Vector, outcome: int) -> None:
    """Settle how many plants are on, and then which. `root` solves the continuous relaxation of `outcome`."""
    parts, bounds, objective = search.parts, search.bounds, search.objective
    relaxation, formulation = parts.relaxation, parts.relaxation.formulation
    # There will be few iterations, so what is usually added lazily comes in at once.
    parts.cuts.want_cost_tangents()
    parts.subproblems.raise_imbalance_price()
    inexact = formulation.settle(root[: relaxation.program.width]).inexact
    relaxation.add_lazy_laws(inexact & (formulation.block_outcomes == outcome))

    outcomes = np.flatnonzero(objective.counted())
    fleet = Fleet(parts, np.r_[outcome, outcomes[outcomes != outcome]])
    alone, gap = Objective.of_outcome(relaxation.program, outcome), bounds.tolerance()
    counts, tried = None, set[bytes]()
    for judged in [alone] * _ROUNDS_IN_ONE_OUTCOME + [objective] * _ROUNDS:
        fleet.add_hull_cuts(counts)
        found = fleet.solve_master(search.master, judged, gap / 4, bounds.size)
        if found.x is None:
            return
        counts = fleet.counts(found.x)
        if judged is alone:
            continue
        if found.termination is not Termination.INACCURATE:
            bounds.raise_lower(found.bound)
        if not bounds.closed and counts.tobytes() not in tried:
            tried.add(counts.tobytes())
            if (plants := fleet.dive(outcome, counts)) is not None:
                _complete(search, fleet, plants)
        search.hooks.report_progress()
        if bounds.closed:
            return


def _complete(search: ColumnAndConstraintGeneration, fleet: Fleet, plants: Vector) -> None:
    """Make a schedule of the plants that are on in `plants`. Its own cuts may then lead to better other integers."""
    master, bounds, gap = search.master, search.bounds, search.bounds.tolerance() / 5
    x = master.solve_restricted(fleet.held(plants), gap)
    if x is None and (retimed := fleet.retimed(master, plants, gap, bounds.size)) is not None:
        x = master.solve_restricted(retimed, gap)
    if x is None:
        return
    search.evaluate(x)
    repair(search, x, gap)
    if bounds.best is not None and not bounds.closed:
        x = master.solve_restricted(fleet.held(bounds.best.x), gap)
        if x is not None and master.estimate(x) < bounds.upper - gap / 2:
            search.evaluate(x)


class Fleet:
    def __init__(self, parts: Decomposition, outcomes: Indices) -> None:
        """The `outcomes` take turns to be solved, from the first."""
        relaxation, self._cuts = parts.relaxation, parts.cuts
        self._relaxation, self._solvers, self._outcomes = relaxation, relaxation.solvers, outcomes
        self._plants = np.array(relaxation.formulation.plant_commitments)
        """Columns, by plant and step."""
        step = np.indices(self._plants.shape)[1].ravel()
        self._counting = csr_array((np.ones(len(step)), (step, self._plants.ravel())))

    def counts(self, x: Vector) -> Vector:
        return np.round(x[self._plants].sum(axis=0))

    def solve_master(self, master: Master, objective: Objective, gap: float, size: float) -> Solution:
        """With whole counts, and nothing else whole. Only the bound and the counts are to be relied on."""
        problem, steps = master.problem(Fixing(), objective), self._plants.shape[1]
        width, step = len(problem.cost), timed(self._relaxation.program.step, problem)
        problem = with_columns(problem, np.zeros(steps), 0.0, len(self._plants))
        problem = with_rows(problem, hstack([widened(self._counting, width), -eye_array(steps)], "csr"), 0.0, 0.0)
        problem = replace(problem, integer=np.arange(width + steps) >= width)
        return solve_apart(self._solvers, problem, np.r_[step, np.arange(steps)], _WINDOW, gap, size)

    def add_hull_cuts(self, counts: Vector | None) -> None:
        """Solve the hulls of the outcomes whose turn it is, and share their cuts with the rest."""
        solving, others = np.split(self._outcomes, [_OUTCOMES_PER_ROUND])
        self._outcomes = np.r_[others, solving]
        with ThreadPoolExecutor(THREADS) as pool:
            tasks = [pool.submit(self._hull_cuts, o, counts, others[i :: len(solving)]) for i, o in enumerate(solving)]
        for task in tasks:
            self._cuts.add(task.result())

    def _hull_cuts(self, outcome: int, counts: Vector | None, others: Iterable[int]) -> list[Cuts]:
        cuts, hull = self._cuts, self._hull(outcome)
        solution = self._solve(hull, outcome, counts, Fixing())
        shared = [cuts.for_other_outcomes(solution, outcome, hull, self._hull(other), other) for other in others]
        return [*cuts.from_duals(solution, hull), *shared]

    def _hull(self, outcome: int) -> Program:
        program, waste = self._relaxation.program, self._relaxation.formulation.waste
        blocks = np.isin(np.arange(program.blocks + 1), waste.blocks[:, outcome])
        return with_hulls(program, regions_of(program, self._plants.ravel(), blocks, waste.columns.ravel()))

    def _solve(self, program: Program, outcome: int, counts: Vector | None, fixing: Fixing) -> Solution:
        """The counts may be missed at a price, since the networks may not allow them."""
        problem = self._relaxation.one_outcome(outcome, fixing, program)
        if counts is not None:
            rows = len(problem.row_lower) + np.arange(len(counts))
            price = _MISCOUNT * largest_ordinary_cost(program)
            problem = with_slack(with_rows(problem, self._counting, counts, counts), rows, price)
        return self._relaxation.solve(problem, CUT_TOLERANCE, program)

    def dive(self, outcome: int, counts: Vector) -> Vector | None:
        """Choose which plants make up the counts, since cuts hardly tell a good spread of them from a bad one.

        The plant that the cone model runs most is switched on, the model spreads the rest anew, and so on.
        """
        fixing, x = Fixing(), None
        for _ in range(_DIVES):
            solution = self._solve(self._relaxation.program, outcome, counts, fixing)
            if solution.x is None:
                break
            x = solution.x
            on = x[self._plants]
            fractional = _is_fractional(on)
            if not fractional.any():
                self._cuts.add_from_duals(solution)
                break
            running = (on >= 1 - _FRACTION) | _next_to_run(on * fractional)
            fixing = Fixing.at(self._plants[running], np.ones(running.sum()))
        return x

    def held(self, x: Vector) -> Fixing:
        columns = self._plants[~_is_fractional(x[self._plants])]
        return Fixing.at(columns, np.round(x[columns]))

    def retimed(self, master: Master, x: Vector, gap: float, size: float) -> Fixing | None:
        """The best commitment of the plants in which each start and stop is about where it is in `x`."""
        on = x[self._plants]
        switches = np.pad(np.abs(np.diff(on)) > _FRACTION, ((0, 0), (1, 1)))
        steady = ~(switches[:, 1:] | switches[:, :-1] | _is_fractional(on))
        for held in (steady, steady & (on > 0.5)):
            problem = master.problem(Fixing.at(self._plants[held], np.round(on[held])))
            problem = replace(problem, integer=np.isin(np.arange(len(problem.cost)), self._plants))
            if (found := self._solvers.mixed_integer(problem, gap, size, None).x) is not None:
                return self.held(found)
        return None


def _is_fractional(on: Vector) -> Mask:
    return np.abs(on - np.round(on)) > _FRACTION


def _next_to_run(shares: Vector) -> Mask:
    """The busiest plants, in the steps where the shares add up to about another plant."""
    running, wanted = np.zeros(shares.shape, dtype=bool), shares.sum(axis=0)
    enough = min(0.5, wanted.max() / 2)
    for plant in np.argsort(-shares.sum(axis=1), kind="stable")[: 1 + len(shares) // _DIVES]:
        running[plant] = (shares[plant] > 0) & (wanted > enough)
        wanted -= running[plant]
    return running
