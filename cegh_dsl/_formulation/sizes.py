"""The typical power of each carrier. Variables are measured in it, so kW and GW systems give the same program."""

from collections.abc import Callable

import numpy as np

from .._case import Bus, Carrier, Case, Component, Converter, Device, Line, Load, Purchase, Renewable, Storage
from ..backend import Vector

Series = Callable[[Component, str], Vector]

# A flow this many times the typical one still solves accurately.
_HEADROOM = 10.0
# In MW. A limit this large says nothing of the case's size, nor does a sale that only such limits keep within bounds.
_TOKEN = 1e6


def typical_powers(case: Case, series: Series) -> dict[Carrier, float]:
    """What must flow decides where there is any, since limits are often set far above use."""
    demands: dict[Carrier, list[float]] = {carrier: [] for carrier in Carrier}
    devices: dict[Carrier, list[Device]] = {carrier: [] for carrier in Carrier}
    for device in case.of(Device):
        if isinstance(device, Load):
            apparent = np.hypot(series(device, "demand"), series(device, "reactive")) * series(device, "profile")
            demands[device.carrier].append(float(np.abs(apparent).max()))
        else:
            if isinstance(device, Storage):
                demands[device.carrier].append(float(np.abs(series(device, "drain")).max()))
            for carrier in device.nodes:
                devices[carrier].append(device)

    needed = {
        carrier: max(_typical_flow(demands[carrier]), _exports(case, devices[carrier], series) / _HEADROOM)
        for carrier in Carrier
    }
    shunts = [np.hypot(bus.shunt_p, bus.shunt_q) for bus in case.of(Bus)]
    shunts += [abs(line.b) * case.power.base_power for line in case.of(Line)]
    needed[Carrier.POWER] = max(needed[Carrier.POWER], _typical_flow(shunts) / _HEADROOM)

    largest, powers = max(needed.values()), {}
    for carrier in Carrier:
        stated = [size for device in devices[carrier] if 0 < (size := _capacity(case, device)) < np.inf]
        capacity = float(np.median([size for size in stated if size < _TOKEN] or stated)) if stated else 0.0
        # A token demand beside large plants must not set the scale, nor a token limit such as 1e9 MW.
        plausible = min(capacity, 100 * largest) if largest else capacity
        demand = needed[carrier]
        powers[carrier] = max(demand, plausible / 100) if demand else (min(plausible, largest) or plausible or largest)
    fallback = max(powers.values()) or 1.0
    return {carrier: power or fallback for carrier, power in powers.items()}


def _typical_flow(demands: list[float]) -> float:
    """Between one demand and the sum of all, as the flows in a network are."""
    count = np.count_nonzero(demands)
    return float(sum(demands) / np.sqrt(count)) if count else 0.0


def _limits(device: Device, end: str) -> list[Vector]:
    """Those on its active flows. `end` is min or max."""
    limits = (getattr(device, f"{name}_{end}", None) for name in device.quantities if device.unit_of(name) == "MW")
    return [limit for limit in limits if limit is not None]


def _capacity(case: Case, device: Device) -> float:
    if isinstance(device, Renewable):
        return device.capacity
    if isinstance(device, Converter):
        return float(np.abs(device.points).max())
    if isinstance(device, Storage):
        return min(device.capacity / case.horizon.step, float(device.discharge_max.max()))
    return max((float(np.abs(limit).max()) for limit in _limits(device, "max")), default=np.inf)


def _exports(case: Case, devices: list[Device], series: Series) -> float:
    """The largest sale that something in the case could supply at a profit."""

    def price(device: Device) -> Vector:
        return series(device, "price") if isinstance(device, Purchase) else np.zeros(1)

    largest = 0.0
    for sink in devices:
        if (most := -min((float(limit.min()) for limit in _limits(sink, "min")), default=0.0)) > 0:
            sources = [d for d in devices if d is not sink and (not price(d).any() or (price(d) < price(sink)).any())]
            sale = min(most, sum(_capacity(case, source) for source in sources))
            largest = max(largest, sale if sale < _TOKEN else 0.0)
    return largest
