"""Case to Program, and a solution back to a schedule. The physics is written here once."""

from .formulation import Formulation, Settled
from .model import PLAN_LEEWAY, Breach, Group, Plan, Terms

__all__ = ["PLAN_LEEWAY", "Breach", "Formulation", "Group", "Plan", "Settled", "Terms"]
