"""Costs as convex functions of MW."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from .draft import Curve, Notes, Value, unless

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

    def attributes(self, currency: str) -> dict[str, Value]:
        return {
            "cost_quadratic": unless(0, self.quadratic, f"{currency}/MW^2/h"),
            "cost": unless(0, self.linear, f"{currency}/MWh"),
            "cost_no_load": unless(0, self.constant, f"{currency}/h"),
            "cost_curve": self.curve or None,
        }


def piecewise(
    points: Curve, error: Callable[[str, str], Exception], notes: Notes, subject: str, take_hull: bool = False
) -> Cost:
    """`take_hull` is for a format whose own model uses the convex hull of the points, however far they lie above it."""
    points = tuple(dict.fromkeys(points))
    if len(points) < 2:
        return Cost(constant=points[0][1] if points else 0.0)
    if any(left[0] >= right[0] for left, right in pairwise(points)):
        raise error("the points of the cost do not rise in MW", "list them from the lowest output up")
    hull: list[tuple[float, float]] = []
    for point in points:
        # Points on a straight line go too, as rounding could bend it the wrong way.
        while len(hull) > 1 and _slope(hull[-1], point) <= _slope(*hull[-2:]) + 1e-9 * abs(_slope(*hull[-2:])):
            hull.pop()
        hull.append(point)
    spread = max(cost for _, cost in points) - min(cost for _, cost in points)
    bulge = max(cost - _on_curve(tuple(hull), power) for power, cost in points)
    if bulge > _ROUNDING * spread and not take_hull:
        raise error("the cost is not convex", "each segment must be at least as steep as the one before")
    if bulge > 1e-9 * spread and take_hull:
        notes.remark("cost curves that are not convex count as their convex hull, as in the source's model", subject)
    elif bulge > 1e-9 * spread:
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
