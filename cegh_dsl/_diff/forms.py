"""Expressions multiplied out, so that the order and the grouping of their terms no longer show."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from .._case import Case, Variable, algebra
from .difference import natural
from .values import ROUNDING

Term: TypeAlias = tuple[str, ...]
"""Factors as they are shown, such as `plant.p[3]` or `abs(...)`; none for the constant."""
Form: TypeAlias = dict[Term, float]
"""A coefficient for each term. None is 0."""

DIGITS = 11
"""Of the coefficients inside a factor, which is compared as text."""


class Expander:
    def __init__(self, case: Case, factors: Mapping[str, float]) -> None:
        """`factors` turn variables into the units that the other case has for them."""
        self._case, self._factors = case, factors

    def forms(self, expression: algebra.Expression) -> list[Form]:
        """One for each entry."""
        match expression:
            case algebra.Numbers(values=values):
                return [{(): value} if value else {} for value in values.tolist()]
            case algebra.Datum() | algebra.Decision():
                entries = zip(expression.which.tolist(), expression.steps.tolist(), strict=True)
                return [self._reference(expression, expression.names[which], step) for which, step in entries]
            case algebra.Product(factor=factor, operand=operand):
                return list(map(_product, self.forms(factor), self.forms(operand)))
            case algebra.Square(operand=operand):
                return list(map(_square, self.forms(operand)))
        rows: list[list[Form]] = [[] for _ in range(expression.size)]
        for positions, part in expression.parts:
            for row, form in zip(positions.tolist(), self.forms(part), strict=True):
                rows[row].append(form)
        return [total(row) if expression.function == "sum" else _call(expression.function, row) for row in rows]

    def _reference(self, reference: algebra.Reference, name: str, step: int) -> Form:
        component = self._case.components[name]
        if isinstance(component, Variable):
            return {(f"{name}[{step + 1}]" if component.over_time else name,): 1 / self._factors.get(name, 1.0)}
        power = "^2" if isinstance(reference, algebra.Decision) and reference.squared else ""
        return {(f"{name}.{reference.member}[{step + 1}]{power}",): 1.0}


def total(forms: Iterable[Form]) -> Form:
    """Terms that cancel but for rounding are dropped."""
    addends: defaultdict[Term, list[float]] = defaultdict(list)
    for form in forms:
        for term, coefficient in form.items():
            addends[term].append(coefficient)
    sums = ((term, math.fsum(each), max(map(abs, each))) for term, each in addends.items())
    return {term: value for term, value, largest in sums if abs(value) > ROUNDING.relative * largest}


def scaled(form: Form, factor: float) -> Form:
    return {term: coefficient * factor for term, coefficient in form.items()}


def ordered(terms: Iterable[Term]) -> list[Term]:
    """The constant last."""
    return sorted(terms, key=lambda term: (not term, natural(" ".join(term))))


def leading(form: Form) -> float:
    return form[ordered(form)[0]] if form else 1.0


def spelt(form: Form, digits: int = DIGITS) -> str:
    text = ""
    for term in ordered(form):
        number = f"{abs(form[term]):.{digits}g}"
        sign = (" - " if text else "-") if form[term] < 0 else " + " if text else ""
        text += sign + " * ".join(term if term and number == "1" else (number, *term))
    return text or "0"


def _product(left: Form, right: Form) -> Form:
    return total({tuple(sorted(one + other)): a * b} for one, a in left.items() for other, b in right.items())


def _square(form: Form) -> Form:
    size = leading(form)
    inside = spelt(scaled(form, 1 / size))
    return {(f"{inside}^2" if len(form) == 1 else f"({inside})^2",): size**2} if form else {}


def _call(function: str, arguments: list[Form]) -> Form:
    if function != "norm":
        return {(f"{function}({', '.join(sorted(map(spelt, arguments)))})",): 1.0}
    if len(arguments) == 1:
        size = leading(arguments[0])
        return {(f"abs({spelt(scaled(arguments[0], 1 / size))})",): abs(size)}
    unsigned = (scaled(form, math.copysign(1, leading(form))) for form in arguments)
    return {(f"norm({', '.join(sorted(map(spelt, unsigned)))})",): 1.0}
