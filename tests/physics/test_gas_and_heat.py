"""Gas and heat networks, against hand calculation."""

import numpy as np
import pytest
from hand_schedules import broken, unnoticed_changes, verdict


def gas(branches, limits="pressure_min = 1 bar, pressure_max = 80 bar"):
    return f"""
    defaults gas_node {{ {limits} }}
    gas_node a
    gas_node b
    defaults injection {{ flow_min = -1000 MW }}
    injection in_a at a
    injection in_b at b
    {branches}
    """


def state(at_a, at_b, flow, fuel=(0, 0), **branches):
    return {
        "a": {"pressure": at_a},
        "b": {"pressure": at_b},
        "in_a": {"flow": flow + fuel[0]},
        "in_b": {"flow": fuel[1] - flow},
        **(branches or {"x": {"flow": flow}}),
    }


def kinds(text, schedule):
    return {kind for _, kind in broken(text, schedule)}


def test_a_loop_with_a_reversed_pipe():
    text = gas("pipe x: a -> b { k = 2 MW/bar }\npipe y: b -> a { k = 1 MW/bar }")
    assert unnoticed_changes(text, state(5, 4, 9, x={"flow": 6}, y={"flow": -3})) == set()


@pytest.mark.parametrize(("wall", "friction"), [("friction = 0.02", 0.02), ("roughness = 0.185 mm", 1 / 64)])
def test_the_weymouth_constant_from_geometry(wall, friction):
    # 10 kg/s is 10 / (1.293 * 0.6) m3/s at 39.6 MJ/m3. 3.7 D / roughness is 10^4.
    drop = friction * 20e3 * 0.9 * (287.05 / 0.6) * 283.15 * 10**2 / (0.5 * 0.19634954**2) / 1e10
    text = gas(f"pipe x: a -> b {{ length = 20 km, diameter = 0.5 m, {wall} }}")
    assert kinds(text, state(12, np.sqrt(144 - drop), 510.44084)) == set()
    assert kinds(text, state(12, np.sqrt(144 - drop), 511)) == {"weymouth"}


def test_the_mismatch_is_in_mw():
    assert verdict(gas("pipe x: a -> b { k = 2 MW/bar }"), state(5, 4, 5)).gas == pytest.approx(1)


def test_rounding_of_pressures_is_not_blown_up_at_zero_flow():
    physics = verdict(gas("pipe x: a -> b { k = 2 MW/bar }"), state(50, 50 + 1e-9, 0))
    assert physics.verified
    assert physics.gas < 1e-5


@pytest.mark.parametrize("way_back", ["pipe y: a -> b { k = 1e4 MW/bar }", "valve y: a -> b"])
def test_a_wrong_split_between_wide_pipes_is_found(way_back):
    text = gas("pipe x: a -> b { k = 1e4 MW/bar }\n" + way_back)
    right = 5 if way_back.startswith("pipe") else 0
    assert kinds(text, state(5, 5, 10, x={"flow": right}, y={"flow": 10 - right})) == set()
    assert kinds(text, state(5, 5, 10, x={"flow": 9}, y={"flow": 1})) == {"loop_flow"}


@pytest.mark.parametrize(
    ("branch", "at_a", "at_b", "flow", "expected"),
    [
        ("pipe x: a -> b { k = 2 MW/bar, flow_max = 5 MW }", 4, 5, -6, {"flow_max"}),
        ("pipe x: a -> b { k = 2 MW/bar, direction = forward }", 4, 5, -6, {"direction"}),
        ("regulator x: a -> b", 5, 4, 3, set()),
        ("regulator x: a -> b", 4, 5, 0, {"regulator"}),
        ("regulator x: a -> b", 5, 4, -3, {"direction"}),
        ("regulator x: a -> b", 81, 0.9, 3, {"pressure_min", "pressure_max"}),
        ("valve x: a -> b", 5, 5, -3, set()),
        ("valve x: a -> b", 5, 4, 0, {"open"}),
        ("valve x: a -> b { open = false }", 5, 4, 0, set()),
        ("valve x: a -> b { open = false }", 5, 5, 1, {"open"}),
        ("valve x: a -> b { open = free }", 5, 4, 0, set()),
        ("valve x: a -> b { open = free }", 5, 5, 1, set()),
        ("valve x: a -> b { open = free }", 5, 4, 1, {"open"}),
    ],
)
def test_branch_rules(branch, at_a, at_b, flow, expected):
    assert kinds(gas(branch), state(at_a, at_b, flow)) == expected


@pytest.mark.parametrize(
    ("direction", "at_a", "at_b", "flow", "ratio", "fuel", "expected"),
    [
        ("forward", 4, 6, 10, 1.5, (1, 0), set()),
        ("forward", 4, 6, 10, 1.5, (0, 1), {"shortfall", "surplus"}),
        ("forward", 4, 6, 10, 1.4, (1, 0), {"ratio"}),
        ("forward", 4, 6, 10, 1.5, (2, 0), {"fuel"}),
        ("forward", 4, 10, 10, 2.5, (1, 0), {"ratio_max"}),
        ("forward", 4, 4, 0, 1, (0, 0), {"ratio_min"}),
        ("forward", 4, 6, -10, 1.5, (0, 1), {"direction"}),
        ("both", 6, 4, -10, 1.5, (0, 1), set()),
        ("both", 4, 6, -10, 4 / 6, (0, 1), {"ratio_min"}),
        ("both", 6, 4, 0, 1.5, (0, 0), set()),
        ("both", 4, 6, 0, 1.5, (0, 0), set()),
        ("both", 4, 4, 0, 1, (0, 0), {"ratio_min"}),
    ],
)
def test_compressors(direction, at_a, at_b, flow, ratio, fuel, expected):
    text = gas(f"compressor x: a -> b {{ ratio_min = 1.2, ratio_max = 2, fuel = 10 %, direction = {direction} }}")
    assert kinds(text, state(at_a, at_b, flow, fuel, x={"flow": flow, "ratio": ratio, "fuel": sum(fuel)})) == expected


def test_only_a_lone_node_without_limits_may_have_no_pressure():
    schedule = state(np.nan, np.nan, 0)
    assert kinds(gas("", limits=""), schedule) == set()
    assert kinds(gas(""), schedule) == {"missing"}
    assert kinds(gas("valve x: a -> b", limits=""), schedule) == {"missing"}


def heat(attributes):
    return f"""
    heat_node a
    heat_node b
    defaults injection {{ flow_min = -1000 MW }}
    injection in_a at a
    injection in_b at b
    heat_pipe x: a -> b {{ {attributes} }}
    """


def carrying(flow, loss):
    return {"x": {"flow": flow, "loss": loss}, "in_a": {"flow": flow}, "in_b": {"flow": loss - flow}}


@pytest.mark.parametrize(
    ("attributes", "loss"),
    [
        ("", 0),
        ("loss = 0.2 MW", 0.2),
        ("length = 1 km, u_value = 0.4 W/m/K, u_value_return = 0.3 W/m/K", 0.030 + 0.012),
        ("length = 1 km, resistance = 15 m*K/W", 0.0314159),
    ],
)
def test_heat_losses(attributes, loss):
    assert unnoticed_changes(heat(attributes), carrying(2, loss)) == set()


@pytest.mark.parametrize(
    ("attributes", "flow", "expected"),
    [
        ("flow_max = 2 MW", 3, set()),
        ("flow_max = 2 MW", 3.01, {"flow_max"}),
        ("flow_max = 2 MW", -2, set()),
        ("flow_max = 2 MW", -2.01, {"flow_max"}),
        # 4.18 kJ/kg/K * 35 K * 2 m/s * 7.854 kg/m = 2.298 MW
        ("diameter = 0.1 m, velocity_max = 2 m/s", 3.297, set()),
        ("diameter = 0.1 m, velocity_max = 2 m/s", 3.299, {"velocity_max"}),
        ("direction = both", 0.5, set()),
        ("direction = either", 0.5, {"direction"}),
        ("direction = either", 0, set()),
        ("direction = either", 1, set()),
        ("direction = forward", 1, set()),
        ("direction = forward", 0, {"direction"}),
    ],
)
def test_heat_pipe_limits(attributes, flow, expected):
    assert kinds(heat(f"loss = 1 MW, {attributes}"), carrying(flow, 1)) == expected
