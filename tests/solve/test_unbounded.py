"""A case is unbounded only if it is so under the worst probabilities, and with every scenario's limits."""

import pytest
from pytest import approx
from solving import optimum, solve

# A unit that never runs. It makes the case a mixed-integer one, without or with cones.
UNIT = "generator unit at b {{ p_max = 1 MW, cost = 50 USD/MWh, commit = true, cost_quadratic = {} USD/MW^2/h }}"
pytestmark = [
    pytest.mark.parametrize("unit", ["", UNIT.format(0), UNIT.format(1)], ids=["continuous", "linear", "conic"]),
    pytest.mark.parametrize("count", [2, 12]),
]


def trader(count, unit, rare_price, ambiguity):
    """Any amount can be sold ahead at 10, and is then bought at 4, or with probability 0.1 at `rare_price`."""
    usual = "".join(f"scenario usual{k} {{ probability = 0.9 / {count - 1} }}\n" for k in range(1, count))
    return f"""
        bus b
        load town at b {{ demand = 5 MW }}
        grid market at b {{ price = 4 USD/MWh }}
        variable sold {{ min = 0 MW, firm = true }}
        variable bought {{ min = 0 MW }}
        constraint cover: bought == sold
        cost trade: (market.price * bought - 10 USD/MWh * sold) * dt
        {unit}
        scenario rare {{ probability = 0.1, market.price = {rare_price} USD/MWh }}
        {usual}
        uncertainty {{ ambiguity = {ambiguity} }}
    """


# The KL ball holds the rare scenario alone, as its radius is above ln 10.
@pytest.mark.parametrize("ambiguity", ["worst_case", "kl(radius = 3)"])
def test_a_trade_that_pays_only_under_the_nominal_probabilities_is_not_made(count, unit, ambiguity):
    assert optimum(trader(count, unit, 20, ambiguity)).cost == approx(5 * 20)


def test_a_trade_that_pays_under_every_probability_has_no_end(count, unit):
    # At worst it buys at 0.15 * 20 + 0.85 * 4.
    assert solve(trader(count, unit, 20, "l1(radius = 0.1)")).status == "unbounded"


def test_a_limit_in_a_scenario_without_weight_bounds_the_trade(count, unit):
    # The rare scenario is the cheapest, and allows 2 MW.
    limit = "constraint cap: (4 USD/MWh - market.price) * bought * dt <= 6 USD"
    assert optimum(trader(count, unit, 1, "worst_case") + limit).cost == approx(5 * 4 - 2 * (10 - 4))
