"""A `variable` statement: its elements, unit and bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._case import Variable
from ..._case.algebra import Values, indexed_name
from .. import limits, syntax, units
from ..attributes.reading import AttributeReader
from ..diagnostics import Mistake
from ..structure.outline import Settings
from . import terms
from .dimensions import PLAIN, reported, size_of, without_per_unit
from .expansion import Expander
from .frames import Frame, Members, combinations
from .references import Declared
from .terms import Term

_ROUNDING = 1e-9


def declare(written: syntax.Variable, settings: Settings, expander: Expander, reader: AttributeReader) -> Declared:
    name, span = written.name.text, written.name.span
    flags = {
        flag: flag in settings and reader.word(settings[flag], flag, ("true", "false")) == "true"
        for flag in ("integer", "binary", "firm")
    }
    whole = flags["integer"] or flags["binary"]
    if whole and "firm" in settings and not flags["firm"]:
        raise Mistake("an integer variable is a day-ahead decision, so it is always `firm`", span=settings["firm"].key)
    frame, _ = expander.clauses.expand(written.clauses, Frame())
    indices = tuple(clause.name.text for clause in written.clauses if isinstance(clause, syntax.For))
    time = indices.index(frame.time) if frame.time else None
    if not frame.size:
        return Declared(name, indices, time, {}, PLAIN, None, 1.0)

    bounds = _bounds(settings, replace(frame, in_bounds=True), expander, reader)
    dimensions = next((term.dimensions for term in bounds.values() if term.dimensions is not None), PLAIN)
    stated = [term.unit for term in bounds.values() if term.unit]
    unit, size = reported(dimensions, next(iter(stated), None), expander.evaluator.likeliest_currency())
    least, most = (_values(bounds.get(end), absent, frame) for end, absent in (("min", -np.inf), ("max", np.inf)))
    grain = None
    if whole:
        if flags["binary"] and dimensions:
            raise Mistake("a binary variable has no unit", "multiply it by a size where it is used", span)
        if flags["binary"]:
            least, most = np.maximum(least, 0.0), np.minimum(most, 1.0)
        grains = {size_of(each) for each in stated if dimensions} or {1.0}
        if len(grains) > 1 or any(each.zero for each in stated):
            raise Mistake("an integer variable counts in the unit of its bounds, so both need the same", span=span)
        grain = grains.pop()
        least, most = (grain * end for end in _whole_bounds(least / grain, most / grain, written, expander))
    if (least > most).any():
        what = "no whole number lies between `min` and `max`" if whole else "`min` is above `max`"
        raise Mistake(
            what + frame.where(int((least > most).argmax())), span=(settings.get("min") or settings["max"]).key
        )

    labels, which = combinations([index for key, index in frame.indices.items() if key != frame.time], frame.size)
    steps = frame.indices[frame.time] if frame.time else np.ones(frame.size, dtype=np.int64)
    assert not isinstance(steps, Members)
    shape = len(labels), expander.horizon.steps if frame.time else 1
    if len(labels) + sum(len(each.elements) for each in expander.variables.values()) > limits.COMPONENTS:
        raise reader.report.fatal(span, f"a case can have at most {limits.COMPONENTS:,} variables, not counting steps")
    digits = 1 if grain is None else np.log2((most - least).max() / grain + 2)
    expander.budget.state(shape[0] * shape[1] * digits, span)
    table = np.zeros((3, *shape))
    table[:, which, steps - 1] = np.ones(frame.size), least / size, most / size
    table.flags.writeable = False
    elements = [
        Variable(
            name=indexed_name(name, each),
            location=span.location,
            unit=unit,
            over_time=frame.time is not None,
            exists=table[0, i] > 0,
            least=table[1, i],
            most=table[2, i],
            grain=grain and grain / size,
            day_ahead=whole or flags["firm"],
        )
        for i, each in enumerate(labels)
    ]
    return Declared(name, indices, time, {e.name: e for e in elements}, dimensions, next(iter(stated), None), size)


def _bounds(settings: Settings, frame: Frame, expander: Expander, reader: AttributeReader) -> dict[str, Term]:
    """With a term for `unit`, if that is stated."""
    found = {}
    if setting := settings.get("unit"):
        text = setting.value.text if isinstance(setting.value, syntax.Name) else reader.word(setting, "unit", None)
        unit: units.Unit = expander.evaluator.unit(syntax.UnitText(setting.value.span, text))
        found["unit"] = terms.numbers(np.zeros(frame.size), without_per_unit(unit.dimensions), unit)
    for end in ("min", "max"):
        if end in settings:
            found[end] = expander.data(settings[end].value, frame, "a bound", "state it as a `constraint`")
            if found[end].largest > limits.LARGEST:
                raise Mistake(f"`{end}` is too large to compute with", "for no limit, leave it out", settings[end].key)
    spans = [settings[key].value.span for key in found]
    return dict(zip(found, terms.alike([*found.values()], spans, "a variable's bounds", expander.fuels), strict=True))


def _values(bound: Term | None, absent: float, frame: Frame) -> Values:
    return np.full(frame.size, absent) if bound is None or bound.values is None else bound.values


def _whole_bounds(least: Values, most: Values, written: syntax.Variable, expander: Expander) -> tuple[Values, Values]:
    """An integer is made of binary digits, so it needs both bounds."""
    reach, span = limits.INTEGER_WITHOUT_BOUND, written.name.span
    least, most = np.ceil(least - _ROUNDING), np.floor(most + _ROUNDING)
    if np.isinf(least).any():
        least = np.minimum(most, 0.0) - reach
        expander.report.warn(span, f"this integer has no `min`, so {least.min():,.0f} is taken", "give it a `min`")
    if np.isinf(most).any():
        most = np.maximum(least, 0.0) + reach
        expander.report.warn(span, f"this integer has no `max`, so {most.max():,.0f} is taken", "give it a `max`")
    if (most - least).max() > limits.INTEGER_RANGE:
        message = f"the bounds of an integer variable can be at most {limits.INTEGER_RANGE:,} apart"
        raise Mistake(message, "narrow them, or leave out `integer`", span)
    return least, most
