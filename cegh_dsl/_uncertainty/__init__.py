"""Drawn and past days, the scenarios that stand for them, and the ambiguity sets around their probabilities."""

from .advice import confidence_warnings
from .ambiguity import AmbiguitySet, Polyhedron
from .clustering import cluster_days
from .days import Days, days_of, is_price, one_day
from .extremes import extreme_days, strain
from .history import Period, period, training_period
from .imbalance import dearest_energy, usual_imbalance_cost
from .sampling import UNSEEN, draw_days, past_days
from .setup import ambiguity_set
from .training import sample_size, scenarios_of, training_days, training_of
from .unweighted import WithUnweighted

__all__ = [
    "UNSEEN",
    "AmbiguitySet",
    "Days",
    "Period",
    "Polyhedron",
    "WithUnweighted",
    "ambiguity_set",
    "cluster_days",
    "confidence_warnings",
    "days_of",
    "dearest_energy",
    "draw_days",
    "extreme_days",
    "is_price",
    "one_day",
    "past_days",
    "period",
    "sample_size",
    "scenarios_of",
    "strain",
    "training_days",
    "training_of",
    "training_period",
    "usual_imbalance_cost",
]
