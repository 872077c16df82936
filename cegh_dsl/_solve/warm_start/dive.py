"""A first schedule for a large commitment problem, long before its master would find one.

Most commitments are already whole in the continuous optimum. With those held, the master is a small problem.
"""

from ...backend import Vector
from ..ccg import ColumnAndConstraintGeneration

# With fewer integers than this, the whole master is about as quick. With more steps, its windows are quicker.
_MANY_INTEGERS, _MOST_STEPS = 2000, 96


def dive_from_root(search: ColumnAndConstraintGeneration, root: Vector) -> None:
    relaxation = search.parts.relaxation
    if (
        search.bounds.closed
        or relaxation.integers.sum() < _MANY_INTEGERS
        or relaxation.program.step.max() >= _MOST_STEPS
    ):
        return
    if (x := search.master.solve_near(root)) is not None:
        search.evaluate(x)
        search.hooks.report_progress()
