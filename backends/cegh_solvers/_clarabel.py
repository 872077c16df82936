"""Clarabel, for continuous cone problems. Its form is `A x + s = b` with `s` in a product of cones."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from cegh_dsl.backend import Options, Problem, Solution, Termination, Work

from ._common import OneSided

# The Almost... certificates of infeasibility prove nothing, so they are failures like the rest.
_TERMINATIONS = {
    "Solved": Termination.OPTIMAL,
    "AlmostSolved": Termination.INACCURATE,
    "PrimalInfeasible": Termination.INFEASIBLE,
    "DualInfeasible": Termination.UNBOUNDED,
    "MaxTime": Termination.TIME_LIMIT,
}
_LARGE_CONE = 150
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
        side = math.isqrt(2 * cones.size)
        kind = clarabel.PSDTriangleConeT(side) if cones.semidefinite else clarabel.SecondOrderConeT(cones.size)
        kinds += [kind] * cones.count
    found = clarabel.DefaultSolver(
        as_lists(sparse.csc_array((len(problem.cost),) * 2)),
        problem.cost.tolist(),
        as_lists(sparse.vstack([rows.matrix, *(-cones.matrix for cones in problem.cones)], format="csr").tocsc()),
        np.concatenate([rows.limits, *(cones.offset for cones in problem.cones)]).tolist(),
        kinds,
        _settings(problem, options),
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


def settings_for(problem: Problem, options: Options) -> dict[str, Any]:
    """Semidefinite cones come in cliques already. Large ones make dense blocks, which suit a supernodal method."""
    if problem.work is not Work.SEMIDEFINITE:
        return settings(options)
    return settings(options) | {
        "chordal_decomposition_enable": False,
        "direct_solve_method": "faer" if max(cones.size for cones in problem.cones) > _LARGE_CONE else "qdldl",
        "static_regularization_constant": 1e-7,
        "iterative_refinement_enable": options.cautious,
        "equilibrate_enable": not options.cautious,
    }


def _settings(problem: Problem, options: Options) -> Any:
    chosen = clarabel.DefaultSettings()
    chosen.verbose = False
    for name, value in settings_for(problem, options).items():
        setattr(chosen, name, value)
    return chosen
