"""A unit's main quantity."""

from dataclasses import dataclass

from .._program import Affine
from ..backend import Vector


@dataclass(frozen=True)
class Output:
    value: Affine
    on: Affine
    least: Vector
    most: Vector
    """The limits while it is on."""
    rise: Affine
    fall: Affine
    """How far its reserves may take it from `value`."""

    def highest(self, flow: Affine | None = None) -> Affine:
        """The output, or a flow that grows with it, when the reserves that raise it are called."""
        return self._moved(flow, self.rise)

    def lowest(self, flow: Affine | None = None) -> Affine:
        return self._moved(flow, -self.fall)

    def _moved(self, flow: Affine | None, change: Affine) -> Affine:
        """Every other decision, such as a CHP unit's extraction of heat, stays as it is."""
        if flow is None or not change.terms:
            return (self.value if flow is None else flow) + change
        weight = (flow.weights * (flow.columns == self.value.columns)).sum(axis=-1)
        return flow + change * (weight / self.value.weights[..., 0])
