"""When a unit is on: starts, stops, minimum times and what a start costs."""

from dataclasses import dataclass
from math import ceil, floor, inf

import numpy as np

from .._case import Unit
from .._program import Affine, Kind, Mask
from ..backend import Vector
from .model import Group, Model, Rule

_ROUNDING = 1e-9  # keeps 0.3 h from being more than three steps of 0.1 h


@dataclass(frozen=True)
class State:
    on: Affine
    start: Affine
    stop: Affine
    kept_on: Mask
    """Where the case leaves it no choice but to be on."""


def add_state(model: Model, unit: Unit, outage: Mask) -> State:
    """The tight start/stop window form (Rajan and Takriti, 2005). A unit that does not commit is always on."""
    if not unit.commit:
        never = Affine.of(np.zeros(model.steps))
        return State(never + 1.0, never, never, np.ones(model.steps, dtype=bool))

    builder = model.builder
    on = model.day_ahead_binaries(f"{unit.name}.on")
    start = model.day_ahead_binaries(f"{unit.name}.start", Kind.IMPLIED)
    stop = model.day_ahead_binaries(f"{unit.name}.stop", Kind.IMPLIED)
    was_on = unit.on_for is not None
    builder.equate(f"{unit.name}.switching", on - on.delayed(fill=was_on), start - stop)
    builder.require(f"{unit.name}.available", on, upper=0.0, where=outage)

    # An outage ends the run that began before step 1, and so what is left of its `min_up`.
    owed_on = _owed(model, unit.min_up, unit.on_for) & (np.cumsum(outage) == 0)
    _hold(model, unit, "min_up", start, on, owed_on)
    _hold(model, unit, "min_down", stop, 1.0 - on, _owed(model, unit.min_down, None if was_on else unit.off_for))
    must_run = (unit.must_run > 0) & ~outage
    rule = _time_rule(model, unit, "must_run", "would have to be off against its must_run")
    model.at_least(rule, on, 1.0, where=must_run)
    _limit_starts(model, unit, start)

    model.pay(unit.cost_start, start)
    model.pay(unit.cost_stop, stop)
    _add_start_tiers(model, unit, on, start, stop)
    for quantity, variable in (("on", on), ("start", start), ("stop", stop)):
        model.report([unit], quantity, variable)
    return State(on, start, stop, owed_on | must_run)


def whole_steps(model: Model, hours: float) -> int:
    return ceil(hours / model.dt - _ROUNDING)


def _owed(model: Model, shortest: float | None, held_for: float | None) -> Mask:
    """The first steps, in which the state from before step 1 must last."""
    return np.arange(model.steps) < (0 if held_for is None else whole_steps(model, (shortest or 0.0) - held_for))


def _time_rule(model: Model, unit: Unit, kind: str, failure: str | None = None) -> Rule:
    return Rule(Group.COMMITMENT, kind, [unit], "h", 1.0, lambda steps: steps * model.dt, failure)


def _hold(model: Model, unit: Unit, kind: str, entering: Affine, state: Affine, owed: Mask) -> None:
    """Once entered, a state lasts for the minimum time, or to the horizon's end."""
    length, rule = max(1, whole_steps(model, getattr(unit, kind) or 0.0)), _time_rule(model, unit, kind)
    model.at_least(rule, state - entering.window(0, length - 1), 1.0 * owed)
    if rule.group in model.soft:
        model.builder.at_most(f"{rule.name}.entering", entering, state)


def _limit_starts(model: Model, unit: Unit, start: Affine) -> None:
    if unit.starts_per_day is None:
        return
    allowed = np.full(model.days[-1] + 1, unit.starts_per_day)
    allowed[0] = max(unit.starts_per_day - unit.starts_today, 0.0)
    failure = "would exceed its starts_per_day by {amount} on the day that ends"
    rule = Rule(Group.COMMITMENT, "starts_per_day", [unit], "", 1.0, failure=failure)
    model.total_at_most(rule, start, model.days, allowed)


def _add_start_tiers(model: Model, unit: Unit, on: Affine, start: Affine, stop: Affine) -> None:
    """A start pays each tier's surcharge unless there was a recent enough stop (Morales-Espana et al., 2013)."""
    builder, before = model.builder, inf if unit.off_for is None else unit.off_for
    longest_off = (before if unit.on_for is None else 0.0) + np.arange(model.steps) * model.dt

    def add(name: str, row: str, recent_stops: Affine, possible: Mask, surcharge: Vector | float) -> Affine:
        in_tier = builder.variables(f"{unit.name}.{name}", (model.steps,), 0.0, 1.0 * possible)
        builder.at_most(f"{unit.name}.{row}", start - recent_stops, in_tier, where=possible)
        model.pay(surcharge, in_tier)
        return in_tier

    if unit.cost_cold_start is not None and unit.cold_after is not None:
        recent = stop.window(1, floor(unit.cold_after / model.dt + _ROUNDING))
        cold = longest_off > unit.cold_after + _ROUNDING
        add("cold_start", "cold_after", recent, cold, unit.cost_cold_start - unit.cost_start)
    # A stop within `min_down` cannot be the one before a start, and leaving it out tightens the relaxation.
    soonest = max(1, whole_steps(model, unit.min_down or 0.0))
    warmer: Vector | float = unit.cost_start
    for tier, (hours, cost) in enumerate(unit.cost_start_after or (), start=1):
        row, steps_off = f"cost_start_after.{tier}", whole_steps(model, hours)
        recent = stop.window(soonest, steps_off - 1)
        in_tier = add(f"start_tier{tier}", row, recent, longest_off >= hours - _ROUNDING, cost - warmer)
        if np.any(cost < warmer):
            # A rebate would be claimed wherever it could be, so it needs a start, and the time off before that.
            builder.at_most(f"{unit.name}.{row}.start", in_tier, start)
            builder.at_most(f"{unit.name}.{row}.off", in_tier[::-1].window(1, steps_off)[::-1], 1.0 - on)
        warmer = cost
