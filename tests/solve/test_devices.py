"""Each device's rules, against hand calculations."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from solving import optimum


def town(demand, rest, step="1 h"):
    return (
        f"horizon {{ steps = {len(demand)}, step = {step} }}\nbus b\nload town at b {{ demand = {demand} MW }}\n{rest}"
    )


def test_quadratic_costs_meet_at_equal_marginal_cost():
    # 10 + 2 a = 20 + 4 b with a + b = 20
    result = optimum(
        town(
            [20],
            """
        generator one at b { p_max = 50 MW, cost = 10 USD/MWh, cost_quadratic = 1 USD/MW^2/h }
        generator two at b { p_max = 50 MW, cost = 20 USD/MWh, cost_quadratic = 2 USD/MW^2/h }""",
        )
    )
    assert result.schedule["one"]["p"] == approx([15], rel=1e-4)
    assert result.cost == approx(150 + 225 + 100 + 50)
    assert result.schedule["b"]["price"] == approx([40], rel=1e-4)


def test_a_cost_curve_is_paid_only_while_on():
    result = optimum(
        town(
            [15, 1],
            """
        generator unit at b { p_min = 5 MW, p_max = 20 MW, commit = true
          cost_curve = [[5 MW, 100 USD/h], [10 MW, 150 USD/h], [20 MW, 450 USD/h]] }
        grid utility at b { price = 25 USD/MWh }""",
            step="30 min",
        )
    )
    assert result.schedule["unit"]["p"] == approx([10, 0])
    assert result.cost == approx((150 + 125 + 25) / 2)


@pytest.mark.parametrize(("idle_steps", "cost"), [(2, 10), (3, 70)])
def test_a_start_is_cold_after_longer_than_cold_after(idle_steps, cost):
    result = optimum(
        town(
            [1, *[0] * idle_steps, 1],
            """
        generator unit at b { p_min = 1 MW, p_max = 1 MW, commit = true, on_for = 5 h
          cost_start = 10 USD, cost_cold_start = 70 USD, cold_after = 2 h }""",
        )
    )
    assert result.costs["start_stop"] == approx(cost)


def test_a_slow_unit_can_start_and_must_come_down_before_it_stops():
    result = optimum(
        town(
            [9, 9, 9, 9, 0],
            """
        generator unit at b { p_min = 4 MW, p_max = 9 MW, ramp = 1 MW/h, commit = true }
        grid utility at b { price = 1 USD/MWh }""",
        )
    )
    assert result.schedule["unit"]["p"] == approx([4, 5, 5, 4, 0])


def test_a_unit_running_high_before_step_one_cannot_stop_at_once():
    result = optimum(
        town(
            [9, 9, 9],
            """
        generator unit at b { p_min = 2 MW, p_max = 9 MW, ramp = 3 MW/h, commit = true, on_for = 9 h, initial = 8 MW
          cost = 5 USD/MWh }
        grid utility at b { price = 0 }""",
        )
    )
    assert result.schedule["unit"]["p"] == approx([5, 2, 0])


def test_exports_earn_the_export_price():
    text = town(
        [1, 1],
        """
        solar roof at b { capacity = 4 MW, forecast = [100, 0] % }
        grid utility at b { price = 30 USD/MWh, export_price = EXPORT USD/MWh, p_min = -5 MW }""",
    )
    assert optimum(text.replace("EXPORT", "10")).cost == approx(-30 + 30)
    # A tariff above the price must not pay for importing and exporting at once.
    assert optimum(text.replace("EXPORT", "50")).cost == approx(-150 + 30)


def test_an_extraction_unit_gives_up_power_for_heat():
    result = optimum(
        town(
            [10],
            """
        gas_node g
        heat_node h
        load homes at h { demand = 10 MW }
        gas_source gate at g { price = 10 USD/MWh }
        grid utility at b { price = 100 USD/MWh }
        chp plant at b, g, h { p_max = 10 MW, efficiency = 0.5, heat_ratio = 2
          mode = extraction, power_loss = 0.2 }""",
        )
    )
    assert result.schedule["plant"]["p"] == approx([8])
    assert result.schedule["plant"]["gas"] == approx([20])
    assert result.cost == approx(400)


def test_converters_chain_across_carriers():
    result = optimum(
        town(
            [0],
            """
        gas_node g
        heat_node h
        load homes at h { demand = 4 MW }
        grid utility at b { price = 10 USD/MWh }
        heat_pump pump at b, h { p_max = 1 MW, heat_max = 1.5 MW, cop = 3 }
        electric_boiler kettle at b, h { p_max = 1 MW, efficiency = 90 % }
        p2g cell at b, g { p_max = 9 MW, efficiency = 50 % }
        gas_boiler boiler at g, h { heat_max = 9 MW, efficiency = 80 % }""",
        )
    )
    assert result.schedule["utility"]["p"] == approx([0.5 + 1 + 1.6 / 0.8 / 0.5])


def test_a_store_loses_on_the_way_in_on_the_way_out_and_in_between():
    result = optimum(
        town(
            [0, 9],
            """
        grid utility at b { price = [10, 100] USD/MWh }
        storage battery at b { capacity = 9 MWh, charge_max = 1 MW, discharge_max = 9 MW, level_initial = 0
          charge_efficiency = 90 %, discharge_efficiency = 80 %, standing_loss = 10 %/h }""",
            step="2 h",
        )
    )
    assert result.schedule["battery"]["level"] == approx([1.8, 0])
    assert result.schedule["battery"]["discharge"] == approx([0, 1.8 * 0.81 * 0.8 / 2])


def test_shedding_lowers_reactive_demand_in_proportion():
    result = optimum("""
        bus b
        load town at b { demand = 10 MW, reactive = 5 Mvar, shed_cost = 100 USD/MWh }
        generator unit at b { p_max = 20 MW, q_max = 2 Mvar }""")
    assert result.schedule["town"]["served"] == approx([4])
    assert result.costs["shedding"] == approx(600)


def test_a_power_factor_makes_reactive_power_cost_active_power():
    result = optimum("""
        bus b
        load town at b { demand = 10 MW, reactive = 3 Mvar }
        wind farm at b { capacity = 10 MW, forecast = 1 }
        generator unit at b { p_max = 20 MW, power_factor = 0.8, cost = 1 USD/MWh }""")
    assert result.schedule["unit"]["p"] == approx([4])


def _obeys(pattern, up, down):
    runs = [(state, len(list(run))) for state, run in itertools.groupby(pattern)]
    return all(length >= (up if state else down) for i, (state, length) in enumerate(runs[:-1]) if state or i)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(-9, 9), min_size=2, max_size=7), st.integers(1, 4), st.integers(1, 4), st.integers(0, 6))
def test_commitment_agrees_with_trying_every_pattern(margins, up, down, start):
    result = optimum(f"""
        horizon {{ steps = {len(margins)}, step = 1 h }}
        bus b
        grid sink at b {{ price = {margins} USD/MWh, p_min = -1 MW, p_max = 0 }}
        generator unit at b {{ p_min = 1 MW, p_max = 1 MW, commit = true, cost_start = {start} USD
          min_up = {up} h, min_down = {down} h }}""")
    costs = [
        start * np.sum(np.diff([0, *pattern]) > 0) - np.dot(pattern, margins)
        for pattern in itertools.product([0, 1], repeat=len(margins))
        if _obeys(pattern, up, down)
    ]
    assert result.cost == approx(min(costs), abs=1e-6)
