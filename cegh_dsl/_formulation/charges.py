"""What is settled on a total or a peak: emissions and demand charges."""

import numpy as np

from .._case import Carrier, Grid, Unit
from .._program import Affine
from .model import Group, Model, Rule


def add_emissions(model: Model, unit: Unit, output: Affine) -> None:
    if unit.emissions is not None:
        tonnes = output * (unit.emissions * model.dt)
        model.emissions.append(tonnes.broadcast(model.shape))
        if model.case.carbon.price is not None:
            model.pay(model.case.carbon.price, tonnes)


def add_emission_cap(model: Model) -> None:
    carbon = model.case.carbon
    if carbon.cap is None:
        return
    total = sum(model.emissions, Affine.of(np.zeros(model.shape)))
    scale = float(np.abs(total.weights).max(initial=0.0)) or 1.0
    rule = Rule(
        Group.OBLIGATION,
        "cap",
        [carbon],
        "t",
        scale,
        failure="would exceed its cap by {amount} over the horizon, which ends",
    )
    model.total_at_most(rule, total, np.zeros(model.steps, dtype=np.int64), carbon.cap)


def add_demand_charge(model: Model, grid: Grid, imported: Affine) -> None:
    """The month's peak so far is carried from step to step, so that no column belongs to a whole month."""
    if not grid.demand_charge or not model.has_costs:
        return
    builder, name, month = model.builder, f"{grid.name}.peak", model.case.horizon.month_of_step()
    paid_for = grid.peak_initial * (month == 0)
    most = np.maximum(paid_for, grid.rated[1].max())
    peak = builder.variables(name, model.shape, paid_for, most, scale=model.base[Carrier.POWER])
    builder.at_most(f"{name}.import", imported, peak)
    builder.at_most(f"{name}.so_far", peak.delayed(), peak, where=np.diff(month, prepend=-1) == 0)
    model.pay(grid.demand_charge * (np.diff(month, append=-1) != 0), peak - paid_for)
