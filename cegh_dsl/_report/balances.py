"""Supply and demand on each carrier, stacked above and below zero."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._case import Branch, Carrier, Component, Device, Load
from .._physics import Outcome
from .._physics.injections import active_injections
from .._physics.outcome import Array
from . import colours
from .commodities import Commodity
from .day import Day
from .figures import Trace, axis, largest, padded
from .memory import packing
from .page import Chart

_MOST_NAMED = 12
NOISE = 1e-5


class _Layer(NamedTuple):
    name: str
    colour: str
    hatched: bool = False


# No component can have these names.
_DEMAND = _Layer("All loads", colours.GREY)
_SHED = _Layer("Load shed", colours.INK, hatched=True)
_LOSSES = _Layer("Network losses", "#46525f")
_PIPES = _Layer("Held in pipes", colours.BLUE, hatched=True)


def balance_charts(day: Day) -> Iterator[Chart]:
    for commodity in day.commodities:
        stacks = [stack_of(day, outcome, commodity) for outcome in day.outcomes]
        size = largest(values for stack in stacks for values in stack.values())
        if size < 1e-9:
            continue
        top = largest(sum(np.maximum(values, 0.0) for values in stack.values()) for stack in stacks)
        bottom = largest(sum(np.minimum(values, 0.0) for values in stack.values()) for stack in stacks)
        y = axis("Demand  |  Supply", "MW", range=padded(-bottom, top))
        figures = [day.figure(list(_traces(day, stack, size)), y, height=340) for stack in stacks]
        caption = "What feeds the network is above zero, and what draws on it is below."
        yield Chart(f"balance-{commodity.key}", commodity.title, caption, figures, wide=True)


def stack_of(day: Day, outcome: Outcome, commodity: Commodity) -> dict[_Layer, Array]:
    """Each layer has two rows: what it supplies, and minus what it draws."""
    stack: dict[_Layer, Array] = {}

    def add(layer: _Layer, injection: Array) -> None:
        known = np.nan_to_num(injection)
        stack[layer] = stack.get(layer, 0.0) + np.stack([np.maximum(known, 0.0), np.minimum(known, 0.0)])

    nodes, all_nodes = set(commodity.nodes), outcome.nodes(commodity.carrier)
    assert all_nodes is not None
    layers, inside = _layers(day, nodes), np.array([node.name in nodes for node in all_nodes.members])
    for group, rows, flows in sorted(
        active_injections(outcome, commodity.carrier), key=lambda feed: _rank(feed.group.first)
    ):
        here = inside[rows]
        if isinstance(group.first, Load):
            shed = np.nansum(group["shed"][here], axis=0)
            add(_DEMAND, flows[here].sum(axis=0) - shed)
            add(_SHED, shed)
        elif isinstance(group.first, Device):
            for row in np.flatnonzero(here).tolist():
                add(layers[group.members[row].name], flows[row])
    add(_LOSSES, -_losses(outcome, commodity.carrier, nodes, day.steps))
    add(_PIPES, -packing(outcome, commodity.carrier))
    return dict(sorted(stack.items(), key=lambda entry: entry[0] == _SHED))


def _rank(device: Component) -> int:
    """Loads lie next to the axis, and stores outermost."""
    return {"load": 0, "storage": 2}.get(device.keyword, 1)


def _layers(day: Day, nodes: set[str]) -> dict[str, _Layer]:
    """By device. The most numerous kinds are summed until the legend is short."""
    here = (each for each in day.case.of(Device) if any(at.node in nodes for at in each.connections))
    devices = [each for each in here if not isinstance(each, Load)]
    entries, summed = len(devices), {}
    for kind, members in Counter(type(device) for device in devices).most_common():
        if members > 6 or (members > 1 and entries > _MOST_NAMED):
            summed[kind.keyword] = _Layer(f"{kind.keyword} ({members:,})", kind.colour)
            entries -= members - 1
    return {each.name: summed.get(each.keyword) or _Layer(each.name, day.colours[each.name]) for each in devices}


def _losses(outcome: Outcome, carrier: Carrier, nodes: set[str], steps: int) -> Array:
    """With compressors' fuel and what shunts draw."""
    total = np.zeros(steps)
    for branches in outcome.groups(Branch):
        here = [branch.from_node in nodes for branch in branches.members]
        total += np.nansum(branches["loss"][here], axis=0) + np.nansum(branches["fuel"][here], axis=0)
    if carrier is Carrier.POWER and (buses := outcome.nodes(carrier)):
        total += np.nansum(buses.data("shunt_p") * buses["v"] ** 2, axis=0)
    return total


def _traces(day: Day, stack: dict[_Layer, Array], size: float) -> Iterator[Trace]:
    for group, (layer, sides) in enumerate(stack.items()):
        for i, values in enumerate(side for side in sides if largest([side]) > NOISE * size):
            trace = day.stacked(layer.name, values, layer.colour, size, layer.hatched)
            yield trace | {"legendgroup": str(group), "showlegend": i == 0}
