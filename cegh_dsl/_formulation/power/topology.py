"""Which lines are closed in each step, and the islands that they make."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..._case import Line
from ..._program import Affine, Indices, Mask, Operand, stack
from ...backend import Vector
from ..graph import Forest
from ..model import Model
from .positions import pay_for_moves, planned


class Topology:
    """Arrays are shaped (line or bus, 1, step). A switch that a plan has set is no longer `free`."""

    def __init__(self, model: Model, lines: Sequence[Line], tails: Indices, heads: Indices, preference: Vector) -> None:
        self._model, self._tails, self._heads, self._preference = model, tails, heads, preference
        self._forests: dict[bytes, Forest] = {}
        self.period = model.case.power.switching_periods(model.steps, model.dt, lines)
        """Of each step. A free switch keeps its state within one."""
        stated = np.array([np.ones(model.steps) if line.is_free else line.closed for line in lines])
        self.closed = Affine.of(stated.reshape(len(lines), 1, model.steps))
        self.free: Mask = np.zeros((len(lines), 1, 1), dtype=bool)
        if any(line.is_free for line in lines):
            states = [self._add_switch(line) if line.is_free else Affine.of(line.closed) for line in lines]
            self.closed = stack(states)[:, None]
            self.free[:, 0, 0] = [state.terms > 0 for state in states]
        self.surely_closed: Mask = self.closed.constant > 0.5
        self.may_close: Mask = self.surely_closed | self.free
        if any(line.is_switched for line in lines):
            model.report(lines, "closed", self.closed)

    def _add_switch(self, line: Line) -> Affine:
        model, name = self._model, f"{line.name}.closed"
        if (states := planned(model, name)) is not None:
            closed = Affine.of(np.round(states))
        else:
            first_steps = np.unique(self.period, return_index=True)[1]
            step = first_steps if len(first_steps) == model.steps else -1
            closed = model.builder.binaries(name, first_steps.shape, day_ahead=True, step=step)[self.period]
            if line.is_held:
                model.builder.equate(f"{line.name}.closed_initial", closed[:1], float(bool(line.closed_initial)))
        model.decide(name, closed)
        may_change = np.diff(self.period, prepend=0 if line.closed_initial is None else -1) > 0
        pay_for_moves(model, line.name, closed, float(bool(line.closed_initial)), line.cost_switch * may_change)
        return closed

    def while_open(self, amount: ArrayLike) -> Operand:
        """`amount` while a free switch is open, and else 0."""
        return (1.0 - self.closed) * np.where(self.free, amount, 0.0) if self.free.any() else 0.0

    def closed_in(self, x: Vector) -> Mask:
        return self.closed(x) > 0.5 if self.free.any() else self.surely_closed

    def forests(self, closed: Mask) -> Iterator[tuple[Mask, Mask, Forest]]:
        """For each different state of the switches: the steps that have it, the closed lines and their forest."""
        by_step = closed[:, 0].T
        if (by_step == by_step[0]).all():
            patterns, which = by_step[:1], np.zeros(len(by_step), dtype=np.int64)
        else:
            patterns, which = np.unique(by_step, axis=0, return_inverse=True)
        for number, lines in enumerate(patterns):
            if (key := lines.tobytes()) not in self._forests:
                ends = self._tails[lines], self._heads[lines]
                self._forests[key] = Forest(len(self._preference), *ends, self._preference)
            yield which.ravel() == number, lines, self._forests[key]

    def roots(self, closed: Mask) -> Indices:
        """Names each bus's island by its most preferred bus."""
        roots = np.empty((len(self._preference), 1, self._model.steps), dtype=np.int64)
        for steps, _, forest in self.forests(closed):
            roots[..., steps] = forest.roots[forest.component][:, None, None]
        return roots

    def potentials(self, closed: Mask, drops: Vector) -> Vector:
        """The values at the buses, 0 at the roots, that fall by `drops` along a tree of closed lines."""
        potentials = np.empty((len(self._preference), *drops.shape[1:]))
        for steps, lines, forest in self.forests(closed):
            potentials[..., steps] = forest.potentials(drops[lines][..., steps])
        return potentials
