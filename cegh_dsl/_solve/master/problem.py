"""The master problem: the devices, with their integers, and each network only through its totals and cuts.

It is a relaxation of the convex model, which is a relaxation of the exact one. So the solver's bound on the master
is a bound on every true schedule.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._activity import doing
from ..._deadline import Stopped
from ..._program import Kind, Mask, Use
from ...backend import Problem, Solution, Termination, Vector
from ..bounds import Bounds, Ending
from ..numerics.problems import Fixing, boxed, is_whole, only, problem_of, with_rows
from ..numerics.solvers import CUT_TOLERANCE, ROUGH_TOLERANCE, TOLERANCE
from ..objective import Objective
from ..strategies import Strategy
from .cuts import Cuts
from .windows import Windows

if TYPE_CHECKING:
    from ..decomposition import Decomposition

# The share of the cost that a master's cuts typically miss, and that its own gap must leave room for.
_CUT_ERROR = 1e-3
# A solver that is given a start looks less hard for a better one, so one this far above the bound is withheld.
_POOR_START = 0.012
# In typical flows: further than any true optimum lies.
_FAR = 1e5
_MOST_DISTRIBUTIONS = 100
# A master may take this share of the time that is left. The rest is for dispatching and checking its commitment.
_TIME_SHARE = 0.85
_ROUGH_GAP = 5e-3


class NoAnswer(Exception):
    """The master has no solution. The message is the solver's."""

    def __init__(self, termination: Termination, message: str) -> None:
        super().__init__(message)
        endings = {Termination.INFEASIBLE: Ending.INFEASIBLE, Termination.UNBOUNDED: Ending.UNBOUNDED}
        self.ending = endings.get(termination, Ending.FAILED)


class Master:
    """Solving it raises `bounds.lower`."""

    def __init__(
        self, parts: Decomposition, objective: Objective, bounds: Bounds, fixing: Fixing, excluded: Sequence[Cuts]
    ) -> None:
        self._relaxation, self._cuts, self._scenarios = parts.relaxation, parts.cuts, parts.scenarios
        self._solvers, self._objective, self._bounds = parts.relaxation.solvers, objective, bounds
        self.fixing, self._excluded = fixing, excluded
        self.windows = Windows(self._solvers, int(self._relaxation.program.step.max()) + 1, int(self._branched.sum()))
        self.root: Solution | None = None
        """Of the continuous relaxation, with its networks, while that has not changed."""

    @property
    def _branched(self) -> Mask:
        """The integers that do not follow from the others."""
        return self._relaxation.integers & (self._relaxation.program.kind != Kind.IMPLIED)

    def forget_root(self) -> None:
        self.root = None

    def problem(self, fixing: Fixing, objective: Objective | None = None) -> Problem:
        relaxation, program = self._relaxation, self._relaxation.program
        rows = ~relaxation.projected[program.row_block] & (program.row_use != Use.EXACT)
        rows &= (program.row_use == Use.ALWAYS) | ~relaxation.left_out[program.row_block]
        cones = tuple(family.cones for family in program.cones if self._solvers.whole)
        problem = only(problem_of(program, fixing, cones), rows)
        problem = replace(problem, integer=self._branched)
        cuts = Cuts.joined([self._cuts.pool.all(program.width), *self._excluded], program.width)
        return self._scenarios.applied(with_rows(problem, cuts.matrix, cuts.lower), objective or self._objective)

    def estimate(self, x: Vector) -> float:
        """What a solution of the master costs, as far as its own scenarios tell."""
        return self._objective.value(self._relaxation.program, x, self._scenarios.absent(self._objective))

    def solve(self, *, precisely: bool) -> Vector:
        """Raises `NoAnswer`. `precisely` is for a search that has stopped making progress."""
        if not self._relaxation.has_master:
            root = self.root or self.solve_root()
            assert root.x is not None
            return root.x
        solution = Solution(Termination.TIME_LIMIT)
        with self._solvers.deadline.at_most(_TIME_SHARE * self._solvers.deadline.seconds_left()):
            solution = self._solve_integers(precisely)
        if solution.termination in (Termination.OPTIMAL, Termination.TIME_LIMIT):
            self._bounds.raise_lower(solution.bound)
        if solution.termination is Termination.UNBOUNDED:
            # Only the convex problem can tell whether that is true, and its cuts bound the master if it is not.
            if self.root is not None:
                raise NoAnswer(Termination.FAILED, "the master problem has no bound")
            self.solve_root()
            return self.solve(precisely=precisely)
        if solution.x is not None:
            return solution.x
        if solution.termination is Termination.TIME_LIMIT:
            return self._any_commitment()
        raise NoAnswer(solution.termination, solution.message)

    @doing("solving the master problem")
    def _solve_integers(self, precisely: bool) -> Solution:
        bounds, wanted = self._bounds, self._bounds.tolerance()
        room = min(wanted / 2, _CUT_ERROR * bounds.size) if self._relaxation.needs_cuts else wanted / 5
        gap = wanted / 10 if precisely else wanted - room
        poor = np.isfinite(bounds.lower) and bounds.upper - bounds.lower > _POOR_START * bounds.size
        start = None if bounds.best is None or poor else bounds.best.x
        problem = self.problem(self.fixing)
        if self._uses_windows and not precisely:
            prices = self.root.row_duals if self.root is not None and self._is_root_of(problem) else None
            found = self.windows.solve(problem, self._relaxation.program.step, gap, bounds.size, start, prices)
            if found is not None:
                return found
        return self._solvers.mixed_integer(problem, gap, bounds.size, start)

    @property
    def _uses_windows(self) -> bool:
        return Strategy.WINDOWS in self._relaxation.strategies and self.windows.applies

    @property
    def can_dive(self) -> bool:
        """A long horizon is only quick to dive in window by window, which takes the root's prices."""
        return not self._uses_windows or self._is_root_of(self.problem(self.fixing))

    def _is_root_of(self, problem: Problem) -> bool:
        """Whether `root` solves the linear relaxation of a master, as it does until cuts or distributions are added."""
        root = self.root
        if root is None or root.x is None or root.row_duals is None or self._relaxation.program.cones:
            return False
        return (len(root.row_duals), len(root.x)) == problem.matrix.shape

    def _any_commitment(self) -> Vector:
        """The master's time is up and it has found none, so the rest of the time goes to finding one."""
        root, found = self.root, None
        if root is not None and root.x is not None and self._bounds.best is None:
            found = self.solve_near(root.x)
        if found is None:
            found = self._solve_integers(precisely=False).x
        if found is None:
            raise Stopped
        return found

    @doing("looking for a commitment near the last")
    def solve_restricted(self, fixing: Fixing, gap: float) -> Vector | None:
        """With more columns held, which gives a commitment quickly but no bound."""
        seconds = _TIME_SHARE * self._solvers.deadline.seconds_left()
        return self._solvers.mixed_integer(self.problem(fixing), gap, self._bounds.size, None, seconds).x

    @doing("diving for a first commitment")
    def solve_near(self, root: Vector) -> Vector | None:
        """With the binaries held that are whole in the continuous optimum `root`, or failing that, those that are 1."""
        integers, x = self._relaxation.integers, root[: self._relaxation.program.width]
        gap = max(self._bounds.tolerance(), _ROUGH_GAP * self._bounds.size)
        if self._uses_windows and self.root is not None and self._is_root_of(problem := self.problem(self.fixing)):
            return self.windows.dive(problem, self._relaxation.program.step, gap, self._bounds.size, self.root)
        for whole in (is_whole(x), is_whole(x) & (x > 0.5)):
            fixing = self.fixing.holding(integers & whole, np.round(x))
            if (found := self.solve_restricted(fixing, gap)) is not None:
                return found
        return None

    @doing("solving the continuous relaxation")
    def solve_root(self) -> Solution:
        """The continuous relaxation gives a first bound and first cuts. Raises `NoAnswer`."""
        relaxation, objective = self._relaxation, self._objective
        for _ in range(_MOST_DISTRIBUTIONS):
            problem = self._scenarios.applied(relaxation.convex_problem(self.fixing), objective)
            solution = relaxation.solve(problem, CUT_TOLERANCE if relaxation.has_master else TOLERANCE)
            if solution.termination is not Termination.UNBOUNDED or not self._add_what_may_bound(problem):
                break
        else:
            raise NoAnswer(Termination.FAILED, "no worst case was found that bounds the cost")
        unsure = solution.termination is Termination.INACCURATE and not relaxation.has_master
        if unsure and (again := relaxation.solve(problem, ROUGH_TOLERANCE)).termination is Termination.OPTIMAL:
            solution = again
        if solution.x is not None and relaxation.formulation.add_broken_limits(solution.x):
            return self.solve_root()
        self.root = solution
        if solution.x is None:
            if solution.termination is Termination.FAILED and relaxation.has_master:
                return solution  # The master can do without it.
            raise NoAnswer(solution.termination, solution.message)
        self._bounds.raise_lower(solution.bound)
        self._cuts.add_from_duals(solution)
        if relaxation.has_master:
            objective.add_worst_distribution(relaxation.program, solution.x, self._scenarios.absent(objective))
        return solution

    def _add_what_may_bound(self, root: Problem) -> bool:
        """An unbounded `root` may only lack an outcome or a worst distribution. Says whether one was added."""
        if self._scenarios.absent(self._objective).any():
            return self._scenarios.require()
        program = self._relaxation.program
        far = self._relaxation.solve(boxed(root, _FAR, program.width), ROUGH_TOLERANCE).x
        return far is not None and self._objective.add_worst_distribution(program, far)
