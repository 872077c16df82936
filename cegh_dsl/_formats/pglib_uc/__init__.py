"""The unit commitment instances of pglib-uc, as the library's own formulation reads them."""

from .instance import convert, recognises

__all__ = ["convert", "recognises"]
