"""Lines with a switch under AC flow, by the perspective form: an open line has no voltage, and so no flow."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._program import Affine, Use
from ...backend import Vector
from ..model import Group, root

if TYPE_CHECKING:
    from .ac import AcNetwork

_SHARES = 1.8 ** -np.arange(1.0, 9.0)
# The least flow into a bus is what makes the master strong, so it gives up no more than prices need.
_SLIGHT = 3e-4


def behind_switch(network: AcNetwork, end: str, v: Affine, low: Vector, high: Vector) -> Affine:
    """`v` while each line is closed, and 0 while it is open. For a free switch this is the convex hull."""
    topology, builder = network.topology, network.model.builder
    given = v if topology.surely_closed.all() else v * topology.surely_closed
    if not topology.free.any():
        return given
    free, blocks = topology.free, network.line_blocks
    shares = []
    for state, chosen in (("closed", topology.closed), ("open", 1.0 - topology.closed)):
        name = f"line.v_{end}_{state}"
        shares.append(share := builder.variables(name, blocks.shape, 0.0, np.where(free, np.inf, 0.0), block=blocks))
        builder.at_most(f"{name}_min", low * chosen, share, where=free & (low < high))
        builder.at_most(f"{name}_max", share, high * chosen, where=free & (low < high))
        builder.equate(f"{name}_held", share, high * chosen, where=free & (low == high))
    builder.equate(f"line.v_{end}", shares[0] + shares[1], v, where=free & (low < high))
    return given + shares[0]


def add_switched_flows(network: AcNetwork) -> None:
    flows, most = network.flows, _most_apparent_power(network)
    for name, flow in (("p", flows.p), ("q", flows.q)):
        limit = network.only_while_closed(name, flow, most)
    if network.radiality is not None:
        _add_directions(network, limit)
        return
    for way, sign in (("forward", 1.0), ("backward", -1.0)):
        _add_tangents(network, f"line.{way}", sign * flows.p, sign * flows.q, flows.current, flows.v_from)


def _add_tangents(network: AcNetwork, name: str, p: Affine, q: Affine, current: Affine, v: Affine) -> None:
    """Of a line's cone, at shares of the whole demand. A master without them picks lines whose losses it cannot see."""
    active, reactive = (
        np.maximum(-network.supply_range(parts)[1], 0.0).sum(axis=0)
        for parts in (network.injections, network.reactive_injections)
    )
    for number, share in enumerate(_SHARES, start=1):
        at_p, at_q = share * np.where(active > 0, active, network.base), share * reactive
        tangent, where = 2 * (at_p * p + at_q * q) - (at_p**2 + at_q**2) * v, network.flows.has_current
        network.model.builder.at_most(f"{name}.tangent{number}", tangent, current, where=where, use=Use.OUTLINE)


def _most_apparent_power(network: AcNetwork) -> Vector:
    """That can enter each line's impedance, in any topology."""
    model, flows = network.model, network.flows
    sending, receiving = root(flows.v_from_range[1]), root(network.v_high[network.heads])
    impedance = np.hypot(flows.r, flows.x) + np.zeros(flows.p.shape)
    most = np.divide(
        sending * (sending + receiving), impedance, out=np.full(flows.p.shape, np.inf), where=impedance > 0
    )
    if Group.NETWORK not in model.soft:
        charging = np.abs(flows.half_b) * sending**2
        current = model.gather(network.lines, "i_max") * model.case.power.base_power
        through = np.where(sending > 0, current, 0.0) * root(network.v_high[network.tails])
        most = np.minimum(most, np.minimum(model.gather(network.lines, "rating"), through) + charging)
    if network.radiality is not None:
        most = np.minimum(most, np.where(sending > 0, _most_radial_current(network), 0.0) * sending)
    return most


def _most_radial_current(network: AcNetwork) -> Vector:
    """A line of a tree carries the currents of the buses beyond it, each changed by the transformers on its way."""
    assert network.radiality is not None
    active, reactive = (
        np.abs(network.supply_range(parts)).max(axis=0) for parts in (network.injections, network.reactive_injections)
    )
    apparent, lowest = np.hypot(active, reactive), root(network.v_low)
    drawn = np.divide(apparent, lowest, out=np.where(apparent > 0, np.inf, 0.0), where=lowest > 0)
    drawn += np.hypot(network.shunt_p, np.abs(network.susceptance()).max(axis=0)) * root(network.v_high)
    total = network.island_totals(network.everywhere, np.where(network.radiality.feeds, 0.0, drawn))
    gain = np.maximum(network.taps.high, 1 / network.taps.low).prod(axis=0)
    return gain * network.with_room(total)[network.island[network.tails]]


def _add_directions(network: AcNetwork, most: Vector) -> None:
    """Split each flow by the end that feeds the line, with a cone for each.

    A bus can then draw from two sides only by paying the losses of a fraction of each line, as it has one parent.
    """
    assert network.radiality is not None
    builder, flows, base, blocks = network.model.builder, network.flows, network.base, network.line_blocks
    ways = {"forward": network.radiality.forward, "backward": network.radiality.backward}
    where, high = flows.has_current, flows.v_from_range[1]
    parts: dict[str, list[Affine]] = {"p": [], "q": [], "current": [], "v": []}
    least = {"p": _least_drawn(network, False), "q": _least_drawn(network, True)}
    for (way, chosen), sign, fed in zip(ways.items(), (1.0, -1.0), (network.heads, network.tails), strict=True):
        for name, lower, scale in (("p", -np.inf, base), ("q", -np.inf, base), ("current", 0, base**2), ("v", 0, 1)):
            parts[name].append(builder.variables(f"line.{way}.{name}", blocks.shape, lower, scale=scale, block=blocks))
        p, q, current, v = (part[-1] for part in parts.values())
        builder.cone(f"line.{way}", [p / base, q / base], current / base**2, v, where=where, use=Use.RELAXED)
        builder.at_most(f"line.{way}.v_max", v, high * chosen, where=where, use=Use.RELAXED)
        _add_tangents(network, f"line.{way}", sign * p, sign * q, current, v)
        for name, flow in (("p", p), ("q", q)):
            builder.at_most(f"line.{way}.{name}_max", sign * flow, most * chosen, where=where, use=Use.RELAXED)
            floor = np.maximum(least[name][fed], -most)
            builder.at_most(f"line.{way}.{name}_min", floor * chosen, sign * flow, where=where, use=Use.RELAXED)
    for name, whole in (("p", flows.p), ("q", flows.q), ("current", flows.current), ("v", flows.v_from)):
        builder.equate(f"line.both_ways.{name}", parts[name][0] + parts[name][1], whole, where=where, use=Use.RELAXED)


def _least_drawn(network: AcNetwork, reactive: bool) -> Vector:
    """By a bus and all that it may feed: its own demand, less what all the buses could supply."""
    assert network.radiality is not None
    if ((network.flows.x if reactive else network.flows.r) < 0).any():
        return np.full(network.shape, -np.inf)
    shunt = network.susceptance()[1] if reactive else -network.shunt_p
    supply = network.supply_range(network.reactive_injections if reactive else network.injections)[1]
    supply = supply + np.maximum(shunt * network.v_low, shunt * network.v_high)
    supply = np.where(network.radiality.feeds, 0.0, supply)
    anywhere = network.island_totals(network.everywhere, np.maximum(supply, 0.0))
    anywhere = np.concatenate([anywhere, np.zeros((1, *anywhere.shape[1:]))])[network.island]
    return -network.with_room(anywhere - np.maximum(-supply, 0.0), _SLIGHT)
