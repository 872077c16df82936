"""A problem as a CVXPY model, solved in CVXPY's three steps: compile, call the solver, map the answer back.

`Problem.solve` does the same, but keeps neither the solver's bound nor its reason for stopping.
"""

from __future__ import annotations

import math
import threading
import time
from typing import Any

import cvxpy as cp
import numpy as np
from cegh_solvers import InfeasibleOrUnbounded, OneSided, time_left
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC
from scipy import sparse

from cegh_dsl.backend import Cones, Options, Problem, Solution, Termination

# CVXPY numbers its objects from one global counter, without a lock.
_BUILDING = threading.Lock()

# A verdict that is only "inaccurate" proves nothing, so it is a failure like the rest.
_TERMINATIONS = {
    cp.OPTIMAL: Termination.OPTIMAL,
    cp.OPTIMAL_INACCURATE: Termination.INACCURATE,
    cp.INFEASIBLE: Termination.INFEASIBLE,
    cp.UNBOUNDED: Termination.UNBOUNDED,
}


class Model:
    """Compiled for one of CVXPY's solvers. `options` has the time that is left after that."""

    def __init__(self, problem: Problem, options: Options, solver: str) -> None:
        began = time.monotonic()
        self.problem = problem
        conic = solver in SOLVER_MAP_CONIC
        has_bounds = conic and SOLVER_MAP_CONIC[solver].BOUNDED_VARIABLES
        self.rows = rows = OneSided(problem, with_bounds=not has_bounds)
        equal, at_most = slice(rows.equalities), slice(rows.equalities, None)
        with _BUILDING:
            self._x = x = cp.Variable(
                len(problem.cost),
                bounds=[problem.lower, problem.upper] if has_bounds else None,
                integer=(np.flatnonzero(problem.integer),) if problem.integer.any() else False,
            )
            # CVXPY keeps this order: equalities, inequalities, cones.
            self._linear = []
            if len(rows.limits[equal]):
                self._linear.append(rows.matrix[equal] @ x == rows.limits[equal])
            if len(rows.limits[at_most]):
                self._linear.append(rows.matrix[at_most] @ x <= rows.limits[at_most])
            self._cones = [_cone_constraint(cones, x) if cones.count else None for cones in problem.cones]
            constraints = [*self._linear, *(cone for cone in self._cones if cone is not None)]
            stated = cp.Problem(cp.Minimize(problem.cost @ x), constraints)
            self.data, self._chain, self._inverse = stated.get_problem_data(
                solver, canon_backend=cp.SCIPY_CANON_BACKEND, solver_opts={"use_quad_obj": not conic}
            )
        self.options = time_left(options, began)
        self._ends = np.inf if options.time_limit is None else began + options.time_limit

    def run(self, settings: dict[str, Any], earlier: dict[str, Any] | None = None, interface: Any = None) -> Any:
        """The solver's own answer. `earlier` is CVXPY's record of a solve, which it starts from and writes to."""
        interface = interface or self._chain.solver
        return interface.solve_via_data(self.data, earlier is not None, False, settings, earlier)

    def solution(self, answer: Any) -> Solution:
        """As CVXPY reads the answer, which leaves it without a bound."""
        found = self._chain.invert(answer, self._inverse)
        if found.status == cp.settings.INFEASIBLE_OR_UNBOUNDED:
            raise InfeasibleOrUnbounded
        termination = _TERMINATIONS.get(found.status, Termination.FAILED)
        if termination is not Termination.OPTIMAL and time.monotonic() >= self._ends:
            # CVXPY has no word for a time limit, and passes on whatever point the solver was at.
            return Solution(Termination.TIME_LIMIT, message=found.status)
        if termination not in (Termination.OPTIMAL, Termination.INACCURATE):
            return Solution(termination, message=found.status)
        x = np.asarray(found.primal_vars[self._x.id], dtype=float).ravel()
        if self.problem.integer.any() or any(each.id not in (found.dual_vars or ()) for each in self._linear):
            return Solution(termination, x, message=found.status)
        on_rows = np.concatenate([np.zeros(0), *(np.ravel(found.dual_vars[each.id]) for each in self._linear)])
        on_cones = tuple(np.zeros(0) if each is None else np.ravel(found.dual_vars[each.id]) for each in self._cones)
        return Solution(termination, x, -np.inf, self.rows.duals(on_rows), on_cones, found.status)


def _cone_constraint(cones: Cones, x: Any) -> Any:
    """One constraint with a cone in each column, or with a stack of semidefinite matrices."""
    if cones.semidefinite:
        side = math.isqrt(2 * cones.size)
        column, row = np.tril_indices(side)
        entry = np.zeros((side, side), dtype=int)
        entry[row, column] = entry[column, row] = np.arange(cones.size)
        entries = (entry[..., None] + cones.size * np.arange(cones.count)).ravel()
        scale = np.repeat(np.where(np.eye(side), 1.0, np.sqrt(0.5)), cones.count)
        matrices = (sparse.diags_array(scale) @ cones.matrix[entries]) @ x + scale * cones.offset[entries]
        return cp.PSD(cp.reshape(matrices, (cones.count, side, side), order="F"))
    head = np.arange(len(cones.offset)) % cones.size == 0
    tails = cp.reshape(cones.matrix[~head] @ x + cones.offset[~head], (cones.size - 1, cones.count), order="F")
    return cp.SOC(cones.matrix[head] @ x + cones.offset[head], tails, axis=0)
