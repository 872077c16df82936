"""The exact equations and costs, written apart from the formulation so that they can judge its answers."""

from .costs import day_ahead_costs, dispatch_costs
from .emissions import emissions
from .outages import outages_of
from .outcome import Outcome, Schedule
from .verdict import check, check_with_notes

__all__ = [
    "Outcome",
    "Schedule",
    "check",
    "check_with_notes",
    "day_ahead_costs",
    "dispatch_costs",
    "emissions",
    "outages_of",
]
