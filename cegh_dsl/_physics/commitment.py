"""What ties a unit's steps together: starts, stops, minimum times and ramps."""

from __future__ import annotations

import numpy as np

from .._case import Unit
from .audit import Audit
from .outcome import Array, Group, Outcome
from .tolerances import RELATIVE

TIME_ROUNDING = 1e-9
"""In hours: three steps of 20 minutes are an hour."""


def check_commitment(outcome: Outcome, audit: Audit) -> None:
    hours = outcome.case.horizon.step
    for units in outcome.groups(Unit):
        _check_ramps(units, hours, audit)
        if units.first.commit:
            _check_switching(units, hours, audit)
            _check_start_and_stop_output(units, hours, audit)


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


def _output_before(units: Group[Unit]) -> Array:
    """NaN before step 1 without `initial`."""
    return np.hstack([units.data("initial")[:, :1], units.main[:, :-1]])


def _check_ramps(units: Group[Unit], hours: float, audit: Audit) -> None:
    change = np.nan_to_num(np.abs(units.main - _output_before(units))) * units.on * was_on(units)
    tolerance = audit.tolerances.flow[units.first.carrier]
    audit.at_most(units, "ramp", "the change in output", change, hours * units.data("ramp", np.inf), tolerance, "MW")


def _check_switching(units: Group[Unit], hours: float, audit: Audit) -> None:
    audit.equal(units, "on", "`on`", units["on"], np.clip(units.on, 0.0, 1.0), RELATIVE, "")
    change, lasted = units.on - was_on(units), hours_in_state(units, hours)
    for event, happens, rule, state in (("start", change > 0, "min_down", "off"), ("stop", change < 0, "min_up", "on")):
        audit.equal(units, event, f"`{event}`", units[event], happens.astype(float), RELATIVE, "")
        least = np.where(happens, units.data(rule, 0.0), 0.0)
        audit.at_least(units, rule, f"the time {state} before this {event}", lasted, least, TIME_ROUNDING, "h")


def _check_start_and_stop_output(units: Group[Unit], hours: float, audit: Audit) -> None:
    tolerance, change = audit.tolerances.flow[units.first.carrier], units.on - was_on(units)
    default = np.maximum(units.data(f"{units.quantities[0]}_min"), hours * units.data("ramp", np.inf))
    start_max, stop_max = (
        np.where(np.isnan(most), default, most) for most in map(units.data, ("start_max", "stop_max"))
    )
    most = np.where(change > 0, start_max, np.inf)
    audit.at_most(units, "start_max", "the output at this start", units.main, most, tolerance, "MW")
    most = np.where(change < 0, np.hstack([stop_max[:, :1], stop_max[:, :-1]]), np.inf)
    last_output = np.nan_to_num(_output_before(units))
    audit.at_most(units, "stop_max", "the output before this stop", last_output, most, tolerance, "MW")
