"""Runs the rounds, after an opening that gathers cuts, and often a schedule, from much smaller problems."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..backend import Termination, Vector
from .fleet import Fleet, has_fleet
from .objective import Objective
from .rounding import rounded_for_free
from .rounds import Ending, Rounds

_SKETCH_GAP = 5e-3
# With fewer scenarios than this, a master over some of them is hardly cheaper than the whole.
_SKETCHED_FROM = 5
_FOCUSED_SKETCHES = 2
_FLEET_SKETCHES, _FLEET_ROUNDS = 2, 3


class Descent(Rounds):
    def run(self) -> Ending:
        """May be called again once the relaxation has been tightened; the bound carries over."""
        self._restart()
        ending = self._begin()
        while ending is None:
            ending = self._round()
            self._workshop.on_round()
        return ending

    def _begin(self) -> Ending | None:
        relaxation, objective = self._relaxation, self._objective
        cold = relaxation.has_master and not relaxation.is_linear and not len(relaxation.pool)
        if not cold or objective.ambiguity is None:
            ending = self._solve_root()
            if relaxation.has_master and relaxation.is_linear and objective.has_many_scenarios and self._root:
                objective.focus(relaxation.program, self._root.x)
                self._root = None  # It no longer shows that the master is bounded.
            if ending is None and cold:
                if self._try_rounding():
                    self._workshop.on_round()
                    return Ending.CLOSED
                if self._root is not None and self._root.x is not None and self._has_fleet(self._root.x):
                    return self._begin_with_fleet(self._root.x, 0)
                relaxation.probe(0)
            return ending

        likeliest = 1 + int(objective.ambiguity.nominal.argmax())
        root = relaxation.solve_one_outcome(likeliest)
        if root.x is None:
            return self._solve_root()
        self._size = abs(root.bound)
        if self._has_fleet(root.x):
            return self._begin_with_fleet(root.x, likeliest)
        sketch = self._sketch(Objective.of_outcome(relaxation.program, likeliest))
        costs = None if self.best is None else (relaxation.program.costs @ self.best.x)[2:]
        hardest = sketch._miss.outcome if sketch._miss else likeliest if costs is None else 1 + int(costs.argmax())
        relaxation.probe(hardest)
        if objective.has_many_scenarios:
            self._focus(sketch._dispatched, hardest)
        elif len(objective.ambiguity.nominal) >= _SKETCHED_FROM:
            self._sketch(objective.sketch(relaxation.program, sketch._dispatched, hardest), repair=True)
        return None

    def _focus(self, x: Vector | None, hardest: int) -> None:
        """Find a good schedule, and leave in the master only the scenarios that its worst case counts.

        Others come back when a later worst case counts them, or when a commitment fails in them.
        """
        objective, program = self._objective, self._relaxation.program
        objective.focus(program, x)
        for _ in range(_FOCUSED_SKETCHES):
            sketch = self._sketch(objective.sketch(program, x, hardest), repair=True)
            x = sketch._dispatched if self.best is None else self.best.x
            objective.focus(program, x)

    def _has_fleet(self, root: Vector) -> bool:
        return self._exact_cost is not None and has_fleet(self._relaxation, root)

    def _begin_with_fleet(self, root: Vector, outcome: int) -> Ending | None:
        """Settle how many plants are on, and then which. `root` solves the plain relaxation of `outcome`."""
        relaxation, objective = self._relaxation, self._objective
        relaxation.expect_large_master(root, outcome)
        outcomes = np.flatnonzero(objective.counted())
        fleet = Fleet(relaxation, self._workshop.solvers, np.r_[outcome, outcomes[outcomes != outcome]])
        alone, gap = Objective.of_outcome(relaxation.program, outcome), self.tolerance(self._size)
        counts, tried = None, set[bytes]()
        for judged in [alone] * _FLEET_SKETCHES + [objective] * _FLEET_ROUNDS:
            fleet.learn(counts)
            found = fleet.solve_master(judged, gap / 4, self._size)
            if found.x is None:
                return None
            counts = fleet.counts(found.x)
            if judged is alone:
                continue
            if found.termination is not Termination.INACCURATE:
                self._raise_bound(found.bound)
            if not self.closed and counts.tobytes() not in tried:
                tried.add(counts.tobytes())
                if (x := fleet.dive(outcome, counts)) is not None:
                    self._complete(fleet, x)
            self._workshop.on_round()
            if self.closed:
                return Ending.CLOSED
        return None

    def _complete(self, fleet: Fleet, x: Vector) -> None:
        """Make a schedule of the plants that are on in `x`. Its own cuts may then lead to better other integers."""
        gap = self.tolerance(self._size) / 5
        master = self._solve_integers(fleet.held(x), gap, None).x
        if master is None and (plants := fleet.retimed(self._objective, x, gap, self._size)) is not None:
            master = self._solve_integers(plants, gap, None).x
        if master is None:
            return
        self._try(master)
        self._repair(master, gap)
        if self.best is not None and not self.closed:
            master = self._solve_integers(fleet.held(self.best.x), gap, None).x
            if master is not None and self._estimate(master) < self._upper - gap / 2:
                self._try(master)

    def _try_rounding(self) -> bool:
        """A store that does not want to burn energy needs no master problem. Says whether that closed the gap."""
        relaxation, root = self._relaxation, self._root
        if root is None or root.x is None:
            return False
        whole = rounded_for_free(relaxation.program, relaxation.integers, root.x)
        if whole is None:
            return False
        fixing = self._fixing.holding(relaxation.integers, whole)
        found = self._workshop.dispatcher.adopted(fixing, self._surcharge, replace(root, x=whole))
        if found is not None and not found.settled.inexact.any():
            self._keep(found)
            self._workshop.on_dispatch(fixing, found)
        return self.closed

    def _sketch(self, objective: Objective, *, repair: bool = False) -> Descent:
        """One round with a master over a few scenarios. Its commitment is still dispatched in all of them."""
        sketch = Descent(self._workshop, objective, _SKETCH_GAP)
        sketch._size, sketch._final_gap = self._size, self._gap
        sketch._round(repair=repair)
        if sketch.best is not None:
            self._keep(sketch.best)
        return sketch

    @property
    def _dispatched(self) -> Vector | None:
        return self.best.x if self.best is not None else None if self._miss is None else self._miss.x
