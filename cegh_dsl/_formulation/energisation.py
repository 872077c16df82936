"""Which parts of the grid are live. An island that nothing feeds is at 0 V, so its cables and shunts draw nothing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._case import Carrier, Reactive, Unit
from .._program import Affine, Indices, Mask, Parts
from ..backend import Vector
from .model import Group

if TYPE_CHECKING:
    from .power import AcNetwork, PowerNetwork


class Energisation:
    """An island is dead, live, or switchable: live only if the schedule runs one of its sources.

    Masks are by bus, outcome and step.
    """

    def __init__(self, network: PowerNetwork, reactive: Parts = ()) -> None:
        self._network, self._part = network, network.forest.component
        self._bounds = network.model.builder.column_bounds()
        self._active, self._reactive = self._of_devices(network.injections), self._of_devices(reactive)
        ranges = [(buses, *power.range(*self._bounds)) for buses, power in self._active]
        feeds = self._anywhere([(buses, most > 0) for buses, _, most in ranges])
        feeds |= self._anywhere([(network.everywhere, network.shunt_p < 0)])
        self._must_serve = self._anywhere([(buses, most < 0) for buses, _, most in ranges])
        # A condenser can serve a purely reactive load over a line without losses.
        fixed_vars = [(buses, q.constant != 0) for buses, q in self._reactive if not q.terms]
        self.dead: Mask = ~feeds & ~(self._anywhere(fixed_vars) & ~self._must_serve)
        self._live: Affine | None = None

    def _of_devices(self, parts: Parts) -> Parts:
        """Without the imbalance that a diagnosis adds, which is no source."""
        return parts[:-1] if Group.BALANCE in self._network.model.soft else parts

    def _anywhere(self, facts: list[tuple[Indices, Mask]]) -> Mask:
        """Whether a fact holds at any bus of the island."""
        found = np.zeros((self._part.max() + 1, *self._network.model.shape), dtype=bool)
        for buses, holds in facts:
            np.logical_or.at(found, self._part[buses], holds)
        return found[self._part]

    def switchable(self, has_standing_load: Mask) -> Mask:
        """Where keeping the voltage up takes power, and no source is always in service."""
        network, always = self._network, []
        for units, quantity, value in network.model.reports:
            unit = units[0] if units else None
            if isinstance(unit, Unit) and isinstance(unit, Reactive) and not unit.commit:
                bus = unit.at_bus
                if bus and unit.can_supply(bus) and quantity == unit.quantities[0] and isinstance(value, Affine):
                    always.append((network.positions([bus.node]), value.range(*self._bounds)[1] > 0))
        standing = self._anywhere([(network.everywhere, has_standing_load)])
        return standing & ~self.dead & ~self._must_serve & ~self._anywhere(always)

    def add_switching(self, network: AcNetwork, switchable: Mask, low: Vector) -> None:
        """A binary for each switchable island, outcome and step. Without it, voltages and flows are 0."""
        if not switchable.any():
            return
        model, builder, roots = network.model, network.model.builder, network.forest.roots
        live = builder.binaries("power.live", switchable[roots].shape)
        builder.require("power.live", live, lower=1.0, where=~switchable[roots])
        self._live = live = live[self._part]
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
