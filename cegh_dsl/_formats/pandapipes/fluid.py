"""The fluid that is saved with a network."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..frames import Frames, plain
from ..records import Record

Array = NDArray[np.float64]
FREEZING = 273.15
Property = Callable[[Any], Array]
"""Of temperature in K; for compressibility, of pressure in bar."""


class Fluid:
    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        saved = frames.content(frames.fields.get("fluid"), "the fluid")
        self.row = frames.record("fluid", saved)
        self.is_gas = self.row.flag("is_gas", self.row.text("fluid_type") == "gas")
        properties = frames.content(self.row.cells.get("all_properties"), "the list of the fluid's properties")
        self._properties = frames.source.ledger.track("fluid", properties)

    def has(self, name: str) -> bool:
        return name in self._properties

    def __getitem__(self, name: str) -> Property:
        saved = self._frames.record("fluid", self._frames.content(self._properties.get(name), f"the fluid's {name}"))
        function = _function(saved, name)
        saved.cells.settle("fill_value", "_fill_value_orig", "warn_dependent_variables")  # how pandapipes calls it

        def checked(argument: Any) -> Array:
            values = function(np.asarray(argument, dtype=float))
            if not np.all((values > 0) & np.isfinite(values)):
                hint = "check the fluid, and that temperatures are in K and pressures in bar"
                raise saved.error(f"the {name} is not positive at this network's temperatures and pressures", hint)
            return values

        return checked


def _function(saved: Record, name: str) -> Property:
    if saved.has("value"):
        return lambda at: np.full_like(at, saved.number("value"))
    if saved.has("slope"):
        return lambda at: saved.number("offset") + saved.number("slope") * at
    if saved.has("t_sutherland"):
        viscosity, reference, constant = (saved.positive(key) for key in ("eta0", "t0", "t_sutherland"))
        return lambda at: viscosity * (reference + constant) / (constant + at) * (at / reference) ** 1.5
    x, y = (numbers(saved.cells.get(axis)) for axis in "xy")
    if len(x) < 2 or len(x) != len(y) or not np.all(np.diff(x) > 0):
        raise saved.error(f"the {name} cannot be read", "make it constant, linear, or a table over rising values")

    def extrapolated(at: Array) -> Array:
        right = np.clip(np.searchsorted(x, at), 1, len(x) - 1)
        return y[right] + (y[right] - y[right - 1]) / (x[right] - x[right - 1]) * (at - x[right])

    return extrapolated


def numbers(saved: object) -> Array:
    values = list(map(plain, saved)) if isinstance(saved, list) else []
    return np.array(values if all(isinstance(value, float) for value in values) else [])
