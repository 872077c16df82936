"""Linepack and water temperatures, against hand calculation."""

import math

import numpy as np
from hand_schedules import broken, outcome, unnoticed_changes

from cegh_dsl._language import loads
from cegh_dsl._physics import check

GAS = """
horizon { steps = 2 }
gas { linepack = true, heating_value = 50 MJ/kg, compressibility = 0.904301439 }  # Sound travels at 350 m/s.
defaults gas_node { pressure_min = 30 bar, pressure_max = 70 bar }
gas_node a
gas_node b
pipe x: a -> b { length = 50 km, diameter = 0.5 m, friction = 0.01 }
defaults injection { flow_min = -9000 MW }
injection in_a at a
injection in_b at b
"""
AREA = math.pi / 16
PER_BAR = AREA * 50e3 * 1e5 / 350**2 * 50 / 3600
K = 50 * 1e5 * AREA * math.sqrt(0.5 / (0.01 * 50e3)) / 350


def gas(at_a, at_b, start=None):
    at_a, at_b = np.array(at_a), np.array(at_b)
    held, mean = PER_BAR * (at_a + at_b) / 2, K * np.sign(at_a - at_b) * np.sqrt(np.abs(at_a**2 - at_b**2))
    packing = np.diff(held, prepend=held[-1] if start is None else PER_BAR * start)
    entering, leaving = mean + packing / 2, mean - packing / 2
    return {
        "a": {"pressure": at_a},
        "b": {"pressure": at_b},
        "x": {"flow": entering, "flow_out": leaving, "linepack": held},
        "in_a": {"flow": entering},
        "in_b": {"flow": -leaving},
    }


def test_every_number_of_a_pipe_with_linepack_is_checked():
    assert unnoticed_changes(GAS, gas([60, 40], [50, 45])) == set()


def test_linepack_may_not_be_used_up():
    text = GAS.replace("70 bar", "70 bar, pressure_initial = 50 bar")
    assert broken(text, gas([60, 56], [50, 45], start=50)) == set()
    assert broken(text, gas([60, 54], [50, 45], start=50)) == {("a", "ending")}
    assert broken(GAS, gas([60, 54], [50, 45], start=50)) == {("x", "linepack")}


def findings(text, *schedules):
    case = loads(text)
    found = check(case, [outcome(case, each, f"s{i}" if i else None) for i, each in enumerate(schedules)])
    return {(finding.scenario, finding.kind) for finding in found.violations}


def test_scenarios_share_the_forecasts_linepack_at_the_start():
    forecast, fuller = gas([60, 40], [50, 45]), gas([60, 50], [50, 45], start=42.5)
    assert ("s1", "linepack") in findings(GAS, forecast, gas([60, 50], [50, 45]))
    assert findings(GAS, forecast, fuller) == {("s1", "ending")}
    assert findings(GAS.replace("linepack = true", "linepack = true, ending = total"), forecast, fuller) == set()


# Water takes a step and a half, carries 0.4 MW/K, and keeps 90 % of its warmth above 10 degC on the way out.
HEAT = f"""
horizon {{ steps = 3 }}
heat {{ dynamic = true, specific_heat = 4 kJ/kg/K }}
heat_node a {{ temperature_min = 70 degC, temperature_max = 100 degC }}
heat_node b
heat_pipe x: a -> b {{
  mass_flow = 100 kg/s, length = 2 km, diameter = {math.sqrt(0.8 / math.pi)} m, wall_capacity = 280 kJ/m/K
  u_value = {-200 * math.log(0.9)} W/m/K
}}
injection heater at a
load homes at b {{ demand = 8 MW }}
"""


def heat(sent, before=None):
    """`before` is the supply and the return in the two steps before the first."""

    def delayed(now, earlier):
        whole = np.r_[now[-2:] if earlier is None else earlier, now]
        return (whole[:-2] + whole[1:-1]) / 2

    sent = np.array(sent, dtype=float)
    entered = delayed(sent, before and before[0])
    arrived = 10 + 0.9 * (entered - 10)
    returned = delayed(arrived - 20, before and before[1])
    return {
        "a": {"temperature": sent, "return_temperature": returned},
        "b": {"temperature": arrived, "return_temperature": arrived - 20},
        "x": {"flow": 0.4 * (sent - returned), "flow_out": 8, "loss": 0.04 * (entered - 10)},
        "heater": {"flow": 0.4 * (sent - returned)},
        "homes": {"served": 8, "shed": 0},
    }


def test_every_number_of_a_dynamic_heat_pipe_is_checked():
    assert unnoticed_changes(HEAT, heat([90, 70, 80])) == set()
    assert broken(HEAT, heat([90, 69, 80])) == {("a", "temperature_min")}


def test_heat_in_the_pipes_may_not_be_used_up():
    text = HEAT + "defaults heat_node { temperature_initial = 80 degC, return_temperature_initial = 53 degC }"
    assert broken(text, heat([80, 80, 81], ([80, 80], [53, 53]))) == set()
    assert broken(text, heat([80, 80, 79], ([80, 80], [53, 53]))) == {("a", "ending")}


def test_scenarios_share_the_forecasts_water_at_the_start():
    forecast, warmer = heat([80, 80, 80]), heat([80, 80, 81], ([80, 80], [53, 53]))
    assert ("s1", "mixing") in findings(HEAT, forecast, heat([81, 81, 81]))
    assert findings(HEAT, forecast, warmer) == {("s1", "ending")}
    assert findings(HEAT.replace("dynamic = true", "dynamic = true, ending = total"), forecast, warmer) == set()
