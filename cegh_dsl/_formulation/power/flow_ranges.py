"""The range of each line's flow, which limits the current, and so the losses, that the cone model can invent."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._program import Affine, Indices, Mask, Use
from ...backend import Vector
from ..model import Group

if TYPE_CHECKING:
    from .ac import AcNetwork

_ROUNDS = 200
# Ranges are widened by this share of the typical power, so that rounding cannot cut off a true point.
_MARGIN = 1e-8
# A range gets new cuts once it has lost this share of its width.
_NARROWER = 0.03
# In typical flows: less invented loss than this is rounding.
_INVENTED = 1e-6


class Ends(NamedTuple):
    """One end of one line in each of some blocks."""

    chosen: Mask
    """By end, line, outcome and step."""
    costs: list[Vector]
    """By column: the active and the reactive power that enter there, and their negatives, in typical flows."""


class FlowRanges:
    """Making it adds the cuts of the ranges that follow from the devices' and the network's limits."""

    def __init__(self, network: AcNetwork) -> None:
        self._network, self._ranges, self._entering = network, _Ranges(network), _entering(network)
        self._tries = np.zeros(network.line_blocks.shape)
        self._widths = np.full((2, 2, *network.line_blocks.shape), np.inf)
        """When each line's cuts were last added, by active or reactive power and by end."""
        self._add_cuts()

    def most_overstated(self, x: Vector, blocks: Mask) -> Ends | None:
        """In each of `blocks`, the line that invents most loss in `x`, at the end that this loss does not come from."""
        network, flows = self._network, self._network.flows
        squared = np.array([p(x) ** 2 + q(x) ** 2 for p, q in self._entering])
        invented = flows.current(x) - squared[0] / np.maximum(flows.v_from(x), 1e-6)
        invented = invented * np.hypot(flows.r, flows.x) / network.base * flows.has_current
        worth = (invented * (invented > _INVENTED) * blocks[network.line_blocks] / 10.0**self._tries).ravel()
        by_worth = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]
        lines = np.zeros(invented.shape, dtype=bool)
        lines.flat[by_worth[np.unique(network.line_blocks.ravel()[by_worth], return_index=True)[1]]] = True
        if not lines.any():
            return None
        self._tries += lines
        chosen = lines & (np.arange(2).reshape(2, 1, 1, 1) == squared.argmin(axis=0))
        costs = np.zeros((2, len(x)))
        for powers, here in zip(self._entering, chosen, strict=True):
            for cost, power in zip(costs, powers, strict=True):
                np.add.at(cost, power[here].columns, power[here].weights / network.base)
        return Ends(chosen, [*costs, *-costs])

    def narrow(self, ends: Ends, bounds: Vector) -> bool:
        """By cost and block, `bounds` are lower bounds on `ends.costs`. Says whether they gave any cuts."""
        network = self._network
        least = np.where(ends.chosen, (bounds[:, None, network.line_blocks] - _MARGIN) * network.base, -np.inf)
        _narrow(self._ranges.active, np.array([least[0], -least[2]]))
        _narrow(self._ranges.reactive, np.array([least[1], -least[3]]))
        return self._add_cuts()

    def _add_cuts(self) -> bool:
        active, reactive, voltage = self._ranges.narrowed()
        widths = np.array([active[1] - active[0], reactive[1] - reactive[0]])
        narrower = (widths < (1 - _NARROWER) * self._widths).any(axis=(0, 1))
        self._widths = np.where(narrower, widths, self._widths)
        _add_current_cuts(self._network, active, reactive, voltage, narrower)
        return bool(narrower.any())


def _entering(network: AcNetwork) -> list[tuple[Affine, Affine]]:
    """The active and reactive power that enter the series impedance, at `from` and at `to`."""
    flows = network.flows
    return [(flows.p, flows.q), (flows.loss - flows.p, flows.x * flows.current - flows.q)]


def _add_current_cuts(network: AcNetwork, active: Vector, reactive: Vector, voltage: Vector, lines: Mask) -> None:
    """At either end `current * v = p^2 + q^2`, and a square lies below its chord over a known range."""
    flows, base = network.flows, network.base
    sides = zip(("from", "to"), _entering(network), (flows.v_from, flows.v_to), strict=True)
    for end, (name, powers, v) in enumerate(sides):
        ranges = np.array([active[:, end], reactive[:, end]])
        known = lines & flows.has_current & (np.abs(ranges) < 1e3 * base).all(axis=(0, 1))
        ranges = np.where(known, ranges, 0.0) + _MARGIN * base * np.array([-1, 1]).reshape(2, 1, 1, 1)
        chords = [(low + high) * power - low * high for power, (low, high) in zip(powers, ranges, strict=True)]
        v_low, v_high = voltage[0, end] * (1 - _MARGIN), voltage[1, end] * (1 + _MARGIN)
        most = (ranges**2).max(axis=1).sum(axis=0) / np.maximum(v_low, 1e-6)
        least = (np.clip(0.0, ranges[:, 0], ranges[:, 1]) ** 2).sum(axis=0) / np.maximum(v_high, 1e-6)
        # McCormick's two planes under the product.
        for corner, (current, at) in (("low", (least, v_low)), ("high", (most, v_high))):
            product = at * flows.current + current * (v - at)
            where = known & (v_low > 1e-6)
            network.model.builder.at_most(
                f"line.current_cut.{name}.{corner}", product, chords[0] + chords[1], where=where, use=Use.RELAXED
            )


class _Ranges:
    """Interval propagation. Arrays are (low or high, end, line, outcome, step); power enters the series impedance."""

    def __init__(self, network: AcNetwork) -> None:
        model, flows = network.model, network.flows
        self.network, self.flows = network, flows
        self.ends = np.array([network.tails, network.heads])
        self.tap = np.array([[ratio**2, np.ones_like(ratio)] for ratio in (network.taps.low, network.taps.high)])
        self.v = np.array([np.broadcast_to(end, network.shape) for end in (network.v_low, network.v_high)])
        self.active_supply = network.supply_range(network.injections)
        self.reactive_supply = network.supply_range(network.reactive_injections)
        self.susceptance = network.susceptance()

        hard = Group.NETWORK not in model.soft
        rating = model.gather(network.lines, "rating") if hard else np.inf
        zeros = np.zeros((2, *flows.p.shape))
        charging = np.abs(flows.half_b) * self.voltage()[1]
        self.active = np.array([zeros - rating, zeros + rating])
        self.reactive = np.array([zeros - rating - charging, zeros + rating + charging])

    def voltage(self) -> Vector:
        return self.v[:, self.ends] / self.tap[::-1]

    def narrowed(self) -> tuple[Vector, Vector, Vector]:
        for _ in range(_ROUNDS):
            before = np.array([self.active, self.reactive])
            self._balance()
            self._cross_lines()
            after = np.array([self.active, self.reactive])
            if np.allclose(before, after, rtol=1e-7, atol=1e-9 * self.network.base):
                break
        return self.active, self.reactive, self.voltage()

    def _balance(self) -> None:
        """What enters one line is what its bus supplies, less what enters the others."""
        for flow, supply, shunt in (
            (self.active, self.active_supply, [-self.network.shunt_p] * 2),
            (self.reactive, self.reactive_supply, self.susceptance),
        ):
            from_shunts = np.array([_times(shunt[0], self.v)[0], _times(shunt[1], self.v)[1]])
            available = (supply + from_shunts)[:, self.ends]
            others = np.array([self._others(flow[1], np.inf), self._others(flow[0], -np.inf)])
            _narrow(flow, available - others)

    def _others(self, values: Vector, infinity: float) -> Vector:
        finite = np.isfinite(values)
        known = np.where(finite, values, 0.0)
        others = self._at_buses(known, self.ends) - known
        return np.where(self._at_buses(1.0 * ~finite, self.ends) - ~finite > 0.5, infinity, others)

    def _at_buses(self, values: Vector, ends: Indices) -> Vector:
        total = np.zeros(self.network.shape)
        np.add.at(total, ends, values)
        return total[ends]

    def _cross_lines(self) -> None:
        flows, voltage = self.flows, self.voltage()
        powers = (self.active, self.reactive)
        least = sum(np.clip(0.0, *power) ** 2 for power in powers) / np.maximum(voltage[1], 1e-6)
        most = sum((power**2).max(axis=0) for power in powers) / np.maximum(voltage[0], 1e-100)
        current = np.array([least.max(axis=0), most.min(axis=0)])[:, None]
        for power, impedance in zip(powers, (flows.r, flows.x), strict=True):
            _narrow(power, _times(impedance, current) - power[::-1, ::-1])
        # Seen from either end: v_far = v_near - 2 (r p + x q) + |z|^2 current.
        far = (
            voltage
            + _times(-2 * flows.r, self.active)
            + _times(-2 * flows.x, self.reactive)
            + _times(flows.r**2 + flows.x**2, current)
        )[:, ::-1]
        far = far * np.where(far > 0, self.tap, self.tap[::-1])
        far = np.where(self.network.topology.surely_closed, far, np.reshape([-np.inf, np.inf], (2, 1, 1, 1, 1)))
        v = self.v.copy()
        np.maximum.at(v[0], self.ends, far[0])
        np.minimum.at(v[1], self.ends, far[1])
        _narrow(self.v, v)


def _times(factor: Vector, interval: Vector) -> Vector:
    return np.sort(factor * np.where(factor == 0, 0.0, interval), axis=0)


def _narrow(interval: Vector, other: Vector) -> None:
    """An empty intersection means that there is no true point; it closes on the nearer end, which stays valid."""
    interval[0], interval[1] = np.clip(other, interval[0], interval[1])
