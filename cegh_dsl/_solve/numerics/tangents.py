"""Non-convex laws replaced by their tangents. Solving again at each new point is Newton's method."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from ..._formulation import Settled
from ..._program import MASTER, Law, LawForm, Mask, Program, Use
from ...backend import Problem, Vector
from .problems import only, padded, with_rows


def blocks_with(program: Program, forms: Collection[LawForm]) -> Mask:
    """With one more entry, which MASTER indexes."""
    blocks = np.zeros(program.blocks + 1, dtype=bool)
    for law in program.laws:
        blocks[law.block] |= law.form in forms
    return blocks


def blocks_with_squares(program: Program) -> Mask:
    return blocks_with(program, [LawForm.SIGNED_SQUARE])


def broken_laws(program: Program, settled: Settled, by: float = 1e-6) -> set[LawForm]:
    x, inexact = padded(settled.x, program.width), np.append(settled.inexact, False)
    return {law.form for law in program.laws if (np.abs(law.residual(x)) * inexact[law.block] > by).any()}


def _tangent(law: Law, x: Vector) -> tuple[csr_array, Vector]:
    """`matrix @ x = limit` touches the law at the point that has the flows and voltages of `x`."""
    at = [matrix @ x + offset for matrix, offset in law.arguments]
    ones = np.ones(len(law.weight))
    if law.form is LawForm.SIGNED_SQUARE:
        # At no flow the tangent is flat, and would let any flow pass for free.
        steepness = 2 * np.maximum(np.abs(at[0]), 1e-3)
        slopes = [law.weight * steepness, -law.weight]
        limit = law.weight * (steepness - np.abs(at[0])) * at[0]
    elif law.form is LawForm.PRODUCT:
        v, p, q = np.maximum(at[1], 0.1), at[2], at[3]
        slopes, limit = [ones, (p**2 + q**2) / v**2, -2 * p / v, -2 * q / v], 0 * ones
    else:
        sine, cosine = at[1], np.maximum(at[2], 0.1)
        squared = sine**2 + cosine**2
        slopes, limit = [ones, -cosine / squared, sine / squared], np.arctan2(sine, cosine)
    pairs = list(zip(slopes, law.arguments, strict=True))
    matrix = sum(diags_array(slope) @ part for slope, (part, _) in pairs)
    return csr_array(matrix), limit - sum(slope * offset for slope, (_, offset) in pairs)


def linearised(program: Program, x: Vector, forms: Collection[LawForm]) -> Program:
    """The laws of these forms, and the cones that relax them, become their tangents at `x`. That is no relaxation."""
    laws = [law for law in program.laws if law.form in forms]
    tangents = [_tangent(law, padded(x, program.width)) for law in laws]
    limits = np.concatenate([np.zeros(0), *(limit for _, limit in tangents)])
    without_cones = blocks_with(program, set(forms) - {LawForm.ANGLE})
    beside_the_laws = (program.row_use == Use.EXACT) & blocks_with(program, forms)[program.row_block]
    use = np.where(beside_the_laws, Use.ALWAYS, program.row_use)
    relaxes = without_cones[program.row_block] & (program.row_use == Use.RELAXED)
    return replace(
        program,
        matrix=vstack([program.matrix, *(matrix for matrix, _ in tangents)], format="csr"),
        row_lower=np.r_[np.where(relaxes, -np.inf, program.row_lower), limits],
        row_upper=np.r_[np.where(relaxes, np.inf, program.row_upper), limits],
        row_scale=np.r_[program.row_scale, np.ones(len(limits))],
        row_use=np.r_[use, np.full(len(limits), Use.ALWAYS)],
        row_block=np.concatenate([program.row_block, *(law.block for law in laws)]),
        row_outlines=np.r_[program.row_outlines, np.full(len(limits), MASTER)],
        cones=tuple(f for f in program.cones if f.use is Use.ALWAYS or not without_cones[f.block].any()),
        laws=tuple(law for law in program.laws if law.form not in forms),
    )


def with_weymouth_tangents(problem: Problem, program: Program, x: Vector, radius: float) -> Problem:
    """`a |a| = b` becomes `2 |a0| a - a0 |a0| = b` in place of its relaxation, with `a` within `radius` of `a0`."""
    blocks, x = blocks_with_squares(program), padded(x, program.width)
    rows = ~(blocks[program.row_block] & (program.row_use == Use.RELAXED))
    problem = only(problem, rows, [~blocks[family.block] | (family.use is Use.ALWAYS) for family in program.cones])
    for law in program.laws:
        if law.form is LawForm.SIGNED_SQUARE:
            (a, a_offset), (matrix, limit) = law.arguments[0], _tangent(law, x)
            point = a @ x + a_offset
            problem = with_rows(problem, matrix, limit, limit)
            problem = with_rows(problem, a, point - a_offset - radius, point - a_offset + radius)
    return problem


def invented_loss(program: Program, x: Vector, weights: Vector) -> Vector:
    """A cost by column: how far each line's current lies above its tangent at `x`, times its block's weight.

    In the cone model that is never negative, and it is 0 only for a true current at the flows of `x`.
    """
    cost, x = np.zeros(program.width), padded(x, program.width)
    for law in program.laws:
        if law.form is LawForm.PRODUCT:
            cost += (weights[law.block] * law.weight) @ _tangent(law, x)[0]
    return cost


def longest_step(program: Program, before: Vector, after: Vector) -> float:
    change = padded(after, program.width) - padded(before, program.width)
    steps = [np.abs(law.arguments[0][0] @ change).max() for law in program.laws if law.form is LawForm.SIGNED_SQUARE]
    return float(max(steps))
