"""What `cegh_dsl.backend` promises, checked for every backend and every installed solver."""

import dataclasses
import itertools
import os
import signal
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sample_problems import INF, assert_feasible, assert_optimal, cone, market_split, planted, problem
from scipy import sparse

from cegh_dsl.backend import Options, Termination

pytestmark = pytest.mark.filterwarnings("error")

WHOLE = ["scip", "gurobi", "cplex", "mosek"]
# Those that are not trusted have their own tests, in test_other_solvers.py.
any_solver = pytest.mark.parametrize("solver", ["highs", "clarabel", "scipy", *WHOLE])
dual_solver = pytest.mark.parametrize("solver", ["highs", "clarabel", "scipy"])
integer_solver = pytest.mark.parametrize("solver", ["highs", "scipy", *WHOLE])
cone_solver = pytest.mark.parametrize("solver", ["clarabel", *WHOLE])
seeds = st.integers(0, 10**6)


def solve(backend, stated, solver, **options):
    if solver not in backend.solvers():
        pytest.skip(f"{solver} is not installed")
    return backend.solve(stated, Options(solver=solver, **options))


def test_has_the_required_solvers(backend):
    assert {"highs", "clarabel"} <= set(backend.solvers())


@dual_solver
def test_row_duals_are_the_rise_in_cost(backend, solver):
    # Demand 5 is met by a (cost 1, at most 3), b (cost 4) and c (cost 9, at least 1).
    rows = [(5, [1, 1, 1], 5), (-INF, [1, 0, 0], 3), (1, [0, 0, 1], 7), (-INF, [1, 1, 0], INF)]
    solution = solve(backend, problem([1, 4, 9], lower=0, rows=rows), solver)
    assert solution.termination is Termination.OPTIMAL
    assert_allclose(solution.x, [3, 1, 1], atol=1e-6)
    assert_allclose(solution.row_duals, [4, -3, 5, 0], atol=1e-6)
    assert solution.bound == pytest.approx(16)


def test_cone_duals_are_the_fall_in_cost(backend):
    solution = solve(backend, problem([2], cones=[cone([[1], [0], [0]], [0, 3, 4])]), "clarabel")
    assert_allclose(solution.x, [5], atol=1e-6)
    assert_allclose(solution.cone_duals[0], [2, -1.2, -1.6], atol=1e-6)


@dual_solver
@settings(max_examples=40, derandomize=True, deadline=None)
@given(seed=seeds, cautious=st.booleans())
def test_linear_optimality_conditions(backend, solver, seed, cautious):
    stated, cost = planted(seed)
    solution = solve(backend, stated, solver, cautious=cautious)
    assert_optimal(stated, solution)
    assert solution.bound == pytest.approx(cost, abs=1e-5)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(seed=seeds, sizes=st.lists(st.integers(1, 5), min_size=1, max_size=3), cautious=st.booleans())
def test_cone_optimality_conditions(backend, seed, sizes, cautious):
    stated, cost = planted(seed, sizes)
    solution = solve(backend, stated, "clarabel", cautious=cautious)
    assert_optimal(stated, solution)
    assert solution.bound == pytest.approx(cost, abs=1e-5)


@integer_solver
@settings(max_examples=10, derandomize=True, deadline=None)
@given(seed=seeds, cautious=st.booleans())
def test_integer_problems_agree_with_enumeration(backend, solver, seed, cautious):
    random = np.random.default_rng(seed)
    cost, weights = random.normal(size=4), random.integers(-5, 6, (2, 4))
    points = np.array(list(itertools.product(range(-1, 3), repeat=4)))
    allowed = (abs(points @ weights.T) <= 4.5).all(axis=1)
    cones = []
    if solver in WHOLE:
        cones = [cone(np.vstack([np.zeros(4), np.eye(4)]), [2.5, 0, 0, 0, 0])]
        allowed &= np.linalg.norm(points, axis=1) <= 2.5
    rows = [(-4.5, row, 4.5) for row in weights]
    stated = problem(cost, lower=-1.5, upper=2, integer=True, rows=rows, cones=cones)
    solution = solve(backend, stated, solver, cautious=cautious, start=random.normal(size=4) * 3)
    assert solution.termination is Termination.OPTIMAL
    assert_feasible(stated, solution.x)
    assert [cost @ solution.x, solution.bound] == pytest.approx([(points[allowed] @ cost).min()] * 2, abs=1e-5)


@pytest.mark.parametrize("solver", WHOLE)
def test_integers_and_continuous_variables_share_a_cone(backend, solver):
    # The distance from (n, 0) to (1.3, 0.4) is least at n = 1.
    distance = cone([[1, 0], [0, 1], [0, 0]], [0, -1.3, 0.4])
    solution = solve(backend, problem([1, 0], integer=[False, True], cones=[distance]), solver)
    assert solution.termination is Termination.OPTIMAL
    assert_allclose([*solution.x, solution.bound], [0.5, 1, 0.5], atol=1e-5)


@cone_solver
def test_a_cone_has_no_negative_half(backend, solver):
    stated = problem([1, 0], lower=[-10, 2], cones=[cone(np.eye(2), [0, 0])])
    assert_allclose(solve(backend, stated, solver).x, [2, 2], atol=1e-5)


ODD = {
    "no rows": (problem([1, -1], lower=-2, upper=3), -5),
    "no limits or cost": (problem([0, 0]), 0),
    "no cost": (problem([0, 0], rows=[(1, [1, 1], 1)]), 0),
    "a variable in no row": (problem([1, 0, 0], lower=[0, 4, -INF], rows=[(2, [1, 0, 0], INF)]), 2),
    "empty and free rows": (problem([1], lower=1, rows=[(0, [0], 0), (-1, [0], 1), (-INF, [1], INF)]), 1),
    "a fixed variable": (problem([1, 5], lower=[0, 2], upper=[9, 2], rows=[(3, [1, 1], INF), (2, [0, 1], 2)]), 11),
    "all fixed": (problem([1, 5], lower=2, upper=2, rows=[(4, [1, 1], 4)]), 12),
    "limits crossed by rounding": (problem([1], lower=0.1 + 0.2, upper=0.3), 0.3),
}


@any_solver
@pytest.mark.parametrize("name", ODD)
def test_odd_shapes(backend, solver, name):
    stated, cost = ODD[name]
    solution = solve(backend, stated, solver)
    assert solution.termination is Termination.OPTIMAL
    assert_feasible(stated, solution.x)
    assert [stated.cost @ solution.x, solution.bound] == pytest.approx([cost, cost], abs=1e-6)
    if solver not in WHOLE:
        assert_optimal(stated, solution)


@any_solver
def test_repeated_and_zero_entries_are_added_up_without_changing_the_input(backend, solver):
    matrix = sparse.csr_array(([0.0, 1.0, 3.0], [1, 0, 0], [0, 3]), shape=(1, 2))
    stated = dataclasses.replace(problem([1, 1], lower=0, rows=[(8, [0, 0], INF)]), matrix=matrix)
    assert_allclose(solve(backend, stated, solver).x, [2, 0], atol=1e-6)
    assert_array_equal(matrix.data, [0, 1, 3])


INFEASIBLE = {
    "rows": problem([1, 1], lower=0, rows=[(3, [1, 1], INF), (-INF, [1, 2], 2)]),
    "crossed limits": problem([1], lower=2, upper=1),
    "crossed row limits": problem([1], rows=[(2, [1], 1)]),
    "an infinite lower limit": problem([1], lower=INF),
    "an empty row": problem([1], lower=0, rows=[(1, [0], 2)]),
    "fixed variables": problem([1, 1], lower=[1, 0], upper=[1, 5], rows=[(2, [1, 0], INF)]),
}


@any_solver
@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(backend, solver, name):
    solution = solve(backend, INFEASIBLE[name], solver)
    assert (solution.termination, solution.x) == (Termination.INFEASIBLE, None)


@cone_solver
@pytest.mark.parametrize("upper", [2, 9])
def test_infeasible_cone(backend, solver, upper):
    stated = problem([1], lower=2, upper=upper, cones=[cone([[0], [1]], [1, 0])])
    assert solve(backend, stated, solver).termination is Termination.INFEASIBLE


@integer_solver
@pytest.mark.parametrize(
    "stated",
    [
        problem([1], lower=0.2, upper=0.8, integer=True),
        problem([1, 1], lower=0, upper=9, integer=True, rows=[(3, [2, 2], 3)]),
    ],
)
def test_no_whole_number_fits(backend, solver, stated):
    assert solve(backend, stated, solver).termination is Termination.INFEASIBLE


@any_solver
@pytest.mark.parametrize("rows", [[], [(0, [1, -1], 1)]])
def test_unbounded(backend, solver, rows):
    solution = solve(backend, problem([-1, 0], lower=0, rows=rows), solver)
    assert (solution.termination, solution.bound) == (Termination.UNBOUNDED, -INF)


@integer_solver
@pytest.mark.parametrize(("total", "termination"), [(8, Termination.UNBOUNDED), (7, Termination.INFEASIBLE)])
def test_a_ray_beside_integers_that_may_not_fit(backend, solver, total, termination):
    stated = problem([-1, 0, 0], lower=0, integer=[False, True, True], rows=[(total, [0, 3, 5], total)])
    assert solve(backend, stated, solver).termination is termination


@any_solver
def test_no_time_at_all(backend, solver):
    solution = solve(backend, planted(3)[0], solver, time_limit=0)
    assert (solution.termination, solution.x, solution.bound) == (Termination.TIME_LIMIT, None, -INF)


@integer_solver
def test_time_limit_without_an_incumbent(backend, solver):
    solution = solve(backend, market_split(with_slack=False), solver, time_limit=0.2)
    assert (solution.termination, solution.x) == (Termination.TIME_LIMIT, None)


@integer_solver
def test_time_limit_keeps_the_incumbent_and_the_bound(backend, solver):
    stated = market_split(with_slack=True)
    solution = solve(backend, stated, solver, time_limit=0.7)
    assert solution.termination is Termination.TIME_LIMIT
    assert_feasible(stated, solution.x)
    assert -1e-6 <= solution.bound < stated.cost @ solution.x


@integer_solver
@pytest.mark.parametrize("gap", [{"gap": 0.5}, {"absolute_gap": 500.0}])
def test_stopping_at_a_gap_is_optimal_with_the_solvers_own_bound(backend, solver, gap):
    split = market_split(with_slack=True)
    lower = split.lower.copy()
    lower[[40, 45]] = 500  # Two slacks that cancel, so that the relaxation costs 1000.
    stated = dataclasses.replace(split, lower=lower)
    solution = solve(backend, stated, solver, time_limit=60, **gap)
    assert solution.termination is Termination.OPTIMAL
    assert solution.bound == pytest.approx(1000)
    assert 1000.5 < stated.cost @ solution.x <= (2000 if "gap" in gap else 1500) + 1e-6


@any_solver
def test_undefined_numbers_fail(backend, solver):
    solution = solve(backend, problem([np.nan], lower=0), solver)
    assert (solution.termination, solution.x) == (Termination.FAILED, None)


def test_a_tolerance_out_of_reach_is_inaccurate_and_keeps_its_point(backend):
    stated = problem([1, 2], rows=[(-INF, [1, 3], 7)], cones=[cone([[0, 0], [1, 0], [0, 1]], [1, 0, 0])])
    solution = solve(backend, stated, "clarabel", tolerance=1e-30)
    assert solution.termination is Termination.INACCURATE
    assert_optimal(stated, solution)
    assert solution.bound == pytest.approx(-(5**0.5))


def test_tolerance_sets_what_counts_as_whole(backend):
    stated = problem([1, 0], lower=[0, 1.0001], upper=[9, 1.0002], integer=[True, False], rows=[(0, [1, -1], 0)])
    assert solve(backend, stated, "highs", tolerance=1e-8).termination is Termination.INFEASIBLE
    assert solve(backend, stated, "highs", tolerance=1e-3).termination is Termination.OPTIMAL


@any_solver
def test_threads_get_the_same_answers_in_silence(backend, solver, capfd):
    problems = [planted(seed, [3, 4] if solver == "clarabel" else [])[0] for seed in range(8)]
    alone = [solve(backend, stated, solver) for stated in problems]
    handler = signal.getsignal(signal.SIGINT)
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda stated: solve(backend, stated, solver), problems))
    for one, other in zip(alone, together, strict=True):
        assert one.x is not None
        assert_array_equal(one.x, other.x)
    assert capfd.readouterr() == ("", "")
    assert signal.getsignal(signal.SIGINT) is handler


@integer_solver
def test_the_main_thread_keeps_its_output_during_a_solve(backend, solver, capfd):
    printed = 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solve, backend, market_split(with_slack=False), solver, time_limit=0.2)
        while not wait([running], timeout=0.005).done:
            printed += os.write(2, b".")
        running.result()
    assert capfd.readouterr() == ("", "." * printed)
