"""Applies one outcome's duals to the same island and step in the others.

Those blocks differ only in their data, so what rules out a bad choice in one rules it out in the rest.
Any weights of the right sign give a valid cut, so a poor match costs strength, never validity.
"""

import numpy as np

from ..._formulation import Formulation
from ..._program import MASTER, Indices, Program
from ...backend import Solution, Vector


def shared_duals(
    formulation: Formulation, solved: Program, solution: Solution, outcome: int, program: Program
) -> tuple[Vector, list[Vector]]:
    """Row and cone duals for `program`, from those that `outcome` has in a solution of `solved`."""
    assert solution.row_duals is not None
    source = np.arange(program.blocks) + (outcome - formulation.block_outcomes) * (program.step.max() + 1)
    cone_duals = [np.zeros(len(family.cones.offset)) for family in program.cones]
    for i, (duals, theirs, ours) in enumerate(zip(solution.cone_duals, solved.cones, program.cones, strict=False)):
        size = ours.cones.size
        if theirs.cones.size == size:
            cone_duals[i] = _copied(duals, np.repeat(theirs.block, size), source, np.repeat(ours.block, size))
    return _copied(solution.row_duals, solved.row_block, source, program.row_block), cone_duals


def _copied(duals: Vector, giver: Indices, source: Indices, taker: Indices) -> Vector:
    """Each block's n-th entry takes the dual of its source's n-th, if they have equally many."""
    given, given_counts, given_starts = _by_block(giver, len(source))
    taken, counts, starts = _by_block(taker, len(source))
    block = taker[taken]
    alike = (counts == given_counts[source])[block]
    copies = np.zeros(len(taker))
    copies[taken[alike]] = duals[given[(np.arange(len(taken)) - starts[block] + given_starts[source[block]])[alike]]]
    return copies


def _by_block(owner: Indices, blocks: int) -> tuple[Indices, Indices, Indices]:
    """The entries in the order of their blocks, how many each block has, and where its first is."""
    owned = np.flatnonzero(owner != MASTER)
    counts = np.bincount(owner[owned], minlength=blocks)
    return owned[np.argsort(owner[owned], kind="stable")], counts, np.cumsum(counts) - counts
