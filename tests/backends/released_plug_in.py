"""The example backend of release 0.1.0, which must keep working as it is."""

from dataclasses import replace

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cegh_dsl.backend import Options, Problem, Solution, Termination

_MILP = {0: Termination.OPTIMAL, 1: Termination.TIME_LIMIT, 2: Termination.INFEASIBLE, 3: Termination.UNBOUNDED}
_CLARABEL = {
    "Solved": Termination.OPTIMAL,
    "AlmostSolved": Termination.INACCURATE,
    "PrimalInfeasible": Termination.INFEASIBLE,
    "DualInfeasible": Termination.UNBOUNDED,
    "MaxTime": Termination.TIME_LIMIT,
}


class ScipyBackend:
    def solvers(self) -> tuple[str, ...]:
        return ("highs", "clarabel")

    def solve(self, problem: Problem, options: Options) -> Solution:
        if np.isposinf(np.r_[problem.lower, problem.row_lower, -problem.upper, -problem.row_upper]).any():
            return Solution(Termination.INFEASIBLE)
        # `milp` gives no duals, so Clarabel takes the continuous linear problems too.
        return _mixed_integer(problem, options) if problem.integer.any() else _continuous(problem, options)


def _mixed_integer(problem: Problem, options: Options) -> Solution:
    lower = np.where(problem.integer, np.ceil(problem.lower - 1e-9), problem.lower)
    upper = np.where(problem.integer, np.floor(problem.upper + 1e-9), problem.upper)
    found = milp(
        problem.cost,
        integrality=problem.integer,
        bounds=Bounds(lower, upper),
        constraints=LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper),
        options={"mip_rel_gap": options.gap, "time_limit": options.time_limit, "presolve": not options.cautious},
    )
    if "unbounded or infeasible" in found.message and problem.cost.any():
        feasibility = _mixed_integer(replace(problem, cost=0 * problem.cost), options)
        return feasibility if feasibility.x is None else Solution(Termination.UNBOUNDED)
    bound = -np.inf if found.x is None else found.mip_dual_bound
    return Solution(_MILP.get(found.status, Termination.FAILED), found.x, bound, message=found.message)


def _continuous(problem: Problem, options: Options) -> Solution:
    """Clarabel's form is `A x + s = b`, with `s` in a product of cones. Bounds become rows."""
    count = len(problem.cost)
    rows = sparse.vstack([problem.matrix, sparse.eye_array(count)], format="csr")
    lower, upper = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
    equal = lower == upper
    at_most, at_least = ~equal & np.isfinite(upper), ~equal & np.isfinite(lower)

    blocks = [rows[equal], rows[at_most], -rows[at_least], *(-cones.matrix for cones in problem.cones)]
    limits = [upper[equal], upper[at_most], -lower[at_least], *(cones.offset for cones in problem.cones)]
    kinds = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(at_most.sum() + at_least.sum())]
    kinds += [clarabel.SecondOrderConeT(cones.size) for cones in problem.cones for _ in range(cones.count)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = options.tolerance
    settings.time_limit = np.inf if options.time_limit is None else options.time_limit
    no_squares, matrix = sparse.csc_array((count, count)), sparse.vstack(blocks, format="csr").tocsc()
    found = clarabel.DefaultSolver(no_squares, problem.cost, matrix, np.concatenate(limits), kinds, settings).solve()

    termination = _CLARABEL.get(str(found.status), Termination.FAILED)
    if termination not in (Termination.OPTIMAL, Termination.INACCURATE):
        return Solution(termination, message=str(found.status))
    on_equal, on_most, on_least, *cone_duals = np.split(np.array(found.z), np.cumsum([len(b) for b in limits])[:-1])
    duals = np.zeros(len(lower))
    duals[equal] -= on_equal
    duals[at_most] -= on_most
    duals[at_least] += on_least
    return Solution(termination, np.array(found.x), found.obj_val_dual, duals[:-count], tuple(cone_duals))
