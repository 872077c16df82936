"""Long horizons, whose master problems are solved in windows of time."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from solving import optimum

from cegh_dsl._backends import load_backend
from cegh_dsl._solve import warm_start
from cegh_dsl._solve.master import windows
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl.backend import Problem

QUICK = settings(deadline=None, derandomize=True, phases=[Phase.generate])


@pytest.fixture
def seams(monkeypatch):
    """Those at which the horizon was divided."""
    seen, honest = [], windows._Attempt.solve_apart
    monkeypatch.setattr(warm_start, "try_rounding", lambda *_: None)  # Cases this small can end at their root.
    monkeypatch.setattr(windows._Attempt, "solve_apart", lambda self, at: seen.extend(at) or honest(self, at))
    return seen


def peaks(steps, hours):
    demand = [1.0 * (step in hours) for step in range(steps)]
    return f"""
        horizon {{ steps = {steps}, step = 1 h }}
        bus b
        load town at b {{ demand = 10 MW, profile = {demand} }}
        grid utility at b {{ price = 100 USD/MWh }}
        generator unit at b {{
            p_max = 10 MW, cost = 10 USD/MWh, commit = true, cost_start = 300 USD, cost_no_load = 20 USD/h, min_up = 6 h
        }}
    """


def test_a_start_is_paid_once_and_its_minimum_time_kept_across_a_seam(seams):
    # Two starts, 12 hours on, and 40 MWh.
    result = optimum(peaks(72, {11, 12, 47, 48}))
    assert result.cost == approx(2 * 300 + 12 * 20 + 40 * 10)
    assert 12 in seams


def test_a_limit_on_the_whole_horizon_holds(seams):
    # The unit may serve one of the two peaks, and the grid has to serve the other.
    result = optimum(peaks(72, {11, 12, 47, 48}) + "constraint quota: sum(unit.p[t] * dt for t in time) <= 20 MWh")
    assert result.cost == approx(300 + 6 * 20 + 20 * 10 + 20 * 100)
    assert seams


def test_a_cap_a_demand_charge_and_a_cycle_hold_across_windows(seams):
    # The cap lets the unit serve one peak. The store takes 2 of the other's 10 MW, so the grid's peak is 8.
    text = (
        peaks(72, {11, 12, 47, 48}) + "storage tank at b { capacity = 4 MWh, charge_max = 1 MW, discharge_max = 9 MW }"
    )
    changes = {
        "unit.emissions": "1 t/MWh",
        "carbon.cap": "20 t",
        "utility.demand_charge": "5 USD/MW",
        "tank.cyclic": True,
    }
    result = optimum(text, set=changes)
    assert result.cost == approx(300 + 6 * 20 + 20 * 10 + 20 * 100 + 5 * 8)
    assert seams


def test_the_worst_probabilities_count_across_windows(seams):
    # The wind may fail with probability 0.1 + 0.3 / 2. A peak then costs 500 from the grid, or 420 + 50 from the unit.
    hedged = """
        wind farm at b { capacity = 10 MW, forecast = 100 % }
        scenario windy { probability = 0.9 }
        scenario calm { probability = 0.1, farm.forecast = 0 }
        uncertainty { ambiguity = l1(radius = 0.3) }
    """
    assert optimum(peaks(72, {11, 12, 47, 48}) + hedged).cost == approx(2 * 470)
    assert seams


def lot_sizing(seed, steps):
    """Columns are production, stock and set-ups, by step."""
    rng, one, none = np.random.default_rng(seed), np.eye(steps), np.zeros((steps, steps))
    demand = rng.uniform(0, 3, steps)
    return Problem(
        cost=np.r_[rng.uniform(0, 2, steps), rng.uniform(0.2, 1, steps), rng.uniform(1, 6, steps)],
        lower=np.zeros(3 * steps),
        upper=np.repeat([6.0, 4.0, 1.0], steps),
        integer=np.repeat([False, False, True], steps),
        matrix=csr_array(np.block([[one, np.eye(steps, k=-1) - one, none], [one, none, -6 * one]])),
        row_lower=np.r_[demand, np.full(steps, -np.inf)],
        row_upper=np.r_[demand, np.zeros(steps)],
    )


@settings(QUICK, max_examples=8)
@given(st.integers(0, 10**6))
def test_the_optimum_lies_between_the_windows_bound_and_their_solution(seed):
    problem, step, solvers = lot_sizing(seed, 48), np.tile(np.arange(48), 3), Solvers(load_backend("cvxpy"))
    rows, bounds = (
        LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper),
        Bounds(problem.lower, problem.upper),
    )
    best = milp(problem.cost, constraints=rows, bounds=bounds, integrality=problem.integer, options={"mip_rel_gap": 0})
    relaxed = milp(problem.cost, constraints=rows, bounds=bounds)

    found = windows.Windows(solvers, 48, 48).solve(problem, step, 1e-3, best.fun, None)
    assert relaxed.fun < found.bound <= best.fun + 1e-5 <= problem.cost @ found.x + 2e-5
    assert np.min(rows.residual(found.x)) > -1e-6
    assert found.x[problem.integer] == approx(np.round(found.x[problem.integer]))
    assert relaxed.fun < windows.solve_apart(solvers, problem, step, 6, 1e-3, best.fun).bound <= best.fun + 1e-5


@settings(QUICK, max_examples=4)
@given(st.integers(0, 10**6))
def test_a_large_master_gets_a_dive_and_a_rolling_horizon_that_are_feasible_and_near_the_optimum(seed):
    problem, step, solvers = lot_sizing(seed, 200), np.tile(np.arange(200), 3), Solvers(load_backend("direct"))
    rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    best = milp(problem.cost, constraints=rows, bounds=(problem.lower, problem.upper), integrality=problem.integer)
    root = solvers.continuous(replace(problem, integer=problem.integer & False), np.arange(400))
    large = windows.Windows(solvers, 200, windows.MANY_INTEGERS)

    dived = large.dive(problem, step, 1e-3, best.fun, root)
    assert np.min(rows.residual(dived)) > -1e-6
    assert dived[problem.integer] == approx(np.round(dived[problem.integer]))
    found = large.solve(problem, step, 1e-3, best.fun, None, root.row_duals)
    assert found.bound <= best.fun + 1e-5
    assert best.mip_dual_bound - 1e-5 <= problem.cost @ found.x <= 1.005 * best.fun


@pytest.mark.parametrize(
    ("more", "cost"),
    [("", 2 * 300 + 12 * 20 + 40 * 10), ("constraint quota: sum(unit.p[t] * dt for t in time) <= 20 MWh", 2620)],
)
def test_the_optimum_is_the_same_where_the_master_counts_as_large(seams, monkeypatch, more, cost):
    monkeypatch.setattr(windows, "MANY_INTEGERS", 0)
    monkeypatch.setattr("cegh_dsl._solve.warm_start.dive.MANY_INTEGERS", 0)
    rolled, honest = [], windows.RollingHorizon.solve
    monkeypatch.setattr(windows.RollingHorizon, "solve", lambda *given: rolled.append(1) or honest(*given))
    assert optimum(peaks(400, {95, 96, 299, 300}) + more).cost == approx(cost)
    assert rolled
