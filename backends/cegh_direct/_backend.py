from __future__ import annotations

from cegh_solvers import installed_solvers, run_solver

from cegh_dsl.backend import Options, Problem, Solution


class DirectBackend:
    def solvers(self) -> tuple[str, ...]:
        return installed_solvers()

    def solve(self, problem: Problem, options: Options) -> Solution:
        return run_solver(problem, options)
