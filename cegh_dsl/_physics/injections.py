"""What devices feed into their nodes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._case import Carrier, Device, ElectricBoiler, GasSource, HeatPump, Load, Node, PowerToGas, Storage, Unit
from .outcome import Array, Group, Outcome

UNIT_QUANTITY = {Carrier.POWER: "p", Carrier.GAS: "gas", Carrier.HEAT: "heat"}


def demand(loads: Group[Device]) -> Array:
    return loads.data("demand") * loads.data("profile")


def active_injections(outcome: Outcome, carrier: Carrier) -> Iterator[tuple[Group[Device], Array]]:
    for group in outcome.groups(Device):
        device = group.first
        if carrier not in device.nodes:
            continue
        if isinstance(device, Load):
            yield group, -group["served"]
        elif isinstance(device, Storage):
            yield group, group["discharge"] - group["charge"]
        elif isinstance(device, Unit):
            yield group, group[UNIT_QUANTITY[carrier]] * (-1.0 if _draws(device, carrier) else 1.0)
        else:
            yield group, group.main


def reactive_injections(outcome: Outcome) -> Iterator[tuple[Group[Device], Array]]:
    for group in outcome.groups(Device):
        if "q" in group.quantities:
            yield group, group["q"]
        elif isinstance(group.first, Load) and Carrier.POWER in group.first.nodes:
            wanted = demand(group)
            shed_share = np.divide(group["shed"], wanted, out=np.zeros(group.shape), where=wanted > 0)
            yield group, -group.data("reactive") * group.data("profile") * (1 - np.clip(shed_share, 0.0, 1.0))


def by_node(nodes: Group[Node], carrier: Carrier, injections: Iterator[tuple[Group[Device], Array]]) -> Array:
    total = np.zeros(nodes.shape)
    for group, injection in injections:
        np.add.at(total, group.at(carrier), injection)
    return total


def _draws(unit: Unit, carrier: Carrier) -> bool:
    if carrier is Carrier.GAS:
        return not isinstance(unit, GasSource | PowerToGas)
    return carrier is Carrier.POWER and isinstance(unit, ElectricBoiler | HeatPump | PowerToGas)
