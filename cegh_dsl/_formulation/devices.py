"""Puts every device into the program, and formulates the simple ones: loads, wind, solar and injections."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._case import Carrier, DcLine, Device, Injection, Link, Load, Renewable, Reserve, Storage, Unit
from .._program import Affine
from .charges import add_emission_cap
from .links import add_dc_line, add_link
from .model import Flows, Group, Model, Rule, or_else
from .reactive import add_reactive
from .reserves import add_reserve, hold_in_renewable
from .storage import add_storage
from .units import add_unit


def add_devices(model: Model) -> None:
    """Each kind's function gives the device's quantities, and its ports say where they flow."""
    case = model.case
    for reserve in case.of(Reserve):
        add_reserve(model, reserve)
    plain = {load.name: load for load in case.of(Load) if _is_plain(load)}
    for kind, formulate in _FORMULATIONS.items():
        for device in case.of(kind):
            if device.name not in plain:
                _connect(model, device, formulate(model, device))
    if plain:
        _add_plain_loads(model, list(plain.values()))
    for line in case.of(DcLine):
        add_dc_line(model, line)
    for link in case.of(Link):
        add_link(model, link)
    add_emission_cap(model)


def _connect(model: Model, device: Device, flows: Flows) -> None:
    for quantity, value in flows.items():
        model.report([device], quantity, value)
    for connection in device.connections:
        for quantity, sign in connection.port.flows.items():
            model.inject(connection.node, sign * flows[quantity])


def _limit(model: Model, device: Device, quantity: str, value: Affine) -> None:
    least, most = getattr(device, f"{quantity}_min"), getattr(device, f"{quantity}_max")
    base = model.base[device.carrier]
    if least is not None:
        model.at_least(Rule(Group.DEVICE, f"{quantity}_min", [device], "MW", base), value, least, where=least > 0)
    model.at_most(Rule(Group.DEVICE, f"{quantity}_max", [device], "MW", base), value, most)


def _is_plain(load: Load) -> bool:
    return load.shed_cost is None and load.served_min is None and load.served_max is None


def _add_plain_loads(model: Model, plain: list[Load]) -> None:
    """As one array, since a network has thousands."""
    nodes = [load.nodes[load.carrier] for load in plain]
    profile = np.array([model.series(load, "profile") for load in plain])
    demand = Affine.of(profile * [model.series(load, "demand") for load in plain])
    reactive = Affine.of(profile * [model.series(load, "reactive") for load in plain])
    model.injections.append((nodes, -demand))
    model.reactive_injections.append((nodes, -reactive))
    model.report(plain, "served", demand)
    model.report(plain, "shed", Affine.of(0.0))


def _add_flexible_load(model: Model, load: Load) -> Flows:
    node, profile = load.nodes[load.carrier], model.series(load, "profile")
    demand, reactive = profile * model.series(load, "demand"), profile * model.series(load, "reactive")
    sheddable = np.maximum(demand, 0.0) * (load.shed_cost is not None)
    shed = model.builder.variables(f"{load.name}.shed", model.shape, 0.0, sheddable, scale=model.base[load.carrier])
    if load.shed_cost is not None:
        model.pay(model.series(load, "shed_cost") * model.dt, shed)
        model.builder.penalty(shed)
    _limit(model, load, "served", demand - shed)
    _limit(model, load, "shed", shed)
    model.inject_reactive(node, shed * (reactive / np.where(demand > 0, demand, np.inf)) - reactive)
    return {"served": demand - shed, "shed": shed}


def _add_renewable(model: Model, plant: Renewable) -> Flows:
    available, base = plant.available * model.series(plant, "forecast"), model.base[Carrier.POWER]
    curtailed = model.builder.variables(f"{plant.name}.curtailed", model.shape, 0.0, available, scale=base)
    power = available - curtailed
    _limit(model, plant, "p", power)
    add_reactive(model, plant, power)
    _limit(model, plant, "curtailed", curtailed)
    hold_in_renewable(model, plant, power, available)
    model.pay(model.series(plant, "curtailment_cost") * model.dt, curtailed)
    return {"p": power, "curtailed": curtailed}


def _add_injection(model: Model, injection: Injection) -> Flows:
    least, most = injection.flow_min, or_else(injection.flow_max, np.inf)
    flow = model.builder.variables(
        f"{injection.name}.flow", model.shape, least, most, scale=model.base[injection.carrier]
    )
    return {"flow": flow}


_FORMULATIONS: dict[type[Device], Callable[[Model, Any], Flows]] = {
    Load: _add_flexible_load,
    Unit: add_unit,
    Renewable: _add_renewable,
    Storage: add_storage,
    Injection: _add_injection,
}
