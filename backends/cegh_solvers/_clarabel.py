"""Clarabel, for continuous cone problems. Its form is `A x + s = b` with `s` in a product of cones."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from cegh_dsl.backend import Options, Problem, Solution, Termination

from ._fixed import WithoutFixed

# The Almost... certificates of infeasibility prove nothing, so they are failures like the rest.
_TERMINATIONS = {
    "Solved": Termination.OPTIMAL,
    "AlmostSolved": Termination.INACCURATE,
    "PrimalInfeasible": Termination.INFEASIBLE,
    "DualInfeasible": Termination.UNBOUNDED,
    "MaxTime": Termination.TIME_LIMIT,
}


def solve(problem: Problem, options: Options) -> Solution:
    reduction = WithoutFixed(problem, options.tolerance)
    if len(reduction.problem.cost) == 0:
        nothing = np.zeros(0)
        cone_duals = (nothing,) * len(problem.cones)
        return reduction.restore(Solution(Termination.OPTIMAL, nothing, 0.0, nothing, cone_duals, "all is fixed"))
    return reduction.restore(_solve(reduction.problem, options))


def _solve(problem: Problem, options: Options) -> Solution:
    count = len(problem.cost)
    rows = sparse.vstack([problem.matrix, sparse.eye_array(count)], format="csr")
    lower = np.concatenate([problem.row_lower, problem.lower])
    upper = np.concatenate([problem.row_upper, problem.upper])
    equal = np.flatnonzero(lower == upper)
    at_most = np.flatnonzero((lower != upper) & np.isfinite(upper))
    at_least = np.flatnonzero((lower != upper) & np.isfinite(lower))

    blocks = [rows[equal], rows[at_most], -rows[at_least], *(-cones.matrix for cones in problem.cones)]
    limits = [upper[equal], upper[at_most], -lower[at_least], *(cones.offset for cones in problem.cones)]
    kinds = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(at_most) + len(at_least))]
    for cones in problem.cones:
        kinds += [clarabel.SecondOrderConeT(cones.size)] * cones.count
    found = clarabel.DefaultSolver(
        _as_lists(sparse.csc_array((count, count))),
        problem.cost.tolist(),
        _as_lists(sparse.vstack(blocks, format="csr").tocsc()),
        np.concatenate(limits).tolist(),
        kinds,
        _settings(options),
    ).solve()

    status = str(found.status)
    termination = _TERMINATIONS.get(status, Termination.FAILED)
    if termination not in (Termination.OPTIMAL, Termination.INACCURATE):
        return Solution(termination, message=status)
    ends = np.cumsum([len(part) for part in limits])
    on_equal, on_most, on_least, *cone_duals = np.split(np.array(found.z), ends[:-1])
    duals = np.zeros(len(lower))
    duals[equal] -= on_equal
    duals[at_most] -= on_most
    duals[at_least] += on_least
    return Solution(termination, np.array(found.x), found.obj_val_dual, duals[:-count], tuple(cone_duals), status)


def _as_lists(matrix: sparse.csc_array) -> SimpleNamespace:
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


def _settings(options: Options) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.direct_solve_method = "qdldl"
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = options.tolerance
    if options.time_limit is not None:
        settings.time_limit = options.time_limit
    if options.cautious:
        settings.max_iter = 500
        settings.max_step_fraction = 0.9
        settings.equilibrate_max_iter = 50
        settings.iterative_refinement_max_iter = 30
        settings.iterative_refinement_stop_ratio = 2.0
    return settings
