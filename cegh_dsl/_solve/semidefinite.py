"""Tightens the cone model of a meshed grid by cuts from its semidefinite relaxation.

The semidefinite solve gives no bound itself, since it often ends inexactly. Its duals give one valid row for each
block (`_formulation/power/semidefinite.py`), and the cone model with those rows has the same optimum. So every bound
still comes from a cone problem or a master, and under commitment the rows reach the master as its usual cuts do.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._formulation import Settled
from .._program import LawForm, Mask, Program
from ..backend import Vector
from .decomposition import Decomposition
from .numerics.problems import Fixing, padded, with_slack
from .objective import Objective
from .strategies import Strategy
from .subproblems import Dispatch

# In radians round a loop.
_OPEN_LOOP = 1e-6


class SemidefiniteCuts:
    def __init__(self, parts: Decomposition, objective: Objective) -> None:
        self._parts, self._objective = parts, objective
        self._lifted: dict[bytes, Mask] = {}
        """For each commitment, the blocks that have their cut."""

    def applies(self, relaxed: Dispatch) -> bool:
        relaxation = self._parts.relaxation
        available = self._parts.uses(Strategy.SEMIDEFINITE) and relaxation.solvers.has_semidefinite_cones
        return available and bool(_loop_errors(relaxation.program, relaxed.settled).any())

    def add(self, relaxed: Dispatch, *, has_schedule: bool) -> bool:
        """At the commitment of `relaxed`, in the blocks where its angles do not add up. Says whether any were added."""
        relaxation, subproblems = self._parts.relaxation, self._parts.subproblems
        formulation, program = relaxation.formulation, relaxation.program
        if not self.applies(relaxed):
            return False
        commitment = Fixing().holding(relaxation.integers, np.round(padded(relaxed.x, program.width)))
        lifted = self._lifted.setdefault(commitment.values.astype(bool).tobytes(), np.zeros(program.blocks, dtype=bool))
        lifting = formulation.lift(_loop_errors(program, relaxed.settled) * ~lifted)
        if lifting is None:
            return False
        lifted[lifting.blocks] = True
        objective = self._objective if subproblems.depend_on_probabilities else None
        problem = subproblems.problem(replace(subproblems.under(commitment), tightened=has_schedule), objective)
        # Where only the cone model has a dispatch, the cuts of the least imbalance are what rules it out.
        if relaxation.has_master or not has_schedule:
            problem = with_slack(problem, formulation.balance_rows.ravel(), subproblems.imbalance_price)
        duals = relaxation.solvers.semidefinite_duals(problem, lifting.cones, program.width)
        if duals is not None:
            formulation.add_semidefinite_cuts(lifting, duals)
        return duals is not None


def _loop_errors(program: Program, settled: Settled) -> Vector:
    """By block."""
    x, errors = padded(settled.x, program.width), np.zeros(program.blocks)
    for law in program.laws:
        if law.form is LawForm.ANGLE:
            np.maximum.at(errors, law.block, np.abs(law.residual(x)))
    return errors * (errors > _OPEN_LOOP) * settled.inexact
