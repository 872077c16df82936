"""The Pyomo backend. Importing it also gives Pyomo the solver `SolverFactory("clarabel")`."""

from ._backend import PyomoBackend
from ._clarabel import Clarabel

__all__ = ["Clarabel", "PyomoBackend"]
