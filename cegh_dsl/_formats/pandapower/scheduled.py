"""Devices that follow profiles. Static generators become plant that can be curtailed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..costs import Cost
from ..draft import Expression, Measure, Value
from ..records import Record
from ..renewables import renewable_kind
from ..writer import format_number
from .devices import FREE, Devices, power_range, reactive_limits
from .elements import Bus
from .grid import Grid
from .profiles import Profiles, SetPoint

_OWN_USE = 1e-3
"""A plant that draws no more than this share of its peak is at a standstill."""


class ScheduledDevices(Devices):
    may_empty_stores = False

    def __init__(self, grid: Grid, profiles: Profiles) -> None:
        super().__init__(grid)
        self.profiles = profiles

    def _set_points(self, row: Record) -> tuple[SetPoint, SetPoint]:
        scaling = self.profiles.set_point(row, "scaling")
        p, q = (self.profiles.set_point(row, column).times(scaling) for column in ("p_mw", "q_mvar"))
        self.size += float(abs(p.numbers()).max() + abs(q.numbers()).max())
        return p, q

    def _follows(self, row: Record, bus: Bus) -> bool:
        """Makes a consumer with a profile a load."""
        p, q = self._set_points(row)
        if p.shapes or q.shapes:
            row.cells.settle("controllable")
            reactive = self.profiles.value(q, "Mvar") if q.factor else None
            self._add("load", row, bus, demand=self.profiles.value(p, "MW"), reactive=reactive)
        return bool(p.shapes or q.shapes)

    def _load(self, row: Record, bus: Bus) -> None:
        if not self._follows(row, bus):
            super()._load(row, bus)

    def _storage(self, row: Record, bus: Bus) -> None:
        if self._follows(row, bus):
            self.notes.left_out("the energy of stores that follow a profile, which become loads", row.label)
            row.cells.settle("soc_percent", "min_e_mwh", "max_e_mwh")
        else:
            super()._storage(row, bus)

    def _gen(self, row: Record, bus: Bus) -> None:
        p, _ = self._set_points(row)
        is_slack = row.flag("slack", False)
        if row.flag("controllable", False) and (is_slack or not p.shapes):
            super()._gen(row, bus)
            return
        bus.hold(row)
        if row.has("min_q_mvar") or row.has("max_q_mvar"):
            self.notes.left_out("the limits of gens that hold their voltage, as in runpp", row.label)
        if is_slack:
            self._generator(row, bus, FREE, FREE, self.costs.take(row))
        else:
            power = self.profiles.value(p, "MW")
            self._add("generator", row, bus, p_min=power, p_max=power, **reactive_limits(FREE))

    def _sgen(self, row: Record, bus: Bus) -> None:
        p, q = self._set_points(row)
        is_controlled = row.flag("controllable", False)
        if is_controlled and not (p.shapes or q.shapes):
            super()._sgen(row, bus)
            return
        self.notes.remark("static generators can be curtailed, from their set point down to nothing")
        reactive = self.profiles.value(q, "Mvar") if q.factor else None
        limits = {"q_min": reactive, "q_max": reactive}
        if is_controlled and not q.shapes and (row.has("min_q_mvar") or row.has("max_q_mvar")):
            limits = reactive_limits(self._reactive_range(row))
        least, most = power_range(row, "p_mw")
        available, numbers = self.profiles.value(p, "MW"), p.numbers()
        if numbers.max() > most:
            available, numbers = _bounded(min, available, most), np.minimum(numbers, most)
        floor = max(least, 0.0) if is_controlled else 0.0
        kind = renewable_kind(row.text("type"), row.text("profile"))
        if kind and not (floor or self.costs.has(row)) and numbers.min() >= -_OWN_USE * numbers.max():
            if numbers.min() < 0:
                self.notes.approximated("wind and solar plants draw nothing at a standstill", row.label)
                available = _bounded(max, available, 0.0)
            capacity = max(float(numbers.max()), abs(p.factor) if row.text("profile") else 0.0)
            self._add(kind, row, bus, capacity=Measure(capacity, "MW"), forecast=available, **limits)
            return
        cost = self.costs.take(row) if self.costs.has(row) else Cost()
        lowest = _bounded(min, available, floor) if floor or numbers.min() < 0 else None
        self._add("generator", row, bus, p_min=lowest, p_max=available, **limits, **cost.attributes("EUR"))


def _bounded(bound: Callable[[float, float], float], power: Value, limit: float) -> Value:
    """`bound` is `min` or `max`, which the language calls the same."""
    if isinstance(power, Expression):
        return Expression(f"{bound.__name__}({power.text}, {format_number(limit)} MW)")
    assert isinstance(power, Measure)
    return Measure(bound(power.number, limit), "MW")
