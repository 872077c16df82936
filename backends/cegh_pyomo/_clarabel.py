"""Clarabel as a Pyomo solver, for any continuous model of linear and second-order cone constraints."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from cegh_solvers import installed_solvers, run_solver
from pyomo.core import Suffix
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from cegh_dsl.backend import Options, Problem, Solution, Termination

from ._model import collector_paused
from ._reader import ReadModel, read_model

OUTCOMES = {
    Termination.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Termination.INACCURATE: (SolverStatus.warning, TerminationCondition.other),
    Termination.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Termination.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Termination.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Termination.FAILED: (SolverStatus.error, TerminationCondition.solverFailure),
}


class Clarabel:
    """`Clarabel().solve(model)` sets the variables, and the linear constraints' duals if the model imports `dual`.

    Write a cone as `sqrt(sum(u**2)) <= t`, `abs(u) <= t`, `sum(u**2) <= t`, `sum(u**2) <= a**2` or
    `sum(u**2) <= a * b`, where all are affine and the variables' bounds keep a and b from being negative.
    The objective may add squares, or one norm, to an affine expression. Anything else raises ValueError.

    A suffix `cone_dual` imports an array for each cone: for `sqrt(sum(u**2)) <= t`, the duals of t and of each u.
    """

    def available(self, exception_flag: bool = False) -> bool:
        return "clarabel" in installed_solvers()

    def solve(
        self, model: Any, *, timelimit: float | None = None, tolerance: float = 1e-8, cautious: bool = False
    ) -> Any:
        began = time.monotonic()
        with collector_paused():
            read = read_model(model)
        if read.problem.integer.any():
            name = read.variables[read.problem.integer.argmax()].name
            raise ValueError(f"Clarabel takes no integer variables; fix or relax `{name}`")
        left = None if timelimit is None else timelimit - (time.monotonic() - began)
        options = Options(solver="clarabel", time_limit=left, tolerance=tolerance, cautious=cautious)
        solution = run_solver(read.problem, options)
        results = SolverResults()
        results.solver.name = "clarabel"
        results.solver.status, results.solver.termination_condition = OUTCOMES[solution.termination]
        results.solver.termination_message = solution.message
        if solution.x is not None:
            _load(model, read, solution)
            ends = read.sense * (np.array([solution.bound, read.problem.cost @ solution.x]) + read.constant)
            results.problem.lower_bound, results.problem.upper_bound = ends[:: read.sense].tolist()
        return results


def _load(model: Any, read: ReadModel, solution: Solution) -> None:
    assert solution.x is not None and solution.row_duals is not None
    values = solution.x.tolist()
    for index in np.flatnonzero(_used(read.problem)).tolist():
        if not read.variables[index].fixed:
            read.variables[index].set_value(values[index], skip_validation=True)
    duals = model.component("dual")
    if isinstance(duals, Suffix) and duals.import_enabled():
        duals.clear()
        duals.update(zip(read.rows, (read.sense * solution.row_duals).tolist(), strict=True))
    duals = model.component("cone_dual")
    if isinstance(duals, Suffix) and duals.import_enabled():
        duals.clear()
        for components, found in zip(read.cones, solution.cone_duals, strict=True):
            duals.update(zip(components, found.reshape(len(components), -1), strict=True))


def _used(problem: Problem) -> Any:
    """As with Pyomo's other solvers, a variable that appears nowhere keeps its value."""
    used = problem.cost != 0
    for matrix in (problem.matrix, *(cones.matrix for cones in problem.cones)):
        used[matrix.indices] = True
    return used


if "clarabel" not in SolverFactory:
    SolverFactory.register("clarabel", doc="Clarabel, for continuous second-order cone programs")(Clarabel)
