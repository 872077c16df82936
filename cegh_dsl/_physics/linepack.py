"""The gas in the pipes: it follows their pressures, changes by what enters less what leaves, and is not used up."""

from __future__ import annotations

import math

import numpy as np

from .._case import Carrier, GasBranch, Pipe, Valve
from .audit import Audit
from .gas import megajoules_per_kg, pressure_over_density
from .loops import islands
from .outcome import Indices, Outcome
from .tolerances import RELATIVE

_GAS = Carrier.GAS


def check_linepack(outcome: Outcome, forecast: Outcome, audit: Audit) -> None:
    if not outcome.case.gas.linepack or not outcome.groups(Pipe):
        return
    nodes, (pipes,), (planned,) = outcome.nodes(_GAS), outcome.groups(Pipe), forecast.groups(Pipe)
    assert nodes is not None
    gas, dt, held, (origin, destination) = outcome.case.gas, outcome.case.horizon.step, pipes["linepack"], pipes.ends()
    volume = pipes.data("volume", 0.0) + pipes.data("length", 0.0) * math.pi * pipes.data("diameter", 0.0) ** 2 / 4

    def stock(pressure: np.ndarray) -> np.ndarray:
        kilograms = volume * 1e5 * (pressure[origin] + pressure[destination]) / 2 / pressure_over_density(gas)
        return np.where(volume > 0, kilograms * megajoules_per_kg(gas) / 3600, 0.0)

    exact, energy = stock(nodes["pressure"]), audit.tolerances.flow[_GAS] * dt
    audit.equal(pipes, "linepack", "`linepack`", held, exact, RELATIVE * exact + energy, "MWh")

    stated, carried = stock(nodes.data("pressure_initial"))[:, :1], pipes.data("linepack_before")[:, :1]
    given = np.where(np.isnan(carried), stated, carried)
    start = np.where(np.isnan(given), planned["linepack"][:, -1:], given)
    packing = np.diff(held, prepend=start) / dt
    audit.equation(_GAS, pipes, "linepack", "`flow` less `flow_out`", pipes["flow"] - pipes["flow_out"], packing)

    last = np.arange(pipes.shape[1]) == pipes.shape[1] - 1
    if np.isnan(given).any() and gas.ending != "total":
        audit.require(
            pipes, "ending", np.abs(held - start) * last, energy, "MWh", "it ends {amount} from where it began"
        )
        return
    lost = np.zeros(nodes.shape)
    np.add.at(lost, _islands(outcome, len(lost))[origin], (np.where(np.isnan(stated), start, stated) - held) * last)
    text = "the pipes of its network end with {amount} less gas than they began with"
    audit.require(nodes, "ending", lost, energy, "MWh", text)


def _islands(outcome: Outcome, count: int) -> Indices:
    ends = [
        np.array(group.ends())[:, ~group.has("open", "false")[:, 0] if isinstance(group.first, Valve) else slice(None)]
        for group in outcome.groups(GasBranch)
    ]
    origins, destinations = np.concatenate(ends, axis=1)
    return islands(origins, destinations, count)
