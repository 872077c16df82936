"""A first schedule for a large commitment problem, long before its master would find one.

Most commitments are already whole in the continuous optimum. With those held, the master is a small problem.
"""

from ...backend import Vector
from ..ccg import ColumnAndConstraintGeneration
from ..master.windows import MANY_INTEGERS


def dive_from_root(search: ColumnAndConstraintGeneration, root: Vector) -> None:
    if search.bounds.closed or search.parts.relaxation.integers.sum() < MANY_INTEGERS or not search.master.can_dive:
        return
    if (x := search.master.solve_near(root)) is not None:
        search.evaluate(x)
        search.hooks.report_progress()
