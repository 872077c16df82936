"""The typical power of each carrier. Variables are measured in it, so kW and GW systems give the same program."""

from collections.abc import Callable

import numpy as np

from .._case import Carrier, Case, Component, Device, Load, Renewable, Storage
from ..backend import Vector

_LIMITS = ("p_max", "heat_max", "gas_max", "flow_max", "p_min", "gas_min", "flow_min")


def typical_powers(case: Case, series: Callable[[Component, str], Vector]) -> dict[Carrier, float]:
    """Demands decide where there are any, since limits are often set far above use."""
    demands: dict[Carrier, list[float]] = {carrier: [] for carrier in Carrier}
    capacities: dict[Carrier, list[float]] = {carrier: [] for carrier in Carrier}
    for device in case.of(Device):
        if isinstance(device, Load):
            apparent = np.hypot(series(device, "demand"), series(device, "reactive")) * series(device, "profile")
            demands[device.carrier].append(float(np.abs(apparent).max()))
        elif isinstance(device, Renewable):
            capacities[Carrier.POWER].append(device.capacity)
        elif isinstance(device, Storage):
            capacities[device.carrier].append(min(device.capacity / case.horizon.step, device.discharge_max.max()))
        else:
            limits = [getattr(device, name, None) for name in _LIMITS]
            size = max((float(np.abs(limit).max()) for limit in limits if limit is not None), default=0.0)
            for carrier in device.nodes:
                capacities[carrier].append(size)

    by_demand = {carrier: _typical_flow(sizes) for carrier, sizes in demands.items()}
    largest = max(by_demand.values())
    powers = {}
    for carrier in Carrier:
        stated = [size for size in capacities[carrier] if size > 0]
        capacity = float(np.median(stated)) if stated else 0.0
        # A token demand beside large plants must not set the scale, nor a token limit such as 1e9 MW.
        plausible = min(capacity, 100 * largest) if largest else capacity
        demand = by_demand[carrier]
        powers[carrier] = max(demand, plausible / 100) if demand else (min(plausible, largest) or plausible or largest)
    fallback = max(powers.values()) or 1.0
    return {carrier: power or fallback for carrier, power in powers.items()}


def _typical_flow(demands: list[float]) -> float:
    """Between one demand and the sum of all, as the flows in a network are."""
    count = np.count_nonzero(demands)
    return float(sum(demands) / np.sqrt(count)) if count else 0.0
