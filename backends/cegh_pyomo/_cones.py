"""Recognise second-order cones in Pyomo expressions, without new variables.

With a, b, t and each u affine, these are cones, however their terms are arranged and scaled:

    sqrt(sum(u**2)) <= t        abs(u) <= t        sum(u**2) <= t
    sum(u**2) <= a * b          sum(u**2) <= a**2  (the variables' bounds must keep a and b from being negative)
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import value
from pyomo.core.expr import (
    DivisionExpression,
    InequalityExpression,
    LinearExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    UnaryFunctionExpression,
    is_fixed,
    polynomial_degree,
)
from pyomo.repn import generate_standard_repn


class NotConic(Exception):
    """The message says why."""


def plain_cone_entries(relation: Any) -> list[Any] | None:
    """A fast path: [t, *u] if the relation is exactly `sqrt(sum(u**2)) <= t` with linear nodes for t and u."""
    if relation.__class__ is not InequalityExpression:
        return None
    norm, head = relation.args
    if norm.__class__ is not UnaryFunctionExpression or head.__class__ is not LinearExpression:
        return None
    if norm.getname() != "sqrt" or norm.args[0].__class__ is not SumExpression:
        return None
    entries = [head]
    for square in norm.args[0].args:
        if square.__class__ is not PowExpression:
            return None
        base, exponent = square.args
        if base.__class__ is not LinearExpression or exponent.__class__ is not int or exponent != 2:
            return None
        entries.append(base)
    return entries


def cone_entries(excess: Any) -> list[Any]:
    """Affine [t, *u] such that `excess <= 0` means `|u| <= t`."""
    terms = _Terms.of(excess)
    if terms.roots:
        weight, radicand = terms.roots[0]
        if len(terms.roots) > 1 or terms.squares or terms.products or weight < 0:
            raise NotConic("a norm must stand alone on the smaller side of an affine expression")
        inside = _Terms.of(radicand)
        if inside.roots or inside.products:
            raise NotConic("a square root must hold a sum of squares")
        return [-terms.affine / weight, *inside.squares, _root_of_constant(inside.affine)]
    if not terms.products:
        room = -terms.affine
        if _is_constant(room) and _constant(room) >= 0:
            return [_root_of_constant(room), *terms.squares]
        return _rotated(room, 1.0, terms.squares)
    weight, first, second = terms.products[0]
    if len(terms.products) > 1 or weight > 0:
        raise NotConic("squares must be at most one square or product; write other quadratics as sums of squares")
    if _least(first) < 0 or _least(second) < 0:
        raise NotConic(f"the bounds of its variables do not keep {first} and {second} from being negative")
    scale = math.sqrt(-weight)
    return _rotated(scale * first, scale * second, [*terms.squares, _root_of_constant(terms.affine)])


def _rotated(first: Any, second: Any, squares: list[Any]) -> list[Any]:
    """sum(u**2) <= a b with a, b >= 0 is |(a - b, 2 u)| <= a + b."""
    return [first + second, first - second, *(2 * entry for entry in squares)]


@dataclass
class _Terms:
    """affine + sum(square**2) + sum(weight * a * b) + sum(weight * sqrt(radicand))."""

    affine: Any = 0.0
    squares: list[Any] = field(default_factory=list)
    products: list[tuple[float, Any, Any]] = field(default_factory=list)
    roots: list[tuple[float, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, expression: Any) -> _Terms:
        terms = cls()
        terms._add(1.0, expression)
        return terms

    def _add(self, weight: float, node: Any) -> None:
        if weight == 0:
            return
        if _is_affine(node):
            self.affine = self.affine + weight * node
        elif node.is_named_expression_type():
            self._add(weight, node.expr)
        elif isinstance(node, SumExpression):
            for term in node.args:
                self._add(weight, term)
        elif isinstance(node, NegationExpression):
            self._add(-weight, node.args[0])
        elif isinstance(node, DivisionExpression) and is_fixed(node.args[1]):
            self._add(weight / value(node.args[1]), node.args[0])
        elif isinstance(node, ProductExpression):
            self._add_product(weight, *node.args)
        elif isinstance(node, PowExpression) and _equals(node.args[1], 2):
            self._add_product(weight, node.args[0], node.args[0])
        elif (isinstance(node, PowExpression) and _equals(node.args[1], 0.5)) or node.getname() == "sqrt":
            self.roots.append((weight, node.args[0]))
        elif node.getname() == "abs":
            self.roots.append((weight, node.args[0] ** 2))
        else:
            raise NotConic(f"it holds {node}")

    def _add_product(self, weight: float, first: Any, second: Any) -> None:
        if is_fixed(first):
            self._add(weight * value(first), second)
        elif is_fixed(second):
            self._add(weight * value(second), first)
        elif not (_is_affine(first) and _is_affine(second)):
            raise NotConic(f"it multiplies {first} by {second}")
        elif (factor := weight * _ratio(first, second)) > 0:
            self.squares.append(math.sqrt(factor) * second)
        elif factor < 0:
            self.products.append((factor, second, second))
        elif weight > 0:  # The minus sign of `-a * b` sits in a factor.
            self.products.append((-weight, *((-first, second) if _least(first) < 0 else (first, -second))))
        else:
            self.products.append((weight, first, second))


def _is_affine(node: Any) -> bool:
    return polynomial_degree(node) in (0, 1)


def _equals(node: Any, number: float) -> bool:
    return is_fixed(node) and value(node) == number


def _coefficients(affine: Any) -> dict[int | None, float]:
    """Those that are not zero, by the variable's identity; the constant is under None."""
    parts = generate_standard_repn(affine, quadratic=False)
    pairs = [(None, parts.constant), *zip(map(id, parts.linear_vars), parts.linear_coefs, strict=True)]
    return {key: coefficient for key, coefficient in pairs if coefficient}


def _is_constant(affine: Any) -> bool:
    return _coefficients(affine).keys() <= {None}


def _constant(affine: Any) -> float:
    return _coefficients(affine).get(None, 0.0)


def _root_of_constant(affine: Any) -> float:
    if not _is_constant(affine) or _constant(affine) < 0:
        raise NotConic(f"{affine} is added to squares, where only a constant of 0 or more can be")
    return math.sqrt(_constant(affine))


def _ratio(first: Any, second: Any) -> float:
    """r with `first = r * second`, or 0 if there is none."""
    above, below = _coefficients(first), _coefficients(second)
    if not above or above.keys() != below.keys():
        return 0.0
    ratios = [above[key] / below[key] for key in above]
    return ratios[0] if all(math.isclose(ratio, ratios[0], rel_tol=1e-14) for ratio in ratios) else 0.0


def _least(affine: Any) -> float:
    parts = generate_standard_repn(affine, quadratic=False)
    least = parts.constant
    for coefficient, variable in zip(parts.linear_coefs, parts.linear_vars, strict=True):
        limit = variable.lb if coefficient > 0 else variable.ub
        least += -math.inf if limit is None else coefficient * limit
    return least
