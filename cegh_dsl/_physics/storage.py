"""Stores."""

from __future__ import annotations

import numpy as np

from .._case import Device
from .audit import Audit
from .limits import check_range
from .outcome import Array, Group

_LEVEL_ROUNDING = 1e-8
"""Of the level, which in a seasonal store dwarfs a step's flow."""


def initial_levels(stores: Group[Device]) -> Array:
    """A column. A cyclic store began where it ends."""
    return np.where(stores.has("cyclic", True), stores["level"][:, -1:], stores.data("level_initial")[:, :1])


def level_tolerance(stores: Group[Device], hours: float, audit: Audit) -> Array:
    return audit.tolerances.flow[stores.first.carrier] * max(hours, 1.0) + _LEVEL_ROUNDING * np.abs(stores["level"])


def check_stores(stores: Group[Device], hours: float, audit: Audit) -> None:
    charge, discharge, level = stores["charge"], stores["discharge"], stores["level"]
    carrier, available = stores.first.carrier, stores.data("available")
    flow_tolerance = audit.tolerances.flow[carrier]
    text = "it charges and discharges at once, by {amount}"
    audit.require(stores, "simultaneous", np.minimum(charge, discharge), flow_tolerance, "MW", text)
    for name in ("charge", "discharge"):
        most = np.where(available < 1, available * stores.data(f"{name}_max"), np.inf)
        audit.at_most(stores, "available", f"`{name}`", stores[name], most, flow_tolerance, "MW")

    kept = np.hstack([initial_levels(stores), level[:, :-1]]) * (1 - stores.data("standing_loss")) ** hours
    stored = charge * stores.data("charge_efficiency") - discharge / stores.data("discharge_efficiency")
    exact = kept + hours * (stored - stores.data("drain"))
    tolerance = level_tolerance(stores, hours, audit)
    audit.equal(stores, "level", "`level`", level, exact, tolerance, "MWh")
    audit.note_mismatch(carrier, (level - exact) / hours)
    check_range(stores, "level", stores.data("level_min"), stores.data("level_max"), tolerance, "MWh", audit)

    final = stores.data("least_final", -np.inf)
    final[:, :-1] = -np.inf
    audit.at_least(stores, "level_final", "the last `level`", level, final, tolerance, "MWh")
