"""Reads the case of every period before any is solved, so that a gap in December shows in the first seconds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from ..._case import Case, Diagnostic, Horizon, target_name
from ..._case.horizon import Window
from ..._language import CaseError
from ..._language.after import algebra_warnings, unfinished_warnings
from ..._language.data import keeping_data_files
from ..._language.elaboration.moving import MovingCase
from ..._text.wording import count
from ..design import Design, Run, StudyError, runs_of
from ..unseen import imbalance_cost_for
from .timetable import Timetable


@dataclass(frozen=True, eq=False)
class Period:
    case: Case
    """Over the plan's whole horizon. Only the first period's has its true initial state."""
    operated: int
    """In steps."""
    imbalance_cost: float

    @property
    def horizon(self) -> Horizon:
        return replace(self.case.horizon, steps=self.operated)


@dataclass(frozen=True, eq=False)
class Track:
    """One run of a back-test."""

    run: Run
    periods: Sequence[Period]
    warnings: tuple[Diagnostic, ...]


def tracks_of(design: Design, timetable: Timetable, imbalance_cost: float | None) -> list[Track]:
    """Raises `CaseError` or `StudyError` for what is wrong in any period of any run."""

    @cache
    def parsed(variant: str | None, overrides: tuple[tuple[str, str], ...]) -> tuple[MovingCase, list[Window]]:
        moving = MovingCase(design.file, variant, dict(overrides))
        return moving, timetable.windows(moving.horizon, moving.zone)

    def first_period(file: str, *, variant: str | None = None, set: Mapping[str, str] | None = None) -> Case:
        moving, windows = parsed(variant, tuple((set or {}).items()))
        return _read(moving, windows[0], named=False)

    with keeping_data_files():
        runs, cases = runs_of(replace(design, load=first_period)), []
        for run in runs:
            if run.case is None:
                raise CaseError(run.errors)
            if run.relaxed and run.case.uncertainty:
                raise StudyError("--relaxed gives no checked plan to operate on what happened", "leave it out")
            moving, windows = parsed(run.variant, tuple(run.case.overrides.items()))
            cases.append(([run.case, *(_read(moving, window, named=True) for window in windows[1:])], windows))
    # Not from the prices of later days, which a plan must not know.
    least, _ = imbalance_cost_for((each[0] for each, _ in cases), imbalance_cost)
    tracks = [_track(run, *each, imbalance_cost, least) for run, each in zip(runs, cases, strict=True)]
    return [replace(track, warnings=(*track.warnings, *_other_days(track, tracks[0]))) for track in tracks]


def _other_days(track: Track, first: Track) -> list[Diagnostic]:
    """A run with a history meets its errors, and a run without meets only its forecast."""
    with_history = [
        bool(each.histories) if (each := run.periods[0].case.uncertainty) else False for run in (track, first)
    ]
    if with_history[0] == with_history[1]:
        return []
    real, forecast = (track, first) if with_history[0] else (first, track)
    message = f"`{real.run.label}` is operated on what happened and `{forecast.run.label}` on its forecast"
    return [
        Diagnostic("warning", f"{message}, so their costs are not of the same days", hint="give both the `history`")
    ]


def _read(moving: MovingCase, window: Window, *, named: bool) -> Case:
    try:
        return moving.at(window)
    except CaseError as error:
        errors = [each for each in error.diagnostics if each.severity == "error" or not named]
        raise CaseError(_dated(each, window.horizon) if named else each for each in errors) from None


def _dated(diagnostic: Diagnostic, horizon: Horizon) -> Diagnostic:
    return replace(diagnostic, message=f"in the plan for {start_of(horizon)}: {diagnostic.message}")


def start_of(horizon: Horizon) -> str:
    return f"{horizon.start:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def _track(run: Run, cases: list[Case], windows: list[Window], given: float | None, least: float) -> Track:
    periods = [
        Period(case, window.operated, given or max(least, imbalance_cost_for([case], None)[0]))
        for case, window in zip(cases, windows, strict=True)
    ]
    warnings: dict[object, Diagnostic] = {}
    for case in cases:
        for each in (*case.warnings, *algebra_warnings(case)) if cases[1:] else case.warnings:
            dated = each if case is cases[0] else _dated(each, case.horizon)
            warnings.setdefault((each.location, each.hint) if each.location else each.message, dated)
    unfinished = unfinished_warnings(cases[0], cases[0].horizon, windows[0].operated) if cases[1:] else []
    low_price = imbalance_cost_for(cases, given)[1] if given else []
    return Track(run, periods, (*warnings.values(), *low_price, *_lacking(cases, windows), *unfinished))


def _lacking(cases: Sequence[Case], windows: Sequence[Window]) -> Iterator[Diagnostic]:
    pairs = zip(cases, windows, strict=True)
    if cut := [case.horizon for case, window in pairs if case.horizon.steps < window.horizon.steps]:
        message = f"the look-ahead is cut short where the data end, in {count(len(cut), 'plan')}"
        yield Diagnostic("warning", f"{message}: that for {start_of(cut[0])} has {count(cut[0].steps, 'step')}")
    unmeasured: dict[str, list[Horizon]] = {}
    for case in cases:
        for history in case.uncertainty.histories if case.uncertainty else ():
            if history.happened is None:
                unmeasured.setdefault(target_name(history.target), []).append(case.horizon)
    for name, horizons in unmeasured.items():
        message = f"the history of `{name}` does not say what happened in {count(len(horizons), 'period')}"
        yield Diagnostic("warning", f"{message}, the first from {start_of(horizons[0])}; the forecast stands in there")
    if cases[0].uncertainty and not cases[0].uncertainty.histories:
        message = "nothing in this case says what happened, so each plan is operated on its forecast"
        yield Diagnostic("warning", message, hint="to test the plans on real errors, use `~ history(...)`")
