"""The DC model: lossless lines, whose flows follow the angles."""

from __future__ import annotations

from math import prod

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..._case import Carrier
from ..._program import Affine, Use
from ...backend import Vector
from ..model import Group, Model, fixed
from .base import PowerNetwork
from .capacitors import rest_capacitors
from .energisation import Energisation
from .outages import Outages
from .transformers import stated_ratios


class DcNetwork(PowerNetwork):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        lines, base_power, topology = self.lines, model.case.power.base_power, self.topology
        self.reactance = reactance = fixed(lines, "x") * stated_ratios(model, lines) / base_power
        limits = {
            kind: model.gather(lines, kind) * per_mw
            for kind, per_mw in (("rating", 1.0), ("p_max", 1.0), ("i_max", base_power))
        }
        self.flow_limit = np.min(list(limits.values()), axis=0)
        typical_angle = float(np.median(np.abs(reactance[reactance != 0]))) * self.base if reactance.any() else 1.0
        most_flow = self._most_flow() if topology.free.any() else np.zeros(1)
        widest = self._widest_angles(most_flow) if topology.free.any() else 0.0
        across = self.add_angles(typical_angle, Use.ALWAYS, widest)
        most = np.where(topology.may_close, np.inf, 0.0)
        self.flow = flow = model.builder.variables(
            "line.p", across.shape, -most, most, scale=self.base, block=self.line_blocks
        )
        drop = across - self.shifts.angle - self.add_angle_gaps(typical_angle, Use.ALWAYS, widest)
        model.builder.equate("line.dc_flow", reactance * flow, drop, where=topology.may_close)
        for kind, limit in limits.items():
            for sign in (1.0, -1.0):
                model.at_most(self.rule(kind, "MVA" if kind == "rating" else "MW"), sign * flow, limit)
        if topology.free.any():
            self.only_while_closed("p", flow, most_flow)

        self._energisation = Energisation(self)
        voltage = 1.0 * ~self._energisation.dead
        self.balance([(self.tails, -flow), (self.heads, flow), (self.everywhere, Affine.of(-self.shunt_p * voltage))])
        drawn = self.island_totals(self.everywhere, self.shunt_p * voltage)
        self.outline("power.total", self.by_island(self.injections), drawn, drawn)
        self._outages = Outages(self) if model.case.power.outages else None
        rest_capacitors(model)
        model.report(self.buses, "v", Affine.of(voltage))
        model.report(lines, "p", flow)
        model.report(lines, "q", Affine.of(0.0))
        model.report(lines, "loss", Affine.of(0.0))
        if topology.free.any():
            model.report(self.buses, "v", lambda x: voltage * ~self._energisation.cut_off(x))
            model.report(self.buses, "angle", self._angles_by_island)

    @property
    def loops(self) -> int:
        """With every line closed, over all outcomes and steps."""
        in_trees = int((self.island >= 0).sum()) - len(self.island_blocks)
        return (len(self.lines) - in_trees) * prod(self.model.shape)

    def _most_flow(self) -> Vector:
        """In any topology. Power runs downhill, unless a phase shift or a series capacitor drives it round a loop."""
        most = np.full(self.line_blocks.shape, np.inf)
        driven = (self.reactance <= 0) | (self.shifts.low != 0) | (self.shifts.high != 0)
        if self.model.case.power.radial or not driven.any():
            exchanged = self.exchange() + self.island_totals(self.everywhere, np.abs(self.shunt_p))
            most = exchanged[self.island[self.tails]]
        return most if Group.NETWORK in self.model.soft else np.minimum(most, self.flow_limit)

    def _widest_angles(self, most_flow: Vector) -> Vector:
        """Across each open line: along the shortest path that is always closed, or else along the longest of all."""
        model, buses = self.model, len(self.buses)
        most_flow = model.limits.finite(self.lines, "rating", Affine.of(0.0), most_flow, Carrier.POWER)
        shift = np.maximum(-self.shifts.low, self.shifts.high)
        each = (np.abs(self.reactance) * most_flow + shift).max(axis=(1, 2))
        longest = np.sort(each)[::-1][: buses - 1].sum() + 2 * np.abs(np.nan_to_num(self.angle_set)).max()
        # Of parallel lines one is enough, and a graph would add their lengths up.
        always = np.flatnonzero(self.topology.surely_closed.all(axis=(1, 2)))
        always = always[np.unique(self.tails[always] * buses + self.heads[always], return_index=True)[1]]
        ends = self.tails[always].astype(np.int32), self.heads[always].astype(np.int32)
        graph = csr_array((each[always] + 1e-12, ends), shape=(buses, buses))
        free, widest = np.flatnonzero(self.topology.free), np.zeros(len(self.lines))
        paths = dijkstra(graph, directed=False, indices=self.tails[free])
        widest[free] = np.minimum(paths[np.arange(len(free)), self.heads[free]], longest)
        return widest[:, None, None] + shift

    def _angles_by_island(self, x: Vector) -> Vector:
        """An island that switching splits off gets its own reference, unless the user's algebra may need its angles."""
        angles, case = self.angle(x), self.model.case
        if not case.constraints and not case.costs:
            roots = self.topology.roots(self.topology.closed_in(x))
            angles = angles - np.take_along_axis(angles, roots, axis=0) + self.angle_at(roots)
        return np.degrees(angles)

    def add_broken_limits(self, x: Vector | None) -> bool:
        return self._outages is not None and self._outages.add_broken(x)
