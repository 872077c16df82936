"""A control that moves in steps and is set the day before: a tap changer or a capacitor bank."""

from __future__ import annotations

import numpy as np

from ..._program import Affine, Operand, stack
from ...backend import Vector
from ..model import Model


def planned(model: Model, name: str) -> Vector | None:
    """A setting that a plan has made. It enters the program as data, which leaves no binary and no product."""
    values = (model.terms.plan or {}).get(name)
    return None if values is None else np.array(values)


def pay_for_moves(model: Model, owner: str, position: Affine, start: float, price: Vector) -> None:
    """`price` is for each unit by which `position` differs from that of the step before."""
    if not price.any():
        return
    change = position - position.delayed(fill=start)
    if not position.terms:
        model.pay(price, Affine.of(np.abs(change.constant)))
        return
    moves = model.builder.variables(f"{owner}.moves", (model.steps,), 0.0, np.where(price > 0, np.inf, 0.0))
    for way, sign in (("up", 1.0), ("down", -1.0)):
        model.builder.at_most(f"{owner}.moves_{way}", sign * change, moves, where=price > 0)
    model.builder.penalty(moves)
    model.pay(price, moves)


def weighted_sum(weights: Vector, terms: list[Affine]) -> Affine:
    stacked = stack([weight * term for weight, term in zip(weights, terms, strict=True)])
    columns, factors = (np.concatenate(list(array), axis=-1) for array in (stacked.columns, stacked.weights))
    return Affine(columns, factors, stacked.constant.sum(axis=0))


class Positions:
    """A whole number from 0 to `highest` in each step.

    It has one binary for each threshold that it may reach, so that a branch on any of them halves its range.
    """

    def __init__(self, model: Model, owner: str, highest: int, start: float, price: Vector) -> None:
        self._model, self._owner = model, owner
        name, builder = f"{owner}.position", model.builder
        decided = planned(model, name) if highest else np.zeros(model.steps)
        self.known = None if decided is None else np.round(decided).astype(np.int64)
        """The positions, if there is no choice."""
        if self.known is None:
            reached = [
                builder.binaries(f"{owner}.reaches_{k}", (model.steps,), day_ahead=True) for k in range(1, highest + 1)
            ]
            for k in range(1, highest):
                builder.at_most(f"{owner}.order_{k}", reached[k], reached[k - 1])
        else:
            reached = [Affine.of(1.0 * (self.known >= k)) for k in range(1, highest + 1)]
        self._reached = [Affine.of(np.ones(model.steps)), *reached]
        self.position = self.select(np.arange(highest + 1.0))
        model.decide(name, self.position)
        pay_for_moves(model, owner, self.position, start, price)

    def select(self, values: Vector) -> Affine:
        """The one of `values` that belongs to the position."""
        if self.known is not None:
            return Affine.of(values[self.known])
        return weighted_sum(np.diff(values, prepend=0.0), self._reached)

    def times(self, values: Vector, v: Affine, low: Vector, high: Vector) -> Affine:
        """`select(values) * v`, for a squared voltage `v` between `low` and `high`. It is the convex hull.

        `v` is split into one share for each position, and all but the chosen one's are 0. The shares are columns of
        the master problem, so that the cuts from a network need only tell what voltages it can bear.
        """
        model, builder = self._model, self._model.builder
        if self.known is not None:
            return v * values[self.known]
        if (low == high).all():
            return (self.select(values) * low).broadcast(model.shape)
        shares = []
        beyond: list[Operand] = [*self._reached[1:], 0.0]
        for k, (reached, passed) in enumerate(zip(self._reached, beyond, strict=True)):
            name, chosen = f"{self._owner}.v_squared_at_{k}", reached - passed
            shares.append(share := builder.variables(name, model.shape, 0.0, high))
            builder.at_most(f"{name}_min", low * chosen, share)
            builder.at_most(f"{name}_max", share, high * chosen)
        builder.equate(f"{self._owner}.v_squared", weighted_sum(np.ones(len(shares)), shares), v)
        return weighted_sum(values, shares)
