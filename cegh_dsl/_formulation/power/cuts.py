"""Valid inequalities on the products of voltages, which the cone model leaves too free."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._program import Affine, Mask, Use
from ...backend import Vector

if TYPE_CHECKING:
    from .ac import AcNetwork

# A wider range of angles gives cuts too weak to be worth their rows.
_NARROW = np.radians(55.0)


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
