"""The Python API. The solver and the modelling libraries are loaded only when they are called."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Any

from . import _language
from ._backends import load_backend
from ._case import Case, Diagnostic
from ._export.notebook import case_html, result_html
from ._export.saved import load_result
from ._language.after import starting_after
from ._output.document import completed
from ._result import Iteration, Result
from ._result.simulation import Simulation

if TYPE_CHECKING:
    import cvxpy
    import pyomo.environ

__all__ = ["Case", "Result", "Simulation", "load", "load_result", "loads", "simulate", "solve", "to_cvxpy", "to_pyomo"]

# Attached here, so that their own modules need not know how a notebook shows them.
Case._repr_html_ = case_html  # type: ignore[attr-defined]
Result._repr_html_ = result_html  # type: ignore[attr-defined]


def load(
    path: str | os.PathLike[str],
    *,
    variant: str | None = None,
    set: Mapping[str, object] | None = None,
    after: Result | str | os.PathLike[str] | None = None,
) -> Case:
    """Read a case file, or raise `CaseError` with everything that is wrong with it.

    `set` maps a param, `component.attribute` or `block.attribute` to the text of an expression, a number or a
    bool. It is applied after the variant. `after` is an earlier result, or where it is saved: the case then starts
    from the state that its schedule has reached.
    """
    return _after(_language.load(path, variant=variant, set=set), after)


def loads(
    text: str,
    *,
    variant: str | None = None,
    set: Mapping[str, object] | None = None,
    after: Result | str | os.PathLike[str] | None = None,
) -> Case:
    """Read a case from its text, as `load` does. Included paths are relative to the working directory."""
    return _after(_language.loads(text, variant=variant, set=set), after)


def _after(case: Case, after: Result | str | os.PathLike[str] | None) -> Case:
    return case if after is None else starting_after(case, _as_result(after))


def _as_result(after: object) -> Result:
    if isinstance(after, str | os.PathLike):
        return load_result(after)
    if not isinstance(after, Result):
        raise TypeError(f"`after` is a Result, or the path of a saved one, not {type(after).__name__}")
    return after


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
    settings = replace(case.settings, **_settings(backend, solver, gap, time_limit))
    from ._solve import run

    return completed(case, run(case, settings, relaxed, progress))


def _settings(backend: str | None, solver: str | None, gap: float | None, time_limit: float | None) -> dict[str, Any]:
    """Those that replace the case's own."""
    if gap is not None and not 0 <= gap < 1:
        raise ValueError(f"gap is a fraction from 0 to below 1, such as 0.001; got {gap}")
    if time_limit is not None and not time_limit > 0:
        raise ValueError(f"time_limit is a positive number of seconds; got {time_limit}")
    given = {"backend": backend, "solver": solver and solver.lower(), "gap": gap, "time_limit": time_limit}
    return {name: value for name, value in given.items() if value is not None}


def simulate(
    path: str | os.PathLike[str],
    first: date | str,
    last: date | str,
    *,
    every: timedelta | str | None = None,
    variant: str | None = None,
    set: Mapping[str, object] | None = None,
    after: Result | str | os.PathLike[str] | None = None,
    imbalance_cost: float | None = None,
    backend: str | None = None,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    relaxed: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Plan and operate a case day after day, from the `first` date to the `last`, both included.

    `every` is how much of each plan is operated, such as "6 h". `gap` and `time_limit` are for each plan.
    `progress` is called with the number of periods done and their total. Ctrl-C returns what was finished.

    Raises `CaseError` for bad input, and `SetupError` if the backend or solver is not installed.
    """
    from ._language.structure.overrides import as_text
    from ._studies import Design, Journal, StudyError
    from ._studies.simulation import BackTest, Counting, Timetable, hours_of, joined, tracks_of

    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"simulate() reads the case for each day, so it takes its path, not {type(path).__name__}")
    if imbalance_cost is not None and not 0 < imbalance_cost < 1e12:
        raise ValueError(f"imbalance_cost is a positive price of a MWh; got {imbalance_cost}")
    if isinstance(every, timedelta) and every <= timedelta(0):
        raise ValueError(f"every is a positive length of time; got {every}")
    hours = (
        every / timedelta(hours=1) if isinstance(every, timedelta) else None if every is None else hours_of(str(every))
    )
    design = Design(
        file=os.fspath(path),
        variant=variant,
        set={str(target): as_text(value) for target, value in (set or {}).items()},
        after=None if after is None else _as_result(after),
        settings=_settings(backend, solver, gap, time_limit),
        relaxed=relaxed,
    )
    if backend is not None:
        load_backend(backend)
    try:
        back_test = BackTest(tracks_of(design, Timetable(_day(first), _day(last), hours), imbalance_cost))
    except StudyError as error:
        raise _language.CaseError([Diagnostic("error", str(error), hint=error.hint)]) from None
    back_test.carry_out(None, Journal(None, warnings.warn), Counting(progress))
    return joined(back_test.courses[0], back_test.interrupted).simulation


def _day(given: date | str) -> date:
    return (
        given.date() if isinstance(given, datetime) else given if isinstance(given, date) else date.fromisoformat(given)
    )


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
