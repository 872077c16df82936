"""Linear programs that are solved from a guess."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog
from scipy.sparse import csr_array
from solving import optimum

from cegh_dsl._backends import load_backend
from cegh_dsl._solve import relaxation
from cegh_dsl._solve.numerics.active_set import solve_from_guess
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl.backend import Problem, Solution, Termination


@pytest.mark.parametrize("backend", ["direct", "cvxpy"])
@settings(deadline=None, derandomize=True, phases=[Phase.generate], max_examples=20)
@given(seed=st.integers(0, 10**6), error=st.sampled_from([0, 0.1, 3]))
def test_the_optimum_and_its_duals_do_not_depend_on_the_guess(backend, seed, error):
    rng = np.random.default_rng(seed)
    matrix, cost = rng.normal(size=(5, 14)), rng.normal(size=14)
    demand = matrix @ rng.uniform(0.2, 0.8, 14)
    best, other = (
        linprog(each, A_eq=matrix, b_eq=demand, bounds=(0, 1)) for each in (cost, cost + error * rng.normal(size=14))
    )
    problem = Problem(
        cost=cost,
        lower=np.zeros(14),
        upper=np.ones(14),
        integer=np.zeros(14, dtype=bool),
        matrix=csr_array(matrix),
        row_lower=demand,
        row_upper=demand,
    )
    guess = Solution(Termination.OPTIMAL, other.x, row_duals=other.eqlin.marginals)
    found = solve_from_guess(Solvers(load_backend(backend)), problem, guess, np.arange(5))
    assert (cost @ found.x, found.bound) == approx((best.fun, best.fun))
    assert found.row_duals == approx(best.eqlin.marginals)


@pytest.mark.parametrize("backend", ["direct", "cvxpy", "pyomo"])
def test_a_tied_price_is_the_cost_of_more(backend, monkeypatch):
    # Two thirds of what `cheap` sends take the direct line, so 60 MW just fill it. One more MWh at c is then the dear
    # plant's, and one at b comes half from each.
    monkeypatch.setattr(relaxation, "_LARGE", 0)
    monkeypatch.setattr(relaxation, "_MANY_LOOPS", 0)
    text = """
        horizon { steps = 2 }
        power { flow = dc }
        defaults line { x = 0.1 pu }
        bus a
        bus b
        bus c
        line ab: a -> b
        line bc: b -> c
        line ac: a -> c { rating = 40 MVA }
        generator cheap at a { p_max = 100 MW, cost = 10 USD/MWh }
        generator dear at c { p_max = 100 MW, cost = 50 USD/MWh }
        load town at c { demand = [60, 30] MW }
    """
    result = optimum(text, backend=backend)
    assert result.cost == approx(900)
    assert [result.schedule[bus]["price"] for bus in "abc"] == [approx([10, 10]), approx([30, 10]), approx([50, 10])]
