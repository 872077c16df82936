"""A whole search: column-and-constraint generation, and what follows when the cone model leaves a gap."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._formulation import Formulation
from .._program import Kind
from .bound_tightening import BoundTightening
from .bounds import Bounds, Ending
from .ccg import ColumnAndConstraintGeneration, Hooks
from .decomposition import Decomposition
from .numerics.problems import Fixing, padded
from .numerics.solvers import Solvers
from .objective import Objective
from .recovery.commitments import search_linearised, search_with_exact_linepack, search_with_surcharge
from .recovery.incumbent import Check, Incumbent, Recovery
from .semidefinite import SemidefiniteCuts
from .strategies import ALL, Strategy
from .subproblems import Dispatch
from .warm_start import warm_start

# While there is no schedule at all: multiples of the usual surcharge on losses, each with its number of rounds.
_LAST_RESORTS = ((30.0, 1), (1000.0, 8))
_MOST_TIGHTENINGS = 60
# With a schedule in hand, tightening goes on while three rounds of it close this share of the gap, ...
_WORTHWHILE = 0.1
# ... and for this long, or as long again as the search has taken.
_PATIENCE_SECONDS = 10.0
# A semidefinite solve that is cut short gives nothing, so it gets longer.
_SEMIDEFINITE_SECONDS = 60.0
_RECOURSE_SECONDS = 60.0
# Linepack ties the steps together, so splitting ranges closes the gap only up to this many pipes times steps.
_SMALL_LINEPACK = 48
# Its relaxation is seldom exact. Only a gap wider than this suggests that it has misled the commitment.
_USUAL_LINEPACK_GAP = 0.02


class Search:
    """Costs are in the program's units. `bounds.lower` and `incumbent` may be read at any time, from any thread."""

    def __init__(
        self,
        formulation: Formulation,
        objective: Objective,
        solvers: Solvers,
        gap: float,
        check: Check | None,
        report_progress: Callable[[], None] = lambda: None,
        strategies: Strategy = ALL,
    ) -> None:
        """Without a `check` of the exact physics, the cone model's own answer is wanted."""
        self.formulation, self.objective, self._seeks_exact = formulation, objective, check is not None
        self.parts = Decomposition.of(formulation, objective, solvers, strategies)
        self.recovery = Recovery(self.parts, objective, gap, check)
        self.bounds = Bounds(gap, self.recovery.cost)
        self._deadline, self._began = solvers.deadline, time.monotonic()
        hooks = Hooks(warm_start, self.recovery.recover, report_progress)
        self._main = ColumnAndConstraintGeneration(self.parts, objective, self.bounds, hooks)

    @property
    def incumbent(self) -> Incumbent | None:
        return self.recovery.incumbent

    @property
    def failure(self) -> str:
        """What the solver said, if the search ended for want of its answer."""
        return self._main.failure

    def run(self) -> Ending:
        ending = self._main.solve()
        if ending is Ending.LOOSE:
            # Where only stores decide, a schedule is seldom far from the best, and the gap is mostly the bound's.
            only_stores = self.formulation.only_stores_decide(self.parts.relaxation.integers)
            bound_first = only_stores and self.incumbent is not None
            if not bound_first:
                self._look_for_better_commitments()
            ending = self._tighten_linepack() if self.formulation.linepack_states else self._tighten()
            if bound_first and not self.bounds.closed:
                self._look_for_better_commitments()
        for factor, rounds in _LAST_RESORTS:
            lost = ending in (Ending.LOOSE, Ending.STALLED) and self.incumbent is None
            if lost and self._may_use(Strategy.SURCHARGED_SEARCH):
                search_with_surcharge(self._main, self.recovery, factor, rounds)
        if self.incumbent is not None:
            self._choose_recourse(self.incumbent)
        return Ending.CLOSED if self.bounds.closed else ending

    def _may_use(self, strategy: Strategy) -> bool:
        """Of a strategy that looks for other commitments."""
        return self.parts.uses(strategy) and self._seeks_exact and bool(self.parts.relaxation.integers.any())

    def _look_for_better_commitments(self) -> None:
        relaxed = self.bounds.best
        if self._may_use(Strategy.SURCHARGED_SEARCH):
            relaxed = search_with_surcharge(self._main, self.recovery) or relaxed
        if self._may_use(Strategy.LINEARISED_SEARCH) and relaxed is not None and not self.bounds.closed:
            with self._deadline.at_most(np.inf if self.incumbent is None else self._patience()):
                search_linearised(self._main, self.recovery, relaxed)
                is_wide = self.recovery.cost() - self.bounds.lower > _USUAL_LINEPACK_GAP * self.bounds.size
                if self.formulation.linepack_states and is_wide:
                    search_with_exact_linepack(self._main, self.recovery, relaxed)

    def _patience(self) -> float:
        return max(_PATIENCE_SECONDS, time.monotonic() - self._began)

    def _tighten(self) -> Ending:
        """For as long as it takes to find a schedule, and after that only while it pays."""
        gaps: list[float] = []
        semidefinite, flow_ranges = SemidefiniteCuts(self.parts, self.objective), BoundTightening(self.parts)

        def costly_cuts(relaxed: Dispatch) -> bool:
            if not self._seeks_exact:
                return False
            if semidefinite.add(relaxed, has_schedule=self.incumbent is not None):
                return True
            wanted = gaps[-1] - self.bounds.tolerance() / 2
            return self.incumbent is not None and flow_ranges.narrow(relaxed, wanted)

        def tighten_again() -> bool:
            gaps.append(self.recovery.cost() - self.bounds.lower)
            return not self.bounds.closed and len(gaps) <= _MOST_TIGHTENINGS and self._main.tighten(costly_cuts)

        while (self.incumbent is None or not self._seeks_exact) and tighten_again():
            ending = self._main.solve()
            if self.incumbent is None and ending not in (Ending.LOOSE, Ending.STALLED):
                return ending
        if self.incumbent is not None and self.parts.uses(Strategy.TIGHTENING):
            lifts = self.bounds.best is not None and semidefinite.applies(self.bounds.best)
            with self._deadline.at_most(max(self._patience(), _SEMIDEFINITE_SECONDS * lifts)):
                while tighten_again() and not (len(gaps) > 4 and gaps[-1] > (1 - _WORTHWHILE) * gaps[-4]):
                    self._main.solve()
        return Ending.LOOSE

    def _tighten_linepack(self) -> Ending:
        """Even without a schedule it is not worth much time, since a proof that there is none is seldom reached."""
        if not self._seeks_exact:
            return self._tighten()
        is_small = self.formulation.linepack_states <= _SMALL_LINEPACK
        if self.parts.uses(Strategy.TIGHTENING) and (is_small or self.incumbent is None):
            with self._deadline.at_most(self._patience()):
                return self._tighten()
        return Ending.LOOSE

    def _choose_recourse(self, incumbent: Incumbent) -> None:
        """The master is careless with the binaries of an outcome that has no weight, so choose them again."""
        program = self.formulation.program
        if self.objective.ambiguity is None or not (self.parts.relaxation.integers & ~program.day_ahead).any():
            return
        x = padded(incumbent.dispatch.x, program.width)
        whole = program.kind != Kind.CONTINUOUS
        plan = Fixing().holding(program.day_ahead & whole, np.round(x)).holding(program.day_ahead, x, 1e-7)
        hooks = replace(self._main.hooks, recover=partial(self.recovery.recover, even_if_no_cheaper=True))
        each_alone, bounds = Objective.total(program), Bounds(self.bounds.gap)
        with self._deadline.at_most(_RECOURSE_SECONDS):
            ColumnAndConstraintGeneration(self.parts, each_alone, bounds, hooks, fixing=plan).solve()
