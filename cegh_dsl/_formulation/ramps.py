"""How fast a unit's output may change, and how much it may be in its first and last step on.

A negative output is the mirror image of a positive one: it grows by `ramp_down`, and `start_max` limits its size.
"""

import numpy as np

from .._case import Series, Unit
from .._program import Affine
from ..backend import Vector
from .availability import Availability
from .commitment import State, whole_steps
from .model import Group, Model, Rule
from .output import Output

_ROUNDING = 1e-9
# A ramp of this many times the unit's range is a way of writing "no limit", and would only spoil the scaling.
_TOKEN = 1e3


def add_ramps(model: Model, unit: Unit, state: State, output: Output, availability: Availability) -> None:
    """Ramps hold between two steps on; `start_max` and `stop_max` cover the rest."""

    def rule(kind: str) -> Rule:
        return Rule(Group.COMMITMENT, kind, [unit], "MW", model.base[unit.carrier])

    def switching_limit(stated: Series | None, ramp: Vector) -> Vector:
        return np.maximum(availability.smallest, ramp) if stated is None else stated

    on, start, stop, least, most = state.on, state.start, state.stop, output.least, output.most
    up, down = (np.full(model.steps, np.inf) if ramp is None else ramp * model.dt for ramp in unit.ramps)
    first_step = np.arange(model.steps) == 0
    stop_above, stop_below = switching_limit(unit.stop_max, down), switching_limit(unit.stop_max, up)
    fall, last = (down, stop_above) if (unit.initial or 0.0) >= 0 else (up, stop_below)
    excess = unit.stop_excess
    if excess is None:
        size = abs(unit.initial or 0.0)
        excess = size - last[0] if size > last[0] * (1 + _ROUNDING) else 0.0
    initial = unit.initial if _can_come_down(unit.initial or 0.0, excess, fall, last, state, availability) else None

    start_low = start_high = stop_low = stop_high = np.zeros(model.steps)
    if unit.commit:
        start_high = np.minimum(switching_limit(unit.start_max, up), most)
        start_low = np.maximum(-switching_limit(unit.start_max, down), least)
        stop_high, stop_low = np.minimum(stop_above, most), np.maximum(-stop_below, least)
        headroom, footroom = most * on - output.highest(), output.lowest() - least * on
        for kind, switch, low, high in (
            ("start_max", start, start_low, start_high),
            ("stop_max", stop.delayed(-1), stop_low, stop_high),
        ):
            model.at_least(rule(kind), headroom - (most - high) * switch, 0.0, where=high < most)
            model.at_least(rule(kind), footroom - (low - least) * switch, 0.0, where=low > least)
        if not model.soft and (output.rise.terms or unit.ramp_up is not None or unit.ramp_down is not None):
            _add_start_trajectory(model, unit, state, output, start_high, stop_high, up)
        if initial is not None and excess > 0:
            model.at_most(rule("stop_max"), excess * stop, 0.0, where=first_step)
        if Group.COMMITMENT in model.soft:
            start_low, stop_low, start_high, stop_high = least, least, most, most
        if Group.DEVICE in model.soft:
            start_low, stop_low = np.minimum(start_low, 0.0), np.minimum(stop_low, 0.0)

    def before(series: Vector) -> Vector:
        return np.concatenate([[initial or 0.0], series[:-1]])

    known = ~first_step | (initial is not None)
    token = _TOKEN * max(np.abs([least, most]).max(), abs(initial or 0.0))
    previous = output.value.delayed(fill=initial or 0.0)
    for name, ramp, change in (
        ("ramp_up", up, output.highest() - previous - start_high * start + before(stop_low) * stop),
        ("ramp_down", down, previous - output.lowest() - before(stop_high) * stop + start_low * start),
    ):
        if (binds := known & (ramp < token)).any():
            kind = "ramp" if getattr(unit, name) is None else name
            model.at_most(rule(kind), change - np.where(binds, ramp, 0.0) * (on - start), 0.0, where=binds)


def _add_start_trajectory(
    model: Model, unit: Unit, state: State, output: Output, start_max: Vector, stop_max: Vector, ramp: Vector
) -> None:
    """A unit that has just started is still on its way up, and cannot be about to stop.

    Whole solutions obey this anyway, but it tightens the relaxation (Knueven, Ostrowski and Watson, 2020).
    """
    most, ceiling, unreached = output.most, start_max, Affine.of(0.0)
    for since in range(min(whole_steps(model, unit.min_up or 0.0) - 1, model.steps)):
        if (ceiling >= most).all():
            break
        unreached += state.start.delayed(since) * np.maximum(most - ceiling, 0.0)
        ceiling = np.r_[np.inf, ceiling[:-1]] + ramp
    if unreached.terms:
        limit = most * state.on - unreached - (most - stop_max) * state.stop.delayed(-1)
        model.builder.at_most(f"{unit.name}.start_trajectory", output.highest(), limit)


def _can_come_down(
    initial: float, excess: float, ramp: Vector, stop_max: Vector, state: State, availability: Availability
) -> bool:
    """Whether a unit that leaves `initial` as fast as it may can follow its derating, or stop before its outage."""
    size, largest = abs(initial), availability.most if initial >= 0 else -availability.least
    smallest, restricted = availability.smallest, np.flatnonzero(availability.outage | availability.derated)
    for step in range(restricted[-1] + 1 if restricted.size else 0):
        low_enough = size <= stop_max[step - 1] * (1 + _ROUNDING) if step else excess <= 0
        if low_enough and not state.kept_on[step]:
            return True
        size = max(size - ramp[step], smallest[step])
        if availability.outage[step] or (availability.derated[step] and size > abs(largest[step]) * (1 + _ROUNDING)):
            return False
    return True
