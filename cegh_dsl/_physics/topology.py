"""The islands that the closed lines make, and the rule that they be trees."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._case import Carrier, Grid, Line, Node
from .audit import Audit
from .controls import settings_of
from .loops import islands
from .outcome import Array, Group, Indices, Outcome


def alike_steps(values: NDArray[np.generic]) -> Iterator[Indices]:
    """Groups the steps whose columns in `values` are the same."""
    groups: dict[bytes, list[int]] = {}
    for step, column in enumerate(np.ascontiguousarray(values.T)):
        groups.setdefault(column.tobytes(), []).append(step)
    return map(np.array, groups.values())


def check_radial(outcome: Outcome, buses: Group[Node], lines: Group[Line], audit: Audit) -> None:
    """No loops; and wherever the lines allow it, each bus is joined to one feeding point, and to no second."""
    closed, free = settings_of(lines).closed, lines.has("is_free", True)[:, 0]
    (origin, destination), count = lines.ends(), buses.shape[0]
    grids = {grid.nodes[Carrier.POWER] for grid in outcome.case.of(Grid)}
    first_choice = np.array([bus.name in grids for bus in buses.members]) | ~np.isnan(buses.data("angle_set")[:, 0])
    rank = np.where(first_choice, 2, ~np.isnan(buses.data("v_set")[:, 0]))
    loops, unfed, overfed = np.zeros((3, *buses.shape))
    for steps in alike_steps(closed):
        now = closed[:, steps[0]]
        tree, section, whole = (
            islands(origin[kept], destination[kept], count) for kept in (now, now & ~free, now | free)
        )
        best = np.zeros(count, dtype=np.int64)
        np.maximum.at(best, whole, rank)
        # An island with no feeding point of its own must stay in one piece, which its first bus stands for.
        feeds = np.where(best[whole] > 0, rank == best[whole], whole == np.arange(count))
        points = _count(tree[np.unique(section[feeds])], count)
        is_first = tree == np.arange(count)
        loops[:, steps] = ((_count(tree[origin[now]], count) - _count(tree, count) + 1) * is_first)[:, None]
        unfed[:, steps] = (points[tree] == 0)[:, None]
        overfed[:, steps] = (points > 1)[:, None]
    audit.require(buses, "radial", loops, 0.5, "", "the closed lines of its island form a loop")
    audit.require(buses, "radial", unfed, 0.5, "", "no closed lines join it to a feeding point")
    audit.require(buses, "radial", overfed, 0.5, "", "switches join two feeding points in its island")


def _count(labels: Indices, size: int) -> Array:
    return np.bincount(labels, minlength=size).astype(float)
