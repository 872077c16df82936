"""Whether a converter's flows are on its curve, or in its region."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._case import Converter, Device
from .audit import Audit
from .outcome import Array, Group


def check_converters(converters: Group[Device], audit: Audit) -> None:
    """The members of a group stand at the same nodes."""
    connections = converters.first.connections
    first = connections[0]
    audit.equation(first.carrier, converters, "output", "`output`", converters.main, np.abs(converters[first.node]))

    # In tolerances, so that each node counts by the size of its own carrier.
    sizes = np.array([audit.tolerances.flow[each.carrier] for each in connections])
    flows = np.stack([converters[each.node] for each in connections], axis=-1) / sizes
    nearest = np.zeros(flows.shape)
    for row, converter in enumerate(converters.members):
        assert isinstance(converter, Converter)
        find = _nearest_on_curve if converter.shape == "curve" else _nearest_in_region
        on = (converters.on[row] == 1) & (converter.available > 0)
        nearest[row, on] = find(np.array(converter.points) / sizes, flows[row, on])
    for place, each in enumerate(connections):
        what, exact = f"the flow into `{each.node}`", nearest[..., place] * sizes[place]
        audit.equation(each.carrier, converters, "points", what, converters[each.node], exact)


def _nearest_on_curve(points: Array, flows: Array) -> Array:
    nearest = np.broadcast_to(points[0], flows.shape)
    for start, end in pairwise(points):
        along = end - start
        foot = start + along * np.clip((flows - start) @ along / (along @ along or 1.0), 0.0, 1.0)[:, None]
        nearer = np.linalg.norm(flows - foot, axis=1) < np.linalg.norm(flows - nearest, axis=1)
        nearest = np.where(nearer[:, None], foot, nearest)
    return nearest


def _nearest_in_region(points: Array, flows: Array) -> Array:
    """By non-negative least squares, in which scaling the weights to a sum of 1 gives the nearest mix exactly."""
    from scipy.optimize import nnls  # Slow to import.

    distinct, which = np.unique(flows, axis=0, return_inverse=True)
    target, nearest = np.eye(points.shape[1] + 1)[-1], np.empty(distinct.shape)
    for i, flow in enumerate(distinct):
        offsets = (points - flow).T
        weights = nnls(
            np.vstack([offsets / (np.abs(offsets).max() or 1.0), np.ones(len(points))]),
            target,
            maxiter=30 * len(points),
        )[0]
        nearest[i] = weights @ points / weights.sum()
    return nearest[which.ravel()]
