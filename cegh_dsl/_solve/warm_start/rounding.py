"""Rounds binaries that the continuous optimum leaves fractional only because nothing depends on them."""

from dataclasses import replace

import numpy as np

from ..._activity import doing
from ..._program import Indices, Mask, Program, Use
from ...backend import Solution, Vector
from ..ccg import ColumnAndConstraintGeneration
from ..recovery.dispatch import DispatchRecovery
from ..subproblems import Dispatch

_TOLERANCE = 1e-7


def try_rounding(search: ColumnAndConstraintGeneration, root: Solution) -> None:
    """A store that does not want to charge and discharge at once needs no master problem."""
    relaxation, subproblems = search.parts.relaxation, search.parts.subproblems
    if (relaxed := subproblems.adopt(search.subproblem(search.master.fixing), root)) is None:
        return
    if not relaxed.settled.inexact.any():
        if (found := _with_whole_binaries(search, relaxed)) is not None:
            search.keep(found)
            search.hooks.recover(found.subproblem.fixing, found)
            search.hooks.report_progress()
    elif search.bounds.seek_a_proof and relaxation.formulation.only_stores_decide(relaxation.integers):
        _round_a_true_dispatch(search, relaxed)


@doing("making a schedule exact, and checking it")
def _round_a_true_dispatch(search: ColumnAndConstraintGeneration, relaxed: Dispatch) -> None:
    """A cone model that cheats has no use for a store where the real network has, so it chooses directions badly."""
    relaxation, best = search.parts.relaxation, None
    if relaxation.left_out.any() or search.bounds.closed or search.bounds.best is not None:
        return
    for candidate in DispatchRecovery(search.parts).candidates(search.master.fixing, relaxed):
        if not candidate.settled.inexact.any():
            best = candidate
            if (found := _with_whole_binaries(search, candidate)) is not None:
                search.hooks.recover(found.subproblem.fixing, found)
                search.hooks.report_progress()
                if search.bounds.closed:
                    return
    if best is not None:
        search.evaluate(rounded(relaxation.program, relaxation.integers, best.x)[0])
        search.hooks.report_progress()


def _with_whole_binaries(search: ColumnAndConstraintGeneration, dispatch: Dispatch) -> Dispatch | None:
    """None if rounding them would change anything else."""
    relaxation = search.parts.relaxation
    whole, broken = rounded(relaxation.program, relaxation.integers, dispatch.x)
    subproblem = replace(dispatch.subproblem, fixing=search.master.fixing.holding(relaxation.integers, whole))
    return None if len(broken) else search.parts.subproblems.adopt(subproblem, replace(dispatch.solution, x=whole))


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
