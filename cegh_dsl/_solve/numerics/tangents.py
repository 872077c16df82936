"""Signed-square laws replaced by their tangents. Solving again at each new point is Newton's method."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from ..._program import LawForm, Mask, Program, Use
from ...backend import Problem, Vector
from .problems import only, padded, with_rows


def blocks_with_squares(program: Program) -> Mask:
    """With one more entry, which MASTER indexes."""
    blocks = np.zeros(program.blocks + 1, dtype=bool)
    for law in program.laws:
        blocks[law.block] |= law.form is LawForm.SIGNED_SQUARE
    return blocks


def with_weymouth_tangents(problem: Problem, program: Program, x: Vector, radius: float) -> Problem:
    """`a |a| = b` becomes `2 |a0| a - a0 |a0| = b` in place of its relaxation, with `a` within `radius` of `a0`."""
    blocks, x = blocks_with_squares(program), padded(x, program.width)
    rows = ~(blocks[program.row_block] & (program.row_use == Use.RELAXED))
    problem = only(problem, rows, [~blocks[family.block] | (family.use is Use.ALWAYS) for family in program.cones])
    for law in program.laws:
        if law.form is LawForm.SIGNED_SQUARE:
            (a, a_offset), (b, b_offset) = law.arguments
            point = a @ x + a_offset
            # At no flow the tangent is flat, and would let any flow pass for free.
            slope = 2 * np.maximum(np.abs(point), 1e-3)
            matrix = csr_array(diags_array(law.weight) @ (diags_array(slope) @ a - b))
            limit = law.weight * (slope * (point - a_offset) - point * np.abs(point) + b_offset)
            problem = with_rows(problem, matrix, limit, limit)
            problem = with_rows(problem, a, point - a_offset - radius, point - a_offset + radius)
    return problem


def longest_step(program: Program, before: Vector, after: Vector) -> float:
    change = padded(after, program.width) - padded(before, program.width)
    steps = [np.abs(law.arguments[0][0] @ change).max() for law in program.laws if law.form is LawForm.SIGNED_SQUARE]
    return float(max(steps))
