"""Drawn days, the typical scenarios that stand for them, and the ambiguity sets around their probabilities."""

from .ambiguity import AmbiguitySet, Polyhedron
from .clustering import cluster_days
from .days import Days, draw_days
from .setup import ambiguity_set, scenarios_of

__all__ = ["AmbiguitySet", "Days", "Polyhedron", "ambiguity_set", "cluster_days", "draw_days", "scenarios_of"]
