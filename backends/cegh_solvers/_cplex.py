"""CPLEX, for mixed-integer cone problems."""

from __future__ import annotations

import os
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from cegh_dsl.backend import Options, Problem, Solution, Termination

from ._common import InfeasibleOrUnbounded, one_sided_rows, with_cone_variables

# Read at import. Without it CPLEX takes Ctrl-C from the main thread while it solves.
os.environ.setdefault("CPLEX_PY_DISABLE_SIGHANDLER", "yes")
import cplex

_TERMINATIONS = {
    "optimal": Termination.OPTIMAL,
    "MIP_optimal": Termination.OPTIMAL,
    "optimal_tolerance": Termination.OPTIMAL,
    "optimal_infeasible": Termination.INACCURATE,
    "MIP_optimal_infeasible": Termination.INACCURATE,
    "num_best": Termination.INACCURATE,
    "infeasible": Termination.INFEASIBLE,
    "MIP_infeasible": Termination.INFEASIBLE,
    "unbounded": Termination.UNBOUNDED,
    "MIP_unbounded": Termination.UNBOUNDED,
    "abort_time_limit": Termination.TIME_LIMIT,
    "MIP_time_limit_feasible": Termination.TIME_LIMIT,
    "MIP_time_limit_infeasible": Termination.TIME_LIMIT,
}


def solve(problem: Problem, options: Options) -> Solution:
    with cplex.Cplex() as model:
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(None)
        for name, value in settings(options).items():
            attrgetter(name)(model.parameters).set(value)
        _fill(model, problem)
        if options.start is not None and problem.integer.any():
            known = np.flatnonzero(problem.integer & np.isfinite(options.start))
            guess = [known.tolist(), np.rint(options.start[known]).tolist()]
            model.MIP_starts.add(guess, model.MIP_starts.effort_level.auto)
        model.solve()
        return outcome(model, problem)


def outcome(model: Any, problem: Problem) -> Solution:
    found = model.solution
    status = found.status[found.get_status()]
    if status.endswith("infeasible_or_unbounded"):
        raise InfeasibleOrUnbounded
    termination = _TERMINATIONS.get(status, Termination.FAILED)
    if termination not in (Termination.OPTIMAL, Termination.INACCURATE, Termination.TIME_LIMIT):
        return Solution(termination, message=status)
    x = None
    if termination is not Termination.TIME_LIMIT or status == "MIP_time_limit_feasible":
        x = np.array(found.get_values()[: len(problem.cost)])
    bound = -np.inf
    if problem.integer.any():
        bound = found.MIP.get_best_objective()
    elif termination is Termination.OPTIMAL:
        bound = found.get_objective_value()
    return Solution(termination, x, bound if abs(bound) < cplex.infinity else -np.inf, message=status)


def settings(options: Options) -> dict[str, Any]:
    tolerance = float(np.clip(options.tolerance, 1e-9, 1e-1))
    return {
        **({} if options.time_limit is None else {"timelimit": options.time_limit}),
        "mip.tolerances.mipgap": min(options.gap, 1.0),
        "mip.tolerances.absmipgap": options.absolute_gap,
        "mip.tolerances.integrality": tolerance,
        "simplex.tolerances.feasibility": tolerance,
        "simplex.tolerances.optimality": tolerance,
        "barrier.qcpconvergetol": tolerance,
        "emphasis.numerical": int(options.cautious),
    }


def _fill(model: Any, problem: Problem) -> None:
    linear, cones = with_cone_variables(problem)
    model.variables.add(
        obj=linear.cost.tolist(),
        lb=np.maximum(linear.lower, -cplex.infinity).tolist(),
        ub=np.minimum(linear.upper, cplex.infinity).tolist(),
        # Any types at all make it a mixed-integer problem.
        types="".join(np.where(linear.integer, "I", "C")) if linear.integer.any() else "",
    )
    for sense, rows, limits in one_sided_rows(linear):
        columns, values = rows.indices.tolist(), rows.data.tolist()
        model.linear_constraints.add(
            lin_expr=[[columns[start:end], values[start:end]] for start, end in pairwise(rows.indptr.tolist())],
            senses={"=": "E", "<": "L", ">": "G"}[sense] * len(limits),
            rhs=limits.tolist(),
        )
    for cone in cones:
        model.quadratic_constraints.add(quad_expr=[cone.tolist(), cone.tolist(), [-1.0] + [1.0] * (len(cone) - 1)])
