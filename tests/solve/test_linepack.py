"""Linepack, against hand calculation and a direct solve of the exact equations."""

import numpy as np
import pytest
from direct_linepack import least_cost
from places import CASES, PUBLIC
from solving import optimum, schedule_of, solve

import cegh_dsl

ONE_PIPE = (CASES / "dynamics" / "linepack_in_one_pipe.cegh").read_text(encoding="utf-8")
PER_BAR = 45.671 / 20
"""The MWh that this pipe holds for each bar."""


def listed(values, unit):
    return f"[{', '.join(f'{value:.4g}' for value in values)}] {unit}"


def random_network(seed):
    """A ring fed from both sides, so that flows reverse, behind a compressor, a valve or a regulator."""
    rng, steps = np.random.default_rng(seed), 5
    link = (
        "compressor link: in -> a { ratio_max = 1.3, fuel = 1 % }",
        "valve link: a -> in",
        "regulator link: in -> a",
    )
    start = ", pressure_initial = 45 bar" * (seed % 4 == 1)
    lines = [
        f"horizon {{ steps = {steps}, step = {rng.choice([1, 2])} h }}\ngas {{ linepack = true }}",
        f"defaults gas_node {{ pressure_min = 30 bar, pressure_max = 60 bar{start} }}",
        *(f"gas_node {name}" for name in ("gate", "in", "a", "b", "c")),
        link[seed % 3],
    ]
    for a, b in (("gate", "in"), ("a", "b"), ("c", "b"), ("a", "c")):
        way = "forward" if a == "gate" and seed % 2 else "both"
        size = f"length = {rng.uniform(5, 40):.1f} km, diameter = {rng.choice([0.2, 0.3])} m"
        lines.append(f"pipe {a}_{b}: {a} -> {b} {{ {size}, friction = 0.012, direction = {way} }}")
    for node in ("gate", "c"):
        price = listed(rng.uniform(20, 60, steps), "EUR/MWh")
        lines.append(f"gas_source from_{node} at {node} {{ price = {price}, gas_max = 500 MW }}")
    for node in "ab":
        demand = listed(rng.uniform(50, 400, steps), "MW")
        lines.append(f"load at_{node} at {node} {{ demand = {demand}, shed_cost = 300 EUR/MWh }}")
    if seed % 4 > 1:
        what, unit = ("from_c.price", "EUR/MWh") if seed % 4 == 2 else ("at_b.demand", "MW")
        lines += [
            f"scenario s{s} {{ probability = 0.5, {what} = {listed(rng.uniform(20, 90, steps), unit)} }}"
            for s in (1, 2)
        ]
        lines.append("uncertainty { ambiguity = empirical }")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_cost_what_a_direct_solve_finds(seed):
    text = random_network(seed)
    result, direct = schedule_of(text, gap=0.05, backend="direct"), least_cost(cegh_dsl.loads(text))
    assert result.bound <= direct * (1 + 1e-6)
    assert result.cost == pytest.approx(direct, rel=1e-3)


def test_newton_steps_find_the_same_under_scenarios(monkeypatch):
    monkeypatch.setattr("cegh_dsl._solve.recovery.dispatch._SMALL", 0)
    monkeypatch.setattr("cegh_dsl._solve.subproblems.solve_locally", None)
    text = random_network(3)
    result = schedule_of(text, gap=0.05, backend="direct")
    assert result.cost == pytest.approx(least_cost(cegh_dsl.loads(text)), rel=2e-3)
    assert None not in result.scenarios[0].schedule["a"]["price"]


def test_a_pipe_reports_both_ends_and_its_stock():
    result = optimum(ONE_PIPE, gap=1e-4)
    pipe = result.schedule["main"]
    assert pipe["flow"] == pytest.approx([145.671, 54.329], abs=0.02)
    assert pipe["flow_out"] == pytest.approx([100, 100])
    assert pipe["linepack"] == pytest.approx([60 * PER_BAR, 40 * PER_BAR], abs=0.02)
    assert result.schedule["b"]["price"] == pytest.approx([10, 50], abs=0.05)
    assert list(optimum(ONE_PIPE, set={"gas.linepack": "false"}).schedule["main"]) == ["flow"]


def test_a_stated_start_must_be_made_good():
    result = optimum(ONE_PIPE, set={"a.pressure_initial": "55 bar", "b.pressure_initial": "55 bar"}, gap=1e-4)
    assert result.cost == pytest.approx(6000 - 40 * 5 * PER_BAR, abs=0.5)


def test_a_limit_on_the_flow_holds_at_both_ends():
    assert optimum(ONE_PIPE, set={"main.flow_max": "110 MW"}).cost == pytest.approx(110 * 10 + 90 * 50)


def test_a_pipe_can_give_gas_back_unless_it_is_one_way():
    # The works are at the gate, so the pipe is a store with one opening.
    text = ONE_PIPE.replace("works at b", "works at a")
    assert optimum(text, gap=1e-4).cost == pytest.approx(4173.2, abs=0.5)
    assert optimum(text, set={"main.direction": "forward"}).cost == pytest.approx(6000)


def test_a_pipe_without_geometry_holds_nothing():
    text = ONE_PIPE + "gas_node c\npipe spur: b -> c { k = 100 MW/bar }\nload shop at c { demand = 1 MW }"
    result = optimum(text, gap=1e-4)
    assert result.cost == pytest.approx(4173.2 + 60, abs=0.5)
    spur = result.schedule["spur"]
    assert [*spur["flow"], *spur["flow_out"], *spur["linepack"]] == pytest.approx([1, 1, 1, 1, 0, 0])


def test_a_volume_beside_k_holds_as_much_as_the_geometry():
    text = ONE_PIPE.replace("length = 1 km, diameter = 0.5 m", "k = 600 MW/bar, volume = 196.35 m3")
    assert optimum(text, gap=1e-4).cost == pytest.approx(4173.2, abs=0.5)


def test_a_free_valve_shuts_gas_in_at_a_higher_pressure():
    # Only while the valve is shut can the pipe stay above the 45 bar that the works allow.
    text = ONE_PIPE.replace("works at b", "works at c").replace("steps = 2", "steps = 3")
    text = text.replace("[10, 50]", "[10, 50, 50]").replace("demand = 100 MW", "demand = [0, 100, 0] MW")
    text += "gas_node c { pressure_max = 45 bar }\nvalve gate_valve: b -> c { open = free }"
    assert optimum(text, gap=1e-4).cost == pytest.approx(5000 - 40 * 20 * PER_BAR, abs=0.5)


def test_the_start_is_chosen_before_the_scenario_is_known():
    # Knowing the prices, one would start empty and the other full. From one start, only one can gain.
    text = ONE_PIPE + (
        "scenario early { probability = 0.5 }\nuncertainty { ambiguity = empirical }\n"
        "scenario late { probability = 0.5, gate.price = [50, 10] EUR/MWh }"
    )
    assert optimum(text, gap=1e-4).cost == pytest.approx(6000 - 40 * 20 * PER_BAR / 2, abs=0.5)


def test_a_constraint_can_hold_linepack_back():
    text = ONE_PIPE + f"constraint reserve for t in time: main.linepack[t] >= {50 * PER_BAR} MWh"
    assert optimum(text, gap=1e-4).cost == pytest.approx(6000 - 40 * 10 * PER_BAR, abs=0.5)


def test_the_diagnosis_counts_what_the_pipe_can_give():
    result = solve(ONE_PIPE, set={"gate.gas_max": "[200, 40] MW"})
    assert result.status == "infeasible"
    (short,) = (each for each in result.diagnosis if each.kind == "shortfall")
    assert (short.component, short.step) == ("b", 2)
    assert short.amount == pytest.approx(60 - 20 * PER_BAR, abs=0.02)


@pytest.mark.skipif(not (PUBLIC / "three_bus_four_node").is_dir(), reason="needs the public data")
def test_linepack_avoids_the_shedding_in_raheli_werner_and_kazempours_case():
    case = cegh_dsl.load(PUBLIC / "three_bus_four_node" / "case.cegh")
    result = cegh_dsl.solve(case, gap=0.02, backend="direct")
    assert result.physics.verified
    assert result.cost == pytest.approx(least_cost(case), rel=1e-5)
    assert result.costs["shedding"] < 1


def test_a_plant_that_the_pipes_cannot_feed_is_not_committed():
    # Fifty pipes of 7.76 MW/bar carry 7.76 x sqrt((60^2 - 40^2) / 50) = 49 MW. The cone model, which does not know
    # their direction, lets 80 MW pass: enough for the homes and the turbine.
    pipes = (f"pipe p{i}: g{i} -> g{i + 1} {{ length = 50 km, diameter = 0.2 m, friction = 0.014 }}" for i in range(50))
    text = """
    gas { linepack = true }
    defaults gas_node { pressure_min = 40 bar, pressure_max = 60 bar }
    gas_node g0..g50
    gas_source gate at g0 { price = 10 EUR/MWh }
    load homes at g50 { demand = 30 MW, shed_cost = 1000 EUR/MWh }
    bus e
    gas_turbine turbine at e, g50 { p_min = 20 MW, p_max = 200 MW, efficiency = 0.5, commit = true }
    grid market at e { price = 100 EUR/MWh }
    load town at e { demand = 150 MW }
    """
    assert schedule_of(text + "\n".join(pipes), gap=1e-3, backend="direct").cost == pytest.approx(15300)
