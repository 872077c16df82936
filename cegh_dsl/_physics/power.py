"""The AC and DC power flow equations, with MATPOWER's branch model."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._case import Carrier, DcLine, Line, Load, Node
from .audit import Audit
from .controls import check_controls, settings_of
from .injections import active_injections, by_node, reactive_injections
from .loops import LOOP_ALLOWANCE, loops
from .outages import check_outages
from .outcome import Array, Group, Outcome
from .tolerances import RELATIVE
from .topology import alike_steps, check_radial

_POWER = Carrier.POWER
_ANGLE_TOLERANCE = float(np.degrees(RELATIVE))
_LOOP_ROUNDING = 1e-10
"""In pu of voltage."""

Mask = NDArray[np.bool_]
Phasors = NDArray[np.complexfloating[Any, Any]]


def check_power(outcome: Outcome, audit: Audit) -> None:
    buses = outcome.nodes(_POWER)
    if buses is None:
        return
    is_ac, base = outcome.case.power.flow == "ac", outcome.case.power.base_power
    surplus = by_node(buses, active_injections(outcome, _POWER)).astype(complex)
    check_controls(outcome, audit)
    dead = _dead_buses(outcome, buses, audit)
    held = buses.data("angle_set")
    held = np.where(np.isnan(held), buses["angle"], held)
    audit.equal(buses, "angle_set", "the angle", buses["angle"], held, _ANGLE_TOLERANCE, "deg")
    if is_ac:
        _check_voltages(buses, dead, audit)
        surplus += 1j * by_node(buses, reactive_injections(outcome))
        surplus -= (buses.data("shunt_p") - 1j * buses.data("shunt_q")) * buses["v"] ** 2
    else:
        audit.equal(buses, "dc_flow", "`v`", buses["v"], np.where(dead, 0.0, 1.0), RELATIVE, "pu")
        surplus -= buses.data("shunt_p") * ~dead

    check_lines = _check_ac_lines if is_ac else _check_dc_lines
    branches = [(lines.ends(), check_lines(lines, buses, base, audit)) for lines in outcome.groups(Line)]
    for lines in outcome.groups(Line):
        if outcome.case.power.radial:
            check_radial(outcome, buses, lines, audit)
        if outcome.case.power.outages:
            check_outages(outcome, lines, audit)
    branches += [(links.ends(), _check_links(links, is_ac, audit)) for links in outcome.groups(DcLine)]
    for ends, entering in branches:
        for end, power in zip(ends, entering, strict=True):
            np.subtract.at(surplus, end, power)
    audit.balance(_POWER, buses, surplus.real)
    if is_ac:
        audit.balance(_POWER, buses, surplus.imag, reactive=True)


def _dead_buses(outcome: Outcome, buses: Group[Node], audit: Audit) -> NDArray[np.bool_]:
    """A bus may be at 0 V only while no device but its loads, and no DC link, exchanges power with it.

    The line equations then hold its whole island at 0 V, and the balances leave those loads unserved.
    """
    dead = buses["v"] == 0
    if not dead.any():
        return dead
    feeds = (*active_injections(outcome, _POWER), *reactive_injections(outcome))
    others = (feed for feed in feeds if not isinstance(feed.group.first, Load))
    exchanged = by_node(buses, (feed._replace(flow=np.abs(feed.flow)) for feed in others))
    for links in outcome.groups(DcLine):
        for end, power in zip(links.ends(), (links["p"], links["p"] - links["loss"]), strict=True):
            np.add.at(exchanged, end, np.abs(power))
    return dead & (exchanged <= audit.tolerances.flow[_POWER])


def _check_voltages(buses: Group[Node], dead: NDArray[np.bool_], audit: Audit) -> None:
    v, held = buses["v"], buses.data("v_set")
    free = np.isnan(held)
    least = np.where(free & ~dead, buses.data("v_min"), 0.0)
    audit.equal(buses, "v_set", "the voltage", v, np.where(free | dead, v, held), RELATIVE, "pu")
    audit.at_least(buses, "v_min", "the voltage", v, least, RELATIVE, "pu")
    audit.at_most(buses, "v_max", "the voltage", v, np.where(free, buses.data("v_max"), np.inf), RELATIVE, "pu")


def _check_ac_lines(lines: Group[Line], buses: Group[Node], base: float, audit: Audit) -> tuple[Phasors, Phasors]:
    """Walk from `from` to `to`, never dividing by an impedance. Returns the power entering at each end, in MVA."""
    origin, destination = lines.ends()
    voltage = buses["v"] * np.exp(1j * np.radians(buses["angle"]))
    impedance, charging = lines.data("r") + 1j * lines.data("x"), 0.5j * lines.data("b")
    closed, ratio, shift = settings_of(lines)
    _check_open_lines(lines, closed, audit)

    at_from = (lines["p"] + 1j * lines["q"]) * closed
    behind_tap = closed * voltage[origin] / (ratio * np.exp(1j * np.radians(shift)))
    current_in = np.conj(np.where(at_from == 0, 0.0, at_from / base / behind_tap))
    series_current = current_in - charging * behind_tap
    arriving_voltage = behind_tap - impedance * series_current
    current_out = series_current - charging * arriving_voltage
    at_to = -base * arriving_voltage * np.conj(current_out)

    error = (arriving_voltage - voltage[destination]) * closed
    audit.require(lines, "ohm", np.abs(error), RELATIVE, "pu", "its flow gives a voltage at `to` that is {amount} off")
    audit.note_mismatch(_POWER, base * error * current_out)
    live = np.abs(voltage[destination]) > RELATIVE
    relative_error = np.log1p(np.where(live, error / voltage[destination], 0.0))
    _check_loops(lines, closed, relative_error, np.abs(impedance), base, audit)
    audit.equation(_POWER, lines, "loss", "`loss`", lines["loss"], base * impedance.real * np.abs(series_current) ** 2)

    active, reactive = audit.tolerances.flow[_POWER], audit.tolerances.reactive
    both_ends = np.stack([at_from, at_to])
    current = np.maximum(np.abs(current_in) / ratio, np.abs(current_out))
    for limit, what, value, tolerance, unit in (
        ("rating", "the apparent power", np.abs(both_ends).max(axis=0), active, "MVA"),
        ("p_max", "the active power", np.abs(both_ends.real).max(axis=0), active, "MW"),
        ("q_max", "the reactive power", np.abs(both_ends.imag).max(axis=0), reactive, "Mvar"),
        ("i_max", "the current", current, active / base, "pu"),
    ):
        audit.at_most(lines, limit, what, value, lines.data(limit, np.inf), tolerance, unit)
    # A phasor does not know whole turns.
    across = buses["angle"][origin] - buses["angle"][destination]
    _check_angles(lines, closed, across - 360 * np.round((across - shift) / 360), audit)
    return at_from, at_to


def _check_dc_lines(lines: Group[Line], buses: Group[Node], base: float, audit: Audit) -> tuple[Phasors, Phasors]:
    origin, destination = lines.ends()
    closed, ratio, shift = settings_of(lines)
    _check_open_lines(lines, closed, audit)
    p, reactance = lines["p"] * closed, lines.data("x") * ratio
    v_to = buses["v"][destination]
    audit.equal(lines, "dc_flow", "`v` at `to`", v_to, np.where(closed, buses["v"][origin], v_to), RELATIVE, "pu")
    across = buses["angle"][origin] - buses["angle"][destination]
    needed = np.where(closed, shift + np.degrees(p / base * reactance), across)
    audit.equal(lines, "dc_flow", "the angle across it", across, needed, _ANGLE_TOLERANCE, "deg")
    error = np.radians(across - needed)
    audit.note_mismatch(_POWER, error * p)
    _check_loops(lines, closed, error, np.abs(reactance), base, audit)
    audit.equation(_POWER, lines, "loss", "`loss`", lines["loss"], 0.0)
    audit.equal(lines, "dc_flow", "`q`", lines["q"], 0.0, audit.tolerances.reactive, "Mvar")
    for limit, to_mw in (("rating", 1.0), ("p_max", 1.0), ("i_max", base)):
        most = to_mw * lines.data(limit, np.inf)
        audit.at_most(lines, limit, "the power", np.abs(p), most, audit.tolerances.flow[_POWER], "MW")
    _check_angles(lines, closed, across, audit)
    return p + 0j, -p + 0j


def _check_open_lines(lines: Group[Line], closed: Mask, audit: Audit) -> None:
    carried = np.hypot(lines["p"], lines["q"]) * ~closed
    audit.require(lines, "closed", carried, audit.tolerances.flow[_POWER], "MVA", "it is open but carries {amount}")


def _check_angles(lines: Group[Line], closed: Mask, across: Array, audit: Audit) -> None:
    least = np.where(closed, lines.data("angle_min", -np.inf), -np.inf)
    most = np.where(closed, lines.data("angle_max", np.inf), np.inf)
    audit.at_least(lines, "angle_min", "the angle across it", across, least, _ANGLE_TOLERANCE, "deg")
    audit.at_most(lines, "angle_max", "the angle across it", across, most, _ANGLE_TOLERANCE, "deg")


def _check_loops(
    lines: Group[Line], closed: Mask, errors: NDArray[Any], impedances: Array, base: float, audit: Audit
) -> None:
    """The voltage left over around a loop, over the loop's impedance, is the flow that should not circulate."""
    (origin, destination), circulating = lines.ends(), np.zeros(lines.shape)
    for steps in alike_steps(closed):
        rows = np.flatnonzero(closed[:, steps[0]])
        around, part = loops(origin[rows], destination[rows], impedances[rows, 0]), np.ix_(rows, steps)
        if around is not None:
            left_over = np.maximum(np.abs(around @ errors[part]) - _LOOP_ROUNDING, 0.0)
            loop_impedance = abs(around) @ impedances[part]
            circulating[part] = base * left_over / np.where(loop_impedance > 0, loop_impedance, np.inf)
    audit.note_mismatch(_POWER, circulating)
    tolerance = LOOP_ALLOWANCE * audit.tolerances.flow[_POWER]
    audit.require(lines, "loop_flow", circulating, tolerance, "MVA", "the flow around its loop is about {amount} off")


def _check_links(links: Group[DcLine], is_ac: bool, audit: Audit) -> tuple[Phasors, Phasors]:
    p = links["p"]
    loss = links.data("loss_fixed") + links.data("loss_share") * p
    audit.equation(_POWER, links, "loss", "`loss`", links["loss"], loss)
    active, reactive = audit.tolerances.flow[_POWER], audit.tolerances.reactive
    for name, tolerance, unit in (("p", active, "MW"), ("q_from", reactive, "Mvar"), ("q_to", reactive, "Mvar")):
        if is_ac or name == "p":
            audit.at_least(links, f"{name}_min", f"`{name}`", links[name], links.data(f"{name}_min"), tolerance, unit)
            audit.at_most(links, f"{name}_max", f"`{name}`", links[name], links.data(f"{name}_max"), tolerance, unit)
        else:
            audit.equal(links, "dc_flow", f"`{name}`", links[name], 0.0, tolerance, unit)
    return p - 1j * links["q_from"], loss - p - 1j * links["q_to"]
