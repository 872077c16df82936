"""The costs, commitment and ramps that generators, links and processes share, all on their dispatch `p`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..draft import Measure, Value, varying
from ..writer import format_number
from .builder import Builder
from .tables import Array, Row

_COMMITMENT = ("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time")
_HISTORY = ("up_time_before", "down_time_before")


@dataclass(frozen=True)
class Dispatch:
    """In MW and EUR/MWh, weighted."""

    least: Array
    most: Array
    cost: Array


class Operation:
    def __init__(self, builder: Builder, row: Row) -> None:
        self.builder, self.row = builder, row
        self.size = builder.finite(row, builder.size(row))
        least, most = (self.size * row.series(f"p_{end}_pu", share) for end, share in (("min", 0.0), ("max", 1.0)))
        self.dispatch = Dispatch(least, most, builder.weighted(row.series("marginal_cost", 0.0)))
        self.quadratic = builder.weighted(row.series("marginal_cost_quadratic", 0.0))
        self.commits = row.flag("committable", False)
        self.ramps = {way: self._ramp(way, switch) for way, switch in (("up", "start_up"), ("down", "shut_down"))}
        """In MW a step, and at a start or a stop. Infinite where there is no limit."""
        self.off_for = row.nonnegative("down_time_before", 0.0) if self.commits else 0.0
        self.on_for = 0.0 if self.off_for else row.nonnegative("up_time_before", 1.0)
        self.was_on = not self.commits or self.on_for > 0
        initial = row.limit("p_init", math.nan)
        self.initial = initial if self.was_on and math.isfinite(initial) and self.has_ramps else None
        row.cells.settle(*_HISTORY, *(() if self.commits else _COMMITMENT))  # PyPSA ignores these too

    @property
    def has_ramps(self) -> bool:
        return any(np.isfinite(limit).any() for limit, _ in self.ramps.values())

    @property
    def is_plain(self) -> bool:
        """Whether limits and a linear cost say all."""
        return not (self.commits or self.has_ramps or self.quadratic.any())

    def attributes(self, scale: float = 1.0) -> dict[str, Value]:
        """All but limits and the linear cost, for a unit whose main quantity is `scale` times `p`."""
        values: dict[str, Value] = {"cost_quadratic": varying(self.quadratic / scale**2, "EUR/MW^2/h", 0)}
        dt, least, most = self.builder.dt, self.dispatch.least, self.dispatch.most
        widest = max(most.max(), self.initial or 0.0) - min(least.min(), self.initial or 0.0, 0.0)
        for way, (limit, _) in self.ramps.items():
            if (limit < widest).any():
                values[f"ramp_{way}"] = varying(scale * np.minimum(limit, widest) / dt, "MW/h")
        values["initial"] = None if self.initial is None else Measure(scale * self.initial, "MW")
        if not self.commits:
            return values
        row = self.row
        if self.has_ramps:
            for name, way in (("start_max", "up"), ("stop_max", "down")):
                values[name] = Measure(scale * min(self.ramps[way][1], widest), "MW")
        return values | {
            "commit": "true",
            "cost_no_load": varying(self.builder.weighted(row.series("stand_by_cost", 0.0)), "EUR/h", 0),
            "cost_start": varying(row.series("start_up_cost", 0.0), "EUR", 0),
            "cost_stop": varying(row.series("shut_down_cost", 0.0), "EUR", 0),
            "min_up": self._hours(row.nonnegative("min_up_time", 0.0)),
            "min_down": self._hours(row.nonnegative("min_down_time", 0.0)),
            "on_for": self._hours(self.on_for),
            "off_for": self._hours(self.off_for),
        }

    def add_constraints(self, name: str, quantity: str, scale: float = 1.0) -> None:
        """`quantity` is the unit's main one."""
        builder, row, output = self.builder, self.row, f"@{name}.{quantity}"
        if _takes_static_set_points(builder) or isinstance(row.cells.peek("p_set"), np.ndarray):
            builder.hold(row, "p_set", name, f"{output}[t]", scale=scale)
        if self.commits:
            self._add_switching_floors(name, output, scale)

    def _add_switching_floors(self, name: str, output: str, scale: float) -> None:
        """PyPSA's ramp rows also hold at the switch that they are not meant for. A unit can then start only at
        `ramp_limit_shut_down - ramp_limit_down` or more, and stop only from `ramp_limit_start_up - ramp_limit_up`.
        """
        builder, row, least = self.builder, self.row, self.dispatch.least
        to_stop, to_start = (
            np.where(np.isfinite(limit), min(at_switch, 1e300) - limit, -np.inf)
            for limit, at_switch in self.ramps.values()
        )
        rules = []
        if (to_start > least).any():
            floor = builder.in_step(f"{name}_start_min", scale * np.maximum(to_start, least), "MW")
            rules.append(("starts_high", f" for t in time: {self._floor(name, output, 't', floor, 'start', scale)}"))
        if (to_stop[1:] > least[:-1]).any():
            floor = builder.in_step(f"{name}_stop_min", scale * np.maximum(to_stop, np.roll(least, 1)), "MW")
            rules.append(
                ("stops_high", f" for t in time if t > 1: {self._floor(name, output, 't - 1', floor, 'stop', scale)}")
            )
        if self.initial is not None and self.initial < to_stop[0]:
            rules.append(("stays_on", f": @{name}.on[1] == 1"))
        for suffix, rule in rules:
            builder.state("constraint", f"{name}_{suffix}", row, rule)
            builder.notes.remark(
                "as in PyPSA, a start-up or shut-down limit above the ramp limit keeps a unit from stopping or "
                "starting at a low output; the constraints `..._starts_high`, `_stops_high` and `_stays_on` say so",
                row.label,
            )

    def _floor(self, name: str, output: str, step: str, floor: str, switch: str, scale: float) -> str:
        rule = f"{output}[{step}] >= {floor} * @{name}.{switch}[t]"
        if (lowest := float(self.dispatch.least.min())) < 0:
            rule += f" - {format_number(-scale * lowest)} MW * (1 - @{name}.{switch}[t])"
        return rule

    def _ramp(self, way: str, switch: str) -> tuple[Array, float]:
        """Where only one of the two limits is set, PyPSA takes the other to be the whole capacity."""
        limit = self.row.series(f"ramp_limit_{way}", math.nan, may_be_infinite=True)
        at_switch = self.row.limit(f"ramp_limit_{switch}", math.nan)
        if np.isnan(limit).all() and math.isnan(at_switch):
            return np.full_like(limit, math.inf), math.inf
        limit = np.where(np.isnan(limit), math.inf if math.isnan(at_switch) else 1.0, limit)
        return np.where(np.isinf(limit), math.inf, self.size * limit), self.size * (
            1.0 if math.isnan(at_switch) else at_switch
        )

    def _hours(self, snapshots: float) -> Measure | None:
        return Measure(snapshots * self.builder.dt, "h") if snapshots else None


def _takes_static_set_points(builder: Builder) -> bool:
    """Before PyPSA 1.0 a static `p_set` was 0 unless set, and served only the power flow."""
    return not builder.tables.attributes.text("pypsa_version").startswith("0.")
