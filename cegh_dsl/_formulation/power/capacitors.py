"""Switched capacitor banks and reactors: `q = q_step * position * v^2`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._case import Capacitor, Carrier
from ..._program import Affine, Parts
from ..model import Model
from .positions import Positions

if TYPE_CHECKING:
    from .ac import AcNetwork


def add_capacitors(network: AcNetwork) -> Parts:
    """Returns the reactive power that they supply."""
    model, supplied = network.model, []
    for bank in model.case.of(Capacitor):
        (bus,) = at = network.positions([bank.nodes[Carrier.POWER]])
        positions = Positions(model, bank.name, int(bank.steps), bank.position_initial, bank.cost_switch)
        low, high = network.v_low[bus], network.v_high[bus]
        product = positions.times(bank.q_step * np.arange(bank.steps + 1), network.v[bus], low, high)
        full = bank.q_step * bank.steps * high
        limits = np.minimum(full, 0.0), np.maximum(full, 0.0)
        q = model.builder.variables(f"{bank.name}.q", model.shape, *limits, scale=network.base)
        model.builder.equate(f"{bank.name}.susceptance", q, product)
        model.report([bank], "q", q)
        model.report([bank], "position", positions.position)
        supplied.append((at, q[None]))
    return supplied


def rest_capacitors(model: Model) -> None:
    """The DC model has no reactive power, so each stays where it was."""
    for bank in model.case.of(Capacitor):
        model.report([bank], "q", Affine.of(0.0))
        model.report([bank], "position", Affine.of(bank.position_initial))
