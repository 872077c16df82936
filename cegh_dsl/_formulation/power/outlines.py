"""What a master problem knows of an AC island before it has any cuts: the totals that its equations imply."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._program import Use

if TYPE_CHECKING:
    from .ac import AcNetwork


def add_outlines(network: AcNetwork) -> None:
    _losses_are_positive(network)
    _active_total(network)
    _reactive_total(network)


def _losses_are_positive(network: AcNetwork) -> None:
    passive = network.island_totals(network.tails, network.flows.r < 0) == 0
    network.model.builder.require("power.losses_positive", network.losses, lower=0.0, where=passive, use=Use.OUTLINE)


def _active_total(network: AcNetwork) -> None:
    """Devices supply the losses, and what the shunts draw at some allowed voltage."""
    drawn = np.sort([network.shunt_p * network.v_low, network.shunt_p * network.v_high], axis=0)
    least, most = (network.island_totals(network.everywhere, end) for end in drawn)
    losses = (np.arange(len(network.island_blocks)), -network.losses)
    network.outline("power.total", [*network.by_island(network.injections), losses], least, most)


def _reactive_total(network: AcNetwork) -> None:
    """Inductive lines only absorb, so devices absorb no more than shunts and line charging can supply."""
    susceptance = network.susceptance()[1]
    supplied = np.maximum(susceptance * network.v_low, susceptance * network.v_high)
    inductive = network.island_totals(network.tails, network.flows.x < 0) == 0
    least = np.where(inductive, -network.island_totals(network.everywhere, supplied), -np.inf)
    network.outline("power.reactive_total", network.by_island(network.reactive_injections), least, np.inf)
