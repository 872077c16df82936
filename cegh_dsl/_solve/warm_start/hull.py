"""The convex hull of each region of a network, over its plant being off or on (Balas's formulation).

In the plain relaxation a fraction of a plant holds up the voltage, and saves the losses, that only a whole one can.
Here a region is the sum of two copies: one with the plant off, scaled by `1 - on`, and one with it on, scaled by `on`.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from ..._program import MASTER, ConeFamily, Indices, Kind, Program, Use
from ...backend import Cones, Problem, Vector
from ..numerics.presolve import Presolved
from ..numerics.problems import Fixing, only, problem_of, unit_columns, widened
from .regions import NOWHERE, Regions

# Limits become coefficients here, so those that only mean "no limit" are left out.
_FAR = 1e4


def with_hulls(program: Program, regions: Regions) -> Program:
    """Columns, rows and cones keep their places. Those of the regions are emptied, since the new ones imply them."""
    if not len(regions.block):
        return program
    copies = _Copies(program, regions)
    matrix, lower, upper, region = copies.rows()
    width, block = matrix.shape[1], regions.block[copies.copy_of_columns // 2]
    of_block = np.zeros(program.blocks + 1, dtype=np.int64)
    of_block[program.block] = np.arange(program.width)
    kept = only(
        problem_of(program, Fixing(), tuple(family.cones for family in program.cones)),
        regions.of_rows == NOWHERE,
        [of_cones == NOWHERE for of_cones in regions.of_cones],
    )
    families = [
        replace(family, cones=replace(cones, matrix=widened(cones.matrix, width)))
        for family, cones in zip(program.cones, kept.cones, strict=True)
    ]
    families += [ConeFamily("hull", cones, regions.block[of], Use.RELAXED) for cones, of in copies.cones()]
    return replace(
        program,
        lower=np.r_[program.lower, np.full(len(block), -np.inf)],
        upper=np.r_[program.upper, np.full(len(block), np.inf)],
        column_scale=np.r_[program.column_scale, np.ones(len(block))],
        kind=np.r_[program.kind, np.full(len(block), Kind.CONTINUOUS)],
        day_ahead=np.r_[program.day_ahead, np.zeros(len(block), dtype=bool)],
        step=np.r_[program.step, program.step[of_block[block]]],
        outcome=np.r_[program.outcome, program.outcome[of_block[block]]],
        block=np.r_[program.block, block],
        matrix=vstack([widened(program.matrix, width), matrix], format="csr"),
        row_lower=np.r_[kept.row_lower, lower],
        row_upper=np.r_[kept.row_upper, upper],
        row_scale=np.r_[program.row_scale, np.ones(len(region))],
        row_use=np.r_[program.row_use, np.full(len(region), Use.RELAXED)],
        row_block=np.r_[program.row_block, regions.block[region]],
        row_outlines=np.r_[program.row_outlines, np.full(len(region), MASTER)],
        cones=tuple(families),
        laws=(),
        costs=widened(program.costs, width),
    )


class _Copies:
    """Copy `2 r` is region r with its plant off, and `2 r + 1` with it on. Their columns follow the program's."""

    def __init__(self, program: Program, regions: Regions) -> None:
        self._program, self._regions = program, regions
        self._members = regions.columns.tocoo()
        self._copy, self._member = self._twice(self._members.row)
        self._keys = self._copy * program.width + self._members.col[self._member]

        devices = regions.device_rows.tocoo()
        self._copy_of_rows, chosen = self._twice(np.r_[regions.of_rows, devices.row])
        rows = np.r_[np.arange(len(regions.of_rows)), devices.col][chosen]
        column = self._members.col[self._member]
        is_plant = column == regions.plant[self._copy // 2]
        unscaled = Problem(
            cost=np.zeros(len(column)),
            lower=np.where(is_plant, self._copy % 2, program.lower[column]),
            upper=np.where(is_plant, self._copy % 2, program.upper[column]),
            integer=np.zeros(len(column), dtype=bool),
            matrix=self._moved(program.matrix[rows], self._copy_of_rows),
            row_lower=program.row_lower[rows],
            row_upper=program.row_upper[rows],
        )
        # What a copy fixes must go, or the solver would be left without an interior.
        self._presolved = Presolved(unscaled, also_in=[eye_array(len(column), format="csr")])
        self.copy_of_columns = self._copy[self._presolved.columns]

    def rows(self) -> tuple[csr_array, Vector, Vector, Indices]:
        """The matrix, its limits, and the region of each row."""
        presolved, members = self._presolved, self._members
        problem, parts = presolved.problem, []
        limited = vstack([problem.matrix, eye_array(len(problem.cost))], format="csr")
        low, high = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
        copy = np.r_[self._copy_of_rows[presolved.rows], self.copy_of_columns]
        for chosen, limit, least, most in (
            (low == high, low, 0.0, 0.0),
            ((low > -_FAR) & (low != high), low, 0.0, np.inf),
            ((high < _FAR) & (low != high), high, -np.inf, 0.0),
        ):
            matrix, offset = self._scaled(limited[chosen], -limit[chosen], copy[chosen])
            parts.append((matrix, least - offset, most - offset, copy[chosen] // 2))

        each, offset = self._scaled(
            eye_array(len(self._copy), format="csr")[:, presolved.columns], presolved.fixed, self._copy
        )
        adding = unit_columns(members.nnz, self._member, 1.0)
        sums = adding @ each - unit_columns(each.shape[1], members.col, 1.0).T
        parts.append((sums, -(adding @ offset), -(adding @ offset), members.row))
        matrices, lower, upper, region = zip(*parts, strict=True)
        matrix = vstack(matrices, format="csr")
        matrix.eliminate_zeros()
        return matrix, np.concatenate(lower), np.concatenate(upper), np.concatenate(region)

    def cones(self) -> list[tuple[Cones, Indices]]:
        """Each family, with the regions of its cones."""
        found = []
        for family, of_cones in zip(self._program.cones, self._regions.of_cones, strict=True):
            (copy, chosen), size = self._twice(of_cones), family.cones.size
            if len(chosen):
                entries, of_entries = (chosen[:, None] * size + np.arange(size)).ravel(), np.repeat(copy, size)
                moved = self._moved(family.cones.matrix[entries], of_entries)
                matrix, offset = self._presolved.restrict(moved, family.cones.offset[entries])
                found.append((Cones(*self._scaled(matrix, offset, of_entries), size), copy // 2))
        return found

    def _scaled(self, matrix: csr_array, constant: Vector, copy: Indices) -> tuple[csr_array, Vector]:
        """`matrix @ copies + constant`, with each constant multiplied by its copy's share."""
        is_on = copy % 2 == 1
        plants = unit_columns(self._program.width, self._regions.plant[copy // 2], 1.0).T
        shares = diags_array(np.where(is_on, constant, -constant)) @ plants
        return hstack([csr_array(shares), matrix], format="csr"), np.where(is_on, 0.0, constant)

    def _twice(self, region: Indices) -> tuple[Indices, Indices]:
        """Pairs each item that has a region with both of its copies. Returns the copies, in order, and the items."""
        items = np.flatnonzero(region != NOWHERE)
        copy = np.r_[2 * region[items], 2 * region[items] + 1].astype(np.int64)
        order = np.argsort(copy, kind="stable")
        return copy[order], np.tile(items, 2)[order]

    def _moved(self, matrix: csr_array, copy: Indices) -> csr_array:
        """Each row, in the columns of its copy."""
        matrix = matrix.copy()
        matrix.eliminate_zeros()
        keys = np.repeat(copy, np.diff(matrix.indptr)) * self._program.width + matrix.indices
        return csr_array((matrix.data, np.searchsorted(self._keys, keys), matrix.indptr), (len(copy), len(self._keys)))
