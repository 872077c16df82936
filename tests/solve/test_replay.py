"""The quick ways of replaying days, against a full search for each day on its own."""

import numpy as np
import pytest
from random_cases import random_case

import cegh_dsl
from cegh_dsl._backends import load_backend
from cegh_dsl._solve import Operator, make_plan
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl._solve.replay import Screen
from cegh_dsl._uncertainty import UNSEEN, draw_days, one_day

ISLAND = """
horizon { steps = 3 }
solve { backend = direct }
bus b
load town at b { demand = 10 MW }
wind farm at b { capacity = 12 MW, forecast = 6 MW }
generator e1..e8 at b { p_min = 0.5 MW, p_max = 1 MW, commit = true, cost = 40 USD/MWh, cost_no_load = 9 USD/h }
uncertainty { farm.forecast ~ normal(sigma = 25 %, correlation = 0.5), scenarios = 2 }
"""
STORE = "storage cell at b { capacity = 1 MWh, charge_max = 1 MW, discharge_max = 1 MW, level_initial = 50 % }"
FIRM = "grid link at b { price = 30 USD/MWh, p_max = 1 MW, firm = true }"
RESERVE = "reserve sold { direction = up, providers = [farm], requirement = 1 MW }"
SECOND_FARM = "wind hill at b { capacity = 4 MW, forecast = 1 MW }"


def prepared(text, days, **changes):
    case = cegh_dsl.loads(text, set=changes)
    _, plan = make_plan(case, case.settings)
    drawn = draw_days(case, days, 7, UNSEEN)
    return case, plan, drawn, [one_day(f"day{row}", 1.0, drawn, row) for row in range(days)]


def assert_agreement(case, plan, drawn, days):
    operator = Operator.on("direct", case, plan, 1000.0)
    alone = [operator.operate_alone(day) for day in days]
    for quick, slow in zip(operator.operate(days), alone, strict=True):
        assert quick.verified == slow.verified
        assert quick.cost == (slow.cost and pytest.approx(slow.cost, rel=2e-4, abs=1e-3))
        assert quick.shortfall + quick.surplus == pytest.approx(slow.shortfall + slow.surplus, abs=1e-4)
    short = [each.cost is None or each.shortfall + each.surplus > 0 for each in alone]
    screen = Screen(case, drawn, plan, Solvers(load_backend("direct")))
    assert screen.shortfalls(drawn, np.arange(len(days))).short.tolist() == short
    return short


def test_the_days_that_fail_are_those_that_the_engines_which_are_on_cannot_make_up_for():
    case, plan, drawn, _ = prepared(ISLAND, 3000)
    engines = np.sum([plan[f"e{i}.on"] for i in range(1, 9)], axis=0)
    lacking = np.maximum(10 - engines - drawn["farm", "forecast"], 0.0)
    found = Screen(case, drawn, plan, Solvers(load_backend("direct"))).shortfalls(drawn, np.arange(3000))
    assert 500 < found.short.sum() < 2500
    assert found.by_step == pytest.approx(lacking, abs=1e-5)


def test_a_day_has_its_schedule_and_its_costs_by_category():
    case, plan, drawn, days = prepared(ISLAND, 12)
    engines = np.sum([plan[f"e{i}.on"] for i in range(1, 9)], axis=0)
    for wind, day in zip(
        drawn["farm", "forecast"], Operator.on("direct", case, plan, 500.0).operate(days), strict=True
    ):
        output = np.clip(10 - wind, engines / 2, engines)
        assert sum(day.schedule[f"e{i}"]["p"] for i in range(1, 9)) == pytest.approx(output)
        assert day.costs["generation"] == pytest.approx(40 * output.sum() + 9 * engines.sum())
        assert day.costs["imbalance"] == pytest.approx(500 * np.maximum(10 - wind - engines, 0).sum(), abs=1e-3)
        assert sum(day.costs.values()) == pytest.approx(day.cost)


@pytest.mark.parametrize(
    ("more", "changes"),
    [
        (STORE, {}),
        (
            STORE,
            {"cell.firm_direction": False, "cell.charge_efficiency": "80 %", "farm.curtailment_cost": "30 USD/MWh"},
        ),
        (FIRM, {}),
        (RESERVE, {}),
        (RESERVE, {"sold.direction": "down"}),
        (RESERVE + "\nvariant two { town.demand ~ normal(sigma = 8 %) }", {}),
        (SECOND_FARM + "\nvariant two { hill.forecast ~ normal(sigma = 60 %) }", {}),
        ("", {"farm.available": "[1, 0.9, 0.8]"}),
        ("", {"farm.curtailed_max": "0.5 MW"}),
        ("constraint little_waste: sum(farm.curtailed[t] for t in time) <= 1 MW", {}),
        ("constraint cover for t in time: e1.on[t] * 1 MW + farm.forecast[t] >= 5 MW", {}),
        (FIRM + "\nvariant two { town.demand ~ normal(sigma = 8 %), link.price ~ normal(sigma = 30 %) }", {}),
    ],
)
def test_every_shortcut_agrees_with_a_search_for_each_day(more, changes):
    text, _, errors = more.partition("\nvariant two {")
    text = ISLAND.replace("scenarios = 2 }", "scenarios = 2," + errors) + text if errors else ISLAND + text
    assert len(set(assert_agreement(*prepared(text, 8, **changes)))) == 2


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_on_random_networks_too(seed):
    errors = ["farm.forecast ~ normal(sigma = 60 %)", "town.demand ~ normal(sigma = 50 %)"][: 1 + seed % 2]
    text = random_case(seed, plain=True) + f"uncertainty {{ {', '.join(errors)}, scenarios = 1 }}"
    case, plan, drawn, days = prepared(text + "\nsolve { backend = direct }", 3)
    if plan is None:
        pytest.skip("this seed has no schedule")
    assert_agreement(case, plan, drawn, days)
