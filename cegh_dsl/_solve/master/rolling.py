"""Whole values for the integers of a long master problem, chosen one window after another (relax and fix).

Each window starts from what the last one decided, looks some steps ahead, and knows the rest of the future only by
the prices of its rows. That proves nothing, and only the integers are to be relied on.
"""

import numpy as np
from scipy.sparse import csr_array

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
        self._first, self._last = spans(problem.matrix, step)
        self._prices = pointing_at_limits(prices, problem.row_lower, problem.row_upper)[0]
        self._reduced_cost = problem.cost - self._prices @ problem.matrix

    def solve(self, guess: Vector, held: Mask, starts: Indices, ahead: int) -> Vector | None:
        """The `held` integers keep their values in `guess`, in each window that is feasible with them."""
        x, steps = guess.copy(), int(self._step.max()) + 1
        edges = np.unique(np.r_[0, starts, steps])
        for earlier, start, end in zip(np.r_[0, edges[:-2]], edges[:-1], edges[1:], strict=True):
            # If the window before has left no way on, it is solved again together with this one.
            for first, holds in ((start, True), (start, False), (earlier, False)):
                columns, window = self._window(first, end + ahead, x)
                window, share = holding(window, held[columns] & holds, guess[columns]), (end - first) / steps
                if (
                    found := self._solvers.mixed_integer(window, self._gap * share, self._size * share, None).x
                ) is not None:
                    x[columns] = found
                    break
            else:
                return None
        return x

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
