"""Case to Program, and a solution back to a schedule. The physics is written here once."""

from .formulation import Formulation, Settled
from .model import Breach, Group

__all__ = ["Breach", "Formulation", "Group", "Settled"]
