"""Valid inequalities that limit the current, and so the losses, that the cone model can invent."""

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
# A wider range of angles gives cuts too weak to be worth their rows.
_NARROW = np.radians(55.0)


def add_current_cuts(network: AcNetwork) -> None:
    """At either end `current * v = p^2 + q^2`, and a square lies below its chord over a known range."""
    flows, base = network.flows, network.base
    active, reactive, voltage = _Ranges(network).narrowed()
    arriving = (flows.p - flows.loss, flows.q - flows.x * flows.current)
    sides = (("from", (flows.p, flows.q), flows.v_from), ("to", (-arriving[0], -arriving[1]), flows.v_to))
    for end, (name, powers, v) in enumerate(sides):
        ranges = np.array([active[:, end], reactive[:, end]])
        known = flows.has_current & (np.abs(ranges) < 1e3 * base).all(axis=(0, 1))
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


class VoltageProducts(NamedTuple):
    """For each line, the voltage of its `from` bus times the conjugate of that of its `to` bus."""

    real: Affine
    imaginary: Affine
    known: Mask
    """False where a switch, tap changer or phase shifter comes between them."""


def voltage_products(network: AcNetwork) -> VoltageProducts:
    flows, ratio, shift = network.flows, network.taps.low, network.shifts.low
    # By the law of cosines, in which nothing large cancels when the voltages are subtracted.
    cosine = (flows.v_from + flows.v_to - (flows.r**2 + flows.x**2) * flows.current) / 2
    real = ratio * (np.cos(shift) * cosine - np.sin(shift) * flows.sine)
    imaginary = ratio * (np.sin(shift) * cosine + np.cos(shift) * flows.sine)
    known = network.topology.surely_closed & ~network.taps.free & (shift == network.shifts.high)
    return VoltageProducts(real, imaginary, known)


def add_angle_cuts(network: AcNetwork, least: Vector, most: Vector) -> None:
    """A narrow range of the angle across a line keeps the product of its voltages long, where the cone lets it shrink.

    With the angle within `half` of `middle`, the product's part along `middle` is at least `cos(half) |V| |V'|`, and
    that lies above two planes in the squared voltages (the lifted nonlinear cuts of Coffrin et al., 2017).
    """
    flows, heads = network.flows, network.heads
    where = (most - least < _NARROW) & network.topology.surely_closed & flows.has_current
    least, most = np.where(where, least, 0.0), np.where(where, most, 0.0)
    middle, half = (most + least) / 2, (most - least) / 2
    near, far = np.sqrt(flows.v_from_range), np.sqrt([network.v_low[heads], network.v_high[heads]])
    along = (np.cos(middle) * flows.cosine + np.sin(middle) * flows.sine) * (near.sum(axis=0) * far.sum(axis=0))
    for end, name in enumerate(("low", "high")):
        plane = far[end] * far.sum(axis=0) * flows.v_from + near[end] * near.sum(axis=0) * flows.v_to
        plane = plane + near[end] * far[end] * (near[1 - end] * far[1 - end] - near[end] * far[end])
        network.model.builder.at_most(
            f"line.angle_cut.{name}", np.cos(half) * plane, along, where=where, use=Use.RELAXED
        )


def add_parallel_line_cuts(network: AcNetwork) -> None:
    """Lines between the same two buses see the same product of voltages."""
    tails, heads = network.tails, network.heads
    product = voltage_products(network)
    pairs = np.minimum(tails, heads) * len(network.buses) + np.maximum(tails, heads)
    pairs = np.where(product.known.any(axis=(1, 2)), pairs, -1)
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    twin = first[group]
    imaginary = product.imaginary * np.where(tails < heads, 1.0, -1.0)[:, None, None]
    later = (twin != np.arange(len(twin)))[:, None, None] & product.known & product.known[twin]
    for name, part in (("real", product.real), ("imaginary", imaginary)):
        network.model.builder.equate(f"line.parallel.{name}", part, part[twin], where=later, use=Use.RELAXED)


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
