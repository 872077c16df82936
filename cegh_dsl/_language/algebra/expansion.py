"""Evaluates an expression for every combination of its indices at once: each is a row of a `Frame`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ..._case import Horizon
from ..._case.algebra import Function, Positions
from ..._text.wording import count, did_you_mean, suggest
from .. import limits, syntax, units
from ..attributes.reading import AttributeReader
from ..diagnostics import AlreadyReported, Mistake
from ..source import Span
from ..structure.outline import Outline
from ..values import offsets
from ..values.quantities import Quantity
from . import terms
from .clauses import Clauses
from .dimensions import PLAIN, FuelConversion, without_per_unit
from .frames import Frame, Index, Members
from .periods import PERIODS, Periods
from .references import Declared, References
from .terms import Part, Term

_GATHERING: dict[str, Function] = {"sum": "sum", "min": "min", "max": "max", "norm": "norm", "abs": "norm"}
_OF_VALUES = ("min", "max", "sqrt", "abs", "during")


class Expander:
    def __init__(self, outline: Outline, reader: AttributeReader, references: References, horizon: Horizon) -> None:
        self.outline, self.evaluator, self.report = outline, reader.evaluator, reader.report
        self.references, self.budget, self.horizon = references, references.budget, horizon
        self.fuels = FuelConversion(reader.measures, reader.report)
        self.clauses = Clauses(self)
        self.variables: dict[str, Declared] = {}
        self.statement: Span | None = None
        self.steps_named: set[str] = set()
        """The indices that the current statement uses as a step, like the `t` of `x[t]`."""

    def term(self, expression: syntax.Expression, frame: Frame) -> Term:
        """The frame has at least one row."""
        self.budget.compute(frame.size, expression.span)
        try:
            if self._is_value(expression, frame):
                return self._value(expression, frame, None)
            match expression:
                case syntax.Name():
                    return self._name(expression, frame)
                case syntax.Member():
                    steps = self._implied_steps(frame)
                    return self._member(expression, frame, steps, expression.span)
                case syntax.Index():
                    return self._indexed(expression, frame)
                case syntax.Group(inner=inner):
                    return self.term(inner, frame)
                case syntax.Signed(negative=negative, operand=operand):
                    return terms.scaled(self.term(operand, frame), -1.0 if negative else 1.0)
                case syntax.Chain():
                    return self._chain(expression, frame)
                case syntax.Call():
                    return self._call(expression, frame)
                case syntax.Comparison() | syntax.Logic() | syntax.Not():
                    return terms.numbers(self.clauses.holds(expression, frame).astype(float))
                case syntax.Comprehension():
                    raise Mistake("`for` goes in `sum`, `min`, `max` or `norm`")
            return self._value(expression, frame, None)
        except Mistake as mistake:
            raise mistake.at(expression.span) from None

    def each(self, parts: Sequence[syntax.Expression], frame: Frame) -> list[Term]:
        return self.report.each(parts, lambda part: self.term(part, frame))

    def data(self, expression: syntax.Expression, frame: Frame, what: str, hint: str | None = None) -> Term:
        """A term that is known before solving."""
        term = self.term(expression, frame)
        if term.values is None:
            cause = "a decision" if term.expression.decides else "data that differ between scenarios"
            raise Mistake(f"{what} cannot depend on {cause}", hint, expression.span)
        return term

    def whole_numbers(self, expression: syntax.Expression, frame: Frame, what: str) -> Positions:
        term = self.data(expression, frame, what)
        assert term.values is not None
        if term.dimensions or term.largest > limits.LARGEST or np.abs(term.values - np.rint(term.values)).max() > 1e-9:
            raise Mistake(f"{what} must be a whole number without a unit", span=expression.span)
        return np.rint(term.values).astype(np.int64)

    def members(self, expression: syntax.Expression, frame: Frame) -> Members | None:
        """The components that a name stands for, if it does."""
        if not isinstance(expression, syntax.Name):
            return None
        name = expression.text
        if name in frame.indices:
            return Members.labelling(index) if isinstance(index := frame.indices[name], Members) else None
        self._refuse_removed(expression)
        return Members.one(name, frame.size) if name in self.outline.components else None

    def is_clock(self, expression: syntax.Expression, frame: Frame) -> bool:
        return self.evaluator.is_clock(expression) and "clock" not in frame.indices

    def owners(self, name: syntax.Name, frame: Frame) -> Members:
        _refuse_period(name, frame)
        if members := self.members(name, frame):
            return members
        if name.text in frame.indices:
            raise Mistake(f"`{name.text}` is a number here, and has no attributes", span=name.span)
        if name.text in self.references.blocks:
            return Members.one(name.text, frame.size)
        if name.text in self.outline.variables:
            raise Mistake(f"a variable is used by its name alone: `{name.text}`", span=name.span)
        advice = f"to use each of a set, add `for {name.text} in ...`"
        raise self.outline.unknown(name, "component", [*frame.indices, *self.outline.components], advice)

    def _refuse_removed(self, name: syntax.Name) -> None:
        if place := self.outline.removed.get(name.text):
            hint = f"see {place.place}; remove the constraints and costs that use it too"
            raise Mistake(f"`{name.text}` has been removed", hint, name.span)

    def _is_value(self, expression: syntax.Expression, frame: Frame) -> bool:
        """Whether it has no index, decision or attribute in it, so that it can be evaluated like a param."""
        match expression:
            case syntax.Name(text=name):
                return name not in frame.indices and name in self.outline.params
            case syntax.Call(function=syntax.Name(text="read")):
                return True
            case syntax.Call(function=function) if function.text not in _OF_VALUES:
                return False
            case syntax.Member():
                return self.is_clock(expression, frame)
            case syntax.Index() | syntax.Comprehension():
                return False
        return all(self._is_value(part, frame) for part in syntax.parts_of(expression))

    def _value(self, expression: syntax.Expression, frame: Frame, index: syntax.Expression | None) -> Term:
        value: Quantity = self.evaluator.quantity(expression)
        magnitude, length = np.asarray(value.magnitude + value.zero), np.size(value.magnitude)
        if index is not None:
            positions = self._positions(index, frame, length if value.listed else self.horizon.steps)
            magnitude = magnitude[positions] if value.listed else magnitude
        elif value.listed:
            steps = self._implied_steps(frame)
            if steps is None:
                named = isinstance(expression, syntax.Name | syntax.Member)
                hint = f"write `{expression.span.text}[t]`" if named else "name it with a param, and index that: `x[t]`"
                raise Mistake("this is a series, so it needs an index", hint)
            if length != self.horizon.steps:
                has = count(self.horizon.steps, "step")
                raise Mistake(f"this series has {count(length, 'value')}, and the horizon has {has}")
            magnitude = magnitude[steps]
        dimensions = None if value.is_bare_zero else without_per_unit(value.dimensions)
        term = terms.numbers(np.broadcast_to(magnitude, frame.size), dimensions, value.unit)
        if value.is_scaled_offset:
            offsets.warn_of_absolute(expression.span, value.dimensions, self.report)
        return replace(term, offset=bool(value.zero), difference=value.difference)

    @staticmethod
    def _implied_steps(frame: Frame) -> Positions | None:
        steps = frame.indices[frame.time] if frame.in_bounds and frame.time else None
        return None if steps is None or isinstance(steps, Members) else steps - 1

    def _positions(self, index: syntax.Expression, frame: Frame, length: int) -> Positions:
        """Counted from 0."""
        if isinstance(index, syntax.Name) and length == self.horizon.steps:
            self.steps_named.add(index.text)
        numbers = self.whole_numbers(index, frame, "an index")
        outside = (numbers < 1) | (numbers > length)
        if outside.any():
            row = int(outside.argmax())
            hint = f"it goes from 1 to {length}"
            if frame.indices and not outside.all():
                hint += (
                    f"; leave the rest out with `if {index.span.text} {'>= 1' if numbers[row] < 1 else f'<= {length}'}`"
                )
            raise Mistake(f"the index {numbers[row]} is out of range{frame.where(row)}", hint)
        return numbers - 1

    def _name(self, name: syntax.Name, frame: Frame) -> Term:
        text, outline = name.text, self.outline
        _refuse_period(name, frame)
        if self.members(name, frame) and (text != "dt" or text in frame.indices):
            raise Mistake(
                f"`{text}` is a component, not a number", f"name a quantity or attribute, as in `{text}.p[t]`"
            )
        if text in frame.indices:
            return terms.numbers(np.asarray(frame.indices[text], dtype=float))
        if text in outline.variables:
            return self._variable(name, (), frame, name.span)
        if text == "dt":
            return terms.numbers(np.full(frame.size, self.horizon.step), units.unit("h").dimensions)
        if outline.is_doubtful(text):
            raise AlreadyReported
        if what := outline.what_is(text):
            raise Mistake(f"`{text}` is {what}, not a number")
        hint = did_you_mean(text, [*frame.indices, *outline.variables, *outline.params])
        if text in PERIODS:
            hint = f"it is a set, for use after `in`: `for d in {text}`"
        elif text == "t":
            hint = "add `for t in time`"
        elif units.is_unit(text):
            hint = hint or "a unit follows a number, and has no spaces in it: `1 MW`"
        hint = hint or "declare it with `param` or `variable`, or give it values with `for`"
        raise Mistake(f"unknown name `{text}`", hint, once=(text, self.statement))

    def _member(self, member: syntax.Member, frame: Frame, steps: Positions | None, span: Span) -> Term:
        if (member.owner.text, member.attribute.text) == ("horizon", "steps"):
            return terms.numbers(np.full(frame.size, float(self.horizon.steps)))
        return self.references.term(self.owners(member.owner, frame), member, steps, span, self.statement or span)

    def _indexed(self, written: syntax.Index, frame: Frame) -> Term:
        target, indices = written.target, written.indices
        if isinstance(target, syntax.Name):
            if target.text in self.outline.variables and target.text not in frame.indices:
                return self._variable(target, indices, frame, written.span)
            if not self._is_value(target, frame):
                self.term(target, frame)
                raise Mistake(f"`{target.text}` takes no index")
        if len(indices) > 1:
            raise Mistake(f"`{target.span.text}` takes one index, not {len(indices)}")
        if isinstance(target, syntax.Name) or self.is_clock(target, frame):
            return self._value(target, frame, indices[0])
        return self._member(target, frame, self._positions(indices[0], frame, self.horizon.steps), written.span)

    def _variable(self, name: syntax.Name, written: Sequence[syntax.Expression], frame: Frame, span: Span) -> Term:
        if frame.in_bounds:
            raise Mistake("a bound cannot depend on a decision", "state it as a `constraint`")
        if name.text not in self.variables:
            raise AlreadyReported if self.report.errors else Mistake("a set cannot depend on a decision")
        declared = self.variables[name.text]
        if len(written) != len(declared.indices):
            proper = f"{name.text}[{', '.join(declared.indices)}]" if declared.indices else name.text
            message = (
                f"`{name.text}` takes {len(declared.indices) or 'no'} {'indices' if declared.indices[1:] else 'index'}"
            )
            raise Mistake(message, f"write `{proper}`")
        indices: list[Index] = [
            self._positions(index, frame, self.horizon.steps)
            if i == declared.time
            else self.members(index, frame) or self.whole_numbers(index, frame, "an index")
            for i, index in enumerate(written)
        ]
        return declared.at(indices, frame, self.budget, span)

    def _chain(self, chain: syntax.Chain, frame: Frame) -> Term:
        means, operators = offsets.means_in(chain), chain.operators
        operands = self.report.each(
            chain.operands, lambda each: (self._sum if each in means else self.term)(each, frame)
        )
        if operators[0] == "^":
            return terms.raised(operands[0], operands[1], chain.span)
        if operators[0] in "*/":
            if any(each.offset for each in operands):
                offsets.warn_of_product(
                    chain, [(each.dimensions or PLAIN, each.offset) for each in operands], self.report
                )
            later = zip(operators, operands[1:], strict=True)
            factors = [operand if operator == "*" else terms.reciprocal(operand) for operator, operand in later]
            return reduce(terms.multiplied, factors, operands[0])
        signs = [1.0, *(1.0 if operator == "+" else -1.0 for operator in operators)]
        with_offset = sum(sign * operand.offset for sign, operand in zip(signs, operands, strict=True))
        if with_offset > 1:
            raise offsets.cannot_add()
        difference = not with_offset and any(each.offset or each.difference for each in operands)
        operands = terms.alike(operands, [each.span for each in chain.operands], "a sum", self.fuels)
        total = terms.gathered("sum", frame.size, terms.aligned([*map(terms.scaled, operands, signs)]), chain.span)
        return replace(total, offset=with_offset > 0, difference=difference)

    def _sum(self, written: syntax.Expression, frame: Frame) -> Term:
        """That of a mean, in which values in degC or barg may be added."""
        parts = syntax.parts_of(syntax.parts_of(written)[0])
        alike = terms.alike(self.each(parts, frame), [each.span for each in parts], "a sum", self.fuels)
        return terms.gathered("sum", frame.size, terms.aligned(alike), written.span)

    def _call(self, call: syntax.Call, frame: Frame) -> Term:
        name, arguments = call.function.text, [argument.value for argument in call.arguments]
        if name not in _GATHERING and name != "sqrt":
            if name == "during":
                return self._value(call, frame, None)
            raise Mistake(f"unknown function `{name}`", suggest(name, [*_GATHERING, "sqrt"]), call.function.span)
        if named := next((argument.name for argument in call.arguments if argument.name), None):
            raise Mistake(f"`{name}` takes no named arguments", span=named.span)
        single = len(arguments) == 1 and not isinstance(arguments[0], syntax.Comprehension)
        if name in ("abs", "sqrt") and not single:
            raise Mistake(f"`{name}` takes one argument, without `for`")
        if name == "sqrt":
            radicand = self.data(arguments[0], frame, "`sqrt`", "for the root of a sum of squares, use `norm`")
            return terms.raised(radicand, terms.numbers(np.array([0.5])), call.span)
        if not arguments or (single and _GATHERING[name] != "norm"):
            raise Mistake(f"`{name}` needs a `for`, or several arguments", f"write `{name}(x[t] for t in time)`")
        found = [(part, argument.span) for argument in arguments if (part := self._part(argument, frame))]
        if name in ("min", "max"):
            empty = np.setdiff1d(np.arange(frame.size), np.concatenate([[], *(part[0] for part, _ in found)]))
            if len(empty):
                raise Mistake(f"this `{name}` is over nothing{frame.where(int(empty[0]))}")
        if any(part[1].offset for part, _ in found) and any(part[1].difference for part, _ in found):
            raise offsets.cannot_mix(f"`{name}`")
        alike = terms.alike([part[1] for part, _ in found], [span for _, span in found], f"`{name}`", self.fuels)
        parts = [(part[0], term) for (part, _), term in zip(found, alike, strict=True)]
        return terms.gathered(_GATHERING[name], frame.size, parts, call.span)

    def _part(self, argument: syntax.Expression, frame: Frame) -> Part | None:
        if not isinstance(argument, syntax.Comprehension):
            return np.arange(frame.size), self.term(argument, frame)
        inner, rows = self.clauses.expand(argument.clauses, frame)
        return (rows, self.term(argument.body, inner)) if inner.size else None


def _refuse_period(name: syntax.Name, frame: Frame) -> None:
    if isinstance(frame.indices.get(name.text), Periods):
        hint = f"go through them with `for t in {name.text}`; the last is `max(t for t in {name.text})`"
        raise Mistake(f"`{name.text}` is a set of steps here", hint, name.span)
