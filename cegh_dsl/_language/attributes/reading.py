"""Gives an attribute its value: evaluated, in its fixed unit, of the right shape and within its domain."""

from __future__ import annotations

from collections.abc import Collection
from copy import copy
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..._case import PAIRS, Attribute, Domain, Series
from ..._case import Dimension as D
from ..._text.wording import count, listing, suggest
from .. import limits, syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..source import Source, Span
from ..structure.outline import Rank, Setting
from ..syntax.parser import parse, whole
from ..values.evaluation import Evaluator
from ..values.offsets import warn_of_absolute
from ..values.quantities import Quantity, Value, describe_value
from .draft import Draft
from .measures import SHARES, Measures, offered_units
from .plausibility import slip_in

# These are read first, since converting others needs them: a share needs `capacity`, and kV to pu needs `voltage`.
_FIRST = ("capacity", "voltage", "relative_density")
_ROUNDING = 1e-12
_FLOW = Attribute(D.POWER, "")
_PAIR_EXAMPLES = {
    D.COST_CURVE: ("output and cost", "[[10 MW, 300 USD/h], [20 MW, 700 USD/h]]"),
    D.START_COSTS: ("time off and cost", "[[8 h, 1500 USD], [48 h, 2500 USD]]"),
}


class AttributeReader:
    def __init__(self, evaluator: Evaluator, measures: Measures, report: Report) -> None:
        self.evaluator, self.measures, self.report = evaluator, measures, report
        self.steps: int | None = None
        """None until the horizon is known, and if it is in error."""
        self.steps_stated = False
        self._constants: dict[float, Series] = {}
        self._declared: dict[type, dict[str, Any]] = {}
        self._shared: dict[syntax.Expression, Value | None] = {}
        """The values of expressions that many components share, through a default or a range; None if in error."""

    def using(self, evaluator: Evaluator) -> AttributeReader:
        other = copy(self)
        other.evaluator, other._shared = evaluator, {}
        return other

    def fill(self, draft: Draft) -> None:
        """Give every attribute its stated value or its default, and report those that are required and missing."""
        declared, settings = self._declared_defaults(draft), draft.settings
        draft.values = {name: value for name, value in declared.items() if name not in settings}
        rest = [name for name in draft.attributes if name not in draft.values]
        missing = []
        for name in sorted(rest, key=lambda name: name not in _FIRST):
            attribute = draft.attributes[name]
            if name not in settings and attribute.default is None:
                missing.append(name)
                continue
            with self.report:
                draft.values[name] = self.read(
                    settings.get(name) or _default(attribute.default), name, attribute, draft
                )
        if missing:
            message = f"this {draft.kind.keyword} needs {listing(missing)}"
            dimension = draft.attributes[missing[0]].dimension
            hint = f"add `{missing[0]} = ...`" + (
                f", in {offered_units(dimension)}" if offered_units(dimension) else ""
            )
            self.report.error(draft.span, message, hint, once=draft.table and (draft.table, message))

    def read(self, setting: Setting, name: str, attribute: Attribute, draft: Draft) -> Any:
        expression = setting.value
        if attribute.dimension is D.CHOICE:
            return self.word(setting, name, attribute.choices)
        if attribute.choices and (word := self._choice_beside_values(expression, attribute)):
            return word
        if attribute.dimension is D.FLAG and attribute.series:
            return self._flags(setting, name, attribute)
        if attribute.dimension is D.LABEL:
            return self.word(setting, name, None)
        if attribute.dimension is D.NAMES:
            return self.evaluator.components(expression)
        if attribute.dimension is D.COUNT:
            return float(self.whole_number(setting, name, 0, limits.MODEL_SIZE))
        if attribute.dimension is D.FLAG:
            return self.word(setting, name, ("true", "false")) == "true"
        value, column_unit = self._evaluate(setting)
        try:
            if attribute.dimension in PAIRS:
                return self._pairs(value, name, attribute.dimension, draft, expression.span)
            if attribute.dimension is D.POINTS:
                return self._points(value, name, draft, expression.span)
            if not isinstance(value, Quantity):
                is_file = isinstance(value, str) and value.lower().endswith((".csv", ".xls", ".xlsx"))
                hint = 'take a series from a file with `read("FILE", column = "NAME")`' if is_file else None
                raise Mistake(f"`{name}` needs a number, not {describe_value(value)}", hint)
            if attribute.dimension is D.ENERGY_CONTENT:
                content = self.measures.energy_content(value, name)
                _check_domain(content.kwh, value, name, attribute, expression)
                return content
            self._warn_of_slips(value, name, attribute.dimension, column_unit or expression.span)
            try:
                magnitude = self.measures.fixed(value, name, attribute, draft, expression.span)
            except Mistake as mistake:
                # One param or one column with the wrong unit is one mistake, however often it is used.
                cause = expression.text if isinstance(expression, syntax.Name) else setting.column
                mistake.once = cause and (cause, mistake.message)
                if setting.column and value.plain and not setting.column.unit:
                    mistake.hint = f"{mistake.hint}; a whole column's unit goes in the header, in square brackets"
                if value.plain and value.listed and value.listed.text.startswith("read"):
                    mistake.hint = f'{mistake.hint}; the header names none, so add `unit = "..."` to `read`'
                raise mistake.at(column_unit or expression.span) from None
            _check_domain(magnitude, value, name, attribute, expression)
            if value.listed:
                draft.by_step.add(name)
            if isinstance(magnitude, np.ndarray):
                draft.varying.add(name)
            if draft.kind and (slip := slip_in(draft.kind.keyword, name, magnitude, value)):
                message = f"the `{name}` of `{draft.name}` {slip.problem}"
                self.report.warn(expression.span, message, slip.hint, once=(expression, name))
            return self._shaped(magnitude, value, name, attribute)
        except Mistake as mistake:
            raise mistake.at(expression.span) from None

    def word(self, setting: Setting, name: str, choices: Collection[str] | None) -> str:
        """A bare word, a string, `true` or `false`, or a param that holds one. Without choices, any word will do."""
        expression = setting.value
        if isinstance(expression, syntax.Name) and (
            expression.text in (choices or ()) or not self.evaluator.is_param(expression.text)
        ):
            value: Value = expression.text
        else:
            value = self.evaluator.evaluate(expression)
        word = str(value).lower() if isinstance(value, bool) else value
        if isinstance(word, str) and (choices is None or word in choices):
            return word
        hint = suggest(word if isinstance(word, str) else "", choices) if choices else "write a name"
        raise Mistake(
            f"`{name}` cannot be `{expression.span.text}`",
            hint,
            expression.span,
            once=setting.column and (setting.column, expression.span.text),
        )

    def whole_number(self, setting: Setting, name: str, least: int, most: int) -> int:
        value = self.evaluator.quantity(setting.value)
        number = value.magnitude
        if value.dimensions or not isinstance(number, float) or abs(number - round(number)) > 1e-9:
            raise Mistake(f"`{name}` needs a whole number", span=setting.value.span)
        if not least <= round(number) <= most:
            raise Mistake(f"`{name}` must be from {least} to {most:,}", span=setting.value.span)
        return round(number)

    def scalar(self, setting: Setting, name: str, dimension: D = D.NUMBER, domain: Domain = Domain.ANY) -> float:
        return self.unowned(setting, name, Attribute(dimension, "", domain=domain))

    def unowned(self, setting: Setting, name: str, attribute: Attribute) -> Any:
        """The value of something that belongs to no component."""
        return self.read(setting, name, attribute, Draft(None, name, setting.key, {}, {}))

    def _declared_defaults(self, draft: Draft) -> dict[str, Any]:
        """Those that are the same for every component of the kind."""
        if draft.kind not in self._declared:
            self._declared[draft.kind] = {
                name: attribute.default and self.read(_default(attribute.default), name, attribute, draft)
                for name, attribute in draft.attributes.items()
                if not attribute.required and not (attribute.default and attribute.dimension in SHARES)
            }
        return self._declared[draft.kind]

    def _evaluate(self, setting: Setting) -> tuple[Value, Span | None]:
        """The value, and where its unit is if that is the column's."""
        expression, column = setting.value, setting.column
        if column is None:
            if expression not in self._shared:
                self._shared[expression] = None
                self._shared[expression] = self.evaluator.evaluate(expression)
            if (shared := self._shared[expression]) is None:
                raise AlreadyReported
            return shared, None
        value = self.evaluator.evaluate(expression)
        if column.unit is None or not isinstance(value, Quantity):
            return value, None
        unit = self.evaluator.unit(column.unit)
        if value.plain:
            try:
                return value.with_unit(unit), column.unit.span
            except Mistake as mistake:
                raise mistake.at(expression.span) from None
        if unit.dimensions and not value.dimensions and not isinstance(expression, syntax.Number | syntax.List):
            message = f"this is a share, so it is unclear whether the column's `{unit.text}` applies to it"
            raise Mistake(message, f"to apply it, multiply by `1 {unit.text}`", expression.span, once=(column, message))
        return value, None

    def _warn_of_slips(self, value: Quantity, name: str, dimension: D, span: Span) -> None:
        symbol = (value.unit and value.unit.symbol) or ""
        if value.is_scaled_offset:
            warn_of_absolute(span, value.dimensions, self.report)
        elif dimension is D.REACTIVE_POWER and symbol.endswith("W"):
            self.report.warn(span, f"`{name}` is a reactive power; {symbol} is read as {symbol[:-1]}var")
        elif dimension in (D.POWER, D.POWER_OR_SHARE, D.APPARENT_POWER) and symbol.endswith("var"):
            self.report.warn(span, f"`{name}` is not a reactive power; {symbol} is read as {symbol[:-3]}W")
        elif dimension is D.TEMPERATURE and value.is_bare_zero:
            self.report.warn(span, f"`{name}` has no unit, and is read as 0 degC", "write `0 degC`")

    def _choice_beside_values(self, expression: syntax.Expression, attribute: Attribute) -> str | None:
        """Such as `free`. A param of that name wins, and a param may hold the word in quotes."""
        written = self.evaluator.origin(expression).span.text.strip('"')
        return written if written in attribute.choices else None

    def _flags(self, setting: Setting, name: str, attribute: Attribute) -> float | Series:
        """`true`, `false`, or a series of them or of 1 and 0."""
        if (
            isinstance(word := setting.value, syntax.Name)
            and attribute.choices
            and not self.evaluator.is_param(word.text)
        ):
            self.word(setting, name, ("true", "false", *attribute.choices))
        value, span = self._evaluate(setting)[0], setting.value.span
        if isinstance(value, bool):
            value = Quantity(float(value))
        if not isinstance(value, Quantity) or value.dimensions or not np.isin(value.magnitude, (0.0, 1.0)).all():
            words = listing(("true", "false", *attribute.choices), "or")
            raise Mistake(f"`{name}` needs {words}, or a series of 1 and 0", span=span)
        try:
            return self._shaped(value.magnitude, value, name, attribute)
        except Mistake as mistake:
            raise mistake.at(span) from None

    def _pairs(self, value: Value, name: str, dimension: D, draft: Draft, span: Span) -> tuple[tuple[float, ...], ...]:
        """Sorted, and each once."""
        if not isinstance(value, tuple) or any(len(pair) != 2 for pair in value):
            halves, example = _PAIR_EXAMPLES[dimension]
            raise Mistake(f"`{name}` needs pairs of {halves}", f"write `{example}`")
        parts = [Attribute(half, "") for half in PAIRS[dimension]]
        pairs = sorted(
            tuple(
                self.measures.fixed(number, name, part, draft, span) for number, part in zip(pair, parts, strict=True)
            )
            for pair in value
        )
        if np.abs(pairs).max() > limits.LARGEST:
            raise Mistake(f"`{name}` is too large")
        return tuple(dict.fromkeys(pairs))

    def _points(self, value: Value, name: str, draft: Draft, span: Span) -> tuple[tuple[float, ...], ...]:
        """Each flow is measured as its own node measures it."""
        if not isinstance(value, tuple):
            hint = "write `[[1, -2], [4, -4.5]] MW`: what goes into each node, at each operating point"
            raise Mistake(f"`{name}` needs a list of lists, not {describe_value(value)}", hint)
        if not draft.nodes:
            if draft.span:
                raise AlreadyReported
            return ()  # A default that no converter takes.
        for number, point in enumerate(value, start=1):
            if len(point) != len(draft.nodes):
                message = f"point {number} has {count(len(point), 'flow')}, but `{draft.name}` is at "
                hint = f"give the flow into {listing(node.name for node in draft.nodes)}, negative where it draws"
                raise Mistake(message + count(len(draft.nodes), "node"), hint)
        places = [replace(draft, nodes=(node,), connections=(), carrier=node.carrier) for node in draft.nodes]
        points = tuple(
            tuple(
                self.measures.fixed(flow, name, _FLOW, place, span) + 0.0
                for flow, place in zip(point, places, strict=True)
            )
            for point in value
        )
        if np.abs(points).max() > limits.LARGEST:
            raise Mistake(f"`{name}` is too large")
        return points

    def _shaped(self, magnitude: Any, value: Quantity, name: str, attribute: Attribute) -> float | Series:
        if not isinstance(magnitude, np.ndarray):
            return self._constant(magnitude) if attribute.series else magnitude
        if not attribute.series:
            raise Mistake(f"`{name}` takes one value, not a series")
        if self.steps is None:
            raise AlreadyReported
        if len(magnitude) != self.steps:
            message = (
                f"this series has {count(len(magnitude), 'value')}, and the horizon has {count(self.steps, 'step')}"
            )
            if not self.steps_stated:
                raise Mistake(message, f"add `horizon {{ steps = {len(magnitude)} }}`", value.listed, once=message)
            hint = "give one value a step, or a single number without brackets"
            if len(magnitude) > self.steps and value.listed and _has_tight_comma(value.listed.text):
                hint = "give one value a step, and write decimals with a point"
            raise Mistake(message, hint, value.listed)
        if magnitude is not value.magnitude:
            self.evaluator.count_values(self.steps)
        magnitude.flags.writeable = False
        return magnitude

    def _constant(self, value: float) -> Series:
        if value not in self._constants:
            self.evaluator.count_values(self.steps or 1)
            self._constants[value] = np.full(self.steps or 1, value + 0.0)
            self._constants[value].flags.writeable = False
        return self._constants[value]


@cache
def _default(text: str) -> Setting:
    span = whole(Source("<default>", text))
    return Setting(span, parse(span, "sum"), Rank.DEFAULT)


def _has_tight_comma(text: str) -> bool:
    return any(part[:1].isdigit() for part in text.split(",")[1:])


def _check_domain(magnitude: Any, value: Quantity, name: str, attribute: Attribute, written: syntax.Expression) -> None:
    is_series = isinstance(magnitude, np.ndarray)
    low, high = (magnitude.min(), magnitude.max()) if is_series else (magnitude, magnitude)
    domain, hint = attribute.domain, None
    if not max(-low, high) <= limits.LARGEST:
        raise Mistake(f"`{name}` is too large to compute with", "for no limit, leave the attribute out")
    if attribute.conversion and np.any((magnitude > 0) & (magnitude < 1 / limits.LARGEST)):
        raise Mistake(f"`{name}` is too small to compute with")
    if domain is Domain.ANY:
        return
    if low < 0 or (low == 0 and domain in (Domain.POSITIVE, Domain.POSITIVE_SHARE)):
        step = np.argmin(magnitude)
    elif high > 1 + _ROUNDING and domain in (Domain.SHARE, Domain.POSITIVE_SHARE):
        step, hint = np.argmax(magnitude), f"did you mean `{high:g} %`?" if value.plain and high <= 100 else None
    elif low < 1 / limits.LARGEST and domain in (Domain.POSITIVE, Domain.POSITIVE_SHARE):
        raise Mistake(f"`{name}` is too small to compute with")
    else:
        return
    message = f"`{name}` must be {domain.value}" + (f", and is not in step {step + 1}" if is_series else "")
    raise Mistake(message, hint, once=(written.text, message) if isinstance(written, syntax.Name) else None)
