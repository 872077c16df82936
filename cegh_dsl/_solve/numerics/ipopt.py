"""A local optimum of the exact, non-convex problem with the integers fixed, from IPOPT."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix, csr_array, vstack

from ..._program import Law, LawForm
from ...backend import Cones, Problem, Solution, Termination, Vector
from .presolve import Presolved
from .problems import padded, widened
from .safeguards import carried_over, eased
from .solvers import Solvers

_log = logging.getLogger(__name__)

_SETTINGS = {
    "sb": "yes",
    "print_level": 0,
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "acceptable_constr_viol_tol": 1e-8,
    "bound_relax_factor": 1e-10,
    "max_iter": 300,
}
# A dual is wrong by the complementarity left over, divided by the trace of demand that it is the price of.
_FOR_PRICES = {"compl_inf_tol": 1e-11, "acceptable_iter": 5}
_ATTEMPTS = (
    {"mu_init": 1e-3, "bound_push": 1e-4, "bound_frac": 1e-4},
    {"mu_strategy": "adaptive", "jacobian_regularization_value": 1e-7, "perturb_always_cd": "yes", "max_iter": 600},
)


@dataclass(frozen=True)
class _Curved:
    """Constraints `0 <= function(arguments) <= upper`, entry by entry, on affine arguments."""

    arguments: Sequence[tuple[csr_array, Vector]]
    function: Callable[[list[Any]], Any]
    upper: float


def solve_locally(
    problem: Problem, laws: Sequence[Law], start: Vector, solvers: Solvers, *, for_prices: bool = False
) -> Solution:
    """The result has a point only if IPOPT converged. It proves nothing, so its bound is unknown."""
    easier = eased(problem)
    solution = _solve(easier, laws, start, solvers, for_prices)
    if easier is problem:
        return solution
    return carried_over(solution, easier, problem) or _solve(problem, laws, start, solvers, for_prices)


def _solve(problem: Problem, laws: Sequence[Law], start: Vector, solvers: Solvers, for_prices: bool) -> Solution:
    import casadi

    width, began = len(problem.cost), time.perf_counter()
    arguments = [[(widened(matrix, width), offset) for matrix, offset in law.arguments] for law in laws]
    presolved = Presolved(problem, also_in=[matrix for each in arguments for matrix, _ in each])
    if presolved.contradictory:
        return Solution(Termination.FAILED, message="limits contradict each other")
    small = presolved.problem
    curved = [_curved_cones(cones) for cones in small.cones]
    curved += [
        _curved_law(law, [presolved.restrict(*a) for a in each]) for law, each in zip(laws, arguments, strict=True)
    ]
    curved = [part for part in curved if len(part.arguments[0][1])]
    if not len(small.cost):
        return presolved.restore(Solution(Termination.OPTIMAL, np.zeros(0)))

    nlp, derivatives = _functions(small, curved)
    upper = [np.full(len(part.arguments[0][1]), part.upper) for part in curved]
    limits = {
        "lbx": small.lower,
        "ubx": small.upper,
        "lbg": np.concatenate([small.row_lower, *(np.zeros(len(part)) for part in upper)]),
        "ubg": np.concatenate([small.row_upper, *upper]),
    }
    status = ""
    for attempt in _ATTEMPTS:
        settings = {**_SETTINGS, **attempt, "max_wall_time": solvers.seconds_left() or 1e20}
        settings |= _FOR_PRICES if for_prices else {}
        options = {
            "ipopt": settings,
            "print_time": False,
            "show_eval_warnings": False,
            "inputs_check": False,
            **derivatives,
        }
        solver = casadi.nlpsol("exact", "ipopt", nlp, options)
        found = solver(x0=padded(start, width)[presolved.columns], **limits)
        status = solver.stats()["return_status"]
        _log.debug("ipopt: %d columns: %s in %.3f s", len(small.cost), status, time.perf_counter() - began)
        if solver.stats()["success"]:
            duals = -found["lam_g"].full().ravel()[: len(small.row_lower)]
            return presolved.restore(Solution(Termination.OPTIMAL, found["x"].full().ravel(), row_duals=duals))
    return Solution(Termination.FAILED, message=status)


def _curved_cones(cones: Cones) -> _Curved:
    def margin(u: list[Any]) -> Any:
        return (u[0] + u[1]) * (u[0] - u[1]) - sum(entry * entry for entry in u[2:])

    size = cones.size
    return _Curved([(cones.matrix[i::size], cones.offset[i::size]) for i in range(size)], margin, np.inf)


def _curved_law(law: Law, arguments: Sequence[tuple[csr_array, Vector]]) -> _Curved:
    import casadi

    # An equation between constants has no gradient; the check that follows will judge it.
    moving = np.sum([np.diff(matrix.indptr) for matrix, _ in arguments], axis=0) > 0
    weight = casadi.DM(law.weight[moving] if law.form is LawForm.SIGNED_SQUARE else np.ones(moving.sum()))
    return _Curved(
        [(matrix[moving], offset[moving]) for matrix, offset in arguments],
        lambda values: weight * law.form.residual(values, casadi),
        0.0,
    )


def _functions(problem: Problem, curved: Sequence[_Curved]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Derivatives go through the affine arguments by the chain rule: far quicker than differentiating the whole."""
    import casadi

    def constant(matrix: csr_array) -> Any:
        compressed = csc_matrix(matrix)
        compressed.sum_duplicates()
        return casadi.DM(compressed)

    width = len(problem.cost)
    pairs = [pair for part in curved for pair in part.arguments]
    inner = constant(vstack([csr_array((0, width)), *(matrix for matrix, _ in pairs)]))
    y = casadi.MX.sym("y", inner.shape[0])
    pieces = iter(casadi.vertsplit(y, np.cumsum([0, *(len(offset) for _, offset in pairs)]).tolist()))
    outer = casadi.vertcat(casadi.MX(0, 1), *(part.function([next(pieces) for _ in part.arguments]) for part in curved))
    weights = casadi.MX.sym("weights", outer.shape[0])
    value = casadi.Function("value", [y], [outer])
    slope = casadi.Function("slope", [y], [casadi.jacobian(outer, y)])
    curvature = casadi.Function("curvature", [y, weights], [casadi.hessian(casadi.dot(weights, outer), y)[0]])

    x, linear, rows = casadi.MX.sym("x", width), constant(problem.matrix), len(problem.row_lower)
    at = inner @ x + np.concatenate([np.zeros(0), *(offset for _, offset in pairs)])
    constraints = casadi.vertcat(linear @ x, value(at))
    none, sigma, duals = casadi.MX.sym("p", 0), casadi.MX.sym("sigma"), casadi.MX.sym("duals", constraints.shape[0])
    hessian = casadi.triu(inner.T @ (curvature(at, duals[rows:, :]) @ inner))
    jacobian = casadi.vertcat(linear, slope(at) @ inner)
    derivatives = {
        "jac_g": casadi.Function("jac_g", [x, none], [constraints, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, none, sigma, duals], [hessian]),
        "no_nlp_grad": True,
        "calc_lam_p": False,
    }
    return {"x": x, "f": casadi.dot(casadi.DM(problem.cost), x), "g": casadi.densify(constraints)}, derivatives
