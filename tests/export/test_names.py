"""Each name is on the variable or row that it describes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from places import EXAMPLES
from random_cases import random_case

import cegh_dsl
from cegh_dsl._export.flat import Flat
from cegh_dsl._export.model import named_model

# Every kind of branch, two of most, with limits that only some have.
EVERYTHING = """
horizon { steps = 2 }
bus b1..b3
bus b4..b5
line l1: b1 -> b2 { r = 0.01 pu, x = 0.02 pu, b = 0.1 pu, angle_min = -9 deg, angle_max = 9 deg }
line l2: b2 -> b3 { r = 0.01 pu, x = 0.02 pu, rating = 5 MVA, p_max = 4 MW, q_max = 4 Mvar, i_max = 1 pu }
line l3: b4 -> b5 { r = 0.01 pu, x = 0.02 pu }
dc_line link: b3 -> b4 { p_max = 2 MW, loss_share = 1 % }
gas_node g1..g9 { pressure_min = 1 bar, pressure_max = 9 bar }
valve shut: g1 -> g9 { open = false }
valve opened: g1 -> g2
valve chosen: g2 -> g3 { open = free }
pipe p1: g3 -> g4 { k = 2 MW/bar }
pipe p2: g4 -> g5 { length = 1 km, diameter = 0.1 m, direction = forward, flow_max = 9 MW }
compressor c1: g5 -> g6 { ratio_max = 2, direction = both }
compressor c2: g6 -> g7 { ratio_max = 2, fuel = 1 % }
regulator r1: g7 -> g8
heat_node h1..h3
heat_pipe m1: h1 -> h2 { length = 1 km, u_value = 0.3 W/m/K, diameter = 0.2 m, velocity_max = 2 m/s }
heat_pipe m2: h2 -> h3 { loss = 0.01 MW, direction = either }
grid u at b1 { price = 50 USD/MWh, export_price = 9 USD/MWh, p_min = -1 MW }
gas_source s at g1 { price = 20 USD/MWh }
chp unit at b2, g8, h1 { p_max = 2 MW, efficiency = 40 %, heat_ratio = 1, mode = extraction, power_loss = 0.1 }
load town at b5 { demand = 1 MW }
load homes at h3 { demand = 1 MW }
scenario cold { probability = 1, homes.demand = 1.5 MW }
"""


def rows_of(text, relaxed=False, **options):
    """The weights by row and variable, as the files name them."""
    flat = Flat(named_model(cegh_dsl.loads(text, **options), relaxed), [])
    names = [column.name for column in flat.columns]
    assert len({*names, *(row.name for row in flat.rows)}) == len(names) + len(flat.rows)
    return {
        row.name: {names[i]: weight for weight, *columns in (*row.terms, *row.products) for i in columns}
        for row in flat.rows
    }


def assert_rows_keep_to_their_place(text, **options):
    """A network's row holds only its own outcome and step, and its own branch or what meets at its node."""
    components, checked = cegh_dsl.loads(text, **options).components, set()
    for name, weights in rows_of(text, **options).items():
        family, _, index = name.partition("(")
        owner, _, when = index.partition(",")
        assert not owner.startswith("part"), f"the export does not know what `{family}` runs over"
        if owner not in components or when.count(",") != 1:
            continue
        checked.add(family)
        for variable in weights:
            other = components.get(variable.partition(".")[0])
            assert variable.endswith((when, f"({when.partition(',')[2]}")), (name, variable)
            assert other is None or owner in touching(other) or other.name in touching(components[owner]), name
    return checked


def touching(component):
    ends = [getattr(component, end, None) for end in ("from_node", "to_node")]
    return {component.name, *ends, *getattr(component, "nodes", {}).values()}


@pytest.mark.parametrize("flow", ["ac", "dc"])
def test_every_kind_of_branch_is_labelled(flow):
    checked = assert_rows_keep_to_their_place(EVERYTHING, set={"power.flow": flow})
    assert {"valve.open", "valve.closed_forward", "regulator.reduces", "heat_pipe.forward_only"} <= checked
    assert {"line.rating_to", "line.i_max"} <= checked if flow == "ac" else "line.dc_flow" in checked


@settings(max_examples=40, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6))
def test_random_networks_are_labelled(seed):
    assert "power.balance" in assert_rows_keep_to_their_place(random_case(seed))


def test_rows_read_as_they_would_be_written():
    rows = rows_of(EVERYTHING)
    assert rows["heat.balance(h1,cold,2)"] == pytest.approx({"unit.heat(cold,2)": 1, "m1.flow(cold,2)": -1})
    net = {"p1.flow(cold,2)": 1, "p1.forward_flow(cold,2)": -1, "p1.back_flow(cold,2)": 1}
    assert rows["pipe.net_flow(p1,cold,2)"] == pytest.approx(net)
    assert [abs(weight) for name, weight in rows["pipe.net_drop(p1,cold,2)"].items() if "p1." in name] == pytest.approx(
        [1, 1, 1]
    )
    assert "l1.q_inner(cold,1)" in rows["line.voltage_drop(l1,cold,1)"]
    assert "l3.q(cold,1)" in rows["line.voltage_drop(l3,cold,1)"]


def test_angles_are_in_degrees():
    weights = rows_of(EVERYTHING, set={"power.flow": "dc"})["line.dc_flow(l2,cold,1)"]
    # 1 MW over 0.02 pu on 100 MVA takes 0.0002 rad.
    assert weights["l2.p(cold,1)"] / weights["b3.angle(cold,1)"] == pytest.approx(np.degrees(0.0002))


def test_a_users_constraint_keeps_its_indices():
    rows = rows_of((EXAMPLES / "spinning_reserve.cegh").read_text())
    expected = {"steam2.on(3)": -30, "steam2.p(lull,3)": 1, "spare(steam2,lull,3)": 1}
    assert rows["headroom(lull,steam2,3)"] == pytest.approx(expected)


def test_rows_that_skip_steps_keep_their_own():
    text = "horizon { steps = 3 }\nbus b\ngenerator g at b { p_max = 9 MW, ramp = 1 MW/h }"
    rows = rows_of(f"{text}\nconstraint late for t in time if t > 2: g.p[t] <= g.p[1]")
    assert "g.ramp(forecast,1)" not in rows
    assert set(rows["g.ramp(forecast,3)"]) == {"g.p(forecast,2)", "g.p(forecast,3)"}
    assert set(rows["late(forecast,3)"]) == {"g.p(forecast,1)", "g.p(forecast,3)"}
