"""The subproblems: the cheapest dispatch of every outcome under a commitment, with the networks.

A commitment here is a value for every integer. Each convex solve leaves its cuts in the pool.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._formulation import Settled
from .._program import Indices, Kind, Mask, Use
from ..backend import Problem, Solution, Termination, Vector
from .master.cut_generator import CutGenerator
from .master.scenario_selection import ScenarioSelection
from .numerics.ipopt import solve_locally
from .numerics.problems import Fixing, only, padded, problem_of, with_slack
from .numerics.safeguards import HIGHEST_COST, largest_ordinary_cost
from .numerics.tangents import with_weymouth_tangents
from .objective import MANY_SCENARIOS, Objective
from .relaxation import Relaxation

# Continuous day-ahead decisions are held this loosely, which leaves an interior-point solver room to work.
_LEEWAY = 1e-8
_WORST_CASE_ROUNDS = 6
# What a missed balance costs in an elastic dispatch, in largest cost coefficients: at first, and near the end.
_PENALTY, _STRICT_PENALTY = 30.0, 1000.0
_MISSED = 1e-8


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Which problem a dispatch solves."""

    fixing: Fixing
    surcharge: Vector
    """On losses, by island, outcome and step."""
    start: Vector | None = None
    """With a start the exact equations are solved from it; without one, the relaxation."""
    tangents_at: Vector | None = None
    """Where the Weymouth equation is linearised, if it is."""
    radius: float = np.inf
    """How far from there a tangent is trusted."""
    penalty: Vector | None = None
    """By column, on current that does not flow."""
    tightened: bool = True
    """Whether to use the rows that tightening added."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    subproblem: Subproblem
    """With every day-ahead decision held."""
    solution: Solution
    x: Vector
    """As solved."""
    settled: Settled
    has_true_duals: bool
    """Tightening rows hold only for the stated demands, so duals that rest on them are no prices."""


@dataclass(frozen=True, eq=False)
class Imbalance:
    """An elastic dispatch that missed a balance. That suggests that the commitment is infeasible, but is no proof."""

    x: Vector
    steps: Indices
    outcome: int
    """The one that missed by most."""


class Subproblems:
    def __init__(
        self, relaxation: Relaxation, cuts: CutGenerator, scenarios: ScenarioSelection, objective: Objective
    ) -> None:
        self._relaxation, self._cuts, self._scenarios, self._objective = relaxation, cuts, scenarios, objective
        self._formulation, program = relaxation.formulation, relaxation.program
        self._firm = np.flatnonzero(program.day_ahead & (program.kind == Kind.CONTINUOUS))
        self._penalty = _PENALTY

    @property
    def depend_on_probabilities(self) -> bool:
        """They do where a continuous decision is made the day before, such as a firm purchase."""
        return len(self._firm) > 0

    def under(self, commitment: Fixing, surcharge: Vector | None = None) -> Subproblem:
        """In the relaxation."""
        return Subproblem(
            commitment, np.zeros(self._formulation.waste.blocks.shape) if surcharge is None else surcharge
        )

    def dispatch(self, subproblem: Subproblem) -> Dispatch | None:
        found = self._within_all_limits(subproblem, lambda problem: self._solve_for_cuts(subproblem, problem))
        assert not isinstance(found, Imbalance)
        return found

    def dispatch_elastically(self, subproblem: Subproblem) -> Dispatch | Imbalance | None:
        """Balances may be missed at a price, so that even an infeasible commitment gives good cuts in one solve."""
        return self._within_all_limits(subproblem, self._solve_elastically)

    def adopt(self, subproblem: Subproblem, solution: Solution) -> Dispatch | None:
        """The dispatch of a solution that is known already."""
        if solution.x is None:
            return None
        relaxation, x = self._relaxation, padded(solution.x, self._formulation.program.width)
        narrowed = relaxation.tightening_rows.any() or relaxation.has_whole_directions or np.isfinite(subproblem.radius)
        narrowed |= subproblem.penalty is not None
        true_duals = subproblem.start is not None or not narrowed
        return Dispatch(subproblem, solution, x, self._formulation.settle(x), bool(true_duals))

    @property
    def imbalance_price(self) -> float:
        return min(self._penalty * largest_ordinary_cost(self._formulation.program), HIGHEST_COST)

    def raise_imbalance_price(self) -> None:
        """Near a voltage limit a Mvar can be worth more than the usual price, and a feasible commitment then misses."""
        self._penalty = _STRICT_PENALTY

    def reject(self, commitment: Fixing) -> Imbalance | None:
        """After a dispatch has failed: cut the commitment off, and bring the outcome that fails into the master."""
        self._cuts.add_feasibility_cuts(commitment)
        return self._require_failing(commitment) if self._relaxation.has_master else None

    def require_limiting_outcome(self, x: Vector) -> bool:
        """An outcome that the master lacks can limit a reserve or a firm output without failing the commitment.

        Bring in the one in which the master's own amounts fail, and say whether the master grew.
        """
        program, absent = self._formulation.program, self._scenarios.absent(self._objective)
        if not self.depend_on_probabilities or not absent.any():
            return False
        plan = Fixing().holding(self._relaxation.integers, np.round(x))
        self._require_failing(plan.holding(program.day_ahead & (program.kind == Kind.CONTINUOUS), x, _LEEWAY))
        return bool((self._scenarios.absent(self._objective) != absent).any())

    def _require_failing(self, commitment: Fixing) -> Imbalance | None:
        program, rows = self._formulation.program, self._formulation.balance_rows
        imbalance, failing = None, list[int]()
        if rows.shape[1] > MANY_SCENARIOS:
            problem = Objective.total(program).attach(self._relaxation.convex_problem(commitment), program)
            solution = self._relaxation.solve(with_slack(problem, rows.ravel(), self.imbalance_price))
            imbalance, failing = _imbalance(solution, *np.indices(rows.shape)[1:].reshape(2, -1))
        if not self._scenarios.require(failing):
            self._scenarios.require()
        return imbalance

    def surcharged(self, objective: Objective, surcharge: Vector) -> Objective:
        by_column = np.zeros(self._formulation.program.width)
        by_column[self._formulation.waste.columns] = surcharge * objective.outcome_weights()[:, None]
        return replace(objective, surcharge=by_column)

    def problem(self, subproblem: Subproblem, objective: Objective | None = None) -> Problem:
        """By default every outcome is dispatched at its own least cost."""
        program = self._formulation.program
        if subproblem.start is None:
            problem = self._relaxation.convex_problem(subproblem.fixing)
            if not subproblem.tightened:
                problem = only(problem, ~self._relaxation.tightening_rows)
            if subproblem.tangents_at is not None:
                problem = with_weymouth_tangents(problem, program, subproblem.tangents_at, subproblem.radius)
        else:
            rows = (program.row_use == Use.ALWAYS) | (program.row_use == Use.EXACT)
            cones = tuple(family.cones for family in program.cones if family.use is Use.ALWAYS)
            problem = only(problem_of(program, subproblem.fixing, cones), rows)
        if subproblem.penalty is not None:
            problem = replace(problem, cost=padded(subproblem.penalty, len(problem.cost)))
        return self.surcharged(objective or Objective.total(program), subproblem.surcharge).attach(problem, program)

    def solve(
        self, subproblem: Subproblem, problem: Problem, *, guess: Solution | None = None, for_prices: bool = False
    ) -> Solution:
        if subproblem.start is None:
            return self._relaxation.solve(problem, guess=guess)
        laws, solvers = self._formulation.program.laws, self._relaxation.solvers
        return solve_locally(problem, laws, subproblem.start, solvers, for_prices=for_prices)

    def _within_all_limits(
        self, subproblem: Subproblem, solve: Callable[[Problem], Solution | Imbalance]
    ) -> Dispatch | Imbalance | None:
        """The limits after an outage join the program as they are broken."""
        while True:
            found = self._in_two_stages(subproblem, solve)
            if not isinstance(found, Dispatch) or not self._formulation.add_broken_limits(found.x):
                return found

    def _in_two_stages(
        self, subproblem: Subproblem, solve: Callable[[Problem], Solution | Imbalance]
    ) -> Dispatch | Imbalance | None:
        """First the firm quantities, against the worst distribution; then each outcome at its own least cost."""
        program, objective = self._formulation.program, self._objective
        firm = np.zeros(program.width, dtype=bool)
        firm[np.setdiff1d(self._firm, subproblem.fixing.columns)] = True
        if not firm.any() or objective.ambiguity is None:
            solution = solve(self.problem(subproblem))
            return solution if isinstance(solution, Imbalance) else self.adopt(subproblem, solution)

        if subproblem.tangents_at is not None and self._formulation.linepack_states:
            return self._in_one_stage(subproblem, firm)

        at_once = objective.in_dual_form() if objective.has_many_scenarios else None
        for _ in range(1 if at_once else _WORST_CASE_ROUNDS):
            joint = solve(self.problem(subproblem, at_once or objective))
            if isinstance(joint, Imbalance):
                return joint
            if joint.x is None:
                return None
            x = joint.x
            if not objective.add_worst_distribution(program, x):
                break
        start = None if subproblem.start is None else x
        held = replace(subproblem, fixing=subproblem.fixing.holding(firm, x, _LEEWAY), start=start)
        solution = self._solve_for_cuts(held, self.problem(held))
        return self.adopt(held, Solution(Termination.INACCURATE, x) if solution.x is None else solution)

    def _in_one_stage(self, subproblem: Subproblem, firm: Mask) -> Dispatch | None:
        """For Newton steps with linepack, where holding the start leaves a problem that is slow and ill-conditioned.

        Every outcome has some weight, and so its own least cost. The duals carry those weights, and are no prices.
        """
        weighted = Objective(np.r_[1.0, self._objective.outcome_weights()])
        if (x := self.solve(subproblem, self.problem(subproblem, weighted)).x) is None:
            return None
        held = replace(subproblem, fixing=subproblem.fixing.holding(firm, x, _LEEWAY))
        return self.adopt(held, Solution(Termination.INACCURATE, x))

    def _solve_for_cuts(self, subproblem: Subproblem, problem: Problem) -> Solution:
        solution = self.solve(subproblem, problem)
        if subproblem.start is None and subproblem.tangents_at is None:
            self._cuts.add_from_duals(solution)
        return solution

    def _solve_elastically(self, problem: Problem) -> Solution | Imbalance:
        formulation, rows = self._formulation, self._relaxation.linking_rows()
        solution = self._relaxation.solve(with_slack(problem, rows, self.imbalance_price))
        self._cuts.add_from_duals(solution)
        blocks = formulation.program.row_block[rows]
        imbalance, failing = _imbalance(solution, formulation.block_outcomes[blocks], formulation.block_steps[blocks])
        self._scenarios.require(failing)
        return imbalance or solution


def _imbalance(solution: Solution, outcomes: Indices, steps: Indices) -> tuple[Imbalance | None, list[int]]:
    """The last columns of `solution` are the slacks, both ways, of rows in these `outcomes` and `steps`.

    Also gives the outcomes that the master needs. Of the scenarios that is only the one that missed by most, since
    mending it usually mends the rest.
    """
    if solution.x is None or not len(steps):
        return None, []
    missed = solution.x[-2 * len(steps) :].reshape(2, -1)
    failed = missed.max(axis=0) > _MISSED
    if not failed.any():
        return None, []
    worst = int(np.bincount(outcomes, missed.sum(axis=0)).argmax())
    outcomes, steps = outcomes[failed], steps[failed]
    only_the_forecast_fails = not np.isin(steps, steps[outcomes > 0]).all()
    return Imbalance(solution.x, np.unique(steps), worst), [worst, *[0] * only_the_forecast_fails]
