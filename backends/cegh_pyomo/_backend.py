from __future__ import annotations

from cegh_solvers import installed_solvers, solve_through

from cegh_dsl.backend import Options, Problem, Solution

from ._model import compile_model


class PyomoBackend:
    """States each problem as a Pyomo model, and reads that model into the solver in bulk."""

    def solvers(self) -> tuple[str, ...]:
        return installed_solvers()

    def solve(self, problem: Problem, options: Options) -> Solution:
        return solve_through(compile_model, problem, options)
