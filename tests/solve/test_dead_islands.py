"""An island that nothing feeds is at 0 V, so its cables and shunts draw nothing."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from solving import optimum, schedule_of, solve

import cegh_dsl
from cegh_dsl._physics import Outcome, check

CABLE = """
    horizon { steps = 2 }
    power { base_power = 1 MVA }
    bus a { v_set = 1 }
    bus b
    line cable: a -> b { r = 0.01 pu, x = 0.01 pu, b = 0.1 pu }
    load farm at b { demand = 1 MW, shed_cost = 100 USD/MWh }
"""
MESH = "line twin: a -> b { r = 0.02 pu, x = 0.01 pu, b = 0.1 pu, shift = 1 deg }\n"
REACTIVE = "q_min = -2 Mvar, q_max = 2 Mvar"


@pytest.mark.parametrize("mesh", ["", MESH], ids=["radial", "meshed"])
@pytest.mark.parametrize(
    "source",
    [
        "grid source at a { price = 0 USD/MWh, p_max = [5, 0] MW }",
        f"solar source at a {{ capacity = 5 MW, forecast = [1, 0], {REACTIVE} }}",
        # The second hour's no-load cost is more than shedding costs.
        f"generator source at a {{ p_max = 5 MW, commit = true, cost_no_load = [0, 150] USD/h, {REACTIVE} }}",
    ],
    ids=["outage", "night", "switched off"],
)
def test_an_island_is_dead_in_the_steps_without_a_source(source, mesh):
    result = optimum(CABLE + mesh + source)
    assert result.cost == approx(100)
    assert result.schedule["a"]["v"] == approx([1, 0])
    assert result.schedule["farm"]["shed"] == approx([0, 1], abs=1e-6)
    assert result.schedule["b"]["price"][1] == approx(100)


def test_an_island_is_dead_only_in_the_scenario_without_wind():
    result = optimum(f"""{CABLE}
        wind source at a {{ capacity = 5 MW, forecast = 1, {REACTIVE} }}
        scenario windy {{ probability = 0.75 }}
        scenario calm {{ probability = 0.25, source.forecast = 0 }}
        uncertainty {{ ambiguity = empirical }}""")
    assert result.cost == approx(0.25 * 200)
    assert [scenario.schedule["a"]["v"] for scenario in result.scenarios] == [approx([1, 1]), [0, 0]]


def test_a_plant_that_cannot_absorb_the_cables_charging_cannot_energise_it():
    assert schedule_of(CABLE + "solar source at a { capacity = 5 MW, forecast = 1 }").cost == approx(200)


@pytest.mark.parametrize("flow", ["ac", "dc"])
def test_a_shunt_on_a_dead_bus_draws_nothing(flow):
    result = optimum(f"""
        power {{ flow = {flow} }}
        bus live
        bus spare {{ shunt_p = 1 MW, shunt_q = 1 Mvar }}
        grid utility at live {{ price = 10 USD/MWh }}
        load town at live {{ demand = 2 MW }}""")
    assert (result.cost, result.schedule["spare"]["v"]) == (approx(20), [0])


def test_a_load_that_must_be_served_there_is_the_only_finding():
    result = solve(CABLE.replace(", shed_cost = 100 USD/MWh", ""))
    assert result.status == "infeasible"
    assert [(f.component, f.kind, f.amount) for f in result.diagnosis] == [("b", "shortfall", approx(1))] * 2


def test_the_check_refuses_a_load_that_is_served_at_no_voltage():
    case = cegh_dsl.loads("bus b\nload town at b { demand = 1 MW }\ngenerator g at b { p_max = 2 MW }")
    solved = cegh_dsl.solve(case).schedule
    schedule = {name: {q: np.array(v) for q, v in found.items()} for name, found in solved.items()}
    outcome = Outcome(None, case, schedule)
    assert check(case, [outcome]).verified
    dark = replace(outcome, schedule={**schedule, "b": {**schedule["b"], "v": np.zeros(1)}})
    assert [finding.kind for finding in check(case, [dark]).violations] == ["v_min"]


MAIN = """
    horizon { steps = 2 }
    heat_node plant
    heat_node town
    load homes at town { demand = 1 MW, shed_cost = 100 USD/MWh }
"""


@pytest.mark.parametrize("direction", ["both", "forward", "either"])
@pytest.mark.parametrize("least", [0, 0.05])
def test_a_heat_island_is_cold_while_nothing_can_make_up_its_losses(direction, least):
    result = optimum(f"""{MAIN}
        heat_pipe main: plant -> town {{ loss = 0.1 MW, direction = {direction} }}
        source waste at plant {{ price = 10 USD/MWh, flow_max = [2, {least}] MW }}""")
    assert result.cost == approx(1.1 * 10 + 100)
    assert result.schedule["main"]["loss"] == approx([0.1, 0])
    assert result.schedule["town"]["price"] == approx([10, 100])


def test_a_heat_island_is_cold_while_its_committed_boiler_is_out():
    result = optimum(f"""{MAIN}
        heat_pipe main: plant -> town {{ loss = 0.1 MW }}
        gas_node g
        gas_source gate at g {{ price = 10 USD/MWh }}
        gas_boiler boiler at g, plant {{ heat_max = 2 MW, efficiency = 1, commit = true, available = [1, 0] }}""")
    assert result.cost == approx(1.1 * 10 + 100)


def test_the_check_refuses_a_cold_pipe_in_a_warm_island():
    case = cegh_dsl.loads(f"""{MAIN}
        heat_node spur
        heat_pipe main: plant -> town {{ loss = 0.1 MW }}
        heat_pipe stub: plant -> spur {{ loss = 0.1 MW }}
        source waste at plant {{ price = 10 USD/MWh }}""")
    solved = cegh_dsl.solve(case).schedule
    schedule = {name: {q: np.array(v) for q, v in found.items()} for name, found in solved.items()}
    schedule["stub"], schedule["waste"] = {"flow": np.zeros(2), "loss": np.zeros(2)}, {"flow": np.full(2, 1.1)}
    assert "loss" in [finding.kind for finding in check(case, [Outcome(None, case, schedule)]).violations]
