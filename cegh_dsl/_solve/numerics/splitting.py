"""Splits a problem into independent parts. They solve faster and more accurately apart, and on separate cores."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import connected_components

from ...backend import Cones, Problem, Solution, Termination, Vector
from .problems import by_cone

# Smaller parts would spend more on a backend's set-up than they save.
_COLUMNS_PER_PART = 4000
# The worst first: the whole problem ends as its worst part does.
_SEVERITY = (
    Termination.INFEASIBLE,
    Termination.TIME_LIMIT,
    Termination.FAILED,
    Termination.UNBOUNDED,
    Termination.INACCURATE,
    Termination.OPTIMAL,
)


class Split:
    """The parts depend on the problem alone, not on the machine, so results are reproducible."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.parts = [problem]
        width = len(problem.cost)
        if width < 1.5 * _COLUMNS_PER_PART:
            return
        links = vstack([problem.matrix, *(by_cone(cones) for cones in problem.cones)], format="csr")
        size = width + links.shape[0]
        graph = csr_array(
            (np.ones(links.nnz), links.indices, np.r_[np.zeros(width, int), links.indptr]), shape=(size, size)
        )
        count, component = connected_components(graph, directed=False)
        columns = np.bincount(component[:width], minlength=count)
        if width - columns.max() < _COLUMNS_PER_PART / 4:
            return
        middle = np.cumsum(columns) - columns / 2
        wanted = max(2, round(width / _COLUMNS_PER_PART))
        part = np.minimum((middle * wanted / width).astype(int), wanted - 1)
        used = np.unique(part[columns > 0])
        if len(used) < 2:
            return
        part = np.where(columns > 0, part, used[0])[component]
        ends = np.cumsum([width, len(problem.row_lower), *(cones.count for cones in problem.cones)])
        of_columns, of_rows, *of_cones = np.split(part, ends[:-1])
        self._masks = [
            (
                of_columns == i,
                of_rows == i,
                [np.repeat(of == i, c.size) for of, c in zip(of_cones, problem.cones, strict=True)],
            )
            for i in used
        ]
        self.parts = [
            Problem(
                cost=problem.cost[columns],
                lower=problem.lower[columns],
                upper=problem.upper[columns],
                integer=problem.integer[columns],
                matrix=problem.matrix[rows][:, columns],
                row_lower=problem.row_lower[rows],
                row_upper=problem.row_upper[rows],
                cones=tuple(
                    Cones(cones.matrix[entries][:, columns], cones.offset[entries], cones.size)
                    for cones, entries in zip(problem.cones, cone_entries, strict=True)
                    if entries.any()
                ),
            )
            for columns, rows, cone_entries in self._masks
        ]

    def points(self, x: Vector | None) -> list[Vector | None]:
        """What each part has of `x`."""
        if x is None or len(self.parts) == 1:
            return [x] * len(self.parts)
        return [x[columns] for columns, _, _ in self._masks]

    def joined(self, solutions: Sequence[Solution]) -> Solution:
        if len(self.parts) == 1:
            return solutions[0]
        worst = min(solutions, key=lambda solution: _SEVERITY.index(solution.termination))
        x, row_duals = np.zeros(len(self._problem.cost)), np.zeros(len(self._problem.row_lower))
        cone_duals = tuple(np.zeros(len(cones.offset)) for cones in self._problem.cones)
        for solution, (columns, rows, cone_entries) in zip(solutions, self._masks, strict=True):
            if solution.x is None or solution.row_duals is None:
                return Solution(worst.termination, message=worst.message)
            x[columns], row_duals[rows] = solution.x, solution.row_duals
            found = iter(solution.cone_duals)
            for duals, entries in zip(cone_duals, cone_entries, strict=True):
                if entries.any():
                    duals[entries] = next(found)
        bound = sum(solution.bound for solution in solutions)
        return Solution(worst.termination, x, bound, row_duals, cone_duals, worst.message)
