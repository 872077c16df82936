"""The vocabulary in which kinds declare their attributes, once, for checking, help and the reference."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, StrEnum
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]
"""One value a step, read-only."""


class Carrier(StrEnum):
    POWER = "power"
    GAS = "gas"
    HEAT = "heat"
    HUB = "hub"
    """Every other commodity."""


class Dimension(Enum):
    """What an attribute measures. The value describes the fixed unit in which a case holds it."""

    NUMBER = "number"
    COUNT = "a whole number"
    FLAG = "true or false"
    CHOICE = "one of a list of words"
    LABEL = "a word"
    NAMES = "a list of components"
    POWER = "MW"
    REACTIVE_POWER = "Mvar"
    APPARENT_POWER = "MVA"
    ENERGY = "MWh"
    POWER_OR_SHARE = "MW, or a share of capacity"
    ENERGY_OR_SHARE = "MWh, or a share of capacity"
    RAMP = "MW/h"
    DURATION = "h"
    RATE = "1/h"
    MONEY = "currency"
    PRICE = "currency/MWh"
    PEAK_PRICE = "currency/MW"
    CARBON_PRICE = "currency/t"
    MASS = "t"
    EMISSION_FACTOR = "t/MWh"
    MONEY_RATE = "currency/h"
    QUADRATIC_PRICE = "currency/MW^2/h"
    COST_CURVE = "pairs of MW and currency/h"
    START_COSTS = "pairs of h and currency"
    POINTS = "lists of MW, with a flow for each node"
    VOLTAGE = "kV"
    VOLTAGE_PU = "pu of voltage"
    IMPEDANCE = "pu of impedance"
    ADMITTANCE = "pu of admittance"
    CURRENT = "pu of current"
    ANGLE = "deg"
    PRESSURE = "bar"
    FLOW_PER_PRESSURE = "MW/bar"
    HEATING_VALUE = "kWh/m3"
    ENERGY_CONTENT = "kWh/kg or kWh/m3"
    TEMPERATURE = "K"
    LENGTH = "m"
    VOLUME = "m3"
    SPEED = "m/s"
    DENSITY = "kg/m3"
    SPECIFIC_HEAT = "J/kg/K"
    HEAT_TRANSFER = "W/m/K"
    THERMAL_RESISTANCE = "m*K/W"
    MASS_FLOW = "kg/s"
    HEAT_CAPACITY = "J/m/K"


PAIRS = {
    Dimension.COST_CURVE: (Dimension.POWER, Dimension.MONEY_RATE),
    Dimension.START_COSTS: (Dimension.DURATION, Dimension.MONEY),
}
"""The dimensions whose values are lists of pairs, and what each half of a pair measures."""


class Domain(Enum):
    """The values that make sense for an attribute."""

    ANY = "any number"
    NONNEGATIVE = "0 or more"
    POSITIVE = "more than 0"
    SHARE = "from 0 to 1"
    POSITIVE_SHARE = "more than 0 and at most 1"


@dataclass(frozen=True)
class Attribute:
    dimension: Dimension
    help: str
    default: str | None = None
    """As a user would write it. Without a default or `required`, an unset attribute is None."""
    required: bool = False
    series: bool = False
    uncertain: bool = False
    """Whether it may differ between scenarios."""
    domain: Domain = Domain.ANY
    choices: tuple[str, ...] = ()
    """The words that it may be. With another dimension than CHOICE, they are allowed beside its usual values."""
    carrier: Carrier | None = None
    """Set where it is not that of the component's main quantity; gas may be stated as volume or mass."""
    conversion: bool = False
    """Whether it is a unit's product over what the unit draws. The unit cannot run where that is 0."""
    word: str | None = None
    """What a case calls it, where its field must have another name."""


def attribute(dimension: Dimension, help: str, default: str | None = None, **options: Any) -> Any:
    """Declare a dataclass field as an attribute of the language."""
    return dataclasses.field(metadata={"attribute": Attribute(dimension, help, default, **options)})


@cache
def attributes_of(kind: type) -> Mapping[str, Attribute]:
    return {word: field.metadata["attribute"] for word, field in fields_of(kind).items()}


@cache
def fields_of(kind: type) -> Mapping[str, dataclasses.Field[Any]]:
    """The field that holds each attribute."""
    return {f.metadata["attribute"].word or f.name: f for f in dataclasses.fields(kind) if "attribute" in f.metadata}


def value_of(holder: object, attribute: str) -> Any:
    kind: type = type(holder)
    return getattr(holder, fields_of(kind)[attribute].name)


@dataclass(frozen=True)
class Location:
    """A place in a source file; lines and columns count from 1."""

    file: str
    line: int
    column: int
    length: int = 1


@dataclass(frozen=True)
class Formula:
    """An equation as `export` displays it, in LaTeX. `@name` is an attribute, and two backslashes start a new line."""

    title: str
    latex: str
    applies: Callable[[Any], Any] = lambda _: True


@dataclass(frozen=True, kw_only=True, eq=False)
class Component:
    keyword: ClassVar[str]
    quantities: ClassVar[tuple[str, ...]]
    """What a schedule reports for it. A device's first quantity is its main one."""
    settings: ClassVar[tuple[str, ...]] = ()
    """Those of its quantities that it has only where it is controlled."""
    units: ClassVar[Mapping[str, str]] = {}
    """Of the quantities that are not in MW. A kind adds to those of its bases."""

    name: str
    location: Location

    @classmethod
    def unit_of(cls, quantity: str, currency: str = "currency") -> str:
        declared = (vars(base).get("units", {}) for base in cls.__mro__)
        return next((units[quantity] for units in declared if quantity in units), "MW").replace("currency", currency)
