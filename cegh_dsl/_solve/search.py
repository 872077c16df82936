"""The search for an exact schedule and a bound: solve the relaxation, recover, steer, and tighten."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._formulation import Formulation, Settled
from .._program import Kind, LawForm
from .cuts import Cuts, excluding
from .descent import Descent
from .dispatch import Dispatch, Dispatcher
from .numerics.problems import Fixing, padded
from .numerics.solvers import Solvers
from .objective import Objective
from .relaxation import Relaxation
from .rounds import RESOLUTION, Ending, Workshop

_STEERING_GAP = 1e-3
# Multiples of the usual surcharge on losses, tried in turn while there is no schedule at all.
_HARD_STEERING = (30.0, 1000.0)
_EXCLUSION_ROUNDS = 8
_OPEN_LOOP = 1e-6
_TIGHTENINGS = 60
# With a schedule in hand, tightening goes on while three rounds of it close this share of the gap, ...
_WORTHWHILE = 0.1
# ... and for this long, or as long again as the search has taken.
_PATIENCE_SECONDS = 10.0


@dataclass(frozen=True, eq=False)
class Incumbent:
    dispatch: Dispatch
    cost: float
    total: float
    """Of all outcomes, which breaks ties: some of them may have no weight in `cost`."""


class Search:
    """Costs are in the program's units. `main.lower` and `incumbent` may be read at any time, from any thread."""

    def __init__(
        self,
        formulation: Formulation,
        objective: Objective,
        solvers: Solvers,
        gap: float,
        passes: Callable[[Settled], bool] | None,
        on_round: Callable[[], None] = lambda: None,
    ) -> None:
        """`passes` judges whether a dispatch is exact. Without it, the cone model's own answer is wanted."""
        self.formulation, self.objective, self._gap, self._passes = formulation, objective, gap, passes
        self._relaxation = Relaxation(formulation, solvers)
        self.dispatcher = Dispatcher(self._relaxation, objective, solvers)
        self._workshop = Workshop(self._relaxation, self.dispatcher, solvers, self._consider, on_round)
        self.main = Descent(self._workshop, objective, gap, exact_cost=self._exact_cost)
        self.incumbent: Incumbent | None = None
        self._breaking_ties = False

    def _exact_cost(self) -> float:
        return np.inf if self.incumbent is None else self.incumbent.cost

    def run(self, *, tighten: bool = True) -> Ending:
        began = time.monotonic()
        ending = self.main.run()
        if ending is Ending.LOOSE:
            self._steer(1.0)
            self._steer_around_loops()
            if tighten or self.incumbent is None:
                ending = self._tighten(began)
        for factor in _HARD_STEERING:
            if ending in (Ending.LOOSE, Ending.STALLED) and self.incumbent is None:
                self._steer(factor, _EXCLUSION_ROUNDS if factor == _HARD_STEERING[-1] else 1)
        if self.incumbent is not None:
            self._choose_recourse(self.incumbent)
        return Ending.CLOSED if self.main.closed else ending

    def _tighten(self, began: float) -> Ending:
        main, gaps = self.main, list[float]()
        while not main.closed and main.best is not None and len(gaps) < _TIGHTENINGS:
            gaps.append(self._exact_cost() - main.lower)
            if self.incumbent is not None and self._passes is not None:
                now = time.monotonic()
                main.deadline = min(main.deadline, now + max(_PATIENCE_SECONDS, now - began))
                if now > main.deadline or (len(gaps) > 4 and gaps[-1] > (1 - _WORTHWHILE) * gaps[-4]):
                    break
            if not self._relaxation.tighten(main.best.x, main.best.settled.inexact):
                break
            ending = main.run()
            if self.incumbent is None and ending not in (Ending.LOOSE, Ending.STALLED):
                return ending
        return Ending.LOOSE

    def _steer(self, factor: float, rounds: int = 1) -> None:
        """Look for other commitments with losses surcharged. This proves nothing, and leaves the bound alone."""
        waste, best = self.formulation.waste, self.main.best
        if self._passes is None or best is None or not self._relaxation.integers.any():
            return
        if not best.settled.inexact[waste.blocks].any():
            return
        gap, excluded = max(self._gap, _STEERING_GAP), list[Cuts]()
        for _ in range(rounds):
            descent = Descent(
                self._workshop, self.objective, gap, surcharge=factor * waste.surcharge, excluded=excluded
            )
            descent.run()
            if self.incumbent is not None or descent.best is None:
                return
            excluded = excluded + self._exclusions(descent.best)

    def _steer_around_loops(self) -> None:
        """The cone model lets power choose its path round a loop. A model that does not, suggests other commitments."""
        program, best, solvers = self.formulation.program, self.main.best, self._workshop.solvers
        if self._passes is None or best is None or self.main.closed or not self._relaxation.integers.any():
            return
        x = padded(best.settled.x, program.width)
        if not any(law.form is LawForm.ANGLE and np.abs(law.residual(x)).max() > _OPEN_LOOP for law in program.laws):
            return

        def consider(fixing: Fixing, _: Dispatch) -> None:
            found = self.dispatcher.relaxed(fixing, None, forgiving=False)
            if isinstance(found, Dispatch):
                self._consider(fixing, found)

        guide = Relaxation(self.formulation.with_linear_angles(), solvers)
        workshop = Workshop(
            guide, Dispatcher(guide, self.objective, solvers), solvers, consider, self._workshop.on_round
        )
        surcharge, gap = self.formulation.waste.surcharge, max(self._gap, _STEERING_GAP)
        Descent(workshop, self.objective, gap, surcharge=surcharge).run()

    def _exclusions(self, failed: Dispatch) -> list[Cuts]:
        """Ask for a different choice in each step that would not become exact."""
        program = self.formulation.program
        steps = np.unique(self.formulation.block_steps[failed.settled.inexact])
        choices = [np.flatnonzero((program.kind == Kind.BINARY) & (program.step == step)) for step in steps]
        return [excluding(columns, failed.x[columns], program.width) for columns in choices if len(columns)]

    def _choose_recourse(self, incumbent: Incumbent) -> None:
        """The master is careless with the binaries of an outcome that has no weight, so choose them again."""
        program = self.formulation.program
        if self.objective.ambiguity is None or not (self._relaxation.integers & ~program.day_ahead).any():
            return
        x = padded(incumbent.dispatch.x, program.width)
        whole = program.kind != Kind.CONTINUOUS
        fixing = Fixing().holding(program.day_ahead & whole, np.round(x)).holding(program.day_ahead, x, 1e-7)
        self._breaking_ties = True
        descent = Descent(self._workshop, Objective.total(program), self._gap, fixing=fixing)
        descent.deadline = time.monotonic() + 6 * _PATIENCE_SECONDS
        descent.run()

    def _consider(self, fixing: Fixing, relaxed: Dispatch) -> None:
        if self._offer(relaxed) or self._passes is None:
            return
        good_enough = self.objective.value(self.formulation.program, relaxed.x)
        good_enough += self.main.tolerance(good_enough) / 2
        if self._exact_cost() > good_enough or self._breaking_ties:
            for recovered in self.dispatcher.recoveries(fixing, relaxed):
                if self._offer(recovered) and self._exact_cost() <= good_enough:
                    return

    def _offer(self, dispatch: Dispatch) -> bool:
        """Keep a dispatch if it is the best so far, and say whether it is acceptable at all."""
        settled, program = dispatch.settled, self.formulation.program
        if self._relaxation.unenforced(settled.inexact).any() if self._passes is None else not self._passes(settled):
            return False
        cost, total = self.objective.value(program, settled.x), Objective.total(program).value(program, settled.x)
        best = self.incumbent
        if best is None or cost < best.cost - RESOLUTION or (cost <= best.cost + RESOLUTION and total < best.total):
            self.incumbent = Incumbent(dispatch, cost, total)
        return True
