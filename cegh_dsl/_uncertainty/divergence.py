"""The Kullback-Leibler ball."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .ambiguity import Ball, Polyhedron
from .days import Array

_CHORD_ACCURACY = 1e-5
"""How much of the spread of the costs the polyhedron's worst case may fall short by."""


@dataclass(frozen=True, eq=False, kw_only=True)
class KullbackLeiblerBall(Ball):
    """`sum p ln(p / p0) <= radius`."""

    def distance(self, points: Array) -> Array:
        from scipy.special import kl_div

        return kl_div(points, self.nominal).sum(axis=-1)

    def _worst(self, costs: Array) -> Array:
        """The maximiser is `p0 exp(tilt * costs)`, normalised, with the tilt that uses up the radius."""
        from scipy.optimize import brentq

        possible = self.nominal > 0
        costs = np.where(possible, costs - costs[possible].max(), 0.0)

        def tilted(tilt: float) -> Array:
            weights = self.nominal * np.exp(tilt * costs)
            return weights / weights.sum()

        def excess(tilt: float) -> float:
            return float(self.distance(tilted(tilt))) - self.radius

        if self.radius == 0 or excess(0.0) >= 0:
            return self.nominal.copy()
        low, high = 0.0, 1.0
        while excess(high) < 0:
            if not tilted(high)[costs < 0].any() or high > 1e300:
                return tilted(high)
            low, high = high, 4 * high
        return tilted(brentq(excess, low, high, xtol=1e-14, maxiter=500))

    def polyhedron(self) -> Polyhedron:
        """An auxiliary for each scenario lies above the chords of its term, and they add up to the radius at most."""
        from scipy import sparse
        from scipy.special import kl_div

        count = len(self.nominal)
        identity = sparse.eye_array(count, format="csr")
        if self.radius == 0:
            return Polyhedron.of(count, ([identity], self.nominal, self.nominal))
        owners, slopes, limits = [], [], []
        for scenario in np.flatnonzero(self.nominal):
            knots = self._knots(float(self.nominal[scenario]))
            terms = kl_div(knots, self.nominal[scenario])
            slope = np.diff(terms) / np.diff(knots)
            owners.append(np.full(len(slope), scenario))
            slopes.append(slope)
            limits.append(slope * knots[:-1] - terms[:-1])
        owner = identity[np.concatenate(owners)]
        # Slopes are of the order of the radius's root; in that unit a solver's tolerance does not swamp a small ball.
        unit = math.sqrt(self.radius)
        chords = sparse.diags_array(np.concatenate(slopes) / unit) @ owner
        return Polyhedron.of(
            count,
            ([identity, None], -np.inf, self.nominal > 0),
            ([chords, -owner], -np.inf, np.concatenate(limits) / unit),
            ([None, np.ones((1, count))], -np.inf, self.radius / unit),
        )

    def _knots(self, nominal: float) -> Array:
        """Knots outward from `nominal` until its term `p ln(p / p0) - p + p0` alone exceeds the radius.

        A chord that spans h in the root of p lies at most h^2 / 2 above the term. Each may err by a share of the term
        and of the radius, and by Pinsker's inequality the whole radius is worth at most sqrt(radius / 2) of the spread.
        """
        radius = min(self.radius, -math.log(self.nominal[self.nominal > 0].min())) or self.radius
        share = min(_CHORD_ACCURACY / min(1.0, math.sqrt(radius / 2)), 0.01)
        knots = [nominal]
        for direction in (-1.0, 1.0):
            root, term = math.sqrt(nominal), 0.0
            while term <= self.radius and (root > 0 if direction < 0 else root < 1):
                root += direction * math.sqrt(2 * share * (term + radius / len(self.nominal)))
                p = max(root, 0.0) ** 2
                term = (p * math.log(p / nominal) if p else 0.0) - p + nominal
                knots.append(p)
        return np.unique(knots)
