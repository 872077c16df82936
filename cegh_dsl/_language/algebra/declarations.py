"""From the `variable`, `constraint` and `cost` statements of an outline to their part of a case."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._case import Constraint, Cost, Horizon, Uncertainty, Variable
from ..._case.algebra import COST_PARTS, Numbers
from .. import syntax, units
from ..attributes.draft import Draft
from ..attributes.reading import AttributeReader
from ..diagnostics import Mistake
from ..structure.outline import Outline
from . import terms
from .expansion import Expander
from .frames import Budget, Frame, Members
from .references import References
from .relations import comparison_of, relations_of
from .variables import declare


@dataclass(frozen=True)
class Algebra:
    variables: tuple[Variable, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    costs: tuple[Cost, ...] = ()


def read_algebra(
    outline: Outline,
    drafts: Mapping[str, Draft],
    blocks: Mapping[str, Draft],
    horizon: Horizon,
    uncertainty: Uncertainty | None,
    reader: AttributeReader,
) -> Algebra:
    report = reader.report
    budget = Budget(1 + (uncertainty.scenarios + uncertainty.extremes if uncertainty else 0), report)
    uncertain = uncertainty.targets if uncertainty else set()
    references = References(drafts, blocks, uncertain, horizon.steps, budget, report)
    expander = Expander(outline, reader, references, horizon)
    for name, (written, settings) in outline.variables.items():
        with report:
            expander.statement = written.span
            expander.variables[name] = declare(written, settings, expander, reader)
    constraints, costs = [], []
    for statement in outline.algebra.values():
        with report:
            expander.statement, expander.steps_named = statement.span, set()
            if isinstance(statement, syntax.Constraint):
                constraints.append(_constraint(statement, expander))
            else:
                costs.append(_cost(statement, expander))
    variables = (element for declared in expander.variables.values() for element in declared.elements.values())
    return Algebra(tuple(variables), tuple(constraints), tuple(costs))


def _text(written: syntax.Algebraic) -> str:
    text = re.sub(r'("[^"\n]*")|#.*', r"\1", written.span._replace(start=written.name.span.end).text)
    return re.sub(r"(?<!\w) | (?!\w)", "", " ".join(text.split()))


def _constraint(written: syntax.Constraint, expander: Expander) -> Constraint:
    comparison, span = comparison_of(written.relation), written.name.span
    frame, _ = expander.clauses.expand(written.clauses, Frame())
    if not frame.size:
        expander.report.warn(span, "this constraint has no effect, since its `for` and `if` leave nothing")
    expander.budget.state(frame.size * len(comparison.operators), span)
    relations = tuple(relations_of(comparison, frame, expander)) if frame.size else ()
    time = frame.time or next((name for name in frame.indices if _is_step(name, frame, expander)), None)
    members = [Members.labelling(index) for name, index in frame.indices.items() if name != time]
    return Constraint(
        name=written.name.text,
        location=span.location,
        text=_text(written),
        relations=relations,
        steps=None if time is None else np.asarray(frame.indices[time]) - 1,
        members=tuple((each.names, each.which) for each in members),
    )


def _is_step(name: str, frame: Frame, expander: Expander) -> bool:
    index = frame.indices[name]
    if name not in expander.steps_named or isinstance(index, Members):
        return False
    return bool(((index >= 1) & (index <= expander.horizon.steps)).all())


def _cost(written: syntax.Cost, expander: Expander) -> Cost:
    name, span = written.name, written.amount.span
    if name.text in COST_PARTS:
        raise Mistake(f"a result already has a cost named `{name.text}`", "choose another name", name.span)
    frame, _ = expander.clauses.expand(written.clauses, Frame())
    if not frame.size:
        return Cost(name=name.text, location=name.span.location, text=_text(written), amount=Numbers(np.zeros(1)))
    term, money = expander.term(written.amount, frame), units.unit("USD").dimensions
    if term.dimensions is not None and term.dimensions != money:
        factor = expander.fuels.factor(term.fuel, term.dimensions, money, span)
        if factor is None:
            hint = terms.mismatch_hint(term, money) if "[currency]" in term.dimensions else "multiply it by a price"
            raise Mistake(f"a cost is an amount of money, but this is {term.description}", hint, span)
        term = terms.scaled(term, factor)
    if term.concave:
        hint = "a cost can add `abs`, `norm`, `max` and `^2`, and subtract `min`"
        raise term.concave.mistake("this cost", hint)
    return Cost(name=name.text, location=name.span.location, text=_text(written), amount=term.expression)
