"""Drawn and past days, the scenarios that stand for them, and the ambiguity sets around their probabilities."""

from .advice import confidence_warnings
from .ambiguity import AmbiguitySet, Polyhedron
from .clustering import cluster_days
from .days import Days, days_of, is_price, one_day
from .history import Period, period, training_period
from .sampling import UNSEEN, draw_days, past_days
from .setup import ambiguity_set
from .training import sample_size, scenarios_of, training_days, training_of

__all__ = [
    "UNSEEN",
    "AmbiguitySet",
    "Days",
    "Period",
    "Polyhedron",
    "ambiguity_set",
    "cluster_days",
    "confidence_warnings",
    "days_of",
    "draw_days",
    "is_price",
    "one_day",
    "past_days",
    "period",
    "sample_size",
    "scenarios_of",
    "training_days",
    "training_of",
    "training_period",
]
