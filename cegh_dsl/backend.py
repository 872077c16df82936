"""The contract between the scheduler and a modelling library. A backend knows variables, rows and cones only.

Register a class that satisfies `Backend` under the entry-point group `cegh_dsl.backends`.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

__all__ = ["Backend", "Cones", "Options", "Problem", "Solution", "Termination", "Vector"]

Vector = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Cones:
    """Cones of one size: each `size` consecutive entries u of `matrix @ x + offset` have |u[1:]| <= u[0]."""

    matrix: csr_array
    offset: Vector
    size: int

    @property
    def count(self) -> int:
        return len(self.offset) // self.size


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Minimise `cost @ x` with `lower <= x <= upper`, `row_lower <= matrix @ x <= row_upper` and the cones.

    Absent limits are infinite. There is at least one variable; there may be no rows and no cones.
    """

    cost: Vector
    lower: Vector
    upper: Vector
    integer: NDArray[np.bool_]
    matrix: csr_array
    row_lower: Vector
    row_upper: Vector
    cones: tuple[Cones, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    solver: str
    """`highs` gets linear problems, `clarabel` continuous ones, and any other solver mixed-integer cone problems."""
    time_limit: float | None = None
    """In seconds."""
    gap: float = 0.0
    """A mixed-integer solve may stop at this relative gap, or at `absolute_gap`."""
    absolute_gap: float = 0.0
    tolerance: float = 1e-8
    """On feasibility, and on optimality of a continuous problem."""
    start: Vector | None = None
    """A guess for a mixed-integer solve, which need not be feasible. A backend may ignore it."""
    cautious: bool = False
    """Set on a second attempt: use settings that are slower but sturdier."""


class Termination(StrEnum):
    """Why a solver stopped. Whether it has a point, and its bound, are separate facts."""

    OPTIMAL = "optimal"
    """Within the tolerance or gap asked for."""
    INACCURATE = "inaccurate"
    """Near the optimum, but short of the tolerance."""
    INFEASIBLE = "infeasible"
    """Proven. A solver that is unsure has FAILED."""
    UNBOUNDED = "unbounded"
    """There is a ray along which the cost falls for ever. The problem may still be infeasible."""
    TIME_LIMIT = "time_limit"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Solution:
    termination: Termination
    x: Vector | None = None
    """A feasible point, if the solver has one."""
    bound: float = -np.inf
    """The solver's own lower bound on `cost @ x`."""
    row_duals: Vector | None = None
    """Of a continuous problem: the rise in cost when a row's limits both rise by one."""
    cone_duals: tuple[Vector, ...] = ()
    """Of a continuous problem, laid out like each `Cones.offset`: the fall in cost when the offset rises by one."""
    message: str = ""
    """The solver's own word for why it stopped."""


class Backend(Protocol):
    def solvers(self) -> tuple[str, ...]:
        """The lower-case names of the solvers that are installed; `highs` and `clarabel` are required."""
        ...

    def solve(self, problem: Problem, options: Options) -> Solution:
        """Solve without printing, from any thread. A solver's failure is a `Termination`, not an exception."""
        ...
