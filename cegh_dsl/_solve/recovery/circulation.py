"""Takes out of a schedule the flows that only go round in a circle.

Two couplers side by side, a valve and a regulator, or two sources of reactive power at one bus can pass any amount
to each other for nothing. A solver leaves such a flow anywhere within its limits, which may be 9999 MW.
"""

from dataclasses import replace

import numpy as np

from ..._formulation import Formulation
from ..._program import MASTER, Kind, Mask, Use
from ..numerics.problems import Fixing, only, padded, pattern, problem_of
from ..numerics.solvers import Solvers
from .incumbent import Recovery

# In typical flows.
_IDLE = 1e-6


def drop_circulation(formulation: Formulation, recovery: Recovery, solvers: Solvers) -> None:
    """Those flows shrink as far as the rows allow while all else is held, so the cost stays as it is."""
    incumbent, program = recovery.incumbent, formulation.program
    if incumbent is None:
        return
    x = padded(incumbent.dispatch.settled.x, program.width)
    free = _may_circulate(formulation) & (np.abs(x) > _IDLE)
    if not free.any():
        return
    activity, rest = program.matrix @ x, np.clip(0.0, program.lower, program.upper)
    problem = replace(
        problem_of(program, Fixing(), ()),
        cost=np.sign(x) * free,
        lower=np.where(free, np.minimum(x, rest), x),
        upper=np.where(free, np.maximum(x, rest), x),
        row_lower=np.minimum(program.row_lower, activity),
        row_upper=np.maximum(program.row_upper, activity),
    )
    # Each equation keeps the rounding that it has, and gains no room from it.
    equations = program.row_lower == program.row_upper
    problem.row_lower[equations] = problem.row_upper[equations] = activity[equations]
    least = solvers.continuous(only(problem, np.isin(program.row_use, (Use.ALWAYS, Use.EXACT)))).x
    if least is not None and np.abs(least - x).max() > _IDLE:
        dispatch = replace(incumbent.dispatch, x=least, settled=formulation.settle(least))
        if recovery.accepts(dispatch):
            recovery.incumbent = replace(incumbent, dispatch=dispatch)


def _may_circulate(formulation: Formulation) -> Mask:
    """The flows of branches and the reactive power of devices, where no cost or law depends on them."""
    program = formulation.program
    in_balances = pattern(program.matrix[formulation.balance_rows.ravel()]).sum(axis=0)
    free: Mask = (in_balances > 1) & (program.block != MASTER)
    for family in program.column_names:
        if family.name.endswith(".q"):
            free[family.start : family.start + int(np.prod(family.shape))] = True
    free[program.costs.indices] = False
    for law in program.laws:
        for matrix, _ in law.arguments:
            free[matrix.indices] = False
    for cones in program.cones:
        free[cones.cones.matrix.indices] = False
    return free & (program.kind == Kind.CONTINUOUS) & ~program.day_ahead
