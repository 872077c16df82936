from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cegh_solvers import require_suitable, solve_in_worker, solve_with

from cegh_dsl.backend import Abilities, Options, Problem, Solution

from ._interfaces import installed
from ._named import state

if TYPE_CHECKING:
    from cegh_dsl._named import NamedModel


class CvxpyBackend:
    """States each problem in CVXPY, and solves it through CVXPY's interface to the solver."""

    def solvers(self) -> tuple[str, ...]:
        return tuple(installed())

    def abilities(self, solver: str) -> Abilities:
        return installed()[solver].abilities if solver in installed() else Abilities.usual(solver)

    def solve(self, problem: Problem, options: Options) -> Solution:
        require_suitable(problem, options.solver, self.abilities(options.solver), list(installed()))
        if installed()[options.solver].shares_process:
            return _solve(problem, options)
        return solve_in_worker(_solve, problem, options)

    def state(self, model: NamedModel) -> Any:
        """A `cvxpy.Problem` with the model's names."""
        return state(model)


def _solve(problem: Problem, options: Options) -> Solution:
    interface = installed()[options.solver]
    return solve_with(interface.solve, problem, options, interface.abilities)
