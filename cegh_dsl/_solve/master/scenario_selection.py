"""Which outcomes the master holds: those that count in its cost, and those in which a commitment has failed.

An outcome's columns and rows are generated only when they are needed, which is the "column" half of
column-and-constraint generation. Leaving an outcome out only relaxes the master, so its bound stays valid.
"""

from __future__ import annotations

import numpy as np

from ..._program import Mask
from ...backend import Problem, Vector
from ..numerics.problems import without_columns
from ..objective import Objective, costs_of
from ..relaxation import Relaxation
from ..strategies import Strategy


class ScenarioSelection:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._selects = Strategy.SCENARIO_SELECTION in relaxation.strategies
        everything = relaxation.solvers.whole or not self._selects
        self._required = np.full(relaxation.program.costs.shape[0] - 1, everything)

    def require(self, outcomes: list[int] | None = None) -> bool:
        """Keep these outcomes, or else all, in every master from now on. Says whether any was new."""
        before = self._required.sum()
        self._required[slice(None) if outcomes is None else outcomes] = True
        return bool(self._required.sum() > before)

    def narrow(self, objective: Objective, x: Vector | None) -> None:
        """Of many scenarios, keep only those that the worst distribution for `x` counts. Others come back as needed."""
        if self._selects and objective.has_many_scenarios and objective.distributions is not None and x is not None:
            objective.distributions.keep_only(costs_of(self._relaxation.program, x)[2:])

    def absent(self, objective: Objective) -> Mask:
        """By outcome. One with integers or day-ahead decisions of its own is never absent."""
        relaxation, program = self._relaxation, self._relaxation.program
        out = ~np.append(objective.counted() | self._required, True) & relaxation.has_master
        out[program.outcome[relaxation.integers | program.day_ahead]] = False
        return out[:-1]

    def absent_columns(self, objective: Objective) -> Mask:
        return np.append(self.absent(objective), False)[self._relaxation.program.outcome]

    def applied(self, problem: Problem, objective: Objective) -> Problem:
        """`problem` without the absent outcomes, and with the objective."""
        problem = without_columns(problem, self.absent_columns(objective))
        return objective.attach(problem, self._relaxation.program, self.absent(objective))
