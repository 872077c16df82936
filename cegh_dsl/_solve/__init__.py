"""From a case to a checked result: column-and-constraint generation, cuts, recovery and diagnosis."""

from .._formulation import Plan
from .replay import DayOutcome, replay
from .run import make_plan, run

__all__ = ["DayOutcome", "Plan", "make_plan", "replay", "run"]
