from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cegh_solvers import installed_solvers, solve_through

from cegh_dsl.backend import Options, Problem, Solution

from ._model import compile_model
from ._named import state

if TYPE_CHECKING:
    from cegh_dsl._named import NamedModel


class CvxpyBackend:
    """States each problem in CVXPY, and solves the cone program that CVXPY compiles it to."""

    def solvers(self) -> tuple[str, ...]:
        return installed_solvers()

    def solve(self, problem: Problem, options: Options) -> Solution:
        return solve_through(compile_model, problem, options)

    def state(self, model: NamedModel) -> Any:
        """A `cvxpy.Problem` with the model's names."""
        return state(model)
