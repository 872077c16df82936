"""Turns a constraint's comparisons into relations that are convex, or says which term is not."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..._case.algebra import Expression, Gathered, Numbers, Relation, Squarable
from .. import syntax
from ..diagnostics import Mistake
from . import terms
from .dimensions import PLAIN, shown
from .expansion import Expander
from .frames import Frame
from .terms import Term

_SIDES = "`abs`, `norm`, `max` and `^2` go on the smaller side, and `min` on the larger"


def relations_of(comparison: syntax.Comparison, frame: Frame, expander: Expander) -> Iterator[Relation]:
    """`abs(x) <= limit` becomes `x <= limit` and `-x <= limit`, which are convex for a voltage or a pressure too."""
    operands, operators, signs = list(comparison.operands), comparison.operators, [1.0]
    if len(operators) == 1 and operators[0] != "==":
        match operands[small := int(operators[0] == ">=")]:
            case syntax.Call(function=syntax.Name(text="abs"), arguments=(syntax.Argument(name=None, value=inner),)):
                operands[small], signs = inner, [1.0, -1.0]
    sides, spans = expander.each(operands, frame), [operand.span for operand in operands]
    for operator, pair, places in zip(operators, pairwise(sides), pairwise(spans), strict=True):
        alike = terms.alike(pair, places, "a constraint", expander.fuels)
        smaller, larger = alike[::-1] if operator == ">=" else alike
        for sign in signs:
            parts = terms.aligned([terms.scaled(smaller, sign), terms.scaled(larger, -1.0)])
            yield _relation(terms.gathered("sum", frame.size, parts, comparison.span), operator == "==", expander)


def comparison_of(written: syntax.Expression) -> syntax.Comparison:
    while isinstance(written, syntax.Group):
        written = written.inner
    if not isinstance(written, syntax.Comparison):
        joined = isinstance(written, syntax.Logic | syntax.Not)
        hint = "state each part as a constraint of its own" if joined else "add `<=`, `>=` or `==` and the other side"
        raise Mistake("a constraint is one comparison, or a chain of them", hint, written.span)
    for operator, (left, right) in zip(written.operators, pairwise(written.operands), strict=True):
        if operator not in ("<=", ">=", "=="):
            between = left.span._replace(start=left.span.end, end=right.span.start)
            start = between.start + len(between.text) - len(between.text.lstrip())
            hint = "a constraint has `<=`, `>=` or `==`" if operator == "!=" else f"write `{operator}=`"
            span = between._replace(start=start, end=start + len(between.text.strip()))
            raise Mistake(f"a solver cannot keep `{operator}`", hint, span)
    return written


def _relation(excess: Term, equality: bool, expander: Expander) -> Relation:
    squarable = _squarable(excess.expression)
    if squarable is None:
        if equality and (bend := excess.convex or excess.concave):
            raise bend.mistake("this constraint", "both sides of `==` must be linear; try `<=` or `>=`")
        if excess.concave:
            raise excess.concave.mistake("this constraint", _SIDES)
    unit, size = shown(excess.dimensions or PLAIN, excess.unit, expander.evaluator.likeliest_currency())
    return Relation(excess.expression, equality, squarable, unit, size)


def _squarable(excess: Expression) -> Squarable | None:
    roots, data = terms.linear_in_roots(excess) or ([], [])
    if not roots or not all(slope.all() for slope, _ in roots):
        return None
    rows = np.arange(excess.size)
    if len(roots) == 1:
        return Squarable(tuple(roots), Gathered("sum", excess.size, tuple((rows, each) for each in data)))
    nothing = all(isinstance(each, Numbers) and not each.values.any() for each in data)
    if len(roots) == 2 and nothing and (roots[0][0] * roots[1][0] < 0).all():
        return Squarable(tuple(roots), Numbers(np.zeros(excess.size)))
    return None
