"""Solves a large linear program from a good guess at its solution and duals, on any backend.

The columns that the guess has firmly at a limit are held there, which leaves little for the simplex method to do. The
answer counts only if none of them would move; if not, it is the start for the whole problem.
"""

import numpy as np

from ..._program import Indices
from ...backend import Problem, Solution, Termination
from .problems import holding, padded
from .solvers import TOLERANCE, Solvers

# A reduced cost must be this large to hold a column, and the column this share of it, at most, from its limit.
_FIRM, _NEAR = 1e-6, 1e-3


def solve_from_guess(
    solvers: Solvers, problem: Problem, guess: Solution, priced: Indices, tolerance: float = TOLERANCE
) -> Solution:
    """As `Solvers.continuous`. The guess may lack the last columns and rows."""
    if guess.x is None or guess.row_duals is None:
        return solvers.continuous(problem, priced, tolerance)
    reduced = problem.cost - padded(guess.row_duals, len(problem.row_lower)) @ problem.matrix
    limit = np.where(reduced > 0, problem.lower, problem.upper)
    near = _NEAR * np.minimum(np.abs(reduced), problem.upper - problem.lower)
    held = (np.abs(reduced) > _FIRM) & (np.abs(padded(guess.x, len(limit)) - limit) < near)

    with_held_columns = np.flatnonzero(abs(problem.matrix) @ held)
    found = solvers.continuous(holding(problem, held, limit), np.union1d(priced, with_held_columns), tolerance)
    if found.termination is Termination.OPTIMAL and found.row_duals is not None:
        resistance = np.sign(reduced) * (problem.cost - found.row_duals @ problem.matrix)
        if (resistance[held] >= -tolerance).all():
            return found
    return solvers.continuous(problem, priced, tolerance, start=found.x)
