"""Case to Program, and a solution back to a schedule. The physics is written here once."""

from .formulation import Formulation, Settled
from .model import Breach, Group, Plan, Terms

__all__ = ["Breach", "Formulation", "Group", "Plan", "Settled", "Terms"]
