from __future__ import annotations

from cegh_solvers import driver_abilities, installed_solvers, run_solver

from cegh_dsl.backend import Abilities, Options, Problem, Solution


class DirectBackend:
    def solvers(self) -> tuple[str, ...]:
        return installed_solvers()

    def abilities(self, solver: str) -> Abilities:
        return driver_abilities(solver)

    def solve(self, problem: Problem, options: Options) -> Solution:
        return run_solver(problem, options)
