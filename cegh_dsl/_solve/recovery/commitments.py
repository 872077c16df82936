"""Looks for better commitments where the cone model's own only looks good because it breaks the physics.

Each search here solves a changed problem, so it proves nothing. It only hands commitments to recovery.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._program import Kind, LawForm
from ..bounds import Bounds
from ..ccg import ColumnAndConstraintGeneration
from ..decomposition import Decomposition
from ..master.cuts import Cuts, no_good_cut
from ..numerics.problems import Fixing, padded
from ..subproblems import Dispatch
from .incumbent import Recovery

_GAP = 1e-3
_OPEN_LOOP = 1e-6


def search_with_surcharge(
    main: ColumnAndConstraintGeneration, recovery: Recovery, factor: float = 1.0, rounds: int = 1
) -> None:
    """With `factor` times the usual surcharge on losses. Each further round excludes the choices that failed."""
    parts, best = main.parts, main.bounds.best
    waste = parts.relaxation.formulation.waste
    if best is None or not best.settled.inexact[waste.blocks].any():
        return
    excluded: list[Cuts] = []
    for _ in range(rounds):
        bounds = Bounds(max(main.bounds.gap, _GAP))
        ColumnAndConstraintGeneration(
            parts, main.objective, bounds, main.hooks, surcharge=factor * waste.surcharge, excluded=excluded
        ).solve()
        if recovery.incumbent is not None or bounds.best is None:
            return
        excluded = excluded + _exclusions(parts, bounds.best)


def search_linearised(main: ColumnAndConstraintGeneration, recovery: Recovery) -> None:
    """The cone model lets power choose its path round a loop. A model that does not, suggests other commitments."""
    relaxation, subproblems, best = main.parts.relaxation, main.parts.subproblems, main.bounds.best
    if best is None or main.bounds.closed:
        return
    program = relaxation.program
    x = padded(best.settled.x, program.width)
    if not any(law.form is LawForm.ANGLE and np.abs(law.residual(x)).max() > _OPEN_LOOP for law in program.laws):
        return

    def recover(commitment: Fixing, _: Dispatch) -> None:
        if (relaxed := subproblems.dispatch(subproblems.under(commitment))) is not None:
            recovery.recover(commitment, relaxed)

    formulation = relaxation.formulation.with_linear_angles()
    guide = Decomposition.of(formulation, main.objective, relaxation.solvers, relaxation.strategies)
    bounds, hooks = Bounds(max(main.bounds.gap, _GAP)), replace(main.hooks, recover=recover)
    ColumnAndConstraintGeneration(guide, main.objective, bounds, hooks, surcharge=formulation.waste.surcharge).solve()


def _exclusions(parts: Decomposition, failed: Dispatch) -> list[Cuts]:
    """Ask for a different choice in each step that would not become exact."""
    formulation, program = parts.relaxation.formulation, parts.relaxation.program
    steps = np.unique(formulation.block_steps[failed.settled.inexact])
    choices = [np.flatnonzero((program.kind == Kind.BINARY) & (program.step == step)) for step in steps]
    return [no_good_cut(columns, failed.x[columns], program.width) for columns in choices if len(columns)]
