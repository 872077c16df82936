"""What burning electricity in the lines could earn, and so what must be charged for it to stop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._case import Purchase, Renewable, Unit
from .._program import Indices, Mask, Program
from ..backend import Vector
from .model import Model
from .network import Network
from .power import AcNetwork

# Equal prices leave the solver indifferent, so losses must cost a little more than waste would save.
_MARGIN = 1.1
# Where waste earns nothing it must still cost something: this share of a typical cost.
_TOKEN = 0.01


@dataclass(frozen=True, eq=False)
class Waste:
    """Arrays are (island, outcome, step). Surcharges are cost coefficients of the columns of losses."""

    columns: Indices
    blocks: Indices
    surcharge: Vector
    """Likely to make the cones tight."""
    curtailment_surcharge: Vector
    """Enough that real losses are never raised to lower the curtailment bill."""
    loss_cost_needed: float
    """The `loss_cost` above which waste is not expected to pay."""
    _balance_rows: Indices
    _island: Indices
    _break_even: Vector
    """The dual of a balance row below which waste pays."""

    def pays(self, row_duals: Vector) -> Mask:
        """Where some bus would gain, or lose nothing, from more losses."""
        pays = np.zeros(self.blocks.shape, dtype=bool)
        np.logical_or.at(pays, self._island, row_duals[self._balance_rows] <= self._break_even + 1e-4)
        return pays


def waste_of(model: Model, networks: Sequence[Network], program: Program) -> Waste:
    network = next((network for network in networks if isinstance(network, AcNetwork)), None)
    if network is None:
        none = np.zeros((0, *model.shape), dtype=np.int64)
        zeros = np.zeros(none.shape)
        return Waste(none, none, zeros, zeros, 0.0, none, none.ravel(), zeros)

    # Stores carry a surplus from one step to another, so each outcome's largest figure counts in all its steps.
    def largest(values: list[Vector]) -> Vector:
        return np.max([np.zeros(model.shape), *values], axis=(0, 2))[:, None] * model.has_costs

    curtailment = largest([model.series(plant, "curtailment_cost") for plant in model.case.of(Renewable)])
    curtailment = np.maximum(curtailment, model.terms.imbalance_cost or 0.0)
    earned = np.maximum(curtailment, largest([_earnings(model, unit) for unit in model.case.of(Unit)]))
    loss_cost = model.case.power.loss_cost * model.has_costs
    per_price = network.base * model.dt / program.cost_scale
    blocks = network.island_blocks

    def surcharge(saving: Vector) -> Vector:
        return np.broadcast_to(
            np.where(loss_cost > saving, 0.0, _MARGIN * saving - loss_cost) * per_price, blocks.shape
        )

    joined = network.island >= 0
    rows = network.balance_rows[joined]
    return Waste(
        network.losses.column,
        blocks,
        np.maximum(surcharge(earned), _TOKEN),
        surcharge(curtailment),
        _MARGIN * float(earned.max()),
        rows,
        network.island[joined],
        -loss_cost * model.dt / program.cost_scale / program.row_scale[rows],
    )


def _earnings(model: Model, unit: Unit) -> Vector:
    """What a unit is paid for each MWh that it feeds in."""
    if isinstance(unit, Purchase) and unit.at_bus is None:
        return np.zeros(model.shape)
    cost = model.series(unit, "cost")
    if unit.emissions is not None and model.case.carbon.price is not None:
        cost = cost + unit.emissions * model.case.carbon.price
    if isinstance(unit, Purchase):
        prices = [
            model.series(unit, name) for name in ("price", "export_price") if getattr(unit, name, None) is not None
        ]
        return -cost - np.min(prices, axis=0)
    return -cost
