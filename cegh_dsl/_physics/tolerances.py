"""How exact is exact. Everything is relative, so that a kW and a GW system get the same verdict."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._case import Bus, Carrier, Converter, Device, Dimension, HeatPipe, Line, Load, attributes_of
from .injections import active_injections, demand, reactive_injections
from .outcome import Array, Outcome

RELATIVE = 1e-6
"""Of a carrier's throughput, of a pressure, and of 1 pu or one radian."""


@dataclass(frozen=True)
class Tolerances:
    flow: Mapping[Carrier, float]
    """In MW."""
    reactive: float
    """In Mvar."""


def tolerances_of(outcomes: Sequence[Outcome]) -> Tolerances:
    """From what really flows at the peak of the busiest outcome. Limits play no part unless a carrier is idle."""
    demands = {carrier: max(_peak_demand(outcome, carrier) for outcome in outcomes) for carrier in Carrier}
    scales = {}
    for carrier, demanded in demands.items():
        floor = demanded or _idle_scale(outcomes[0], carrier, max(demands.values()))
        scales[carrier] = max(floor, *(_throughput(outcome, carrier) for outcome in outcomes))
    reactive = max(_peak_total(feed.flow for feed in reactive_injections(outcome)) / 2 for outcome in outcomes)
    return Tolerances(
        {carrier: RELATIVE * scale for carrier, scale in scales.items()},
        RELATIVE * max(reactive, scales[Carrier.POWER]),
    )


def _peak_total(flows: Iterable[Array]) -> float:
    total = sum(np.where(np.isfinite(flow), np.abs(flow), 0.0).sum(axis=0) for flow in flows)
    return float(np.max(total))


def _throughput(outcome: Outcome, carrier: Carrier) -> float:
    # Each MW is counted as it enters and as it leaves.
    through_devices = _peak_total(feed.flow for feed in active_injections(outcome, carrier)) / 2
    if carrier is not Carrier.POWER:
        return through_devices
    # Charging and phase shifts move power that no device sees.
    apparent = [np.hypot(lines["p"], lines["q"]) for lines in outcome.groups(Line)]
    return max([through_devices, *(float(flow[np.isfinite(flow)].max(initial=0.0)) for flow in apparent)])


def _peak_demand(outcome: Outcome, carrier: Carrier) -> float:
    demands = [demand(loads) for loads in outcome.groups(Load) if carrier in loads.first.nodes]
    if carrier is Carrier.POWER:
        demands += [buses.data("shunt_p") for buses in outcome.groups(Bus)]
    if carrier is Carrier.HEAT:
        demands += [pipes.data("loss", 0.0) for pipes in outcome.groups(HeatPipe)]
    return _peak_total(demands)


def _idle_scale(outcome: Outcome, carrier: Carrier, other_demand: float) -> float:
    """Without demand only a solver's noise may flow. Judge it by the smallest device.

    Its limits may be huge and unused, so the demand on other carriers, or else 1 MW, caps this.
    """
    sizes = [other_demand or 1.0]
    for group in outcome.groups(Device):
        if carrier in group.first.nodes:
            sizes += [float(np.abs(each.points).max()) for each in group.members if isinstance(each, Converter)]
            kind: type = type(group.first)
            powers = [name for name, a in attributes_of(kind).items() if a.dimension is Dimension.POWER]
            limits = [np.abs(group.data(name, 0.0)).max(axis=1) for name in powers]
            sizes += np.max(limits, axis=0).tolist() if limits else []
    return min(size for size in sizes if size > 0)
