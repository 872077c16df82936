"""The CVXPY backend."""

from ._backend import CvxpyBackend

__all__ = ["CvxpyBackend"]
