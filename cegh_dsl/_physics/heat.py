"""Heat pipes at constant temperatures."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._case import Carrier, HeatPipe, HeatSettings
from .audit import Audit
from .injections import active_injections, by_node
from .loops import islands
from .outcome import Array, Group, Outcome

_HEAT = Carrier.HEAT
_WATT = 1e-6


def check_heat(outcome: Outcome, audit: Audit) -> None:
    nodes = outcome.nodes(_HEAT)
    if nodes is None or (outcome.case.heat.dynamic and outcome.groups(HeatPipe)):
        return
    surplus, tolerance = by_node(nodes, active_injections(outcome, _HEAT)), audit.tolerances.flow[_HEAT]
    for pipes in outcome.groups(HeatPipe):
        loss = _loss(pipes, outcome.case.heat) * ~_is_cold(pipes, nodes.shape[0])
        audit.equation(_HEAT, pipes, "loss", "`loss`", pipes["loss"], loss)
        reaching_from, reaching_to = -pipes["flow"], pipes["flow"] - loss
        for end, reaching in zip(pipes.ends(), (reaching_from, reaching_to), strict=True):
            np.add.at(surplus, end, reaching)

        arriving = np.maximum(reaching_from, reaching_to)
        for kind, limit in _limits(pipes, outcome.case.heat).items():
            audit.at_most(pipes, kind, "the heat that arrives", arriving, limit, tolerance, "MW")
        backwards = np.where(pipes.has("direction", "forward"), -reaching_to, 0.0)
        audit.require(pipes, "direction", backwards, tolerance, "MW", "{amount} enters at `to`")
        from_both = np.where(pipes.has("direction", "either"), -arriving, 0.0)
        audit.require(pipes, "direction", from_both, tolerance, "MW", "both ends feed its loss, one with {amount}")
    audit.balance(_HEAT, nodes, surplus)


def _is_cold(pipes: Group[HeatPipe], nodes: int) -> NDArray[np.bool_]:
    """A pipe loses nothing only while no pipe of its whole island carries or loses any heat."""
    busy = (pipes["flow"] != 0) | (pipes["loss"] != 0)
    if busy.all():
        return ~busy
    origin, destination = pipes.ends()
    island, warm = islands(origin, destination, nodes)[origin], np.zeros((nodes, pipes.shape[1]), dtype=bool)
    np.logical_or.at(warm, island, busy)
    return ~warm[island]


def _loss(pipes: Group[HeatPipe], water: HeatSettings) -> Array:
    supply_above_ambient = water.supply_temperature - water.ambient
    return_above_ambient = water.return_temperature - water.ambient
    per_metre = (
        2 * math.pi * supply_above_ambient / pipes.data("resistance", np.inf)
        + pipes.data("u_value", 0.0) * supply_above_ambient
        + pipes.data("u_value_return") * return_above_ambient
    )
    stated = pipes.data("loss")
    return np.where(np.isnan(stated), _WATT * pipes.data("length", 0.0) * per_metre, stated)


def _limits(pipes: Group[HeatPipe], water: HeatSettings) -> dict[str, Array]:
    volume_flow = pipes.data("velocity_max") * math.pi * pipes.data("diameter") ** 2 / 4
    cooling = water.supply_temperature - water.return_temperature
    carried = _WATT * water.specific_heat * water.density * volume_flow * cooling
    return {"flow_max": pipes.data("flow_max", np.inf), "velocity_max": np.where(np.isnan(carried), np.inf, carried)}
