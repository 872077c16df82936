"""Solves a master problem over a long horizon in windows of time (Lagrangian decomposition).

One search tree over a week multiplies the trees of its days. Priced instead of enforced, the rows between windows
leave problems that are solved apart, and whose bounds add up. Any prices give a valid bound; good ones a close one.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..._deadline import Stopped
from ..._program import Indices
from ...backend import Problem, Solution, Termination, Vector
from ..numerics.presolve import Presolved
from ..numerics.problems import holding, is_whole, only, padded
from ..numerics.safeguards import pointing_at_limits
from ..numerics.solvers import ROUGH_TOLERANCE, THREADS, Solvers
from .rolling import TIMELESS, RollingHorizon, spans

_SHORTEST_WINDOW = 24
# To join the windows' solutions, the integers and the other columns are chosen again within these shares of a window
# from each seam.
_SEAM, _WIDE_SEAM = 0.21, 0.38
_PASSES = 2
# With most of its integers held, a dive can take this many windows at once.
_DIVE_WINDOWS = 4
# A master with this many integers or steps needs more than two windows to gain from them, and their solutions join
# poorly, so it takes only its bound from them.
MANY_INTEGERS, _MANY_STEPS, _WINDOWS_FOR_MANY = 2000, 1000, 4


class Windows:
    """Remembers from one master problem to the next how long its windows need to be."""

    def __init__(self, solvers: Solvers, steps: int, integers: int) -> None:
        self._solvers, self._steps = solvers, steps
        self._is_large = integers >= MANY_INTEGERS or steps >= _MANY_STEPS
        self.length, self._shifted = _SHORTEST_WINDOW, False

    @property
    def applies(self) -> bool:
        return not self._solvers.whole and self._steps >= (_WINDOWS_FOR_MANY if self._is_large else 2) * self.length

    def dive(self, problem: Problem, step: Indices, gap: float, size: float, root: Solution) -> Vector | None:
        """A solution near the continuous optimum `root`. Only its integers are to be relied on."""
        presolved = Presolved(problem)
        if presolved.contradictory or root.x is None or root.row_duals is None:
            return None
        x, prices = root.x[presolved.columns], root.row_duals[presolved.rows]
        step = timed(step, problem)[presolved.columns]
        rolling = RollingHorizon(self._solvers, presolved.problem, step, prices, gap, size)
        starts = _seams(self._steps, _DIVE_WINDOWS * self.length, shifted=False)
        found = rolling.solve(x, presolved.problem.integer & is_whole(x), starts, self.length // 2)
        return presolved.restore(Solution(Termination.INACCURATE, found)).x

    def solve(
        self,
        problem: Problem,
        step: Indices,
        gap: float,
        size: float,
        start: Vector | None,
        prices: Vector | None = None,
    ) -> Solution | None:
        """Like `Solvers.mixed_integer`, but the gap may stay wider. None if no solution was found.

        `prices` are the duals of its linear relaxation, if they are known.
        """
        presolved = Presolved(problem)
        if presolved.contradictory:
            return None
        attempt = _Attempt(self._solvers, presolved.problem, timed(step, problem)[presolved.columns], gap, size)
        attempt.prices = None if prices is None else prices[presolved.rows]
        try:
            if start is not None:
                attempt.adopt(padded(start, len(problem.cost))[presolved.columns])
            for _ in range(_PASSES):
                # The seams alternate, since prices are poorer at some hours than at others.
                self._shifted = not self._shifted
                seams = _seams(self._steps, self.length, shifted=self._shifted)
                if (apart := attempt.solve_apart(seams)) is not None and not attempt.closed:
                    (attempt.roll if self._is_large else attempt.join)(apart, seams, self.length)
                if attempt.closed:
                    break
            else:
                self.length *= 2
        except Stopped:
            if attempt.best is None:
                raise
        if attempt.best is None:
            return None
        return presolved.restore(Solution(Termination.OPTIMAL, attempt.best, attempt.bound))


def solve_apart(solvers: Solvers, problem: Problem, step: Indices, length: int, gap: float, size: float) -> Solution:
    """A true bound, with a point that may break the rows between the windows."""
    presolved, steps = Presolved(problem), int(step.max()) + 1
    if steps >= 2 * length and not presolved.contradictory:
        attempt = _Attempt(solvers, presolved.problem, timed(step, problem)[presolved.columns], gap, size)
        if (x := attempt.solve_apart(_seams(steps, length, shifted=False))) is not None:
            return presolved.restore(Solution(Termination.OPTIMAL, x, attempt.bound))
    return solvers.mixed_integer(problem, gap, size, None)


def timed(step: Indices, problem: Problem) -> Indices:
    """The step of each column, given those of the program's own."""
    return np.r_[step, np.full(len(problem.cost) - len(step), TIMELESS)]


def _seams(steps: int, length: int, *, shifted: bool) -> Indices:
    """The first step of each window after the first."""
    count = steps // length
    places = np.arange(count) + 0.5 if shifted else np.arange(1, count)
    return np.round(places * steps / count).astype(np.int64)


class _Attempt:
    def __init__(self, solvers: Solvers, problem: Problem, step: Indices, gap: float, size: float) -> None:
        self._solvers, self._problem, self._step, self._gap, self._size = solvers, problem, step, gap, size
        self.best: Vector | None = None
        self.bound, self._cost = -np.inf, np.inf
        self.prices: Vector | None = None

    @property
    def closed(self) -> bool:
        return self._cost - self.bound <= self._gap

    def adopt(self, x: Vector) -> bool:
        """Keep the integers of `x` if they are the best so far, with their prices. Says whether they are feasible."""
        found = self._linear(holding(self._problem, self._problem.integer, x))
        if found.x is not None and (cost := float(self._problem.cost @ found.x)) < self._cost:
            self.best, self._cost, self.prices = found.x, cost, found.row_duals
        return found.x is not None

    def roll(self, apart: Vector, seams: Indices, length: int) -> None:
        """Choose all the integers afresh, two windows at a time."""
        assert self.prices is not None
        rolling = RollingHorizon(self._solvers, self._problem, self._step, self.prices, self._gap, self._size)
        if (found := rolling.solve(apart, np.zeros(len(apart), dtype=bool), seams[1::2], length // 2)) is not None:
            self.adopt(found)

    def join(self, apart: Vector, seams: Indices, length: int) -> None:
        distances = np.abs(self._step + 0.5 - seams[:, None]) / length
        with ThreadPoolExecutor(THREADS) as pool:
            joined_up = list(pool.map(lambda distance: self._join_at_seam(apart, distance, len(seams)), distances))
        if not self.adopt(np.array(joined_up)[distances.argmin(axis=0), np.arange(len(apart))]):
            problem = holding(self._problem, self._problem.integer & (distances.min(axis=0) > _WIDE_SEAM), apart)
            if (joined := self._solvers.mixed_integer(problem, self._gap / 2, self._size, None).x) is not None:
                self.adopt(joined)

    def _join_at_seam(self, apart: Vector, distance: Vector, seams: int) -> Vector:
        """Solve again around one seam, with the rest held."""
        moving = (distance <= np.where(self._problem.integer, _SEAM, _WIDE_SEAM)) | (self._step == TIMELESS)
        problem = only(holding(self._problem, ~moving, apart), abs(self._problem.matrix) @ moving > 0)
        joined_up = self._solvers.mixed_integer(problem, self._gap / 4 / seams, self._size, None).x
        return apart if joined_up is None else joined_up

    def solve_apart(self, seams: Indices) -> Vector | None:
        """Raises the bound. Without a solution to take prices from, they are those of the linear relaxation."""
        if self.prices is None:
            self.prices = self._linear(self._problem).row_duals
        if self.prices is None:
            return None
        problem, matrix = self._problem, self._problem.matrix
        window = np.where(self._step == TIMELESS, TIMELESS, np.searchsorted(seams, self._step, side="right"))
        first, last = spans(matrix, window)
        prices, limits = pointing_at_limits(self.prices * (first != last), problem.row_lower, problem.row_upper)
        cost = problem.cost - prices @ matrix

        def solve(which: int) -> Solution:
            columns, rows = window == which, (first == which) & (last == which)
            part = Problem(
                cost=cost[columns],
                lower=problem.lower[columns],
                upper=problem.upper[columns],
                integer=problem.integer[columns],
                matrix=matrix[rows][:, columns],
                row_lower=problem.row_lower[rows],
                row_upper=problem.row_upper[rows],
            )
            start = None if self.best is None else self.best[columns]
            return self._solvers.mixed_integer(part, self._gap / 3 * columns.mean(), self._size * columns.mean(), start)

        windows, x, bound = np.unique(window), np.zeros(len(cost)), float(prices @ limits)
        with ThreadPoolExecutor(THREADS) as pool:
            for which, solution in zip(windows, list(pool.map(solve, windows)), strict=True):
                if solution.x is None:
                    return None
                x[window == which] = solution.x
                bound += -np.inf if solution.termination is Termination.INACCURATE else solution.bound
        self.bound = max(self.bound, bound)
        return x

    def _linear(self, problem: Problem) -> Solution:
        relaxed = replace(problem, integer=np.zeros_like(problem.integer))
        return self._solvers.continuous(relaxed, np.arange(len(problem.row_lower)), ROUGH_TOLERANCE)
