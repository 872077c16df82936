from __future__ import annotations

from cegh_solvers import installed_solvers, solve_through

from cegh_dsl.backend import Options, Problem, Solution

from ._model import compile_model


class CvxpyBackend:
    """States each problem in CVXPY, and solves the cone program that CVXPY compiles it to."""

    def solvers(self) -> tuple[str, ...]:
        return installed_solvers()

    def solve(self, problem: Problem, options: Options) -> Solution:
        return solve_through(compile_model, problem, options)
