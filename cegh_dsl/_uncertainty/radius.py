"""The radius that goes with a confidence: by the published formulas, or by resampling."""

from __future__ import annotations

import math

import numpy as np

from .ambiguity import ROUNDING
from .days import Array


def hausdorff_radius(confidence: float, samples: int, sets: int) -> float:
    return sets / (2 * samples) * math.log(2 * sets / -math.expm1(math.log(confidence) / (2 * samples)))


def linf_radius(confidence: float, samples: int, scenarios: int) -> float:
    """That of the 1-norm is `scenarios` times this."""
    return math.log(2 * scenarios / (1 - confidence)) / (2 * samples)


def kl_radius(confidence: float, samples: int, scenarios: int) -> float:
    from scipy.special import chdtri

    return float(chdtri(scenarios - 1, 1 - confidence)) / (2 * samples) if scenarios > 1 else 0.0


def calibrated_radii(confidence: float, *distances: Array) -> list[float]:
    """A radius for each distance, all at one quantile: the lowest at which `confidence` of the draws meet them all."""
    ordered = [np.sort(distance) for distance in distances]
    ranks = [np.searchsorted(row, distance - ROUNDING) for row, distance in zip(ordered, distances, strict=True)]
    rank = int(np.quantile(np.max(ranks, axis=0), confidence, method="inverted_cdf"))
    return [float(row[rank]) for row in ordered]
