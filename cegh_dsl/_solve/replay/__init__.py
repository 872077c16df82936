"""Operates days under day-ahead decisions that were made without knowing them.

`operation.py` gives each day's cheapest checked dispatch, and `screening.py` only whether it has one.
"""

from .day import DayOutcome
from .operation import Operator, replay
from .screening import Screen, Shortfalls
from .wind import bearing_on_feasibility

__all__ = ["DayOutcome", "Operator", "Screen", "Shortfalls", "bearing_on_feasibility", "replay"]
