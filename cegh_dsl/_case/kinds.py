"""Every kind of component, found where it is declared."""

from . import devices, markets, networks
from .algebra import SWITCHES, Variable
from .declaration import Component

KINDS: dict[str, type[Component]] = {
    kind.keyword: kind
    for module in (networks, devices, markets)
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, Component) and "keyword" in vars(kind)
}


def usual_unit(quantity: str, currency: str = "currency") -> str:
    """For a schedule without its case. A quantity that no kind declares is named after a node or a provider."""
    if quantity in (*SWITCHES, *Variable.quantities):
        return ""
    return next((kind.unit_of(quantity, currency) for kind in KINDS.values() if quantity in kind.quantities), "MW")
