"""Rows of `gencost` and `dclinecost` as convex functions of MW."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

from ..draft import Curve, Notes
from .tables import Row

_PIECEWISE, _POLYNOMIAL = 1, 2
_ROUNDING = 1e-4
"""A point that lies this share of a curve's cost range above its convex hull was rounded there."""


@dataclass(frozen=True)
class Cost:
    """Money an hour: a polynomial, or a curve of three points or more."""

    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    curve: Curve = ()

    def at(self, power: float) -> float:
        if self.curve:
            return _on_curve(self.curve, power)
        return self.constant + self.linear * power + self.quadratic * power**2


def parameters(row: Row) -> list[float]:
    model, count = row["MODEL"], row["NCOST"]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise row.error(f"MODEL is {model:g}", "use 1 for a piecewise linear cost or 2 for a polynomial")
    needed = count * (2 if model == _PIECEWISE else 1)
    if count != int(count) or not 0 <= needed <= len(row.cells) - 4:
        raise row.error(f"NCOST is {count:g} but {len(row.cells) - 4} numbers follow", "correct NCOST or the numbers")
    values = row.cells[4 : 4 + int(needed)]
    if not all(map(math.isfinite, values)):
        raise row.error("a cost is Inf or NaN", "give it a value")
    return values


def cost_of(row: Row, notes: Notes, subject: str) -> Cost:
    values = parameters(row)
    if row["MODEL"] == _PIECEWISE:
        return _piecewise(row, tuple(zip(values[::2], values[1::2], strict=True)), notes, subject)
    constant, linear, quadratic, *higher = [*reversed(values), 0.0, 0.0, 0.0]
    if any(higher):
        raise row.error("the cost is cubic or higher", "make it quadratic, or piecewise linear with `poly2pwl`")
    if quadratic < 0:
        raise row.error("the cost is not convex", "the quadratic coefficient must be 0 or more")
    return Cost(constant, linear, quadratic)


def _piecewise(row: Row, points: Curve, notes: Notes, subject: str) -> Cost:
    points = tuple(dict.fromkeys(points))
    if len(points) < 2:
        return Cost(constant=points[0][1] if points else 0.0)
    if any(left[0] >= right[0] for left, right in pairwise(points)):
        raise row.error("the points of the cost do not rise in MW", "list them from the lowest output up")
    hull: list[tuple[float, float]] = []
    for point in points:
        # Points on a straight line go too, as rounding could bend it the wrong way.
        while len(hull) > 1 and _slope(hull[-1], point) <= _slope(*hull[-2:]) + 1e-9 * abs(_slope(*hull[-2:])):
            hull.pop()
        hull.append(point)
    spread = max(cost for _, cost in points) - min(cost for _, cost in points)
    bulge = max(cost - _on_curve(tuple(hull), power) for power, cost in points)
    if bulge > _ROUNDING * spread:
        raise row.error("the cost is not convex", "each segment must be at least as steep as the one before")
    if bulge > 1e-9 * spread:
        notes.approximated("cost curves that rounding had left slightly concave are straightened", subject)
    if len(hull) == 2:
        return Cost(constant=_on_curve(tuple(hull), 0.0), linear=_slope(*hull))
    return Cost(curve=tuple(hull))


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _on_curve(curve: Curve, power: float) -> float:
    right = min(max(bisect_left(curve, power, key=lambda point: point[0]), 1), len(curve) - 1)
    left = curve[right - 1]
    return left[1] + _slope(left, curve[right]) * (power - left[0])
