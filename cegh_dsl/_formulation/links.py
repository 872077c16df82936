"""Hubs, and the links that carry between two nodes without physics."""

import numpy as np
from numpy.typing import ArrayLike

from .._case import Carrier, DcLine, Hub, Link
from .._program import Affine
from .model import Group, Model, Rule, or_else
from .network import Network


class HubNetwork(Network):
    """Only balances: to its nodes, a link is two injections."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, Carrier.HUB, model.case.of(Hub), [])
        self.balance([])


def add_link(model: Model, link: Link) -> None:
    builder, base, efficiency = model.builder, model.base[link.carrier], link.efficiency
    rule, unclosed = Rule(Group.NETWORK, "flow_max", [link], "MW", base), np.where(efficiency > 0, np.inf, 0.0)
    both = link.direction == "both"
    lossy = both & (efficiency > 0) & (efficiency < 1)

    def entering(name: str, least: ArrayLike = 0.0) -> Affine:
        flow = builder.variables(f"{link.name}.{name}", model.shape, least, unclosed, scale=base)
        model.at_most(rule, flow, link.flow_max)
        return flow

    if lossy.any():
        forward, back = entering("forward"), entering("back")
        # Without the binary it would carry both ways at once, to burn energy wherever that pays.
        stated = or_else(None if rule.group in model.soft else link.flow_max, np.inf)
        is_forward = builder.binaries(f"{link.name}.is_forward", model.shape)
        for name, flow, allowed in (("forward_only", forward, is_forward), ("back_only", back, 1.0 - is_forward)):
            most = model.limits.finite([link], "flow_max", flow, stated, link.carrier)
            builder.at_most(f"{link.name}.{name}", flow, most * allowed)
        flow, loss = forward - efficiency * back, (1 - efficiency) * (forward + back)
    else:
        flow = entering("flow", -unclosed if both else 0.0)
        if both:
            model.at_most(rule, -flow, link.flow_max)
        loss = (1 - efficiency) * flow
    model.inject(link.from_node, -flow)
    model.inject(link.to_node, flow - loss if lossy.any() else efficiency * flow)
    model.report([link], "flow", flow)
    model.report([link], "loss", loss)


def add_dc_line(model: Model, link: DcLine) -> None:
    builder, base = model.builder, model.base[Carrier.POWER]
    power = builder.variables(f"{link.name}.p", model.shape, scale=base)
    model.at_least(Rule(Group.NETWORK, "p_min", [link], "MW", base), power, link.p_min)
    model.at_most(Rule(Group.NETWORK, "p_max", [link], "MW", base), power, link.p_max)
    loss = link.loss_share * power + link.loss_fixed
    model.inject(link.from_node, -power)
    model.inject(link.to_node, power - loss)
    model.pay(link.cost * model.dt, power)
    model.report([link], "p", power)
    model.report([link], "loss", loss)
    for quantity, node in (("q_from", link.from_node), ("q_to", link.to_node)):
        least, most = (getattr(link, f"{quantity}_{end}") * model.ac for end in ("min", "max"))
        q = builder.variables(f"{link.name}.{quantity}", model.shape, least, most, scale=base)
        model.inject_reactive(node, q)
        model.report([link], quantity, q)
