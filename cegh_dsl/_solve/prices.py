"""The cost of one more MWh of demand at each node, with the day-ahead decisions held."""

from dataclasses import replace

import numpy as np

from .._formulation import Formulation
from ..backend import Vector
from .dispatch import Dispatch, Dispatcher, Recipe
from .problems import unit_columns, with_columns

# The extra demand offered in each step, over all nodes, in typical flows; and what serving it earns, in largest costs.
_PROBE = 1e-4
_REWARD = 1e3
_SURCHARGE_STEP = 0.02


def balance_duals(formulation: Formulation, dispatcher: Dispatcher, dispatch: Dispatch) -> Vector:
    """By node, outcome and step; NaN where no more can be served.

    Where a limit is just reached, any dual between the costs of less and of more demand is optimal.
    Solving again with a trace of extra demand picks the cost of more.
    """
    rows, recipe = formulation.balance_rows, dispatch.recipe
    if recipe.start is not None:
        recipe = replace(recipe, start=dispatch.x)
    known = dispatch.solution.row_duals
    plain = np.full(rows.shape, np.nan) if known is None else known[rows]
    duals = _probed(formulation, dispatcher, recipe)
    if duals is None:
        return plain

    correction = np.zeros(rows.shape)
    if recipe.surcharge.any():
        # With V(s, d) the optimum under surcharge s, the true cost is V - s dV/ds; its slope in d follows.
        raised = _probed(formulation, dispatcher, replace(recipe, surcharge=recipe.surcharge * (1 + _SURCHARGE_STEP)))
        if raised is not None:
            correction = np.nan_to_num(duals - raised) / _SURCHARGE_STEP
    # The trace itself moves a smooth price a little, so the plain dual is the better where the two agree.
    return np.where(np.abs(duals - plain) <= 1e-3 * np.abs(duals) + 1e-5, plain, duals) + correction


def _probed(formulation: Formulation, dispatcher: Dispatcher, recipe: Recipe) -> Vector | None:
    rows = formulation.balance_rows
    reward = _REWARD * float(np.abs(formulation.program.costs[:, 1:].data).max(initial=1.0))

    problem = dispatcher.problem(recipe)
    entries = unit_columns(len(problem.row_lower), rows.ravel(), -1.0)
    problem = with_columns(problem, np.full(rows.size, -reward), 0.0, _PROBE / len(rows), entries)
    solution = dispatcher.solve(recipe, problem)
    if solution.x is None or solution.row_duals is None:
        return None
    duals, served = solution.row_duals[rows], solution.x[-rows.size :].reshape(rows.shape)
    return np.where((duals > reward / 2) | (served < _PROBE / len(rows) / 2), np.nan, duals)
