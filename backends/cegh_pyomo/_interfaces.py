"""The solvers that Pyomo reaches: what each can do, how it is set, and where its status and bound are found."""

from __future__ import annotations

import math
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from cegh_solvers import InfeasibleOrUnbounded, bound_within_gap, driver
from pyomo.core import Suffix
from pyomo.opt import OptSolver, TerminationCondition

from cegh_dsl.backend import Abilities, Options, Problem, Solution, Termination, Work

from ._clarabel import OUTCOMES, Clarabel
from ._model import Cone, Model, as_norm, as_squares

# Pyomo has two generations of interfaces, each with its own words.
_TERMINATIONS = {
    "convergenceCriteriaSatisfied": Termination.OPTIMAL,
    "optimal": Termination.OPTIMAL,
    "provenInfeasible": Termination.INFEASIBLE,
    "infeasible": Termination.INFEASIBLE,
    "unbounded": Termination.UNBOUNDED,
    "maxTimeLimit": Termination.TIME_LIMIT,
}


@dataclass(frozen=True)
class Interface:
    name: str
    """What Pyomo's `SolverFactory` calls it."""
    abilities: Abilities
    run: Callable[[Model, str], Solution]
    cone: Cone | None = None
    """For a solver that recognises a cone only if each entry is a bare variable."""
    shares_process: bool = False
    """It is silent, safe in threads, keeps its time limit, and leaves Ctrl-C and Python's lock alone."""

    def solve(self, problem: Problem, options: Options) -> Solution:
        with Model(problem, options, self.cone) as model:
            return self.run(model, self.name)


def _clarabel(model: Model, _: str) -> Solution:
    block, options = model.block, model.options_now()
    block.dual, block.cone_dual = Suffix(direction=Suffix.IMPORT), Suffix(direction=Suffix.IMPORT)
    results = Clarabel().solve(
        block, timelimit=options.time_limit, tolerance=options.tolerance, cautious=options.cautious
    )
    message, condition = results.solver.termination_message, results.solver.termination_condition
    termination = next(ours for ours, (_, theirs) in OUTCOMES.items() if theirs == condition)
    if termination not in (Termination.OPTIMAL, Termination.INACCURATE):
        return Solution(termination, message=message)
    duals = model.row_duals(block.dual), model.cone_duals(block.cone_dual)
    return Solution(termination, model.point(), results.problem.lower_bound, *duals, message)


def _highs(model: Model, _: str) -> Solution:
    from pyomo.contrib.solver.solvers.highs import Highs

    # Left to find the variables itself, the interface passes them to HiGHS a few at a time, which is far slower.
    solver, empty = Highs(), type(model.block)()
    solver.set_instance(empty)
    solver.add_variables(model.x)
    solver.add_constraints(list(model.block.rows.values()))
    solver.set_objective(model.block.cost)
    for check in solver.config.auto_updates:
        solver.config.auto_updates[check] = False
    options = model.options_now()
    if not model.problem.integer.any():  # Pyomo passes on only the integers of a start.
        options = replace(options, start=None)
    settings = driver("highs").settings_for(model.problem, options)
    return _solved(model, solver, empty, settings, duals=not model.problem.integer.any())


def _scip(model: Model, _: str) -> Solution:
    from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

    return _solved(model, ScipDirect(), model.block, driver("scip").settings(model.options_now()))


def _solved(model: Model, solver: Any, block: Any, settings: dict[str, Any], duals: bool = False) -> Solution:
    """Through one of Pyomo's newer interfaces, which keep the status, the point and the bound apart."""
    if "warmstart_discrete_vars" in solver.config:
        solver.config.warmstart_discrete_vars = model.set_start()
    results = solver.solve(
        block, solver_options=settings, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    message = results.termination_condition.name
    termination = _termination(message)
    if termination not in (Termination.OPTIMAL, Termination.TIME_LIMIT):
        return Solution(termination, message=message)
    feasible, bound = results.incumbent_objective is not None, _bound(results.objective_bound)
    if termination is Termination.TIME_LIMIT and not feasible:
        return Solution(termination, None, bound, message=message)
    if not feasible:  # It was, until the solver undid its scaling.
        termination = Termination.INACCURATE
    x = model.point(results.solution_loader.get_vars())
    if not duals or termination is Termination.TIME_LIMIT:
        return Solution(termination, x, bound, message=message)
    return Solution(
        termination, x, bound, model.row_duals(results.solution_loader.get_duals()), model.no_cones, message
    )


def _commercial(model: Model, name: str) -> Solution:
    """Pyomo passes on the bound of Gurobi, CPLEX and MOSEK."""
    solver = name.removesuffix("_direct")
    settings = driver(solver).settings(model.options_now())
    if solver == "cplex":
        settings = {key.replace(".", "_"): value for key, value in settings.items()}
    results, _ = _run(model, name, settings, warm=solver != "mosek")
    solution = _read(model, results)
    if solution.termination not in (Termination.OPTIMAL, Termination.TIME_LIMIT):
        return solution
    proven = solution.termination is Termination.OPTIMAL or model.problem.integer.any()
    return replace(solution, bound=_bound(results.problem.lower_bound) if proven else -np.inf)


def _glpk(model: Model, name: str) -> Solution:
    """Only the log says why GLPK stopped and what it proved. Pyomo calls some infeasible problems unbounded."""
    options = model.options_now()
    settings: dict[str, Any] = {"mipgap": max(options.gap, options.absolute_gap / options.cost_size)}
    if options.time_limit is not None:
        settings["tmlim"] = math.ceil(min(options.time_limit, 1e6))
    if options.cautious:
        settings |= {"nopresol": None, "nointopt": None}
    results, log = _run(model, name, settings)
    if found := re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Solution(Termination.INFEASIBLE, message=found[0])
    if re.search(r"HAS UNBOUNDED|HAS NO DUAL FEASIBLE", log):
        raise InfeasibleOrUnbounded
    integer = model.problem.integer.any()
    optimal = "INTEGER OPTIMAL SOLUTION FOUND" if integer else r"OPTIMAL (LP )?SOLUTION FOUND"
    found = re.search(f"{optimal}|RELATIVE MIP GAP TOLERANCE REACHED|TIME LIMIT EXCEEDED", log)
    if found is None:
        return Solution(Termination.FAILED, message=str(results.solver.termination_condition))
    termination = Termination.TIME_LIMIT if found[0].startswith("TIME") else Termination.OPTIMAL
    solution = _loaded(model, results, termination, found[0])
    if not integer:
        return solution
    if solution.x is not None and "OPTIMAL" in found[0]:
        return replace(solution, bound=bound_within_gap(model.problem, solution.x, Options(solver=name)))
    # A line of progress reads "+ 120: mip = 1.05e+03 >= 1.04e+03", with the bound last.
    bounds = re.findall(r"^\+.* >= +(-?\d\.\d+e[-+]\d+)", log, re.MULTILINE)
    return replace(solution, bound=_less_rounding(float(bounds[-1]))) if bounds else solution


def _cbc(model: Model, name: str) -> Solution:
    """After a stop at the gap, Pyomo may give the cost of CBC's point as its bound."""
    options = model.options_now()
    settings: dict[str, Any] = {"allowableGap": options.absolute_gap, "ratioGap": options.gap, "increment": 1e-9}
    settings |= dict.fromkeys(("primalTolerance", "dualTolerance", "integerTolerance"), max(options.tolerance, 1e-9))
    # CBC's preprocessing of integers can cut off the optimum.
    settings |= {"preprocess": "off", **({"presolve": "off"} if options.cautious else {})}
    if options.time_limit is not None:
        settings |= {"timeMode": "elapsed", "seconds": options.time_limit}
    results, log = _run(model, name, settings)
    if results.solver.termination_condition == TerminationCondition.intermediateNonInteger:
        solution = Solution(Termination.TIME_LIMIT, message="stopped without a point")
    else:
        solution = _read(model, results)
    if solution.termination is Termination.UNBOUNDED:
        raise InfeasibleOrUnbounded
    if not model.problem.integer.any():
        return solution
    if solution.termination is Termination.OPTIMAL and solution.x is not None:
        return replace(solution, bound=bound_within_gap(model.problem, solution.x, options))
    bounds = re.findall(r"Partial search .*\(best possible (-?[\d.]+(?:e[-+]\d+)?)\)", log)
    if solution.termination is Termination.TIME_LIMIT and bounds:
        return replace(solution, bound=_bound(_less_rounding(min(map(float, bounds)))))
    return solution


def _unfamiliar(model: Model, name: str) -> Solution:
    """It runs with its own settings. Its gap is then unknown, so its "optimal" is no bound."""
    return _read(model, _run(model, name, {})[0])


def _run(model: Model, name: str, settings: dict[str, Any], warm: bool = False) -> tuple[Any, str]:
    """Through one of Pyomo's older interfaces. Gives the results and the solver's log."""
    from pyomo.environ import SolverFactory

    if model.problem.work is Work.LINEAR and name in ("glpk", "cbc"):
        model.block.dual = Suffix(direction=Suffix.IMPORT)
    start = {"warmstart": True} if warm and model.set_start() else {}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "solver.log")
        results = SolverFactory(name).solve(
            model.block, options=settings, load_solutions=False, logfile=str(log), **start
        )
        return results, log.read_text(errors="replace") if log.exists() else ""


def _read(model: Model, results: Any) -> Solution:
    message = str(results.solver.termination_condition)
    termination = _termination(message)
    if termination is Termination.FAILED:
        model.options_now()  # Some call a time limit without a point an error. This ends the solve as what it is.
    if termination not in (Termination.OPTIMAL, Termination.TIME_LIMIT):
        return Solution(termination, message=message)
    return _loaded(model, results, termination, message)


def _loaded(model: Model, results: Any, termination: Termination, message: str) -> Solution:
    out_of_time = termination is Termination.TIME_LIMIT
    has_point = len(results.solution) and (len(results.solution(0).variable) or not out_of_time)
    if not has_point or (out_of_time and not model.problem.integer.any()):
        return Solution(termination if out_of_time else Termination.FAILED, message=message)
    model.block.solutions.load_from(results)
    if (duals := model.block.component("dual")) is None:
        return Solution(termination, model.point(), message=message)
    return Solution(termination, model.point(), -np.inf, model.row_duals(duals), model.no_cones, message)


def _termination(condition: str) -> Termination:
    if condition == "infeasibleOrUnbounded":
        raise InfeasibleOrUnbounded
    return _TERMINATIONS.get(condition, Termination.FAILED)


def _bound(reported: float | None) -> float:
    return float(reported) if reported is not None and abs(reported) < 1e20 else -np.inf


def _less_rounding(printed: float) -> float:
    return printed - 2e-7 * (1 + abs(printed))


_WHOLE = Abilities(Work.INTEGER | Work.INTEGER_CONES)
_MASTERS = Abilities(Work.LINEAR | Work.INTEGER, trusted=False)
KNOWN = {
    "highs": Interface("highs", Abilities.usual("highs"), _highs),
    "clarabel": Interface("clarabel", Abilities.usual("clarabel"), _clarabel, shares_process=True),
    "scip": Interface("scip_direct", _WHOLE, _scip, as_norm),
    "gurobi": Interface("gurobi_direct", _WHOLE, _commercial, as_squares),
    "cplex": Interface("cplex_direct", _WHOLE, _commercial, as_squares),
    "mosek": Interface("mosek_direct", _WHOLE, _commercial, as_squares),
    "glpk": Interface("glpk", _MASTERS, _glpk),
    "cbc": Interface("cbc", _MASTERS, _cbc),
}


def interface_of(solver: str) -> Interface:
    return KNOWN.get(solver) or Interface(solver, Abilities(Work.INTEGER, trusted=False), _unfamiliar)


def find_solvers() -> tuple[str, ...]:
    """The known ones that are installed, and any other that Pyomo says takes mixed-integer linear problems."""
    from pyomo.environ import SolverFactory

    found = []
    others = [name for name in SolverFactory if re.fullmatch(r"[a-z]+(_direct)?", name)]
    for solver in [*KNOWN, *(name for name in others if name.removesuffix("_direct") not in KNOWN)]:
        with suppress(Exception):  # An interface can fail in any way without its solver.
            interface = SolverFactory(interface_of(solver).name)
            suits = solver in KNOWN or (isinstance(interface, OptSolver) and interface.has_capability("integer"))
            if suits and interface.available(exception_flag=False):
                found.append(solver)
    return tuple(found)
