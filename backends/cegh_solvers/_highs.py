"""HiGHS, for linear and mixed-integer linear problems."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cegh_dsl.backend import Options, Problem, Solution, Termination, Vector

from ._common import InfeasibleOrUnbounded, OneSided

_TERMINATIONS = {
    "kOptimal": Termination.OPTIMAL,
    "kInfeasible": Termination.INFEASIBLE,
    "kUnbounded": Termination.UNBOUNDED,
    "kTimeLimit": Termination.TIME_LIMIT,
}
_LEAST_TOLERANCE = 1e-10
# Commitment problems close at or near the root, where these features cost several times what they save.
_QUICK_SEARCH = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 1,
}
_PRIMAL_SIMPLEX = 4
# A large master needs a full pool of cuts, and good solutions, to close at all.
_MANY_INTEGERS = 2000
_NEEDED_BY_MANY_INTEGERS = (
    "mip_allow_restart",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_rins",
    "mip_pool_soft_limit",
)


def solve(problem: Problem, options: Options) -> Solution:
    highs = highspy.Highs()
    for name, value in settings_for(problem, options).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            return Solution(Termination.FAILED, message=f"HiGHS refused {name} = {value}")
    if _pass_model(highs, problem) == highspy.HighsStatus.kError:
        return Solution(Termination.FAILED, message="HiGHS refused the problem")
    if (guess := start(problem, options)) is not None:
        highs.setSolution(guess)
    with own_scheduler():
        highs.run()
    return outcome(highs, problem)


def start(problem: Problem, options: Options) -> Any:
    if options.start is None:
        return None
    guess = highspy.HighsSolution()
    guess.col_value = np.clip(np.nan_to_num(options.start), problem.lower, problem.upper)
    return guess


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Each thread has a scheduler that keeps its first size, and HiGHS refuses to run with another."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@cache
def _quick_search() -> dict[str, Any]:
    """Older versions lack some of these settings, which only save time."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    accepted = highspy.HighsStatus.kOk
    return {name: value for name, value in _QUICK_SEARCH.items() if highs.setOptionValue(name, value) == accepted}


def settings(options: Options) -> dict[str, Any]:
    tolerance = max(options.tolerance, _LEAST_TOLERANCE)
    search = {} if options.cautious else dict(_quick_search())
    if "mip_heuristic_run_rens" in search:
        # One sub-search is kept where there is no start: without a solution the tree cannot be pruned.
        search["mip_heuristic_run_rens"] = options.start is None
    return {
        "output_flag": False,
        "threads": 1,
        "random_seed": 0,
        "time_limit": np.inf if options.time_limit is None else float(options.time_limit),
        "mip_rel_gap": float(options.gap),
        "mip_abs_gap": float(options.absolute_gap),
        "primal_feasibility_tolerance": max(tolerance / 10, _LEAST_TOLERANCE),
        "dual_feasibility_tolerance": tolerance,
        "mip_feasibility_tolerance": tolerance,
        "presolve": "off" if options.cautious else "choose",
        **search,
    }


def settings_for(problem: Problem, options: Options) -> dict[str, Any]:
    if options.start is not None and not problem.integer.any():
        return settings(options) | {"simplex_strategy": _PRIMAL_SIMPLEX}  # It keeps a feasible start feasible.
    left_alone = _NEEDED_BY_MANY_INTEGERS if problem.integer.sum() >= _MANY_INTEGERS else ()
    return {name: value for name, value in settings(options).items() if name not in left_alone}


def _pass_model(highs: Any, problem: Problem) -> Any:
    matrix = sparse.csc_array(problem.matrix)
    return highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        problem.integer.astype(np.int32),
    )


def outcome(highs: Any, problem: Problem, rows: OneSided | None = None) -> Solution:
    """`rows` says how the problem's rows were rearranged, if they were."""
    status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status.name == "kUnboundedOrInfeasible":
        raise InfeasibleOrUnbounded
    termination = _TERMINATIONS.get(status.name, Termination.FAILED)
    message = highs.modelStatusToString(status)
    if termination not in (Termination.OPTIMAL, Termination.TIME_LIMIT):
        return Solution(termination, message=message)

    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if termination is Termination.OPTIMAL and not feasible:  # It was, until scaling or presolve was undone.
        termination = Termination.INACCURATE
    x = np.array(found.col_value)
    if termination is Termination.TIME_LIMIT:
        bound = info.mip_dual_bound if problem.integer.any() and info.mip_node_count >= 0 else -np.inf
        return Solution(termination, x if feasible else None, bound, message=message)
    if problem.integer.any():
        return Solution(termination, x, info.mip_dual_bound, message=message)
    duals = np.array(found.row_dual) if rows is None else rows.duals(-np.array(found.row_dual))
    bound = _dual_value(duals, problem.row_lower, problem.row_upper, problem.matrix @ x)
    bound += _dual_value(np.array(found.col_dual), problem.lower, problem.upper, x)
    return Solution(termination, x, bound, duals, tuple(np.zeros(0) for _ in problem.cones), message)


def _dual_value(duals: Vector, lower: Vector, upper: Vector, activity: Vector) -> float:
    """A dual that points at an absent limit is rounding noise, and is priced at the solution."""
    limit = np.where(duals > 0, lower, upper)
    return float(duals @ np.where(np.abs(limit) < 1e20, limit, activity))
