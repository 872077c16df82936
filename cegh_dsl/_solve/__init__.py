"""From a case to a checked result: column-and-constraint generation, cuts, recovery and diagnosis."""

from .._formulation import Plan
from .replay import DayOutcome, Operator, replay
from .run import kept_days, make_plan, run

__all__ = ["DayOutcome", "Operator", "Plan", "kept_days", "make_plan", "replay", "run"]
