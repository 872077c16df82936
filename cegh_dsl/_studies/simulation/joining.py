"""The periods of a back-test as one schedule, which is checked again across its seams."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..._case import Case, Horizon, Storage
from ..._case.algebra import SWITCHES
from ..._case.memory import carried_limits, restored, starting_from
from ..._formulation import Breach, Group
from ..._output.document import FORMAT, horizon_document
from ..._physics import Outcome, check
from ..._physics.audit import MOST_FINDINGS
from ..._physics.commitment import giving_way
from ..._result import Physics
from ..._result.simulation import PeriodResult, Simulation
from ..._solve.bounds import FINEST_GAP
from ..._solve.replay.day import with_imbalance
from ..._solve.results.provenance import provenance
from ..._text.wording import count
from .operating import Answer
from .periods import Period, start_of
from .rolling import Course
from .stretches import alike, as_it_happened, end_to_end, first_steps, without_obligations

_AMOUNTS = ("shortfall", "surplus", "curtailed", "shed")
_LEAST = 0.005  # in MWh
_WHOLE_NUMBERS = (*SWITCHES, "closed", "position")


class Joined(NamedTuple):
    simulation: Simulation
    case: Case
    """What happened, over the simulation's steps."""


class _Piece(NamedTuple):
    period: Period
    answer: Answer
    case: Case
    """As it was operated."""
    giving_way: frozenset[str]


def joined(course: Course, interrupted: bool) -> Joined:
    track, answers, run = course.track, course.answers, course.track.run
    pieces = [_piece(period, answer) for period, answer in zip(track.periods, answers, strict=False)]
    first, steps = track.periods[0].case, sum(piece.period.operated for piece in pieces)
    known = [answer for answer in answers if answer["schedule"] is not None]
    complete = len(known) == len(track.periods)
    stretches = list(_stretches(pieces))
    physics = _physics(stretches, complete)
    whole = end_to_end([piece.case for piece in pieces]) if pieces else first
    costs = {
        name: math.fsum(answer["costs"].get(name, 0.0) for answer in known)
        for name in dict.fromkeys(name for answer in known for name in answer["costs"])
    }

    def total(name: str) -> float | None:
        return math.fsum(each[name] or 0.0 for each in known) if complete else None

    def days(which: Sequence[_Piece], only_short: bool = False) -> int:
        return len({day for piece in which for day in _days(piece, first.horizon, only_short)})

    simulation = Simulation(
        status="no_solution" if not complete else "feasible" if physics.verified else "relaxed",
        cost=total("cost"),
        known_cost=math.fsum(costs.values()),
        planned_cost=total("planned_cost"),
        currency=first.currency,
        costs=costs,
        steps=steps,
        schedule=_schedule(pieces),
        physics=physics,
        days=days(pieces),
        days_short=days([each for each in pieces if each.answer["status"] != "balanced"], only_short=True),
        days_without_plan=days([each for each in pieces if not _row(each).has_plan]),
        days_failed=days([each for each in pieces if each.answer["status"] == "failed"]),
        shortfall=total("shortfall"),
        surplus=total("surplus"),
        curtailed=total("curtailed"),
        shed=total("shed"),
        emissions=total("emissions") if first.counts_emissions else None,
        interrupted=interrupted and len(answers) < len(track.periods),
        periods=tuple(_row(piece) for piece in pieces),
        notes=tuple(_notes(course, stretches)),
        warnings=track.warnings,
        seconds={"total": math.fsum(answer["seconds"] for answer in answers)},
        provenance=provenance(first, run.settings, run.relaxed),
        horizon=horizon_document(first.horizon),
        initial_state=answers[0].get("initial_state") if answers else None,
        carried_limits=carried_limits(whole) or None,
    )
    return Joined(simulation, whole)


def comparison_of(courses: Sequence[Course], simulations: Sequence[Simulation]) -> dict[str, Any]:
    """Several runs side by side. A `saving` is against the first."""
    runs, base = [], simulations[0].cost
    for course, simulation in zip(courses, simulations, strict=True):
        run = course.track.run
        saving = None if base is None or simulation.cost is None else base - simulation.cost
        sweep = [{"name": name, "value": value} for name, value in run.swept.items()]
        runs.append(
            {"label": run.label, "variant": run.variant, "sweep": sweep, "saving": saving} | simulation.to_dict()
        )
        if saving is not None and abs(more := _drawn(course, simulation) - _drawn(courses[0], simulations[0])) > _LEAST:
            runs[-1]["notes"] = [
                *simulation.notes,
                f"It draws its stores down by {abs(more):,.2f} MWh {'more' if more > 0 else 'less'} than the first "
                "run, and the saving puts no price on that.",
            ]
    case = courses[0].track.periods[0].case
    return {
        "format": FORMAT,
        "case": case.name,
        "currency": case.currency,
        "sweeps": list(courses[0].track.run.swept),
        "interrupted": any(each.interrupted for each in simulations),
        "runs": runs,
    }


def _drawn(course: Course, simulation: Simulation) -> float:
    """What its stores began with, less what they end with, in MWh."""
    first = restored(course.track.periods[0].case, simulation.initial_state or {})
    return sum(each.level_initial - (simulation.schedule[each.name]["level"][-1] or 0.0) for each in first.of(Storage))


def _piece(period: Period, answer: Answer) -> _Piece:
    eased = answer.get("eased", {})
    case = starting_from(as_it_happened(period.case), eased)
    if answer["schedule"] is not None:
        case = restored(case, answer["initial_state"])
    operated = first_steps(case, period.operated)
    giving = giving_way(case) | {name for name, changes in eased.items() if "initial" in changes}
    return _Piece(period, answer, without_obligations(operated) if answer.get("waived") else operated, giving)


def _stretches(pieces: Sequence[_Piece]) -> Iterator[list[_Piece]]:
    """Each can be checked as one schedule: it has no hole, and the same system throughout."""
    stretch: list[_Piece] = []
    for piece in pieces:
        if stretch and (piece.answer["schedule"] is None or not alike(stretch[0].case, piece.case)):
            yield stretch
            stretch = []
        if piece.answer["schedule"] is not None:
            stretch.append(piece)
    if stretch:
        yield stretch


def _physics(stretches: Sequence[list[_Piece]], complete: bool) -> Physics:
    verdicts = [_checked(stretch, stretches[0][0].case.horizon) for stretch in stretches]
    mismatches: dict[str, Any] = {
        carrier: max((found for each in verdicts if (found := getattr(each, carrier)) is not None), default=None)
        for carrier in ("power", "gas", "heat", "hubs")
    }
    violations = tuple(finding for each in verdicts for finding in each.violations)
    return Physics(verified=complete and not violations, violations=violations[:MOST_FINDINGS], **mismatches)


def _checked(stretch: Sequence[_Piece], whole: Horizon) -> Physics:
    broken = {name: {"block": None} for piece in stretch for name in piece.answer.get("broken_blocks", ())}
    case = starting_from(end_to_end([piece.case for piece in stretch]), broken)
    seams = list(accumulate((piece.period.operated for piece in stretch[:-1]), initial=0))
    schedule = {
        name: {quantity: np.array(values, dtype=float) for quantity, values in quantities.items()}
        for name, quantities in _schedule(stretch).items()
    }
    breaches = [
        Breach(Group.BALANCE, node, kind, 0, seam + step, amount, unit)
        for seam, piece in zip(seams, stretch, strict=True)
        for node, kind, step, amount, unit in piece.answer["breaches"]
    ]
    giving = {seam: piece.giving_way for seam, piece in zip(seams[1:], stretch[1:], strict=True)}
    outcome = with_imbalance(Outcome(None, case, schedule, seams=giving, ends=False), breaches)
    physics = check(outcome.case, [outcome])
    if not physics.violations:
        return physics
    assert case.horizon.start and whole.start
    times, skipped = (
        case.horizon.local_times(),
        round((case.horizon.start.timestamp() - whole.start.timestamp()) / 3600 / whole.step),
    )
    dated = (
        replace(each, step=each.step + skipped, message=each.message.replace(f"step {each.step}", when, 1))
        for each in physics.violations
        if each.step and (when := f"{times[each.step - 1]:%Y-%m-%d %H:%M}")
    )
    return replace(physics, violations=(*dated, *(each for each in physics.violations if not each.step)))


def _schedule(pieces: Sequence[_Piece]) -> dict[str, dict[str, list[Any]]]:
    """None where a period has no schedule."""
    names: dict[str, dict[str, None]] = {}
    for piece in pieces:
        for name, quantities in (piece.answer["schedule"] or {}).items():
            names.setdefault(name, {}).update(dict.fromkeys(quantities))
    return {
        name: {quantity: [each for piece in pieces for each in _series(piece, name, quantity)] for quantity in found}
        for name, found in names.items()
    }


def _series(piece: _Piece, name: str, quantity: str) -> Sequence[Any]:
    values = (piece.answer["schedule"] or {}).get(name, {}).get(quantity)
    component, steps = piece.case.components.get(name), piece.period.operated
    if values is None and piece.answer["schedule"] and component and quantity in component.settings:
        values = np.resize(getattr(component, quantity), steps).tolist()  # A schedule has them only where they change.
    if values is None:
        return [None] * steps
    return [round(each) for each in values] if quantity in _WHOLE_NUMBERS else values


def _days(piece: _Piece, first: Horizon, only_short: bool) -> set[date]:
    """They begin at the time of day at which the back-test does."""
    assert first.start
    times, since_midnight = (
        piece.case.horizon.local_times(),
        timedelta(hours=first.start.hour, minutes=first.start.minute),
    )
    steps = (only_short and piece.answer.get("short_steps")) or range(len(times))
    # Where long steps cannot follow a change of the clocks, a day begins an hour early or late.
    middle = timedelta(hours=first.step / 2)
    return {(times[step].replace(tzinfo=None) + middle - since_midnight).date() for step in steps}


def _row(piece: _Piece) -> PeriodResult:
    answer, horizon = piece.answer, piece.period.case.horizon
    assert horizon.start
    copied = ("status", "plan", "gap", "cost", "planned_cost", *_AMOUNTS, "emissions", "imbalance_cost", "seconds")
    facts: dict[str, Any] = {name: answer.get(name) for name in copied}
    return PeriodResult(
        start=horizon.start.isoformat(),
        steps=piece.period.operated,
        steps_planned=horizon.steps,
        costs=answer.get("costs", {}),
        notes=tuple(answer["notes"]),
        **facts,
    )


def _notes(course: Course, stretches: Sequence[list[_Piece]]) -> Iterator[str]:
    if left := course.track.periods[len(course.answers) :]:
        why = course.failure or "It was interrupted."
        yield f"It stopped before {start_of(left[0].horizon)}, with {count(len(left), 'period')} to go. {why}"
    # A plan is also `feasible` if it was stopped short of its reliability, whatever its gap.
    gaps = [answer["gap"] or 0.0 for answer in course.answers if answer["plan"] == "feasible"]
    if wide := [gap for gap in gaps if gap > max(course.track.run.settings.gap, FINEST_GAP)]:
        yield f"The gap was wider than asked for in {count(len(wide), 'plan')}, and at most {100 * max(wide):.3g} %."
    if unmet := [row for row, answer in enumerate(course.answers) if "unmet_reliability" in answer]:
        row = min(unmet, key=lambda row: course.answers[row]["unmet_reliability"])
        yield (
            f"The reliability asked for was not shown in {len(unmet):,} of {count(len(course.answers), 'plan')}. "
            f"The weakest is that for {start_of(course.track.periods[row].horizon)}. {course.answers[row]['notes'][0]}"
        )
    if abandoned := sum("abandoned" in answer for answer in course.answers):
        yield (
            f"In {count(abandoned, 'period')} the plan was made anew, knowing what happened. "
            "No operator could have done that, so the cost is too low."
        )
    if len(stretches) > 1 + sum(answer["schedule"] is None for answer in course.answers):
        yield (
            f"The system changes between periods, as when a size or a `mass_flow` follows from the data, so it was "
            f"checked in {len(stretches):,} stretches, each from the state that it took over."
        )
