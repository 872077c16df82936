"""The Python API. The solver and the modelling libraries are loaded only when they are called."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ._backends import load_backend
from ._case import Case
from ._export.notebook import case_html, result_html
from ._export.saved import load_result
from ._language import load, loads
from ._output.document import completed
from ._result import Iteration, Result

if TYPE_CHECKING:
    import cvxpy
    import pyomo.environ

__all__ = ["Case", "Result", "load", "load_result", "loads", "solve", "to_cvxpy", "to_pyomo"]

# Attached here, so that their own modules need not know how a notebook shows them.
Case._repr_html_ = case_html  # type: ignore[attr-defined]
Result._repr_html_ = result_html  # type: ignore[attr-defined]


def solve(
    case: Case,
    *,
    backend: str | None = None,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    relaxed: bool = False,
    progress: Callable[[Iteration], None] | None = None,
) -> Result:
    """Schedule a case, and check the schedule against the exact physics.

    Arguments left as None come from the case's `solve` block. `gap` is a fraction and `time_limit` is in seconds.
    `relaxed` asks for the cone model's own answer. `progress` is called with the bounds after each iteration,
    from another thread. Ctrl-C or the time limit returns the best checked schedule so far.

    Raises `SetupError` if the backend or solver is not installed.
    """
    _require_case(case, "solve")
    if gap is not None and not 0 <= gap < 1:
        raise ValueError(f"gap is a fraction from 0 to below 1, such as 0.001; got {gap}")
    if time_limit is not None and not time_limit > 0:
        raise ValueError(f"time_limit is a positive number of seconds; got {time_limit}")
    from ._solve import run

    given: dict[str, Any] = {
        "backend": backend,
        "solver": solver and solver.lower(),
        "gap": gap,
        "time_limit": time_limit,
    }
    settings = replace(case.settings, **{name: value for name, value in given.items() if value is not None})
    return completed(case, run(case, settings, relaxed, progress))


def to_pyomo(case: Case, *, relaxed: bool = False) -> pyomo.environ.ConcreteModel:
    """The case's mixed-integer cone relaxation, with components such as `model.plant.p["forecast", 7]`.

    Its optimum is a lower bound on the cost, and nothing checks its solution against the exact physics.
    `relaxed` gives the paper's form. Raises `CaseError` if the ambiguity set is not convex.
    """
    return _stated(case, "pyomo", relaxed)


def to_cvxpy(case: Case, *, relaxed: bool = False) -> cvxpy.Problem:
    """The same problem as `to_pyomo`, with variables such as `problem.var_dict["plant.p"]`, shaped (outcome, step).

    Outcome 0 is the forecast, and the scenarios follow in the order of a result's.
    """
    return _stated(case, "cvxpy", relaxed)


def _stated(case: Case, library: str, relaxed: bool) -> Any:
    _require_case(case, f"to_{library}")
    from ._export.model import approximation, named_model

    for note in approximation(case):
        warnings.warn(note, stacklevel=3)
    backend: Any = load_backend(library)
    return backend.state(named_model(case, relaxed))


def _require_case(case: object, function: str) -> None:
    if not isinstance(case, Case):
        raise TypeError(f"{function}() takes a Case from load() or loads(), not {type(case).__name__}")
