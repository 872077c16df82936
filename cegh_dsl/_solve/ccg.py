"""Column-and-constraint generation (Zeng and Zhao, 2013): the loop at the centre of every run.

    minimise   day-ahead cost + max over distributions p of  sum of p[s] * dispatch cost[s]

1. The master problem chooses a commitment, and gives a lower bound.            master/problem.py
2. The subproblems dispatch every scenario under it, with the networks.         subproblems.py
3. The worst distribution for their costs becomes a row of the master.          worst_distributions.py
4. Their duals become cuts, and a scenario that fails joins the master.         master/cut_generator.py
5. Recovery makes the dispatch exact; once checked, it is an upper bound.       recovery/
6. If the cone model is solved and a gap remains, it is tightened.              relaxation.py

The lower bound is valid because each step only ever relaxes: the cone model holds every true schedule, every cut
follows from the cone model, and the master knows only some of the scenarios and distributions.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._activity import doing
from ..backend import Vector
from .bounds import Bounds, Ending
from .decomposition import Decomposition
from .master.cuts import Cuts
from .master.problem import Master, NoAnswer
from .numerics.problems import Fixing
from .objective import Objective
from .repair import repair
from .strategies import Strategy
from .subproblems import Dispatch, Imbalance, Subproblem

# The search has stalled after this many iterations that add only cuts. One that adds nothing counts as half of them.
_IDLE_ITERATIONS = 6


@dataclass(frozen=True)
class Hooks:
    """What the loop leaves to its caller."""

    warm_start: Callable[[ColumnAndConstraintGeneration], None]
    """Runs before the first iteration, to gather cuts and perhaps a schedule."""
    recover: Callable[[Fixing, Dispatch], None]
    """Takes each commitment with its relaxed dispatch."""
    report_progress: Callable[[], None]


class ColumnAndConstraintGeneration:
    def __init__(
        self,
        parts: Decomposition,
        objective: Objective,
        bounds: Bounds,
        hooks: Hooks,
        *,
        surcharge: Vector | None = None,
        fixing: Fixing | None = None,
        excluded: Sequence[Cuts] = (),
        cost_accuracy: float | None = None,
    ) -> None:
        """With a `surcharge` on losses, a `fixing` or `excluded` commitments, the bounds are not the case's own."""
        self.parts, self.bounds, self.hooks, self._surcharge = parts, bounds, hooks, surcharge
        self.objective = objective if surcharge is None else parts.subproblems.surcharged(objective, surcharge)
        self.master = Master(parts, self.objective, bounds, fixing or Fixing(), excluded)
        self.imbalance: Imbalance | None = None
        """Where the latest commitment failed, if that is known."""
        self.failure = ""
        self._cost_accuracy = (bounds.gap if cost_accuracy is None else cost_accuracy) / 5
        self._idle = 0
        self._dispatched: set[bytes] = set()
        self._exhausted: set[bytes] = set()

    def solve(self) -> Ending:
        try:
            self.hooks.warm_start(self)
            ending = Ending.CLOSED if self.bounds.closed else None
            while ending is None:
                ending = self.iterate()
                self.hooks.report_progress()
        except NoAnswer as no_answer:
            self.failure, ending = str(no_answer), no_answer.ending
        return ending

    def iterate(self, *, repairs: bool = True) -> Ending | None:
        relaxation, cuts, scenarios, bounds = self.parts.relaxation, self.parts.cuts, self.parts.scenarios, self.bounds
        absent, model_before, cuts_before = scenarios.absent(self.objective), self._model_size(), len(cuts.pool)

        x = self.master.solve(precisely=self._idle > 0)  # 1
        if bounds.closed:
            return Ending.CLOSED

        if relaxation.has_master:
            relaxation.formulation.add_broken_limits(x)
        cuts.check_cost_error(self.objective, x, 0.0 if self._idle else self._cost_accuracy * bounds.size)
        with cuts.separating(x, scenarios.absent_columns(self.objective)):  # 4
            was_new = self.evaluate(x)  # 2 to 5
        if was_new and repairs:
            repair(self, x, 0.75 * bounds.tolerance())
        if bounds.closed:
            return Ending.CLOSED
        if bounds.relaxation_is_solved:
            return Ending.LOOSE

        self.objective.add_worst_distribution(relaxation.program, x, absent)  # 3, at the master's own costs
        grown = self._model_size() != model_before
        if not relaxation.has_master:
            self.master.forget_root()
            return None if grown else Ending.STALLED
        if not (was_new or grown):
            grown = self.parts.subproblems.require_limiting_outcome(x)  # 4
        wasted = 1 if len(cuts.pool) > cuts_before else _IDLE_ITERATIONS // 2
        self._idle = 0 if was_new or grown else self._idle + wasted
        return Ending.STALLED if self._idle > _IDLE_ITERATIONS else None

    @doing("dispatching a commitment")
    def evaluate(self, x: Vector) -> bool:
        """Dispatch under the commitment in `x`, and say whether there was anything left to learn from it."""
        relaxation, subproblems = self.parts.relaxation, self.parts.subproblems
        commitment = self.master.fixing.holding(relaxation.integers, np.round(x))
        key, self.imbalance = commitment.values.astype(np.int8).tobytes(), None
        if key in self._exhausted:
            return False

        found = self._dispatch(commitment, first_time=key not in self._dispatched)  # 2 and 4
        if isinstance(found, Dispatch) and relaxation.add_lazy_laws(found.settled.inexact):
            self.master.forget_root()
            return not relaxation.has_master or self.evaluate(x)
        self._dispatched.add(key)
        if isinstance(found, Imbalance):
            self.imbalance = found
        elif found is None:
            self.imbalance = subproblems.reject(commitment)  # 4
            self._exhausted.add(key)
        else:
            if not (self.keep(found) and subproblems.depend_on_probabilities):  # 3
                self._exhausted.add(key)
            self.hooks.recover(commitment, found)  # 5
        return True

    def keep(self, dispatch: Dispatch) -> bool:
        """Note a relaxed dispatch's cost and its worst distribution. Says whether that distribution is new."""
        program = self.parts.relaxation.program
        self.bounds.offer(dispatch, self.objective.value(program, dispatch.x))
        return self.objective.add_worst_distribution(program, dispatch.x)

    @doing("tightening the bound")
    def tighten(self, more_cuts: Callable[[Dispatch], bool] = lambda _: False) -> bool:
        """Step 6: cut the relaxed optimum off where it breaks the exact equations. False if nothing can be done."""
        best = self.bounds.best
        if best is None or not (self.parts.relaxation.tighten(best.x, best.settled.inexact) | more_cuts(best)):
            return False
        self.bounds.forget_upper()
        self.master.forget_root()
        self._idle, self._dispatched, self._exhausted = 0, set(), set()
        return True

    def subproblem(self, commitment: Fixing) -> Subproblem:
        return self.parts.subproblems.under(commitment, self._surcharge)

    def _dispatch(self, commitment: Fixing, *, first_time: bool) -> Dispatch | Imbalance | None:
        relaxation, subproblems = self.parts.relaxation, self.parts.subproblems
        subproblem = self.subproblem(commitment)
        if self.master.root is not None and not relaxation.has_master and self.objective.ambiguity is None:
            return subproblems.adopt(subproblem, self.master.root)
        # An elastic dispatch may miss where a true one exists, so a commitment that comes again gets a strict one.
        if first_time and relaxation.needs_cuts and self.parts.uses(Strategy.ELASTIC_DISPATCH):
            return subproblems.dispatch_elastically(subproblem)
        return subproblems.dispatch(subproblem)

    def _model_size(self) -> tuple[int, ...]:
        """What can change the master's answer, other than cuts."""
        known = () if self.objective.distributions is None else self.objective.distributions.known
        relaxation = self.parts.relaxation
        return len(known), len(relaxation.program.row_lower), int(relaxation.left_out.sum()), self.master.windows.length
