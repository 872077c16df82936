"""The range of a device's quantity."""

from __future__ import annotations

import numpy as np

from .._case import Device
from .audit import Audit
from .outcome import Array, Group


def check_range(
    group: Group[Device], name: str, least: Array, most: Array, tolerance: Array | float, unit: str, audit: Audit
) -> None:
    value = group[name]
    if "on" in group.quantities:
        off = group.on == 0
        least, most = np.where(off, -np.inf, least), np.where(off, np.inf, most)
        audit.require(
            group, "on", np.abs(value) * off, tolerance, unit, f"it is off but `{name}` is {{value}}", value=value
        )
    audit.at_least(group, f"{name}_min", f"`{name}`", value, least, tolerance, unit)
    audit.at_most(group, f"{name}_max", f"`{name}`", value, most, tolerance, unit)
