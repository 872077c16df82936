"""What devices and links feed into their nodes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._case import Carrier, Component, Device, Link, Load, Node
from .outcome import Array, Group, Indices, Outcome


class Feed(NamedTuple):
    """What each member of a group feeds into one of its nodes."""

    group: Group[Component]
    rows: Indices
    """Among the nodes of that carrier."""
    flow: Array


def demand(loads: Group[Device]) -> Array:
    return loads.data("demand") * loads.data("profile")


def active_injections(outcome: Outcome, carrier: Carrier) -> Iterator[Feed]:
    for group in outcome.groups(Device):
        for place, connection in enumerate(group.first.connections):
            if connection.carrier is carrier and connection.port.flows:
                flow = np.sum([sign * group[name] for name, sign in connection.port.flows.items()], axis=0)
                yield Feed(group, group.rows(each.connections[place].node for each in group.members), flow)
    for links in outcome.groups(Link):
        if links.first.carrier is carrier:
            origin, destination = links.ends()
            yield Feed(links, origin, -links["flow"])
            yield Feed(links, destination, links["flow"] - links["loss"])


def reactive_injections(outcome: Outcome) -> Iterator[Feed]:
    for group in outcome.groups(Device):
        if Carrier.POWER not in group.first.nodes:
            continue
        buses = group.rows(each.nodes[Carrier.POWER] for each in group.members)
        if "q" in group.quantities:
            yield Feed(group, buses, group["q"])
        elif isinstance(group.first, Load):
            wanted = demand(group)
            shed_share = np.divide(group["shed"], wanted, out=np.zeros(group.shape), where=wanted > 0)
            served = group.data("reactive") * group.data("profile") * (1 - np.clip(shed_share, 0.0, 1.0))
            yield Feed(group, buses, -served)


def by_node(nodes: Group[Node], feeds: Iterable[Feed]) -> Array:
    total = np.zeros(nodes.shape)
    for feed in feeds:
        np.add.at(total, feed.rows, feed.flow)
    return total
