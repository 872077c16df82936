"""Dispatches a few radial networks that branch exchange suggests, before any master has to choose among them all.

One of them is nearly always the best there is, and their tangents show the master where the losses matter.
"""

from ...backend import Solution
from ..ccg import ColumnAndConstraintGeneration
from ..numerics.problems import Fixing

_TOPOLOGIES = 4


def try_topologies(search: ColumnAndConstraintGeneration, root: Solution) -> None:
    formulation, bounds = search.parts.relaxation.formulation, search.bounds
    if root.x is None or root.row_duals is None or len(search.master.fixing.columns):
        return
    for columns, values in formulation.promising_topologies(root.x, root.row_duals, _TOPOLOGIES):
        x = search.master.solve_restricted(Fixing.at(columns, values), bounds.tolerance() / 2)
        if x is not None and search.master.estimate(x) < bounds.upper:
            search.evaluate(x)
            search.hooks.report_progress()
