"""The steady flow at a network's set points.

A case has constant friction factors and heat losses, where pandapipes' depend on the flow. They are taken at this flow.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from .fluid import Array
from .network import Network

AIR_DENSITY = 1.225
GRAVITY = 9.81
MOST_STEPS = 200
_MOST_LOOPS = 2_000
_LEAST_REYNOLDS = 10.0
_TOLERANCE = 1e-8


class Hydraulics:
    """Newton's method on flows and potentials. The potential is the pressure in bar, squared for a gas."""

    def __init__(self, network: Network) -> None:
        self.network, branches = network, network.branches
        network.frames.source.check_count(len(branches) - len(network.junctions), "loops", _MOST_LOOPS)
        self.place = {index: place for place, index in enumerate(network.junctions)}
        self.tails, self.heads = (self.places(getattr(b, end) for b in branches) for end in ("tail", "head"))
        self.length, self.diameter, self._roughness, self._drag, self._ratio, self.lift = (
            np.array([getattr(branch, name) for branch in branches], dtype=float)
            for name in ("length", "diameter", "roughness", "drag", "ratio", "lift")
        )
        self.area = math.pi / 4 * self.diameter**2
        self._power = 2 if network.fluid.is_gas else 1
        self._model = network.options.choice("friction_model", "nikuradse", "colebrook", "swamee-jain")
        self.forced = np.array([math.nan if branch.flow is None else branch.flow for branch in branches], dtype=float)
        self._held = np.array([b.holds[1] if b.holds else math.nan for b in branches], dtype=float) ** self._power
        self._held_at = self.places(branch.holds[0] if branch.holds else branch.head for branch in branches)
        self.draw = np.zeros(len(self.place))
        np.add.at(self.draw, self.places(at for _, at, _ in network.draws), [flow for _, _, flow in network.draws])
        self._set = np.full(len(self.place), math.nan)
        self._set[self.places(network.pressures)] = np.array(list(network.pressures.values())) ** self._power
        self.potential = np.nan_to_num(self._set, nan=np.nanmax(self._set))
        self.flow = np.zeros(len(branches))
        self._pumps = [(place, np.array(branch.curve)) for place, branch in enumerate(branches) if branch.curve]
        self._is_first_step = True

    def places(self, junctions: Iterable[int]) -> np.ndarray:
        return np.array([self.place[junction] for junction in junctions], dtype=int)

    @property
    def pressure(self) -> Array:
        return np.maximum(self.potential, 0.0) ** (1 / self._power)

    def fed_in(self) -> Array:
        """What each junction must get from outside; not 0 only where the pressure is set."""
        count = len(self.draw)
        return self.draw + np.bincount(self.tails, self.flow, count) - np.bincount(self.heads, self.flow, count)

    def drag(self, viscosity: Array, for_a_case: bool = False) -> Array:
        """Friction times length over diameter, plus local losses.

        The friction of a pipe at rest is infinite, so `for_a_case` gives it that of a fast flow.
        """
        reynolds = np.abs(self.flow) * self.diameter / (viscosity * self.area)
        at_rest = 1e7 if for_a_case or self._is_first_step else _LEAST_REYNOLDS
        reynolds = np.where(reynolds < _LEAST_REYNOLDS, at_rest, reynolds)
        rough = np.where(self.length > 0, self._roughness / self.diameter, 1e-3)
        if self._model == "swamee-jain":
            friction = 0.25 / np.log10(rough / 3.7 + 5.74 / reynolds**0.9) ** 2
        elif self._model == "colebrook":
            root = np.ones_like(reynolds)
            for _ in range(40):
                root = (root - 2 * np.log10(2.51 * root / reynolds + rough / 3.71)) / 2
            friction = root**-2
        else:
            offset = 1.14 if self.network.fluid.is_gas else 2 * math.log10(3.71)
            friction = 64 / reynolds + (offset - 2 * np.log10(rough)) ** -2
        return friction * self.length / self.diameter + self._drag

    def _pumping(self, density: Array) -> tuple[Array, Array]:
        """The potential that pumps add, and its slope over the flow. One that is overrun or reversed adds none."""
        added, slope, inlet = np.zeros(len(self.flow)), np.zeros(len(self.flow)), self.pressure[self.tails]
        for place, curve in self._pumps:
            volume = 3600 * self.flow[place] / density[place]
            if volume >= 0 and (lift := np.polyval(curve, volume)) > 0:
                outlet = inlet[place] + lift
                added[place] = outlet**self._power - inlet[place] ** self._power
                per_flow = np.polyval(np.polyder(curve), volume) * 3600 / density[place]
                slope[place] = self._power * outlet ** (self._power - 1) * min(per_flow, 0.0)
        return added, slope

    def step(self, resistance: Array, density: Array) -> bool:
        """Move towards `drop in potential = resistance * flow * |flow|`, and say whether it is reached.

        `density` is at each branch's inlet, for the curves of pumps.
        """
        pumped, pump_slope = self._pumping(density)
        flow, potential, tails, heads = self.flow, self.potential, self.tails, self.heads
        is_forced, is_holding = np.isfinite(self.forced), np.isfinite(self._held)
        is_free = ~(is_forced | is_holding)
        size = max(np.abs(flow).max(initial=0), np.abs(self.draw).sum(), np.nansum(np.abs(self.forced))) or 1.0
        level = np.abs(potential).max()
        # A compressor is bypassed by a flow that runs backwards.
        gain = np.where(flow >= -_TOLERANCE * size, self._ratio**2, 1.0)
        error = gain * potential[tails] + self.lift + pumped - potential[heads] - resistance * flow * np.abs(flow)
        error = np.select([is_forced, is_holding], [flow - self.forced, potential[self._held_at] - self._held], error)
        # The floors keep branches at rest, and loops without resistance, from making the matrix singular.
        speed = np.maximum(np.abs(flow), size * (0.1 if self._is_first_step else 1e-9))
        slope = np.where(is_forced, 1.0, is_free * (pump_slope - 2 * resistance * speed - 1e-12 * level / size))
        branch, is_set = np.arange(len(flow)), np.isfinite(self._set)
        node = len(flow) + np.arange(len(potential))
        entries = (
            (branch, branch, slope),
            (branch, node[tails], is_free * gain),
            (branch, node[heads], is_free * -1.0),
            (branch, node[self._held_at], is_holding * 1.0),
            (node[tails], branch, ~is_set[tails] * 1.0),
            (node[heads], branch, ~is_set[heads] * -1.0),
            (node, node, is_set * 1.0),
        )
        change = self.solve(entries, -np.r_[error, np.where(is_set, potential - self._set, self.fed_in())])
        self.flow, self.potential = flow + change[branch], potential + change[node]
        self._is_first_step = False
        settled = np.abs(change[branch]).max(initial=0) <= 100 * _TOLERANCE * size
        return bool(settled and np.abs(change[node]).max() <= _TOLERANCE * level)

    def solve(self, entries: Iterable[tuple[np.ndarray, np.ndarray, Array]], right: Array) -> Array:
        """A sparse linear system, given as rows, columns and values."""
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        if np.isfinite(values).all():
            matrix = coo_array((values, (rows, columns)), shape=(len(right), len(right))).tocsc()
            matrix.eliminate_zeros()
            try:
                solution = splu(matrix).solve(right)
            except RuntimeError:
                raise self.failure() from None
            if np.isfinite(solution).all():
                return solution
        raise self.failure()

    def failure(self) -> Exception:
        hint = "check that pandapipes' `pipeflow` converges on it, and that no two controls set the same thing"
        return self.network.frames.source.error(None, "no steady flow was found at this network's set points", hint)
