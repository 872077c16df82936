"""From a case to a checked result: column-and-constraint generation, cuts, recovery and diagnosis."""

from .._formulation import Plan
from .replay import DayOutcome, Operator, replay
from .run import make_plan, run

__all__ = ["DayOutcome", "Operator", "Plan", "make_plan", "replay", "run"]
