"""The units that a case may use.

Pint does the algebra, in a registry of our own: its stock one is slow to build, and reads `pu` as a mass and `mW`
as a plausible power. It is only ever asked for the names listed here, never to evaluate a user's text.
"""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, TypeAlias

import pint
from pint.util import UnitsContainer

from .._text.wording import did_you_mean
from .diagnostics import Mistake

Dimensions: TypeAlias = UnitsContainer

# The base units are the case's own, so that the usual numbers arrive without rounding.
_DEFINITIONS = """
MW = [power]; h = [time]; m = [length]; kg = [mass]; bar = [pressure]; K = [temperature]; kV = [voltage]
deg = [angle]; pu = [per_unit]; money = [currency]
W = MW / 1000000; kW = 1000 W; GW = 1000 MW; TW = 1000 GW
var = W; kvar = kW; Mvar = MW; Gvar = GW; VA = W; kVA = kW; MVA = MW; GVA = GW
s = h / 3600; min = h / 60; d = 24 h; week = 7 d
Wh = W * h; kWh = kW * h; MWh = MW * h; GWh = GW * h; TWh = TW * h
J = W * s; kJ = kW * s; MJ = MW * s; GJ = GW * s; TJ = TW * s
kcal = 4.1868 kJ; Gcal = 1000000 kcal; Btu = 1055.05585262 J; therm = 100000 Btu; MMBtu = 1000000 Btu
mm = m / 1000; cm = m / 100; km = 1000 m; inch = 25.4 mm; ft = 12 inch; mile = 5280 ft
m2 = m ** 2; m3 = m ** 3; L = m3 / 1000; g = kg / 1000; tonne = 1000 kg
mbar = bar / 1000; Pa = bar / 100000; kPa = 1000 Pa; MPa = 1000 kPa; atm = 1.01325 bar; psi = 6894.757293168 Pa
V = kV / 1000; A = W / V; kA = 1000 A; ohm = V / A; mohm = ohm / 1000; S = A / V; mS = S / 1000; uS = mS / 1000
rad = 57.29577951308232 deg; percent = 1 / 100
"""
# Units whose 0 is not absolute zero: the size of one degree or bar, and the absolute value of their 0.
# Inside a compound unit only the size counts, so W/m/degC is W/m/K.
_OFFSET_UNITS = {
    "degC": ("K", 273.15),
    "degF": ("5 / 9 * K", 459.67 * 5 / 9),
    "barg": ("bar", 1.01325),
    "mbarg": ("mbar", 1.01325),
    "psig": ("psi", 1.01325),
}
_ALIASES = {
    "percent": "%",
    "degC": "°C ℃",
    "degF": "°F",
    "deg": "° degree degrees",
    "var": "VAr VAR Var",
    "kvar": "kVAr kVAR kVar",
    "Mvar": "MVAr MVAR MVar",
    "Gvar": "GVAr",
    "ohm": "Ohm ohms Ω",
    "mohm": "mOhm mΩ",
    "uS": "µS \u03bcS",
    "h": "hr hour hours",
    "d": "day days",
    "min": "minute minutes",
    "s": "sec second seconds",
    "m3": "Nm3",
    "L": "l",
    "g": "gCO2 gCO2e gCO2eq",
    "kg": "kgCO2 kgCO2e kgCO2eq",
    "tonne": "t tonnes tCO2 tCO2e tCO2eq",
    "bar": "bara",
    "psi": "psia",
}
_ISO_CURRENCIES = """
AED ALL AMD ARS AUD AZN BAM BDT BGN BHD BOB BRL BWP BYN CAD CHF CLP CNY COP CRC CZK DKK DOP DZD EGP ETB EUR GBP GEL GHS
GTQ HKD HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KRW KWD KZT LAK LBP LKR MAD MDL MKD MMK MNT MUR MXN MYR MZN
NAD NGN NOK NPR NZD OMR PAB PEN PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SEK SGD THB TJS TND TRY TTD TWD TZS UAH UGX USD
UYU UZS VES VND XAF XOF ZAR ZMW
"""
_CURRENCIES = {code: code for code in _ISO_CURRENCIES.split()} | {"€": "EUR", "£": "GBP", "$": "USD"}
HUNDREDTHS = ("ct", "cent", "cents", "c", "p", "pence", "penny", "øre", "öre")
"""Of the case's currency, whichever it is."""
_NAMED_HUNDREDTHS = dict.fromkeys(("EURct", "ctEUR", "€ct", "€c"), "EUR") | {"GBp": "GBP", "GBX": "GBP", "USc": "USD"}
_ADVICE = {
    "mW": "did you mean `MW`?",
    "C": "did you mean `degC`?",
    "RMB": "did you mean `CNY`?",
    "¥": "write `CNY` or `JPY`",
    "ton": "write `tonne` for 1000 kg",
    "kt": "write a thousand tonnes as `1e3 t`",
    "Mt": "write a million tonnes as `1e6 t`",
    "lb": "a pound is 0.4536 `kg`",
    "month": "months differ in length, so use `d`; a `demand_charge` is for each month already, as in `9 EUR/kW`",
    "Sm3": "gas volumes are normal ones (0 degC, 1.01325 bar); convert to `m3`",
    "Mm3": "write a million cubic metres as `1e6 m3`",
}
_SIZES = dict(re.findall(r"(\w+) = ([^;\n]+)", _DEFINITIONS)) | {
    name: size for name, (size, _) in _OFFSET_UNITS.items()
}
SYMBOLS = {name: name for name in _SIZES if name != "money"}
SYMBOLS |= {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
"""What a user may write, and the registry's name for it."""

_PART = re.compile(r"([*/]?)(?:\(([^()]*)\)|([^*/()]+))")
_MOST_FACTORS = 8


@dataclass(frozen=True, slots=True)
class Unit:
    text: str
    dimensions: Dimensions
    numerator: float
    denominator: float
    """The size in base units is kept as a fraction, so that 95 % comes to exactly 0.95."""
    zero: float
    """The absolute value of its 0, in the base unit: 273.15 for degC."""
    currencies: tuple[str, ...]
    symbol: str | None
    """The registry's name for it, unless it is a compound."""


@lru_cache(maxsize=1024)
def unit(text: str) -> Unit:
    """Raises a `Mistake` without a place in a file, which the caller adds."""
    factors = _factors(text)
    if len(factors) > _MOST_FACTORS:
        raise Mistake(f"a unit can have at most {_MOST_FACTORS} parts")
    registry = _registry()
    product, size = registry.Unit(""), Fraction(1)
    currencies: list[str] = []
    for name, exponent in factors:
        if money := _currency(name):
            currencies += filter(None, money[:1])
            size *= Fraction(money[1]) ** exponent
        elif name not in SYMBOLS:
            hint = _ADVICE.get(name) or did_you_mean(name, [*SYMBOLS, "USD", "EUR", "GBP", "CNY", *_CURRENCIES])
            raise Mistake(f"unknown unit `{name}`", hint)
        product *= _defined("money" if money else SYMBOLS[name]) ** exponent
    size *= Fraction(registry.get_root_units(product)[0])
    if not 1e-60 < size < 1e60:
        raise Mistake(f"the unit `{text}` is too large or too small")
    symbol = SYMBOLS.get(factors[0][0]) if len(factors) == 1 and factors[0][1] == 1 else None
    zero = _OFFSET_UNITS[symbol][1] if symbol in _OFFSET_UNITS else 0.0
    dimensions = UnitsContainer({name: int(power) for name, power in product.dimensionality.items()})
    ratio = (size.numerator, size.denominator) if max(size.numerator, size.denominator) < 2**53 else (size, 1)
    return Unit(text, dimensions, float(ratio[0]), float(ratio[1]), zero, tuple(currencies), symbol)


def is_unit(name: str) -> bool:
    return name in SYMBOLS or _currency(name) is not None


def is_in_hundredths(text: str) -> bool:
    return text.partition("/")[0] in (*HUNDREDTHS, *_NAMED_HUNDREDTHS)


def describe(dimensions: Dimensions) -> str:
    """Such as "a power", or else the dimensions themselves."""
    spelt = str(dimensions).replace("[", "").replace("]", "").replace(" ** ", "^")
    return _descriptions().get(dimensions, spelt)


def _factors(text: str, sign: int = 1) -> list[tuple[str, int]]:
    text = text.replace("²", "^2").replace("³", "^3").replace("·", "*").replace("Nm^3", "Nm3")
    factors = []
    for operator, group, factor in _PART.findall(text[1:] if text.startswith("1/") else text):
        side = -sign if operator == "/" else sign
        name, caret, exponent = factor.partition("^")
        if group:
            factors += _factors(group, side)
        elif caret and not re.fullmatch("-?[1-9]", exponent):
            raise Mistake("a unit's exponent is a whole number from -9 to 9, and not 0")
        else:
            factors.append((name, side * int(exponent or 1)))
    return factors


def _currency(name: str) -> tuple[str | None, int | Fraction] | None:
    """Its code, if it names one, and how many of that it is."""
    if name in HUNDREDTHS or name in _NAMED_HUNDREDTHS:
        return _NAMED_HUNDREDTHS.get(name), Fraction(1, 100)
    if name in _CURRENCIES:
        return _CURRENCIES[name], 1
    if name[:1] in ("k", "M") and name[1:] in _CURRENCIES:
        return _CURRENCIES[name[1:]], 1000 if name[0] == "k" else 1000000
    return None


@cache
def _registry() -> Any:
    return pint.UnitRegistry(None, non_int_type=Fraction, on_redefinition="ignore")


@cache
def _defined(name: str) -> Any:
    """Pint is slow to define a unit, so each is defined only when a case first uses it."""
    for other in _SIZES.keys() & re.findall(r"\w+", _SIZES[name]):
        _defined(other)
    _registry().define(f"{name} = {_SIZES[name]}")
    return _registry().Unit(name)


@cache
def _descriptions() -> dict[Dimensions, str]:
    examples = {
        "%": "a plain number",
        "MW": "a power",
        "MWh": "an energy",
        "MW/h": "a power per time",
        "h": "a time",
        "1/h": "a share per time",
        "USD": "an amount of money",
        "USD/MWh": "money per energy",
        "USD/MW": "money per power",
        "USD/h": "money per time",
        "USD/MW^2/h": "money per squared power and time",
        "USD/m3": "money per volume",
        "USD/kg": "money per mass",
        "kV": "a voltage",
        "A": "a current",
        "ohm": "an impedance",
        "ohm/km": "an impedance per length",
        "S": "an admittance",
        "pu": "a value per unit",
        "deg": "an angle",
        "bar": "a pressure",
        "MW/bar": "a flow per pressure",
        "K": "a temperature",
        "m": "a length",
        "m/s": "a speed",
        "m3": "a volume",
        "m3/h": "a volume per time",
        "kg": "a mass",
        "kg/s": "a mass per time",
        "kg/m3": "a density",
        "kWh/m3": "an energy per volume",
        "J/kg/K": "a specific heat",
        "W/m/K": "a power per length and temperature",
        "m*K/W": "a thermal resistance of a length",
    }
    return {unit(text).dimensions: description for text, description in examples.items()}
