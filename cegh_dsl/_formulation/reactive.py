"""The reactive power of a device."""

import numpy as np

from .._case import Carrier, Grid, Reactive, Unit
from .._program import Affine
from .model import Model, or_else


def add_reactive(model: Model, device: Reactive, magnitude: Affine, on: Affine | None = None) -> None:
    """`magnitude` is that of the active power, which a power factor refers to."""
    if Carrier.POWER not in device.nodes:
        return
    free = isinstance(device, Grid) or device.power_factor is not None
    if not model.ac or not (free or device.q_min is not None or device.q_max is not None):
        model.report([device], "q", Affine.of(0.0))
        return

    builder, name = model.builder, f"{device.name}.q"
    least, most = or_else(device.q_min, -np.inf if free else 0.0), or_else(device.q_max, np.inf)
    in_service = getattr(device, "available", 1.0) > 0
    least, most = np.where(in_service, least, 0.0), np.where(in_service, most, 0.0)
    q = builder.variables(name, model.shape, np.minimum(least, 0), np.maximum(most, 0), scale=model.base[Carrier.POWER])
    if on is not None and isinstance(device, Unit) and device.commit:
        # A power factor already holds q at 0 while the unit is off.
        needed = device.power_factor is None
        for end, sign, limit in (("min", -1.0, least), ("max", 1.0, most)):
            wanted = np.isfinite(limit) | needed
            big_m = model.limits.finite(
                [device], f"q_{end}", sign * q, np.where(wanted, sign * limit, 0), Carrier.POWER
            )
            builder.at_most(f"{name}_{end}", sign * q, big_m * on, where=wanted)
    else:
        builder.require(name, q, least, most)
    if device.power_factor is not None:
        allowed = np.tan(np.arccos(device.power_factor)) * magnitude
        builder.at_most(f"{device.name}.power_factor.supplying", q, allowed)
        builder.at_most(f"{device.name}.power_factor.absorbing", -q, allowed)
    model.inject_reactive(device.nodes[Carrier.POWER], q)
    model.report([device], "q", q)
