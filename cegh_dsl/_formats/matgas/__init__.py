"""matgas, the format of GasModels.jl."""

from .network import convert
from .reading import recognises

__all__ = ["convert", "recognises"]
