"""Loads, wind and solar plants, injections and DC links."""

import numpy as np

from .._case import Carrier, DcLine, Device, Injection, Load, Renewable
from .._program import Affine
from .model import Group, Model, Rule, or_else
from .reactive import add_reactive


def _limit(model: Model, device: Device, quantity: str, value: Affine) -> None:
    least, most = getattr(device, f"{quantity}_min"), getattr(device, f"{quantity}_max")
    base = model.base[device.carrier]
    if least is not None:
        model.at_least(Rule(Group.DEVICE, f"{quantity}_min", [device], "MW", base), value, least, where=least > 0)
    model.at_most(Rule(Group.DEVICE, f"{quantity}_max", [device], "MW", base), value, most)
    model.report([device], quantity, value)


def add_loads(model: Model, loads: list[Load]) -> None:
    plain = []
    for load in loads:
        if load.shed_cost is None and load.served_min is None and load.served_max is None:
            plain.append(load)
        else:
            _add_flexible_load(model, load)
    if not plain:
        return
    nodes = [load.nodes[load.carrier] for load in plain]
    profile = np.array([model.series(load, "profile") for load in plain])
    demand = Affine.of(profile * [model.series(load, "demand") for load in plain])
    reactive = Affine.of(profile * [model.series(load, "reactive") for load in plain])
    model.injections.append((nodes, -demand))
    model.reactive_injections.append((nodes, -reactive))
    model.report(plain, "served", demand)
    model.report(plain, "shed", Affine.of(0.0))


def _add_flexible_load(model: Model, load: Load) -> None:
    node, profile = load.nodes[load.carrier], model.series(load, "profile")
    demand, reactive = profile * model.series(load, "demand"), profile * model.series(load, "reactive")
    sheddable = np.maximum(demand, 0.0) * (load.shed_cost is not None)
    shed = model.builder.variables(f"{load.name}.shed", model.shape, 0.0, sheddable, scale=model.base[load.carrier])
    if load.shed_cost is not None:
        model.pay(model.series(load, "shed_cost") * model.dt, shed)
        model.builder.penalty(shed)
    _limit(model, load, "served", demand - shed)
    _limit(model, load, "shed", shed)
    model.inject(node, shed - demand)
    model.inject_reactive(node, shed * (reactive / np.where(demand > 0, demand, np.inf)) - reactive)


def add_renewable(model: Model, plant: Renewable) -> None:
    available, base = model.series(plant, "forecast"), model.base[Carrier.POWER]
    curtailed = model.builder.variables(f"{plant.name}.curtailed", model.shape, 0.0, available, scale=base)
    power = available - curtailed
    _limit(model, plant, "p", power)
    add_reactive(model, plant, power)
    _limit(model, plant, "curtailed", curtailed)
    model.pay(model.series(plant, "curtailment_cost") * model.dt, curtailed)
    model.inject(plant.nodes[Carrier.POWER], power)


def add_injection(model: Model, injection: Injection) -> None:
    least, most = injection.flow_min, or_else(injection.flow_max, np.inf)
    flow = model.builder.variables(
        f"{injection.name}.flow", model.shape, least, most, scale=model.base[injection.carrier]
    )
    model.inject(injection.nodes[injection.carrier], flow)
    model.report([injection], "flow", flow)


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
