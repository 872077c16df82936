"""Upper limits on a square by chords, over ranges that are split where a relaxed solution is furthest from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._program import Affine, Builder, Indices, Kind, Use
from ..backend import Vector
from .model import root

_SPLITS_PER_BLOCK = 8


@dataclass(frozen=True, eq=False)
class Piece:
    """A range. While `chosen` is 1, `value` lies in it and `square` is its square; else both are 0."""

    chosen: Affine
    value: Affine
    square: Affine
    least: Vector
    most: Vector

    @staticmethod
    def new(
        builder: Builder, name: str, chosen: Affine, least: Vector, most: Vector, widest: ArrayLike, blocks: Indices
    ) -> Piece:
        value = builder.variables(f"{name}.flow", blocks.shape, 0.0, most, block=blocks)
        square = builder.variables(f"{name}.square", blocks.shape, 0.0, widest, block=blocks)
        return Piece(chosen, value, square, np.broadcast_to(least, blocks.shape), np.broadcast_to(most, blocks.shape))

    def add_rows(self, builder: Builder, name: str, *, chord: bool) -> None:
        relaxed = {"use": Use.RELAXED}
        builder.at_most(f"{name}.most", self.value, self.most * self.chosen, **relaxed)
        if chord:
            builder.at_most(f"{name}.least", self.least * self.chosen, self.value, **relaxed)
            line = (self.least + self.most) * self.value - self.least * self.most * self.chosen
            builder.at_most(f"{name}.chord", self.square, line, **relaxed)


class Ranges:
    """`wholes` are arrays of pieces, all shaped like `blocks`."""

    def __init__(self, builder: Builder, name: str, wholes: Sequence[Piece], blocks: Indices) -> None:
        self._builder, self._name, self._wholes, self._blocks = builder, name, wholes, blocks
        self._pieces: dict[tuple[int, ...], list[Piece]] = {}

    def split(self, x: Vector, blocks: Indices) -> bool:
        """Split the ranges in which the squares of `x` are most too large, and say whether there were any."""
        excess = np.array([whole.square(x) - whole.value(x) ** 2 for whole in self._wholes])
        excess *= np.array([whole.chosen(x) > 1 - 1e-6 for whole in self._wholes])
        found = False
        for block in np.intersect1d(blocks, self._blocks):
            here = np.where(self._blocks == block, excess, 0.0)
            for flat in np.argsort(-here, axis=None)[:_SPLITS_PER_BLOCK]:
                if here.flat[flat] > 1e-7:
                    found |= self._split_at(tuple(int(i) for i in np.unravel_index(flat, here.shape)), x)
        return found

    def _split_at(self, index: tuple[int, ...], x: Vector) -> bool:
        side, at = self._wholes[index[0]], index[1:]
        whole = Piece(side.chosen[at], side.value[at], side.square[at], side.least[at], side.most[at])
        pieces = self._pieces.setdefault(index, [whole])
        piece = max(pieces, key=lambda piece: float(piece.chosen(x)))
        least, most = float(piece.least), float(piece.most)
        if most - least < 1e-6:
            return False
        # Between the value and the root of its square, so that both are cut off.
        point = np.clip(
            (piece.value(x) + root(piece.square(x))) / 2, least + 1e-3 * (most - least), most - 1e-3 * (most - least)
        )
        name, block = f"{self._name}.split{len(pieces)}[{','.join(map(str, index))}]", self._blocks[at]
        chosen = self._builder.binaries(f"{name}.below", (), Kind.LAZY, block=block)
        below = Piece.new(self._builder, f"{name}.below", chosen, piece.least, point, point**2, block)
        above = Piece(piece.chosen - chosen, piece.value - below.value, piece.square - below.square, point, piece.most)
        self._builder.require(f"{name}.above.chosen", above.chosen, lower=0.0, use=Use.RELAXED)
        self._builder.require(f"{name}.above.square", above.square, lower=0.0, use=Use.RELAXED)
        below.add_rows(self._builder, f"{name}.below", chord=True)
        above.add_rows(self._builder, f"{name}.above", chord=True)
        pieces.remove(piece)
        pieces += [below, above]
        return True
