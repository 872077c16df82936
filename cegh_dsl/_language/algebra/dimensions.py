"""Dimensions as the algebra needs them: named for results, and converted where an amount is of gas."""

from __future__ import annotations

from typing import Any

from ..attributes.measures import Measures
from ..diagnostics import Report
from ..source import Span
from ..units import Dimensions, Unit, unit

PLAIN = Dimensions()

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


class GasConversion:
    def __init__(self, measures: Measures, report: Report) -> None:
        self._measures, self._report = measures, report

    def factor(self, have: Dimensions, want: Dimensions, span: Span) -> float | None:
        """What to multiply by, if the two differ only in stating gas as energy, volume or mass."""
        for text, energy in zip(("MWh/m3", "MWh/kg"), self._measures.gas_energies(), strict=True):
            for exponent in (1, -1):
                if have * unit(text).dimensions ** exponent == want:
                    if text == "MWh/kg":
                        hint = "for a mass of CO2, multiply the gas by an emission factor such as `0.2 tonne/MWh`"
                        self._report.warn(span, "the mass here is read as that of the gas itself", hint)
                    return float(energy**exponent)
        return None
