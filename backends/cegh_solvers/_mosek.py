"""MOSEK, for mixed-integer cone problems."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import mosek
import numpy as np

from cegh_dsl.backend import Options, Problem, Solution, Termination, Vector

from ._common import InfeasibleOrUnbounded, with_cone_variables


def solve(problem: Problem, options: Options) -> Solution:
    with mosek.Task() as task:
        for name, value in settings(options).items():
            put = task.putdouparam if name.startswith("dparam") else task.putintparam
            put(attrgetter(name)(mosek), value)
        _fill(task, problem)
        if options.start is not None and problem.integer.any():
            guess = np.rint(np.clip(np.nan_to_num(options.start), problem.lower, problem.upper))
            task.putxxslice(mosek.soltype.itg, 0, len(guess), guess)
            task.putintparam(mosek.iparam.mio_construct_sol, mosek.onoffkey.on)
        return _solution(task, task.optimize(), problem)


def settings(options: Options) -> dict[str, Any]:
    """Each name is that of a member of `mosek.dparam` or `mosek.iparam`."""
    tolerances = (
        "mio_tol_feas",
        "mio_tol_abs_relax_int",
        *(f"intpnt_co_tol_{of}" for of in ("pfeas", "dfeas", "rel_gap")),
    )
    chosen: dict[str, Any] = {f"dparam.{name}": float(np.clip(options.tolerance, 1e-9, 1e-3)) for name in tolerances}
    chosen |= {"dparam.mio_tol_rel_gap": float(options.gap), "dparam.mio_tol_abs_gap": float(options.absolute_gap)}
    if options.time_limit is not None:
        chosen |= dict.fromkeys(("dparam.optimizer_max_time", "dparam.mio_max_time"), float(options.time_limit))
    if options.cautious:
        chosen["iparam.presolve_use"] = mosek.presolvemode.off
    return chosen


def _fill(task: Any, problem: Problem) -> None:
    linear, cones = with_cone_variables(problem)
    rows, count = linear.matrix.shape
    task.appendvars(count)
    task.putcslice(0, count, linear.cost)
    task.putvarboundslice(0, count, *_limits(linear.lower, linear.upper))
    integers = np.flatnonzero(linear.integer).tolist()
    task.putvartypelist(integers, [mosek.variabletype.type_int] * len(integers))
    task.appendcons(rows)
    task.putconboundslice(0, rows, *_limits(linear.row_lower, linear.row_upper))
    entries = linear.matrix.tocoo()
    task.putaijlist(entries.row.tolist(), entries.col.tolist(), entries.data.tolist())
    first = len(problem.cost)
    task.appendafes(count - first)
    task.putafefentrylist(list(range(count - first)), list(range(first, count)), [1.0] * (count - first))
    for cone in cones:
        task.appendacc(task.appendquadraticconedomain(len(cone)), (cone - first).tolist(), None)


def _limits(lower: Vector, upper: Vector) -> tuple[list[Any], Vector, Vector]:
    key = mosek.boundkey
    below, above = np.isfinite(lower), np.isfinite(upper)
    keys = [[key.fr, key.lo, key.up, key.ra, key.fx][code] for code in below + 2 * above + (lower == upper)]
    return keys, np.where(below, lower, 0.0), np.where(above, upper, 0.0)


def _solution(task: Any, code: Any, problem: Problem) -> Solution:
    integer = problem.integer.any()
    which = mosek.soltype.itg if integer else mosek.soltype.itr
    out_of_time = code == mosek.rescode.trm_max_time
    if not task.solutiondef(which):
        return Solution(Termination.TIME_LIMIT if out_of_time else Termination.FAILED, message=str(code))
    point, verdict = task.getsolsta(which), task.getprosta(which)
    message = f"{code}, {verdict}, {point}"
    if verdict == mosek.prosta.prim_infeas_or_unbounded:
        raise InfeasibleOrUnbounded
    if verdict in (mosek.prosta.prim_infeas, mosek.prosta.prim_and_dual_infeas):
        return Solution(Termination.INFEASIBLE, message=message)
    if verdict == mosek.prosta.dual_infeas:
        return Solution(Termination.UNBOUNDED, message=message)

    optimal = point in (mosek.solsta.optimal, mosek.solsta.integer_optimal)
    x = None
    if optimal or point in (mosek.solsta.prim_feas, mosek.solsta.prim_and_dual_feas):
        x = np.array(task.getxx(which))[: len(problem.cost)]
    bound = -np.inf
    if integer and task.getintinf(mosek.iinfitem.mio_obj_bound_defined):
        bound = task.getdouinf(mosek.dinfitem.mio_obj_bound)
    elif optimal:
        bound = task.getprimalobj(which) if integer else task.getdualobj(which)
    if optimal or out_of_time:
        return Solution(Termination.OPTIMAL if optimal else Termination.TIME_LIMIT, x, bound, message=message)
    return Solution(Termination.FAILED if x is None else Termination.INACCURATE, x, bound, message=message)
