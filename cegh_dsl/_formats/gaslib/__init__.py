"""GasLib: a network (.net) with a nomination (.scn)."""

from .network import convert
from .reading import recognises

__all__ = ["convert", "recognises"]
