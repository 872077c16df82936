"""Dimensions as the algebra needs them: named for results, and converted where an amount is of a fuel."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from ..._case import Carrier, EnergyContent
from ..attributes.measures import Measures
from ..diagnostics import Report
from ..source import Span
from ..units import Dimensions, Unit, unit

PLAIN = Dimensions()
Fuel = Literal[Carrier.GAS] | EnergyContent | None
"""What lets an energy be stated as a volume or a mass: the `gas` block, or a hub's `heating_value`."""

_RESULT_UNITS = {"[currency]": "", "[power]": "MW", "[time]": "h", "[pressure]": "bar", "[angle]": "deg"}
_BASE_UNITS = {**_RESULT_UNITS, "[mass]": "kg", "[length]": "m", "[temperature]": "K", "[voltage]": "kV"}


def without_per_unit(dimensions: Dimensions) -> Dimensions:
    """An expression has no bus or base power to convert by, so `0.98 pu` is the number 0.98."""
    return dimensions.remove(["[per_unit]"]) if "[per_unit]" in dimensions else dimensions


def size_of(written: Unit) -> float:
    return written.numerator / written.denominator


def shown(dimensions: Dimensions, written: Unit | None, currency: str) -> tuple[str, float]:
    """The name and size of the unit in which to speak of a difference: the user's, or else the base unit."""
    if written is not None and not written.zero and without_per_unit(written.dimensions) == dimensions:
        return written.text, size_of(written)
    exponents: Any = dimensions
    powers = {symbol or currency: exponents[name] for name, symbol in _BASE_UNITS.items()}
    if powers["MW"] == powers["h"]:
        powers = {"MWh" if symbol == "MW" else symbol: power for symbol, power in powers.items() if symbol != "h"}
    above, below = (
        [symbol + f"^{abs(power):g}" * (abs(power) != 1) for symbol, power in powers.items() if sign * power > 0]
        for sign in (1, -1)
    )
    return "/".join(["*".join(above) or "1" * bool(below), *below]), 1.0


def reported(dimensions: Dimensions, written: Unit | None, currency: str) -> tuple[str, float]:
    """The unit of a variable's value. MW, MWh and the like as in any result, or else the user's, such as tonnes."""
    fixed = written is not None and size_of(written) != 1 and all(name in _RESULT_UNITS for name in dimensions)
    return shown(dimensions, None if fixed else written, currency)


def common_fuel(fuels: Iterable[Fuel]) -> Fuel:
    """None unless all are the same."""
    distinct = set(fuels)
    return distinct.pop() if len(distinct) == 1 else None


class FuelConversion:
    def __init__(self, measures: Measures, report: Report) -> None:
        self._measures, self._report = measures, report

    def factor(self, fuel: Fuel, have: Dimensions, want: Dimensions, span: Span) -> float | None:
        """What to multiply by, if the two differ only in stating the fuel as energy, volume or mass."""
        for per, energy in self._energies(fuel).items():
            for exponent in (1, -1):
                if have * unit(f"MWh/{per}").dimensions ** exponent == want:
                    if per == "kg" and fuel is Carrier.GAS:
                        hint = "for a mass of CO2, multiply the gas by an emission factor such as `0.2 tonne/MWh`"
                        self._report.warn(span, "the mass here is read as that of the gas itself", hint)
                    return float(energy**exponent)
        return None

    def _energies(self, fuel: Fuel) -> dict[str, float]:
        """The MWh in an m3 or a kg."""
        if isinstance(fuel, EnergyContent):
            return {fuel.per: fuel.kwh / 1000}
        return {} if fuel is None else dict(zip(("m3", "kg"), self._measures.gas_energies(), strict=True))
