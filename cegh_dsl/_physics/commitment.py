"""What ties a unit's steps together: starts, stops, minimum times and ramps."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._case import Case, Horizon, Unit
from .audit import Audit
from .availability import available_range, check_availability, outages, rated_range
from .outcome import Array, Group, Outcome
from .reserves import called, check_room
from .tolerances import RELATIVE

TIME_ROUNDING = 1e-9
"""In hours: three steps of 20 minutes are an hour."""
_ROUNDING = 1e-9

_Anew = NDArray[np.bool_]
"""The steps in which a plan begins."""


def check_commitment(outcome: Outcome, audit: Audit) -> None:
    hours = outcome.case.horizon.step
    for units in outcome.groups(Unit):
        check_availability(units, audit)
        before = np.hstack([_binding_initial(units, hours), units.main[:, :-1]])
        anew = np.isin(np.arange(units.shape[1]), [0, *outcome.seams])
        for seam, names in outcome.seams.items():
            before[[unit.name in names for unit in units.members], seam] = np.nan
        _check_ramps(units, before, hours, audit)
        _check_with_reserves(units, before, *called(outcome, units), hours, audit)
        if units.first.commit:
            _check_switching(units, anew, hours, audit)
            _check_starts_per_day(units, outcome.case.horizon, audit)
            _check_start_and_stop_output(units, before, hours, audit)


def giving_way(case: Case) -> frozenset[str]:
    """The units whose `initial` output does not bind, because of an outage or a derating."""
    return frozenset(
        unit.name
        for units in Outcome(None, case, {}).groups(Unit)
        for unit, (binding,) in zip(units.members, _binding_initial(units, case.horizon.step), strict=True)
        if unit.initial is not None and np.isnan(binding)
    )


def was_on(units: Group[Unit]) -> Array:
    """The state in the step before."""
    at_first = [[float(not unit.commit or unit.on_for is not None)] for unit in units.members]
    return np.hstack([at_first, units.on[:, :-1]])


def hours_in_state(units: Group[Unit], hours: float) -> Array:
    """How long a unit has been on, or off, when each step begins."""
    before, steps = was_on(units), np.arange(units.shape[1])
    earlier = np.where(before[:, :1] == 1, units.data("on_for")[:, :1], units.data("off_for", np.inf)[:, :1])
    switched_at = np.where(units.on != before, steps * hours, -np.inf)
    return steps * hours - np.maximum.accumulate(np.hstack([-earlier, switched_at[:, :-1]]), axis=1)


def _ramps(units: Group[Unit], hours: float) -> tuple[Array, Array]:
    """The greatest rise and fall in a step."""
    either, up, down = units.data("ramp", np.inf), units.data("ramp_up"), units.data("ramp_down")
    return hours * np.where(np.isnan(up), either, up), hours * np.where(np.isnan(down), either, down)


def _smallest_output(units: Group[Unit]) -> Array:
    least, most = rated_range(units)
    return np.select([least > 0, most < 0], [least, -most])


def _switching_limit(units: Group[Unit], attribute: str, ramp: Array) -> Array:
    """On the size of the output. `ramp` is the one that takes it from 0, or to 0."""
    stated = units.data(attribute)
    return np.where(np.isnan(stated), np.maximum(_smallest_output(units), ramp), stated)


def _binding_initial(units: Group[Unit], hours: float) -> Array:
    """A column. NaN without `initial`, and where even the fastest descent from it runs into an outage or a derating."""
    initial, out, derated = units.data("initial")[:, :1], outages(units), units.data("availability") < 1
    if np.isnan(initial).all() or not (out | derated).any():
        return initial
    (up, down), (least, most), smallest = _ramps(units, hours), available_range(units), _smallest_output(units)
    towards_zero, ceiling = np.where(initial < 0, up, down), np.abs(np.where(initial < 0, least, most))
    lowest = np.hstack([np.abs(initial), np.zeros(units.shape)])
    for step in range(units.shape[1]):
        lowest[:, step + 1] = np.maximum(lowest[:, step] - towards_zero[:, step], smallest[:, step])
    stop_max = _switching_limit(units, "stop_max", towards_zero)
    has_run = units.data("on_for", np.inf) + hours * np.arange(units.shape[1])
    free = (has_run >= units.data("min_up", 0.0) - TIME_ROUNDING) & (units.data("must_run") == 0)
    low_enough = lowest[:, :-1] <= np.hstack([stop_max[:, :1], stop_max[:, :-1]]) * (1 + _ROUNDING)
    carried = units.data("stop_excess")[:, 0]
    low_enough[:, 0] = np.where(np.isnan(carried), low_enough[:, 0], carried <= 0)
    could_be_off = np.logical_or.accumulate(low_enough & (free | out) & units.first.commit, axis=1)
    too_high = out | (derated & (lowest[:, 1:] > ceiling * (1 + _ROUNDING)))
    return np.where((too_high & ~could_be_off).any(axis=1, keepdims=True), np.nan, initial)


def _check_ramps(units: Group[Unit], before: Array, hours: float, audit: Audit) -> None:
    rise = np.nan_to_num(units.main - before) * units.on * was_on(units)
    tolerance = audit.tolerances.flow[units.first.carrier]
    up, down = units.data("ramp_up"), units.data("ramp_down")
    change = np.maximum(rise * np.isnan(up), -rise * np.isnan(down))
    audit.at_most(units, "ramp", "the change in output", change, hours * units.data("ramp", np.inf), tolerance, "MW")
    for kind, what, change in (("ramp_up", "the rise in output", rise), ("ramp_down", "the fall in output", -rise)):
        audit.at_most(units, kind, what, change, hours * units.data(kind, np.inf), tolerance, "MW")


def _check_switching(units: Group[Unit], anew: _Anew, hours: float, audit: Audit) -> None:
    audit.equal(units, "on", "`on`", units["on"], np.clip(units.on, 0.0, 1.0), RELATIVE, "")
    change, lasted, out = units.on - was_on(units), hours_in_state(units, hours), outages(units)
    # The run that began before a plan did may be cut short by an outage.
    starts = np.cumsum(change > 0, axis=1)
    excused = out & (starts == np.maximum.accumulate((starts - (change > 0)) * anew, axis=1))
    for event, happens, rule, state in (("start", change > 0, "min_down", "off"), ("stop", change < 0, "min_up", "on")):
        audit.equal(units, event, f"`{event}`", units[event], happens.astype(float), RELATIVE, "")
        least = np.where(happens & ~excused, units.data(rule, 0.0), 0.0)
        audit.at_least(units, rule, f"the time {state} before this {event}", lasted, least, TIME_ROUNDING, "h")
    idle = units.data("must_run") * ~out * (1 - units.on)
    audit.require(units, "must_run", idle, 0.5, "", "it is off where it `must_run`")


def _check_starts_per_day(units: Group[Unit], horizon: Horizon, audit: Audit) -> None:
    allowed = units.data("starts_per_day", np.inf)
    if np.isinf(allowed).all():
        return
    day, starts = horizon.day_of_step(), units.on > was_on(units)
    so_far: Array = np.cumsum(starts, axis=1, dtype=float)
    before_today = (so_far - starts)[:, np.searchsorted(day, day)]
    today = (so_far - before_today + units.data("starts_today") * (day == 0)) * starts
    audit.at_most(units, "starts_per_day", "the number of starts in this day", today, allowed, 0.5, "")


def _check_start_and_stop_output(units: Group[Unit], before: Array, hours: float, audit: Audit) -> None:
    tolerance, change = audit.tolerances.flow[units.first.carrier], units.on - was_on(units)
    up, down = _ramps(units, hours)
    most = np.where(change > 0, _switching_limit(units, "start_max", np.where(units.main < 0, down, up)), np.inf)
    audit.at_most(units, "start_max", "the output at this start", np.abs(units.main), most, tolerance, "MW")
    above, below = (_switching_limit(units, "stop_max", ramp) for ramp in (down, up))
    above, below = (np.hstack([limit[:, :1], limit[:, :-1]]) for limit in (above, below))
    most = np.where(change < 0, np.where(before < 0, below, above), np.inf)
    last_output, carried = np.abs(np.nan_to_num(before)), units.data("stop_excess")
    carried[:, 1:] = np.nan
    most[~np.isnan(carried)] = np.inf
    text = "the output before this stop, with its reserves called, is {amount} beyond its limit"
    audit.require(units, "stop_max", np.nan_to_num(carried) * (change < 0) * ~np.isnan(before), tolerance, "MW", text)
    audit.at_most(units, "stop_max", "the output before this stop", last_output, most, tolerance, "MW")


def _check_with_reserves(
    units: Group[Unit], before: Array, rise: Array, fall: Array, hours: float, audit: Audit
) -> None:
    """The same limits hold for the output with its reserves called."""
    if not (rise.any() or fall.any()):
        return
    tolerance, (up, down) = audit.tolerances.flow[units.first.carrier], _ramps(units, hours)
    stays = (was_on(units) == 1) & ~np.isnan(before)
    starts, stops_next = units.on > was_on(units), np.zeros(units.shape, dtype=bool)
    stops_next[:, :-1] = (np.diff(units.on) < 0) & ~np.isnan(before[:, 1:])
    for sign, needed, ramp, back in ((1.0, rise, up, down), (-1.0, fall, down, up)):
        output = sign * units.main
        for what, applies, room in (
            ("its ramp", stays, ramp + sign * before - output),
            ("`start_max`", starts, _switching_limit(units, "start_max", ramp) - output),
            ("`stop_max`", stops_next, _switching_limit(units, "stop_max", back) - output),
        ):
            check_room(units, what, needed * applies, room, tolerance, audit)
