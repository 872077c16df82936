"""The Weymouth equation `flow |flow| = k^2 (p_from^2 - p_to^2)` and its relaxation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import log10, pi, sqrt
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._case import GasSettings, Pipe
from .._program import Affine, Builder, Indices, Kind, LawForm, Use
from ..backend import Vector
from .graph import Forest
from .model import root

if TYPE_CHECKING:
    from .gas import GasNetwork

_AIR_GAS_CONSTANT = 287.05  # J/kg/K
_AIR_NORMAL_DENSITY = 1.293  # kg/m3
PASCAL_PER_BAR = 1e5
_MJ_PER_KWH = 3.6
_TANGENTS = (0.03, 0.1, 0.25, 0.5, 1.0)  # as shares of the greatest flow
_SPLITS_PER_BLOCK = 8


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


@dataclass(frozen=True, eq=False)
class Piece:
    """A range of flows one way. While `chosen` is 1, `flow` lies in it and `square` is its square; else both are 0."""

    chosen: Affine
    flow: Affine
    square: Affine
    least: Vector
    most: Vector

    def add_rows(self, builder: Builder, name: str, *, chord: bool) -> None:
        relaxed = {"use": Use.RELAXED}
        builder.at_most(f"{name}.most", self.flow, self.most * self.chosen, **relaxed)
        if chord:
            builder.at_most(f"{name}.least", self.least * self.chosen, self.flow, **relaxed)
            line = (self.least + self.most) * self.flow - self.least * self.most * self.chosen
            builder.at_most(f"{name}.chord", self.square, line, **relaxed)


class Weymouth:
    """The paper's direction binary and cone, in convex-hull form, in units of the typical flow.

    The cone lets pressure fall by more than the flow explains. A chord over each range of flows limits that,
    and `split` narrows the ranges where it matters.
    """

    def __init__(self, network: GasNetwork, pipes: Sequence[Pipe], k: Vector, flow: Affine, forest: Forest) -> None:
        """The pipes are the last edges of `forest`."""
        model, (tails, heads) = network.model, network.ends(pipes)
        self._builder = builder = model.builder
        self._blocks = blocks = network.node_blocks[tails]
        self._pieces: dict[tuple[int, ...], list[Piece]] = {}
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
        self._sides = []
        for name, chosen, high, low in (("forward", forward, tails, heads), ("back", 1.0 - forward, heads, tails)):
            widest = np.maximum(conductance * (network.high[high] - network.low[low]), 0.0)
            most = np.minimum(root(widest), cap)
            widest = widest if model.terms.paper else most**2
            least = root(conductance * (network.low[high] - network.high[low]))
            side = self._new_piece(f"pipe.{name}", chosen, least, most, widest, blocks)
            side.add_rows(builder, f"pipe.{name}", chord=not model.terms.paper)
            if model.terms.paper:
                builder.at_most(f"pipe.{name}.drop", side.square, widest * chosen, use=Use.RELAXED)
            builder.cone(f"pipe.{name}.weymouth", [side.flow], side.square, chosen, use=Use.RELAXED)
            points = np.reshape(_TANGENTS, (-1, 1, 1, 1)) * np.minimum(most, 30.0)
            tangents = 2 * points * side.flow - points**2 * chosen
            builder.at_most(f"pipe.{name}.tangent", tangents, side.square, use=Use.OUTLINE)
            self._sides.append(side)
        ahead, back = self._sides
        builder.equate("pipe.net_flow", flow, ahead.flow - back.flow, use=Use.RELAXED)
        builder.equate("pipe.net_drop", drive, ahead.square - back.square, use=Use.RELAXED)

    def _new_piece(
        self, name: str, chosen: Affine, least: Vector, most: Vector, widest: ArrayLike, blocks: Indices
    ) -> Piece:
        flow = self._builder.variables(f"{name}.flow", blocks.shape, 0.0, most, block=blocks)
        square = self._builder.variables(f"{name}.square", blocks.shape, 0.0, widest, block=blocks)
        return Piece(chosen, flow, square, np.broadcast_to(least, blocks.shape), np.broadcast_to(most, blocks.shape))

    def complete(self, x: Vector) -> None:
        flow = self._flow(x)
        self._drive.assign(x, flow * np.abs(flow))

    def split(self, x: Vector, blocks: Indices) -> bool:
        """Split the ranges in which `x` loses the most pressure without flow, at its flow."""
        excess = np.array([side.square(x) - side.flow(x) ** 2 for side in self._sides])
        excess *= np.array([side.chosen(x) > 1 - 1e-6 for side in self._sides])
        found = False
        for block in np.intersect1d(blocks, self._blocks):
            here = np.where(self._blocks == block, excess, 0.0)
            for flat in np.argsort(-here, axis=None)[:_SPLITS_PER_BLOCK]:
                if here.flat[flat] > 1e-7:
                    found |= self._split_at(tuple(int(i) for i in np.unravel_index(flat, here.shape)), x)
        return found

    def _split_at(self, index: tuple[int, ...], x: Vector) -> bool:
        side, at = self._sides[index[0]], index[1:]
        whole = Piece(side.chosen[at], side.flow[at], side.square[at], side.least[at], side.most[at])
        pieces = self._pieces.setdefault(index, [whole])
        piece = max(pieces, key=lambda piece: float(piece.chosen(x)))
        least, most = float(piece.least), float(piece.most)
        if most - least < 1e-6:
            return False
        # Between the flow that there is and the flow that the pressures would drive, so that both are cut off.
        point = np.clip(
            (piece.flow(x) + root(piece.square(x))) / 2, least + 1e-3 * (most - least), most - 1e-3 * (most - least)
        )
        name, block = f"pipe.split{len(pieces)}[{','.join(map(str, index))}]", self._blocks[at]
        chosen = self._builder.binaries(f"{name}.below", (), Kind.LAZY, block=block)
        below = self._new_piece(f"{name}.below", chosen, piece.least, point, point**2, block)
        above = Piece(piece.chosen - chosen, piece.flow - below.flow, piece.square - below.square, point, piece.most)
        self._builder.require(f"{name}.above.chosen", above.chosen, lower=0.0, use=Use.RELAXED)
        self._builder.require(f"{name}.above.square", above.square, lower=0.0, use=Use.RELAXED)
        below.add_rows(self._builder, f"{name}.below", chord=True)
        above.add_rows(self._builder, f"{name}.above", chord=True)
        pieces.remove(piece)
        pieces += [below, above]
        return True
