"""The two stages, and the three ways of solving them."""

import numpy as np
import pytest
from pytest import approx
from solving import optimum

import cegh_dsl
from cegh_dsl._case import Scenario
from cegh_dsl._solve import make_plan, replay

NEWSVENDOR = """
    bus b
    load town at b { demand = 5 MW }
    grid day_ahead at b { price = 10 USD/MWh, firm = true }
    grid balancing at b { price = 40 USD/MWh, export_price = 0, p_min = -20 MW }
    scenario low { probability = 0.8, town.demand = 4 MW }
    scenario high { probability = 0.2, town.demand = 8 MW }
"""


@pytest.mark.parametrize(("ambiguity", "bought", "cost"), [("empirical", 4, 72), ("l1(radius = 0.2)", 8, 80)])
def test_a_firm_purchase_covers_the_high_demand_once_it_is_likelier_than_a_quarter(ambiguity, bought, cost):
    result = optimum(NEWSVENDOR, set={"uncertainty.ambiguity": ambiguity})
    assert [part.schedule["day_ahead"]["p"] for part in (result, *result.scenarios)] == [approx([bought])] * 3
    assert result.cost == approx(cost)


def test_firm_means_nothing_without_scenarios():
    assert optimum(NEWSVENDOR.split("scenario")[0]).cost == approx(50)


def test_additive_accounting_counts_a_firm_purchase_once():
    # Buying 5 MW also spares the forecast its 40 USD of balancing.
    result = optimum(NEWSVENDOR, set={"uncertainty.accounting": "additive"})
    assert result.cost == approx(50 + 0.2 * 3 * 40)


def test_with_cost_adjust_the_forecast_schedule_is_placed_where_it_needs_least_change():
    result = optimum("""
        bus b
        load town at b { demand = 9 MW }
        generator unit at b { p_max = 9 MW, cost = 10 USD/MWh, cost_adjust = 2 USD/MWh }
        grid utility at b { price = 90 USD/MWh }
        scenario low { probability = 0.7, town.demand = 4 MW }
        scenario high { probability = 0.3, town.demand = 8 MW }""")
    assert result.schedule["unit"]["p"] == approx([4])
    assert result.cost == approx(0.7 * 40 + 0.3 * (80 + 8))


def test_a_store_cannot_charge_in_one_scenario_and_discharge_in_another():
    result = optimum("""
        horizon { steps = 2, step = 1 h }
        bus b
        grid utility at b { price = 20 USD/MWh, p_min = -9 MW }
        storage battery at b { capacity = 2 MWh, charge_max = 1 MW, discharge_max = 1 MW }
        scenario rising { probability = 0.6, utility.price = [10, 30] USD/MWh }
        scenario falling { probability = 0.4, utility.price = [30, 10] USD/MWh }""")
    assert [scenario.cost for scenario in result.scenarios] == approx([-20, 0], abs=1e-6)


def test_a_scenario_without_weight_is_still_dispatched_at_least_cost():
    result = optimum("""
        bus b
        load town at b { demand = 1 MW }
        solar roof at b { capacity = 4 MW, forecast = 100 % }
        grid utility at b { price = 30 USD/MWh, export_price = 50 USD/MWh, p_min = -5 MW }
        scenario sunny { probability = 0.5 }
        scenario dull { probability = 0.5, roof.forecast = 0 }
        uncertainty { ambiguity = worst_case }""")
    assert [scenario.cost for scenario in result.scenarios] == approx([-150, 30])
    assert result.schedule["utility"]["p"] == approx([-3])


NETWORKED = """
    horizon { steps = 3, step = 1 h }
    power { base_power = 1 MVA, loss_cost = 10 USD/MWh }
    bus b1 { v_set = 1 }
    bus b2..b3
    line l1: b1 -> b2 { r = 0.02 pu, x = 0.02 pu }
    line l2: b2 -> b3 { r = 0.02 pu, x = 0.02 pu }
    gas_node g1..g2 { pressure_min = 3 bar, pressure_max = 5 bar }
    pipe main: g1 -> g2 { k = 0.5 MW/bar }
    gas_source gate at g1 { price = 20 USD/MWh }
    grid utility at b1 { price = [40, 70, 55] USD/MWh }
    grid forward at b1 { price = 48 USD/MWh, firm = true, q_min = 0, q_max = 0 }
    gas_turbine turbine at b3, g2 { p_min = 0.3 MW, p_max = 1 MW, efficiency = 40 %, commit = true, cost_start = 6 USD
      cost_quadratic = 4 USD/MW^2/h }
    wind farm at b2 { capacity = 2 MW, forecast = 0.4 }
    load town at b3 { demand = [1, 1.6, 1.2] MW }
    storage battery at b2 { capacity = 1 MWh, charge_max = 0.3 MW, discharge_max = 0.3 MW, charge_efficiency = 90 % }
    scenario calm { probability = 0.2, farm.forecast = [0.1, 0, 0.2] }
    scenario usual { probability = 0.5 }
    scenario late { probability = 0.3, farm.forecast = [0, 0.7, 0.6] }
"""
SETS = [
    "hausdorff(radius = 0.05)",
    "linf(radius = 0.1)",
    "kl(radius = 0.05)",
    "wasserstein(radius = 0.1)",
    "cvar(level = 0.5)",
]


@pytest.mark.parametrize("ambiguity", SETS)
def test_generation_agrees_with_the_extensive_form(ambiguity):
    chosen = {"uncertainty.ambiguity": ambiguity}
    generated = optimum(NETWORKED, set=chosen, gap=1e-5)
    extensive = optimum(NETWORKED, set=chosen | {"solve.method": "extensive"}, gap=1e-5)
    assert generated.cost == approx(extensive.cost, rel=2e-5)
    lower = [iteration.lower for iteration in generated.iterations if iteration.lower is not None]
    assert lower == sorted(lower)
    assert generated.cost == approx(sum(part.worst_probability * part.cost for part in generated.scenarios))


@pytest.mark.parametrize("backend", ["cvxpy", "pyomo"])
def test_scip_finds_the_same_optimum_from_the_whole_problem(backend):
    pytest.importorskip("pyscipopt")
    chosen = {"uncertainty.ambiguity": SETS[0]}
    whole = optimum(NETWORKED, set=chosen | {"solve.method": "extensive"}, gap=1e-4, solver="scip", backend=backend)
    assert whole.cost == approx(optimum(NETWORKED, set=chosen).cost, rel=1e-4)


def test_replaying_a_scenario_gives_its_planned_cost():
    case = cegh_dsl.loads(NETWORKED)
    result, plan = make_plan(case, case.settings)
    for scenario, planned in zip(case.uncertainty.listed, result.scenarios, strict=True):
        day = replay(case, plan, scenario, imbalance_cost=1000, backend="cvxpy")
        assert (day.cost, day.shortfall) == (approx(planned.cost, rel=1e-5), 0)


def test_a_day_that_the_plan_cannot_serve_pays_for_its_shortfall():
    case = cegh_dsl.loads(NEWSVENDOR, set={"balancing.p_max": "4 MW"})
    _, plan = make_plan(case, case.settings)
    record = Scenario("record", 1.0, {("town", "demand"): np.array([11.0])})
    day = replay(case, plan, record, imbalance_cost=1000, backend="cvxpy")
    assert (day.shortfall, day.cost) == approx((3, 40 + 160 + 3000), rel=1e-5)
