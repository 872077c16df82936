"""Coefficients that solvers drop, and values that they refuse or take for infinity."""

import numpy as np
import pytest
from pytest import approx
from sample_problems import INF, cone, problem
from solving import optimum

from cegh_dsl._solve.numerics.rescaling import Rescaled
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl.backend import Options, Termination


def forms(tiny):
    """Each has the columns x, y and z, with x huge, and comes with its least cost."""
    huge = 1 / tiny
    return {
        "it forces": (problem([0, 1, 0], lower=[huge, 0, 0], upper=2 * huge, rows=[(0, [-tiny, 1, 0], INF)]), 1),
        "it helps": (problem([0, 1, 0], lower=0, upper=huge, rows=[(3, [tiny, 1, 0], INF)]), 2),
        "it limits": (problem([-tiny, 1, 0], lower=0, rows=[(-INF, [tiny, -0.5, 0], 4)]), -4),
        "it helps through another": (
            problem([0, 1, 0], lower=0, upper=[INF, 9, huge], rows=[(3, [tiny, 1, 0], INF), (-INF, [1, 0, -1], 0)]),
            2,
        ),
        "it forces through another": (
            problem([0, 1, 0], lower=[-INF, 0, huge], rows=[(0, [-tiny, 1, 0], INF), (0, [1, 0, -1], 0)]),
            1,
        ),
    }


@pytest.mark.parametrize("tiny", [1e-8, 1e-9, 1e-10, 1e-13])
@pytest.mark.parametrize("form", forms(1))
@pytest.mark.parametrize("kind", ["linear", "integer", "cone"])
def test_a_tiny_coefficient_on_a_huge_variable_counts(backend, kind, form, tiny):
    stated, least = forms(tiny)[form]
    cones = [cone([[0, 0, 0], [0, 0, 0], [0, 1, 0]], [50, 0, 0])] if kind == "cone" else []
    stated = type(stated)(**vars(stated) | {"integer": np.array([False, kind == "integer", False]), "cones": cones})
    solvers = Solvers(backend)
    solution = solvers.mixed_integer(stated, 1e-3, 1, None) if kind == "integer" else solvers.continuous(stated)
    assert solution.x is not None, solution.message
    assert [stated.cost @ solution.x, solution.bound] == approx([least, least], abs=1e-3)


def test_duals_are_those_of_the_stated_rows(backend):
    stated = problem([0, 7], lower=0, upper=[1e10, 9], rows=[(3, [1e-10, 1], INF)])
    assert Solvers(backend).continuous(stated).row_duals == approx([7])


def test_a_tiny_coefficient_on_an_integer_counts(backend):
    stated = problem([0, 1e4], lower=[9e5, 0], upper=[1e6, 9], integer=[True, False], rows=[(0, [-1e-9, 1], INF)])
    assert Solvers(backend).mixed_integer(stated, 1e-6, 9, None).bound == approx(9)


@pytest.mark.parametrize(("weight", "upper"), [(1e-12, 10), (1e-17, INF), (1e-7, INF)])
def test_a_coefficient_that_needs_no_help_leaves_the_problem_alone(weight, upper):
    stated = problem([1, 1], lower=0, upper=upper, rows=[(1, [weight, 1], INF), (0, [1, -1], INF)])
    assert Rescaled(stated).problem is stated


@pytest.mark.parametrize(
    "stated",
    [
        problem([1, 1], lower=0, rows=[(1, [1e15, 1], INF)]),
        problem([1, 1], lower=0, rows=[(1e20, [1, 1], INF)]),
        problem([1, -1e20], lower=0, upper=1),
        problem([1], lower=1e21),
    ],
)
def test_a_number_beyond_a_solvers_range_fails_and_says_so(backend, stated):
    solution = Solvers(backend).continuous(stated)
    assert solution.termination is Termination.FAILED
    assert "too large" in solution.message


def test_an_infinite_price_keeps_a_variable_at_zero(backend):
    stated = problem([1, 1e25], lower=0, upper=9, integer=[True, False], rows=[(2.5, [1, 1], INF)])
    assert Solvers(backend).mixed_integer(stated, 1e-6, 3, None).bound == approx(3)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_a_limit_of_1e20_is_no_limit(backend, solver):
    stated = problem([1, 2], lower=[-1e30, 0], upper=1e20, rows=[(3, [1, 1], 1e25), (-1e20, [1, 0], 2)])
    assert backend.solve(stated, Options(solver=solver)).bound == approx(4)


@pytest.mark.parametrize("library", ["cvxpy", "direct", "pyomo"])
@pytest.mark.parametrize("commit", ["false", "true"])
def test_a_users_constraint_with_a_tiny_coefficient(library, commit):
    """The huge variable lets the cheap unit give 1 MW, and the grid gives the other 4."""
    text = f"""
        bus b
        load town at b {{ demand = 5 MW }}
        grid utility at b {{ price = 100 USD/MWh }}
        generator cheap at b {{ p_max = 10 MW, cost = 10 USD/MWh, commit = {commit} }}
        variable huge {{ min = 0 MW }}
        variable source {{ min = 0 MW, max = 1e10 MW }}
        constraint supplied: huge <= source
        constraint permit: cheap.p[1] <= 1e-10 * huge
    """
    assert optimum(text, backend=library).cost == approx(410)
