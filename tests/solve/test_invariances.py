"""Changes to a case that must not change its answer, on small random cases."""

import re

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from solving import optimum, solve

SEEDS = st.integers(0, 10**6)
QUICK = settings(deadline=None, derandomize=True, phases=[Phase.generate], max_examples=8)
GAP = 1e-5


def town(seed):
    """Always feasible, with a tight relaxation: a feeder with two committed units, a valve and a heat network."""
    rng = np.random.default_rng(seed)

    def number(low, high):
        return round(rng.uniform(low, high), 2)

    def series(low, high):
        return [number(low, high) for _ in range(3)]

    units = "".join(
        f"""generator unit{i} at b{i} {{
            p_min = 1 MW, p_max = {number(2, 4)} MW, cost = {number(20, 70)} USD/MWh, commit = true
            cost_no_load = {number(0, 30)} USD/h, cost_quadratic = {rng.choice([0, 2])} USD/MW^2/h
        }}\n"""
        for i in (2, 3)
    )
    scenarios = f"""
        scenario low {{ probability = 0.6, homes.demand = {series(1, 3)} MW }}
        scenario high {{ probability = 0.4, homes.demand = {series(3, 5)} MW }}
        uncertainty {{ ambiguity = l1(radius = 0.2) }}"""
    return f"""
        horizon {{ steps = 3 }}
        power {{ flow = {rng.choice(["ac", "dc"])}, base_power = 10 MVA }}
        bus b1 {{ v_set = 1 }}
        bus b2..b3
        line l1: b1 -> b2 {{ r = 0.01 pu, x = 0.02 pu }}
        line l2: b2 -> b3 {{ r = 0.01 pu, x = 0.01 pu }}
        gas_node g1..g2 {{ pressure_min = 2 bar, pressure_max = 5 bar }}
        valve gate: g1 -> g2 {{ open = free }}
        heat_node h1..h2
        heat_pipe main: h1 -> h2 {{ loss = 0.05 MW, direction = either }}
        grid utility at b1 {{ price = {series(30, 90)} USD/MWh }}
        gas_source well at g1 {{ price = {number(20, 40)} USD/MWh }}
        gas_boiler boiler at g2, h1 {{ heat_max = 5 MW, efficiency = 90 % }}
        heat_pump pump at b3, h2 {{ p_max = 0.3 MW, cop = 3 }}
        load homes at b3 {{ demand = {series(1, 5)} MW }}
        load radiators at h2 {{ demand = {series(1, 3)} MW }}
        {units}{scenarios * (rng.random() < 0.4)}
    """


def assert_same(text, changed, factor=1.0):
    plain, other = optimum(text, gap=GAP), optimum(changed, gap=GAP)
    assert other.cost == approx(factor * plain.cost, rel=2 * GAP)
    assert other.bound <= factor * plain.cost * (1 + 1e-7)


UNUSED = (
    "generator backup1..backup9 at b3 {{ p_max = 3 MW, cost = {price} USD/MWh }}",
    "generator backup1..backup9 at b2 {{ p_max = 3 MW, commit = true, cost_start = {price} USD }}",
    "gas_source backup1..backup9 at g2 {{ price = {price} USD/MWh }}",
    "load spare1..spare9 at h1 {{ demand = 0 MW, shed_cost = {price} USD/MWh }}",
    "solar roof1..roof9 at b2 {{ capacity = 1 MW, forecast = 0, curtailment_cost = 1 / {price} * 1 USD/MWh }}",
    "generator sink1..sink9 at b2 {{ p_min = -3 MW, p_max = 0 MW, cost = -{price} USD/MWh }}",
)


@pytest.mark.parametrize("device", UNUSED, ids=lambda device: device.split(" at ")[0] + device[-24:-12])
@settings(QUICK, max_examples=3)
@given(SEEDS, st.sampled_from([1e9, 1e4, 1e6, 1e12]))
def test_an_unused_device_changes_nothing_at_any_price(device, seed, price):
    assert_same(town(seed), town(seed) + device.format(price=price))


@settings(QUICK)
@given(SEEDS, st.sampled_from([1e-9, 1e-5, 1e5, 1e9]))
def test_the_size_of_the_currency_changes_nothing(seed, rate):
    text = town(seed)
    assert_same(text, re.sub(r"(\[[^]]*\]|[\d.]+) (USD\S*?)(?=[,\s])", rf"{rate} * \1 \2", text), rate)


@settings(QUICK)
@given(SEEDS, st.sampled_from([1e4, 1e6, 1e9, 1e12]))
def test_a_limit_too_large_to_matter_changes_nothing(seed, limit):
    def with_limits(size):
        text = town(seed).replace("open = free", f"open = free, flow_max = {size} MW")
        text = text.replace("direction = either", f"direction = either, flow_max = {size} MW")
        text = text.replace("x = 0.02 pu", f"x = 0.02 pu, rating = {size} MVA")
        text = text.replace("utility at b1 {", f"utility at b1 {{ p_max = {size} MW,")
        return re.sub(r"p_min = 1 MW, p_max = [\d.]+", f"p_min = 1 MW, p_max = {size}", text)

    assert_same(with_limits(20), with_limits(limit))


@settings(QUICK)
@given(SEEDS)
def test_turning_every_branch_round_changes_nothing(seed):
    text = town(seed)
    assert_same(text, re.sub(r"(\w+) -> (\w+)", r"\2 -> \1", text))


def test_a_penalty_that_is_paid_does_not_hide_the_prices_elsewhere():
    result = optimum("""
        horizon { steps = 2 }
        bus b
        load town at b { demand = [3, 6] MW, shed_cost = 1e9 USD/MWh }
        generator cheap at b { p_max = 4 MW, cost = 20 USD/MWh }
        generator dear at b { p_max = 1 MW, cost = 21 USD/MWh }""")
    assert result.cost == approx(1e9 + 7 * 20 + 21, abs=1e-3)
    assert result.schedule["b"]["price"] == approx([20, 1e9])


def test_an_answer_that_pays_only_tie_breakers_is_still_the_cheapest():
    result = optimum("""
        bus b
        load town at b { demand = 3 MW }
        grid utility at b { price = 50 USD/MWh }
        generator dear at b { p_max = 4 MW, cost = 3e-9 USD/MWh, commit = true }
        generator cheap at b { p_max = 4 MW, cost = 2e-9 USD/MWh, commit = true }""")
    assert result.cost == approx(6e-9, rel=1e-6, abs=0)


TRADE = """
    gas_node a
    gas_node b
    valve v: a -> b { open = free }
    load pilot at b { demand = 1 kW }
    injection in_a at a
    injection out_b at b { flow_min = -1e9 MW, flow_max = 0 MW }
    cost trade: -1 USD/MWh * in_a.flow[1] * dt
"""


def test_an_assumed_limit_that_is_reached_is_widened():
    # The contract is the only limit on the trade, and no attribute of a device gives its size away.
    assert optimum(TRADE + "constraint contract: in_a.flow[1] <= 50 MW").cost == approx(-50)


def test_an_assumed_limit_that_leaves_no_schedule_is_widened():
    assert optimum(TRADE + "constraint contract: in_a.flow[1] == 50 MW").cost == approx(-50)


def test_a_trade_that_only_an_assumed_limit_stops_is_unbounded():
    result = solve(TRADE)
    assert (result.status, [finding.component for finding in result.diagnosis]) == ("unbounded", ["v"])


def test_a_chain_of_compressors_may_need_any_pressure_at_nodes_without_a_limit():
    # Each must at least halve the pressure, so the first node stands at 8 times 40 bar or more.
    chain = "".join(f"compressor c{i}: n{i} -> n{i + 1} {{ ratio_min = 0.1, ratio_max = 0.5 }}\n" for i in (1, 2, 3))
    result = optimum(f"""
        gas_node n1..n3
        gas_node n4 {{ pressure_min = 40 bar, pressure_max = 50 bar }}
        {chain}
        gas_source s at n1 {{ price = 30 USD/MWh }}
        load d at n4 {{ demand = 2 MW }}""")
    assert result.cost == approx(60)
