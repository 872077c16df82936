"""Rows of `gencost` and `dclinecost` as convex functions of MW."""

from __future__ import annotations

import math

from ..costs import Cost, piecewise
from ..draft import Notes
from .tables import Row

_PIECEWISE, _POLYNOMIAL = 1, 2


def parameters(row: Row) -> list[float]:
    model, count = row["MODEL"], row["NCOST"]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise row.error(f"MODEL is {model:g}", "use 1 for a piecewise linear cost or 2 for a polynomial")
    needed = count * (2 if model == _PIECEWISE else 1)
    if count != int(count) or not 0 <= needed <= len(row.cells) - 4:
        raise row.error(f"NCOST is {count:g} but {len(row.cells) - 4} numbers follow", "correct NCOST or the numbers")
    values = [row.cells[column] for column in list(row.cells)[4 : 4 + int(needed)]]
    if not all(map(math.isfinite, values)):
        raise row.error("a cost is Inf or NaN", "give it a value")
    return values


def cost_of(row: Row, notes: Notes, subject: str) -> Cost:
    values = parameters(row)
    if row["MODEL"] == _PIECEWISE:
        return piecewise(tuple(zip(values[::2], values[1::2], strict=True)), row.error, notes, subject)
    constant, linear, quadratic, *higher = [*reversed(values), 0.0, 0.0, 0.0]
    if any(higher):
        raise row.error("the cost is cubic or higher", "make it quadratic, or piecewise linear with `poly2pwl`")
    if quadratic < 0:
        raise row.error("the cost is not convex", "the quadratic coefficient must be 0 or more")
    return Cost(constant, linear, quadratic)
