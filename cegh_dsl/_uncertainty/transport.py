"""The Wasserstein ball."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._deadline import stop_if_due
from .ambiguity import Ball, Polyhedron
from .days import Array
from .linear import minimiser, run_to_optimum


@dataclass(frozen=True, eq=False, kw_only=True)
class WassersteinBall(Ball):
    """What moving probability between scenarios can reach at a transport cost of at most `radius`."""

    is_polyhedral = True

    apart: Array
    """The distances between scenarios, a metric."""

    @property
    def draws(self) -> int:
        """Fewer than usual, as each takes a linear program with a variable for every pair of scenarios."""
        return int(np.clip(2_000_000 // self.apart.size, 500, 4_000))

    def distance(self, points: Array) -> Array:
        from scipy import sparse

        count = len(self.nominal)
        if count <= 2:
            return np.abs(points - self.nominal)[:, 0] * self.apart.max()
        sent, received = _marginals(count)
        # Under a metric only the differences need moving. One balance follows from the others.
        net = sparse.csr_array((received - sent)[1:])
        highs = minimiser(self.apart.ravel(), Polyhedron(net, np.zeros(count - 1), np.zeros(count - 1)))
        highs.setOptionValue("presolve", "off")
        distinct, inverse = np.unique(points, axis=0, return_inverse=True)
        distances = []
        for changes in (distinct - self.nominal)[:, 1:].tolist():
            stop_if_due()
            for row, change in enumerate(changes):
                highs.changeRowBounds(row, change, change)
            run_to_optimum(highs)
            distances.append(max(highs.getObjectiveValue(), 0.0))
        return np.array(distances)[inverse.ravel()]

    def polyhedron(self) -> Polyhedron:
        """The auxiliaries are the transport plan, row by row."""
        count = len(self.nominal)
        sent, received = _marginals(count)
        return Polyhedron.of(
            count,
            ([None, sent], self.nominal, self.nominal),
            ([-np.eye(count), received], 0.0, 0.0),
            ([None, self.apart.reshape(1, -1)], -np.inf, self.radius),
        )

    def _worst(self, costs: Array) -> Array:
        """A continuous knapsack: take the moves with the most gain per distance until the radius is spent."""
        p, left = self.nominal.copy(), self.radius
        for _, mass, length, origin, destination in sorted(self._moves(costs), key=lambda move: -move[0]):
            moved = mass if mass * length <= left else left / length
            p[origin] -= moved
            p[destination] += moved
            left -= moved * length
            if moved < mass:
                break
        return p

    def _moves(self, costs: Array) -> list[tuple[float, float, float, int, int]]:
        """Each scenario's mass walks up the concave hull of cost over distance: (rate, mass, length, from, to)."""
        moves: list[tuple[float, float, float, int, int]] = []
        home = np.flatnonzero(self.nominal)
        place, rate = home, np.full(len(home), np.inf)
        while (walking := costs[place] < 0).any():
            home, place, rate = home[walking], place[walking], rate[walking]
            gain = costs - costs[place, None]
            further = np.maximum(self.apart[home] - self.apart[home, place][:, None], 0.0)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                rates = np.where(gain > 0, gain / further, -1.0)
            best = rates.argmax(axis=1)
            chosen = (np.arange(len(home)), best)
            # Rounding must not put a later leg of a walk ahead of an earlier one.
            rate = np.minimum(rate, rates[chosen])
            columns = (rate, self.nominal[home], further[chosen], place, best)
            moves += zip(*(column.tolist() for column in columns), strict=True)
            place = best
        return moves


def _marginals(count: int) -> tuple[Array, Array]:
    """The sparse matrices that sum a flattened transport plan by origin and by destination."""
    from scipy import sparse

    identity, ones = sparse.eye_array(count), np.ones((1, count))
    return sparse.kron(identity, ones, format="csr"), sparse.kron(ones, identity, format="csr")
