"""From a case to a checked result: column-and-constraint generation, cuts, recovery and diagnosis."""

from .run import run

__all__ = ["run"]
