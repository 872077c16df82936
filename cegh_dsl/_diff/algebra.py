"""Differences in variables, constraints and costs, by what they come to and not by how they are written."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._case import Case, Constraint, Cost, Variable
from .._language import units
from .._language.diagnostics import Mistake
from .._text.wording import count
from . import forms
from .difference import Difference, in_order, natural
from .forms import Expander, Form, Term
from .values import ROUNDING, Scale, change, spans

_MOST_TERMS = 4

Place = tuple[str, int | None]
"""Of a constraint's row: its label, and its step counted from 0."""


class _Row(NamedTuple):
    excess: Form
    equality: bool


def algebra_differences(old: Case, new: Case) -> Iterator[Difference]:
    sides: list[dict[str, Any]] = [
        {each.name: each for kind in (case.of(Variable), case.constraints, case.costs) for each in kind}
        for case in (old, new)
    ]
    factors = {each.name: _factor(each, sides[1].get(each.name)) for each in old.of(Variable)}
    expanders = Expander(old, {name: factor for name, factor in factors.items() if factor}), Expander(new, {})
    for name in in_order([*sides[0], *sides[1]]):
        before, after = (side.get(name) for side in sides)
        if type(before) is not type(after):
            for fate, only in (("removed", before), ("added", after)):
                if only:
                    yield Difference(name, None, f"{fate} ({type(only).__name__.lower()})")
        elif isinstance(before, Variable) and isinstance(after, Variable):
            yield from (Difference(name, key, text) for key, text in _variable(before, after, factors[name]) if text)
        elif isinstance(before, Constraint) and isinstance(after, Constraint):
            yield from (Difference(name, None, text) for text in _constraint(before, after, *expanders))
        elif isinstance(before, Cost) and isinstance(after, Cost):
            one, other = forms.total(expanders[0].forms(before.amount)), forms.total(expanders[1].forms(after.amount))
            if terms := _unlike(one, other):
                more = f" ({count(len(terms), 'term')} differ)" if len(terms) > _MOST_TERMS else ""
                shown = terms[:_MOST_TERMS]
                yield Difference(name, None, f"{_excerpt(one, shown)} -> {_excerpt(other, shown)}{more}")


def _factor(old: Variable, new: object) -> float | None:
    """From the old variable's unit to the new one's; None if there is none."""
    if not isinstance(new, Variable) or old.unit == new.unit:
        return 1.0
    with suppress(Mistake):
        one, other = (units.unit(each.unit) for each in (old, new))
        if one.dimensions == other.dimensions:
            return one.numerator * other.denominator / (one.denominator * other.numerator)
    return None


def _variable(old: Variable, new: Variable, factor: float | None) -> Iterator[tuple[str | None, str | None]]:
    scale = Scale(new.unit if factor else "")
    if factor is None:
        yield "unit", change(old.unit or None, new.unit or None)
    yield None, change(_extent(old), _extent(new))
    for name, *bounds in (("min", old.least * (factor or 1), new.least), ("max", old.most * (factor or 1), new.most)):
        if old.exists.shape == new.exists.shape and (both := old.exists & new.exists).any():
            # A step in which either is absent takes the value of one that has both.
            bounds = [np.where(both, each, each[both][0]) for each in bounds]
        before, after = (None if np.isinf(each).all() else each for each in bounds)
        yield name, change(before, after, scale)
    if old.grain and new.grain:
        yield "integer", (found := change(old.grain * (factor or 1), new.grain, scale)) and f"multiples of {found}"
    elif old.grain or new.grain:
        yield "integer", change(bool(old.grain), bool(new.grain))
    else:
        yield "firm", change(old.day_ahead, new.day_ahead)


def _extent(variable: Variable) -> str:
    if variable.exists.all():
        return "one value a step" if variable.over_time else "one value"
    return f"steps {spans((np.flatnonzero(variable.exists) + 1).tolist(), None)}"


def _constraint(old: Constraint, new: Constraint, of_old: Expander, of_new: Expander) -> Iterator[str]:
    before, after = _rows(old, of_old), _rows(new, of_new)
    lost, gained = (_sorted(these.keys() - others.keys()) for these, others in ((before, after), (after, before)))
    if lost and gained and len(before) == len(after):  # The same rows may only be indexed in another way.
        everything = [[row for rows in side.values() for row in rows] for side in (before, after)]
        if sorted(map(_normal, everything[0])) == sorted(map(_normal, everything[1])):
            return
    for fate, places in (("no longer holds", lost), ("now also holds", gained)):
        if places:
            yield f"{fate} {_where(places, new.name)}"
    shared = _sorted(before.keys() & after.keys())
    changed = [place for place in shared if any(_unmatched(before[place], after[place]))]
    if changed:
        place = changed[0]
        one, other = _unmatched(before[place], after[place])
        terms = _unlike(one[0].excess, other[0].excess) if one and other else []
        units_of = [each.relations[0] for each in (old, new)]
        sides = [
            " and ".join(_spelt(row, terms, relation.unit, relation.unit_size) for row in rows) or "nothing"
            for rows, relation in zip((one, other), units_of, strict=True)
        ]
        where = f"{_where([place], new.name)}: " if place != (new.name, None) else ""
        more = f" (and {count(len(changed) - 1, 'other row')} of {len(shared):,})" if changed[1:] else ""
        yield f"{where}{sides[0]} -> {sides[1]}{more}"


def _rows(constraint: Constraint, expander: Expander) -> dict[Place, list[_Row]]:
    rows: dict[Place, list[_Row]] = {}
    for relation in constraint.relations:
        for entry, form in enumerate(expander.forms(relation.excess)):
            # Either side of `==` can come first.
            excess = forms.scaled(form, -1) if relation.equality and forms.leading(form) < 0 else form
            rows.setdefault((constraint.label(entry), constraint.step(entry)), []).append(
                _Row(excess, relation.equality)
            )
    return rows


def _sorted(places: set[Place]) -> list[Place]:
    return sorted(places, key=lambda place: (natural(place[0]), place[1] or 0))


def _where(places: list[Place], name: str) -> str:
    labels = [label.removeprefix(name) for label in dict.fromkeys(label for label, _ in places) if label != name]
    steps = sorted({step + 1 for _, step in places if step is not None})
    members = f"for {', '.join(labels[:_MOST_TERMS])}{', ...' * (len(labels) > _MOST_TERMS)}" if labels else ""
    times = f"at step{'s' * (len(steps) > 1)} {spans(steps)}" if steps else ""
    return f"{members} {times}".strip() or "as one row"


def _unit_row(row: _Row) -> Form:
    """A row says the same when both its sides are multiplied by a positive number."""
    return forms.scaled(row.excess, 1 / max(map(abs, row.excess.values()), default=1.0))


def _normal(row: _Row) -> tuple[bool, str]:
    return row.equality, forms.spelt(_unit_row(row))


def _unmatched(old: list[_Row], new: list[_Row]) -> tuple[list[_Row], list[_Row]]:
    def is_among(row: _Row, rows: list[_Row]) -> bool:
        return any(row.equality == each.equality and not _unlike(_unit_row(row), _unit_row(each)) for each in rows)

    return [row for row in old if not is_among(row, new)], [row for row in new if not is_among(row, old)]


def _unlike(old: Form, new: Form) -> list[Term]:
    pairs = ((term, old.get(term, 0.0), new.get(term, 0.0)) for term in old.keys() | new.keys())
    return forms.ordered(term for term, a, b in pairs if not math.isclose(a, b, rel_tol=ROUNDING.relative))


def _excerpt(form: Form, terms: list[Term]) -> str:
    """A short form whole, and of a long one these terms."""
    if len(form) <= _MOST_TERMS:
        return forms.spelt(form, 13)
    kept = {term: form[term] for term in terms if term in form}
    return f"{forms.spelt(kept, 13)} + ..." if kept else "..."


def _spelt(row: _Row, unlike: list[Term], unit: str, size: float) -> str:
    """With the decisions on the left."""
    flipped = forms.leading(row.excess) < 0
    form = forms.scaled(row.excess, (-1 if flipped else 1) / size)
    bound = -form.pop((), 0.0)
    shown = [term for term in unlike if term][:_MOST_TERMS] or forms.ordered(form)[:1]
    relation = "==" if row.equality else ">=" if flipped else "<="
    return f"{_excerpt(form, shown)} {relation} {bound:z.13g} {unit}".rstrip()
