"""Keeps tiny coefficients on huge variables in sight of a solver.

HiGHS and SCIP drop a coefficient of 1e-9 or less, and every solver overlooks a gain that small per unit, although
1e10 units of it may decide the answer. So such a variable is measured in a larger unit. Factors are powers of two,
which change no digit.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, vstack
from scipy.sparse.csgraph import connected_components

from ..._program import Mask
from ...backend import Cones, Problem, Solution, Termination, Vector, Work
from .scrutiny import violation

_DROPPED = 1e-9
_SMALL = 1e-6
# A coefficient is raised to this, which leaves a gain per unit well above the solvers' tolerances.
_VISIBLE = 1e-4
# What the dropped terms of a row may add up to without mattering.
_NEGLIGIBLE = 1e-8
# Below this, a coefficient on a variable without limits is what rounding left of a zero.
_RESIDUE = 1e-15
_HUGE = 1e4
_LARGEST_FACTOR = 2.0**40
_ROUNDS = 10
_LARGEST_COEFFICIENT = 1e15
_INFINITE = 1e20


def beyond_range(problem: Problem) -> str | None:
    """Why no solver should see this problem, if so.

    Solvers take 1e20 for infinity, which is right for a limit that is merely far. HiGHS refuses a coefficient of
    1e15, after which one library goes on without the rows and another calls the problem infeasible.
    """
    weights = np.concatenate([problem.matrix.data, *(cones.matrix.data for cones in problem.cones)])
    forbidding = (problem.cost > 0) & (problem.lower == 0)  # An infinite price rightly keeps these at 0.
    required = np.concatenate([problem.lower, problem.row_lower, -problem.upper, -problem.row_upper])
    for what, numbers, most in (
        ("coefficient", np.abs(weights), _LARGEST_COEFFICIENT),
        ("cost", np.abs(problem.cost[~forbidding]), _INFINITE),
        ("required value", required[np.isfinite(required)], _INFINITE),
    ):
        if (largest := numbers.max(initial=0.0)) >= most:
            return f"a {what} of {largest:.3g} is too large for a solver"
    return None


class Rescaled:
    """`problem` is the same object as the one given, unless a coefficient that matters would be overlooked."""

    def __init__(self, problem: Problem) -> None:
        self.problem = self._stated = problem
        self._columns, self._rows = np.ones(len(problem.cost)), np.ones(len(problem.row_lower))
        self._suspect = False
        matrices = [problem.matrix, *(cones.matrix for cones in problem.cones)]
        if not any(((np.abs(each.data) < _SMALL) & (each.data != 0)).any() for each in matrices):
            return
        entries = coo_array(abs(vstack(matrices, format="csr")))
        entries.eliminate_zeros()
        largest = np.abs(problem.cost)
        np.maximum.at(largest, entries.col, entries.data)
        only_small = (largest < _SMALL) & (np.bincount(entries.col, minlength=len(largest)) > 0)
        if not only_small.any() and entries.data.min() > _DROPPED and problem.work is not Work.CONES:
            return
        self._suspect, reach = True, _reach(problem)
        wanted = _units_for_dropped(problem, entries, reach)
        wanted[only_small] = np.maximum(wanted[only_small], 1 / largest[only_small])
        free = ~problem.integer & (reach > _HUGE)
        self._columns = _power_of_two(np.where(free, np.minimum(wanted, reach), 1.0))
        self._rows = _row_factors(problem, self._columns, reach)
        if (self._columns > 1).any() or (self._rows != 1).any():
            self.problem = self._scaled(problem)

    def _scaled(self, problem: Problem) -> Problem:
        columns, rows = diags_array(self._columns), diags_array(self._rows)
        return replace(
            problem,
            cost=problem.cost * self._columns,
            lower=problem.lower / self._columns,
            upper=problem.upper / self._columns,
            matrix=csr_array(rows @ problem.matrix @ columns),
            row_lower=problem.row_lower * self._rows,
            row_upper=problem.row_upper * self._rows,
            cones=tuple(Cones(csr_array(each.matrix @ columns), each.offset, each.size) for each in problem.cones),
        )

    def scaled_point(self, x: Vector | None) -> Vector | None:
        return None if x is None else x / self._columns

    def restore(self, solution: Solution) -> Solution:
        """It fails if the scaling, or a coefficient that was still dropped, has left the point outside a limit."""
        if not self._suspect or solution.x is None:
            return solution
        x = solution.x * self._columns
        x = np.where(self._columns > 1, np.clip(x, self._stated.lower, self._stated.upper), x)
        if solution.termination is Termination.OPTIMAL and violation(self._stated, x) > 1e-3:
            return Solution(Termination.FAILED, message="the coefficients differ by too many orders of magnitude")
        return replace(solution, x=x, row_duals=None if solution.row_duals is None else solution.row_duals * self._rows)


def _reach(problem: Problem) -> Vector:
    """The largest size that each variable's limits and the rows leave it."""
    entries = coo_array(problem.matrix)
    row, column, weight = (part[entries.data != 0] for part in (entries.row, entries.col, entries.data))
    lower, upper, count = problem.lower.copy(), problem.upper.copy(), len(problem.row_lower)
    for _ in range(_ROUNDS):
        for signed, limit in ((weight, problem.row_upper), (-weight, -problem.row_lower)):
            least = signed * np.where(signed > 0, lower[column], upper[column])
            endless = ~np.isfinite(least)
            least[endless] = 0.0
            others = np.bincount(row, least, count)[row] - least
            others[np.bincount(row, endless, count)[row] > endless] = -np.inf
            implied = (limit[row] - others) / signed
            np.minimum.at(upper, column[signed > 0], implied[signed > 0])
            np.maximum.at(lower, column[signed < 0], implied[signed < 0])
    return np.maximum(np.abs(lower), np.abs(upper))


def _mattering(entries: coo_array, reach: Vector) -> Mask:
    """Which entries would be dropped from a row in which such entries can add up to something."""
    dropped = (entries.data <= _DROPPED) & ((entries.data > _RESIDUE) | np.isfinite(reach[entries.col]))
    effect = np.where(dropped, entries.data * reach[entries.col], 0.0)
    return (effect > _NEGLIGIBLE / 1e3) & (np.bincount(entries.row, effect)[entries.row] > _NEGLIGIBLE)


def _units_for_dropped(problem: Problem, entries: coo_array, reach: Vector) -> Vector:
    """Huge variables that share a row take the same unit, or the gain would only be overlooked in the next one."""
    huge = (reach > _HUGE) & ~problem.integer
    # A network's flows have no limits of their own, but the cones that they are in keep them small.
    huge[entries.col[(entries.row >= len(problem.row_lower)) & (entries.data > _VISIBLE)]] = False
    raised = _mattering(entries, reach)
    if problem.work is Work.CONES:  # An interior-point solver drops nothing, but loses its way much sooner.
        size = reach[entries.col]
        raised |= (entries.data < _SMALL) & np.isfinite(size) & (entries.data * size > _VISIBLE)
    raised &= huge[entries.col]
    if not raised.any():
        return np.ones(len(reach))
    linking, width = huge[entries.col] & ~raised, len(reach)
    links = np.ones(linking.sum()), (entries.col[linking], width + entries.row[linking])
    count, group = connected_components(coo_array(links, shape=(width + entries.shape[0],) * 2), directed=False)
    wanted = np.ones(count)
    np.maximum.at(wanted, group[entries.col[raised]], _VISIBLE / entries.data[raised])
    return wanted[group[:width]]


def _row_factors(problem: Problem, columns: Vector, reach: Vector) -> Vector:
    """A row of huge variables alone shrinks with them. A row grows if a coefficient would still be dropped."""
    count = len(problem.row_lower)
    entries = coo_array(abs(problem.matrix) @ diags_array(columns))
    entries.eliminate_zeros()
    shrinking, largest, growing = np.full(count, np.inf), np.zeros(count), np.ones(count)
    np.minimum.at(shrinking, entries.row, columns[entries.col])
    np.maximum.at(largest, entries.row, entries.data)
    shrinking = _power_of_two(np.minimum(shrinking, largest))
    if problem.work is not Work.CONES:
        entries.data /= shrinking[entries.row]
        left = _mattering(entries, reach / columns)
        np.maximum.at(growing, entries.row[left], 4 * _DROPPED / entries.data[left])
    return _power_of_two(growing) / shrinking


def _power_of_two(factors: Vector) -> Vector:
    return 2.0 ** np.floor(np.log2(np.clip(factors, 1.0, _LARGEST_FACTOR)))
