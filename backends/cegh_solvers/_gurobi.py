"""Gurobi, for mixed-integer cone problems."""

from __future__ import annotations

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from cegh_dsl.backend import Options, Problem, Solution, Termination

from ._common import InfeasibleOrUnbounded, one_sided_rows, with_cone_variables

_TERMINATIONS = {
    "OPTIMAL": Termination.OPTIMAL,
    "SUBOPTIMAL": Termination.INACCURATE,
    "INFEASIBLE": Termination.INFEASIBLE,
    "UNBOUNDED": Termination.UNBOUNDED,
    "TIME_LIMIT": Termination.TIME_LIMIT,
}


def solve(problem: Problem, options: Options) -> Solution:
    # An environment serves one thread, and prints its licence unless silenced before it starts.
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
        for name, value in settings(options).items():
            model.setParam(name, value)
        x = _fill(model, problem)
        if options.start is not None:
            x.Start = np.where(problem.integer & np.isfinite(options.start), np.rint(options.start), GRB.UNDEFINED)
        model.optimize()
        return outcome(model, problem)


def outcome(model: Any, problem: Problem) -> Solution:
    status = next((name for name in dir(GRB.Status) if getattr(GRB.Status, name) == model.Status), "UNKNOWN")
    if status == "INF_OR_UNBD":
        raise InfeasibleOrUnbounded
    termination = _TERMINATIONS.get(status, Termination.FAILED)
    if termination not in (Termination.OPTIMAL, Termination.INACCURATE, Termination.TIME_LIMIT):
        return Solution(termination, message=status)
    bound = -np.inf
    if model.IsMIP:
        bound = model.ObjBound if model.ObjBound > -GRB.INFINITY else -np.inf
    elif termination is Termination.OPTIMAL:
        bound = model.ObjVal
    x = np.array(model.getAttr("X", model.getVars()[: len(problem.cost)])) if model.SolCount else None
    return Solution(termination, x, bound, message=status)


def settings(options: Options) -> dict[str, Any]:
    tolerance = float(np.clip(options.tolerance, 1e-9, 1e-2))
    return {
        "TimeLimit": GRB.INFINITY if options.time_limit is None else options.time_limit,
        "MIPGap": options.gap,
        "MIPGapAbs": options.absolute_gap,
        "FeasibilityTol": tolerance,
        "OptimalityTol": tolerance,
        "IntFeasTol": tolerance,
        "BarQCPConvTol": tolerance,
        "NumericFocus": 3 if options.cautious else 0,
    }


def _fill(model: Any, problem: Problem) -> Any:
    linear, cones = with_cone_variables(problem)
    kinds = np.where(linear.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = model.addMVar(len(linear.cost), lb=linear.lower, ub=linear.upper, obj=linear.cost, vtype=kinds)
    for sense, rows, limits in one_sided_rows(linear):
        model.addMConstr(rows, x, sense, limits)
    variables = x.tolist()
    for head, *tail in cones:
        squares = gurobipy.quicksum(variables[i] * variables[i] for i in tail)
        model.addQConstr(squares <= variables[head] * variables[head])
    return x[: len(problem.cost)]
