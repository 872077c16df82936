"""The unit of a quantity in a schedule."""

from .._case import Case
from .._output.tables import UNITS
from .figures import money_unit


def unit_of(case: Case, name: str, quantity: str) -> str:
    """Empty for a pure number. A component whose quantities have no fixed unit may state its own."""
    if quantity in UNITS:
        return UNITS[quantity].format(currency=money_unit(case.currency))
    return str(getattr(case.components.get(name), "unit", ""))
