"""Which limits of a network the case keeps. A schedule is verified against no others, so each loss is a warning."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from .elements import Bus
from .grid import Grid

_REMEDY = "so a schedule can overload them; `run --variant ratings` holds them to their ratings"
_MARGIN = 1e-4
"""A flow that is closer than this share to a limit could miss it by a solver's tolerance."""


def keep_all(grid: Grid) -> None:
    for branch in grid.branches:
        branch.is_limited = True


def keep_those_of_runopp(grid: Grid) -> None:
    for branch in grid.branches:
        if branch.rating and not branch.is_limited:
            lost = "lines and transformers without `max_loading_percent` have no current limit, as in runopp"
            grid.notes.warning(f"{lost}, {_REMEDY}", branch.row.label)


def keep_those_respected(grid: Grid, slacks: Collection[Bus]) -> None:
    """`runpp` has no limits, so one that its flow breaks would leave the case without a schedule."""
    from .flow import at_set_points  # loads SciPy, which an optimal power flow does not need

    with np.errstate(all="ignore"):
        flow = at_set_points(grid.buses, grid.branches, slacks)
    for branch in grid.branches:
        loading = flow.currents[branch] / branch.rating if flow and branch.rating else math.inf
        branch.is_limited = loading < 1 - _MARGIN
        if branch.rating and not flow:
            lost = "no power flow was found at the set points, and lines and transformers have no current limit"
            grid.notes.warning(f"{lost}, {_REMEDY}")
        elif branch.rating and not branch.is_limited:
            lost = "lines and transformers that the set points overload have no current limit"
            grid.notes.warning(f"{lost}, {_REMEDY}", f"{branch.row.label} at {100 * loading:.0f} %")
    for bus in grid.buses:
        if bus.held is None and not (flow and bus.least + _MARGIN < flow.voltages[bus] < bus.most - _MARGIN):
            if bus.row.table == "bus" and (bus.least > 0 or bus.most < 2):
                lost = "buses whose voltage at the set points is not within their limits have none"
                grid.notes.warning(lost, bus.row.label + (f" at {flow.voltages[bus]:.3f} pu" if flow else ""))
            bus.least, bus.most = 0.0, math.inf
