"""The direct backend: each solver's own bulk interface, with no modelling library between."""

from ._backend import DirectBackend

__all__ = ["DirectBackend"]
