"""Operates days under day-ahead decisions that were made without knowing them.

`operation.py` gives each day's cheapest checked dispatch, and `screening.py` only whether it has one.
"""

from .day import DayOutcome
from .operation import Operator, replay
from .screening import Screen, Shortfalls

__all__ = ["DayOutcome", "Operator", "Screen", "Shortfalls", "replay"]
