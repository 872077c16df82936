"""Leaving a strategy out may cost time, but must not change the answer."""

from dataclasses import replace
from functools import cache

import pytest
from pytest import approx

import cegh_dsl
from cegh_dsl._solve import run
from cegh_dsl._solve.strategies import ALL, Strategy

# The far bus needs a unit for its voltage in the dear scenario's peak, and the gas pipe limits that unit.
FEEDER = """
    horizon { steps = 3 }
    power { base_power = 1 MVA }
    bus b1 { v_set = 1 }
    bus b2..b3
    line l1: b1 -> b2 { r = 0.02 pu, x = 0.02 pu }
    line l2: b2 -> b3 { r = 0.02 pu, x = 0.02 pu }
    gas_node g1..g2 { pressure_min = 3 bar, pressure_max = 5 bar }
    pipe main: g1 -> g2 { k = 0.3 MW/bar }
    grid utility at b1 { price = [40, 45, 30] USD/MWh }
    gas_source gate at g1 { price = 25 USD/MWh }
    load town at b3 { demand = [0.8, 1.3, 0.6] MW }
    gas_turbine far at b3, g2 {
        p_min = 0.1 MW, p_max = 1 MW, efficiency = 40 %, commit = true, cost_start = 4 USD
        cost_quadratic = 5 USD/MW^2/h
    }
    generator near at b2 { p_min = 0.2 MW, p_max = 2 MW, cost = 80 USD/MWh, commit = true, cost_no_load = 2 USD/h }
    storage battery at b2 { capacity = 0.2 MWh, charge_max = 0.1 MW, discharge_max = 0.1 MW }
    uncertainty { town.demand ~ normal(sigma = 15 %), samples = 100, scenarios = 5, ambiguity = l1(radius = 0.3) }
"""


def cost(strategies, **settings):
    case = cegh_dsl.loads(FEEDER)
    result = run(case, replace(case.settings, gap=1e-5, **settings), False, None, strategies)
    assert result.status == "optimal"
    return result.cost


@cache
def cost_by_scip():
    pytest.importorskip("pyscipopt")
    return cost(Strategy.TIGHTENING, solver="scip", backend="direct")


@pytest.mark.parametrize("strategies", [Strategy(0), *(ALL & ~each for each in Strategy)], ids=lambda s: (~s).name[:20])
def test_the_optimum_is_the_same_without(strategies):
    assert cost(strategies, backend="direct") == approx(cost_by_scip(), rel=2e-5)


def test_a_dive_gives_the_first_schedule_and_leaves_the_optimum_to_the_master(monkeypatch):
    # The root runs 60 % of the large unit, and none of the small one. The large one then costs 100 + 6 * 10 whole,
    # and the small one 110 + 6 * 8.
    monkeypatch.setattr("cegh_dsl._solve.warm_start.dive.MANY_INTEGERS", 0)
    case = cegh_dsl.loads("""
        bus b
        load town at b { demand = 6 MW }
        generator large at b { p_max = 10 MW, cost = 10 USD/MWh, commit = true, cost_no_load = 100 USD/h }
        generator small at b { p_max = 6 MW, cost = 8 USD/MWh, commit = true, cost_no_load = 110 USD/h }""")
    result = run(case, case.settings, False, None, ALL & ~Strategy.ROUNDING)
    assert [iteration.upper for iteration in result.iterations] == approx([160, 158])
