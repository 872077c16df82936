"""The exact flows and pressures for given injections."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array, eye_array, kron
from scipy.sparse.linalg import spsolve

from .._program import Affine, Indices
from ..backend import Vector
from .graph import Forest

_ITERATIONS = 100


@dataclass(frozen=True)
class Ceiling:
    """`pressure[capped] <= factor * pressure[by]`, in squared pressures, wherever `active` is 1."""

    capped: Indices
    by: Indices
    factor: Vector
    active: Affine


class GasState:
    """Flows through compressors, regulators and free valves are taken as given, like injections."""

    def __init__(
        self,
        pressure: Affine,
        flow: Affine,
        forest: Forest,
        resistance: Vector,
        ceilings: Sequence[Ceiling],
    ) -> None:
        self._pressure, self._flow, self._ceilings = pressure, flow, ceilings
        self._resistance = resistance[:, None, None]
        self._forest = forest
        self._loops = kron(self._forest.loops(), eye_array(int(np.prod(flow.shape[1:]))), format="csr")

    def complete(self, x: Vector, highest: Vector) -> None:
        """`highest` limits the squared pressures."""
        flow = self._share_around_loops(self._flow(x))
        self._flow.assign(x, flow)
        relative = self._forest.potentials(self._resistance * flow * np.abs(flow))
        self._pressure.assign(x, self._place(relative, highest, x))

    def _share_around_loops(self, start: Vector) -> Vector:
        """Newton's method on the convex `sum(resistance |flow|^3)`, whose minimum has no drop around any loop."""
        loops, flow = self._loops, start.ravel()
        size = np.abs(flow).max(initial=0.0)
        if not loops.shape[1] or not size or not self._resistance.any():
            return start
        resistance = np.broadcast_to(self._resistance, start.shape).ravel()
        floor = 1e-12 * size * np.where(resistance > 0, resistance, resistance[resistance > 0].min())
        for _ in range(_ITERATIONS):
            curvature = loops.T @ diags_array(2 * resistance * np.abs(flow) + floor) @ loops
            step = loops @ np.atleast_1d(spsolve(curvature.tocsc(), loops.T @ (resistance * flow * np.abs(flow))))
            flow = flow - np.clip(size / max(np.abs(step).max(), 1e-300), None, 1.0) * step
            if np.abs(step).max() < 1e-11 * size:
                break
        return flow.reshape(start.shape)

    def _place(self, relative: Vector, highest: Vector, x: Vector) -> Vector:
        """The highest pressures that the upper limits allow. If these break a lower limit, all others do too."""
        part = self._forest.component
        level = np.full((len(self._forest.roots), *relative.shape[1:]), np.inf)
        np.minimum.at(level, part, highest - relative)
        for _ in range(_ITERATIONS):
            before = level.copy()
            for ceiling in self._ceilings:
                allowed = ceiling.factor * (level[part[ceiling.by]] + relative[ceiling.by]) - relative[ceiling.capped]
                np.minimum.at(level, part[ceiling.capped], np.where(ceiling.active(x) > 0.5, allowed, np.inf))
            if np.allclose(before, level, rtol=1e-12, atol=0.0) or (level < -highest.max()).any():
                break
        return level[part] + relative
