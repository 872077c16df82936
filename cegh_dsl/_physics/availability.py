"""Outages and deratings."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._case import Unit
from .audit import Audit
from .outcome import Array, Group

_ROUNDING = 1e-9


def rated_range(units: Group[Unit]) -> tuple[Array, Array]:
    least, most = np.array([unit.rated for unit in units.members]).transpose(1, 0, 2)
    return least, most


def available_range(units: Group[Unit]) -> tuple[Array, Array]:
    """A derating scales a positive maximum and a negative minimum."""
    share, (least, most) = units.data("availability"), rated_range(units)
    return np.maximum(least, share * least), np.minimum(most, np.where(share == 0, 0.0, share * most))


def outages(units: Group[Unit]) -> NDArray[np.bool_]:
    """Where units that commit cannot be on."""
    others = [name for name in units.quantities[1:] if units.first.unit_of(name) == "MW"]
    ranges = [available_range(units), *((units.data(f"{name}_min"), units.data(f"{name}_max")) for name in others)]
    empty = np.any([least > most + _ROUNDING * np.abs(least) for least, most in ranges], axis=0)
    return (empty | (units.data("availability") == 0)) & units.first.commit


def check_availability(units: Group[Unit], audit: Audit) -> None:
    out, derated = outages(units), units.data("availability") < 1
    audit.require(units, "available", units.on * out, 0.5, "", "it is on while it is unavailable")
    least, most = available_range(units)
    size = np.abs(units.main) * units.on
    allowed = np.where(derated & ~out, np.abs(np.where(units.main < 0, least, most)), np.inf)
    tolerance = audit.tolerances.flow[units.first.carrier]
    audit.at_most(units, "available", f"the size of `{units.quantities[0]}`", size, allowed, tolerance, "MW")
