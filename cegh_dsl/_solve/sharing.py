"""Applies one outcome's duals to the same island and step in the others.

Those blocks differ only in their data, so what rules out a bad choice in one rules it out in the rest.
Any weights of the right sign give a valid cut, so a poor match costs strength, never validity.
"""

from dataclasses import replace

import numpy as np

from .._formulation import Formulation
from .._program import MASTER, Indices
from ..backend import Solution, Vector


def shared(formulation: Formulation, solution: Solution, outcome: int) -> Solution:
    program = formulation.program
    assert solution.row_duals is not None
    source = np.arange(program.blocks) + (outcome - formulation.block_outcomes) * (formulation.block_steps.max() + 1)
    return replace(
        solution,
        row_duals=_copied(solution.row_duals, program.row_block, source),
        cone_duals=tuple(
            _copied(duals, np.repeat(family.block, family.cones.size), source)
            for duals, family in zip(solution.cone_duals, program.cones, strict=True)
        ),
    )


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
