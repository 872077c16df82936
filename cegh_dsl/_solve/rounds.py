"""Column-and-constraint generation on the relaxation as it stands.

The master problem gives day-ahead decisions and a lower bound. Dispatching every outcome under them gives
cuts, the worst probabilities and an upper bound.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from .._deadline import Stopped
from .._program import Kind
from ..backend import Solution, Termination, Vector
from .cuts import Cuts
from .dispatch import Dispatch, Dispatcher
from .numerics.problems import Fixing
from .numerics.solvers import CUT_TOLERANCE, ROUGH_TOLERANCE, TOLERANCE, Solvers
from .objective import Objective
from .outcomes import Miss
from .relaxation import Relaxation
from .windows import Windows

# Costs closer than this are equal, in the program's units, where one step of a typical flow costs about 1.
RESOLUTION = 1e-6
# The share of the cost that a master's cuts typically miss, and that its own gap must leave room for.
_CUT_ERROR = 1e-3
_POOR_START = 0.012
_REPAIRS = 2
_FIRST_REPAIRS = 6
# A repair reaches this share of the horizon either side of a failing step, within these numbers of steps.
_REACH, _LEAST_REACH, _MOST_REACH = 1 / 12, 2, 6
_REPEATS = 6
_RESTRAINTS = 100


class Ending(Enum):
    CLOSED = auto()
    LOOSE = auto()
    """The relaxation is solved, and no exact schedule was found that costs as little."""
    STALLED = auto()
    """The solvers' accuracy allows no more progress."""
    FAILED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


@dataclass(frozen=True)
class Workshop:
    """What the descents of one search share."""

    relaxation: Relaxation
    dispatcher: Dispatcher
    solvers: Solvers
    on_dispatch: Callable[[Fixing, Dispatch], None]
    on_round: Callable[[], None]


class Rounds:
    def __init__(
        self,
        workshop: Workshop,
        objective: Objective,
        gap: float,
        *,
        exact_cost: Callable[[], float] | None = None,
        surcharge: Vector | None = None,
        fixing: Fixing | None = None,
        excluded: Sequence[Cuts] = (),
    ) -> None:
        """With `exact_cost`, that of the best checked schedule, the gap to close is the one to it."""
        self._workshop, self._relaxation = workshop, workshop.relaxation
        self._objective = objective if surcharge is None else workshop.dispatcher.surcharged(objective, surcharge)
        self._gap, self._exact_cost, self._surcharge = gap, exact_cost, surcharge
        self._fixing, self._excluded = fixing or Fixing(), excluded
        self.lower = -np.inf
        self.best: Dispatch | None = None
        """The cheapest dispatch in the relaxation, exact or not."""
        self.deadline = np.inf
        """After this, a master problem is not worth finishing."""
        self.failure = ""
        self._final_gap = gap
        self._size, self._woke = 0.0, False
        self._miss: Miss | None = None
        self._windows = Windows(workshop.solvers, int(self._relaxation.program.step.max()) + 1)
        self._restart()

    def _restart(self) -> None:
        self._upper, self._repeats = np.inf, 0
        self._root: Solution | None = None
        self._tried: set[bytes] = set()
        self._exhausted: set[bytes] = set()

    def tolerance(self, cost: float) -> float:
        return max(self._gap * abs(cost), RESOLUTION)

    @property
    def closed(self) -> bool:
        cost = np.inf if self._exact_cost is None else self._exact_cost()
        return bool(np.isfinite(cost)) and cost - self.lower <= self.tolerance(cost)

    def _solve_root(self) -> Ending | None:
        relaxation = self._relaxation
        for _ in range(_RESTRAINTS):
            problem = relaxation.root_problem(self._objective, self._fixing)
            solution = relaxation.solve(problem, CUT_TOLERANCE if relaxation.has_master else TOLERANCE)
            if solution.termination is not Termination.UNBOUNDED or not relaxation.restrain(self._objective, problem):
                break
        else:
            return self._lost(Solution(Termination.FAILED, message="no worst case was found that bounds the cost"))
        unsure = solution.termination is Termination.INACCURATE and not relaxation.has_master
        if unsure and (again := relaxation.solve(problem, ROUGH_TOLERANCE)).termination is Termination.OPTIMAL:
            solution = again
        self._root = solution
        if solution.x is None:
            survivable = solution.termination is Termination.FAILED and relaxation.has_master
            return None if survivable else self._lost(solution)
        self._raise_bound(solution.bound)
        relaxation.learn(solution)
        if relaxation.has_master:
            self._objective.learn(relaxation.program, solution.x, relaxation.absent(self._objective))
        return None

    def _lost(self, solution: Solution) -> Ending:
        self.failure = solution.message
        endings = {Termination.INFEASIBLE: Ending.INFEASIBLE, Termination.UNBOUNDED: Ending.UNBOUNDED}
        return endings.get(solution.termination, Ending.FAILED)

    def _raise_bound(self, bound: float) -> None:
        if np.isfinite(bound) and bound > self.lower:
            self.lower, self._size = bound, abs(bound)

    def _round(self, *, repair: bool = True) -> Ending | None:
        relaxation, objective = self._relaxation, self._objective
        known, self._woke = len(objective.distributions), False
        window, absent = self._windows.length, relaxation.absent(objective)
        master = self._solve_master()
        if isinstance(master, Ending):
            return master
        if self.closed:
            return Ending.CLOSED

        relaxation.refine_costs(objective, master, 0.0 if self._repeats else self._final_gap * self._size / 5)
        with ThreadPoolExecutor(1) as beside:
            separating = beside.submit(relaxation.separation(objective, master))
            progress = self._try(master)
        cuts = relaxation.pool.add(separating.result())
        if progress and repair:
            self._repair(master, 0.75 * self.tolerance(self._size))
        if self.closed:
            return Ending.CLOSED
        if self._is_solved():
            return Ending.LOOSE

        progress |= objective.learn(relaxation.program, master, absent) or self._windows.length > window
        if not relaxation.has_master:
            self._root = None
            return None if self._woke or len(objective.distributions) > known else Ending.STALLED
        self._repeats = 0 if progress else self._repeats + (1 if cuts else _REPEATS // 2)
        return Ending.STALLED if self._repeats > _REPEATS else None

    def _solve_master(self) -> Vector | Ending:
        if not self._relaxation.has_master:
            ending = self._solve_root() if self._root is None else None
            return ending or (Ending.FAILED if self._root is None or self._root.x is None else self._root.x)

        wanted = self.tolerance(self._size)
        room = wanted / 5 if self._relaxation.is_linear else min(wanted / 2, _CUT_ERROR * self._size)
        # A solver that is given a start looks less hard for a better one, so a poor start is withheld.
        poor = np.isfinite(self.lower) and self._upper - self.lower > _POOR_START * self._size
        start = None if self.best is None or poor else self.best.x
        windowed = self._windows.applies and not self._repeats and np.isinf(self.deadline)
        gap = wanted / 10 if self._repeats else wanted - room
        solution = self._solve_integers(self._fixing, gap, start, windowed=windowed)
        if solution.termination in (Termination.OPTIMAL, Termination.TIME_LIMIT):
            self._raise_bound(solution.bound)
        if solution.termination is Termination.TIME_LIMIT and np.isfinite(self.deadline):
            return Ending.LOOSE
        if solution.termination is Termination.TIME_LIMIT and solution.x is None:
            raise Stopped
        if solution.termination is Termination.UNBOUNDED:
            # Only the convex problem can tell whether that is true, and its cuts bound the master if it is not.
            if self._root is None:
                return self._solve_root() or self._solve_master()
            self.failure = "the master problem has no bound"
            return Ending.FAILED
        return self._lost(solution) if solution.x is None else solution.x

    def _solve_integers(self, fixing: Fixing, gap: float, start: Vector | None, *, windowed: bool = False) -> Solution:
        problem = self._relaxation.master_problem(self._objective, fixing, self._excluded)
        if windowed:
            step = self._relaxation.program.step
            if (found := self._windows.solve(problem, step, gap, self._size, start)) is not None:
                return found
        seconds = max(self.deadline - time.monotonic(), 1.0)
        return self._workshop.solvers.mixed_integer(problem, gap, self._size, start, seconds)

    def _estimate(self, master: Vector) -> float:
        """What the latest master solution costs, as far as its own scenarios tell."""
        return self._objective.value(self._relaxation.program, master, self._relaxation.absent(self._objective))

    def _try(self, master: Vector) -> bool:
        """Dispatch under the master's integers, and say whether there was anything left to learn from them."""
        relaxation, dispatcher = self._relaxation, self._workshop.dispatcher
        fixing = self._fixing.holding(relaxation.integers, np.round(master))
        key, self._miss = fixing.values.astype(np.int8).tobytes(), None
        if key in self._exhausted:
            return False
        forgiving = relaxation.has_master and not relaxation.is_linear and key not in self._tried
        self._tried.add(key)
        if self._root is not None and not relaxation.has_master and self._objective.ambiguity is None:
            found: Dispatch | Miss | None = dispatcher.adopted(fixing, self._surcharge, self._root)
        else:
            found = dispatcher.relaxed(fixing, self._surcharge, forgiving=forgiving)

        if isinstance(found, Dispatch) and relaxation.wake(found.settled.inexact):
            self._tried.remove(key)
            self._root, self._woke = None, True
            return not relaxation.has_master or self._try(master)
        if isinstance(found, Dispatch):
            if not (self._keep(found) and dispatcher.has_firm_decisions):
                self._exhausted.add(key)
            self._workshop.on_dispatch(fixing, found)
        elif isinstance(found, Miss):
            self._miss = found
        else:
            relaxation.cut_off(fixing)
            self._miss = relaxation.find_failure(fixing) if relaxation.has_master else None
            self._exhausted.add(key)
        return True

    def _keep(self, dispatch: Dispatch) -> bool:
        """Says whether its worst probabilities are new."""
        value = self._objective.value(self._relaxation.program, dispatch.x)
        if value < self._upper:
            self._upper, self._size, self.best = value, abs(value), dispatch
        return self._objective.learn(self._relaxation.program, dispatch.x)

    def _repair(self, master: Vector, gap: float) -> None:
        """A commitment that just fails is mended near the failing steps, far more cheaply than by a new master."""
        program = self._relaxation.program
        held = self._relaxation.integers & (program.kind != Kind.IMPLIED)
        # Plants that are on stay on: more of them is the usual cure, and the problem is far easier.
        plants = np.isin(np.arange(program.width), self._relaxation.formulation.plant_commitments)
        reach = np.clip(_REACH * (program.step.max() + 1), _LEAST_REACH, _MOST_REACH)
        for _ in range(_FIRST_REPAIRS if self.best is None else _REPAIRS):
            if self._miss is None:
                return
            held &= np.abs(program.step[:, None] - self._miss.steps).min(axis=1) > reach
            running = plants & (master[: program.width] > 0.5)
            fixing = self._fixing.holding(held | running, np.round(master))
            mended = self._solve_integers(fixing, gap, None).x
            if mended is None or self._estimate(mended) >= self._upper - gap / 3:
                return
            self._relaxation.forgive_less()
            self._try(master := mended)

    def _is_solved(self) -> bool:
        if not np.isfinite(self._upper):
            return False
        tolerance, left = self.tolerance(self._upper), self._upper - self.lower
        if self._exact_cost is None:
            return left <= tolerance
        # There is no point in finding the relaxed optimum much more precisely than it is wrong.
        wrong_by = min(self._exact_cost() - self._upper, max(0.2 * abs(self._upper), tolerance))
        return wrong_by > tolerance / 2 and left <= max(tolerance / 4, wrong_by / 10)
