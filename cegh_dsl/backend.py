"""The contract between the scheduler and a modelling library. A backend knows variables, rows and cones only.

Register a class that satisfies `Backend` under the entry-point group `cegh_dsl.backends`.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Flag, StrEnum, auto
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

__all__ = ["Abilities", "Backend", "Cones", "Options", "Problem", "Solution", "Termination", "Vector", "Work"]

Vector = NDArray[np.float64]


class Work(Flag):
    """The kinds of problem. A solver gets only the kinds that it claims, so adding one breaks no backend."""

    LINEAR = auto()
    """Continuous and linear, with duals."""
    CONES = auto()
    """Continuous with second-order cones, with duals."""
    INTEGER = auto()
    """Mixed-integer and linear."""
    INTEGER_CONES = auto()
    """Rows, second-order cones and integers in any mix, without duals."""
    SEMIDEFINITE = auto()
    """Continuous with second-order and semidefinite cones, with duals. It only narrows the gap on meshed grids."""


@dataclass(frozen=True)
class Abilities:
    """What a solver can do. A backend may state it with a method `abilities(solver)`."""

    work: Work
    trusted: bool = True
    """If not, its points are checked, a continuous bound is worked out from its duals, and `highs` or `clarabel`
    is asked to confirm that a problem is infeasible or unbounded."""

    @staticmethod
    def usual(solver: str) -> Abilities:
        """What holds for a backend without that method."""
        if solver == "highs":
            return Abilities(Work.LINEAR | Work.INTEGER)
        if solver == "clarabel":
            return Abilities(Work.LINEAR | Work.CONES)
        return Abilities(Work.INTEGER | Work.INTEGER_CONES)

    def takes(self, problem: Problem) -> bool:
        return problem.work in self.work or (Work.INTEGER_CONES in self.work and problem.work != Work.SEMIDEFINITE)


@dataclass(frozen=True, eq=False)
class Cones:
    """Cones of one size: each `size` consecutive entries u of `matrix @ x + offset` have |u[1:]| <= u[0]."""

    matrix: csr_array
    offset: Vector
    size: int
    semidefinite: bool = False
    """If so, u is instead the upper triangle of a positive semidefinite matrix, column by column, with the entries
    off the diagonal times the root of 2. Such cones come after all others."""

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

    @property
    def work(self) -> Work:
        if any(cones.semidefinite for cones in self.cones):
            return Work.SEMIDEFINITE
        if any(cones.count for cones in self.cones):
            return Work.INTEGER_CONES if self.integer.any() else Work.CONES
        return Work.INTEGER if self.integer.any() else Work.LINEAR


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    solver: str
    """One of the backend's `solvers()`, whose `Abilities` take the problem."""
    time_limit: float | None = None
    """In seconds."""
    gap: float = 0.0
    """A mixed-integer solve may stop at this relative gap, or at `absolute_gap`."""
    absolute_gap: float = 0.0
    cost_size: float = np.inf
    """Roughly the size of the optimum, for a solver that must turn `absolute_gap` into a relative one."""
    tolerance: float = 1e-8
    """On feasibility, and on optimality of a continuous problem."""
    start: Vector | None = None
    """A guess for a mixed-integer or linear solve, which need not be feasible. A backend may ignore it."""
    cautious: bool = False
    """Set on a second attempt: use settings that are slower but sturdier."""
    hasty: bool = False
    """Set on one of many similar problems: settings may be quicker but less sturdy, since a miss is tried again."""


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
    """A lower bound on `cost @ x` that the solver has proven. The cost of a point is none."""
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
