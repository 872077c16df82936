"""Many days reduced to a few typical ones by k-means."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._case import Case, Scenario, Series
from .._deadline import stop_if_due
from .days import Array, Days, coordinates

_RESTARTS = 10


def cluster_days(case: Case, days: Days, count: int, seed: int) -> tuple[Scenario, ...]:
    """At most `count` scenarios, each the mean of its days with their share as probability, lowest values first."""
    points = coordinates(case, days)
    distinct, labels = np.unique(points, axis=0, return_inverse=True)
    labels = labels.ravel() if len(distinct) <= count else _k_means(points, count, np.random.default_rng(seed))
    clusters = [labels == label for label in np.unique(labels)]
    clusters.sort(key=lambda members: points[members].mean())
    return tuple(
        Scenario(
            name=f"typical{number}",
            probability=float(members.mean()),
            values={target: _centre(days[target][members]) for target in sorted(days)},
        )
        for number, members in enumerate(clusters, start=1)
    )


def _centre(members: Array) -> Series:
    # Rounding could lift the mean of days at capacity above capacity.
    centre = np.clip(members.mean(axis=0), members.min(axis=0), members.max(axis=0))
    centre.flags.writeable = False
    return centre


def _k_means(points: Array, count: int, random: np.random.Generator) -> NDArray[np.intp]:
    from scipy.cluster.vq import kmeans, vq

    if count == 1:  # SciPy would take one centre of one number for the number of clusters.
        return np.zeros(len(points), dtype=np.intp)
    points = points - points.mean(axis=0)
    points /= np.abs(points).max()
    attempts = []
    for _ in range(_RESTARTS):
        stop_if_due()
        centres, _ = kmeans(points, _spread_out(points, count, random), thresh=1e-7)
        labels, distances = vq(points, centres)
        # SciPy drops a cluster that runs empty, so attempts that kept them all come first.
        attempts.append((-len(np.unique(labels)), float(distances @ distances), labels))
    return min(attempts, key=lambda attempt: attempt[:2])[2]


def _spread_out(points: Array, count: int, random: np.random.Generator) -> Array:
    """k-means++ starting centres. SciPy's own take time quadratic in `count`."""
    chosen = [int(random.integers(len(points)))]
    nearest = np.full(len(points), np.inf)
    while len(chosen) < count:
        stop_if_due()
        nearest = np.minimum(nearest, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        if not nearest.any():
            break
        chosen.append(int(random.choice(len(points), p=nearest / nearest.sum())))
    return points[chosen]
