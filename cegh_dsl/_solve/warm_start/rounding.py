"""Rounds binaries that the continuous optimum leaves fractional only because nothing depends on them."""

from dataclasses import replace

import numpy as np

from ..._program import Indices, Mask, Program, Use
from ...backend import Solution, Vector
from ..ccg import ColumnAndConstraintGeneration

_TOLERANCE = 1e-7


def try_rounding(search: ColumnAndConstraintGeneration, root: Solution) -> None:
    """A store that does not want to charge and discharge at once needs no master problem."""
    relaxation = search.parts.relaxation
    if root.x is None:
        return
    whole, broken = rounded(relaxation.program, relaxation.integers, root.x)
    if len(broken):
        return
    commitment = search.master.fixing.holding(relaxation.integers, whole)
    found = search.parts.subproblems.adopt(search.subproblem(commitment), replace(root, x=whole))
    if found is not None and not found.settled.inexact.any():
        search.keep(found)
        search.hooks.recover(commitment, found)


def rounded(program: Program, integers: Mask, x: Vector) -> tuple[Vector, Indices]:
    """`x` with whole binaries and all else unchanged, and the rows that do not allow that."""
    x = x[: program.width]
    rows = np.flatnonzero(program.row_use == Use.ALWAYS)
    matrix, lower, upper = program.matrix[rows], program.row_lower[rows], program.row_upper[rows]
    entries, activity = matrix[:, integers].tocoo(), matrix @ x

    def missed(value: float) -> Vector:
        """By how much each binary alone, set to `value`, breaks a row."""
        moved = activity[entries.row] + entries.data * (value - x[integers][entries.col])
        worst = np.zeros(integers.sum())
        np.maximum.at(worst, entries.col, np.maximum(lower[entries.row] - moved, moved - upper[entries.row]))
        return worst

    whole = x.copy()
    whole[integers] = missed(1.0) < missed(0.0)
    activity = matrix @ whole
    return whole, rows[~(np.maximum(lower - activity, activity - upper) <= _TOLERANCE)]
