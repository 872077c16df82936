"""MATPOWER case files, as MATPOWER's optimal power flow reads them."""

from .network import convert
from .reading import recognises

__all__ = ["convert", "recognises"]
