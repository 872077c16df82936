"""What gets a balance, a price and a colour of its own: each network, and each commodity that hubs hold."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import cycle

from .._case import Carrier, Case, Hub, Link, Node
from . import colours

CARRIER_NAMES = {Carrier.POWER: "Electricity", Carrier.GAS: "Gas", Carrier.HEAT: "Heat", Carrier.HUB: "Hubs"}
_HUB_COLOURS = (colours.CARRIERS[Carrier.HUB], colours.OLIVE, colours.SKY, colours.PINK, colours.INDIGO, colours.ORANGE)


@dataclass(frozen=True)
class Commodity:
    key: str
    """Safe in HTML, unlike `title`."""
    title: str
    colour: str
    carrier: Carrier
    nodes: tuple[str, ...]


def commodities_of(case: Case) -> list[Commodity]:
    found = []
    for carrier, title in CARRIER_NAMES.items():
        nodes = tuple(node.name for node in case.of(Node) if node.carrier is carrier)
        if nodes and carrier is not Carrier.HUB:
            found.append(Commodity(carrier.value, title, colours.CARRIERS[carrier], carrier, nodes))
    # Hubs without a label are called after one of those that links join them to.
    titles = {hub.name: hub.commodity or hub.name for hub in case.of(Hub)}
    for link in case.of(Link):
        if link.carrier is Carrier.HUB and (old := titles[link.to_node]) != (new := titles[link.from_node]):
            titles = {hub: new if title == old else title for hub, title in titles.items()}
    for i, (title, colour) in enumerate(zip(dict.fromkeys(titles.values()), cycle(_HUB_COLOURS)), start=1):
        hubs = tuple(hub for hub in titles if titles[hub] == title)
        found.append(Commodity(f"hub-{i}", title, colour, Carrier.HUB, hubs))
    return found
