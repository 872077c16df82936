"""Drawing days and clustering them."""

import numpy as np
import pytest
from places import EXAMPLES

from cegh_dsl._language import load, loads
from cegh_dsl._uncertainty import ambiguity_set, cluster_days, draw_days, scenarios_of

SYSTEM = """
horizon { steps = 4 }
bus b
grid utility at b { price = 50 USD/MWh }
load town at b { demand = 10 MW }
load rooftops at b { demand = -2 MW }
wind farm at b { capacity = 10 MW, forecast = 80 % }
"""
WIND, DEMAND, PRICE = ("farm", "forecast"), ("town", "demand"), ("utility", "price")


def uncertain(*entries):
    return loads(SYSTEM + "uncertainty {\n" + "\n".join(entries) + "\n}")


def drawn(case, count=20_000):
    return draw_days(case, count, seed=1)


def test_a_certain_case_has_no_scenarios():
    assert scenarios_of(loads(SYSTEM)) == ()


def test_listed_scenarios_are_kept_in_their_order():
    case = loads(SYSTEM + "scenario z { probability = 0.9 }\nscenario calm { probability = 0.1, farm.forecast = 0.2 }")
    usual, calm = scenarios_of(case)
    assert (usual.name, usual.probability) == ("z", 0.9)
    assert calm.values[WIND] == pytest.approx([2] * 4)


@pytest.mark.parametrize("correlation", [0, 0.9, 1])
def test_errors_are_relative_stationary_and_autoregressive(correlation):
    days = drawn(uncertain(f"town.demand ~ normal(sigma = 10 %, correlation = {correlation})"))[DEMAND]
    assert days.mean(axis=0) == pytest.approx([10] * 4, abs=0.03)
    assert days.std(axis=0) == pytest.approx([1] * 4, abs=0.03)
    assert np.corrcoef(days.T)[0] == pytest.approx([correlation**lag for lag in range(4)], abs=0.03)


def test_days_are_clipped_to_what_is_possible_and_targets_are_independent():
    targets = ["farm.forecast", "town.demand", "rooftops.demand", "utility.price"]
    days = drawn(uncertain(*(f"{target} ~ normal(sigma = 80 %)" for target in targets)))
    assert (days[WIND].min(), days[WIND].max()) == (0, 10)
    assert days[DEMAND].min() == 0 == days["rooftops", "demand"].max()
    assert days[PRICE].min() < 0
    assert abs(np.corrcoef(days[DEMAND][:, 0], days[PRICE][:, 0])[0, 1]) < 0.03


def test_scenarios_depend_on_the_seed_but_not_on_the_order_of_statements():
    def values(*entries):
        return [(s.probability, s.values[WIND].tolist()) for s in scenarios_of(uncertain(*entries))]

    wind, price = "farm.forecast ~ normal(sigma = 20 %)", "utility.price ~ normal(sigma = 20 %)"
    assert values(wind, price) == values(price, wind)
    assert values(wind, price) != values(wind, price, "seed = 99")


def test_two_clusters_of_a_normal_error_are_its_two_halves():
    case = uncertain("town.demand ~ normal(sigma = 10 %, correlation = 1)", "samples = 20000, scenarios = 2")
    low, high = scenarios_of(case)
    half_normal_mean = np.sqrt(2 / np.pi)
    assert (low.name, high.name) == ("typical1", "typical2")
    assert low.values[DEMAND] == pytest.approx([10 - half_normal_mean] * 4, abs=0.04)
    assert high.values[DEMAND] == pytest.approx([10 + half_normal_mean] * 4, abs=0.04)
    assert low.probability == pytest.approx(0.5, abs=0.02)


def test_clusters_are_the_means_and_shares_of_their_days():
    days = {DEMAND: np.repeat([[30.0], [1], [11], [2], [3], [10]], 4, axis=1)}
    scenarios = cluster_days(loads(SYSTEM), days, 3, seed=0)
    assert [s.values[DEMAND][0] for s in scenarios] == pytest.approx([2, 10.5, 30])
    assert [s.probability for s in scenarios] == pytest.approx([3 / 6, 2 / 6, 1 / 6])


def test_large_numbers_in_another_unit_do_not_decide_the_clusters():
    days = {
        DEMAND: np.repeat([[5.0], [5], [15], [15]], 4, axis=1),
        PRICE: np.repeat([[9900.0], [10100], [9900], [10100]], 4, axis=1),
    }
    assert [s.values[DEMAND][0] for s in cluster_days(loads(SYSTEM), days, 2, seed=0)] == [5, 15]


def test_there_are_no_more_scenarios_than_distinct_days():
    (only,) = scenarios_of(uncertain("farm.forecast ~ normal(sigma = 0)", "scenarios = 5"))
    assert only.probability == 1
    assert only.values[WIND].tolist() == [8] * 4


def test_the_main_example_is_the_papers_study():
    case = load(EXAMPLES / "ieee33_ceghs.cegh")
    scenarios = scenarios_of(case)
    assert len(scenarios) == 2
    assert len(set(case.variants) - {"reliable"}) == 5
    assert ambiguity_set(case, scenarios).radius == pytest.approx(0.025676, abs=1e-6)
