"""Expands variables, constraints and costs into arrays, checking units, indices and convexity on the way.

declarations -> variables, relations -> expansion -> references, frames -> terms -> dimensions
"""

from .declarations import Algebra, read_algebra
from .frames import named_sets

__all__ = ["Algebra", "named_sets", "read_algebra"]
