"""Gives expressions their values."""

from __future__ import annotations

import re
from collections import ChainMap, Counter
from collections.abc import Callable, Collection, Mapping, MutableMapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import time
from functools import partial, reduce
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from ..._case.horizon import Window
from ..._text.wording import did_you_mean, listing, suggest
from .. import limits, syntax, units
from ..diagnostics import AlreadyReported, Mistake, Report
from ..source import Span
from ..structure.outline import Outline, Settings
from ..syntax.errors import DECIMAL_COMMA
from . import offsets, quantities
from .calendar import Calendar, parse_time
from .names import components_in
from .quantities import Quantity, Value, describe_value

FLAGS = {"true": True, "false": False}
_FUNCTIONS = ("min", "max", "sqrt", "abs", "during")
_HALF, _TRUE = Quantity(0.5), Quantity(1.0)


def needed_versions(name: str, versions: Sequence[syntax.Expression]) -> Sequence[syntax.Expression]:
    """A param's last definition, after the earlier ones that it builds on."""
    first = len(versions) - 1
    while first and any(used.text == name for used in syntax.names_in(versions[first])):
        first -= 1
    return versions[first:]


class Evaluator:
    def __init__(
        self,
        outline: Outline,
        report: Report,
        read: Callable[[syntax.Call, Evaluator], Quantity],
        window: Window | None = None,
    ) -> None:
        """`read` gives the value of a call of `read(...)`. A `window` takes the place of the case's own horizon."""
        self.window = window
        self._outline, self._report, self._read = outline, report, read
        self.calendar: Calendar | None = None
        """None until the horizon is known, and if it is in error."""
        self._params: MutableMapping[str, Value | None] = {}
        """None for one that is in error."""
        self._currency_uses: dict[str, list[Span]] = {}
        self._wrong_units: set[syntax.UnitText] = set()
        self._work: Counter[str] = Counter()

    def define(self, definitions: Mapping[str, Sequence[syntax.Expression]]) -> None:
        """Evaluate params, each after those it uses. In a param's later definition, its name means the earlier one."""
        needed = {name: needed_versions(name, versions) for name, versions in definitions.items()}
        uses = {
            name: [used.text for version in versions for used in syntax.names_in(version) if used.text in needed]
            for name, versions in needed.items()
        }
        graph = {name: [other for other in used if other != name] for name, used in uses.items()}
        for name in self._order(graph, needed):
            for version in needed[name]:
                if name not in self._params and any(used.text == name for used in syntax.names_in(version)):
                    self._report.error(version.span, f"`{name}` is defined in terms of itself")
                    self._params[name] = None
                value = None
                with self._report:
                    value = self.evaluate(version)
                self._params[name] = value

    def redefined(self, definitions: Mapping[str, Sequence[syntax.Expression]]) -> Evaluator:
        """Another evaluator, in which these params have new values."""
        other = copy(self)
        other._params = ChainMap({}, self._params)
        other.define(definitions)
        return other

    def block(self, name: str) -> Settings:
        """A block's settings as written, or none if the case has no such block."""
        return self._outline.blocks.get(name, {})

    def is_param(self, name: str) -> bool:
        return name in self._params or self._outline.is_doubtful(name)

    def is_clock(self, expression: syntax.Expression) -> bool:
        """Whether it is such as `clock.hour`. A component of the case may have that name instead."""
        owner = expression.owner.text if isinstance(expression, syntax.Member) else None
        return owner == "clock" and owner not in self._outline.components

    def origin(self, expression: syntax.Expression) -> syntax.Expression:
        """What stands behind the name of a param that has a value."""
        seen: set[str] = set()
        while isinstance(expression, syntax.Name) and expression.text in self._outline.params.keys() - seen:
            seen.add(expression.text)
            expression = needed_versions(expression.text, self._outline.params[expression.text])[0]
        return expression

    def evaluate(self, expression: syntax.Expression) -> Value:
        try:
            return self._evaluate(expression)
        except Mistake as mistake:
            raise mistake.at(expression.span) from None

    def quantity(self, expression: syntax.Expression) -> Quantity:
        value = self.evaluate(expression)
        if not isinstance(value, Quantity):
            raise Mistake(f"expected a number here, not {describe_value(value)}", span=expression.span)
        return value

    def components(self, expression: syntax.Expression) -> tuple[str, ...]:
        return components_in(expression, self._outline, self._report)

    def unit(self, written: syntax.UnitText) -> units.Unit:
        if written in self._wrong_units:
            raise AlreadyReported
        try:
            unit = units.unit(written.text)
        except Mistake as mistake:
            self._wrong_units.add(written)
            params = [name for name in re.findall(r"\w+", written.text) if name in self._outline.params]
            others = [name for name in re.findall(r"\w+", written.text) if name in ("dt", *self._outline.variables)]
            hint = mistake.hint
            if params and not units.is_unit(params[-1]):
                hint = f"to use the param `{params[-1]}`, put an operator with spaces around it before the name"
            elif others and not units.is_unit(others[-1]):
                hint = f"to use `{others[-1]}`, put an operator with spaces around it before the name"
            raise Mistake(mistake.message, hint, written.span) from None
        for currency in unit.currencies:
            self._currency_uses.setdefault(currency, []).append(written.span)
        return unit

    def currency(self) -> str | None:
        """The currency that is used most; any other is reported."""
        places = {name: sorted(set(spans), key=self._report.position) for name, spans in self._currency_uses.items()}
        ranked = sorted(places, key=lambda name: (-len(places[name]), self._report.position(places[name][0])))
        for other in ranked[1:]:
            message = (
                f"a case has one currency, and this one is in {ranked[0]} ({places[ranked[0]][0].place}), not {other}"
            )
            self._report.error(places[other][0], message, f"convert every amount in {other} to {ranked[0]}")
        return ranked[0] if ranked else None

    def likeliest_currency(self) -> str:
        """For naming a unit before `currency` has checked that there is only one."""
        return next(iter(self._currency_uses), "currency")

    def count_values(self, number: int) -> None:
        self._work["values"] += number
        if self._work["values"] > limits.COMPUTED_VALUES:
            raise self._report.fatal(None, f"the case's series have more than {limits.COMPUTED_VALUES:,} values in all")

    def _order(self, graph: dict[str, list[str]], needed: Mapping[str, Sequence[syntax.Expression]]) -> Collection[str]:
        while True:
            try:
                return [name for name in TopologicalSorter(graph).static_order() if name in graph]
            except CycleError as error:
                cycle = error.args[1][:0:-1]
                message = f"the params {listing(cycle)} are defined in terms of each other"
                self._report.error(needed[cycle[0]][-1].span, message, "give one of them a value of its own")
                for name in cycle:
                    self._params[name] = None
                    del graph[name]

    def _evaluate(self, expression: syntax.Expression) -> Value:
        match expression:
            case syntax.Number(value=value, unit=written):
                number = Quantity(quantities.finite(value))
                return number.with_unit(self.unit(written)) if written else number
            case syntax.Name():
                return self._name(expression)
            case syntax.String(value=text):
                return text
            case syntax.List():
                return self._list(expression)
            case syntax.Group(inner=inner):
                return self.evaluate(inner)
            case syntax.Signed(negative=negative, operand=operand):
                return self._counted(quantities.negate(self.quantity(operand))) if negative else self.quantity(operand)
            case syntax.Chain():
                return self._chain(expression)
            case syntax.Call():
                return self._counted(self._call(expression))
            case syntax.Member(attribute=part) if self.is_clock(expression):
                return Quantity(self._known_calendar().clock(part), listed=expression.span)
            case syntax.Member():
                raise Mistake(
                    "a value cannot refer to an attribute", "give the value a name with `param`, and use that"
                )
            case syntax.Range() | syntax.Names():
                raise Mistake("expected a value here, not several names")
            case syntax.Index() | syntax.Interval() | syntax.Comprehension():
                raise Mistake("indices, ranges of numbers and `for` belong in a variable, a constraint or a cost")
            case syntax.Comparison() | syntax.Logic() | syntax.Not():
                return self._counted(self._condition(expression))
        raise AlreadyReported

    def _known_calendar(self) -> Calendar:
        if self.calendar is None:
            raise AlreadyReported
        return self.calendar

    def _during(self, call: syntax.Call) -> Quantity:
        texts = self._report.each([argument.value for argument in call.arguments], self.evaluate)
        if len(texts) != 2 or not all(isinstance(text, str) for text in texts):
            raise Mistake(
                "`during` takes two times in double quotes", 'write `during("2026-07-01", "2026-08-01 06:00")`'
            )
        calendar = self._known_calendar()
        zone, spans = calendar.zone("during"), [argument.span for argument in call.arguments]
        first, until = (parse_time(str(text).strip(), zone, span) for text, span in zip(texts, spans, strict=True))
        if calendar.is_inside_a_step(first, until):
            hint = "it is 1 in the steps that begin in the period; widen it, or use a shorter `step`"
            self._report.warn(call.span, "no step begins in this period, so `during` is 0 throughout", hint)
        return Quantity(calendar.during(first, until), listed=call.span)

    def _condition(self, condition: syntax.Comparison | syntax.Logic | syntax.Not) -> Quantity:
        """1 where it holds, and else 0."""
        if isinstance(condition, syntax.Comparison):
            sides = self._report.each(condition.operands, self.quantity)
            pairs = zip(condition.operators, pairwise(sides), strict=True)
            return quantities.extreme(
                "min", [_TRUE, *(quantities.compare(operator, *pair) for operator, pair in pairs)]
            )
        if isinstance(condition, syntax.Not):
            return quantities.combine("-", _TRUE, self._flag(condition.operand))
        flags = self._report.each(condition.operands, self._flag)
        return quantities.extreme("min" if condition.operator == "and" else "max", flags)

    def _flag(self, operand: syntax.Expression) -> Quantity:
        value = self.evaluate(operand)
        if isinstance(value, bool):
            return Quantity(float(value))
        if not isinstance(value, Quantity) or value.dimensions or not np.isin(value.magnitude, (0, 1)).all():
            raise Mistake("this is not a condition", "compare it, as in `clock.hour >= 8`", operand.span)
        return value

    def _counted(self, result: Quantity) -> Quantity:
        if result.listed:
            self.count_values(np.size(result.magnitude))
        return result

    def _name(self, name: syntax.Name) -> Value:
        text = name.text
        if text in FLAGS:
            return FLAGS[text]
        if self.is_param(text):
            value = self._params.get(text)
            if value is None:
                raise AlreadyReported
            return value
        if self._outline.is_repeated("value", text):
            raise AlreadyReported
        if text.lower() in ("inf", "infinity", "nan", "none", "null"):
            raise Mistake(f"`{text}` is not a number", "for no limit, leave the attribute out")
        if text == "clock" and not self._outline.what_is(text):
            raise Mistake("`clock` is not a value", "write `clock.hour`, `clock.weekday` or `clock.month`")
        hint = did_you_mean(text, [*FLAGS, *self._outline.params])
        if not hint and units.is_unit(text):
            hint = "a unit follows a number or a list, and has no spaces in it: `30 USD/MWh`, `1 %/h`"
        elif text in self._outline.params:
            raise Mistake(f"`{text}` is a set, not a value", f"use it after `for`: `for x in {text}`")
        elif what := self._outline.what_is(text):
            raise Mistake(f"`{text}` is {what}, not a value", hint)
        raise Mistake(f"unknown param `{text}`", hint or f"declare it: `param {text} = ...`")

    def _scalar(self, item: syntax.Expression) -> Quantity:
        value = self.quantity(item)
        if value.listed:
            raise Mistake("an item of a list is a single number, not a series", span=item.span)
        return value

    def _list(self, written: syntax.List) -> Value:
        if not written.items:
            raise Mistake("this list is empty")
        rows = [item for item in written.items if isinstance(item, syntax.List)]
        if len(rows) == len(written.items):
            return tuple(self._point(row, written.unit) for row in rows)
        if not written.unit and all(isinstance(item, syntax.Name) and item.text in FLAGS for item in written.items):
            flags = [Quantity(float(item.span.text == "true")) for item in written.items]
            return self.moved(quantities.series(flags, written.span))
        if comma := syntax.decimal_comma(written.items):
            self._report.warn(comma, f"`{comma.text}` is read as two values", DECIMAL_COMMA, once=written)
        listed = quantities.series(self._report.each(written.items, self._scalar), written.span)
        return self._followed_by(written.unit, self.moved(listed))

    def moved(self, listed: Quantity) -> Quantity:
        """Values that are written by step, for a back-test's horizon, which may have another number of steps."""
        window = self.window
        if window is None or np.size(listed.magnitude) != window.written.steps or window.written.steps == 1:
            return listed
        own, start = (each.start.time() if each.start else time() for each in (window.written, window.horizon))
        if abs((start.hour - own.hour) * 60 + start.minute - own.minute) >= 60 * window.written.step and np.ptp(
            listed.magnitude
        ):
            message = (
                f"values that are written by step begin anew with each plan, though this one starts at {start:%H:%M}"
            )
            hint = "to follow the clock, `read` them from a file with times, or use `clock.hour`"
            self._report.warn(listed.listed, message, hint, once=hint)
        return replace(listed, magnitude=np.asarray(listed.magnitude)[list(window.rows)])

    def _point(self, row: syntax.List, shared: syntax.UnitText | None) -> tuple[Quantity, ...]:
        """One list of a list of lists. Its numbers may differ in dimension, unless a unit follows either list."""
        numbers = self._report.each(row.items, self._scalar)
        return tuple(self._followed_by(shared, self._followed_by(row.unit, number)) for number in numbers)

    def _followed_by(self, written: syntax.UnitText | None, value: Quantity) -> Quantity:
        if written is None:
            return value
        if not value.plain:
            raise Mistake("this list has units both inside and after it", "keep one or the other", written.span)
        return value.with_unit(self.unit(written))

    def _chain(self, chain: syntax.Chain) -> Quantity:
        means = offsets.means_in(chain)
        operands = self._report.each(
            chain.operands, lambda each: self._sum(each) if each in means else self.quantity(each)
        )
        if chain.operators[0] in "*/" and any(each.zero for each in operands):
            offsets.warn_of_product(chain, [(each.dimensions, bool(each.zero)) for each in operands], self._report)
        result = operands[0]
        for operator, operand in zip(chain.operators, operands[1:], strict=True):
            result = self._counted(quantities.combine(operator, result, operand))
        return result

    def _sum(self, written: syntax.Expression) -> Quantity:
        """That of a mean, in which values in degC or barg may be added."""
        terms = self._report.each(syntax.parts_of(syntax.parts_of(written)[0]), self.quantity)
        try:
            return reduce(partial(quantities.combine, "+"), [each.from_absolute_zero() for each in terms])
        except Mistake as mistake:
            raise mistake.at(written.span) from None

    def _call(self, call: syntax.Call) -> Quantity:
        function = call.function.text
        if function == "read":
            return self._read(call, self)
        if function in ("normal", "history"):
            raise Mistake(f"`{function}` follows `~`", f"write `uncertainty {{ farm.forecast ~ {function}(...) }}`")
        if function not in _FUNCTIONS:
            raise Mistake(
                f"unknown function `{function}`", suggest(function, (*_FUNCTIONS, "read")), call.function.span
            )
        if named := next((argument.name for argument in call.arguments if argument.name), None):
            raise Mistake(f"`{function}` takes no named arguments", span=named.span)
        if function == "during":
            return self._during(call)
        arguments = self._report.each([argument.value for argument in call.arguments], self.quantity)
        if function in ("min", "max"):
            if not arguments:
                raise Mistake(f"`{function}` needs a series, or two or more values")
            self.count_values(sum(np.size(argument.magnitude) for argument in arguments))
            return quantities.extreme(function, arguments)
        if len(arguments) != 1:
            raise Mistake(f"`{function}` takes one argument, not {len(arguments)}")
        return quantities.absolute(arguments[0]) if function == "abs" else quantities.combine("^", arguments[0], _HALF)
