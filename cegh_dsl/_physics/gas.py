"""The exact Weymouth equation, and the rules of compressors, regulators and valves."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._case import Carrier, Compressor, GasBranch, GasNode, GasSettings, Pipe, Regulator, Valve
from .audit import Audit
from .injections import active_injections, by_node
from .loops import LOOP_ALLOWANCE, islands, loops
from .outcome import Array, Group, Indices, Outcome
from .tolerances import RELATIVE

_GAS = Carrier.GAS
_AIR_GAS_CONSTANT = 287.05
_AIR_NORMAL_DENSITY = 1.293
_LOOP_ROUNDING = 1e-9
"""Of the squared pressure."""


@dataclass(frozen=True)
class _Pressures:
    """At the two ends of some branches, in bar."""

    at_from: Array
    at_to: Array
    tolerance: Array


def check_gas(outcome: Outcome, audit: Audit) -> None:
    nodes = outcome.nodes(_GAS)
    if nodes is None:
        return
    pressure = np.nan_to_num(nodes["pressure"])
    # Relative to each pressure, short of holding a vacuum to no tolerance at all.
    tolerance = RELATIVE * np.maximum(pressure, 1e-3 * pressure.max(initial=0.0))
    audit.at_least(nodes, "pressure_min", "the pressure", pressure, nodes.data("pressure_min", 0.0), tolerance, "bar")
    most = nodes.data("pressure_max", np.inf)
    audit.at_most(nodes, "pressure_max", "the pressure", pressure, most, tolerance, "bar")

    surplus = by_node(nodes, active_injections(outcome, _GAS))
    for group in outcome.groups(GasBranch):
        flow, (origin, destination) = group["flow"], group.ends()
        ends = _Pressures(
            pressure[origin], pressure[destination], np.maximum(tolerance[origin], tolerance[destination])
        )
        np.subtract.at(surplus, origin, flow)
        np.add.at(surplus, destination, _leaving(group, outcome))
        _check_flow_limits(group, np.array([flow, _leaving(group, outcome)]), audit)
        match group.first:
            case Pipe():
                mean = (flow + _leaving(group, outcome)) / 2
                _check_pipes(group, mean, ends, _weymouth_constants(group, outcome.case.gas), audit)
            case Compressor():
                _check_compressors(group, ends, audit)
                np.subtract.at(surplus, origin, np.where(flow >= 0, group["fuel"], 0.0))
                np.subtract.at(surplus, destination, np.where(flow < 0, group["fuel"], 0.0))
            case Regulator():
                text = "it raises the pressure by {amount}"
                audit.require(group, "regulator", ends.at_to - ends.at_from, ends.tolerance, "bar", text)
            case Valve():
                _check_valves(group, ends, audit)
    _check_loops(outcome, pressure, audit)
    audit.balance(_GAS, nodes, surplus)


def nodes_without_pressure(outcome: Outcome) -> set[str]:
    """The nodes that nothing gives a pressure: no branch and no limit."""
    joined = {node for branch in outcome.case.of(GasBranch) for node in (branch.from_node, branch.to_node)}
    unlimited = {n.name for n in outcome.case.of(GasNode) if n.pressure_min is None and n.pressure_max is None}
    return unlimited - joined


def _leaving(group: Group[GasBranch], outcome: Outcome) -> Array:
    return group["flow_out" if outcome.case.gas.linepack and isinstance(group.first, Pipe) else "flow"]


def pressure_over_density(gas: GasSettings) -> float:
    return gas.compressibility * _AIR_GAS_CONSTANT / gas.relative_density * gas.temperature


def megajoules_per_kg(gas: GasSettings) -> float:
    return 3.6 * gas.heating_value / (_AIR_NORMAL_DENSITY * gas.relative_density)


def _weymouth_constants(pipes: Group[GasBranch], gas: GasSettings) -> Array:
    """A column of k, in MW/bar."""
    diameter = pipes.data("diameter")[:, :1]
    friction = pipes.data("friction")[:, :1]
    friction = np.where(
        np.isnan(friction), (2 * np.log10(3.7 * diameter / pipes.data("roughness")[:, :1])) ** -2, friction
    )
    area = math.pi * diameter**2 / 4
    kg_per_second_and_pascal = area * np.sqrt(
        diameter / (friction * pipes.data("length")[:, :1] * pressure_over_density(gas))
    )
    stated = pipes.data("k")[:, :1]
    return np.where(np.isnan(stated), kg_per_second_and_pascal * 1e5 * megajoules_per_kg(gas), stated)


def _check_flow_limits(group: Group[GasBranch], at_ends: Array, audit: Audit) -> None:
    flow, size, tolerance = at_ends.min(axis=0), np.abs(at_ends).max(axis=0), audit.tolerances.flow[_GAS]
    audit.at_most(group, "flow_max", "the flow", size, group.data("flow_max", np.inf), tolerance, "MW")
    if not isinstance(group.first, Valve):
        one_way = True if isinstance(group.first, Regulator) else group.has("direction", "forward")
        audit.require(group, "direction", np.where(one_way, -flow, 0.0), tolerance, "MW", "{amount} flows backwards")


def _check_pipes(pipes: Group[GasBranch], flow: Array, ends: _Pressures, k: Array, audit: Audit) -> None:
    drop = (ends.at_from - ends.at_to) * (ends.at_from + ends.at_to)
    exact = k * np.sign(drop) * np.sqrt(np.abs(drop))
    residual = np.abs(flow * np.abs(flow) / k**2 - drop)
    squared_tolerance = 2 * ends.tolerance * np.maximum(ends.at_from, ends.at_to)
    # Near zero flow the root blows up the rounding of a pressure, so the residual in squared pressure counts too.
    audit.note_mismatch(_GAS, np.fmin(np.abs(flow - exact), k * residual / np.sqrt(squared_tolerance)))
    error = np.where(residual <= squared_tolerance, 0.0, np.abs(flow - exact))
    text = "`flow` is {value} but its pressures drive {limit}"
    audit.require(pipes, "weymouth", error, audit.tolerances.flow[_GAS], "MW", text, value=flow, limit=exact)


def _check_loops(outcome: Outcome, pressure: Array, audit: Audit) -> None:
    """The squared pressure lost around a loop of pipes and open valves is zero."""
    for pipes in outcome.groups(Pipe):
        (origin, destination), flow = pipes.ends(), (pipes["flow"] + _leaving(pipes, outcome)) / 2
        resistance = _weymouth_constants(pipes, outcome.case.gas) ** -2
        joined = _joined_by_valves(outcome, len(pressure))
        around = loops(joined[origin], joined[destination], resistance[:, 0])
        if around is None:
            continue
        left_over = np.abs(around @ (resistance * flow * np.abs(flow))) - _LOOP_ROUNDING * pressure[origin] ** 2
        left_over = np.maximum(left_over, 0.0)
        # The circulation c that would explain it: left_over = sum of resistance * (2 |flow| c + c^2).
        linear, quadratic = abs(around) @ (resistance * np.abs(flow)), abs(around) @ resistance
        circulating = np.where(left_over > 0, left_over / (linear + np.sqrt(linear**2 + quadratic * left_over)), 0.0)
        audit.note_mismatch(_GAS, circulating)
        tolerance = LOOP_ALLOWANCE * audit.tolerances.flow[_GAS]
        audit.require(
            pipes, "loop_flow", circulating, tolerance, "MW", "the flow around its loop is about {amount} off"
        )


def _joined_by_valves(outcome: Outcome, count: int) -> Indices:
    """A label for each node, shared by those that always-open valves join."""
    for valves in outcome.groups(Valve):
        is_open = valves.has("open", "true")[:, 0]
        origins, destinations = valves.ends()
        return islands(origins[is_open], destinations[is_open], count)
    return np.arange(count)


def _check_compressors(group: Group[GasBranch], ends: _Pressures, audit: Audit) -> None:
    flow, ratio = group["flow"], group["ratio"]
    least, most = group.data("ratio_min"), group.data("ratio_max")

    def fault(inlet: Array, outlet: Array) -> Array:
        return np.max([least * inlet - outlet, outlet - most * inlet, np.abs(ratio * inlet - outlet)], axis=0)

    idle = np.abs(flow) <= audit.tolerances.flow[_GAS]
    fits_backwards = fault(ends.at_to, ends.at_from) < fault(ends.at_from, ends.at_to)
    backwards = group.has("direction", "both") & np.where(idle, fits_backwards, flow < 0)
    inlet, outlet = np.where(backwards, ends.at_to, ends.at_from), np.where(backwards, ends.at_from, ends.at_to)
    audit.at_least(group, "ratio_min", "the outlet pressure", outlet, least * inlet, ends.tolerance, "bar")
    audit.at_most(group, "ratio_max", "the outlet pressure", outlet, most * inlet, ends.tolerance, "bar")
    exact = np.where(inlet > 0, outlet / inlet, 1.0)
    audit.equal(group, "ratio", "`ratio`", ratio, exact, np.where(inlet > 0, ends.tolerance / inlet, RELATIVE), "")
    audit.equation(_GAS, group, "fuel", "`fuel`", group["fuel"], group.data("fuel") * np.abs(flow))


def _check_valves(valves: Group[GasBranch], ends: _Pressures, audit: Audit) -> None:
    flow, tolerance = np.abs(valves["flow"]), audit.tolerances.flow[_GAS]
    closed = valves.has("open", "false")
    is_open = valves.has("open", "true") | (~closed & (flow > tolerance))
    audit.require(valves, "open", np.where(closed, flow, 0.0), tolerance, "MW", "it is closed but carries {amount}")
    difference = np.where(is_open, np.abs(ends.at_from - ends.at_to), 0.0)
    audit.require(valves, "open", difference, ends.tolerance, "bar", "it is open but its ends are {amount} apart")
