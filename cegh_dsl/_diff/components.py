"""Differences between components, and between the blocks that declare attributes as they do."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._case import KINDS, PAIRS, Branch, Bus, Case, Component, Device, Dimension, attributes_of, value_of
from .difference import Difference, in_order
from .values import ROUNDING, Scale, change

_SCALES = {
    **dict.fromkeys((Dimension.NUMBER, Dimension.COUNT, Dimension.FLAG, Dimension.CHOICE), Scale()),
    **dict.fromkeys((Dimension.VOLTAGE_PU, Dimension.IMPEDANCE, Dimension.ADMITTANCE, Dimension.CURRENT), Scale("pu")),
    Dimension.POWER_OR_SHARE: Scale("MW"),
    Dimension.ENERGY_OR_SHARE: Scale("MWh"),
    Dimension.TEMPERATURE: Scale("degC", 273.15),
}
_OFF_BASE = {Dimension.IMPEDANCE: "ohm", Dimension.ADMITTANCE: "S", Dimension.CURRENT: "A"}


def component_differences(old: Case, new: Case) -> Iterator[Difference]:
    sides = [{name: each for name, each in case.components.items() if each.keyword in KINDS} for case in (old, new)]
    for name in in_order([*sides[0], *sides[1]]):
        before, after = (side.get(name) for side in sides)
        if before and after and before.keyword == after.keyword:
            if _connection(before) != _connection(after):
                yield Difference(name, None, f"{_connection(before)} -> {_connection(after)}")
            yield from attribute_differences(name, before, after, old, new)
        elif before and after:
            yield Difference(name, None, f"{_heading(before)} -> {_heading(after)}")
        elif only := before or after:
            yield Difference(name, None, f"{'removed' if before else 'added'} ({_heading(only)})")


def attribute_differences(name: str, before: Any, after: Any, old: Case, new: Case) -> Iterator[Difference]:
    kind: type = type(before)
    for attribute, declared in attributes_of(kind).items():
        if attribute in ("v_min", "v_max") and isinstance(before, Bus) and after.v_set is not None:
            continue  # They follow `v_set`.
        values: Any = value_of(before, attribute), value_of(after, attribute)
        if declared.dimension in PAIRS:
            found = _list_change(values[0], values[1], [scale_of(half, old, new) for half in PAIRS[declared.dimension]])
        elif declared.dimension is Dimension.NAMES:
            lists = [f"[{', '.join(in_order(each))}]" if isinstance(each, tuple) else each for each in values]
            found = change(lists[0], lists[1])
        elif declared.dimension is Dimension.POINTS:
            found = _list_change(values[0], values[1], [Scale("MW")] * max(len(points[0]) for points in values))
        else:
            scale = scale_of(declared.dimension, old, new)
            if declared.dimension in _OFF_BASE:
                bases = _base(declared.dimension, before, old), _base(declared.dimension, after, new)
                if bases[0] and bases[1]:
                    values = tuple(None if v is None else v * base for v, base in zip(values, bases, strict=True))
                    scale = Scale(_OFF_BASE[declared.dimension])
            found = change(values[0], values[1], scale)
        if found:
            yield Difference(name, attribute, found)


def scale_of(dimension: Dimension, old: Case, new: Case) -> Scale:
    return _SCALES.get(dimension) or Scale(dimension.value.replace("currency", _currency(old, new)))


def _currency(old: Case, new: Case) -> str:
    used = {case.currency for case in (old, new) if case.currency}
    return used.pop() if len(used) == 1 else "currency"


def _base(dimension: Dimension, branch: Branch, case: Case) -> float | None:
    """1 pu in ohm, S or A, if the bus has a voltage. A line is then the same line whatever `base_power` is."""
    bus = case.components[branch.from_node if dimension is Dimension.CURRENT else branch.to_node]
    if not isinstance(bus, Bus) or bus.voltage is None:
        return None
    if dimension is Dimension.CURRENT:
        return 1000 * case.power.base_power / (math.sqrt(3) * bus.voltage)
    ohms = bus.voltage**2 / case.power.base_power
    return ohms if dimension is Dimension.IMPEDANCE else 1 / ohms


def _connection(component: Component) -> str:
    if isinstance(component, Branch):
        return f"from {component.from_node} to {component.to_node}"
    if isinstance(component, Device):
        return "at " + ", ".join(each.node for each in component.connections)
    return ""


def _heading(component: Component) -> str:
    return f"{component.keyword} {_connection(component)}".rstrip()


def _list_change(old: Any, new: Any, scales: Sequence[Scale]) -> str | None:
    def spelt(curve: Any) -> str:
        points = (
            f"[{', '.join(f'{x:.12g} {at.unit}' for x, at in zip(each, scales, strict=False))}]" for each in curve or ()
        )
        return f"[{', '.join(points)}]" if curve else "unset"

    if (
        np.shape(old or ()) == np.shape(new or ())
        and not ROUNDING.differ(np.array(old or ()), np.array(new or ())).any()
    ):
        return None
    return f"{spelt(old)} -> {spelt(new)}"
