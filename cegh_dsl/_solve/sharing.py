"""Applies one outcome's duals to the same island and step in the others.

Those blocks differ only in their data, so what rules out a bad choice in one rules it out in the rest.
Any weights of the right sign give a valid cut, so a poor match costs strength, never validity.
"""

from collections.abc import Sequence

import numpy as np

from .._formulation import Formulation
from .._program import MASTER, Indices
from ..backend import Vector


def shared_duals(
    formulation: Formulation, row_duals: Vector, cone_duals: Sequence[Vector], outcome: int
) -> tuple[Vector, list[Vector]]:
    program = formulation.program
    source = np.arange(program.blocks) + (outcome - formulation.block_outcomes) * (program.step.max() + 1)
    return _copied(row_duals, program.row_block, source), [
        _copied(duals, np.repeat(family.block, family.cones.size), source)
        for duals, family in zip(cone_duals, program.cones, strict=True)
    ]


def _copied(duals: Vector, owner: Indices, source: Indices) -> Vector:
    """Each block's n-th entry takes the dual of its source's n-th, if they have equally many."""
    owned = np.flatnonzero(owner != MASTER)
    owned = owned[np.argsort(owner[owned], kind="stable")]
    counts = np.bincount(owner[owned], minlength=len(source))
    starts, block = np.cumsum(counts) - counts, owner[owned]
    alike = (counts == counts[source])[block]
    copies = np.zeros(len(owner))
    copies[owned[alike]] = duals[owned[(np.arange(len(owned)) - starts[block] + starts[source[block]])[alike]]]
    return copies
