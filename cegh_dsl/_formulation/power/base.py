"""What the AC and DC models share: the graph, the switches and the angles."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._case import Bus, Carrier, Grid, Line
from ..._program import Affine, Indices, Operand, Use
from ...backend import Vector
from ..model import Group, Model, Rule, fixed
from ..network import Network
from .radial import add_radiality
from .topology import Topology
from .transformers import PhaseShifts


class PowerNetwork(Network):
    """Its islands, and so its blocks, are those with every line closed."""

    def __init__(self, model: Model) -> None:
        self.buses, self.lines = model.case.of(Bus), model.case.of(Line)
        super().__init__(model, Carrier.POWER, self.buses, self.lines)
        self.tails, self.heads = self.ends(self.lines)
        self.everywhere = np.arange(len(self.buses))
        self.line_blocks = self.node_blocks[self.tails]
        self.shunt_p = fixed(self.buses, "shunt_p")

        grid_buses = {grid.nodes[Carrier.POWER] for grid in model.case.of(Grid)}
        self.has_grid = np.array([bus.name in grid_buses for bus in self.buses])
        self.holds_voltage = np.array([bus.v_set is not None for bus in self.buses])
        self.angle_set = np.radians(fixed(self.buses, "angle_set"))
        """NaN where the angle is free."""
        self.holds_angle = ~np.isnan(self.angle_set).ravel()
        preference = self.has_grid + 2.0 * self.holds_voltage + 4.0 * self.holds_angle
        self.topology = topology = Topology(model, self.lines, self.tails, self.heads, preference)
        self.root = topology.roots(topology.may_close)
        """Each bus's reference for angles, by step."""
        self.is_root = self.root == self.everywhere[:, None, None]
        self.shifts = PhaseShifts(model, self.lines)
        self.radiality = add_radiality(self)
        self.switched_blocks = np.unique(self.line_blocks[topology.free.ravel()])

    def rule(self, kind: str, unit: str) -> Rule:
        return Rule(Group.NETWORK, kind, self.lines, unit, self.base)

    def angle_at(self, roots: Indices) -> Vector:
        return np.nan_to_num(self.angle_set).ravel()[roots]

    def add_angles(self, scale: float, use: Use, widest: ArrayLike) -> Affine:
        """Returns the difference across each line. `widest` is the most that it need be while a switch is open."""
        model, topology = self.model, self.topology
        leeway = np.where(self.is_root, 0.0, np.inf)
        bounds = self.angle_at(self.root) - leeway, self.angle_at(self.root) + leeway
        self.angle = model.builder.variables("bus.angle", self.shape, *bounds, scale=scale, block=self.node_blocks)
        model.report(self.buses, "angle", self.angle * np.degrees(1.0))
        across = self.angle[self.tails] - self.angle[self.heads]
        for kind, sign in (("angle_min", -1.0), ("angle_max", 1.0)):
            limit = np.where(
                topology.may_close, np.radians(model.gather(self.lines, kind, sign * np.inf)), sign * np.inf
            )
            rule = Rule(Group.NETWORK, kind, self.lines, "deg", 1.0, np.degrees)
            slack = model.slack(rule, across.shape, limit, np.isfinite(limit), sign=sign)
            waived = topology.while_open(widest + np.abs(np.where(np.isfinite(limit), limit, 0.0)))
            model.builder.require(f"line.{kind}", sign * (across - slack) - waived, upper=sign * limit, use=use)
        held = self.holds_angle[:, None, None] & ~self.is_root
        for sign in (-1.0, 1.0) if held.any() else ():
            rule = Rule(Group.NETWORK, "angle_set", self.buses, "deg", 1.0, np.degrees)
            beyond = self.angle - model.slack(rule, self.shape, self.angle_set, held, sign=sign)
            limit = np.where(held, sign * self.angle_set, np.inf)
            model.builder.require("bus.angle_set", sign * beyond, upper=limit, use=use)
        return across

    def add_angle_gaps(self, scale: float, use: Use, widest: ArrayLike) -> Operand:
        """The angle across each line's switch, which is 0 while that is closed."""
        if not self.topology.free.any():
            return 0.0
        builder, free, blocks = self.model.builder, self.topology.free, self.line_blocks
        most = np.where(free, np.inf, 0.0)
        gap = builder.variables("line.switch_angle", blocks.shape, -most, most, scale=scale, block=blocks)
        for end, sign in (("min", -1.0), ("max", 1.0)):
            builder.at_most(
                f"line.switch_angle_{end}", sign * gap, self.topology.while_open(widest), where=free, use=use
            )
        return gap

    def only_while_closed(self, name: str, flow: Affine, most: ArrayLike) -> Vector:
        """Hold a flow at 0 while its line is open. `most` bounds it either way; returns a finite limit in its place."""
        free, limits = self.topology.free, self.model.limits
        for end, sign in (("min", -1.0), ("max", 1.0)):
            limit = limits.finite(self.lines, "rating", sign * flow, most, Carrier.POWER)
            self.model.builder.at_most(
                f"line.{name}_{end}.closed", sign * flow, limit * self.topology.closed, where=free
            )
        return limit
