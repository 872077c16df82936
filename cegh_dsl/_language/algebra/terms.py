"""Expressions with their dimensions and curvature, and the arithmetic that keeps both known.

Errors are raised without a place, unless one part is to blame.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._case.algebra import (
    ROOTS,
    Decision,
    Expression,
    Function,
    Gathered,
    Numbers,
    Positions,
    Product,
    Square,
    Values,
)
from .. import limits
from ..diagnostics import Mistake
from ..source import Span
from ..units import Dimensions, Unit, describe
from ..values import quantities
from ..values.quantities import Quantity
from .dimensions import PLAIN, Fuel, FuelConversion, common_fuel

_DEEPEST = 100
_ROOT_HINT = (
    "the model holds voltages and pressures squared: compare one with data or with another, use it where more is "
    "better, or use its square"
)


class Bend(NamedTuple):
    """Where a term that is not linear is written, for the message if it makes a statement non-convex."""

    span: Span
    is_root: bool = False

    def mistake(self, what: str, hint: str) -> Mistake:
        text = " ".join(self.span.text.split())
        return Mistake(f"`{text}` makes {what} non-convex", _ROOT_HINT if self.is_root else hint, self.span)


@dataclass(frozen=True)
class Term:
    expression: Expression
    dimensions: Dimensions | None = PLAIN
    """None for a zero of any dimension: a 0 without a unit, or a sum over an empty set."""
    unit: Unit | None = None
    """One that the user wrote for these dimensions."""
    fuel: Fuel = None
    offset: bool = False
    """It was written in degC or barg. Its values are absolute all the same."""
    convex: Bend | None = None
    concave: Bend | None = None
    """Its first convex and first concave part. It is linear if it has neither."""
    nonnegative: bool = False
    largest: float = 1.0
    """No coefficient in it is larger."""
    depth: int = 0
    difference: bool = False
    """It is the difference of two values in degC or barg."""

    def __post_init__(self) -> None:
        if not self.largest <= limits.LARGEST**2:
            raise Mistake("this is too large to compute with")
        if self.depth > _DEEPEST:
            raise Mistake(
                f"this has more than {_DEEPEST} operations within each other", "name the parts with variables"
            )

    @property
    def values(self) -> Values | None:
        """Its numbers, unless it holds a decision or data that differ between scenarios."""
        return self.expression.values if isinstance(self.expression, Numbers) else None

    @property
    def description(self) -> str:
        return describe(self.dimensions or PLAIN)


Part = tuple[Positions, Term]


def numbers(values: Values, dimensions: Dimensions | None = PLAIN, unit: Unit | None = None, fuel: Fuel = None) -> Term:
    largest = float(np.abs(values).max(initial=0.0))
    return Term(Numbers(values), dimensions, unit, fuel, nonnegative=bool((values >= 0).all()), largest=largest)


def aligned(terms: Sequence[Term]) -> list[Part]:
    rows = np.arange(terms[0].expression.size)
    return [(rows, term) for term in terms]


def scaled(term: Term, factor: Values | float) -> Term:
    """Multiply by plain numbers that are the same in every scenario."""
    expression, factor = term.expression, np.broadcast_to(factor, term.expression.size)
    if isinstance(expression, Numbers):
        return numbers(expression.values * factor, term.dimensions, term.unit, term.fuel)
    if (factor == 1).all():
        return term
    merges = isinstance(expression, Product) and isinstance(expression.factor, Numbers)
    if isinstance(expression, Product) and isinstance(expression.factor, Numbers):
        expression = Product(Numbers(expression.factor.values * factor), expression.operand)
    else:
        expression = Product(Numbers(factor), expression)
    up, down = bool((factor > 0).any()), bool((factor < 0).any())
    return replace(
        term,
        expression=expression,
        convex=(term.convex if up else None) or (term.concave if down else None),
        concave=(term.concave if up else None) or (term.convex if down else None),
        nonnegative=term.nonnegative and not down,
        largest=term.largest * float(np.abs(factor).max()),
        depth=term.depth + (not merges),
    )


def multiplied(left: Term, right: Term) -> Term:
    if left.expression.decides and right.expression.decides:
        hint = "square a decision with `^2`; to switch one with a binary, limit it: `x[t] <= 5 MW * on[t]`"
        raise Mistake("this multiplies two decisions, which is not convex", hint)
    factor, operand = sorted((left, right), key=lambda term: (term.expression.decides, term.values is None))
    if factor.values is not None:
        result = scaled(operand, factor.values)
    elif bend := operand.convex or operand.concave:
        hint = "its sign is not known in advance; put it inside the `abs`, `norm` or square"
        raise Mistake(f"data that differ between scenarios cannot multiply `{bend.span.text}`", hint)
    else:
        expression, depth = Product(factor.expression, operand.expression), max(left.depth, right.depth) + 1
        result = Term(expression, largest=left.largest * right.largest, depth=depth)
    if left.dimensions is None or right.dimensions is None:
        return numbers(np.zeros(left.expression.size), None)
    fuel = left.fuel or right.fuel
    unit = right.unit if not left.dimensions else left.unit if not right.dimensions else None
    return replace(result, dimensions=left.dimensions * right.dimensions, unit=unit, fuel=fuel, offset=False)


def reciprocal(term: Term) -> Term:
    if term.expression.decides:
        raise Mistake("this divides by a decision, which is not linear", "multiply the other side by it instead")
    if term.values is None:
        raise Mistake("this divides by data that differ between scenarios, and could be 0", "multiply the other side")
    if not term.values.all():
        raise Mistake("this divides by zero")
    return numbers(1 / term.values, PLAIN / (term.dimensions or PLAIN), fuel=term.fuel)


def raised(base: Term, exponent: Term, span: Span) -> Term:
    power = exponent.values
    if power is None:
        raise Mistake("an exponent must be data, and the same in every scenario")
    constant = float(power[0]) if (power == power[0]).all() else None
    if base.values is not None:
        stated = Quantity(power if constant is None else constant, exponent.dimensions or PLAIN)
        result = quantities.combine("^", Quantity(base.values, base.dimensions or PLAIN), stated)
        return numbers(np.asarray(result.magnitude), None if base.dimensions is None else result.dimensions)
    if exponent.dimensions or constant not in (1, 2):
        what = "a decision" if base.expression.decides else "data that differ between scenarios"
        raise Mistake(f"the only power that {what} can have is `^2`", "for the root of a sum of squares, use `norm`")
    if constant == 1:
        return base
    dimensions = (base.dimensions or PLAIN) ** 2
    if square := _square_of_root(base):
        return replace(square, dimensions=dimensions)
    _require_linear_or_rising(base, "this square")
    bend = Bend(span) if base.expression.decides else None
    return Term(
        Square(base.expression),
        dimensions,
        convex=bend,
        nonnegative=True,
        largest=base.largest**2,
        depth=base.depth + 1,
    )


def gathered(function: Function, size: int, parts: Sequence[Part], span: Span) -> Term:
    """The parts have the same dimensions. For `min` and `max`, every row has an entry."""
    terms = [term for _, term in parts]
    dimensions = next((term.dimensions for term in terms if term.dimensions is not None), None)
    unit = next((term.unit for term in sorted(terms, key=lambda term: term.values is None) if term.unit), None)
    fuel = common_fuel(term.fuel for term in terms if term.fuel or term.expression.decides)
    if all(term.values is not None for term in terms):
        return numbers(_folded(function, size, parts), dimensions, unit, fuel)
    convex = next((term.convex for term in terms if term.convex), None)
    concave = next((term.concave for term in terms if term.concave), None)
    expression = Gathered(function, size, tuple((rows, term.expression) for rows, term in parts))
    if function == "norm":
        for term in terms:
            _require_linear_or_rising(term, f"`{span.text}`")
    if function != "sum" and expression.decides:
        if wrong := convex if function == "min" else concave:
            raise wrong.mistake(f"this `{function}`", "`max` takes linear and convex terms, and `min` their negatives")
        convex, concave = (None, Bend(span)) if function == "min" else (Bend(span), None)
    nonnegative = function == "norm" or all(term.nonnegative for term in terms)
    nonnegative |= function == "max" and any(term.nonnegative and np.unique(rows).size == size for rows, term in parts)
    largest, depth = max(term.largest for term in terms), max(term.depth for term in terms) + 1
    return Term(expression, dimensions, unit, fuel, False, convex, concave, nonnegative, largest, depth)


def alike(terms: Sequence[Term], spans: Sequence[Span], what: str, conversion: FuelConversion) -> list[Term]:
    """The terms in common dimensions."""
    known = [term for term in terms if term.dimensions is not None]
    if not known:
        return list(terms)
    model = max(known, key=lambda term: (term.fuel is not None, term.expression.decides))
    fuel = common_fuel(term.fuel for term in known if term.fuel)
    found = []
    for term, span in zip(terms, spans, strict=True):
        if term.dimensions is not None and model.dimensions is not None and term.dimensions != model.dimensions:
            factor = conversion.factor(fuel, term.dimensions, model.dimensions, span)
            if factor is None:
                message = f"{what} cannot mix {model.description} with {term.description}"
                raise Mistake(message, mismatch_hint(term, model.dimensions), span)
            term = replace(scaled(term, factor), dimensions=model.dimensions, unit=None, fuel=fuel)
        found.append(term)
    return found


def mismatch_hint(term: Term, wanted: Dimensions) -> str | None:
    have = term.dimensions or PLAIN
    if dict(have / wanted) in ({"[time]": 1}, {"[time]": -1}):
        return "a power or a rate becomes an amount when it is multiplied by the step's length, `dt`"
    if not have and not term.expression.decides:
        return "give the number its unit"
    return None if have and wanted else "a variable takes its unit from its bounds, such as `min = 0 MW`"


def linear_in_roots(expression: Expression) -> tuple[list[tuple[Values, Decision]], list[Expression]] | None:
    """The voltages and pressures with their slopes, and the data added to them; None if there is anything else."""
    if not expression.decides:
        return [], [expression]
    match expression:
        case Decision(member=member, squared=False) if member in ROOTS:
            return [(np.ones(expression.size), expression)], []
        case Product(factor=Numbers(values=factor), operand=operand) if inner := linear_in_roots(operand):
            data: list[Expression] = [
                Numbers(factor * each.values) if isinstance(each, Numbers) else Product(Numbers(factor), each)
                for each in inner[1]
            ]
            return [(factor * slope, root) for slope, root in inner[0]], data
        case Gathered(function="sum", size=size, parts=parts):
            found = [linear_in_roots(part) if np.array_equal(rows, np.arange(size)) else None for rows, part in parts]
            if all(found):
                return [r for each in found if each for r in each[0]], [d for each in found if each for d in each[1]]
    return None


def _square_of_root(base: Term) -> Term | None:
    """`(a v + d)^2 = a^2 v^2 + 2 a d v + d^2`, whose first term is linear in the model."""
    bend = base.convex or base.concave
    roots, data = linear_in_roots(base.expression) or ([], [])
    if bend is None or len(roots) != 1 or any(each.varies for each in data):
        return None
    slope, root = roots[0]
    offset = sum((each.values for each in data if isinstance(each, Numbers)), np.zeros(root.size))
    square = scaled(Term(replace(root, squared=True)), slope**2)
    if offset.any():
        terms = [square, scaled(Term(root, concave=bend), 2 * slope * offset), numbers(offset**2)]
        square = gathered("sum", root.size, aligned(terms), bend.span)
    return replace(square, nonnegative=True)


def _require_linear_or_rising(term: Term, what: str) -> None:
    """A norm or a square of a convex term is convex only if that term is never negative."""
    if bend := term.concave or (None if term.nonnegative else term.convex):
        raise bend.mistake(what, "`abs`, `norm` and `^2` take linear terms, or convex ones that are never negative")


def _folded(function: Function, size: int, parts: Sequence[Part]) -> Values:
    combine, start = {"min": (np.minimum, np.inf), "max": (np.maximum, -np.inf), "norm": (np.hypot, 0.0)}.get(
        function, (np.add, 0.0)
    )
    result = np.full(size, start)
    for rows, term in parts:
        assert term.values is not None
        combine.at(result, rows, term.values)
    return result
