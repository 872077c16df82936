"""Choose a solver's driver, and do what is the same for all of them."""

from __future__ import annotations

import dataclasses
import importlib
import time
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np

from cegh_dsl.backend import Options, Problem, Solution, Termination

from ._common import InfeasibleOrUnbounded
from ._screen import Settled, screened, unscreened

_Driver = Callable[[Problem, Options], Solution]

Compile = Callable[[Problem], tuple[Problem, Callable[[Solution], Solution]]]
"""Passes a problem through a modelling library; gives what came out, and the way back for its solution."""

_PACKAGES = {
    "highs": "highspy",
    "clarabel": "clarabel",
    "scip": "pyscipopt",
    "gurobi": "gurobipy",
    "cplex": "cplex",
    "mosek": "mosek",
}


def installed_solvers() -> tuple[str, ...]:
    """Found without importing them, so a licence may still be missing."""
    return tuple(solver for solver, package in _PACKAGES.items() if find_spec(package))


def run_solver(problem: Problem, options: Options) -> Solution:
    """Solve a problem as it stands."""
    return solve_through(lambda same: (same, lambda solution: solution), problem, options)


def solve_through(compile: Compile, problem: Problem, options: Options) -> Solution:
    """Solve what `compile` makes of a problem. It gets finite data, ordered limits and cones of size 2 or more.

    Compiling counts against the time limit.
    """
    began = time.monotonic()
    _require_suitable(problem, options.solver)
    try:
        compiled, restore = compile(screened(problem, options.tolerance))
        try:
            return unscreened(restore(_attempt(compiled, options, began)), problem)
        except InfeasibleOrUnbounded:
            return _infeasible_or_unbounded(compiled, options, began)
    except Settled as settled:
        return settled.solution


def _require_suitable(problem: Problem, solver: str) -> None:
    if solver not in _PACKAGES:
        raise ValueError(f"unknown solver `{solver}`; choose from {', '.join(_PACKAGES)}")
    if solver == "highs" and any(cones.count for cones in problem.cones):
        raise ValueError("highs takes no cones")
    if solver == "clarabel" and problem.integer.any():
        raise ValueError("clarabel takes no integer variables")


def _attempt(problem: Problem, options: Options, began: float) -> Solution:
    if options.time_limit is not None:
        left = options.time_limit - (time.monotonic() - began)
        if left <= 0:
            return Solution(Termination.TIME_LIMIT, message="no time was left to start the solver")
        options = dataclasses.replace(options, time_limit=left if np.isfinite(left) else None)
    try:
        driver: _Driver = importlib.import_module(f"._{options.solver}", __package__).solve
        return driver(problem, options)
    except (KeyboardInterrupt, SystemExit, InfeasibleOrUnbounded, Settled):
        raise
    except BaseException as error:  # A Rust panic is not an Exception.
        return Solution(Termination.FAILED, message=f"{options.solver}: {type(error).__name__}: {error}".strip())


def _infeasible_or_unbounded(problem: Problem, options: Options, began: float) -> Solution:
    """Without a cost a problem cannot be unbounded, so solving that tells the two apart."""
    try:
        found = _attempt(dataclasses.replace(problem, cost=np.zeros_like(problem.cost)), options, began)
    except InfeasibleOrUnbounded:
        return Solution(Termination.INFEASIBLE, message="infeasible or unbounded, even without a cost")
    if found.x is not None:
        return Solution(Termination.UNBOUNDED, message="infeasible or unbounded, and it has a feasible point")
    return Solution(found.termination, message=found.message)
