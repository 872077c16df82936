"""A distribution on a param: the formulas by which one draw reaches every attribute that the param feeds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._case import DayFormula, Dimension, Target, param_target
from .. import syntax
from ..attributes.draft import Draft
from ..attributes.reading import AttributeReader
from ..diagnostics import AlreadyReported, Mistake
from ..structure.outline import Outline, Setting
from ..values.evaluation import needed_versions
from ..values.quantities import Quantity, describe_value
from .scenarios import Uses


def stated_param(name: str, setting: Setting, outline: Outline, reader: AttributeReader) -> Quantity:
    """The forecast's value of the param before a `~`."""
    written = syntax.Name(setting.key, name)
    if name not in outline.params:
        raise outline.unknown(written, "param", outline.params, "an attribute is written `component.attribute`")
    value = reader.evaluator.evaluate(written)
    if not isinstance(value, Quantity):
        raise Mistake(f"`{name}` cannot vary, since it is {describe_value(value)}", span=setting.key)
    if value.listed and reader.steps not in (None, np.size(value.magnitude)):
        raise Mistake(f"`{name}` can vary only if it is one number, or has one for each step", span=setting.key)
    return value


def read_formulas(
    varying: Mapping[str, Setting], outline: Outline, drafts: Mapping[str, Draft], reader: AttributeReader
) -> dict[Target, DayFormula]:
    """For the `varying` params, and for every param and attribute that they feed."""
    uses, params, attributes = Uses(outline, drafts), set[str](), dict[Target, Setting]()
    for name, setting in varying.items():
        with reader.report:
            fed_params, fed_attributes = uses.fed_by(name, setting.key)
            if not fed_attributes:
                reader.report.warn(setting.key, f"this has no effect, since no attribute uses `{name}`")
            params, attributes = params | set(fed_params), attributes | fed_attributes
    if reader.report.errors:
        raise AlreadyReported

    formulas, translator = {}, _Translator(params, reader)
    for name in sorted(params):
        earlier = None
        for version in needed_versions(name, outline.params[name]):
            earlier = translator.formula(version, {} if earlier is None else {name: earlier})
        assert earlier is not None
        formulas[param_target(name)] = earlier
    for (name, attribute), setting in attributes.items():
        factor = _number(_to_fixed_unit(setting, attribute, drafts[name], reader))
        formulas[name, attribute] = DayFormula("*", (translator.formula(setting.value, {}), factor))
    return formulas


def warn_of_separate_draws(
    drawn: Mapping[Target, Setting], outline: Outline, drafts: Mapping[str, Draft], reader: AttributeReader
) -> None:
    """Two draws of one price can differ, and a plan that buys at one and sells at the other earns from nothing."""
    first: dict[str, Target] = {}
    for (name, attribute), setting in drawn.items():
        draft = drafts.get(name)
        if (
            draft is None
            or attribute not in draft.settings
            or draft.attributes[attribute].dimension is not Dimension.PRICE
        ):
            continue
        for param in _params_behind(draft.settings[attribute].value, outline):
            value = reader.evaluator.evaluate(syntax.Name(setting.key, param))
            other = first.setdefault(param, (name, attribute))
            if other != (name, attribute) and isinstance(value, Quantity) and value.dimensions:
                message = (
                    f"`{name}.{attribute}` and `{'.'.join(other)}` both follow `{param}`, but are drawn independently"
                )
                reader.report.warn(
                    setting.key, message, f"for one draw, write `{param} ~ normal(...)` in place of both"
                )
                break


def _params_behind(expression: syntax.Expression, outline: Outline) -> list[str]:
    found, waiting = dict[str, None](), [expression]
    while waiting:
        for name in (each.text for each in syntax.names_in(waiting.pop())):
            if name in outline.params and name not in found:
                found[name] = None
                waiting += needed_versions(name, outline.params[name])
    return list(found)


def _to_fixed_unit(setting: Setting, attribute: str, draft: Draft, reader: AttributeReader) -> float:
    one = replace(reader.evaluator.quantity(setting.value), magnitude=1.0)
    if setting.column and setting.column.unit and one.plain:
        one = one.with_unit(reader.evaluator.unit(setting.column.unit))
    try:
        return float(reader.measures.fixed(one, attribute, draft.attributes[attribute], draft, setting.value.span))
    except Mistake as mistake:
        raise mistake.at(setting.value.span) from None


def _number(value: float | np.ndarray) -> DayFormula:
    return DayFormula("number", number=value)


class _Translator:
    """Values are in base units, and temperatures and pressures are absolute. Their dimensions have been checked."""

    def __init__(self, varying: set[str], reader: AttributeReader) -> None:
        self._varying, self._evaluator = varying, reader.evaluator

    def formula(self, expression: syntax.Expression, earlier: Mapping[str, DayFormula]) -> DayFormula:
        """In a param's later definition, its own name means the `earlier` one."""

        def each(parts: tuple[syntax.Expression, ...] | list[syntax.Expression]) -> tuple[DayFormula, ...]:
            return tuple(self.formula(part, earlier) for part in parts)

        if not any(name.text in self._varying for name in syntax.names_in(expression)):
            value = self._evaluator.evaluate(expression)
            if isinstance(value, Quantity | bool):
                return _number(float(value) if isinstance(value, bool) else value.magnitude + value.zero)
        match expression:
            case syntax.Name(text=name):
                return earlier.get(name) or DayFormula("param", param=param_target(name))
            case syntax.Group(inner=inner) | syntax.Signed(negative=False, operand=inner):
                return self.formula(inner, earlier)
            case syntax.Signed(operand=operand):
                zero = self._evaluator.quantity(operand).zero
                return DayFormula("-", (_number(2 * zero), *each([operand])))
            case syntax.Chain(operands=operands, operators=operators):
                result, *rest = each(operands)
                for operator, term in zip(operators, rest, strict=True):
                    more = result.operands if result.operation == operator else (result,)
                    result = DayFormula(operator, (*more, term))
                return result
            case syntax.Call(function=syntax.Name(text="min" | "max" | "abs" as function), arguments=arguments):
                return DayFormula(function, self._aligned([argument.value for argument in arguments], earlier))
            case syntax.Call(function=syntax.Name(text="sqrt"), arguments=arguments):
                return DayFormula("^", (*each([arguments[0].value]), _number(0.5)))
            case syntax.Comparison(operands=operands, operators=operators):
                pairs = zip(operators, pairwise(self._aligned(list(operands), earlier)), strict=True)
                return DayFormula("min", (_number(1.0), *(DayFormula(operator, pair) for operator, pair in pairs)))
            case syntax.Logic(operator=operator, operands=operands):
                return DayFormula("min" if operator == "and" else "max", each(operands))
            case syntax.Not(operand=operand):
                return DayFormula("-", (_number(1.0), *each([operand])))
        message = "a param that varies has a value for each step, so it cannot stand here"
        raise Mistake(message, "multiply it by a list instead: `spot * [1, 1.2]`", expression.span)

    def _aligned(self, parts: list[syntax.Expression], earlier: Mapping[str, DayFormula]) -> tuple[DayFormula, ...]:
        """Beside a value in degC or barg, a 0 without a unit is on that scale too."""
        values = [self._evaluator.quantity(part) for part in parts]
        zero = max(value.zero for value in values)
        return tuple(
            _number(zero) if zero and not value.dimensions else self.formula(part, earlier)
            for part, value in zip(parts, values, strict=True)
        )
