"""pandapower networks saved with `to_json`, as its power flow or its optimal power flow reads them."""

from .network import convert, recognises

__all__ = ["convert", "recognises"]
