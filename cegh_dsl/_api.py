"""The entry to the solver, which is loaded only when it is called."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ._case import Case
from ._result import Iteration, Result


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
    if not isinstance(case, Case):
        raise TypeError(f"solve() takes a Case from load() or loads(), not {type(case).__name__}")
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
    return run(case, settings, relaxed, progress)
