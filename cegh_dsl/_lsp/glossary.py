"""What the language's words mean, in Markdown. Kinds, blocks and attributes come from their declarations."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping

from .._case import KINDS, PAIRS, Attribute, Branch, Device, Dimension, Domain, attributes_of
from .._language import units
from .._language.attributes.measures import offered_units
from .._language.data.history import HISTORY_ARGUMENTS
from .._language.data.series import READ_ARGUMENTS
from .._language.diagnostics import Mistake
from .._language.elaboration.ambiguity import SETS
from .._language.elaboration.components import describe_ports
from .._language.elaboration.uncertainty import NORMAL_ARGUMENTS
from .._language.vocabulary import ATTRIBUTES, NETWORK_BLOCKS, OTHER_BLOCKS, VARIABLE

STATEMENTS = {
    "cegh": "`cegh 1`: the version of the format.",
    "include": '`include "feeder.cegh"`: the statements of another file. The path is relative to this one.',
    "param": "`param NAME = VALUE`: a named scalar or series, which a variant or `--set` can replace.",
    "defaults": "`defaults KIND { ... }`: values for every component of a kind that does not set them.",
    "table": '`table KIND { ... }` or `table KIND from "file.csv"`: a header, then one component a row.',
    "variant": "`variant NAME { ... }`: changes to the case, chosen with `--variant`.",
    "scenario": "`scenario NAME { probability = ..., ... }`: one way in which the day may turn out.",
    "variable": "`variable NAME for t in time { min = 0 MW }`: a decision of your own. Its bounds give its unit.",
    "constraint": "`constraint NAME for t in time: A <= B`: a limit that holds in every scenario.",
    "cost": "`cost NAME: AMOUNT`: money added to the cost, and reported under this name.",
    "horizon": "The steps to schedule.",
    "solve": "How to solve. Command-line flags replace these settings.",
    "uncertainty": "Forecast errors, as `farm.forecast ~ normal(sigma = 20 %)`, and how to guard against them.",
}
FUNCTIONS = {
    "min": "The least of several values, step by step; or of one series, over its steps.",
    "max": "The greatest of several values, step by step; or of one series, over its steps.",
    "sqrt": "The square root.",
    "abs": "The absolute value.",
    "during": '`during("2026-07-01", "2026-08-01")`: 1 from the first time until, not including, the second; else 0.',
    "clock": "`clock.hour`, `clock.weekday` and `clock.month`: when each step begins, in the horizon's time zone.",
    "read": '`read("wind.csv", column = "Forecast [MW]")`: a series from a CSV file or a workbook.',
}
ALGEBRA = {
    "sum": "`sum(g.p[t] for g in generator)`: a sum over a set.",
    "norm": "`norm(a, b, ...)`: the square root of the sum of squares.",
    "time": "The steps, counted from 1.",
    "days": "The calendar days, each a set of steps: `for d in days: sum(g.start[t] for t in d) <= 2`.",
    "weeks": "The calendar weeks from Monday to Sunday, each a set of steps.",
    "months": "The calendar months, each a set of steps.",
    "dt": "The length of a step.",
}
CLOCK = {
    "hour": "The hour of the day in which a step begins, from 0 to 23.",
    "weekday": "The day of the week, from 1 for Monday to 7 for Sunday.",
    "month": "The month, from 1 to 12.",
}
DISTRIBUTIONS = {
    "normal": "Normal errors. `sigma` is relative to the stated value, and `correlation` is between steps.",
    "history": "The errors of past forecasts, a whole day at a time.",
}
ARGUMENTS: Mapping[str, tuple[str, ...]] = {
    "read": tuple(name for name in READ_ARGUMENTS if name != "path"),
    "normal": NORMAL_ARGUMENTS,
    "history": HISTORY_ARGUMENTS,
    **SETS,
}
_FILE_ARGUMENTS = {
    "sheet": "The sheet of a workbook, by name or number",
    "encoding": 'Such as "cp1252"',
    "separator": "The character between cells",
    "decimal": '"." or ","',
}
_SELECTION_ARGUMENTS = {
    "where": 'Only the rows whose column has that text, such as "hub=WEST"; a list for several columns',
    "missing_codes": "Numbers that mean a gap, such as `[-999]`; `[]` says that the file has none",
}
_ARGUMENT_MEANINGS: Mapping[str, Mapping[str, str]] = {
    "read": {
        "column": "Its name, the start of its name, or its number counted from 1",
        "unit": 'Such as "MW" or "ct/kWh"; that of the header if unset',
        "time": "The column, or a list of columns, with the time; detected if unset",
        "timezone": 'Of times that name none, such as "Europe/Berlin" or "UTC+1"',
        "missing": "`interpolate` fills gaps linearly in time; a gap is an error if unset",
        "max_gap": "The longest gap to fill",
        "date_order": "`dmy`, `mdy` or `ymd`; told from the dates if unset",
        "stamps": "Whether a row's time is its `start` or its `end`",
        "per_row": "`false` keeps an energy, volume or mass as it is, and does not make it a rate",
        **_SELECTION_ARGUMENTS,
        **_FILE_ARGUMENTS,
    },
    "history": {
        "forecast": "A `read(...)` of what was forecast",
        "actual": "A `read(...)` of what came true",
        "scale": "The capacity or the peak behind the files' values",
        "from": "The first day to learn from",
        "until": "The last day to learn from",
        "conditional": "Whether to learn the errors that go with a forecast like this case's; `false` if unset",
        **_SELECTION_ARGUMENTS,
    },
}
_FLAG = ("true", "false")
CHOICES: Mapping[str, tuple[str, ...]] = {
    **dict.fromkeys(("calibrate", "conditional", "average", "per_row", "integer", "binary", "firm"), _FLAG),
    "accounting": ("expected", "additive"),
    "ambiguity": tuple(SETS),
    "backend": ("cvxpy", "pyomo", "direct"),
    "date_order": ("dmy", "mdy", "ymd"),
    "method": ("ccg", "extensive"),
    "missing": ("error", "interpolate"),
    "points": ("labelled", "values"),
    "solver": ("scip", "gurobi", "cplex", "mosek", "glpk", "cbc", "scipy", "scs", "ecos"),
    "stamps": ("start", "end"),
}
"""Of the settings and arguments that no `Attribute` declares."""
_SETTINGS: Mapping[str, Mapping[str, str]] = {
    **OTHER_BLOCKS,
    "scenario": {"probability": "Those of all the scenarios add up to 1"},
    "variant": {"remove": "A list of the components to leave out"},
    "table": {**_FILE_ARGUMENTS, **_SELECTION_ARGUMENTS, "ignore": "A list of the columns to leave out"},
    "variable": VARIABLE,
}
_SETTING_UNITS = {"step": "h", "time_limit": "h", "gap": "%", "probability": "%"}


def declared(kind: str) -> Mapping[str, Attribute]:
    return attributes_of(NETWORK_BLOCKS[kind]) if kind in NETWORK_BLOCKS else ATTRIBUTES.get(kind, {})


def attribute_names(kind: str) -> list[str]:
    return [*declared(kind), *_SETTINGS.get(kind, ())]


def choices_of(kind: str, name: str) -> tuple[str, ...]:
    if attribute := declared(kind).get(name):
        return _FLAG if attribute.dimension is Dimension.FLAG else attribute.choices
    return CHOICES.get(name, ()) if name in _SETTINGS.get(kind, ()) else ()


def usual_units(kind: str, name: str) -> list[str]:
    """Empty where nothing is known of the dimension. USD stands for the case's currency."""
    attribute = declared(kind).get(name)
    if attribute is None:
        return [_SETTING_UNITS[name]] if name in _SETTING_UNITS else []
    if attribute.dimension in PAIRS:
        return [offered_units(half).split()[0] for half in PAIRS[attribute.dimension]]
    if attribute.dimension is Dimension.POINTS:
        return ["MW", "kW"]
    if attribute.dimension is not Dimension.NUMBER and not offered_units(attribute.dimension):
        return []
    return re.split(", | or ", offered_units(attribute.dimension).removesuffix(" of capacity") or "%")


def describe_attribute(kind: str, name: str) -> str | None:
    attribute = declared(kind).get(name)
    if attribute is None:
        return f"`{kind}.{name}`: {_SETTINGS[kind][name]}." if name in _SETTINGS.get(kind, ()) else None
    if choices := choices_of(kind, name):
        facts = [f"One of {_codes(choices)}"]
    elif attribute.dimension is not Dimension.NUMBER and not offered_units(attribute.dimension):
        facts = [f"Value: {attribute.dimension.value}"]
    else:
        unit = offered_units(attribute.dimension).replace("*", "\\*")
        facts = [f"Unit: {unit}" if unit else "A plain number, or %"]
    if attribute.domain is not Domain.ANY:
        facts[0] += f"; {attribute.domain.value}"
    default = f"Default: `{attribute.default}`" if attribute.default else "Absent unless it is set"
    facts.append("Required" if attribute.required else default)
    if attribute.series:
        facts.append("Can be a series" + ", and can vary between scenarios" * attribute.uncertain)
    return "\n".join([f"`{kind}.{name}`: {attribute.help}.", "", *(f"- {fact}" for fact in facts)])


def describe_argument(function: str, name: str) -> str | None:
    meaning = _ARGUMENT_MEANINGS.get(function, {}).get(name)
    return meaning and f"`{function}({name} = ...)`: {meaning}."


def describe_quantity(kind: str, name: str) -> str:
    unit = KINDS[kind].unit_of(name)
    return f"`{kind}.{name}[t]`: a decision{f', in {unit}' if unit else ''}."


def describe_first_word(word: str) -> str | None:
    kind = KINDS.get(word)
    if kind is None:
        return inspect.getdoc(NETWORK_BLOCKS[word]) if word in NETWORK_BLOCKS else STATEMENTS.get(word)
    facts = [f"Quantities: {_codes(kind.quantities)}"]
    if required := [name for name, attribute in ATTRIBUTES[word].items() if attribute.required]:
        facts.insert(0, f"Required: {_codes(required)}")
    if issubclass(kind, Device):
        facts.insert(0, f"At {describe_ports(kind)}")
    elif issubclass(kind, Branch):
        facts.insert(0, f"Written `{word} NAME: FROM -> TO`")
    return "\n".join([f"`{word}`: {inspect.getdoc(kind)}", "", *(f"- {fact}" for fact in facts)])


def describe_builtin(word: str) -> str | None:
    meaning = "An ambiguity set." if word in SETS else (FUNCTIONS | ALGEBRA | DISTRIBUTIONS).get(word)
    return f"{meaning}\n\nArguments: {_codes(ARGUMENTS[word])}" if ARGUMENTS.get(word) else meaning


def describe_unit(text: str) -> str | None:
    try:
        return f"`{text}`: {units.describe(units.unit(text).dimensions)}."
    except Mistake:
        return None


def _codes(words: tuple[str, ...] | list[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)
