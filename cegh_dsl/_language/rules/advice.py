"""Warnings about a case that is valid but probably not what was meant."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import chain

import numpy as np

from ..._case import (
    Branch,
    Bus,
    Capacitor,
    Carrier,
    Case,
    Component,
    DcLine,
    Device,
    Grid,
    Line,
    Link,
    Load,
    Node,
    Reactive,
    Renewable,
    Series,
    Storage,
    Unit,
    Valve,
)
from ..._text.wording import listing
from ..attributes.draft import Draft
from ..diagnostics import Report
from ..source import Span
from ..structure.outline import Outline


def advise(case: Case, outline: Outline, drafts: Mapping[str, Draft], report: Report) -> None:
    for name in outline.params:
        if name not in outline.used:
            report.warn(outline.names[name][1], f"the param `{name}` is never used")
    for name in outline.variables.keys() - outline.used:
        report.warn(outline.names[name][1], f"the variable `{name}` is never used")
    for grid in case.of(Grid):
        if grid.export_price is not None and (grid.p_min >= 0).all():
            message = f"`{grid.name}` has an `export_price`, but cannot export"
            report.warn(drafts[grid.name].span, message, "allow it with a negative `p_min`, such as -1 MW")
    _unconnected(case, outline, drafts, report)
    _unsupplied(case, drafts, report)
    if case.power.flow == "ac":
        _no_reactive_source(case, drafts, report)
        _loose_cones(case, drafts, report)


def _unconnected(case: Case, outline: Outline, drafts: Mapping[str, Draft], report: Report) -> None:
    connected = {node.name for draft in drafts.values() for node in draft.nodes or ()} | outline.vacated
    by_place: dict[Span | None, list[str]] = {}
    for node in case.of(Node):
        if node.name not in connected:
            by_place.setdefault(drafts[node.name].span, []).append(node.name)
    for span, names in by_place.items():
        report.warn(span, f"nothing is connected to {listing(names, 'or')}")


def _islands(case: Case, joins: Callable[[Branch], bool]) -> dict[str, str]:
    """For each node, the name of its island: that of one of the nodes that it is connected to."""
    neighbours: dict[str, list[str]] = {node.name: [] for node in case.of(Node)}
    for branch in filter(joins, case.of(Branch)):
        neighbours[branch.from_node].append(branch.to_node)
        neighbours[branch.to_node].append(branch.from_node)
    island: dict[str, str] = {}
    for first in neighbours:
        waiting = [first]
        while waiting:
            if (node := waiting.pop()) not in island:
                island[node] = first
                waiting += neighbours[node]
    return island


def _islands_without(nodes_of: Callable[[Component], list[str]], island: Mapping[str, str], case: Case) -> set[str]:
    """Those in which `nodes_of` gives no node for any component. A unit most often settles it, so they go first."""
    left = set(island.values())
    for component in chain(case.of(Unit), case.components.values()):
        left.difference_update(island.get(node) for node in nodes_of(component))
        if not left:
            break
    return left


def _supplied_nodes(component: Component) -> list[str]:
    """Where it could put energy into a network."""
    match component:
        case Bus():
            return [component.name] if component.shunt_p < 0 else []
        case Load():
            supplies = bool((component.demand * component.profile < 0).any())
        case Storage():
            may_empty = not component.cyclic and (component.least_final or 0.0) < component.level_initial
            supplies = may_empty or bool((component.drain < 0).any())
        case Device():
            return [each.node for each in component.connections if component.can_supply(each)]
        case _:
            return []
    return list(component.nodes.values()) if supplies else []


def _firm_loads(case: Case) -> Iterator[tuple[Load, str]]:
    return ((load, load.nodes[load.carrier]) for load in case.of(Load) if load.shed_cost is None)


def _may_join(branch: Branch) -> bool:
    if isinstance(branch, Line):
        return branch.is_free or bool(np.any(branch.closed))
    return not (isinstance(branch, Valve) and branch.open == "false")


def _unsupplied(case: Case, drafts: Mapping[str, Draft], report: Report) -> None:
    island = _islands(case, _may_join)
    unsupplied = _islands_without(_supplied_nodes, island, case)
    for load, node in _firm_loads(case) if unsupplied else ():
        if island[node] in unsupplied and (load.demand * load.profile > 0).any():
            message = f"nothing that is connected to `{node}` can supply `{load.name}`"
            hint = "add a source or a connection, or give the load a `shed_cost`"
            report.warn(drafts[load.name].span, message, hint, once=("unsupplied", island[node]))


def _reactive_nodes(component: Component) -> list[str]:
    """Where it could supply or absorb reactive power."""
    match component:
        case Bus(shunt_q=shunt) if shunt:
            return [component.name]
        case Capacitor():
            return [component.nodes[Carrier.POWER]]
        case Line() if component.b or component.x < 0:
            return [component.from_node]
        case DcLine():
            ends = {
                component.from_node: (component.q_from_min, component.q_from_max),
                component.to_node: (component.q_to_min, component.q_to_max),
            }
            return [node for node, bounds in ends.items() if np.any(bounds)]
        case Reactive() if Carrier.POWER in component.nodes:
            limits = (component.q_min, component.q_max, component.power_factor)
            if isinstance(component, Grid) or any(limit is not None for limit in limits):
                return [component.nodes[Carrier.POWER]]
    return []


def _no_reactive_source(case: Case, drafts: Mapping[str, Draft], report: Report) -> None:
    island = _islands(case, lambda branch: isinstance(branch, Line))
    lacking = _islands_without(_reactive_nodes, {bus.name: island[bus.name] for bus in case.of(Bus)}, case)
    if not lacking:
        return
    supplying = {node for component in case.components.values() for node in _supplied_nodes(component)}
    supplying |= {node for link in (*case.of(DcLine), *case.of(Link)) for node in (link.from_node, link.to_node)}
    in_doubt = lacking & {island[node] for node in supplying}
    loads = [(load, node) for load, node in _firm_loads(case) if load.carrier is Carrier.POWER]
    loads = [(load, node) for load, node in loads if island[node] in in_doubt]
    net: dict[str, Series | float] = {}
    for load, node in loads:
        net[island[node]] = net.get(island[node], 0.0) + load.reactive * load.profile
    inductive = {island[line.from_node] for line in case.of(Line) if line.x > 0}
    for load, node in loads:
        if load.reactive.any() and np.any(net[island[node]]):
            need = f"that `{load.name}` needs"
        elif island[node] in inductive and node not in supplying and (load.demand * load.profile).any():
            need = f"that the lines to `{load.name}` need"
        else:
            continue
        hint = "give a generating device `q_min` and `q_max` or a `power_factor`, or write `power { flow = dc }`"
        message = f"nothing that is connected to `{node}` can balance the reactive power {need}"
        report.warn(drafts[load.name].span, message, hint, once=("reactive", island[node]))


def _gains_from_waste(case: Case) -> Iterator[tuple[str, str, Series]]:
    """What a device earns or saves for each further MWh that it feeds in, and the attribute behind that."""
    for device in case.of(Reactive):
        if isinstance(device, Renewable):
            yield device.name, "curtailment_cost", device.curtailment_cost
        elif isinstance(device, Grid):
            yield device.name, "price", -(device.price + device.cost)
            if device.export_price is not None:
                yield device.name, "export_price", -(device.export_price + device.cost) * (device.p_min < 0)
        elif isinstance(device, Unit):
            yield device.name, "cost", -device.cost


def _loose_cones(case: Case, drafts: Mapping[str, Draft], report: Report) -> None:
    if not any(line.r > 0 for line in case.of(Line)):
        return
    loss_cost = case.power.loss_cost
    listed = case.uncertainty.listed if case.uncertainty else ()
    worst, culprit = 0.0, None
    for outcome in (case, *map(case.under, listed)):
        for name, attribute, gain in _gains_from_waste(outcome):
            if (highest := float((gain * (gain >= loss_cost)).max())) > worst:
                worst, culprit = highest, (name, attribute)
    if culprit:
        name, attribute = culprit
        price = f"{case.currency}/MWh"
        message = (
            f"because of `{name}.{attribute}`, wasting energy in the lines is worth up to {worst:g} {price}, and "
            "`loss_cost` is not above that; the bound may be loose and the gap wide"
        )
        hint = f"to close the gap, charge more for losses: `power {{ loss_cost = {1.1 * worst:g} {price} }}`"
        report.warn(drafts[name].place(attribute, "cost"), message, hint)
