"""Converts a quantity to the fixed unit in which a case holds an attribute."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from ..._case import Attribute, Carrier, EnergyContent
from ..._case import Dimension as D
from ..diagnostics import AlreadyReported, Mistake
from ..source import Span
from ..units import Unit, unit
from ..values.quantities import Quantity
from .draft import Draft

_AIR_DENSITY = 1.293
"""In kg/m3, at 0 degC and 1.01325 bar."""

# The fixed unit, and what a message offers. USD stands for any currency.
_UNITS = {
    D.NUMBER: ("%", ""),
    D.COUNT: ("%", ""),
    D.POWER: ("MW", "MW or kW"),
    D.REACTIVE_POWER: ("Mvar", "Mvar or kvar"),
    D.APPARENT_POWER: ("MVA", "MVA or kVA"),
    D.ENERGY: ("MWh", "MWh or kWh"),
    D.POWER_OR_SHARE: ("MW", "MW or % of capacity"),
    D.ENERGY_OR_SHARE: ("MWh", "MWh or % of capacity"),
    D.RAMP: ("MW/h", "MW/h or MW/min"),
    D.DURATION: ("h", "h or min"),
    D.RATE: ("1/h", "%/h"),
    D.MONEY: ("USD", "USD or EUR"),
    D.PRICE: ("USD/MWh", "USD/MWh or EUR/kWh"),
    D.PEAK_PRICE: ("USD/MW", "USD/MW or EUR/kW"),
    D.CARBON_PRICE: ("USD/t", "USD/t or EUR/t"),
    D.MASS: ("t", "t or kg"),
    D.EMISSION_FACTOR: ("t/MWh", "t/MWh or kg/MWh"),
    D.MONEY_RATE: ("USD/h", "USD/h"),
    D.QUADRATIC_PRICE: ("USD/MW^2/h", "USD/MW^2/h"),
    D.VOLTAGE: ("kV", "kV or V"),
    D.VOLTAGE_PU: ("kV", "pu or kV"),
    D.IMPEDANCE: ("ohm", "ohm or pu"),
    D.ADMITTANCE: ("S", "S or pu"),
    D.CURRENT: ("kA", "A or pu"),
    D.ANGLE: ("deg", "deg or rad"),
    D.PRESSURE: ("bar", "bar or barg"),
    D.FLOW_PER_PRESSURE: ("MW/bar", "MW/bar"),
    D.HEATING_VALUE: ("kWh/m3", "kWh/m3 or MJ/kg"),
    D.ENERGY_CONTENT: ("kWh/kg", "kWh/kg or kWh/m3"),
    D.TEMPERATURE: ("K", "degC or K"),
    D.LENGTH: ("m", "m, km or mm"),
    D.VOLUME: ("m3", "m3"),
    D.SPEED: ("m/s", "m/s"),
    D.DENSITY: ("kg/m3", "kg/m3"),
    D.SPECIFIC_HEAT: ("J/kg/K", "kJ/kg/K"),
    D.HEAT_TRANSFER: ("W/m/K", "W/m/K"),
    D.THERMAL_RESISTANCE: ("m*K/W", "m*K/W"),
    D.MASS_FLOW: ("kg/s", "kg/s or t/h"),
    D.HEAT_CAPACITY: ("J/m/K", "kJ/m/K"),
}
SHARES = (D.POWER_OR_SHARE, D.ENERGY_OR_SHARE)
_ON_A_BASE = (D.VOLTAGE_PU, D.IMPEDANCE, D.ADMITTANCE, D.CURRENT)
_POWERS = (D.POWER, D.REACTIVE_POWER, D.APPARENT_POWER)


def offered_units(dimension: D) -> str:
    return _UNITS[dimension][1] if dimension in _UNITS else ""


def fixed_unit(dimension: D) -> Unit | None:
    """The one in which a case holds such an attribute, with pu for any pure number. None if it is no number."""
    if dimension in (D.NUMBER, D.COUNT, *_ON_A_BASE):
        return unit("pu")
    return unit(_UNITS[dimension][0]) if dimension in _UNITS else None


@dataclass
class Measures:
    """The blocks that conversions depend on, once they are known."""

    power: Draft
    gas: Draft
    unrated: dict[str, Span] = field(default_factory=dict)
    """Buses whose missing `voltage` was needed, and where first."""

    def fixed(self, value: Quantity, name: str, attribute: Attribute, draft: Draft, span: Span) -> Any:
        dimension, dimensions = attribute.dimension, value.dimensions
        target = unit(_UNITS[dimension][0])
        by_mass_of_fuel = dimension is D.EMISSION_FACTOR and value.unit is not None and "/" in value.unit.text
        if not dimensions and not by_mass_of_fuel:
            return self._dimensionless(value, name, dimension, draft)
        if dimensions == target.dimensions:
            if value.difference:
                raise Mistake(f"`{name}` cannot be a difference of two values in degC or barg", "subtract K or bar")
            magnitude = value.magnitude + value.zero if value.zero else value.magnitude
            if dimension in _ON_A_BASE:
                return magnitude / self._base(dimension, draft, span)
            return _in(target, magnitude)
        carrier = draft.carrier_in(attribute)
        if dimensions == unit("pu").dimensions:
            if dimension in (D.NUMBER, *_ON_A_BASE):
                return value.magnitude
            if dimension in _POWERS and carrier is Carrier.POWER:
                return value.magnitude * self.power["base_power"]
        if dimension is D.HEATING_VALUE and dimensions == unit("MJ/kg").dimensions:
            return value.magnitude * 1000 * _AIR_DENSITY * draft["relative_density"]
        per_energy = self._as_energy(value, dimension)
        if per_energy is not None and carrier is Carrier.GAS:
            volume, mass = per_energy
            energy_of_volume, energy_of_mass = self.gas_energies()
            return _in(target, value.magnitude * energy_of_volume**volume * energy_of_mass**mass)
        if per_energy is not None and carrier is Carrier.HUB and (hub := draft.node_at(attribute.carrier)):
            return _in(target, value.magnitude * _hub_energy(hub, name, *per_energy))
        if draft.nodes is None and carrier is None and (per_energy or dimensions == unit("pu").dimensions):
            raise AlreadyReported
        found = f"`{value.unit.text}` is" if value.unit else "this is"
        wanted = f"a unit such as {offered_units(dimension)}" if dimension is not D.NUMBER else "a plain number"
        hint = (
            "only gas can be stated as a volume or a mass, or what is at a `hub` with a `heating_value`"
            if per_energy
            else None
        )
        raise Mistake(f"`{name}` needs {wanted}, but {found} {value.description}", hint)

    @staticmethod
    def energy_content(value: Quantity, name: str) -> EnergyContent:
        for per in ("kg", "m3"):
            if value.dimensions == unit(f"kWh/{per}").dimensions and not value.listed:
                # Rounded, so that one value in two units compares as equal.
                return EnergyContent(float(f"{1000 * value.magnitude:.14g}"), per)
        raise Mistake(f"`{name}` needs one value, in a unit such as {offered_units(D.ENERGY_CONTENT)}")

    def gas_energies(self) -> tuple[float, float]:
        """The MWh in a normal m3 of gas, and in a kg."""
        of_volume = self.gas["heating_value"] / 1000
        return of_volume, of_volume / (_AIR_DENSITY * self.gas["relative_density"])

    def _dimensionless(self, value: Quantity, name: str, dimension: D, draft: Draft) -> Any:
        if dimension in (D.NUMBER, D.VOLTAGE_PU):
            return value.magnitude
        if dimension in SHARES:
            return value.magnitude * draft["capacity"]
        if value.is_bare_zero:
            return value.magnitude + unit("degC").zero if dimension is D.TEMPERATURE else value.magnitude
        problem = "needs a unit" if value.plain else "cannot be a share"
        raise Mistake(f"`{name}` {problem}", f"use a unit such as {offered_units(dimension)}")

    @staticmethod
    def _as_energy(value: Quantity, dimension: D) -> tuple[int, int] | None:
        """The exponents of volume and mass, if reading both as energy gives the dimension that is needed."""
        exponents: Any = value.dimensions
        # An emission factor has a mass of its own.
        volume, mass = exponents["[length]"] / 3, exponents["[mass]"] - (dimension is D.EMISSION_FACTOR)
        if {abs(volume), abs(mass)} not in ({0, 1}, {0, 2}):
            return None
        converted = value.dimensions * unit("MWh/m3").dimensions ** volume * unit("MWh/kg").dimensions ** mass
        powers = {name: power for name, power in converted.items() if power}
        return (int(volume), int(mass)) if powers == dict(unit(_UNITS[dimension][0]).dimensions) else None

    def _base(self, dimension: D, draft: Draft, span: Span) -> float:
        """1 pu, in kV, ohm, S or kA."""
        if draft.nodes is None:
            raise AlreadyReported
        bus = draft if dimension is D.VOLTAGE_PU else draft.nodes[0 if dimension is D.CURRENT else 1]
        voltage = bus["voltage"]
        if voltage is None:
            self.unrated.setdefault(bus.name, span)
            raise AlreadyReported
        if dimension is D.VOLTAGE_PU:
            return voltage
        power = self.power["base_power"]
        if dimension is D.CURRENT:
            return power / (math.sqrt(3) * voltage)
        return voltage**2 / power if dimension is D.IMPEDANCE else power / voltage**2


def _in(target: Unit, magnitude: Any) -> Any:
    """From base units."""
    return magnitude if target.numerator == target.denominator else magnitude * target.denominator / target.numerator


def _hub_energy(hub: Draft, name: str, volume: int, mass: int) -> float:
    """What turns volume and mass, to these powers, into MWh."""
    content, (what, per) = hub["heating_value"], ("volume", "m3") if volume else ("mass", "kg")
    if content is None:
        hint = f"add `heating_value = ... kWh/{per}` to it; that of the `gas` block does not apply to a hub"
        raise Mistake(f"`{name}` is stated by {what}, but the hub `{hub.name}` has no `heating_value`", hint)
    if content.per != per:
        message = f"`{name}` is stated by {what}, but the `heating_value` of `{hub.name}` is per {content.per}"
        raise Mistake(message, f"state it in {content.per}, or as energy")
    return float((content.kwh / 1000) ** (volume or mass))
