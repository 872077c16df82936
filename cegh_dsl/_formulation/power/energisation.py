"""Which parts of the grid are live. An island that nothing feeds is at 0 V, so its cables and shunts draw nothing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._case import Carrier, Reactive, Unit
from ..._program import Affine, Indices, Mask, Parts
from ...backend import Vector

if TYPE_CHECKING:
    from .ac import AcNetwork
    from .base import PowerNetwork

# In typical flows.
_IDLE = 1e-8


def _anywhere(holds: Mask, parts: Indices) -> Mask:
    """Whether a fact holds at any bus of the same part. Each part is named, step by step, by one of its buses."""
    found = np.zeros(holds.shape, dtype=bool)
    bus, outcome, step = np.nonzero(holds)
    found[parts[bus, 0, step], outcome, step] = True
    return np.take_along_axis(found, parts, axis=0)


class Energisation:
    """An island is dead, live, or switchable: live only if the schedule runs one of its sources.

    Masks are by bus, outcome and step. Where free switches may split an island, the same holds of each section of it.
    """

    def __init__(self, network: PowerNetwork, reactive: Parts = ()) -> None:
        self._network, topology = network, network.topology
        self._islands = network.root
        splits = topology.free.any() and not network.model.case.power.radial
        self._sections = topology.roots(topology.surely_closed) if splits else self._islands
        self._bounds = network.model.builder.column_bounds()
        self._active, self._reactive = network.of_devices(network.injections), network.of_devices(reactive)
        ranges = [(buses, *power.range(*self._bounds)) for buses, power in self._active]
        self._feeds = self._at_buses([(buses, most > 0) for buses, _, most in ranges]) | (network.shunt_p < 0)
        self._must_serve = self._at_buses([(buses, most < 0) for buses, _, most in ranges])
        self._fixed_vars = self._at_buses([(buses, q.constant != 0) for buses, q in self._reactive if not q.terms])
        self.dead: Mask = self._unfed(self._islands)
        self._live: Affine | None = None

    def _unfed(self, parts: Indices) -> Mask:
        # A condenser can serve a purely reactive load over a line without losses.
        only_vars = _anywhere(self._fixed_vars, parts) & ~_anywhere(self._must_serve, parts)
        return ~_anywhere(self._feeds, parts) & ~only_vars

    def cut_off(self, x: Vector, needs_voltage: Mask | bool = False) -> Mask:
        """The islands that the switches in `x` leave without a source, and in which nothing happens."""
        network = self._network
        parts = network.topology.roots(network.topology.closed_in(x))
        busy = self._at_buses([(buses, np.abs(q(x)) > _IDLE * network.base) for buses, q in self._reactive])
        return self._unfed(parts) & ~_anywhere(busy | needs_voltage, parts)

    def _at_buses(self, facts: list[tuple[Indices, Mask]]) -> Mask:
        found = np.zeros(self._network.shape, dtype=bool)
        for buses, holds in facts:
            np.logical_or.at(found, buses, holds)
        return found

    def switchable(self, has_standing_load: Mask) -> Mask:
        """Where keeping the voltage up takes power, and no source is always in service."""
        network, always = self._network, []
        for units, quantity, value in network.model.reports:
            unit = units[0] if units else None
            if isinstance(unit, Unit) and isinstance(unit, Reactive) and not unit.commit:
                bus = unit.at_bus
                if bus and unit.can_supply(bus) and quantity == unit.quantities[0] and isinstance(value, Affine):
                    always.append((network.positions([bus.node]), value.range(*self._bounds)[1] > 0))
        in_doubt = ~self.dead & ~_anywhere(self._must_serve | self._at_buses(always), self._sections)
        return in_doubt & _anywhere(has_standing_load & in_doubt, self._islands)

    def add_switching(self, network: AcNetwork, switchable: Mask, low: Vector) -> None:
        """A binary for each switchable island, outcome and step. Without it, voltages and flows are 0."""
        if not switchable.any():
            return
        model, builder, topology = network.model, network.model.builder, network.topology
        roots, first, part = np.unique(self._sections, return_index=True, return_inverse=True)
        order = np.argsort(first)
        roots, part = roots[order], np.argsort(order)[part].reshape(self._sections.shape)
        live = builder.binaries("power.live", switchable[roots].shape)
        builder.require("power.live", live, lower=1.0, where=~switchable[roots])
        self._live = live = live[part, np.arange(model.shape[0])[:, None], np.arange(model.steps)]
        joins = topology.free & (switchable[network.tails] | switchable[network.heads])
        for end, sign in (("from", 1.0), ("to", -1.0)):
            differs = sign * (live[network.tails] - live[network.heads])
            builder.at_most(f"line.live_{end}", differs, 1.0 - topology.closed, where=joins)
        builder.at_most("bus.v_min.live", low * live, network.v, where=switchable)
        builder.at_most("bus.v_max.live", network.v, network.v_high * live, where=switchable)

        def only_while_live(name: str, buses: Indices, flow: Affine, most: ArrayLike) -> None:
            most = np.where(switchable[buses], most, 0.0)
            most = model.limits.finite([network.buses[bus] for bus in buses], "supply", flow, most, Carrier.POWER)
            builder.at_most(f"power.live.{name}", flow, most * live[buses], where=switchable[buses] & (most > 0))

        signed = [*self._active, *self._reactive, *((buses, -q) for buses, q in self._reactive)]
        for number, (buses, power) in enumerate(signed, start=1):
            if power.terms:
                only_while_live(f"device{number}", buses, power, np.maximum(power.range(*self._bounds)[1], 0.0))
        for name, flow in (("p", network.flows.p), ("q", network.flows.q)):
            only_while_live(f"{name}_max", network.tails, flow, np.inf)
            only_while_live(f"{name}_min", network.tails, -flow, np.inf)

    def is_dead(self, x: Vector) -> Mask:
        return self.dead if self._live is None else self.dead | (self._live(x) < 0.5)
