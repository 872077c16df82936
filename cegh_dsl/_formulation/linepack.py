"""The gas that pipes hold, which lets what enters a pipe differ from what leaves it.

Each pipe's stock is a master column, tied by one row to the pressures in its block, so that the steps meet only
through master columns. The stock follows the pressure and the Weymouth equation its square. `pressure^2 = square` is
therefore a second law, which is relaxed to its convex hull.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import pi
from typing import TYPE_CHECKING

import numpy as np

from .._case import GasBranch, GasSettings, Pipe, Valve
from .._program import Affine, LawForm, Mask, Use, stack
from ..backend import Vector
from .graph import components_of
from .model import Group, Rule, root
from .squares import Piece, Ranges
from .weymouth import PASCAL_PER_BAR, megajoules_per_kg, sound_speed_squared

if TYPE_CHECKING:
    from .gas import GasNetwork


def capacity(pipe: Pipe, gas: GasSettings) -> float:
    """In MWh per bar, and 0 for a pipe that is given by `k` alone."""
    volume = pipe.volume or (pipe.length or 0.0) * pi * (pipe.diameter or 0.0) ** 2 / 4
    return volume * PASCAL_PER_BAR / sound_speed_squared(gas) * megajoules_per_kg(gas) / 3600


class Linepack:
    def __init__(self, network: GasNetwork, pipes: Sequence[Pipe]) -> None:
        self._network, self._model, self._pipes = network, network.model, pipes
        model, (tails, heads) = network.model, network.ends(pipes)
        self._energy = network.base * model.dt
        self._per_bar = per_bar = np.reshape([capacity(pipe, model.case.gas) for pipe in pipes], (-1, 1, 1))
        self._add_pressures(np.isin(np.arange(len(network.nodes)), [tails, heads])[:, None, None])
        self._least, self._most = (
            per_bar * (root(end[tails]) + root(end[heads])) / 2 for end in (network.low, network.high)
        )
        self.stock = stock = model.builder.variables(
            "pipe.linepack", (len(pipes), *model.shape), self._least, self._most, scale=self._energy
        )
        mean = (self.pressure[tails] + self.pressure[heads]) / 2
        model.builder.equate("pipe.linepack_held", stock, per_bar * mean, where=per_bar > 0)
        model.report(pipes, "linepack", stock)

        stated = model.gather(network.nodes, "pressure_initial", np.nan)[..., :1]
        self._stated = np.where(per_bar > 0, per_bar * (stated[tails] + stated[heads]) / 2, 0.0)
        self._is_cyclic = np.isnan(self._stated).any() and all(pipe.linepack_before is None for pipe in pipes)
        self._start = stack([self._starting_stock(i) for i in range(len(pipes))])[:, None]
        self.packing = (stock - stock.delayed() - self._start * (np.arange(model.steps) == 0)) / model.dt
        """What enters each pipe less what leaves it, in MW."""
        self._add_ending()

    def _add_pressures(self, piped: Mask) -> None:
        network, builder = self._network, self._model.builder
        least, most = (np.broadcast_to(root(end), network.shape) for end in (network.low, network.high))
        size = root(network.pressure.weights[..., 0])
        self.pressure = builder.variables(
            "gas_node.pressure", network.shape, least, most, scale=size, block=network.node_blocks
        )
        # Near 1 in size, as cones and laws should be.
        value, square, least, most = self.pressure / size, network.pressure / size**2, least / size, most / size
        varies = piped & (least < most)
        builder.law("gas_node.square", LawForm.SIGNED_SQUARE, [value, square], where=varies)
        builder.cone("gas_node.square", [value], square, 1.0, where=varies, use=Use.RELAXED)
        builder.at_most(
            "gas_node.square.chord", square, (least + most) * value - least * most, where=varies, use=Use.RELAXED
        )
        whole = Piece(Affine.of(1.0 * np.broadcast_to(varies, network.shape)), value, square, least, most)
        self.ranges = Ranges(builder, "gas_node", [whole], network.node_blocks)

    def _starting_stock(self, i: int) -> Affine:
        model, pipe = self._model, self._pipes[i]
        if pipe.linepack_before is not None:
            return Affine.of(pipe.linepack_before)
        if not self._is_cyclic or not self._per_bar[i]:
            return Affine.of(self._stated[i, 0])
        name, least, most = f"{pipe.name}.linepack_before", self._least[i, 0, -1], self._most[i, 0, -1]
        chosen = model.builder.variables(name, (1,), least, most, scale=self._energy, day_ahead=True)
        model.decide_amount(name, chosen, self._energy)
        return chosen

    def _add_ending(self) -> None:
        """Each pipe ends as it began, or else each island with at least the gas that it must."""
        model, network, stock = self._model, self._network, self.stock
        last = np.arange(model.steps) == model.steps - 1
        exactly = self._is_cyclic & ((np.arange(model.shape[0]) == 0) | (model.case.gas.ending != "total"))[:, None]
        where = exactly & last & (self._per_bar > 0)
        below, above = (
            Affine.of(model.slack(self._ending_rule(self._pipes, failure), stock.shape, where=where))
            for failure in (
                "would end with {amount} less than it began with",
                "would end with {amount} more than it began with",
            )
        )
        model.builder.equate("pipe.ending", stock + below - above, self._start, where=where)
        if exactly.all():
            return
        joining = [each for each in model.case.of(GasBranch) if not (isinstance(each, Valve) and each.open == "false")]
        of_nodes = components_of(len(network.nodes), *network.ends(joining))
        _, first, island = np.unique(of_nodes[network.ends(self._pipes)[0]], return_index=True, return_inverse=True)
        failure = "is in a network whose pipes would end with {amount} less gas than they began with"
        rule, shape = self._ending_rule([self._pipes[i] for i in first], failure), (len(first), *model.shape)
        missing = Affine.of(model.slack(rule, shape, where=~exactly & last)).broadcast(shape)
        # A stated start stays the measure when another is carried in, so that the stock cannot drift.
        begun = self._start * np.isnan(self._stated) + np.nan_to_num(self._stated)
        parts = [(island, stock[..., -1:] - begun), (np.arange(len(first)), missing[..., -1:])]
        model.builder.require_sums("gas.ending", (*shape[:2], 1), parts, np.where(exactly, -np.inf, 0.0), np.inf)

    def _ending_rule(self, pipes: Sequence[Pipe], failure: str) -> Rule:
        return Rule(Group.STORE, "ending", pipes, "MWh", self._energy, failure=failure)

    def fastest_change(self) -> Vector:
        """The most that each pipe can take in or give out in a step, in MW."""
        least, most = self.packing.range(*self._model.builder.column_bounds())
        return np.maximum(-least, most)
