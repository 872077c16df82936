"""The best continuous decisions under fixed integers: in the relaxation, and in the exact physics."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._formulation import Settled
from .._program import Kind, Mask, Use
from ..backend import Problem, Solution, Termination, Vector
from .linearised import blocks_with_squares, longest_step, with_tangents
from .local import solve_locally
from .numerics.problems import Fixing, only, padded, problem_of
from .numerics.solvers import Solvers
from .objective import Objective
from .outcomes import Miss
from .relaxation import Relaxation

# Continuous day-ahead decisions are held this loosely, which leaves an interior-point solver room to work.
_LEEWAY = 1e-8
_WORST_CASE_ROUNDS = 6
_NEWTON_STEPS = 12
# Where many dispatches cost the same, Newton's steps wander unless each is held to this share of the last.
_CONTRACTION = 0.2
# Up to this many columns IPOPT is quick, and it is surer than Newton's steps.
_SMALL = 10_000


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a dispatch is found."""

    fixing: Fixing
    surcharge: Vector
    """On losses, by island, outcome and step."""
    start: Vector | None = None
    """With a start the exact equations are solved from it; without one, the relaxation."""
    tangents_at: Vector | None = None
    """Where the relaxation's signed squares are linearised, if they are."""
    radius: float = np.inf
    """How far from there a tangent is trusted."""
    tightened: bool = True
    """Whether to use the rows that tightening added."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    recipe: Recipe
    """With every day-ahead decision held."""
    solution: Solution
    x: Vector
    """As solved."""
    settled: Settled
    has_true_duals: bool
    """Tightening rows hold only for the stated demands, so duals that rest on them are no prices."""


class Dispatcher:
    def __init__(self, relaxation: Relaxation, objective: Objective, solvers: Solvers) -> None:
        self._relaxation, self._objective, self._solvers = relaxation, objective, solvers
        self._formulation = relaxation.formulation
        self._waste = relaxation.formulation.waste
        self._waste_moves = False
        self._stated_rows = len(relaxation.program.row_lower)
        program = relaxation.program
        self._firm = np.flatnonzero(program.day_ahead & (program.kind == Kind.CONTINUOUS))

    @property
    def has_firm_decisions(self) -> bool:
        """Whether a dispatch depends on the probabilities."""
        return len(self._firm) > 0

    @property
    def _sharp(self) -> bool:
        return len(self._formulation.program.row_lower) > self._stated_rows or self._relaxation.enforces_directions

    def for_prices(self, dispatch: Dispatch) -> Recipe:
        """A recipe that finds `dispatch` again, and stays true when demand changes."""
        recipe = replace(dispatch.recipe, tightened=False, radius=np.inf)
        exact_without_tightening = recipe.tangents_at is not None or (
            recipe.surcharge.any() and not self._relaxation.enforces_directions
        )
        is_exact = not dispatch.settled.inexact.any()
        if recipe.start is None and (dispatch.has_true_duals or exact_without_tightening or not is_exact):
            return recipe
        return replace(recipe, start=dispatch.settled.x)

    def relaxed(self, fixing: Fixing, surcharge: Vector | None, *, forgiving: bool) -> Dispatch | Miss | None:
        """A `forgiving` solve learns more from a failure, but may fail where there is a dispatch."""
        recipe = self._recipe(fixing, surcharge)
        if forgiving:
            return self._staged(recipe, lambda _, problem: self._relaxation.solve_forgivingly(problem))
        return self._dispatch(recipe)

    def adopted(self, fixing: Fixing, surcharge: Vector | None, solution: Solution) -> Dispatch | None:
        """A solution of the relaxation that is known already."""
        return self._settled(self._recipe(fixing, surcharge), solution)

    def _recipe(self, fixing: Fixing, surcharge: Vector | None) -> Recipe:
        return Recipe(fixing, np.zeros(self._waste.blocks.shape) if surcharge is None else surcharge)

    def recoveries(self, fixing: Fixing, relaxed: Dispatch) -> Iterator[Dispatch]:
        """Dispatches that may be exact, the cheapest to find first."""
        waste, latest = self._waste, relaxed
        pays = self._pays(relaxed)
        if (pays & relaxed.settled.inexact[waste.blocks]).any() and not relaxed.recipe.surcharge.any():
            everywhere = np.ones_like(pays)
            for charged in [everywhere] if self._waste_moves or pays.all() else [pays, everywhere]:
                found = self._dispatch(Recipe(fixing, waste.surcharge * charged))
                if found is None:
                    break
                yield (latest := found)
                if not (self._pays(found) & ~charged).any():
                    break
                self._waste_moves = True

        stepped = self._newton(fixing, latest)
        if stepped is not None:
            yield (latest := stepped)
        surcharge = latest.recipe.surcharge
        same_objective = np.array_equal(surcharge, waste.curtailment_surcharge * (surcharge > 0))
        if latest is not relaxed and same_objective and not latest.settled.inexact.any():
            return  # the exact solve would only find it again

        # Where waste pays the exact problem has many local optima, so a flat start is worth trying as well.
        starts = [latest.settled.x]
        if pays.any() and not waste.curtailment_surcharge.any():
            starts.append(self._formulation.flat_start())
        found_any = False
        for start in starts:
            if exact_dispatch := self._exact(fixing, pays, start):
                found_any = True
                yield exact_dispatch
        if not found_any and len(starts) == 1 and (last := self._exact(fixing, pays, self._formulation.flat_start())):
            yield last

    def _newton(self, fixing: Fixing, dispatch: Dispatch) -> Dispatch | None:
        """Where only gas is inexact in a large case, a few convex solves are far quicker than IPOPT."""
        program, inexact = self._formulation.program, dispatch.settled.inexact
        if program.width <= _SMALL or not inexact.any() or (inexact & ~blocks_with_squares(program)[:-1]).any():
            return None
        radius, steps = np.inf, 0
        for _ in range(_NEWTON_STEPS):
            found = self._dispatch(Recipe(fixing, dispatch.recipe.surcharge, tangents_at=dispatch.x, radius=radius))
            if found is None and np.isfinite(radius):
                radius /= np.sqrt(_CONTRACTION)
                continue
            if found is None or not found.settled.inexact.any():
                return found
            steps += 1
            radius = _CONTRACTION * longest_step(program, dispatch.x, found.x) if steps > 1 else np.inf
            dispatch = found
        return None

    def _exact(self, fixing: Fixing, pays: Mask, start: Vector) -> Dispatch | None:
        """Losses are surcharged wherever raising them would lower the curtailment bill."""
        surcharge = self._waste.curtailment_surcharge
        for attempt in range(3):
            found = self._dispatch(Recipe(fixing, surcharge * pays, start))
            if found is None or not (unprotected := self._pays(found) & ~pays & (surcharge > 0)).any():
                break
            pays = pays | unprotected if attempt == 0 else np.ones_like(pays)
        return found

    def _pays(self, dispatch: Dispatch) -> Mask:
        duals = dispatch.solution.row_duals
        return np.ones(self._waste.blocks.shape, dtype=bool) if duals is None else self._waste.pays(duals)

    def surcharged(self, objective: Objective, surcharge: Vector) -> Objective:
        by_column = np.zeros(self._formulation.program.width)
        by_column[self._waste.columns] = surcharge * objective.outcome_weights()[:, None]
        return replace(objective, surcharge=by_column)

    def problem(self, recipe: Recipe, objective: Objective | None = None) -> Problem:
        """By default every outcome is dispatched at its own least cost."""
        program = self._formulation.program
        if recipe.start is None:
            problem = self._relaxation.convex_problem(recipe.fixing)
            if not recipe.tightened:
                problem = only(problem, np.arange(len(problem.row_lower)) < self._stated_rows)
            if recipe.tangents_at is not None:
                problem = with_tangents(problem, program, recipe.tangents_at, recipe.radius)
        else:
            rows = (program.row_use == Use.ALWAYS) | (program.row_use == Use.EXACT)
            cones = tuple(family.cones for family in program.cones if family.use is Use.ALWAYS)
            problem = only(problem_of(program, recipe.fixing, cones), rows)
        return self.surcharged(objective or Objective.total(program), recipe.surcharge).attach(problem, program)

    def solve(self, recipe: Recipe, problem: Problem) -> Solution:
        if recipe.start is not None:
            return solve_locally(problem, self._formulation.program.laws, recipe.start, self._solvers)
        return self._relaxation.solve(problem)

    def _dispatch(self, recipe: Recipe) -> Dispatch | None:
        found = self._staged(recipe, self._learning_solve)
        assert not isinstance(found, Miss)
        return found

    def _staged(self, recipe: Recipe, solve: Callable[[Recipe, Problem], Solution | Miss]) -> Dispatch | Miss | None:
        """First the firm quantities, against the worst probabilities; then each outcome at its own least cost."""
        program, objective = self._formulation.program, self._objective
        firm = np.zeros(program.width, dtype=bool)
        firm[np.setdiff1d(self._firm, recipe.fixing.columns)] = True
        if not firm.any() or objective.ambiguity is None:
            solution = solve(recipe, self.problem(recipe))
            return solution if isinstance(solution, Miss) else self._settled(recipe, solution)

        at_once = objective.in_dual_form() if objective.has_many_scenarios else None
        for _ in range(1 if at_once else _WORST_CASE_ROUNDS):
            joint = solve(recipe, self.problem(recipe, at_once or objective))
            if isinstance(joint, Miss):
                return joint
            if joint.x is None:
                return None
            x = joint.x
            if not objective.learn(program, x):
                break
        held = replace(
            recipe, fixing=recipe.fixing.holding(firm, x, _LEEWAY), start=None if recipe.start is None else x
        )
        solution = self._learning_solve(held, self.problem(held))
        return self._settled(held, Solution(Termination.INACCURATE, x) if solution.x is None else solution)

    def _learning_solve(self, recipe: Recipe, problem: Problem) -> Solution:
        solution = self.solve(recipe, problem)
        if recipe.start is None and recipe.tangents_at is None:
            self._relaxation.learn(solution)
        return solution

    def _settled(self, recipe: Recipe, solution: Solution) -> Dispatch | None:
        if solution.x is None:
            return None
        x = padded(solution.x, self._formulation.program.width)
        true_duals = recipe.start is not None or not (self._sharp or np.isfinite(recipe.radius))
        return Dispatch(recipe, solution, x, self._formulation.settle(x), true_duals)
