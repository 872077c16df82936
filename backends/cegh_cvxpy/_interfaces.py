"""The solvers that CVXPY reaches: what each can do, how it is set, and where its status and bound are found."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from operator import attrgetter
from typing import Any

import cvxpy as cp
import numpy as np
from cegh_solvers import InfeasibleOrUnbounded, bound_within_gap, driver, driver_abilities
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP
from cvxpy.reductions.solvers.defines import INSTALLED_SOLVERS, SOLVER_MAP_CONIC, SOLVER_MAP_QP
from scipy import sparse

from cegh_dsl.backend import Abilities, Options, Problem, Solution, Termination, Work

from ._model import Model


@dataclass(frozen=True)
class Interface:
    name: str
    """CVXPY's own."""
    abilities: Abilities
    run: Callable[[Model], Solution]
    shares_process: bool = False
    """It is silent, safe in threads, keeps its time limit, and leaves Ctrl-C and Python's lock alone."""

    def solve(self, problem: Problem, options: Options) -> Solution:
        name = cp.GLPK_MI if self.name == cp.GLPK and problem.integer.any() else self.name
        return self.run(Model(problem, options, name))


def _highs(model: Model) -> Solution:
    highs, earlier = driver("highs"), dict[str, Any]()
    if (guess := highs.start(model.problem, model.options)) is not None:
        earlier[cp.HIGHS] = None, None, {"model_status": "kOptimal", "solution": guess}
    with highs.own_scheduler():
        answer = model.run(highs.settings_for(model.problem, model.options), earlier)
    if answer["model_status"] == "kInfeasible":  # CVXPY then asks for a ray, which makes HiGHS forget its status.
        return Solution(Termination.INFEASIBLE, message="Infeasible")
    return highs.outcome(earlier[cp.HIGHS][0], model.problem, model.rows)


def _clarabel(model: Model) -> Solution:
    clarabel = driver("clarabel")
    model.data |= {"A": clarabel.as_lists(sparse.csc_array(model.data["A"])), "b": model.data["b"].tolist()}
    settings = clarabel.settings_for(model.problem, model.options)
    return clarabel.outcome(model.run(settings), model.problem, model.rows)


class _ScipByRows(SCIP):  # type: ignore[misc]
    """CVXPY reads the whole matrix again for every cone, which takes minutes on a feeder. This shows it fewer rows."""

    def __init__(self, matrix: Any) -> None:
        super().__init__()
        self._matrix = sparse.csr_array(matrix)

    def add_model_soc_constr(self, model: Any, variables: Any, rows: range, A: Any, b: Any) -> Any:
        starts, columns, values = self._matrix.indptr, self._matrix.indices, self._matrix.data
        entries = {(row, columns[i]): values[i] for row in rows for i in range(starts[row], starts[row + 1])}
        return super().add_model_soc_constr(model, variables, rows, entries, b)


def _scip(model: Model) -> Solution:
    scip = driver("scip")
    answer = model.run(scip.settings(model.options), interface=_ScipByRows(model.data["A"]))
    by_name = {variable.name: variable for variable in answer["model"].getVars()}
    return scip.outcome(answer["model"], [by_name[f"x_{i}"] for i in range(len(model.problem.cost))])


def _gurobi(model: Model) -> Solution:
    gurobi, start = driver("gurobi"), model.options.start
    if start is not None:
        known = model.problem.integer & np.isfinite(start)
        model.data["init_value"] = np.where(known, np.rint(start), model.data["init_value"])
    with model.run(gurobi.settings(model.options) | {"QCPDual": 0}, {})["model"] as solved:
        return gurobi.outcome(solved, model.problem)


def _cplex(model: Model) -> Solution:
    cplex = driver("cplex")
    settings = cplex.settings(model.options) | {"preprocessing.qcpduals": 0}
    with model.run({"cplex_params": settings})["model"] as solved:
        return cplex.outcome(solved, model.problem)


def _mosek(model: Model) -> Solution:
    import mosek

    settings = {attrgetter(name)(mosek): value for name, value in driver("mosek").settings(model.options).items()}
    answer = model.run({"mosek_params": settings})
    task, bound = answer.get("task"), -np.inf
    if task and model.problem.integer.any() and task.getintinf(mosek.iinfitem.mio_obj_bound_defined):
        bound = task.getdouinf(mosek.dinfitem.mio_obj_bound)
    solution = _bounded_if_optimal(model, model.solution(answer))
    return replace(solution, bound=bound) if np.isfinite(bound) and solution.x is not None else solution


def _scipy(model: Model) -> Solution:
    """SciPy has its own copy of HiGHS, and passes on its basic settings."""
    options, integer = model.options, model.problem.integer.any()
    basic = driver("highs").settings(replace(options, cautious=True))
    settings = basic | {"presolve": not options.cautious}
    answer = model.run({"scipy_options": settings})
    if "unbounded or infeasible" in answer.message:
        raise InfeasibleOrUnbounded
    if answer.status == 2 and "infeasible" not in answer.message:  # It has the same number for a model in error.
        return Solution(Termination.FAILED, message=answer.message)
    if integer and answer.status in (0, 1):
        termination = Termination.TIME_LIMIT if answer.status else Termination.OPTIMAL
        bound = -np.inf if answer.mip_dual_bound is None else answer.mip_dual_bound
        return Solution(termination, answer.x, bound, message=answer.message)
    solution = model.solution(answer)
    return replace(solution, bound=answer.fun) if answer.status == 0 else solution


def _glpk(model: Model) -> Solution:
    """CVXPY cannot tell a stop at a gap from any other, so GLPK keeps its gap of 0."""
    limit = model.options.time_limit
    settings = {} if limit is None else {"tm_lim": math.ceil(min(1000 * limit, 2e9))}
    if not model.problem.integer.any():
        return model.solution(model.run({"glpk": settings}))
    model.options = replace(model.options, gap=0.0, absolute_gap=0.0)
    return _bounded_if_optimal(model, model.solution(model.run(settings)))


def _cbc(model: Model) -> Solution:
    options = model.options
    settings = {"allowableGap": options.absolute_gap, "allowableFractionGap": options.gap}
    if options.time_limit is not None:
        settings["maximumSeconds"] = options.time_limit
    solution = _bounded_if_optimal(model, model.solution(model.run(settings)))
    # CBC skips whatever improves by less than its cutoff increment, which cannot be set from here.
    return replace(solution, bound=solution.bound - 1e-5)


def _scs(model: Model) -> Solution:
    settings = dict.fromkeys(("eps_abs", "eps_rel"), max(model.options.tolerance, 1e-9))
    return model.solution(model.run(settings | {"time_limit_secs": model.options.time_limit or 0.0}))


def _with_tolerances(*names: str, **fixed: Any) -> Callable[[Model], Solution]:
    """For a solver that needs no other settings. It has no bound, and its worker keeps the time limit."""
    return lambda model: model.solution(model.run(dict.fromkeys(names, model.options.tolerance) | fixed))


def _bounded_if_optimal(model: Model, solution: Solution) -> Solution:
    if solution.termination is not Termination.OPTIMAL or solution.x is None:
        return solution
    return replace(solution, bound=bound_within_gap(model.problem, solution.x, model.options))


_WHOLE = Abilities(Work.INTEGER | Work.INTEGER_CONES)
_CONES = Abilities(Work.LINEAR | Work.CONES, trusted=False)
_KNOWN = (
    Interface(cp.HIGHS, Abilities.usual("highs"), _highs, shares_process=True),
    Interface(cp.CLARABEL, driver_abilities("clarabel"), _clarabel, shares_process=True),
    Interface(cp.SCIP, _WHOLE, _scip),
    Interface(cp.GUROBI, _WHOLE, _gurobi),
    Interface(cp.CPLEX, _WHOLE, _cplex),
    Interface(cp.MOSEK, _WHOLE, _mosek),
    Interface(cp.SCIPY, Abilities(Work.LINEAR | Work.INTEGER), _scipy),
    Interface(cp.GLPK, Abilities(Work.LINEAR | Work.INTEGER, trusted=False), _glpk),
    Interface(cp.GLPK_MI, Abilities(Work.INTEGER, trusted=False), _glpk),
    Interface(cp.CBC, Abilities(Work.INTEGER, trusted=False), _cbc),
    Interface(cp.SCS, _CONES, _scs),
    Interface(cp.ECOS, _CONES, _with_tolerances("abstol", "reltol", "feastol", max_iters=200)),
    Interface(cp.CVXOPT, _CONES, _with_tolerances("abstol", "reltol", "feastol")),
    Interface(cp.OSQP, Abilities(Work.LINEAR, trusted=False), _with_tolerances("eps_abs", "eps_rel", max_iter=10**5)),
)


@cache
def installed() -> dict[str, Interface]:
    """By their lower-case names."""
    found = {each.name: each for each in _KNOWN if each.name in INSTALLED_SOLVERS}
    for name in INSTALLED_SOLVERS:
        if name not in found and (name in SOLVER_MAP_CONIC or name in SOLVER_MAP_QP):
            found[name] = _unfamiliar(name)
    return {name.lower(): interface for name, interface in found.items()}


def _unfamiliar(name: str) -> Interface:
    """It runs with its own settings. Its gap is then unknown, so its "optimal" is no bound."""
    solver = SOLVER_MAP_CONIC.get(name) or SOLVER_MAP_QP[name]
    work = Work.LINEAR
    if solver.MIP_CAPABLE:
        work = Work.INTEGER
    elif cp.SOC in getattr(solver, "SUPPORTED_CONSTRAINTS", ()):
        work |= Work.CONES
    return Interface(name, Abilities(work, trusted=False), _with_tolerances())
