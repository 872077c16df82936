"""Values that are valid but cannot be meant: a percentage without its sign, or a number in the wrong unit.

Each range is much wider than real equipment needs, so that only a slip by a factor of ten or more falls outside it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..units import unit
from ..values.quantities import Quantity


class Slip(NamedTuple):
    problem: str
    """What follows "the `cop` of `pump`"."""
    hint: str


@dataclass(frozen=True)
class _Range:
    """For the greatest value of a series, since a single step may well be near 0."""

    low: float
    high: float
    shown_in: str
    hint: str

    def __call__(self, values: Any, _: Quantity) -> Slip | None:
        greatest = float(np.max(values)) - (unit("degC").zero if self.shown_in == "degC" else 0.0)
        if greatest == 0 or self.low <= greatest <= self.high:
            return None
        size = "high" if greatest > self.high else "low"
        return Slip(f"{_is(values)} {f'{greatest:,.6g} {self.shown_in}'.strip()}, which is far too {size}", self.hint)


def _is(values: Any) -> str:
    return "reaches" if np.ptp(values) else "is"


def _in_percent_twice(values: Any, written: Quantity) -> Slip | None:
    if written.unit and written.unit.symbol == "percent" and 0 < (share := np.max(written.magnitude)) <= 0.012:
        return Slip(f"{_is(values)} only {100 * share:g} %", f"a fraction needs no `%`: write `{100 * share:g}`")
    return None


def _profile(values: Any, written: Quantity) -> Slip | None:
    if written.plain and (peak := np.max(values)) > 10:
        hint = "if it is in percent, add `%`; if it is the demand itself, give it as `demand`, with its unit"
        return Slip(f"{_is(values)} {peak:,g}, which multiplies the demand by that", hint)
    return _in_percent_twice(values, written)


def _cop(values: Any, _: Quantity) -> Slip | None:
    """A COP from temperatures is large in the steps where the lift is small, and 0 where the pump cannot run."""
    running = np.extract(np.greater(values, 0), values)
    if len(running) and (running.max() > 100 or running.min() > (30 if np.ptp(running) else 20)):
        return Slip(f"{_is(values)} {running.max():,g}, which no heat pump has", "300 % is written `3` or `300 %`")
    if len(running) and running.max() < 1:
        hint = "it is heat over electricity, such as 3; in a formula, write differences of temperature in K"
        return Slip(f"{_is(values)} only {running.max():.3g}, which is worse than an electric boiler", hint)
    return None


# The currencies in which a MWh costs some tens or hundreds.
_LIKE_THE_EURO = {"EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"}


def _dear(values: Any, written: Quantity) -> Slip | None:
    """A high price that is written per MWh is taken for a penalty, and so as meant."""
    stated = written.unit
    if not stated or not _LIKE_THE_EURO.intersection(stated.currencies) or stated.text.endswith("/MWh"):
        return None
    if (typical := np.median(values)) < 2000:
        return None
    problem = f"comes to {typical:,.0f} {stated.currencies[0]}/MWh"
    return Slip(problem, f"it is written in {stated.text}; if the number is in cents, or per MWh, change the unit")


def _price(values: Any, written: Quantity) -> Slip | None:
    stated = written.unit
    per_mwh = stated and _LIKE_THE_EURO.intersection(stated.currencies) and stated.text.endswith("/MWh")
    if stated and per_mwh and 0.01 < (highest := np.max(np.abs(values))) < 0.8:
        return Slip(f"{_is(values)} only {highest:g} {stated.text}", f"did you mean {stated.currencies[0]}/kWh?")
    return _dear(values, written)


_ADD_PERCENT = "if it is in percent, add `%`"
_PER_UNIT = "a plain number is in pu, such as 1.05; one in kV is divided by the bus's `voltage`"
_ANY = -math.inf
_CHECKS: dict[str, Callable[[Any, Quantity], Slip | None]] = {
    **dict.fromkeys(("efficiency", "charge_efficiency", "discharge_efficiency", "power_factor"), _in_percent_twice),
    **dict.fromkeys(("forecast", "available", "level_max"), _in_percent_twice),
    "profile": _profile,
    "cop": _cop,
    "price": _price,
    **dict.fromkeys(("cost", "export_price"), _dear),
    "emissions": _Range(_ANY, 20, "t/MWh", "t and kg may be mixed up; lignite power has about 1.1 t/MWh"),
    "heat_ratio": _Range(0, 20, "", _ADD_PERCENT),
    "power_loss": _Range(0, 1, "", _ADD_PERCENT),
    "loss_share": _Range(0, 0.5, "", f"it is the share that is lost; {_ADD_PERCENT}"),
    "compressor.fuel": _Range(0, 0.25, "", f"it is the share that is burnt; {_ADD_PERCENT}"),
    "bus.voltage": _Range(0.045, 1500, "kV", "V and kV may be mixed up"),
    **dict.fromkeys(("bus.v_max", "bus.v_set"), _Range(0.5, 2, "pu", _PER_UNIT)),
    "bus.v_min": _Range(0.05, 2, "pu", _PER_UNIT),
    "line.ratio": _Range(0.5, 2, "", "it is the departure from the ratio of the buses' voltages, such as 1.025"),
    "gas_node.pressure_max": _Range(0, 1000, "bar", "bar may stand for mbar, kPa or Pa"),
    **dict.fromkeys(("pipe.diameter", "heat_pipe.diameter"), _Range(0.005, 5, "m", "m and mm may be mixed up")),
    "pipe.roughness": _Range(0, 0.02, "m", "m and mm may be mixed up"),
    "heat_pipe.length": _Range(0, 150_000, "m", "m and km may be mixed up"),
    **dict.fromkeys(("u_value", "u_value_return"), _Range(0, 50, "W/m/K", "W and kW may be mixed up")),
    "gas.heating_value": _Range(0.5, 35, "kWh/m3", "natural gas has about 11 kWh/m3, or 40 MJ/m3"),
    "gas.relative_density": _Range(0.05, 2.5, "", "that of natural gas is about 0.6"),
    "gas.compressibility": _Range(0.2, 2, "", "that of natural gas is about 0.9"),
    "gas.temperature": _Range(_ANY, 200, "degC", "did you mean K?"),
    "heat.ambient": _Range(_ANY, 150, "degC", "did you mean K?"),
    **dict.fromkeys(
        ("heat.supply_temperature", "heat.return_temperature"), _Range(_ANY, 300, "degC", "did you mean K?")
    ),
    **{
        f"heat_node.{side}temperature_{end}": _Range(_ANY, 300, "degC", "did you mean K?")
        for side in ("", "return_")
        for end in ("min", "max", "initial")
    },
    "heat_pipe.wall_capacity": _Range(20, 2e6, "J/m/K", "a steel pipe of 50 mm has about 2.5 kJ/m/K"),
    "heat.specific_heat": _Range(500, 20_000, "J/kg/K", "that of water is 4.18 kJ/kg/K"),
    "heat.density": _Range(100, 5000, "kg/m3", "that of water is 1000 kg/m3"),
}
"""By `kind.attribute`, or by the attribute for every kind. A range is in the unit in which a case holds the value."""


def slip_in(keyword: str, attribute: str, values: Any, written: Quantity) -> Slip | None:
    check = _CHECKS.get(f"{keyword}.{attribute}") or _CHECKS.get(attribute)
    return check(values, written) if check else None
