"""Rounds binaries that the continuous optimum leaves fractional only because nothing depends on them."""

import numpy as np

from .._program import Mask, Program, Use
from ..backend import Vector

_TOLERANCE = 1e-7


def rounded_for_free(program: Program, integers: Mask, x: Vector) -> Vector | None:
    """`x` with whole binaries and all else unchanged, if the rows allow that."""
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
    return whole if np.maximum(lower - activity, activity - upper).max(initial=0.0) <= _TOLERANCE else None
