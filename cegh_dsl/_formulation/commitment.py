"""Starts, stops, minimum times and ramps."""

from dataclasses import dataclass
from math import ceil, floor, inf

import numpy as np

from .._case import Series, Unit
from .._program import Affine, Kind
from ..backend import Vector
from .model import Group, Model, Rule

_ROUNDING = 1e-9  # keeps 0.3 h from being more than three steps of 0.1 h


@dataclass(frozen=True)
class State:
    on: Affine
    start: Affine
    stop: Affine


def add_state(model: Model, unit: Unit) -> State:
    """The tight start/stop window form. A unit that does not commit is always on."""
    if not unit.commit:
        never = Affine.of(np.zeros(model.steps))
        return State(never + 1.0, never, never)

    builder = model.builder
    on = model.day_ahead_binaries(f"{unit.name}.on")
    start = model.day_ahead_binaries(f"{unit.name}.start", Kind.IMPLIED)
    stop = model.day_ahead_binaries(f"{unit.name}.stop", Kind.IMPLIED)
    was_on = unit.on_for is not None
    builder.equate(f"{unit.name}.switching", on - on.delayed(fill=was_on), start - stop)

    _hold(model, unit, "min_up", start, on, unit.on_for)
    _hold(model, unit, "min_down", stop, 1.0 - on, None if was_on else unit.off_for)
    model.pay(unit.cost_start, start)
    model.pay(unit.cost_stop, stop)
    _add_cold_starts(model, unit, start, stop)
    for quantity, variable in (("on", on), ("start", start), ("stop", stop)):
        model.report([unit], quantity, variable)
    return State(on, start, stop)


def _hold(model: Model, unit: Unit, kind: str, entering: Affine, state: Affine, held_for: float | None) -> None:
    """Once entered, a state lasts for the minimum time, or to the horizon's end."""
    duration = getattr(unit, kind) or 0.0
    length = max(1, ceil(duration / model.dt - _ROUNDING))
    owed = 0 if held_for is None else ceil((duration - held_for) / model.dt - _ROUNDING)
    rule = Rule(Group.COMMITMENT, kind, [unit], "h", 1.0, lambda steps: steps * model.dt)
    model.at_least(rule, state - entering.window(0, length - 1), 1.0 * (np.arange(model.steps) < owed))
    if rule.group in model.soft:
        model.builder.at_most(f"{rule.name}.entering", entering, state)


def _add_cold_starts(model: Model, unit: Unit, start: Affine, stop: Affine) -> None:
    if unit.cost_cold_start is None or unit.cold_after is None:
        return
    off_before = inf if unit.off_for is None else unit.off_for
    still_warm = off_before + np.arange(model.steps) * model.dt <= unit.cold_after + _ROUNDING
    recent_stops = stop.window(1, floor(unit.cold_after / model.dt + _ROUNDING))
    cold = model.builder.variables(f"{unit.name}.cold_start", (model.steps,), 0.0, 1.0)
    model.builder.at_most(f"{unit.name}.cold_after", start - recent_stops, cold, where=~still_warm)
    model.pay(unit.cost_cold_start - unit.cost_start, cold)


def add_ramps(model: Model, unit: Unit, state: State, output: Affine, least: Series, most: Vector) -> None:
    """Ramps hold between two steps on; `start_max` and `stop_max` cover the rest."""

    def rule(kind: str) -> Rule:
        return Rule(Group.COMMITMENT, kind, [unit], "MW", model.base[unit.carrier])

    def switching_limit(stated: Series | None) -> Vector:
        if stated is not None:
            return np.minimum(stated, most)
        return most if unit.ramp is None else np.minimum(np.maximum(least, unit.ramp * model.dt), most)

    on, start, stop = state.on, state.start, state.stop
    first_step = np.arange(model.steps) == 0
    start_max = stop_max = np.zeros(model.steps)
    if unit.commit:
        start_max, stop_max = switching_limit(unit.start_max), switching_limit(unit.stop_max)
        headroom = most * on - output
        model.at_least(rule("start_max"), headroom - (most - start_max) * start, 0.0, where=start_max < most)
        model.at_least(rule("stop_max"), headroom - (most - stop_max) * stop.delayed(-1), 0.0, where=stop_max < most)
        limited = unit.stop_max if unit.stop_max is not None else None if unit.ramp is None else stop_max
        if unit.initial is not None and limited is not None and unit.initial > limited[0] * (1 + _ROUNDING):
            model.at_most(rule("stop_max"), (unit.initial - limited[0]) * stop, 0.0, where=first_step)
        if Group.COMMITMENT in model.soft:
            start_max = stop_max = most
    if unit.ramp is None:
        return

    def before(series: Vector) -> Vector:
        return np.concatenate([[unit.initial or 0.0], series[:-1]])

    floor_ = np.minimum(least, 0.0) if Group.DEVICE in model.soft else least
    rise = output - output.delayed(fill=unit.initial or 0.0)
    allowed = unit.ramp * model.dt * (on - start)
    known = ~first_step | (unit.initial is not None)
    model.at_most(rule("ramp"), rise - allowed - start_max * start + before(floor_) * stop, 0.0, where=known)
    model.at_most(rule("ramp"), -rise - allowed - before(stop_max) * stop + floor_ * start, 0.0, where=known)
