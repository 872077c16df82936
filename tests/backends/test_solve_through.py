"""A plug-in may pass problems through its own library on their way to our drivers."""

from dataclasses import replace

import numpy as np
from cegh_solvers import solve_through
from pytest import approx
from scipy.sparse import csr_array

from cegh_dsl.backend import Options, Problem


def test_the_compiled_problem_is_solved_and_its_answer_mapped_back():
    def doubled(problem):
        return replace(problem, cost=2 * problem.cost), lambda solution: replace(solution, bound=solution.bound / 2)

    at_least_three = Problem(
        cost=np.array([5.0]),
        lower=np.zeros(1),
        upper=np.full(1, 9.0),
        integer=np.ones(1, dtype=bool),
        matrix=csr_array([[1.0]]),
        row_lower=np.array([2.5]),
        row_upper=np.array([np.inf]),
    )
    solution = solve_through(doubled, at_least_three, Options(solver="highs"))
    assert (solution.x, solution.bound) == (approx([3]), approx(15))
