"""Whole values for the integers of a long master problem, chosen one window after another (relax and fix).

Each window starts from what the last one decided, looks some steps ahead, and knows the rest of the future only by
the prices of its rows. That proves nothing, and only the integers are to be relied on.
"""

import numpy as np
from scipy.sparse import csr_array

from ..._activity import doing
from ..._program import Indices, Mask
from ...backend import Problem, Vector
from ..numerics.problems import holding
from ..numerics.safeguards import pointing_at_limits
from ..numerics.solvers import Solvers

TIMELESS = -1
"""The step of a column that belongs to none."""

# In windows.
_LOOK_BACK = 4


def spans(matrix: csr_array, step: Indices) -> tuple[Indices, Indices]:
    """The least and greatest `step` of each row's columns. No row may be empty."""
    first, last = (end.reduceat(step[matrix.indices], matrix.indptr[:-1]) for end in (np.minimum, np.maximum))
    return first, last


class RollingHorizon:
    def __init__(
        self, solvers: Solvers, problem: Problem, step: Indices, prices: Vector, gap: float, size: float
    ) -> None:
        """`gap` and `size` are those of the whole horizon."""
        self._solvers, self._problem, self._step, self._gap, self._size = solvers, problem, step, gap, size
        self._steps = int(step.max()) + 1
        self._first, self._last = spans(problem.matrix, step)
        self._prices = pointing_at_limits(prices, problem.row_lower, problem.row_upper)[0]
        self._reduced_cost = problem.cost - self._prices @ problem.matrix

    def solve(self, guess: Vector, held: Mask, starts: Indices, ahead: int) -> Vector | None:
        """The `held` integers keep their values in `guess`, in each window that is feasible with them.

        A window begins at each of `starts`, and looks `ahead` so many steps.
        """
        x, steps, free = guess.copy(), self._steps, np.zeros_like(held)
        edges = np.unique(np.r_[0, starts, steps])
        for earlier, start, end in zip(np.r_[0, edges[:-2]], edges[:-1], edges[1:], strict=True):
            with doing(f"choosing the commitment from step {start + 1:,} of {steps:,}"):
                # If the window before has left no way on, it is solved again together with this one.
                tries = ((start, held), (start, free), (earlier, free))
                if not any(self._decide(first, end, ahead, x, guess, holds) for first, holds in tries):
                    return None
        return x

    def _decide(self, start: int, end: int, ahead: int, x: Vector, guess: Vector, held: Mask) -> bool:
        """Puts the window's solution into `x`, if it has one."""
        columns, window = self._window(start, end + ahead, x)
        window, share = holding(window, held[columns], guess[columns]), (end - start) / self._steps
        found = self._solvers.mixed_integer(window, self._gap * share, self._size * share, None).x
        if found is not None:
            x[columns] = found
        return found is not None

    def _window(self, start: int, end: int, x: Vector) -> tuple[Indices, Problem]:
        """A row that reaches beyond it, or far back as a yearly cap does, is priced instead of enforced."""
        problem = self._problem
        columns = np.flatnonzero((self._step >= start) & (self._step < end))
        recent = self._first >= max(start - _LOOK_BACK * (end - start), 0)
        rows = np.flatnonzero((self._last >= start) & (self._last < end) & recent)
        whole = problem.matrix[rows]
        matrix = whole[:, columns]
        decided = whole @ x - matrix @ x[columns]
        return columns, Problem(
            cost=self._reduced_cost[columns] + self._prices[rows] @ matrix,
            lower=problem.lower[columns],
            upper=problem.upper[columns],
            integer=problem.integer[columns],
            matrix=matrix,
            row_lower=problem.row_lower[rows] - decided,
            row_upper=problem.row_upper[rows] - decided,
        )
