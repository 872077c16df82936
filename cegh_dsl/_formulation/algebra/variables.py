"""The columns of the user's variables."""

from __future__ import annotations

import numpy as np

from ..._case import Variable
from ..._program import Affine, Kind
from ..model import PLAN_LEEWAY, Model
from .scales import typical_sizes


def add_variables(model: Model) -> dict[str, Affine]:
    """Each is shaped (outcome, step), with a length of 1 along an axis on which it does not vary."""
    sizes, values = typical_sizes(model), {}
    for variable in model.case.of(Variable):
        if variable.grain is None:
            values[variable.name] = _add_continuous(model, variable, sizes[variable.name])
        else:
            values[variable.name] = _add_integer(model, variable, variable.grain)[None]
    return values


def _steps(variable: Variable) -> int | None:
    return None if variable.over_time else -1


def _add_continuous(model: Model, variable: Variable, size: float) -> Affine:
    name, firm = f"{variable.name}.value", variable.day_ahead
    shared = firm and model.shape[0] > 1
    shape = variable.least.shape if shared else (model.shape[0], *variable.least.shape)
    value = model.builder.variables(
        name, shape, variable.least, variable.most, scale=size, day_ahead=shared, step=_steps(variable)
    )
    value = value[None] if shared else value
    if firm and (planned := model.decide(name, value[0])) is not None:
        model.builder.require(f"{name}.firm", value, planned - PLAN_LEEWAY * size, planned + PLAN_LEEWAY * size)
    return value


def _add_integer(model: Model, variable: Variable, grain: float) -> Affine:
    """In binary digits, since the search excludes and remembers choices as patterns of 0 and 1."""
    builder, name = model.builder, f"{variable.name}.value"
    count = np.rint((variable.most - variable.least) / grain)
    digits = int(count.max()).bit_length()
    above = Affine.of(np.zeros(count.shape))
    for place in range(digits):
        digit_name = name if digits == 1 else f"{name}.digit{place}"
        digit = builder.variables(
            digit_name, count.shape, 0.0, count >= 2**place, kind=Kind.BINARY, day_ahead=True, step=_steps(variable)
        )
        if (planned := model.decide(digit_name, digit)) is not None:
            builder.equate(digit_name, digit, planned)
        above = above + digit * 2.0**place
    builder.require(f"{name}.max", above, upper=count, where=count > 1)
    return above * grain + variable.least
