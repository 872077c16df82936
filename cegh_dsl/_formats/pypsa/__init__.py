"""PyPSA networks, from a CSV folder or netCDF, as `optimize` of PyPSA 1.4 reads them at fixed capacities."""

from .network import convert, recognises

__all__ = ["convert", "recognises"]
