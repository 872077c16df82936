"""What is done before and after every solve, whichever library and solver do the work."""

from __future__ import annotations

import dataclasses
import importlib
import time
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from cegh_dsl.backend import Abilities, Options, Problem, Solution, Termination, Work

from ._common import InfeasibleOrUnbounded
from ._fixed import WithoutFixed
from ._screen import Settled, screened, unscreened

_Interface = Callable[[Problem, Options], Solution]

_PACKAGES = {
    "highs": "highspy",
    "clarabel": "clarabel",
    "scip": "pyscipopt",
    "gurobi": "gurobipy",
    "cplex": "cplex",
    "mosek": "mosek",
}


def installed_solvers() -> tuple[str, ...]:
    """Those that have a driver. They are found without importing them, so a licence may still be missing."""
    return tuple(solver for solver, package in _PACKAGES.items() if find_spec(package))


def driver(solver: str) -> Any:
    """The module with that solver's `settings(options)` and `solve(problem, options)`. It imports the solver."""
    return importlib.import_module(f"._{solver}", __package__)


def driver_abilities(solver: str) -> Abilities:
    usual = Abilities.usual(solver)
    return Abilities(usual.work | Work.SEMIDEFINITE) if solver == "clarabel" else usual


def run_solver(problem: Problem, options: Options) -> Solution:
    """Solve through the solver's own interface."""
    abilities = driver_abilities(options.solver)
    require_suitable(problem, options.solver, abilities, list(_PACKAGES))
    return solve_with(lambda *stated: driver(options.solver).solve(*stated), problem, options, abilities)


def solve_through(
    compile: Callable[[Problem], tuple[Problem, Callable[[Solution], Solution]]], problem: Problem, options: Options
) -> Solution:
    """For plug-ins: solve what `compile` makes of a problem, and map the answer back by the function that it gives."""

    def interface(tidy: Problem, options: Options) -> Solution:
        compiled, restore = compile(tidy)
        return restore(run_solver(compiled, options))

    abilities = Abilities.usual(options.solver)
    require_suitable(problem, options.solver, abilities, list(_PACKAGES))
    return solve_with(interface, problem, options, abilities)


def require_suitable(problem: Problem, solver: str, abilities: Abilities, known: Sequence[str]) -> None:
    if solver not in known:
        raise ValueError(f"unknown solver `{solver}`; choose from {', '.join(known)}")
    if not abilities.takes(problem):
        lacks_integers = problem.integer.any() and Work.INTEGER not in abilities.work
        refused = "integer variables" if lacks_integers else "cones" if problem.cones else "continuous problems"
        raise ValueError(f"{solver} takes no {'semidefinite cones' if problem.work is Work.SEMIDEFINITE else refused}")


def solve_with(interface: _Interface, problem: Problem, options: Options, abilities: Abilities) -> Solution:
    """`interface` gets finite data, ordered limits and cones of size 2 or more, and may raise anything."""
    began = time.monotonic()
    try:
        tidy = screened(problem, options.tolerance)
        if Work.CONES not in abilities.work or tidy.integer.any():
            return unscreened(_decided(interface, tidy, options, began), problem)
        reduction = WithoutFixed(tidy, options.tolerance)
        if len(reduction.problem.cost):
            solution = _decided(interface, reduction.problem, options, began)
        else:
            nothing = np.zeros(0)
            solution = Solution(
                Termination.OPTIMAL, nothing, 0.0, nothing, (nothing,) * len(tidy.cones), "all is fixed"
            )
        return unscreened(reduction.restore(solution), problem)
    except Settled as settled:
        return settled.solution


def time_left(options: Options, began: float) -> Options:
    """Building a model counts against the time limit. If none is left, this ends the `solve_with` that it is in."""
    if options.time_limit is None:
        return options
    left = options.time_limit - (time.monotonic() - began)
    if left <= 0:
        raise Settled(Termination.TIME_LIMIT, "no time was left to start the solver")
    return dataclasses.replace(options, time_limit=left if np.isfinite(left) else None)


def _attempt(interface: _Interface, problem: Problem, options: Options, began: float) -> Solution:
    try:
        return interface(problem, time_left(options, began))
    except (KeyboardInterrupt, SystemExit, InfeasibleOrUnbounded, Settled):
        raise
    except BaseException as error:  # A Rust panic is not an Exception.
        return Solution(Termination.FAILED, message=f"{options.solver}: {type(error).__name__}: {error}".strip())


def _decided(interface: _Interface, problem: Problem, options: Options, began: float) -> Solution:
    """Without a cost a problem cannot be unbounded, so solving that tells infeasible from unbounded."""
    try:
        return _attempt(interface, problem, options, began)
    except InfeasibleOrUnbounded:
        costless = dataclasses.replace(problem, cost=np.zeros_like(problem.cost))
    try:
        found = _attempt(interface, costless, options, began)
    except InfeasibleOrUnbounded:
        return Solution(Termination.INFEASIBLE, message="infeasible or unbounded, even without a cost")
    if found.x is not None:
        return Solution(Termination.UNBOUNDED, message="infeasible or unbounded, and it has a feasible point")
    return Solution(found.termination, message=found.message)
