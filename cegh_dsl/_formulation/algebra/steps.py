"""The step of a column that stands for a term, by which a long horizon is cut into windows."""

from __future__ import annotations

import numpy as np

from ..._case import Case, Variable
from ..._case.algebra import Decision, Expression, Gathered, Product, Square
from ..._program import Indices

_NO_STEP = -1
_LONGEST_DAY = 25.0


def step_of_entries(expression: Expression, case: Case) -> Indices:
    """The last step of each entry's decisions. One that spans more than a day, such as a month's peak, has none."""
    first, last = _first_and_last(expression, case)
    return np.where((last - first) * case.horizon.step < _LONGEST_DAY, last, _NO_STEP)


def _first_and_last(expression: Expression, case: Case) -> tuple[Indices, Indices]:
    first, last = np.full(expression.size, case.horizon.steps), np.full(expression.size, _NO_STEP)
    match expression:
        case Decision(names=names, which=which, steps=steps):
            owners = (case.components[name] for name in names)
            timed = np.array([not isinstance(each, Variable) or each.over_time for each in owners])[which]
            return np.where(timed, steps, first), np.where(timed, steps, last)
        case Product(operand=operand) | Square(operand=operand):
            return _first_and_last(operand, case)
        case Gathered(parts=parts):
            for rows, part in parts:
                earliest, latest = _first_and_last(part, case)
                np.minimum.at(first, rows, earliest)
                np.maximum.at(last, rows, latest)
    return first, last
