"""Column-and-constraint generation.

The master problem gives day-ahead decisions and a lower bound. Dispatching every outcome under them gives
cuts, the worst probabilities and, once the dispatch is exact, an upper bound.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from .._formulation import Formulation, Settled
from .._program import Kind
from ..backend import Solution, Termination, Vector
from .cuts import Cuts, excluding
from .dispatch import Dispatch, Dispatcher
from .objective import Objective
from .problems import Fixing, padded
from .relaxation import Relaxation
from .solvers import ROUGH_TOLERANCE, TOLERANCE, Solvers, Stopped

# Costs closer than this are equal, in the program's units, where one step of a typical flow costs about 1.
RESOLUTION = 1e-6
_SKETCH_GAP = 5e-3
_REPAIRS = 2
_NEARBY_STEPS = 2
_STEERING_GAP = 1e-3
_STEERING_FACTORS = (1.0, 30.0, 1000.0)
_STEERING_ROUNDS = 8
_TIGHTENINGS = 60
# Tightening goes on while three rounds of it close at least this share of the gap.
_WORTHWHILE = 0.1
_PATIENCE_SECONDS = 10.0


class Ending(Enum):
    CLOSED = auto()
    LOOSE = auto()
    """The relaxation is solved, and no exact schedule was found that costs as little."""
    STALLED = auto()
    """The solvers' accuracy allows no more progress."""
    FAILED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


@dataclass(frozen=True, eq=False)
class Incumbent:
    dispatch: Dispatch
    cost: float
    total: float
    """Of all outcomes, which breaks ties: some of them may have no weight in `cost`."""


@dataclass(eq=False)
class _Descent:
    """The state of one minimisation over the relaxation."""

    objective: Objective
    gap: float
    fixing: Fixing = field(default_factory=Fixing)
    surcharge: Vector | None = None
    """On losses, already part of `objective`."""
    excluded: list[Cuts] = field(default_factory=list)
    lower: float = -np.inf
    upper: float = np.inf
    """The least relaxed cost of a dispatch, exact or not."""
    best: Dispatch | None = None
    tried: set[bytes] = field(default_factory=set)
    settled: set[bytes] = field(default_factory=set)
    """The choices of integers that another dispatch would say nothing new about."""
    repeats: int = 0
    solved: Solution | None = None
    """The continuous relaxation's solution, while it is current."""

    def tolerance(self, cost: float) -> float:
        return max(self.gap * abs(cost), RESOLUTION) if np.isfinite(cost) else RESOLUTION


class Search:
    """Costs are in the program's units. `bound` and `incumbent` may be read at any time, from any thread."""

    def __init__(
        self,
        formulation: Formulation,
        objective: Objective,
        solvers: Solvers,
        gap: float,
        passes: Callable[[Settled], bool] | None,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        """`passes` judges whether a dispatch is exact. Without it, the cone model's own answer is wanted."""
        self.formulation, self.objective, self._solvers = formulation, objective, solvers
        self._passes, self._on_progress = passes, on_progress
        self.relaxation = Relaxation(formulation, solvers)
        self.dispatcher = Dispatcher(self.relaxation, objective, solvers)
        self._main = _Descent(objective, gap)
        self._master_deadline = np.inf
        self.incumbent: Incumbent | None = None
        self.failure = ""

    @property
    def bound(self) -> float:
        return self._main.lower

    @property
    def closed(self) -> bool:
        return self.incumbent is not None and self._within(self._main, self.incumbent.cost)

    @property
    def relaxed_best(self) -> Dispatch | None:
        return self._main.best

    def run(self, *, tighten: bool = True) -> Ending:
        began, main = time.monotonic(), self._main
        ending = self._descend(main)
        if ending is Ending.LOOSE and self._passes is not None:
            self._steer(_STEERING_FACTORS[:1])
        gaps: list[float] = []
        while ending is Ending.LOOSE and not self.closed and main.best is not None and len(gaps) < _TIGHTENINGS:
            gaps.append(self._upper() - main.lower)
            if self.incumbent is not None and self._passes is not None:
                if not tighten or (len(gaps) > 4 and gaps[-1] > (1 - _WORTHWHILE) * gaps[-4]):
                    break
                now = time.monotonic()
                self._master_deadline = min(self._master_deadline, now + max(_PATIENCE_SECONDS, now - began))
                if now > self._master_deadline:
                    break
            if not self.relaxation.tighten(main.best.x, main.best.settled.inexact):
                break
            main.upper, main.repeats, main.solved = np.inf, 0, None
            main.tried, main.settled = set(), set()
            ending = self._descend(main)
            if ending is not Ending.CLOSED and self.incumbent is not None:
                ending = Ending.LOOSE
        self._master_deadline = np.inf
        if ending in (Ending.LOOSE, Ending.STALLED) and self.incumbent is None and self._passes is not None:
            self._steer(_STEERING_FACTORS[1:])
        if self.incumbent is not None:
            self._choose_recourse(self.incumbent)
        return Ending.CLOSED if self.closed else ending

    def _upper(self) -> float:
        return np.inf if self.incumbent is None else self.incumbent.cost

    @staticmethod
    def _within(descent: _Descent, cost: float) -> bool:
        return cost - descent.lower <= descent.tolerance(cost)

    def _steer(self, factors: tuple[float, ...]) -> None:
        """Look for other commitments with losses surcharged. This proves nothing, and leaves the bound alone."""
        waste, best = self.formulation.waste, self._main.best
        if best is None or not self.relaxation.integers.any() or not best.settled.inexact[waste.blocks].any():
            return
        for factor in factors:
            surcharge, excluded = factor * waste.surcharge, list[Cuts]()
            objective = self.dispatcher.surcharged(self.objective, surcharge)
            for _ in range(_STEERING_ROUNDS if factor == _STEERING_FACTORS[-1] else 1):
                descent = _Descent(objective, max(self._main.gap, _STEERING_GAP), Fixing(), surcharge, excluded)
                self._descend(descent)
                if self.incumbent is not None:
                    return
                if descent.best is None:
                    break
                excluded = excluded + self._exclusions(descent.best)

    def _exclusions(self, failed: Dispatch) -> list[Cuts]:
        """Ask for a different choice in each step that would not become exact."""
        program = self.formulation.program
        steps = np.unique(self.formulation.block_steps[failed.settled.inexact])
        choices = [np.flatnonzero((program.kind == Kind.BINARY) & (program.step == step)) for step in steps]
        return [excluding(columns, failed.x[columns], program.width) for columns in choices if len(columns)]

    def _choose_recourse(self, incumbent: Incumbent) -> None:
        """The master is careless with the binaries of an outcome that has no weight, so choose them again."""
        program = self.formulation.program
        if self.objective.ambiguity is None or not (self.relaxation.integers & ~program.day_ahead).any():
            return
        x = padded(incumbent.dispatch.x, program.width)
        whole = program.kind != Kind.CONTINUOUS
        fixing = Fixing().holding(program.day_ahead & whole, np.round(x)).holding(program.day_ahead, x, 1e-7)
        self._descend(_Descent(Objective.total(program), self._main.gap, fixing))

    def _descend(self, descent: _Descent) -> Ending:
        """Solve the relaxation as it stands, offering every exact dispatch met on the way."""
        ending = self._solve_continuous(descent)
        if ending is None and descent is self._main and not descent.tried and self.incumbent is None:
            self._warm_up()
        while ending is None:
            ending = self._round(descent)
            self._on_progress()
        return ending

    def _warm_up(self) -> None:
        """Masters over a few scenarios are cheap, and their commitments give cuts for all, and often a schedule."""
        main, relaxation = self._main, self.relaxation
        if main.solved is None or main.solved.x is None or not relaxation.has_master:
            return
        costs = self.formulation.program.costs @ main.solved.x[: self.formulation.program.width]
        relaxation.probe(int(np.where(self.objective.counted(), costs[1:], -np.inf).argmax()))
        if self.objective.ambiguity is None:
            return
        self.objective.learn(self.formulation.program, main.solved.x)
        sketch = _Descent(self.objective.sketch(self.formulation.program, main.solved.x), _SKETCH_GAP)
        if (
            relaxation.is_linear
            or relaxation.left_out(sketch.objective).sum() == relaxation.left_out(main.objective).sum()
        ):
            return
        self._round(sketch)
        if sketch.best is not None:
            main.upper, main.best = self.objective.value(self.formulation.program, sketch.best.x), sketch.best
            self.objective.learn(self.formulation.program, sketch.best.x)

    def _solve_continuous(self, descent: _Descent) -> Ending | None:
        relaxation = self.relaxation
        problem = relaxation.root_problem(descent.objective, descent.fixing)
        solution = relaxation.solve(problem, 1e-8 if relaxation.has_master else TOLERANCE)
        unsure = solution.termination is Termination.INACCURATE and not relaxation.has_master
        if unsure and (again := relaxation.solve(problem, ROUGH_TOLERANCE)).termination is Termination.OPTIMAL:
            solution = again
        if solution.x is None:
            return (
                None if solution.termination is Termination.FAILED and relaxation.has_master else self._lost(solution)
            )
        descent.solved = solution
        self._raise_bound(descent, solution)
        relaxation.learn(solution)
        return None

    def _lost(self, solution: Solution) -> Ending:
        self.failure = solution.message
        endings = {Termination.INFEASIBLE: Ending.INFEASIBLE, Termination.UNBOUNDED: Ending.UNBOUNDED}
        return endings.get(solution.termination, Ending.FAILED)

    @staticmethod
    def _raise_bound(descent: _Descent, solution: Solution) -> None:
        bound = solution.bound
        if solution.termination is Termination.INACCURATE:
            bound -= 1e-4 * (1 + abs(bound))
        if np.isfinite(bound):
            descent.lower = max(descent.lower, bound)

    def _round(self, descent: _Descent) -> Ending | None:
        relaxation, program, objective = self.relaxation, self.formulation.program, descent.objective
        known = len(objective.distributions)
        master = self._solve_master(descent)
        if isinstance(master, Ending):
            return master
        if descent is self._main and self.closed:
            return Ending.CLOSED

        with ThreadPoolExecutor(1) as beside:
            separating = beside.submit(relaxation.separation(objective, master))
            progress = self._try(descent, descent.fixing.holding(relaxation.integers, np.round(master)))
        cuts = relaxation.pool.add(separating.result())
        if progress:
            self._repair(descent, master)
        if descent is self._main and self.closed:
            return Ending.CLOSED
        if self._is_solved(descent):
            return Ending.LOOSE

        progress |= objective.learn(program, master)
        descent.repeats = 0 if progress else descent.repeats + (1 if cuts else 3)
        if relaxation.has_master:
            return Ending.STALLED if descent.repeats > 6 else None
        descent.solved = None
        return None if len(objective.distributions) > known else Ending.STALLED

    def _repair(self, descent: _Descent, master: Vector) -> None:
        """A commitment that just fails is mended near the failing steps, far more cheaply than by a new master."""
        relaxation, program = self.relaxation, self.formulation.program
        free = np.zeros(program.width, dtype=bool)
        for _ in range(_REPAIRS):
            if not len(relaxation.missed_steps):
                return
            free |= np.abs(program.step[:, None] - relaxation.missed_steps).min(axis=1) <= _NEARBY_STEPS
            relaxation.missed_steps = relaxation.missed_steps[:0]
            fixing = descent.fixing.holding(
                relaxation.integers & (program.kind != Kind.IMPLIED) & ~free, np.round(master)
            )
            problem = relaxation.master_problem(descent.objective, fixing, descent.excluded)
            size = abs(descent.objective.value(program, master))
            mended = self._solvers.mixed_integer(
                problem, descent.tolerance(size) / 4, size, None, self._master_seconds()
            ).x
            if (
                mended is None
                or descent.objective.value(program, mended) >= descent.upper - descent.tolerance(size) / 4
            ):
                return
            master = mended
            self._try(descent, descent.fixing.holding(relaxation.integers, np.round(master)))

    def _master_seconds(self) -> float:
        return max(self._master_deadline - time.monotonic(), 1.0)

    def _try(self, descent: _Descent, fixing: Fixing) -> bool:
        """Dispatch under the master's integers, and say whether there was anything left to learn from them."""
        relaxation, key = self.relaxation, fixing.values.astype(np.int8).tobytes()
        if key in descent.settled:
            return False
        if descent.solved is not None and not relaxation.has_master and descent.objective.ambiguity is None:
            dispatch, forgiving = self.dispatcher.adopted(fixing, descent.surcharge, descent.solved), False
        else:
            forgiving = relaxation.has_master and not relaxation.is_linear and key not in descent.tried
            dispatch = self.dispatcher.relaxed(fixing, descent.surcharge, forgiving=forgiving)
        descent.tried.add(key)
        if dispatch is None:
            if not forgiving:
                relaxation.cut_off(fixing)
                descent.settled.add(key)
            return True
        self._consider(descent, fixing, dispatch)
        if not (descent.objective.learn(self.formulation.program, dispatch.x) and self.dispatcher.has_firm_decisions):
            descent.settled.add(key)
        return True

    def _is_solved(self, descent: _Descent) -> bool:
        """There is no point in finding the relaxed optimum much more precisely than it is wrong."""
        wrong_by = self._upper() - descent.upper if descent is self._main else 0.0
        if not np.isfinite(wrong_by):
            wrong_by = 0.1 * abs(descent.upper)
        if descent is self._main and wrong_by <= descent.tolerance(descent.upper) / 2:
            return False
        allowed = max(descent.tolerance(descent.upper) / (4 if descent is self._main else 1), 0.1 * wrong_by)
        return bool(np.isfinite(descent.upper)) and descent.upper - descent.lower <= allowed

    def _solve_master(self, descent: _Descent) -> Vector | Ending:
        relaxation = self.relaxation
        if not relaxation.has_master:
            ending = None if descent.solved is not None else self._solve_continuous(descent)
            if ending is not None:
                return ending
            assert descent.solved is not None and descent.solved.x is not None
            return descent.solved.x
        if descent.solved is not None and descent.solved.x is not None and not descent.tried:
            descent.objective.learn(self.formulation.program, descent.solved.x)

        problem = relaxation.master_problem(descent.objective, descent.fixing, descent.excluded)
        start = None if descent.best is None else descent.best.x
        seconds = self._master_seconds()
        size = abs(descent.upper) if np.isfinite(descent.upper) else abs(descent.lower)
        solution = self._solvers.mixed_integer(problem, self._master_gap(descent, size), size, start, seconds)
        if solution.termination in (Termination.OPTIMAL, Termination.TIME_LIMIT):
            self._raise_bound(descent, solution)
        if solution.termination is Termination.TIME_LIMIT and np.isfinite(seconds):
            return Ending.LOOSE
        if solution.termination is Termination.TIME_LIMIT and solution.x is None:
            raise Stopped
        if solution.termination is Termination.UNBOUNDED and descent.solved is not None:
            self.failure = "the master problem lost its bound"
            return Ending.FAILED
        return self._lost(solution) if solution.x is None else solution.x

    def _master_gap(self, descent: _Descent, size: float) -> float:
        """Part of the gap is left for what the cuts still miss."""
        wanted = descent.tolerance(size)
        if descent.repeats:
            return wanted / 10
        if self.relaxation.is_linear:
            return 0.8 * wanted
        return wanted / 2

    def _consider(self, descent: _Descent, fixing: Fixing, relaxed: Dispatch) -> None:
        program = self.formulation.program
        value = descent.objective.value(program, relaxed.x)
        if value < descent.upper:
            descent.upper, descent.best = value, relaxed
        if self._offer(relaxed) or self._passes is None:
            return
        good_enough = self.objective.value(program, relaxed.x)
        good_enough += self._main.tolerance(good_enough) / 2
        if self._upper() > good_enough or len(descent.fixing.columns):
            for recovered in self.dispatcher.recoveries(fixing, relaxed):
                if self._offer(recovered) and self._upper() <= good_enough:
                    return

    def _offer(self, dispatch: Dispatch) -> bool:
        """Keep a dispatch if it is the best so far, and say whether it is acceptable at all."""
        settled, program = dispatch.settled, self.formulation.program
        if self._passes is None:
            if self.relaxation.unenforced(settled.inexact).any():
                return False
        elif not self._passes(settled):
            return False
        cost, total = self.objective.value(program, settled.x), Objective.total(program).value(program, settled.x)
        best = self.incumbent
        if best is None or cost < best.cost - RESOLUTION or (cost <= best.cost + RESOLUTION and total < best.total):
            self.incumbent = Incumbent(dispatch, cost, total)
        return True
