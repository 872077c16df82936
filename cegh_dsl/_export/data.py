"""A case's data as Markdown tables, in the fixed units that the equations use."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from .._case import (
    KINDS,
    PAIRS,
    Attribute,
    Branch,
    Case,
    Device,
    Dimension,
    EnergyContent,
    Link,
    Node,
    Scenario,
    attributes_of,
    value_of,
)
from .._output.streams import printable

_SERIES_PER_TABLE = 6
_USERS_TEXT = (Dimension.LABEL, Dimension.NAMES)
_UNITS = {
    **dict.fromkeys((Dimension.NUMBER, Dimension.COUNT, Dimension.FLAG, Dimension.CHOICE), ""),
    **dict.fromkeys((Dimension.VOLTAGE_PU, Dimension.IMPEDANCE, Dimension.ADMITTANCE, Dimension.CURRENT), "pu"),
    **dict.fromkeys((*_USERS_TEXT, Dimension.ENERGY_CONTENT), ""),
    Dimension.POINTS: "MW",
    Dimension.POWER_OR_SHARE: "MW",
    Dimension.ENERGY_OR_SHARE: "MWh",
    **{dimension: ", ".join(half.value for half in halves) for dimension, halves in PAIRS.items()},
}


def code(text: str) -> str:
    """A span in which Markdown, HTML and mathematics mean nothing."""
    text = printable(text)
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def unit_of(attribute: Attribute, case: Case) -> str:
    unit = _UNITS.get(attribute.dimension, attribute.dimension.value)
    return unit.replace("currency", case.currency or "currency").replace("*", " ")


def data_blocks(case: Case, scenarios: Sequence[Scenario]) -> Iterator[str]:
    series: dict[str, Any] = {}

    def cells(owner: str, holder: object, attributes: Mapping[str, Attribute]) -> list[str]:
        for name, attribute in attributes.items():
            if _varies(value := value_of(holder, name)):
                series[_heading(f"{owner}.{name}", attribute, case)] = value
        return [_cell(value_of(holder, name), each.dimension in _USERS_TEXT) for name, each in attributes.items()]

    used = {branch.carrier.value for branch in case.of(Branch) if not isinstance(branch, Link)}
    used |= {"carbon"} if case.counts_emissions else set()
    for settings in (case.power, case.gas, case.heat, case.carbon):
        if settings.keyword in used:
            attributes = _attributes(settings)
            yield f"### Settings of `{settings.keyword}`"
            header = [_heading(name, attribute, case) for name, attribute in attributes.items()]
            yield table(header, [cells(settings.keyword, settings, attributes)])
    for keyword, kind in KINDS.items():
        if components := [each for each in case.components.values() if type(each) is kind]:
            attributes = {
                name: each for name, each in _attributes(components[0]).items() if _is_shown(components, name, each)
            }
            place = ["at"] if issubclass(kind, Device) else ["from", "to"] if issubclass(kind, Branch) else []
            yield f"### `{keyword}`"
            yield table(
                ["name", *place, *(_heading(name, attribute, case) for name, attribute in attributes.items())],
                [[code(each.name), *_place(each), *cells(each.name, each, attributes)] for each in components],
            )
    if series:
        yield "### Series"
        yield from _series_tables(series)
    for scenario in scenarios:
        yield f"### Scenario {code(scenario.name)}"
        yield f"Its probability is {scenario.probability:.6g}. What is not listed is as in the forecast."
        yield from _series_tables(
            {
                _heading(f"{owner}.{name}", _attributes(case.components[owner])[name], case): values
                for (owner, name), values in scenario.values.items()
            }
        )


def _attributes(holder: object) -> Mapping[str, Attribute]:
    kind: type = type(holder)
    return attributes_of(kind)


def _is_shown(components: Sequence[Any], name: str, attribute: Attribute) -> bool:
    """Not a position, nor what is unset, or 0 or false by default, for all."""
    values = [value_of(component, name) for component in components]
    if all(value is None for value in values) or (isinstance(components[0], Node) and name in ("x", "y")):
        return False
    if name in ("available", "closed"):
        return any(np.any(value != 1) for value in values)
    return attribute.default not in ("0", "false") or any(np.any(value) for value in values)


def _place(component: Any) -> list[str]:
    if isinstance(component, Device):
        return [", ".join(code(each.node) for each in component.connections)]
    return [code(component.from_node), code(component.to_node)] if isinstance(component, Branch) else []


def _heading(name: str, attribute: Attribute, case: Case) -> str:
    unit = unit_of(attribute, case)
    return f"{code(name)} ({unit})" if unit else code(name)


def _varies(value: Any) -> bool:
    return isinstance(value, np.ndarray) and bool((value != value[0]).any())


def _cell(value: Any, is_users_text: bool = False) -> str:
    if value is None:
        return ""
    if is_users_text:
        return code(value) if isinstance(value, str) else ", ".join(map(code, value))
    if isinstance(value, EnergyContent):
        return str(value)
    if isinstance(value, bool | str):
        return str(value).lower()
    if isinstance(value, tuple):
        return "; ".join(", ".join(map(_cell, point)) for point in value)
    return "series" if _varies(value) else f"{np.ravel(value)[0]:z.8g}"


def _series_tables(series: Mapping[str, Any]) -> Iterator[str]:
    remaining = iter(series)
    while names := list(islice(remaining, _SERIES_PER_TABLE)):
        by_step = enumerate(zip(*(series[name] for name in names), strict=True), 1)
        yield table(["step", *names], [[str(step), *map(_cell, values)] for step, values in by_step])
