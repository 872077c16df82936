"""LP and MPS files, read back by HiGHS and SCIP."""

import re

import pytest
from exported import FEEDER, by_highs, by_scip, export
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from places import CASES
from pytest import approx
from random_cases import random_case

import cegh_dsl

formats = pytest.mark.parametrize("suffix", [".lp", ".mps"])
readers = pytest.mark.parametrize("read", [by_highs, by_scip])
SETS = CASES / "uncertainty/ambiguity_sets.cegh"


def stated_cost(path):
    return float(re.search(r"# expect cost = (\S+)", path.read_text())[1])


@formats
@readers
@pytest.mark.parametrize(
    "path", [*sorted(CASES.glob("devices/*.cegh")), CASES / "algebra/demand_response.cegh"], ids=lambda path: path.stem
)
def test_a_linear_case_has_its_stated_cost(tmp_path, path, read, suffix):
    assert read(export(tmp_path, path, suffix))[0] == approx(stated_cost(path), abs=1e-6)


@formats
@pytest.mark.parametrize("name", ["networks/gas_pipe_at_capacity", "exactness/gas_forced_flow"])
def test_a_gas_network_has_its_stated_cost(tmp_path, name, suffix):
    path = CASES / f"{name}.cegh"
    assert by_scip(export(tmp_path, path, suffix))[0] == approx(stated_cost(path), rel=1e-5)


def test_the_papers_form_lets_pressure_fall_without_flow(tmp_path):
    path = CASES / "exactness/gas_forced_flow.cegh"
    assert by_scip(export(tmp_path, path, ".lp", "--relaxed"))[0] < stated_cost(path) - 1


@formats
def test_the_feeder_of_baran_and_wu_has_its_published_losses_and_voltage(tmp_path, suffix):
    _, values = by_scip(export(tmp_path, CASES / "networks/ieee33_power_flow.cegh", suffix))
    assert values["power.losses(island1,forecast,1)"] == approx(0.20268, abs=1e-4)
    assert values["b18.v_squared(forecast,1)"] ** 0.5 == approx(0.9131, abs=1e-4)


@formats
@pytest.mark.parametrize(("prefix", "size"), [("k", 1e-3), ("M", 1.0), ("G", 1e3)])
def test_units_are_natural_at_any_size(tmp_path, suffix, prefix, size):
    text = FEEDER.replace("1 MVA", f"1 {prefix}VA").replace("1 MW", f"1 {prefix}W")
    cost, values = by_scip(export(tmp_path, text, suffix))
    assert cost == approx(101.02051 * size, rel=1e-5)
    assert values["cable.p(forecast,1)"] == approx(1.0102051 * size, rel=1e-5)
    assert values["cable.current_squared(forecast,1)"] == approx((1.0102051 * size) ** 2, rel=1e-3)


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_the_optimum_scales_from_kilowatts_to_gigawatts(tmp_path, seed):
    costs = [by_scip(export(tmp_path, random_case(seed, size, True), ".mps"))[0] / size for size in (1e-3, 1.0, 1e3)]
    assert costs == approx([costs[1]] * 3, rel=1e-4)


@formats
def test_a_quadratic_cost_is_stated_in_megawatts_squared(tmp_path, suffix):
    text = """bus b
    load l at b { demand = 30 MW }
    generator g at b { p_max = 50 MW, cost_quadratic = 2 USD/MW^2/h, cost_no_load = 7 USD/h }"""
    cost, values = by_scip(export(tmp_path, text, suffix))
    assert (cost, values["g.square(forecast,1)"]) == approx((1807, 900))


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        (re.findall(r"'(.*?)'", run), float(cost))
        for run, cost in re.findall(r"# run (.*)\n# expect cost = (.*)", SETS.read_text())
        if "values" not in run
    ],
)
def test_each_convex_set_has_its_stated_worst_case(tmp_path, options, cost):
    flags = [word for option in options for word in ("--set", option)]
    assert by_highs(export(tmp_path, SETS, ".lp", *flags))[0] == approx(cost, abs=1.1e-3 if "kl" in flags[1] else 1e-4)


@formats
@readers
@pytest.mark.parametrize(("demand", "cost"), [("0 MW", 0.0), ("1 MW", None)])
def test_a_case_without_a_decision(tmp_path, read, suffix, demand, cost):
    assert read(export(tmp_path, f"bus b\nload l at b {{ demand = {demand} }}", suffix))[0] == cost


@formats
@readers
def test_integers_negative_bounds_and_idle_variables(tmp_path, read, suffix):
    text = """bus b
    grid u at b { price = 10 USD/MWh, p_min = -9 MW, p_max = -2 MW }
    injection i at b { flow_min = 0 MW }
    variable n { integer = true, min = 1, max = 6 }
    variable idle { max = -1 }
    constraint c: i.flow[1] <= n * 1.5 MW
    constraint few: 2 * n <= 9"""
    cost, values = read(export(tmp_path, text, suffix))
    assert cost == approx(-60)
    assert values["idle(forecast)"] <= -1


@formats
@pytest.mark.parametrize(
    ("statements", "cost"),
    [
        # The grid pays 10 USD/MWh for as much as may be taken, in two steps.
        ("constraint c: norm(sink.flow[1], sink.flow[2]) <= sqrt(2) * 1 MW", -20),
        ("constraint c for t in time: -3 MW <= sink.flow[t] <= -1 MW", -60),
        ("constraint c: sum(abs(sink.flow[t]) for t in time) <= 1.5 MW", -15),
        ("cost wear for t in time: 2.5 USD/MW^2 * sink.flow[t]^2", -20),
        ("cost peak: 30 USD/MW * max(-sink.flow[1], -sink.flow[2], 1 MW)", 10),
        ("variable x { firm = true, min = 0 MW, max = 2 MW }\nconstraint c for t in time: cable.p[t] <= x", -40),
        # Without resistance 1 - v^2 = (0.1 p / v)^2, so v = 0.96 carries 2.688 MW.
        ("constraint c for t in time: far.v[t] >= 0.96", -53.76),
        ("constraint c: far.v[1] + far.v[2] >= 1.92", -53.76),
    ],
)
@pytest.mark.parametrize("scenarios", ["", "scenario a { probability = 0.5 }\nscenario b { probability = 0.5 }"])
def test_the_users_algebra(tmp_path, suffix, scenarios, statements, cost):
    text = """horizon { steps = 2 }
    power { base_power = 1 MVA }
    bus near { v_set = 1 }
    bus far { v_min = 0.8 }
    line cable: near -> far { x = 0.1 pu }
    grid u at near { price = -10 USD/MWh }
    injection sink at far { flow_min = -4 MW, flow_max = 0 MW }"""
    assert by_scip(export(tmp_path, f"{text}\n{scenarios}\n{statements}", suffix))[0] == approx(cost, rel=1e-4)


@formats
@readers
def test_awkward_names_stay_apart(tmp_path, read, suffix):
    names = [
        "Süd",
        "Sud",
        "风电",
        "FengDian",
        "ветер",
        "inflow",
        "nancy",
        "e1",
        "E",
        "x" * 199,
        "x" * 200,
        "cost_",
        "_",
    ]
    lines = [f"generator {name} at power {{ p_max = 1 MW, cost = {i} USD/MWh }}" for i, name in enumerate(names, 1)]
    lines += [
        f"variable {name} {{ binary = true }}\ncost of_{name}: -1 USD * {name}" for name in ("end", "free", "RHS")
    ]
    lines += ["bus power", "load constant at power { demand = 12.5 MW }", "constraint st: end + free <= 1"]
    path = export(tmp_path, "\n".join(lines), suffix)
    cost, values = read(path)
    assert cost == approx(sum(range(1, 13)) + 13 / 2 - 2)
    assert {"Sud.p(forecast,1)", "Sud_2.p(forecast,1)", "veter.p(forecast,1)", "_inflow.p(forecast,1)"} <= set(values)
    text = path.read_text(encoding="utf-8")
    assert "FengDian_2 stands for 风电" in text
    assert all(line.isascii() for line in text.splitlines() if line[0] not in "\\*")


@settings(max_examples=8, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(seed=st.integers(0, 10**6))
def test_both_formats_agree_and_never_exceed_a_checked_cost(tmp_path, seed):
    text = random_case(seed)
    lp, mps = (by_scip(export(tmp_path, text, suffix))[0] for suffix in (".lp", ".mps"))
    assert lp == (None if mps is None else approx(mps, rel=1e-4, abs=1e-3))
    result = cegh_dsl.solve(cegh_dsl.loads(text), gap=0.05)
    if result.physics.verified:
        assert lp <= result.cost + 1e-4 * abs(result.cost) + 1e-3
