"""The unit of a quantity in a schedule."""

from .._case import Case, Variable
from .figures import money_unit


def unit_of(case: Case, name: str, quantity: str) -> str:
    """Empty for a pure number."""
    component = case.components.get(name)
    if component is None:
        return ""
    return component.unit if isinstance(component, Variable) else component.unit_of(quantity, money_unit(case.currency))
