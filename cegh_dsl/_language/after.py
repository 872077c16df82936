"""`--after`: whether a case can follow an earlier result, and what its user should know if it does."""

from __future__ import annotations

import math
import zoneinfo
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from .._case import Case, Component, Constraint, Cost, Diagnostic, Horizon, Reserve, Storage, Unit, Variable
from .._case.algebra import SWITCHES, ties_steps
from .._case.memory import Past, State, Unknown, initial_state, recalled, remembered_fields, starting_from, stop_limits
from .._result import Result
from .._text.wording import count, listing
from .diagnostics import CaseError

_A_SECOND = 1 / 3600
_MOVE_ON = "move the horizon on, as with --set horizon.start=DATE"


def starting_after(case: Case, result: Result) -> Case:
    """Raises `CaseError` with the reason if the result cannot come before the case."""
    if not result.schedule or result.status == "no_solution":
        raise _refusal(
            f"has no {'whole ' * bool(result.schedule)}schedule: its status is `{result.status}`",
            "give the last result that has one",
        )
    _require_one_system(case, result)
    before = _horizon_of(result, case)
    steps = _steps_before(before, case.horizon)
    recorded = result.initial_state is not None
    if recorded:
        _require_sound(result.initial_state or {}, case)
    elif not steps:
        raise _refusal("starts with this horizon, and does not record its own initial state", _MOVE_ON)
    earlier = (result.initial_state or {}) if recorded else _guessed(case, result)
    past = Past(before, result.schedule, earlier, steps, _limits(case, result, before))
    states = _states(case, past)
    warnings = [*_notes(case, result, past, states), *algebra_warnings(case), *unfinished_warnings(case, before, steps)]
    horizon = case.horizon
    if horizon.start is None:
        horizon = replace(horizon, hours_before=before.hours_before + steps * before.step)
    return replace(starting_from(case, states), horizon=horizon, warnings=(*case.warnings, *warnings))


def algebra_warnings(case: Case) -> list[Diagnostic]:
    """One for the user's statements that would need the past."""
    whole = [variable.name for variable in case.of(Variable) if not variable.over_time]
    tying: list[Constraint | Cost] = [
        *(each for each in case.constraints if any(ties_steps(relation.excess, whole) for relation in each.relations)),
        *(each for each in case.costs if ties_steps(each.amount, whole, summed=True)),
    ]
    if not tying:
        return []
    message = f"your own variables and constraints carry nothing over, and {listing(each.name for each in tying)}"
    message += f" {'tie' if tying[1:] else 'ties'} steps together, so that starts afresh in each horizon"
    hint = "put what has gone before in a param, and give it with --set"
    return [Diagnostic("warning", message, tying[0].location, hint)]


def unfinished_warnings(case: Case, before: Horizon, steps: int) -> list[Diagnostic]:
    """For what begins anew in each horizon, although the first `steps` of the one before do not see it through."""
    found = []
    if case.carbon.cap is not None and 0 < steps < before.steps:
        message = f"the carbon `cap` starts afresh in each horizon, here after {steps * before.step:g} of its "
        message += f"{before.steps * before.step:g} h, so what is operated can emit more than its share"
        found.append(Diagnostic("warning", message, hint="a carbon `price` acts alike in every step"))
    for reserve in case.of(Reserve):
        is_carried = reserve.follows_the_clock and before.start and case.horizon.start
        if reserve.block and not is_carried and abs(math.remainder(steps * before.step, reserve.block)) > _A_SECOND:
            message = f"each horizon begins a new `block` of `{reserve.name}`, so what it holds can change within "
            hint = "a block is carried over if it divides a day, and the horizons have a `start`"
            found.append(Diagnostic("warning", f"{message}{reserve.block:g} h", reserve.location, hint))
    return found


def _refusal(message: str, hint: str | None = None) -> CaseError:
    return CaseError([Diagnostic("error", f"the result that this case comes after {message}", hint=hint)])


def _require_one_system(case: Case, result: Result) -> None:
    names = [name for name, each in case.components.items() if not isinstance(each, Variable)]
    lacking = [name for name in names if name not in result.schedule]
    if 2 * len(lacking) >= len(names):
        raise _refusal(f"is of another system: it has no {listing(lacking, 'or')}", "give a result of this case")
    if result.currency and case.currency and result.currency != case.currency:
        raise _refusal(f"is of another system: it is in {result.currency}, and this case in {case.currency}")
    for name in (name for name in names if name in result.schedule):
        component = case.components[name]
        foreign = sorted(result.schedule[name].keys() - {*component.quantities, *SWITCHES})
        if foreign and not isinstance(component, Reserve):  # Its providers can change from day to day.
            message = (
                f"is of another system: its `{name}` has {listing(foreign)}, so it is not this {component.keyword}"
            )
            raise _refusal(message, "give a result of this case")


def _require_sound(states: Mapping[str, State], case: Case) -> None:
    for name, state in states.items():
        for field, value in state.items():
            numbers = value if field.endswith("_before") and field != "held_before" else [value]
            sound = isinstance(numbers, list) and all(isinstance(each, int | float) for each in numbers)
            if name in case.components and not (sound and numbers and np.isfinite(numbers).all()):
                raise _refusal(f"is damaged: `initial_state.{name}.{field}` cannot be {str(value)[:40]}")


def _horizon_of(result: Result, case: Case) -> Horizon:
    stated = result.horizon or {"step": case.horizon.step}
    step, before, start = stated.get("step"), stated.get("hours_before", 0.0), stated.get("start")
    if not all(isinstance(each, int | float) and math.isfinite(each) for each in (step, before)) or not step:
        raise _refusal("is damaged: `horizon` needs a step in hours")
    start = start and datetime.fromisoformat(start).astimezone(zoneinfo.ZoneInfo(stated["timezone"]))
    return Horizon(result.steps, step, start or None, before)


def _steps_before(before: Horizon, horizon: Horizon) -> int:
    if before.start is None or horizon.start is None:
        return before.steps
    hours = (horizon.start.timestamp() - before.start.timestamp()) / 3600
    steps, end = round(hours / before.step), replace(before, steps=before.steps + 1).local_times()[-1]
    begins, ends, starts = (_shown(each, horizon) for each in (before.start, end, horizon.start))
    if hours < -_A_SECOND / 2:
        raise _refusal(f"begins at {begins}, after this horizon starts at {starts}", "give an earlier result")
    if hours > before.steps * before.step + _A_SECOND / 2:
        hint = "plan the time in between first, or leave --after out and state the initial state in the case"
        if hours < before.steps * before.step + 1 + _A_SECOND and end.utcoffset() != before.start.utcoffset():
            hint = "the clocks went back, so that day had 25 hours; give such a horizon an `end` in place of `steps`"
        raise _refusal(f"ends at {ends}, and does not reach the start of this horizon at {starts}", hint)
    if abs(hours - steps * before.step) > _A_SECOND / 2:
        message = f"has steps of {before.step:g} h from {begins}, and this horizon starts within one, at {starts}"
        raise _refusal(message, "start where one of its steps ends")
    return steps


def _shown(moment: datetime, horizon: Horizon) -> str:
    return f"{moment.astimezone(horizon.start.tzinfo if horizon.start else None):%Y-%m-%d %H:%M %Z}"


def _guessed(case: Case, result: Result) -> dict[str, State]:
    """Version 0.1.0 did not record its initial state. The case's own stands in, unless the schedule denies it."""
    states = initial_state(case)
    for unit in case.of(Unit):
        first: dict[str, Any] = {key: values[0] for key, values in result.schedule.get(unit.name, {}).items()}
        if unit.commit and all(first.get(key) is not None for key in ("on", "start", "stop")):
            was_on = first["on"] - first["start"] + first["stop"] > 0.5
            if was_on != (unit.on_for is not None):
                states[unit.name] = {"on_for" if was_on else "off_for": 0.0}
    return states


def _limits(case: Case, result: Result, before: Horizon) -> dict[str, State]:
    """Version 0.1.0 did not record them. A constant one is the case's own, and an unknown one allows no stop."""
    found = dict(result.carried_limits or {})
    for name, limits in found.items():
        for side, values in limits.items():
            sound = isinstance(values, list | tuple) and len(values) in (1, result.steps)
            if not (sound and all(isinstance(each, int | float) and each >= 0 for each in values)):
                raise _refusal(f"is damaged: `carried_limits.{name}.{side}` cannot be {str(values)[:40]}")
    for unit in case.of(Unit):
        if unit.name not in found and (own := stop_limits(unit, before.step)):
            found[unit.name] = {side: [0.0] for side in own} if _lacks_stop_limit(unit, case, result) else own
    return found


def _lacks_stop_limit(unit: Unit, case: Case, result: Result) -> bool:
    """Whether the result does not record it, and the case gives it step by step, and so not for earlier steps."""
    if unit.name in (result.carried_limits or {}):
        return False
    main, sources = unit.quantities[0], ["stop_max"]
    if unit.stop_max is None:
        sources = ["ramp_down" if unit.ramp_down is not None else "ramp", f"{main}_min"]
        if (unit.rated[0] < 0).any():
            sources += ["ramp_up" if unit.ramp_up is not None else "ramp", f"{main}_max"]
    return any((unit.name, each) in case.varying for each in sources)


def _states(case: Case, past: Past) -> dict[str, State]:
    states, unknown = {}, {}
    for name, component in case.components.items():
        try:
            states[name] = recalled(component, past, case)
        except Unknown as lack:
            if not _set_by_hand(component, case):
                unknown[name] = str(lack)
    if unknown:
        first = case.components[next(iter(unknown))]
        field = "off_for" if isinstance(first, Unit) and first.commit else remembered_fields(first)[0]
        hint = f"if `{first.name}` is new, give its state, as in --set {first.name}.{field}=..."
        lacking = listing((each.strip("`") for each in unknown.values()), "or")
        message = f"is of another system: it has no {lacking}"
        if field.endswith("_before"):
            hint = "a steady result does not say what is in the pipes, so solve the first day without --after"
        raise _refusal(message, hint)
    for store in case.of(Storage):
        if (level := states.get(store.name, {}).get("level_initial", 0.0)) > store.capacity:
            message = f"leaves {level:g} MWh in `{store.name}`, which holds {store.capacity:g} MWh in this case"
            raise _refusal(message, "give a result of this system")
    return states


def _set_by_hand(component: Component, case: Case) -> bool:
    return any(f"{component.name}.{field}" in case.overrides for field in remembered_fields(component))


def _notes(case: Case, result: Result, past: Past, states: Mapping[str, State]) -> Iterator[Diagnostic]:
    def warning(message: str, hint: str | None = None) -> Diagnostic:
        return Diagnostic("warning", f"the result that this case comes after {message}", hint=hint)

    if not past.steps:
        yield warning("starts with this horizon, so this case starts as that one did", f"for the next day, {_MOVE_ON}")
    if not result.physics.verified:
        yield warning("did not pass the physics check, so the state that it reaches may not be a real one")
    if gone := [name for name, each in result.schedule.items() if name not in case.components and "value" not in each]:
        yield warning(f"has {listing(gone)}, which this case has not")
    replaced = [
        target
        for name, state in states.items()
        for field in state
        if (target := f"{name}.{field}") in case.overrides and field != "level_final"
    ]
    if replaced:
        hint = "a store's `level_initial` still gives its default `level_final`"
        yield warning(
            f"gives the state, in place of --set {listing(replaced)}", hint if "level" in replaced[0] else None
        )
    kept_on = [
        unit.name
        for unit in case.of(Unit)
        if unit.name in past.limits and _lacks_stop_limit(unit, case, result)
        if states.get(unit.name, {}).get("initial") and all(past.schedule[unit.name]["on"][past.steps :][:1])
    ]
    if kept_on:
        message = f"does not record the output from which {listing(kept_on)} could have stopped"
        yield warning(f"{message}, so there is no stop in step 1", "solve the earlier horizon again to record it")
    if result.initial_state is None and (doubtful := [each.name for each in case.of(Unit) if _in_doubt(each, past)]):
        message = f"does not say how long {listing(doubtful)} had been on or off before its own"
        yield warning(f"{message} {count(past.steps, 'step')}, so that is taken from this case")


def _in_doubt(unit: Unit, past: Past) -> bool:
    """Whether it kept one state throughout, for less time than its rules look back."""
    switches = past.schedule.get(unit.name, {})
    if not unit.commit or "on" not in switches or any(any(switches[key][: past.steps]) for key in ("start", "stop")):
        return False
    off = (unit.min_down, unit.cold_after, *(hours for hours, _ in unit.cost_start_after or ()))
    return any(
        (hours or 0.0) > past.steps * past.horizon.step for hours in ((unit.min_up,) if switches["on"][0] else off)
    )
