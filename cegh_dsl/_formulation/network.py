"""What the three networks share: islands, blocks and node balances."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._case import Branch, Carrier, Node
from .._program import MASTER, Affine, Indices, Parts, Rows, Use
from ..backend import Vector
from .graph import islands_of
from .model import Group, Model, Rule


class Network:
    """Each island with branches makes one block for each outcome and step. A lone node is in none."""

    def __init__(self, model: Model, carrier: Carrier, nodes: Sequence[Node], branches: Sequence[Branch]) -> None:
        self.model, self.carrier, self.nodes = model, carrier, nodes
        self.base = model.base[carrier]
        self.shape = (len(nodes), *model.shape)
        self._index = {node.name: i for i, node in enumerate(nodes)}
        self.island = islands_of(len(nodes), *self.ends(branches))
        """For each node, or -1 for a lone one."""
        self.island_blocks = model.builder.new_blocks((int(self.island.max()) + 1, *model.shape))
        self.node_blocks = np.concatenate([self.island_blocks, np.full((1, *model.shape), MASTER)])[self.island]
        self.balance_rows: Rows = np.zeros((0, *model.shape), dtype=np.int64)
        self.switched_blocks: Indices = np.zeros(0, dtype=np.int64)
        """Those whose shape the day-ahead decisions choose."""
        self.injections = self.located(model.injections, "", "MW")

    def positions(self, names: Sequence[str]) -> Indices:
        return np.array([self._index[name] for name in names], dtype=np.int64)

    def ends(self, branches: Sequence[Branch]) -> tuple[Indices, Indices]:
        return self.positions([b.from_node for b in branches]), self.positions([b.to_node for b in branches])

    def located(self, injections: Sequence[tuple[Sequence[str], Affine]], prefix: str, unit: str) -> Parts:
        """The injections at this network's nodes, with what a diagnosis may add."""
        parts = []
        for names, power in injections:
            here = [i for i, name in enumerate(names) if name in self._index]
            if here:
                parts.append((np.array([self._index[names[i]] for i in here]), power[here]))
        if Group.BALANCE in self.model.soft:
            parts.append((np.arange(len(self.nodes)), self._imbalance(parts, prefix, unit)))
        return parts

    def of_devices(self, parts: Parts) -> Parts:
        """Without the imbalance that a diagnosis adds, which is no source."""
        return parts[:-1] if Group.BALANCE in self.model.soft else parts

    def _imbalance(self, parts: Parts, prefix: str, unit: str) -> Affine:
        """A shortfall is cheapest where there is demand, and a surplus where there are other devices."""
        model = self.model
        demand, has_device = np.zeros(self.shape), np.zeros((len(self.nodes), 1, 1))
        for positions, power in parts:
            np.add.at(demand, positions, np.maximum(-power.constant, 0.0))
            has_device[positions] += power.terms > 0
        weight = self.base / max(model.base.values())  # a MW counts the same on every carrier
        # A replay must be quick, so it leaves out the slacks that an island's devices make needless.
        served = self.island_totals(np.arange(len(self.nodes)), has_device) > 0
        needless = np.append(served.any(axis=(1, 2)), False)[self.island][:, None, None] & (has_device == 0)
        where = ~needless | (model.terms.imbalance_cost is None)
        shortfall, surplus = (
            Rule(Group.BALANCE, prefix + kind, self.nodes, unit, self.base) for kind in ("shortfall", "surplus")
        )
        return (
            Affine.of(model.slack(shortfall, self.shape, most=demand, weight=weight))
            + model.slack(shortfall, self.shape, where=where, weight=4 * weight)
            + model.slack(surplus, self.shape, where=where, sign=-1.0, weight=np.where(has_device, 1, 4) * weight)
        )

    def balance(self, flows: Parts) -> None:
        """`flows` enter their nodes from the branches."""
        name = f"{self.carrier}.balance"
        self.balance_rows = self.model.builder.require_sums(name, self.shape, [*self.injections, *flows])

    def supply_range(self, parts: Parts) -> Vector:
        """The least and most that the devices at each node can inject."""
        total, bounds = np.zeros((2, *self.shape)), self.model.builder.column_bounds()
        for positions, power in parts:
            for end, values in zip(total, power.range(*bounds), strict=True):
                np.add.at(end, positions, values)
        return total

    def with_room(self, most: Vector, share: float = 0.01) -> Vector:
        """Raises a limit that follows from the stated demands, so that the extra demand that finds a price fits too."""
        return most + share * (np.abs(most) + self.base)

    def exchange(self) -> Vector:
        """By island, a little more than the devices can send one another."""
        least, most = self.supply_range(self.injections)
        nodes = np.arange(len(self.nodes))
        supply, demand = (self.island_totals(nodes, np.maximum(flow, 0.0)) for flow in (most, -least))
        return self.with_room(np.minimum(supply, demand))

    def big_m(self, branches: Sequence[Branch], flow: Affine, stated: Vector) -> Vector:
        """The most that branches with a binary may carry, either way."""
        limit = np.full(stated.shape, np.inf) if Group.NETWORK in self.model.soft else stated
        self.model.limits.finite(branches, "flow_max", -flow, limit, self.carrier)
        return self.model.limits.finite(branches, "flow_max", flow, limit, self.carrier)

    def by_island(self, parts: Parts) -> Parts:
        joined = [(self.island[positions], power) for positions, power in parts]
        return [(islands[islands >= 0], power[islands >= 0]) for islands, power in joined]

    def island_totals(self, positions: Indices, values: ArrayLike) -> Vector:
        totals = np.zeros((len(self.island_blocks) + 1, *self.model.shape))
        np.add.at(totals, self.island[positions], values)
        return totals[:-1]

    def outline(self, name: str, parts: Parts, lower: ArrayLike, upper: ArrayLike) -> None:
        """Limits on each island's total injection, which is all that a master problem knows of it at first."""
        blocks = self.island_blocks
        self.model.builder.require_sums(name, blocks.shape, parts, lower, upper, use=Use.OUTLINE, outlines=blocks)

    def complete(self, x: Vector) -> None:
        """Set what the convex model leaves open, or leaves inexact, to what the exact equations give."""

    def add_broken_limits(self, x: Vector | None) -> bool:
        """Of the limits that are too many to state at first, add those that `x` breaks, or else all of them."""
        return False

    def tighten(self, x: Vector, blocks: Indices) -> bool:
        """Add valid inequalities because `x` is not exact in `blocks`, and say whether there were any."""
        return False
