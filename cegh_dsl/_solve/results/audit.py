"""Hands a solution to the independent check, and prices it from the schedule alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..._case import Case, Scenario
from ..._formulation import Formulation, Settled
from ..._physics import Outcome, check_with_notes, day_ahead_costs, dispatch_costs
from ..._result import Physics
from ...backend import Vector

# The schedule's own cost and the program's may differ by this share of all payments.
_AGREEMENT = 1e-5


@dataclass(frozen=True)
class Audit:
    outcomes: list[Outcome]
    physics: Physics
    notes: tuple[str, ...]
    categories: list[str]
    costs: Vector
    """By category, in rows like those of `Program.costs`, in the case's currency."""


class Auditor:
    def __init__(self, case: Case, scenarios: Sequence[Scenario], formulation: Formulation) -> None:
        self._case, self._formulation = case, formulation
        self._cases = [(None, case), *((scenario.name, case.under(scenario)) for scenario in scenarios)]
        # A run whose time is up should not have to check its schedule again.
        self._passed: WeakKeyDictionary[Settled, Audit] = WeakKeyDictionary()

    def audit(self, settled: Settled) -> Audit:
        return self._passed.get(settled) or self._audit(settled.x)

    def _audit(self, x: Vector) -> Audit:
        schedules = self._formulation.schedules(x)
        outcomes = [
            Outcome(name, case, schedule) for (name, case), schedule in zip(self._cases, schedules, strict=True)
        ]
        rows = [day_ahead_costs(outcomes[0]), *(dispatch_costs(outcome, outcomes[0]) for outcome in outcomes)]
        categories = list(rows[0])
        costs = np.array([[row[category] for category in categories] for row in rows])
        return Audit(outcomes, *check_with_notes(self._case, outcomes), categories, costs)

    def passes(self, settled: Settled) -> bool:
        audit, program = self._audit(settled.x), self._formulation.program
        difference = audit.costs.sum(axis=1) / program.cost_scale - program.costs @ settled.x
        allowed = _AGREEMENT * (np.abs(audit.costs).sum() / program.cost_scale + 1)
        if audit.physics.verified and np.abs(difference[0] + difference[1:]).max() <= allowed:
            self._passed[settled] = audit
        return settled in self._passed
