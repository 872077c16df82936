"""The Weymouth equation `flow |flow| = k^2 (p_from^2 - p_to^2)` and its relaxation."""

from __future__ import annotations

from collections.abc import Sequence
from math import log10, pi, sqrt
from typing import TYPE_CHECKING

import numpy as np

from .._case import GasSettings, Pipe
from .._program import Affine, Indices, Kind, LawForm, Use
from ..backend import Vector
from .graph import Forest
from .model import root
from .squares import Piece, Ranges

if TYPE_CHECKING:
    from .gas import GasNetwork

_AIR_GAS_CONSTANT = 287.05  # J/kg/K
_AIR_NORMAL_DENSITY = 1.293  # kg/m3
PASCAL_PER_BAR = 1e5
_MJ_PER_KWH = 3.6
_TANGENTS = (0.03, 0.1, 0.25, 0.5, 1.0)  # as shares of the greatest flow


def sound_speed_squared(gas: GasSettings) -> float:
    """`Z R T`, the pressure over the density, in SI units."""
    return gas.compressibility * _AIR_GAS_CONSTANT / gas.relative_density * gas.temperature


def megajoules_per_kg(gas: GasSettings) -> float:
    return gas.heating_value * _MJ_PER_KWH / (_AIR_NORMAL_DENSITY * gas.relative_density)


def weymouth_constant(pipe: Pipe, gas: GasSettings) -> float:
    """In MW per bar."""
    if pipe.k is not None:
        return pipe.k
    assert pipe.length is not None and pipe.diameter is not None
    friction = pipe.friction or (2 * log10(3.7 * pipe.diameter / pipe.roughness)) ** -2
    area = pi * pipe.diameter**2 / 4
    kg_per_second = PASCAL_PER_BAR * area * sqrt(pipe.diameter / (friction * pipe.length * sound_speed_squared(gas)))
    return kg_per_second * megajoules_per_kg(gas)


class Weymouth:
    """The paper's direction binary and cone, in convex-hull form, in units of the typical flow.

    The cone lets pressure fall by more than the flow explains. A chord over each range of flows limits that,
    and `split` narrows the ranges where it matters.
    """

    def __init__(self, network: GasNetwork, pipes: Sequence[Pipe], k: Vector, flow: Affine, forest: Forest) -> None:
        """The pipes are the last edges of `forest`."""
        model, (tails, heads) = network.model, network.ends(pipes)
        builder = model.builder
        blocks = network.node_blocks[tails]
        conductance, flow = (k / network.base) ** 2, flow / network.base
        self._flow = flow
        self._drive = drive = builder.variables("pipe.drive", blocks.shape, block=blocks)
        builder.law("pipe.weymouth", LawForm.SIGNED_SQUARE, [flow, drive])
        # In a wide pipe the drop is lost in the pressures' rounding, so loops are closed in the drops themselves.
        loops = forest.loops()
        first = loops.shape[0] - len(pipes)
        closes_loop = np.isin(first + np.arange(len(pipes)), forest.chords)[:, None, None]
        difference = network.pressure[tails] - network.pressure[heads]
        builder.equate("pipe.pressure_drop", drive, conductance * difference, where=~closes_loop)
        members = loops[first:][:, forest.chords >= first].tocoo()
        drops = drive[members.row] * (members.data[:, None, None] / conductance[members.row])
        builder.require_sums("pipe.loop", (members.shape[1], *model.shape), [(members.col, drops)])

        cap = np.minimum(network.flow_cap(pipes), network.throughput()[network.island[tails]]) / network.base
        forward = builder.binaries("pipe.forward", blocks.shape, Kind.LAZY, block=blocks)
        one_way = np.array([pipe.direction == "forward" for pipe in pipes], dtype=bool).reshape(-1, 1, 1)
        builder.require("pipe.one_way", forward, lower=1.0, where=one_way)
        sides = []
        for name, chosen, high, low in (("forward", forward, tails, heads), ("back", 1.0 - forward, heads, tails)):
            widest = np.maximum(conductance * (network.high[high] - network.low[low]), 0.0)
            most = np.minimum(root(widest), cap)
            widest = widest if model.terms.paper else most**2
            least = root(conductance * (network.low[high] - network.high[low]))
            side = Piece.new(builder, f"pipe.{name}", chosen, least, most, widest, blocks)
            side.add_rows(builder, f"pipe.{name}", chord=not model.terms.paper)
            if model.terms.paper:
                builder.at_most(f"pipe.{name}.drop", side.square, widest * chosen, use=Use.RELAXED)
            builder.cone(f"pipe.{name}.weymouth", [side.value], side.square, chosen, use=Use.RELAXED)
            points = np.reshape(_TANGENTS, (-1, 1, 1, 1)) * np.minimum(most, 30.0)
            tangents = 2 * points * side.value - points**2 * chosen
            builder.at_most(f"pipe.{name}.tangent", tangents, side.square, use=Use.OUTLINE)
            sides.append(side)
        self._ranges = Ranges(builder, "pipe", sides, blocks)
        ahead, back = sides
        builder.equate("pipe.net_flow", flow, ahead.value - back.value, use=Use.RELAXED)
        builder.equate("pipe.net_drop", drive, ahead.square - back.square, use=Use.RELAXED)

    def complete(self, x: Vector) -> None:
        flow = self._flow(x)
        self._drive.assign(x, flow * np.abs(flow))

    def split(self, x: Vector, blocks: Indices) -> bool:
        """Split the ranges in which `x` loses the most pressure without flow."""
        return self._ranges.split(x, blocks)
