"""Numbers and series with dimensions, and their arithmetic. The caller adds the place to an error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from ..._case import Series
from ..diagnostics import Mistake
from ..source import Span
from ..units import Dimensions, Unit, describe
from . import offsets

_NONE = Dimensions()
_SIGNS = {"<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1), ">=": (0, 1), ">": (1,)}
# Data that went through different units are equal if they differ by no more than this share.
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True, eq=False)
class Quantity:
    magnitude: float | Series
    """In base units, counted from `zero`."""
    dimensions: Dimensions = _NONE
    plain: bool = True
    """It was computed from bare numbers, without even a %, so the unit of a list or a table's column applies to it."""
    zero: float = 0.0
    """Where its scale begins, in absolute terms: 273.15 for degC, 1.01325 for barg, and else 0."""
    difference: bool = False
    """It is the difference of two values in degC or barg, and so not itself a temperature or a pressure."""
    unit: Unit | None = None
    """The unit that was written, unless the value is the result of arithmetic."""
    listed: Span | None = None
    """For a series, where its list, `read` or `clock` is written, for messages about its length."""
    multiple: float | Series = 0.0
    """How many times it holds a value in degC or barg that a product has made absolute: 2 for `2 * 5 degC`."""

    @property
    def is_scaled_offset(self) -> bool:
        """Whether it would differ if such values were scaled as written. A weighted mean would not."""
        if isinstance(self.multiple, float) and not self.multiple:
            return False
        total = self.multiple + bool(self.zero)
        return bool(np.any(np.minimum(np.abs(total), np.abs(total - 1)) > 1e-9))

    def from_absolute_zero(self) -> Quantity:
        if not self.zero:
            return self
        return replace(self, magnitude=self.magnitude + self.zero, zero=0.0, unit=None, multiple=self.multiple + 1.0)

    @property
    def is_bare_zero(self) -> bool:
        return not self.dimensions and not np.any(self.magnitude)

    @property
    def description(self) -> str:
        return describe(self.dimensions)

    def with_unit(self, unit: Unit) -> Quantity:
        magnitude = finite(self.magnitude * unit.numerator / unit.denominator)
        return Quantity(magnitude, unit.dimensions, False, unit.zero, False, unit, self.listed)


Points: TypeAlias = tuple[tuple[Quantity, ...], ...]
"""A list of lists, such as a cost curve."""
Value: TypeAlias = Quantity | Points | bool | str


def describe_value(value: Value) -> str:
    if isinstance(value, Quantity):
        return value.description
    return {bool: f"`{str(value).lower()}`", str: "a string", tuple: "a list of lists"}[type(value)]


def finite(magnitude: Any) -> float | Series:
    if isinstance(magnitude, np.ndarray):
        if np.isfinite(magnitude).all():
            return magnitude
    elif math.isfinite(magnitude):
        return float(magnitude)
    raise Mistake("this number is too large to compute with")


def negate(operand: Quantity) -> Quantity:
    return replace(operand, magnitude=-operand.magnitude + 0.0, multiple=-operand.multiple)


def combine(operator: str, left: Quantity, right: Quantity) -> Quantity:
    listed = _common_list((left, right))
    result = _add(operator, left, right) if operator in "+-" else _multiply(operator, left, right)
    return replace(result, plain=left.plain and right.plain, listed=listed)


def series(items: Sequence[Quantity], span: Span) -> Quantity:
    magnitudes, common = _align(items, "a list")
    return replace(common, magnitude=np.array(magnitudes, dtype=float), listed=span)


def extreme(function: str, arguments: Sequence[Quantity]) -> Quantity:
    """Of several arguments, step by step; of one series, over its steps."""
    choose = np.minimum if function == "min" else np.maximum
    if len(arguments) == 1:
        best = float(choose.reduce(np.ravel(arguments[0].magnitude)))
        return replace(arguments[0], magnitude=best, listed=None, multiple=float(np.max(arguments[0].multiple)))
    listed = _common_list(arguments)
    magnitudes, common = _align(arguments, f"`{function}`")
    return replace(common, magnitude=finite(reduce(choose, magnitudes)), listed=listed)


def compare(operator: str, left: Quantity, right: Quantity) -> Quantity:
    """1 where it holds, and else 0."""
    listed = _common_list((left, right))
    (first, second), _ = _align((left, right), "a comparison")
    return Quantity(finite(holds(operator, first, second) * 1.0), listed=listed)


def holds(operator: str, left: Any, right: Any) -> Any:
    sign = np.sign(left - right) * (np.abs(left - right) > _ROUNDING * np.abs(left))
    return np.isin(sign, _SIGNS[operator])[()]


def absolute(operand: Quantity) -> Quantity:
    if operand.zero:
        raise Mistake("`abs` cannot take a value in degC or barg", "give it a difference: `abs(outside - 0 degC)`")
    return replace(operand, magnitude=finite(np.abs(operand.magnitude)))


def _common_list(operands: Sequence[Quantity]) -> Span | None:
    lengths = {np.size(operand.magnitude): operand.listed for operand in operands if operand.listed}
    if len(lengths) > 1:
        first, second, *_ = lengths
        raise Mistake(f"a series of {first} values cannot be combined with one of {second}")
    return next(iter(lengths.values()), None)


def _common_dimensions(operands: Sequence[Quantity], what: str) -> Dimensions:
    """A 0 without a unit can be added to, or compared with, a value of any dimension."""
    model = next((operand for operand in operands if operand.dimensions), operands[0])
    for operand in operands:
        if operand.dimensions != model.dimensions and not operand.is_bare_zero:
            hint = "give each number its unit" if not operand.dimensions else None
            if hint and what == "a list":
                hint = "a unit for the whole list follows the bracket: `[1, 2] MW`"
            raise Mistake(f"{what} cannot mix {model.description} with {operand.description}", hint)
    return model.dimensions


def _align(operands: Sequence[Quantity], what: str) -> tuple[list[Any], Quantity]:
    """The magnitudes on one scale, and a quantity that has what the operands share."""
    dimensions = _common_dimensions(operands, what)
    zero = next((operand.zero for operand in operands if operand.zero), 0.0)
    magnitudes = [each.magnitude + (each.zero - zero) if each.dimensions else each.magnitude for each in operands]
    plain, difference = all(each.plain for each in operands), any(each.difference for each in operands)
    if zero and difference:
        raise offsets.cannot_mix(what)
    return magnitudes, Quantity(0.0, dimensions, plain, zero, difference)


def _add(operator: str, left: Quantity, right: Quantity) -> Quantity:
    dimensions = _common_dimensions((left, right), f"`{operator}`")
    multiple = left.multiple + right.multiple if operator == "+" else left.multiple - right.multiple
    if right.zero and operator == "-":
        between = left.magnitude - right.magnitude + (left.zero - right.zero)
        if not left.dimensions:
            return replace(negate(right), unit=None)
        return Quantity(finite(between), dimensions, difference=True)
    if left.zero and right.zero:
        raise offsets.cannot_add()
    magnitude = left.magnitude + right.magnitude if operator == "+" else left.magnitude - right.magnitude
    zero = left.zero or right.zero
    difference = not zero and not np.any(multiple) and (left.difference or right.difference)
    return Quantity(finite(magnitude), dimensions, zero=zero, difference=difference, multiple=multiple)


def _multiply(operator: str, left: Quantity, right: Quantity) -> Quantity:
    left, right = left.from_absolute_zero(), right.from_absolute_zero()
    if operator == "^":
        return _power(left, right)
    if operator == "*":
        magnitude, dimensions = left.magnitude * right.magnitude, left.dimensions * right.dimensions
    elif np.all(right.magnitude):
        magnitude, dimensions = left.magnitude / right.magnitude, left.dimensions / right.dimensions
    else:
        raise Mistake("this divides by zero")
    difference = any(each.difference and each.dimensions == dimensions for each in (left, right))
    multiple: float | Series = 0.0
    if not right.dimensions and np.any(left.multiple):
        multiple = left.multiple * right.magnitude if operator == "*" else left.multiple / right.magnitude
    elif not left.dimensions and operator == "*" and np.any(right.multiple):
        multiple = left.magnitude * right.multiple
    return Quantity(finite(magnitude), dimensions, difference=difference, multiple=multiple)


def _power(base: Quantity, exponent: Quantity) -> Quantity:
    if exponent.dimensions:
        raise Mistake(
            f"an exponent is a plain number, not {exponent.description}", "multiply by the unit: `2^3 * 1 MW`"
        )
    dimensions = base.dimensions
    if dimensions:
        if not isinstance(exponent.magnitude, float):
            raise Mistake("a value with a unit cannot be raised to a series")
        dimensions = dimensions**exponent.magnitude if exponent.magnitude else _NONE
    if np.any((base.magnitude == 0) & (exponent.magnitude < 0)):
        raise Mistake("this divides by zero")
    magnitude = np.power(base.magnitude, exponent.magnitude)
    if np.any(np.isnan(magnitude)):
        raise Mistake("this takes the root of a negative number")
    return Quantity(finite(magnitude), dimensions)
