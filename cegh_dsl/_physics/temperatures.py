"""Heat pipes with fixed water flows: delay, cooling, mixing, and the state that the horizon starts and ends in.

The water that passes through a node's devices is not in a schedule. Its temperature follows from their heat, and
each node's balance of energy then stands for the mixing on that side.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._case import Carrier, HeatPipe, HeatSettings, Node
from .audit import Audit
from .injections import active_injections, by_node
from .loops import islands
from .outcome import Array, Group, Indices, Outcome
from .tolerances import RELATIVE

_HEAT = Carrier.HEAT
_WATT = 1e-6
_ZERO_CELSIUS = 273.15
_KELVIN = RELATIVE * 100.0
"""The tolerance on a temperature."""
_EQUAL_FLOWS, _WHOLE_STEPS = 1e-7, 1e-6


@dataclass(frozen=True)
class _Travel:
    """The water in the supply pipes, or in the return pipes. A row a pipe, in degC."""

    inlet: Array
    outlet: Array
    cooling: Array
    gained: Array
    """Over the horizon, in kelvin times steps of flow."""
    moved: Array
    """How far the inlet's last steps are from those before the first, as long as they are still in the pipe."""


def check_temperatures(outcome: Outcome, forecast: Outcome, audit: Audit) -> None:
    if not outcome.case.heat.dynamic or not outcome.groups(HeatPipe):
        return
    nodes, (pipes,) = outcome.nodes(_HEAT), outcome.groups(HeatPipe)
    assert nodes is not None
    water, mass_flow = outcome.case.heat, pipes.data("mass_flow")[:, :1]
    ends = np.array(pipes.ends())
    upstream, downstream = np.where(mass_flow.T > 0, ends, ends[::-1])
    rate = _WATT * water.specific_heat * np.abs(mass_flow)
    u_supply = pipes.data("u_value", 0.0) + 2 * math.pi / pipes.data("resistance", np.inf)
    supply = _travel(outcome, forecast, "temperature", upstream, u_supply)
    back = _travel(outcome, forecast, "return_temperature", downstream, pipes.data("u_value_return"))

    sent, delivered = rate * (supply.inlet - back.outlet), rate * (supply.outlet - back.inlet)
    for quantity, exact in (
        ("flow", np.where(mass_flow > 0, sent, -delivered)),
        ("flow_out", np.where(mass_flow > 0, delivered, -sent)),
        ("loss", rate * (supply.cooling + back.cooling)),
    ):
        audit.equation(_HEAT, pipes, quantity, f"`{quantity}`", pipes[quantity], exact)
    arriving, most = np.maximum(delivered, -sent), pipes.data("flow_max", np.inf)
    audit.at_most(pipes, "flow_max", "the heat that arrives", arriving, most, audit.tolerances.flow[_HEAT], "MW")

    def total(at: Indices, values: Array) -> Array:
        found = np.zeros(nodes.shape)
        np.add.at(found, at, values)
        return found

    injected = by_node(nodes, active_injections(outcome, _HEAT))
    audit.balance(_HEAT, nodes, injected + total(downstream, delivered) - total(upstream, sent))
    brought, taken = total(downstream, rate), total(upstream, rate)
    for quantity, other, inflow, outflow, mixed in (
        ("temperature", "return_temperature", brought, taken, total(downstream, rate * supply.outlet)),
        ("return_temperature", "temperature", taken, brought, total(upstream, rate * back.outlet)),
    ):
        value, piped = nodes[quantity], inflow + outflow > 0
        through_devices = outflow - inflow > _EQUAL_FLOWS * outflow
        exact = np.where(piped & ~through_devices, mixed / inflow, value)
        audit.equal(
            nodes, "mixing", f"`{quantity}`", np.where(piped, value, 0), np.where(piped, exact, 0), _KELVIN, "degC"
        )
        _check_limits(nodes, quantity, f"`{quantity}`", value, piped, _KELVIN, audit)
        treated, tolerance = nodes[other] + injected / (outflow - inflow), _KELVIN * outflow / (outflow - inflow)
        _check_limits(nodes, quantity, "the water from its devices", treated, through_devices, tolerance, audit)

    is_cyclic = _given_history(nodes.members[upstream[0]], "temperature") is None
    if is_cyclic and (outcome is forecast or water.ending != "total"):
        text = "it does not end as it began: water enters it {amount} off"
        audit.require(pipes, "ending", np.maximum(supply.moved, back.moved), _KELVIN, "K", text)
        return
    island = islands(upstream, downstream, len(nodes.members))
    dt, lost = outcome.case.horizon.step, np.zeros(nodes.shape)
    np.add.at(lost[:, -1], island[upstream], -dt * rate[:, 0] * (supply.gained + back.gained))
    text = "the pipes of its network end with {amount} less heat than they began with"
    audit.require(nodes, "ending", lost, audit.tolerances.flow[_HEAT] * dt * nodes.shape[1], "MWh", text)


def _check_limits(
    nodes: Group[Node],
    quantity: str,
    what: str,
    value: Array,
    where: NDArray[np.bool_],
    tolerance: Array | float,
    audit: Audit,
) -> None:
    value, tolerance = np.where(where, value, 0.0), np.where(where, tolerance, 1.0)
    for check, kind, unset in (
        (audit.at_least, f"{quantity}_min", -np.inf),
        (audit.at_most, f"{quantity}_max", np.inf),
    ):
        limit = np.where(where, nodes.data(kind, unset) - _ZERO_CELSIUS, unset)
        check(nodes, kind, what, value, limit, tolerance, "degC")


def _given_history(node: Node, quantity: str) -> Array | None:
    """The latest step first; the last value stands for all before it."""
    carried, stated = getattr(node, f"{quantity}_before"), getattr(node, f"{quantity}_initial")
    return carried if carried is not None or stated is None else np.array([stated - _ZERO_CELSIUS])


def _response(pipe: HeatPipe, water: HeatSettings, seconds: float, kelvin: float) -> Array:
    """The share of a change at the inlet that reaches the outlet 0, 1, 2... steps later."""
    assert pipe.length and pipe.diameter and pipe.mass_flow
    speed = abs(pipe.mass_flow) / (water.density * math.pi * pipe.diameter**2 / 4)
    per_kelvin = water.specific_heat * abs(pipe.mass_flow)
    water_steps, wall_steps = pipe.length / speed / seconds, pipe.wall_capacity * pipe.length / per_kelvin / seconds
    if not wall_steps or seconds > 60 * (1 - _WHOLE_STEPS):
        delay = water_steps + wall_steps
        delay = round(delay) if delay > 0.5 and abs(delay - round(delay)) < _WHOLE_STEPS else delay
        return np.maximum(1 - np.abs(np.arange(math.ceil(delay) + 1) - delay), 0.0)

    # In steps of seconds the wall lags behind the water, and a sharp change arrives spread out.
    from scipy.stats import gamma

    film = 1057 * (1.35 + 0.02 * (kelvin - _ZERO_CELSIUS)) * speed**0.8 / pipe.diameter**0.2
    wall_lag = pipe.wall_capacity / (film * math.pi * pipe.diameter) / seconds
    delay, weighted = (gamma(wall_steps / (2 * wall_lag) + more, water_steps, 2 * wall_lag) for more in (0, 1))
    steps = np.arange(math.ceil(delay.isf(_WHOLE_STEPS)) + 1)
    time_since = (steps - water_steps) * delay.cdf(steps) - wall_steps * weighted.cdf(steps)
    return np.diff(np.diff(time_since), prepend=0.0, append=1.0)


def _travel(outcome: Outcome, forecast: Outcome, quantity: str, inlets: Indices, u_value: Array) -> _Travel:
    nodes, planned, (pipes,) = outcome.nodes(_HEAT), forecast.nodes(_HEAT), outcome.groups(HeatPipe)
    assert nodes is not None and planned is not None
    water, steps = outcome.case.heat, pipes.shape[1]
    length, mass_flow = pipes.data("length"), np.abs(pipes.data("mass_flow"))
    usual = water.supply_temperature if quantity == "temperature" else water.return_temperature
    entered, gained, moved = np.empty(pipes.shape), np.empty(len(inlets)), np.zeros(pipes.shape)
    for row, (pipe, node) in enumerate(zip(pipes.members, inlets, strict=True)):
        stated = getattr(nodes.members[node], f"{quantity}_initial")
        response = _response(pipe, water, 3600 * outcome.case.horizon.step, stated or usual)
        depth, given = len(response) - 1, _given_history(nodes.members[node], quantity)
        if given is None:
            before = np.resize(planned[quantity][node, ::-1], depth)
        else:
            before = np.pad(given[:depth], (0, max(depth - len(given), 0)), mode="edge")
        inlet = np.r_[before[::-1], nodes[quantity][node]]
        entered[row] = np.convolve(inlet, response, mode="valid")
        begun = inlet[:depth] if stated is None else stated - _ZERO_CELSIUS
        gained[row] = np.cumsum(response[::-1])[:-1] @ (inlet[-depth:] - begun)
        moved[row, -depth:] = np.abs(inlet[-depth:] - inlet[:depth])[-steps:]
    cooling = (entered + _ZERO_CELSIUS - water.ambient) * -np.expm1(
        -u_value * length / (water.specific_heat * mass_flow)
    )
    return _Travel(nodes[quantity][inlets], entered - cooling, cooling, gained, moved)
