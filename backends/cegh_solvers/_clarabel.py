"""Clarabel, for continuous cone problems. Its form is `A x + s = b` with `s` in a product of cones."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from cegh_dsl.backend import Options, Problem, Solution, Termination

from ._common import OneSided

# The Almost... certificates of infeasibility prove nothing, so they are failures like the rest.
_TERMINATIONS = {
    "Solved": Termination.OPTIMAL,
    "AlmostSolved": Termination.INACCURATE,
    "PrimalInfeasible": Termination.INFEASIBLE,
    "DualInfeasible": Termination.UNBOUNDED,
    "MaxTime": Termination.TIME_LIMIT,
}
_CAUTIOUS = {
    "max_iter": 500,
    "max_step_fraction": 0.9,
    "equilibrate_max_iter": 50,
    "iterative_refinement_max_iter": 30,
    "iterative_refinement_stop_ratio": 2.0,
}


def solve(problem: Problem, options: Options) -> Solution:
    rows = OneSided(problem, with_bounds=True)
    kinds = [clarabel.ZeroConeT(rows.equalities), clarabel.NonnegativeConeT(len(rows.limits) - rows.equalities)]
    for cones in problem.cones:
        kinds += [clarabel.SecondOrderConeT(cones.size)] * cones.count
    found = clarabel.DefaultSolver(
        as_lists(sparse.csc_array((len(problem.cost),) * 2)),
        problem.cost.tolist(),
        as_lists(sparse.vstack([rows.matrix, *(-cones.matrix for cones in problem.cones)], format="csr").tocsc()),
        np.concatenate([rows.limits, *(cones.offset for cones in problem.cones)]).tolist(),
        kinds,
        _settings(options),
    ).solve()
    return outcome(found, problem, rows)


def outcome(found: Any, problem: Problem, rows: OneSided) -> Solution:
    status = str(found.status)
    termination = _TERMINATIONS.get(status, Termination.FAILED)
    if termination not in (Termination.OPTIMAL, Termination.INACCURATE):
        return Solution(termination, message=status)
    ends = np.cumsum([len(rows.limits), *(len(cones.offset) for cones in problem.cones)])
    on_rows, *cone_duals = np.split(np.array(found.z), ends[:-1])
    return Solution(termination, np.array(found.x), found.obj_val_dual, rows.duals(on_rows), tuple(cone_duals), status)


def as_lists(matrix: sparse.csc_array) -> SimpleNamespace:
    """Clarabel reads its input an item at a time, which is several times faster from lists than from arrays."""
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return SimpleNamespace(
        shape=matrix.shape,
        indptr=matrix.indptr.tolist(),
        indices=matrix.indices.tolist(),
        data=matrix.data.tolist(),
        has_canonical_format=True,
    )


def settings(options: Options) -> dict[str, Any]:
    return {
        "max_threads": 1,
        "direct_solve_method": "qdldl",
        **dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), options.tolerance),
        "time_limit": np.inf if options.time_limit is None else options.time_limit,
        "iterative_refinement_enable": not options.hasty,
        **(_CAUTIOUS if options.cautious else {}),
    }


def _settings(options: Options) -> Any:
    chosen = clarabel.DefaultSettings()
    chosen.verbose = False
    for name, value in settings(options).items():
        setattr(chosen, name, value)
    return chosen
