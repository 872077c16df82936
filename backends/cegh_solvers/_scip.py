"""SCIP, for mixed-integer cone problems."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt

from cegh_dsl.backend import Options, Problem, Solution, Termination

from ._common import InfeasibleOrUnbounded, with_cone_variables

_TERMINATIONS = {
    "optimal": Termination.OPTIMAL,
    "gaplimit": Termination.OPTIMAL,
    "infeasible": Termination.INFEASIBLE,
    "unbounded": Termination.UNBOUNDED,
    "timelimit": Termination.TIME_LIMIT,
}
# In trouble SCIP asks its LP solver for a thousandth of this, and below 1e-10 that one complains on the terminal.
_LEAST_TOLERANCE = 1e-7


def solve(problem: Problem, options: Options) -> Solution:
    model = pyscipopt.Model()
    model.hideOutput()
    if options.cautious:
        model.setEmphasis(pyscipopt.SCIP_PARAMEMPHASIS.NUMERICS)
    model.setParams(settings(options))
    variables = _fill(model, problem)
    if options.start is not None and problem.integer.any():
        guess = model.createPartialSol()
        for index in np.flatnonzero(problem.integer & np.isfinite(options.start)):
            model.setSolVal(guess, variables[index], np.rint(options.start[index]))
        model.addSol(guess)
    model.optimizeNogil()
    return outcome(model, variables)


def outcome(model: Any, variables: list[Any]) -> Solution:
    status = model.getStatus()
    if status == "inforunbd":
        raise InfeasibleOrUnbounded
    termination = _TERMINATIONS.get(status, Termination.FAILED)
    if termination not in (Termination.OPTIMAL, Termination.TIME_LIMIT):
        return Solution(termination, message=status)
    x = None
    if model.getNSols():
        best = model.getBestSol()
        x = np.array([model.getSolVal(best, variable) for variable in variables])
    bound = model.getDualbound()
    return Solution(termination, x, -np.inf if model.isInfinity(-bound) else bound, message=status)


def settings(options: Options) -> dict[str, Any]:
    return {
        "nlp/disable": True,  # With its NLP solver, SCIP has aborted the process on these problems.
        "misc/catchctrlc": False,
        "constraints/nonlinear/tightenlpfeastol": False,
        "heuristics/completesol/maxunknownrate": 1.0,  # A start gives the integers alone.
        "numerics/feastol": max(options.tolerance, _LEAST_TOLERANCE),
        "limits/gap": options.gap,
        "limits/absgap": options.absolute_gap,
        "limits/time": 1e20 if options.time_limit is None else min(options.time_limit, 1e20),
    }


def _fill(model: Any, problem: Problem) -> list[Any]:
    linear, cones = with_cone_variables(problem)
    variables = [
        model.addVar(vtype="I" if integer else "C", lb=_limit(lower), ub=_limit(upper), obj=cost)
        for cost, lower, upper, integer in zip(linear.cost, linear.lower, linear.upper, linear.integer, strict=True)
    ]
    columns, values = linear.matrix.indices.tolist(), linear.matrix.data.tolist()
    spans = pairwise(linear.matrix.indptr.tolist())
    for (start, end), lower, upper in zip(spans, linear.row_lower, linear.row_upper, strict=True):
        row = pyscipopt.quicksum(values[entry] * variables[columns[entry]] for entry in range(start, end))
        model.addCons(pyscipopt.ExprCons(row, lhs=_limit(lower), rhs=_limit(upper)))
    for head, *tail in cones:
        # Squaring both sides would let a tolerance of 1e-7 allow 3e-4 near the tip.
        model.addCons(pyscipopt.sqrt(pyscipopt.quicksum(variables[i] ** 2 for i in tail)) <= variables[head])
    return variables[: len(problem.cost)]


def _limit(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
