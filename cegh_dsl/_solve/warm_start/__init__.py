"""Before the first full master: gather cuts, and often a schedule, from much smaller problems."""

from __future__ import annotations

from ..ccg import ColumnAndConstraintGeneration
from ..numerics.problems import Fixing
from ..numerics.solvers import CUT_TOLERANCE
from ..strategies import Strategy
from .dive import dive_from_root
from .fleet import has_fleet, solve_fleet
from .reconfiguration import try_topologies
from .rounding import try_rounding
from .small_masters import solve_small_masters


def warm_start(search: ColumnAndConstraintGeneration) -> None:
    relaxation, ambiguity = search.parts.relaxation, search.objective.ambiguity
    if (
        relaxation.formulation.reconfigures
        and search.parts.uses(Strategy.BRANCH_EXCHANGE)
        and search.bounds.seek_a_proof
    ):
        try_topologies(search, search.master.solve_root())
    elif not relaxation.needs_cuts or len(search.parts.cuts.pool):
        _solve_root(search)
    elif ambiguity is None:
        _without_scenarios(search)
    else:
        _from_one_scenario(search, 1 + int(ambiguity.nominal.argmax()))


def _solve_root(search: ColumnAndConstraintGeneration) -> None:
    root, relaxation = search.master.solve_root(), search.parts.relaxation
    if relaxation.has_master and not relaxation.needs_cuts and search.objective.has_many_scenarios:
        search.parts.scenarios.narrow(search.objective, root.x)
        search.master.forget_root()  # It no longer shows that the master is bounded.
    elif relaxation.has_master and search.objective.ambiguity is None and search.parts.uses(Strategy.ROUNDING):
        try_rounding(search, root)
    if root.x is not None and not relaxation.needs_cuts and search.parts.uses(Strategy.DIVE):
        dive_from_root(search, root.x)


def _without_scenarios(search: ColumnAndConstraintGeneration) -> None:
    parts, root = search.parts, search.master.solve_root()
    if parts.uses(Strategy.ROUNDING):
        try_rounding(search, root)
    if not search.bounds.closed and root.x is not None and has_fleet(search, root.x):
        solve_fleet(search, root.x, 0)


def _from_one_scenario(search: ColumnAndConstraintGeneration, likeliest: int) -> None:
    """The scenarios differ only in their data, so the cuts of one serve them all."""
    parts, program = search.parts, search.parts.relaxation.program
    root = parts.relaxation.solve(parts.relaxation.one_outcome(likeliest, Fixing()), CUT_TOLERANCE)
    if root.x is None:
        search.master.solve_root()
        return
    parts.cuts.add_from_duals(root)
    parts.cuts.add([parts.cuts.for_other_outcomes(root, likeliest, program, program)])
    search.bounds.size = abs(root.bound)
    if has_fleet(search, root.x):
        solve_fleet(search, root.x, likeliest)
    elif parts.uses(Strategy.SMALL_MASTERS):
        solve_small_masters(search, likeliest)
