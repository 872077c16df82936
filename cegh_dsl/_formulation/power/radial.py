"""Radial operation: the closed lines form trees, each with one feeding point, and reach every bus."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._program import Affine, Indices, Mask

if TYPE_CHECKING:
    from .base import PowerNetwork


@dataclass(frozen=True, eq=False)
class Radiality:
    """Arrays are shaped (line or bus, 1, step)."""

    forward: Affine
    """1 where a line is closed and feeds its `to` bus."""
    backward: Affine
    feeds: Mask
    """The buses at which the trees begin."""


def add_radiality(network: PowerNetwork) -> Radiality | None:
    """Every other bus is fed by exactly one line. That still allows a ring that feeds itself, so each bus must also
    draw one unit of a fictitious good from a feeding point. None if no switch is left to choose.
    """
    model, topology = network.model, network.topology
    if not model.case.power.radial or not topology.free.any():
        return None
    builder, tails, heads = model.builder, network.tails, network.heads
    changes = np.diff(topology.period) > 0
    changes |= np.diff(topology.surely_closed).any(axis=(0, 1))
    first, spell = np.flatnonzero(np.r_[True, changes]), np.cumsum(np.r_[0, changes])
    feeds = _feeding_points(network)
    fed, shape = 1.0 * ~feeds[..., first], (len(tails), 1, len(first))
    shared: dict[str, Any] = {"step": first if len(first) == model.steps else -1, "outcome": -1}

    forward = builder.binaries("line.feeds_to", shape, day_ahead=True, **shared)
    backward = builder.binaries("line.feeds_from", shape, day_ahead=True, **shared)
    builder.equate("line.direction", forward + backward, topology.closed[..., first])
    builder.require_sums("bus.fed_once", fed.shape, [(heads, forward), (tails, backward)], fed, fed)

    most = len(network.buses)
    reached = builder.variables("line.buses_fed", shape, scale=np.sqrt(most), **shared)
    builder.at_most("line.buses_fed_max", reached, most * forward)
    builder.at_most("line.buses_fed_min", -reached, most * backward)
    drawn = np.where(fed, 1.0, -np.inf), np.where(fed, 1.0, np.inf)
    builder.require_sums("bus.connected", fed.shape, [(heads, reached), (tails, -reached)], *drawn)
    return Radiality(forward[..., spell], backward[..., spell], feeds)


def _feeding_points(network: PowerNetwork) -> Mask:
    """An island's buses with a grid or a held angle; failing that, with a held voltage; and else its largest source.

    Those that lines without a switch join count as one.
    """
    topology, buses = network.topology, network.everywhere[:, None, None]
    stated = np.where(network.has_grid | network.holds_angle, 2, 1 * network.holds_voltage)[:, None, None]
    rank = np.broadcast_to(stated, network.root.shape)
    best = _highest(rank, network.root)
    marked = np.where((rank == best) & (best > 0), buses, -1)
    first_of_section = _highest(marked, topology.roots(topology.surely_closed)) == buses
    supply = network.supply_range(network.injections)[1].max(axis=(1, 2))
    order = np.broadcast_to(np.argsort(np.argsort(supply))[:, None, None], rank.shape)
    return np.where(best > 0, first_of_section, order == _highest(order, network.root))


def _highest(values: Indices, groups: Indices) -> Indices:
    """In each bus's group, step by step."""
    steps = values.shape[-1]
    highest, place = np.full(values.size, -1), groups * steps + np.arange(steps)
    np.maximum.at(highest, place, values)
    return highest[place]
