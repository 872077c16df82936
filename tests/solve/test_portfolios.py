"""Random portfolios against a solve that shares nothing with the product, and what must not change an answer."""

import math

import numpy as np
import pytest
from portfolios import Markets, Plants, Portfolio
from solving import optimum, solve


def agrees(portfolio):
    expected, result = portfolio.optimum(), solve(portfolio.text, backend="direct")
    if math.isinf(expected):
        assert result.status == "infeasible", portfolio.text
        assert result.diagnosis
    else:
        assert (result.status, result.physics.verified) == ("optimal", True), portfolio.text
        assert result.cost == pytest.approx(expected, rel=1e-5, abs=1e-3), portfolio.text


@pytest.mark.parametrize("seed", range(24))
def test_commitment_and_stores(seed):
    agrees(Portfolio(seed, scenarios=seed % 3 == 0))


@pytest.mark.parametrize("seed", range(14))
def test_converters_hubs_and_links(seed):
    agrees(Plants(seed, scenarios=seed % 4 == 0))


@pytest.mark.parametrize("seed", range(16))
def test_reserves_emissions_and_demand_charges(seed):
    agrees(Markets(seed, scenarios=seed % 4 == 0))


@pytest.mark.parametrize(
    ("portfolio", "prefix"), [(Plants(1), "k"), (Plants(3), "G"), (Markets(1), "k"), (Markets(6, scenarios=True), "G")]
)
def test_the_size_of_the_system_changes_nothing(portfolio, prefix):
    """Prices are per kWh or per GWh too, so the cost stays."""
    result = optimum(portfolio.text.replace("MW", f"{prefix}W"), backend="direct")
    assert result.cost == pytest.approx(portfolio.optimum(), rel=1e-5)


def mirrored(portfolio):
    """The unit against a market, and the same with every flow and price reversed."""
    unit, price = portfolio.unit, portfolio.grid.price
    texts = []
    for _ in range(2):
        horizon, bus, _, _, generator, *_ = portfolio.statements()
        market = f"grid market at b {{ price = {price.tolist()} EUR/MWh, p_min = -99 MW, p_max = 99 MW }}"
        texts.append("\n".join([horizon, bus, generator, market]))
        price, unit.cost, unit.initial = -price, -unit.cost, unit.initial and -unit.initial
        unit.p_min, unit.p_max, unit.ramp_up, unit.ramp_down = -unit.p_max, -unit.p_min, unit.ramp_down, unit.ramp_up
    return texts


@pytest.mark.parametrize("seed", range(100, 120))
def test_a_mirror_image_costs_the_same(seed):
    one, other = (solve(text, backend="direct") for text in mirrored(Portfolio(seed)))
    assert one.status == other.status != "no_solution"
    assert one.cost == pytest.approx(other.cost, abs=1e-4)


@pytest.mark.parametrize(
    "limits",
    [
        "p_max = 1e9 MW, ramp = 3 MW/h",
        "p_max = 50 MW, ramp_up = 3 MW/h, ramp_down = 1e12 MW/h, heat_max = 1e9 MW",
        "p_max = 1e10 MW, ramp_up = 3 MW/h, stop_max = 1e10 MW, available = [1, 1, 0.5]",
    ],
)
def test_a_limit_too_large_to_matter_changes_nothing(limits):
    """The plant ramps 3, 6, 8 and the grid gives 5 + 2: 100 + 17 x 10 + 7 x 90."""
    result = optimum(
        f"""
        horizon {{ steps = 3 }}
        bus b
        heat_node h
        load town at b {{ demand = 8 MW }}
        injection cooler at h {{ flow_min = -99 MW, flow_max = 0 }}
        grid market at b {{ price = 90 EUR/MWh }}
        defaults chp {{ p_min = 1 MW, heat_ratio = 1, cost = 10 EUR/MWh, commit = true, cost_start = 100 EUR }}
        chp plant at b, h {{ {limits} }}
        """,
        backend="direct",
    )
    assert result.cost == pytest.approx(900)
    assert np.allclose(result.schedule["plant"]["p"], [3, 6, 8])
