"""The best continuous decisions under fixed integers: in the relaxation, and in the exact physics."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._formulation import Settled
from .._program import Kind, Mask, Use
from ..backend import Problem, Solution, Vector
from .local import solve_locally
from .objective import Objective
from .problems import Fixing, padded, problem_of
from .relaxation import Relaxation
from .solvers import Solvers

# Continuous day-ahead decisions are held this loosely, which leaves an interior-point solver room to work.
_LEEWAY = 1e-8
_WORST_CASE_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a dispatch is found."""

    fixing: Fixing
    surcharge: Vector
    """On losses, by island, outcome and step."""
    start: Vector | None = None
    """With a start the exact equations are solved from it; without one, the relaxation."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    recipe: Recipe
    """With every day-ahead decision held."""
    solution: Solution
    x: Vector
    """As solved."""
    settled: Settled


class Dispatcher:
    def __init__(self, relaxation: Relaxation, objective: Objective, solvers: Solvers) -> None:
        self._relaxation, self._objective, self._solvers = relaxation, objective, solvers
        self._formulation = relaxation.formulation
        self._waste = relaxation.formulation.waste
        self._waste_moves = False

    def relaxed(self, fixing: Fixing, surcharge: Vector | None, solved: Solution | None) -> Dispatch | None:
        """`solved` is the relaxation's solution under `fixing`, if that is known."""
        recipe = Recipe(fixing, np.zeros(self._waste.blocks.shape) if surcharge is None else surcharge)
        return self._dispatch(recipe) if solved is None else self._settled(recipe, solved)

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
            exact = not latest.settled.inexact.any()
            if exact and np.array_equal(
                latest.recipe.surcharge, waste.curtailment_surcharge * (latest.recipe.surcharge > 0)
            ):
                return  # optimal for the very objective that the exact solve would have

        for attempt in range(3):
            found = self._dispatch(Recipe(fixing, waste.curtailment_surcharge * pays, latest.settled.x))
            if found is None:
                return
            unprotected = self._pays(found) & ~pays & (waste.curtailment_surcharge > 0)
            if not unprotected.any():
                yield found
                return
            pays = pays | unprotected if attempt == 0 else np.ones_like(pays)

    def _pays(self, dispatch: Dispatch) -> Mask:
        duals = dispatch.solution.row_duals
        return np.ones(self._waste.blocks.shape, dtype=bool) if duals is None else self._waste.pays(duals)

    def surcharged(self, objective: Objective, surcharge: Vector) -> Objective:
        by_column = np.zeros(self._formulation.program.width)
        by_column[self._waste.columns] = surcharge * objective.outcome_weights()[:, None]
        return replace(objective, surcharge=by_column)

    def solve(
        self, recipe: Recipe, objective: Objective | None = None, change: Callable[[Problem], Problem] | None = None
    ) -> Solution:
        program = self._formulation.program
        objective = self.surcharged(objective or Objective.total(program), recipe.surcharge)
        if recipe.start is None:
            problem = self._relaxation.convex_problem(objective, recipe.fixing)
            return self._relaxation.solve(change(problem) if change else problem)
        rows = (program.row_use == Use.ALWAYS) | (program.row_use == Use.EXACT)
        cones = tuple(family.cones for family in program.cones if family.use is Use.ALWAYS)
        problem = objective.attach(problem_of(program, recipe.fixing, rows, cones), program)
        return solve_locally(change(problem) if change else problem, program.laws, recipe.start, self._solvers)

    def _dispatch(self, recipe: Recipe) -> Dispatch | None:
        program, objective = self._formulation.program, self._objective
        shared = program.day_ahead & (program.kind == Kind.CONTINUOUS)
        shared[recipe.fixing.columns] = False
        joint = None
        if shared.any() and objective.ambiguity is not None:
            for _ in range(_WORST_CASE_ROUNDS):
                joint = self._learning_solve(recipe, objective)
                if joint.x is None:
                    return None
                if not objective.learn(program, joint.x):
                    break
            assert joint is not None and joint.x is not None
            start = None if recipe.start is None else joint.x
            recipe = Recipe(recipe.fixing.holding(shared, joint.x, _LEEWAY), recipe.surcharge, start)
        solution = self._learning_solve(recipe, None)
        if solution.x is None and joint is not None:
            solution = replace(joint, row_duals=None)
        return self._settled(recipe, solution)

    def _learning_solve(self, recipe: Recipe, objective: Objective | None) -> Solution:
        solution = self.solve(recipe, objective)
        if recipe.start is None:
            self._relaxation.learn(solution)
        return solution

    def _settled(self, recipe: Recipe, solution: Solution) -> Dispatch | None:
        if solution.x is None:
            return None
        x = padded(solution.x, self._formulation.program.width)
        return Dispatch(recipe, solution, x, self._formulation.settle(x))
