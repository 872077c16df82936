"""Looks for better commitments where the cone model's own only looks good because it breaks the physics.

Each search here solves a changed problem, so it proves nothing. It only hands commitments to recovery.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._program import Kind, LawForm
from ...backend import Vector
from ..bounds import Bounds
from ..ccg import ColumnAndConstraintGeneration
from ..decomposition import Decomposition
from ..master.cuts import Cuts, no_good_cut
from ..numerics.problems import Fixing, boxed
from ..numerics.tangents import broken_laws, linearised
from ..subproblems import Dispatch, Subproblem
from .incumbent import Recovery

_GAP = 1e-3
_LINEARISATIONS = 4
_AC = [LawForm.ANGLE, LawForm.PRODUCT]
# In typical flows.
_FAR = 1e2


def search_with_surcharge(
    main: ColumnAndConstraintGeneration, recovery: Recovery, factor: float = 1.0, rounds: int = 1
) -> Dispatch | None:
    """With `factor` times the usual surcharge on losses. Each further round excludes the choices that failed.

    Returns the best relaxed dispatch under that surcharge.
    """
    parts, best = main.parts, main.bounds.best
    waste = parts.relaxation.formulation.waste
    if best is None or not best.settled.inexact[waste.blocks].any():
        return None
    excluded: list[Cuts] = []
    for _ in range(rounds):
        bounds = Bounds(max(main.bounds.gap, _GAP))
        ColumnAndConstraintGeneration(
            parts, main.objective, bounds, main.hooks, surcharge=factor * waste.surcharge, excluded=excluded
        ).solve()
        if recovery.incumbent is not None or bounds.best is None:
            break
        excluded = excluded + _exclusions(parts, bounds.best)
    return bounds.best


def search_linearised(main: ColumnAndConstraintGeneration, recovery: Recovery, relaxed: Dispatch) -> None:
    """With the AC equations that `relaxed` breaks replaced by their tangents, which leave no room to cheat.

    First only the angles around loops, as that keeps the master small. Then also the currents, by which the cone
    model absorbs reactive power or a surplus.
    """
    program, x = main.parts.relaxation.program, relaxed.settled.x
    if LawForm.ANGLE in broken_laws(program, relaxed.settled):
        found = _search_on_tangents(main, recovery, x, [LawForm.ANGLE])
        if found is not None and LawForm.PRODUCT not in broken_laws(program, found.settled):
            return
    elif LawForm.PRODUCT not in broken_laws(program, relaxed.settled):
        return
    _follow_tangents(main, recovery, x, _AC)
    if recovery.incumbent is None and (exact := _far_from_the_cone_model(main, x)) is not None:
        _follow_tangents(main, recovery, exact, _AC)


def search_with_exact_linepack(main: ColumnAndConstraintGeneration, recovery: Recovery, relaxed: Dispatch) -> None:
    """The cone model overrates what pipes can store, and may commit a plant that they cannot feed.

    The tangents are first taken at true flows and pressures, under fractional commitments.
    """
    surcharge = main.parts.relaxation.formulation.waste.curtailment_surcharge
    if (exact := main.parts.subproblems.dispatch(Subproblem(Fixing(), surcharge, relaxed.x))) is not None:
        _follow_tangents(main, recovery, exact.x, [LawForm.SIGNED_SQUARE])


def _follow_tangents(main: ColumnAndConstraintGeneration, recovery: Recovery, x: Vector, forms: list[LawForm]) -> None:
    """Each round takes its tangents where the last one ended, until a commitment comes again."""
    tried = set()
    for _ in range(_LINEARISATIONS):
        if main.bounds.closed:
            return
        found = _search_on_tangents(main, recovery, x, forms)
        if found is None or (key := np.round(found.x[main.parts.relaxation.integers]).astype(bool).tobytes()) in tried:
            return
        tried.add(key)
        x = found.x


def _far_from_the_cone_model(main: ColumnAndConstraintGeneration, relaxed: Vector) -> Vector | None:
    """True flows under fractional commitments, sought also from the dearest dispatch, whose flows are the heaviest.

    Where no device can absorb a surplus of reactive power, only a large real current does.
    """
    relaxation, subproblems = main.parts.relaxation, main.parts.subproblems
    problem = boxed(subproblems.problem(subproblems.under(Fixing())), _FAR, relaxation.program.width)
    dearest = relaxation.solve(replace(problem, cost=-problem.cost)).x
    for start in (relaxed, dearest):
        subproblem = Subproblem(Fixing(), relaxation.formulation.waste.curtailment_surcharge, start)
        if start is not None and (found := subproblems.dispatch(subproblem)) is not None:
            return found.x
    return None


def _search_on_tangents(
    main: ColumnAndConstraintGeneration, recovery: Recovery, x: Vector, forms: list[LawForm]
) -> Dispatch | None:
    relaxation, subproblems = main.parts.relaxation, main.parts.subproblems
    formulation = relaxation.formulation.with_program(linearised(relaxation.program, x, forms))
    guide = Decomposition.of(formulation, main.objective, relaxation.solvers, relaxation.strategies)

    def recover(commitment: Fixing, suggested: Dispatch) -> None:
        if (relaxed := subproblems.dispatch(subproblems.under(commitment))) is not None:
            recovery.recover(commitment, relaxed, start=None if forms == [LawForm.ANGLE] else suggested.x)

    waste, bounds = formulation.waste, Bounds(max(main.bounds.gap, _GAP))
    surcharge = waste.curtailment_surcharge if LawForm.PRODUCT in forms else waste.surcharge
    hooks = replace(main.hooks, recover=recover)
    ColumnAndConstraintGeneration(guide, main.objective, bounds, hooks, surcharge=surcharge).solve()
    return bounds.best


def _exclusions(parts: Decomposition, failed: Dispatch) -> list[Cuts]:
    """Ask for a different choice in each step that would not become exact."""
    formulation, program = parts.relaxation.formulation, parts.relaxation.program
    steps = np.unique(formulation.block_steps[failed.settled.inexact])
    choices = [np.flatnonzero((program.kind == Kind.BINARY) & (program.step == step)) for step in steps]
    return [no_good_cut(columns, failed.x[columns], program.width) for columns in choices if len(columns)]
