"""The finished program, in scaled columns and rows."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..backend import Cones, Vector

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

MASTER = -1
"""The block of whatever is in none. A block is a part that meets the rest only through such columns."""


class Kind(IntEnum):
    CONTINUOUS = 0
    BINARY = 1
    IMPLIED = 2
    """A binary whose value follows from the others."""
    LAZY = 3
    """A binary that only sharpens the relaxation of a law, so it may stay fractional until its block needs it."""


class Use(IntEnum):
    """Which problems a row or cone belongs to."""

    ALWAYS = 0
    RELAXED = 1
    """Follows from the laws, and stands in for them in convex problems."""
    EXACT = 2
    """Has meaning only beside the laws."""
    OUTLINE = 3
    """Follows from cones or blocks, and stands in for them in a linear master problem."""


class LawForm(Enum):
    PRODUCT = "a b = c^2 + d^2"
    SIGNED_SQUARE = "a |a| = b"
    ANGLE = "a = atan2(b, c)"
    TAP = "a b^2 = c"

    def residual(self, arguments: list[Any], library: Any = np) -> Any:
        """Works on NumPy arrays and on CasADi's symbols."""
        if self is LawForm.PRODUCT:
            a, b, c, d = arguments
            return a * b - c * c - d * d
        if self is LawForm.SIGNED_SQUARE:
            a, b = arguments
            return a * library.fabs(a) - b
        a, b, c = arguments
        return a * b * b - c if self is LawForm.TAP else a - library.atan2(b, c)


@dataclass(frozen=True, eq=False)
class Law:
    """Non-convex equations between affine arguments, each `matrix @ x + offset`."""

    name: str
    form: LawForm
    arguments: tuple[tuple[csr_array, Vector], ...]
    weight: Vector
    """Turns a residual into a size that compares with those of the rows."""
    block: Indices

    def residual(self, x: Vector) -> Vector:
        return self.weight * self.form.residual([matrix @ x + offset for matrix, offset in self.arguments])


@dataclass(frozen=True, eq=False)
class ConeFamily:
    """Rotated cones `|u|^2 <= a b`, stored as `((a + b) / 2, (a - b) / 2, u)`.

    Where `u` is the constant 0 the cone may be dropped: bounds keep `a` and `b` from being negative.
    """

    name: str
    cones: Cones
    block: Indices
    use: Use
    within: Mask | None = None
    """Which entries of the array as written have a cone."""


@dataclass(frozen=True)
class Family:
    """A named array of consecutive columns or rows."""

    name: str
    start: int
    shape: tuple[int, ...]
    within: Mask | None = None
    """Which entries of the array as written it has, unless it has all."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """Column 0 is fixed at 1 and carries the constant costs. Columns in a block have no cost."""

    lower: Vector
    upper: Vector
    column_scale: Vector
    """One unit of each column, in the unit that it was written in."""
    kind: Indices
    day_ahead: Mask
    """The decisions that are fixed before the scenario is known."""
    step: Indices
    outcome: Indices
    """0 for the forecast, then the scenarios; -1 for a column that all share."""
    block: Indices
    blocks: int

    matrix: csr_array
    row_lower: Vector
    row_upper: Vector
    row_scale: Vector
    """What each row as written was multiplied by."""
    row_use: Indices
    row_block: Indices
    row_outlines: Indices
    """The block that an outline equality sums up, or MASTER."""

    cones: tuple[ConeFamily, ...]
    laws: tuple[Law, ...]

    costs: csr_array
    """Row 0 is the day-ahead cost, row 1 the forecast's dispatch, and the rest the scenarios'."""
    cost_scale: float
    """The currency in one unit of `costs`."""

    column_names: tuple[Family, ...]
    row_names: tuple[Family, ...]

    @property
    def width(self) -> int:
        return len(self.lower)

    def block_errors(self, x: Vector) -> Vector:
        """How far each block is from satisfying its bounds, rows and laws."""
        activity = self.matrix @ x
        exact = (self.row_use == Use.ALWAYS) | (self.row_use == Use.EXACT)
        errors = np.zeros(self.blocks + 1)  # the last entry takes what is in no block
        np.maximum.at(errors, self.block, np.maximum(self.lower - x, x - self.upper))
        np.maximum.at(
            errors,
            self.row_block,
            exact * np.maximum(np.maximum(self.row_lower - activity, activity - self.row_upper), 0.0),
        )
        for law in self.laws:
            np.maximum.at(errors, law.block, np.abs(law.residual(x)))
        return errors[:-1]
