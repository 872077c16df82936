"""Limits that the program needs and the user never stated.

A binary can switch a flow off only if the flow has a finite limit (a big-M), and solvers lose their accuracy on one
of 1e9 MW. Such a flow gets a ceiling instead. Each is recorded, so that a run can widen them when one is reached.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._case import Carrier, Case, Component, Device, Dimension, attributes_of
from .._program import Affine
from ..backend import Vector

# A ceiling is at least this many typical flows, and this many times all the sizes that the case states, added up.
_TYPICAL_FLOWS, _MARGIN = 1e3, 10.0
# A maximum of more than this many typical flows is a way of writing "no limit", and says nothing of the case's size.
_TOKEN = 1e4
# A flow that comes this close to its ceiling may have been held back by it.
_NEAR = 0.5


@dataclass(frozen=True, eq=False)
class _Assumption:
    names: Sequence[str]
    """One for each entry of the flow's first axis, or one for all."""
    attribute: str
    flow: Affine
    limit: Vector
    """Infinite where the user's own limit stands."""


class AssumedLimits:
    def __init__(self, case: Case, base: Mapping[Carrier, float], widening: float) -> None:
        self.widening = widening
        self._case, self._base = case, base
        self._stated_total: float | None = None
        self._assumptions: list[_Assumption] = []

    def __bool__(self) -> bool:
        return bool(self._assumptions)

    def finite(
        self, components: Sequence[Component], attribute: str, flow: Affine, stated: ArrayLike, carrier: Carrier
    ) -> Vector:
        """The big-M for `flow <= stated`: `stated` itself, or the ceiling where that is infinite or far too large."""
        stated = np.asarray(stated, dtype=float)
        if (stated <= _TYPICAL_FLOWS * self._base[carrier]).all():
            return stated
        ceiling = self.widening * max(_TYPICAL_FLOWS * self._base[carrier], _MARGIN * self._sizes())
        names = [component.name for component in components]
        self.record(names, attribute, flow, np.where(stated > ceiling, ceiling, np.inf))
        return np.minimum(stated, ceiling)

    def record(self, names: Sequence[str], attribute: str, flow: Affine, limit: Vector) -> None:
        """`limit` must grow with `widening`."""
        if np.isfinite(limit).any():
            self._assumptions.append(_Assumption(names, attribute, flow, limit))

    def reached(self, x: Vector) -> list[tuple[str, str]]:
        """The components that `x` takes near a ceiling, each with the attribute that would limit it."""
        found: dict[tuple[str, str], None] = {}
        for each in self._assumptions:
            near = np.atleast_1d(each.flow(x) >= _NEAR * each.limit)
            for index in np.unique(np.nonzero(near)[0] * (len(each.names) > 1)):
                found[each.names[index], each.attribute] = None
        return list(found)

    def _sizes(self) -> float:
        """On every carrier together, since a converter passes one carrier's demand on to another."""
        if self._stated_total is None:
            largest = max(self._base.values())
            self._stated_total = _MARGIN * largest + sum(
                _size(device, _TOKEN * largest) for device in self._case.of(Device)
            )
        return self._stated_total


def _size(device: Device, token: float) -> float:
    kind: type = type(device)
    size = 0.0
    for name, attribute in attributes_of(kind).items():
        if attribute.dimension in (Dimension.POWER, Dimension.REACTIVE_POWER) and getattr(device, name) is not None:
            values = np.asarray(getattr(device, name), dtype=float)
            must_flow = values > 0 if name.endswith("_min") else values < 0 if name.endswith("_max") else False
            size = max(size, float(np.abs(values[(np.abs(values) <= token) | must_flow]).max(initial=0.0)))
    return size
