"""Limits that mean "no limit", and sizes and costs that lie far apart. The answers are worked out by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array
from solving import optimum, solve

from cegh_dsl._backends import load_backend
from cegh_dsl._solve import search
from cegh_dsl._solve.bounds import Ending
from cegh_dsl._solve.numerics.rays import has_earning_ray
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl.backend import Cones, Problem

GRID = "bus a\ngrid g at a { price = 50 EUR/MWh }\n"
DC = "power { flow = dc }\n"


@pytest.mark.parametrize("limit", [9999, 1e6, 1e10, 1e15])
def test_a_token_size_does_not_hide_a_small_plant_in_a_case_without_demand(limit):
    result = optimum(f"""
        bus a
        grid g at a {{ price = 50 EUR/MWh, p_min = -{limit} MW }}
        generator small at a {{ p_min = 1 MW, p_max = 3.3 MW, cost = 20 EUR/MWh, commit = true }}
        generator backup at a {{ p_max = {limit} MW, cost = 70 EUR/MWh, commit = true }}""")
    assert result.cost == approx(3.3 * (20 - 50))


@pytest.mark.parametrize("limit", [9999, 1e9])
def test_a_token_pressure_limit_beside_a_real_one(limit):
    # The pipe carries at most sqrt(5^2 - 4^2) = 3 MW.
    result = optimum(f"""
        gas_node n1 {{ pressure_min = 0 bar, pressure_max = 5 bar }}
        gas_node n2 {{ pressure_min = 4 bar, pressure_max = {limit} bar }}
        pipe p: n1 -> n2 {{ k = 1 MW/bar }}
        gas_source cheap at n1 {{ price = 30 EUR/MWh }}
        gas_source dear at n2 {{ price = 60 EUR/MWh }}
        load d at n2 {{ demand = 5 MW }}""")
    assert result.cost == approx(3 * 30 + 2 * 60)


def test_nothing_circulates_between_couplers():
    couplers = "".join(f"line {name}: a -> b {{ x = 0, rating = 9999 MVA }}\n" for name in "kl")
    schedule = optimum(DC + GRID + couplers + "bus b\nload d at b { demand = 5 MW }").schedule
    assert abs(schedule["k"]["p"][0]) + abs(schedule["l"]["p"][0]) == approx(5)


@pytest.mark.parametrize(("rule", "total"), [("", 1), ("constraint wanted: u.q[1] >= 3 Mvar", 3 + 2)])
@pytest.mark.parametrize("commit", ["true", "false"])
def test_no_more_reactive_power_circulates_than_the_case_asks_for(commit, rule, total):
    schedule = optimum(f"""{GRID}{rule}
        load d at a {{ demand = 5 MW, reactive = 1 Mvar }}
        generator u at a {{ p_max = 9 MW, q_max = 1e9 Mvar, cost_quadratic = 1 EUR/MW^2/h, commit = {commit} }}
    """).schedule
    assert abs(schedule["u"]["q"][0]) + abs(schedule["g"]["q"][0]) == approx(total, abs=1e-5)


def test_the_price_at_a_small_site_beside_a_large_system():
    # The line has 2 kW to spare.
    result = optimum(f"""{DC}{GRID}
        bus b
        line l: a -> b {{ x = 0.1 pu, rating = 12 kVA }}
        load country at a {{ demand = 1 GW }}
        load farm at b {{ demand = 10 kW }}
        generator diesel at b {{ p_max = 5 kW, cost = 300 EUR/MWh }}""")
    assert result.schedule["b"]["price"] == approx([50])


def test_a_false_claim_that_the_cost_has_no_end_is_not_passed_on(monkeypatch):
    monkeypatch.setattr(search.Search, "run", lambda _: Ending.UNBOUNDED)
    assert solve(GRID + "load d at a { demand = 5 MW }").status == "no_solution"


@pytest.mark.parametrize(
    ("most", "price", "earns"), [(np.inf, 0.5, True), (1e15, 0.5, False), (np.inf, 2, False), (np.inf, 1, False)]
)
def test_a_ray_through_a_cone(most, price, earns):
    # Minimise price t - x with |x| <= t.
    problem = Problem(
        cost=np.array([price, -1.0]),
        lower=np.zeros(2),
        upper=np.array([most, np.inf]),
        integer=np.zeros(2, dtype=bool),
        matrix=csr_array((0, 2)),
        row_lower=np.zeros(0),
        row_upper=np.zeros(0),
        cones=(Cones(csr_array([[1.0, 0], [0, 0], [0, 1]]), np.zeros(3), 3),),
    )
    assert has_earning_ray(problem, Solvers(load_backend("direct"))) is earns


@pytest.mark.parametrize(("supply", "noted"), [("0 kW", True), ("2 kW", False)])
def test_a_shortfall_below_the_tolerance_is_noted(supply, noted):
    result = solve(f"""
        bus a
        bus b
        generator big at a {{ p_max = 40 GW, cost = 10 USD/MWh }}
        load country at a {{ demand = 30 GW }}
        generator small at b {{ p_max = {supply}, cost = 50 USD/MWh }}
        load hut at b {{ demand = 1 kW }}""")
    assert ["b is short of 0.001 MW in step 1, which is 100%" in note for note in result.notes] == [True] * noted
