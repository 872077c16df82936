"""Hubs and links."""

from __future__ import annotations

import numpy as np

from .._case import Carrier, Link
from .audit import Audit
from .injections import active_injections, by_node
from .outcome import Outcome


def check_hubs(outcome: Outcome, audit: Audit) -> None:
    if (hubs := outcome.nodes(Carrier.HUB)) is not None:
        audit.balance(Carrier.HUB, hubs, by_node(hubs, active_injections(outcome, Carrier.HUB)))


def check_links(outcome: Outcome, audit: Audit) -> None:
    for links in outcome.groups(Link):
        carrier, efficiency = links.first.carrier, links.data("efficiency")
        tolerance = audit.tolerances.flow[carrier]
        at_from, at_to = links["flow"], links["loss"] - links["flow"]
        entering, arriving = np.maximum(at_from, at_to), -np.minimum(at_from, at_to)
        audit.equation(carrier, links, "efficiency", "what arrives", arriving, efficiency * entering)
        audit.at_most(links, "flow_max", "what enters", entering, links.data("flow_max", np.inf), tolerance, "MW")
        closed = np.abs(entering) * (efficiency == 0)
        audit.require(links, "efficiency", closed, tolerance, "MW", "{amount} enters while its `efficiency` is 0")
        backwards = at_to * links.has("direction", "forward")
        audit.require(links, "direction", backwards, tolerance, "MW", "{amount} enters at `to`")
