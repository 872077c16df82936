import numpy as np
import pytest
from pytest import approx
from solving import solve

FEEDER = """
    power { base_power = 1 MVA }
    bus b1 { v_set = 1 }
    bus b2
    line l: b1 -> b2 { r = 0.09 pu, x = 0, LIMIT }
    grid utility at b1 { price = 1 USD/MWh }
    load town at b2 { demand = DEMAND MW }
"""
TWO_STEPS = "horizon { steps = 2, step = 1 h }\nbus b\n"

# The first finding as (component, kind, step, scenario, amount), each worked out by hand.
CASES = {
    "surplus": (
        TWO_STEPS + "load town at b { demand = [5, 1] MW }\ngenerator unit at b { p_min = 4 MW, p_max = 9 MW }",
        ("b", "surplus", 2, None, 3),
    ),
    # v (1 - v) = r p gives v = 0.9.
    "voltage": (FEEDER.replace(", LIMIT", "").replace("DEMAND", "1"), ("b2", "v_min", 1, None, 0.05)),
    "line": (
        FEEDER.replace("LIMIT", "p_max = 0.25 MW").replace("DEMAND", "0.5"),
        ("l", "p_max", 1, None, (1 - np.sqrt(0.82)) / 0.18 - 0.25),
    ),
    "pressure": (
        """
        gas_node g1..g2 { pressure_min = 4 bar, pressure_max = 5 bar }
        pipe main: g1 -> g2 { k = 1 MW/bar }
        gas_source gate at g1 { price = 1 USD/MWh }
        load town at g2 { demand = 4 MW }""",
        ("g2", "pressure_min", 1, None, 1),
    ),
    "final level": (
        TWO_STEPS
        + """
        grid utility at b { price = 1 USD/MWh }
        storage battery at b { capacity = 9 MWh, charge_max = 1 MW, discharge_max = 1 MW
          level_initial = 0, level_final = 5 MWh }""",
        ("battery", "level_final", 2, None, 3),
    ),
    "minimum time": (
        TWO_STEPS
        + """
        load town at b { demand = [5, 0] MW }
        generator unit at b { p_min = 4 MW, p_max = 9 MW, commit = true, min_up = 2 h }""",
        ("unit", "min_up", 2, None, 1),
    ),
    "ramp": (
        TWO_STEPS + "load town at b { demand = [1, 8] MW }\ngenerator unit at b { p_max = 9 MW, ramp = 5 MW/h }",
        ("unit", "ramp", 2, None, 2),
    ),
    "scenario": (
        TWO_STEPS
        + """
        load town at b { demand = 5 MW }
        wind farm at b { capacity = 9 MW, forecast = 1 }
        scenario usual { probability = 0.9 }
        scenario lull { probability = 0.1, farm.forecast = [1, 9] MW }""",
        ("b", "shortfall", 1, "lull", 4),
    ),
    "reactive power": (
        "bus b\nload town at b { demand = 1 MW, reactive = 2 Mvar }\ngenerator unit at b { p_max = 9 MW }",
        ("b", "reactive_shortfall", 1, None, 2),
    ),
    "island": (
        "heat_node h1..h2\nheat_pipe main: h1 -> h2\nload homes at h2 { demand = 3 kW }",
        ("h2", "shortfall", 1, None, 0.003),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_first_finding_names_the_place_and_the_amount_on_every_backend(name):
    text, (*place, amount) = CASES[name]
    results = [solve(text, backend=backend) for backend in ("cvxpy", "pyomo")]
    first = results[0].diagnosis[0]
    assert (results[0].status, results[0].cost) == ("infeasible", None)
    assert [first.component, first.kind, first.step, first.scenario] == place
    assert first.amount == approx(amount, rel=1e-4)
    assert [f.message for f in results[0].diagnosis] == [f.message for f in results[1].diagnosis]


def test_a_limit_comes_with_the_shortfall_that_would_respect_it():
    # At 0.95 pu the line delivers 0.95 * 0.05 / 0.09 MW.
    last = solve(CASES["voltage"][0]).diagnosis[-1]
    assert (last.component, last.kind, last.amount) == ("b2", "shortfall", approx(1 - 0.0475 / 0.09, rel=1e-4))
    assert last.message.startswith("otherwise")


def test_faults_of_different_kinds_are_found_together():
    text = CASES["final level"][0] + "\nheat_node h\nload homes at h { demand = [0, 2] MW }"
    assert {(f.component, f.kind) for f in solve(text).diagnosis} == {("battery", "level_final"), ("h", "shortfall")}


def test_a_source_that_is_paid_for_what_nothing_limits_is_unbounded():
    result = solve("""
        gas_node g1..g2 { pressure_min = 1 bar, pressure_max = 5 bar }
        compressor pump: g1 -> g2 { ratio_max = 2, fuel = 1 % }
        regulator back: g2 -> g1
        gas_source paid at g1 { price = -1 USD/MWh }""")
    assert (result.status, result.cost, result.bound) == ("unbounded", None, None)
    assert [finding.component for finding in result.diagnosis] == ["paid"]
