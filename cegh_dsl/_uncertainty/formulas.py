"""Works out, for many days at once, the values that uncertain params feed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from .._case import DayFormula, Target
from .days import Array


def _power(base: Array, exponent: Array) -> Array:
    """A draw may take a value below 0 that the forecast has above, and its root is then that of 0."""
    return np.power(np.where(exponent == np.round(exponent), base, np.maximum(base, 0.0)), exponent)


_OF_TWO: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": _power,
    "min": np.minimum,
    "max": np.maximum,
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
    ">=": np.greater_equal,
    ">": np.greater,
}


@np.errstate(all="ignore")
def value_of(formula: DayFormula, params: Mapping[Target, Array]) -> Array:
    """The last axis is the step. It is not finite where a day divides by zero."""
    if formula.operation == "number":
        return np.atleast_1d(formula.number)
    if formula.operation == "param":
        return params[formula.param]
    operands = [value_of(operand, params) for operand in formula.operands]
    if formula.operation == "abs":
        return np.abs(operands[0])
    if formula.operation in ("min", "max") and len(operands) == 1:
        return getattr(operands[0], formula.operation)(axis=-1, keepdims=True)
    return np.asarray(reduce(_OF_TWO[formula.operation], operands), dtype=float)
