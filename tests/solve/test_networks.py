"""Network equations, against hand calculations and pandapower."""

import numpy as np
import pytest
from pytest import approx
from solving import optimum, schedule_of, solve

TRIANGLE = """
    power { flow = dc }
    bus b1..b3
    line a: b1 -> b2 { x = 0.1 pu }
    line b: b2 -> b3 { x = 0.1 pu }
    line c: b1 -> b3 { x = 0.1 pu, rating = 40 MVA }
    generator cheap at b1 { p_max = 100 MW, cost = 10 USD/MWh }
    generator dear at b3 { p_max = 100 MW, cost = 40 USD/MWh }
    load town at b3 { demand = 90 MW }
"""


def test_dc_flows_split_by_reactance_and_congestion_separates_prices():
    result = optimum(TRIANGLE)
    assert result.schedule["cheap"]["p"] == approx([60])
    assert [result.schedule[bus]["price"][0] for bus in ("b1", "b2", "b3")] == approx([10, 25, 40])


def test_a_phase_shifter_moves_dc_flow_to_the_other_path():
    # 0.03 rad over the loop's 0.3 pu is 10 MW, which lets 15 MW more through.
    result = optimum(TRIANGLE, set={"c.shift": f"{np.degrees(0.03)} deg"})
    assert result.schedule["cheap"]["p"] == approx([75])


def _random_grid(seed, loops):
    """The same grid as a case, and as a solved pandapower network."""
    pp = pytest.importorskip("pandapower")
    from pandapower.converter.pypower import from_ppc

    rng, count = np.random.default_rng(seed), 12
    ends = [(int(rng.integers(i)), i) for i in range(1, count)]
    ends += [tuple(rng.choice(count, 2, replace=False).tolist()) for _ in range(loops)]
    text = ["power { base_power = 1 MVA }", "grid utility at b0 { price = 10 USD/MWh }", "bus b0 { v_set = 1.01 }"]
    buses, branches = [[0, 3, 0, 0, 0, 0, 1, 1.01, 0, 10, 1, 1.2, 0.8]], []
    for i in range(1, count):
        p, q, g, b = (rng.uniform([0, -0.1, 0, -0.05], [0.3, 0.15, 0.01, 0.05])).tolist()
        buses.append([i, 1, p, q, g, b, 1, 1, 0, 10, 1, 1.2, 0.8])
        text.append(f"bus b{i} {{ v_min = 0.8, v_max = 1.2, shunt_p = {g} MW, shunt_q = {b} Mvar }}")
        text.append(f"load d{i} at b{i} {{ demand = {p} MW, reactive = {q} Mvar }}")
    for i, (tail, head) in enumerate(ends):
        r, x = rng.uniform(0.002, 0.02, 2).tolist()
        ratio, shift, b = (rng.uniform(0.98, 1.02), rng.uniform(-0.5, 0.5), 0) if i % 4 == 1 else (1, 0, 0.02)
        branches.append([tail, head, r, x, b, 10, 10, 10, ratio * (ratio != 1), shift, 1, -360, 360])
        tap = f"ratio = {ratio}, shift = {shift} deg"
        text.append(f"line l{i}: b{tail} -> b{head} {{ r = {r} pu, x = {x} pu, b = {b} pu, {tap} }}")
    generator = [[0, 0, 0, 99, -99, 1.01, 1, 1, 99, -99, *[0] * 11]]
    tables = {"bus": np.array(buses), "gen": np.array(generator), "branch": np.array(branches)}
    network = from_ppc({"version": "2", "baseMVA": 1.0, **tables})
    pp.runpp(network, trafo_model="pi", calculate_voltage_angles=True, tolerance_mva=1e-10, numba=False)
    return "\n".join(text), network


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("loops", [0, 3], ids=["radial", "meshed"])
@pytest.mark.parametrize("seed", [1, 2])
def test_voltages_and_losses_agree_with_pandapower(seed, loops):
    text, network = _random_grid(seed, loops)
    schedule = schedule_of(text).schedule
    for quantity, column in (("v", "vm_pu"), ("angle", "va_degree")):
        assert [schedule[f"b{i}"][quantity][0] for i in range(12)] == approx(list(network.res_bus[column]), abs=1e-5)
    losses = network.res_line.pl_mw.sum() + network.res_trafo.pl_mw.sum()
    assert sum(part["loss"][0] for part in schedule.values() if "loss" in part) == approx(losses, abs=1e-5)


@pytest.mark.parametrize(
    ("limit", "sent"),
    [
        ("p_max = 0.5 MW", 0.5),
        ("rating = 0.5 MVA", 0.5 * np.sqrt(1 - 0.025**2)),
        ("i_max = 0.5 pu", 0.5 * np.sqrt(1 - 0.025**2)),
        ("angle_max = 3 deg", np.sin(np.radians(3)) / 0.1),
        ("q_max = 0.02 Mvar", np.sqrt(1 - 0.998**2) / 0.1),
    ],
)
def test_line_limits_hold_between_two_held_voltages(limit, sent):
    # With both ends at 1 pu: p = sin(angle) / x, q = (1 - cos(angle)) / x and |s| = 2 sin(angle / 2) / x.
    result = schedule_of(f"""
        power {{ base_power = 1 MVA }}
        bus b1..b2 {{ v_set = 1 }}
        line l: b1 -> b2 {{ x = 0.1 pu, {limit} }}
        grid cheap at b1 {{ price = 10 USD/MWh }}
        grid dear at b2 {{ price = 50 USD/MWh }}
        load town at b2 {{ demand = 2 MW }}""")
    assert result.schedule["l"]["p"] == approx([sent], abs=1e-5)


def test_a_limit_of_a_billion_amperes_does_no_harm():
    result = optimum("""
        bus b1 { v_set = 1, voltage = 10 kV }
        bus b2 { voltage = 10 kV }
        line l: b1 -> b2 { r = 1 ohm, x = 1 ohm, i_max = 1e9 A }
        grid utility at b1 { price = 1 USD/MWh, p_max = 1e12 MW }
        load town at b2 { demand = 1 MW }""")
    assert result.cost == approx(1.010206, abs=1e-6)


BOOSTED = """
    gas_node well { pressure_min = 2 bar, pressure_max = 2 bar }
    gas_node station { pressure_min = 1 bar, pressure_max = 9 bar }
    gas_node town { pressure_min = 3 bar, pressure_max = 9 bar }
    compressor booster: ENDS { ratio_max = 2.5, fuel = 5 %, direction = DIRECTION }
    pipe main: station -> town { k = 2 MW/bar }
    gas_source cheap at well { price = 10 USD/MWh }
    gas_source dear at town { price = 50 USD/MWh }
    load homes at town { demand = 10 MW }
"""


@pytest.mark.parametrize(
    ("ends", "direction", "flow"), [("well -> station", "forward", 8), ("station -> well", "both", -8)]
)
def test_a_compressor_lifts_by_its_ratio_and_burns_fuel_at_its_inlet(ends, direction, flow):
    result = optimum(BOOSTED.replace("ENDS", ends).replace("DIRECTION", direction))
    assert result.schedule["booster"] == {"flow": approx([flow]), "ratio": approx([2.5]), "fuel": approx([0.4])}
    assert result.cost == approx(84 + 100)


@pytest.mark.parametrize(
    ("branch", "cost"),
    [
        ("regulator link: high -> low", 10),
        ("regulator link: high -> low { flow_max = 0.25 MW }", 40),
        ("valve link: high -> low { open = false }", 50),
        ("valve link: high -> low { open = free }", 50),
    ],
)
def test_only_a_regulator_joins_two_pressure_levels(branch, cost):
    result = optimum(f"""
        gas_node high {{ pressure_min = 8 bar, pressure_max = 9 bar }}
        gas_node low {{ pressure_min = 1 bar, pressure_max = 2 bar }}
        {branch}
        gas_source cheap at high {{ price = 10 USD/MWh }}
        gas_source dear at low {{ price = 50 USD/MWh }}
        load homes at low {{ demand = 1 MW }}""")
    assert result.cost == approx(cost)


LOOP = """
    defaults gas_node { pressure_min = 1 bar, pressure_max = 10 bar }
    gas_node g1..g2
    pipe wide: g1 -> g2 { k = 3 MW/bar }
    pipe narrow: g1 -> g2 { k = 1 MW/bar, flow_max = 1 MW }
    gas_source cheap at g1 { price = 10 USD/MWh }
    gas_source dear at g2 { price = 50 USD/MWh }
    load town at g2 { demand = 10 MW }
"""


def test_the_narrow_pipe_of_a_loop_limits_the_wide_one():
    result = optimum(LOOP, gap=1e-4)
    assert result.schedule["wide"]["flow"] == approx([3])
    assert result.cost == approx(40 + 300)


def test_the_cone_model_lets_pressure_fall_without_flow():
    result = solve(LOOP, relaxed=True)
    assert (result.status, result.physics.verified) == ("relaxed", False)
    assert result.cost == approx(100)


def test_gas_flow_reverses_between_scenarios():
    result = optimum("""
        defaults gas_node { pressure_min = 3 bar, pressure_max = 5 bar }
        gas_node west
        gas_node east
        pipe main: west -> east { k = 1 MW/bar }
        gas_source a at west { price = 20 USD/MWh }
        gas_source b at east { price = 30 USD/MWh }
        load w at west { demand = 6 MW }
        load e at east { demand = 6 MW }
        scenario usual { probability = 0.5 }
        scenario turned { probability = 0.5, a.price = 40 USD/MWh }""")
    assert [scenario.schedule["main"]["flow"][0] for scenario in result.scenarios] == approx([4, -4])
    assert result.cost == approx((260 + 380) / 2)


@pytest.mark.parametrize(("direction", "cost"), [("both", 0.6 * 10 + 1.4 * 50), ("either", 2 * 50), ("forward", None)])
def test_who_may_feed_a_heat_pipes_loss(direction, cost):
    result = solve(f"""
        gas_node g
        heat_node h1..h2
        heat_pipe main: h1 -> h2 {{ loss = 1 MW, direction = {direction} }}
        gas_source gate at g {{ price = 0 }}
        gas_boiler small at g, h1 {{ heat_max = 0.6 MW, efficiency = 1, cost = 10 USD/MWh }}
        gas_boiler large at g, h2 {{ heat_max = 5 MW, efficiency = 1, cost = 50 USD/MWh }}
        load homes at h2 {{ demand = 1 MW }}""")
    assert result.cost == approx(cost)
