from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

from cegh_solvers import call_in_worker, require_suitable, solve_in_worker, solve_with

from cegh_dsl.backend import Abilities, Options, Problem, Solution

from ._interfaces import KNOWN, find_solvers, interface_of
from ._named import state

if TYPE_CHECKING:
    from cegh_dsl._named import NamedModel


class PyomoBackend:
    """States each problem as a Pyomo model, and solves it through Pyomo's interface to the solver."""

    def solvers(self) -> tuple[str, ...]:
        return _installed()

    def abilities(self, solver: str) -> Abilities:
        return interface_of(solver).abilities

    def solve(self, problem: Problem, options: Options) -> Solution:
        known = list(KNOWN) if options.solver in KNOWN else _installed()
        require_suitable(problem, options.solver, self.abilities(options.solver), known)
        if interface_of(options.solver).shares_process:
            return _solve(problem, options)
        return solve_in_worker(_solve, problem, options)

    def state(self, model: NamedModel) -> Any:
        """A `ConcreteModel` with the model's names."""
        return state(model)


@cache
def _installed() -> tuple[str, ...]:
    """Pyomo's search for a solver prints, and runs the programs that it finds."""
    return call_in_worker(find_solvers)


def _solve(problem: Problem, options: Options) -> Solution:
    interface = interface_of(options.solver)
    return solve_with(interface.solve, problem, options, interface.abilities)
