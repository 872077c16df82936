"""Dynamic heat networks, against hand calculation, measurements, and a linear program that is written out here."""

import csv
import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from places import CASES, PUBLIC
from scipy.optimize import linprog
from solving import optimum, solve

import cegh_dsl

C, STEPS = 4200.0, 6
DELAY = (CASES / "dynamics" / "heat_delay.cegh").read_text(encoding="utf-8")


def listed(values, unit):
    return f"[{', '.join(f'{value:.10g}' for value in values)}] {unit}"


@dataclass
class Town:
    """Two plants and three districts, with a junction and a loop. Some water passes through the second plant."""

    seed: int

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.dt = float(rng.choice([0.5, 1.0]))
        self.flows = defaultdict(float)
        for path in ("p1 j a", "p1 j b", "p1 p2 b", "p2 b c", "p1 j a c"):
            flow, nodes = round(rng.uniform(20, 40)), path.split()
            for ends in pairwise(nodes):
                self.flows[ends] += flow
        self.pipes = {
            ends: {
                "length": round(rng.choice([200, 1500, 4000, 25000]) * rng.uniform(0.5, 1)),
                "wall": float(rng.choice([0, 30000])),
                "u": round(rng.uniform(0, 0.4), 2),
                "u_return": round(rng.uniform(0, 0.3), 2),
            }
            for ends in self.flows
        }
        self.ambient = rng.uniform(0, 10, STEPS).round(1)
        self.start = None if self.seed % 3 else (88.0, 55.0)
        self.ending = ("same", "total")[self.seed % 2]
        outcomes = 1 if self.seed % 4 < 2 else 3
        self.prices = rng.uniform(10, 90, (outcomes, STEPS)).round(1)
        varies = outcomes if self.ending == "total" else 1
        self.demand = {n: np.resize(rng.uniform(1.5, 2.5, (varies, STEPS)).round(2), self.prices.shape) for n in "abc"}

    def text(self):
        start = "" if self.start is None else ", temperature_initial = 88 degC, return_temperature_initial = 55 degC"
        lines = [
            f"horizon {{ steps = {STEPS}, step = {self.dt} h }}",
            f"heat {{ dynamic = true, specific_heat = {C} J/kg/K, ambient = {listed(self.ambient, 'degC')} }}",
            "defaults heat_node { temperature_min = 70 degC, temperature_max = 110 degC, "
            f"return_temperature_min = 35 degC, return_temperature_max = 85 degC{start} }}",
            *(f"heat_node {name}" for name in ("p1", "p2", "j", "a", "b", "c")),
            f"bus e\ngrid market at e {{ price = {listed(self.prices[0], 'EUR/MWh')} }}",
            "electric_boiler rod at e, p1 { p_max = 25 MW, efficiency = 1 }",
            "electric_boiler peak at e, p2 { p_max = 4 MW, efficiency = 0.9 }",
            *(f"load at_{n} at {n} {{ demand = {listed(each[0], 'MW')} }}" for n, each in self.demand.items()),
        ]
        for (a, b), pipe in self.pipes.items():
            lines.append(
                f"heat_pipe {a}_{b}: {a} -> {b} {{ mass_flow = {self.flows[a, b]} kg/s, length = {pipe['length']} m, "
                f"diameter = 0.3 m, wall_capacity = {pipe['wall']} J/m/K, u_value = {pipe['u']} W/m/K, "
                f"u_value_return = {pipe['u_return']} W/m/K }}"
            )
        for s in range(1, len(self.prices)):
            demands = ", ".join(f"at_{n}.demand = {listed(each[s], 'MW')}" for n, each in self.demand.items())
            prices = listed(self.prices[s], "EUR/MWh")
            lines.append(f"scenario s{s} {{ probability = 0.5, market.price = {prices}, {demands} }}")
        return "\n".join(lines + ["uncertainty { ambiguity = empirical }"] * (len(self.prices) > 1))

    def least_cost(self, extra=None):
        """`extra` is more demand, by node and step."""
        index, equal, at_most, cost = defaultdict(lambda: len(index)), [], [], defaultdict(float)

        def temperature(side, node, s, t):
            """Before step 1 all outcomes share it."""
            return index[side, node, s if t >= 0 else None, t]

        for s, prices in enumerate(self.prices):
            mixing, gain = defaultdict(lambda: defaultdict(float)), defaultdict(float)
            for (a, b), pipe in self.pipes.items():
                m = self.flows[a, b]
                delay = pipe["length"] * (1000 * math.pi * 0.15**2 + pipe["wall"] / C) / m / 3600 / self.dt
                k, f = int(delay), delay % 1
                for side, inlet, outlet, u in ((0, a, b, pipe["u"]), (1, b, a, pipe["u_return"])):
                    kept = math.exp(-u * pipe["length"] / (C * m))
                    # A scenario that ends with the total must leave supply water that can arrive within the limits.
                    goes_on = s and self.ending == "total" and self.start is None and not side and outlet != "p2"
                    for t in range(2 * STEPS if goes_on else STEPS):
                        row = mixing[side, outlet, t]
                        row[temperature(side, inlet, s, t - k)] += m * kept * (1 - f)
                        row[temperature(side, inlet, s, t - k - 1)] += m * kept * f
                        row[temperature(side, outlet, s, t)] -= m
                        row[None] += m * (1 - kept) * self.ambient[t % STEPS]
                    for back in range(1, k + 2):
                        first, last = (temperature(side, inlet, s, t - back) for t in (0, STEPS))
                        gain[last] -= m * (f if back > k else 1)
                        gain[first] += m * (f if back > k else 1)
                        if self.start is not None:
                            equal.append({first: 1, None: -self.start[side]})
                        elif s == 0 or self.ending == "same":
                            equal.append({first: 1, last: -1})
            at_most.append(gain)
            for node in ("p1", "p2", "a", "b", "c"):
                rest = sum(m * ((a == node) - (b == node)) for (a, b), m in self.flows.items())
                side = 0 if rest > 0 else 1
                for t in range(STEPS):
                    treated = index[side, f"devices of {node}", s, t]
                    mixing[side, node, t][treated] += abs(rest)
                    mixing[side, node, t][temperature(side, node, s, t)] -= abs(rest)
                    heat = 1e-6 * C * abs(rest)
                    row = {
                        treated: heat,
                        temperature(1 - side, node, s, t): -heat,
                        None: (extra or {}).get((node, t), 0),
                    }
                    if node in self.demand:
                        row[None] += self.demand[node][s, t]
                    else:
                        row[index[node, "boiler", s, t]] = -1 if node == "p1" else -0.9
                        weight = 1 if len(self.prices) == 1 else 0.5 * (s > 0)
                        cost[index[node, "boiler", s, t]] = weight * prices[t] * self.dt
                    equal.append(row)
            equal += mixing.values()

        def dense(rows):
            matrix = np.zeros((len(rows), len(index) + 1))
            for line, row in zip(matrix, rows, strict=True):
                for column, weight in row.items():
                    line[-1 if column is None else column] += weight
            return matrix[:, :-1], -matrix[:, -1]

        limits = {0: (70, 110), 1: (35, 85), "p1": (0, 25), "p2": (0, 4)}
        found = linprog(dense([cost])[0][0], *dense(at_most), *dense(equal), [limits[key[0]] for key in index])
        return found.fun if found.success else None


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_cost_what_the_equations_give(seed):
    town = Town(seed)
    result = optimum(town.text(), set={"heat.ending": town.ending}, backend="direct")
    assert result.cost == pytest.approx(town.least_cost(), rel=2e-6)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_price_is_the_cost_of_more_demand(seed):
    town = Town(seed)
    result, cost = optimum(town.text(), backend="direct"), town.least_cost()
    for node, step in (("a", 0), ("c", 3), ("p2", 5)):
        slope = (town.least_cost({(node, step): 1e-4}) - cost) / 1e-4 / town.dt
        assert result.schedule[node]["price"][step] == pytest.approx(slope, rel=1e-3, abs=1e-3)
    assert result.schedule["j"]["price"] == [None] * STEPS  # No water passes through devices there.


def test_the_start_is_chosen_before_the_scenario_is_known():
    # The plant gives 8 MW + 0.4 MW/K x (T[t] - T[t - 2]), and the last two temperatures are the start. Knowing the
    # prices it would pay 640 in both. From a shared start, what one scenario saves the other loses: 960 - 320 / 2.
    text = DELAY + (
        "scenario early { probability = 0.5 }\nuncertainty { ambiguity = empirical }\n"
        "scenario late { probability = 0.5, market.price = [50, 50, 10, 10] EUR/MWh }"
    )
    result = optimum(text)
    assert result.cost == pytest.approx(800)
    early, late = (each.schedule["plant"]["temperature"] for each in result.scenarios)
    assert early[2:] == pytest.approx(late[2:], abs=1e-4)


def test_a_stated_start_must_be_made_good():
    # From 75 and 55 degC. Sending 80, 80, 70 and 80 degC leaves 80 and 50 degC in the pipes: the same heat.
    start = {f"{node}.temperature_initial": "75 degC" for node in ("plant", "town")}
    start |= {f"{node}.return_temperature_initial": "55 degC" for node in ("plant", "town")}
    result = optimum(DELAY, set=start)
    assert result.cost == pytest.approx(2 * 10 * 10 + 2 * 6 * 50)
    assert sum(result.schedule["rod"]["heat"]) == pytest.approx(32)


TREE = """
horizon { steps = 2 }
heat { dynamic = true, specific_heat = 4 kJ/kg/K, supply_temperature = 90 degC, return_temperature = 40 degC }
defaults heat_node { temperature_min = 90 degC, temperature_max = 90 degC }
defaults heat_pipe { length = 100 m, diameter = 0.2 m, u_value = 0 }
heat_node plant
heat_node fork
heat_node east
heat_node west
heat_node lone
heat_pipe trunk: plant -> fork
heat_pipe to_east: fork -> east
heat_pipe from_west: west -> fork
injection boiler at plant { flow_max = 20 MW }
load a at east { demand = [2, 1] MW }
load b at west { demand = [2, 4] MW }
"""


def test_unset_flows_carry_the_peaks_whichever_way_a_pipe_is_written():
    schedule = optimum(TREE).schedule
    assert schedule["east"]["return_temperature"] == pytest.approx([40, 65])
    assert schedule["west"]["return_temperature"] == pytest.approx([65, 40])
    assert schedule["from_west"]["flow"] == pytest.approx([-2, -4])
    assert schedule["to_east"]["flow_out"] == pytest.approx([2, 1])
    assert list(schedule["lone"]) == ["price"]


def test_a_steady_case_has_no_temperatures():
    schedule = optimum(DELAY, set={"heat.dynamic": "false"}).schedule
    assert (list(schedule["main"]), list(schedule["town"])) == (["flow", "loss"], ["price"])


def test_constraints_and_flow_limits_act_on_the_dynamic_quantities():
    # Each kelvin of swing saves 2 x 0.4 x 40.
    assert optimum(DELAY + "constraint mild for t in time: town.temperature[t] <= 75 degC").cost == pytest.approx(800)
    capped = optimum(DELAY + "constraint slow for t in time: main.flow[t] <= 9 MW")
    assert capped.cost == pytest.approx(2 * 9 * 10 + 2 * 7 * 50)


def test_the_diagnosis_names_the_temperature_that_must_give_way():
    # 8 MW cool the water by 20 K, from at most 80 degC.
    result = solve(DELAY, set={"town.return_temperature_min": "63 degC"})
    assert result.status == "infeasible"
    first = result.diagnosis[0]
    assert (first.component, first.kind, first.unit) == ("town", "return_temperature_min", "K")
    assert first.amount == pytest.approx(3)


@pytest.mark.skipif(not (PUBLIC / "heat_pipes").is_dir(), reason="needs the public data")
@pytest.mark.parametrize("name", ["liege_150801", "liege_151202"])
def test_the_outlet_of_a_measured_pipe(name):
    """The University of Liege's measurements, with the published geometry and nothing fitted."""
    with (PUBLIC / "heat_pipes" / f"{name}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    time, inlet, outlet = (
        np.array([float(row[key]) for row in rows]) for key in ("time_s", "water_in_C", "water_out_C")
    )
    grid = np.arange(0, time[-1], 3.0)
    sent = listed(np.interp(grid, time, inlet), "degC")
    wall = 7800 * 480 * math.pi / 4 * (0.0603**2 - 0.05248**2)
    text = f"""
    horizon {{ steps = {len(grid)}, step = 3 s }}
    heat {{ dynamic = true, ambient = 18 degC }}
    defaults heat_node {{ temperature_initial = {outlet[0]} degC, return_temperature_initial = {outlet[0]} degC }}
    heat_node a {{ temperature_min = {sent}, temperature_max = {sent} }}
    heat_node b
    heat_pipe x: a -> b {{
      mass_flow = {rows[0]["m_kg_s"]} kg/s, length = 39 m, diameter = 52.48 mm
      u_value = 0.462 W/m/K, wall_capacity = {wall} J/m/K
    }}
    injection heater at a {{ flow_min = -1 MW, flow_max = 1 MW }}
    """
    found = optimum(text, backend="direct").schedule["b"]["temperature"]
    error = np.sqrt(np.mean((np.interp(time, grid, found) - outlet) ** 2))
    assert error < 0.8


def test_a_carried_start_leaves_water_that_the_next_day_can_use():
    # The plant may send 60 degC, which the town could not take in the step after the horizon.
    case = cegh_dsl.loads(DELAY, set={"plant.temperature_min": "60 degC", "plant.temperature_max": "90 degC"})
    start = {"plant.temperature_before": [70.0], "town.return_temperature_before": [40.0]}
    result = cegh_dsl.solve(case.started_from(start), gap=1e-6)
    assert result.schedule["plant"]["temperature"][-1] == pytest.approx(70)


def test_the_diagnosis_names_water_that_would_be_too_cold_for_the_next_day():
    """Water takes two steps each way. In the second the plant can heat it from 50 to only 65 degC."""
    text = """horizon { steps = 2, step = 6 h }
    heat { dynamic = true }
    defaults heat_node { temperature_initial = 70 degC, return_temperature_initial = 50 degC }
    heat_node a { temperature_max = 90 degC }
    heat_node n { temperature_min = 70 degC }
    heat_pipe main: a -> n { length = 152.788745368 m, diameter = 1 m, mass_flow = 10 t/h, u_value = 0 }
    source plant at a { price = 10 EUR/MWh, flow_max = 4.18 kJ/kg/K * 10 t/h * [30, 15] K }
    load homes at n { demand = 4.18 kJ/kg/K * 10 t/h * 20 K }"""
    first = cegh_dsl.solve(cegh_dsl.loads(text, set={"plant.flow_max": "1 MW", "a.temperature_min": "70 degC"}))
    found = cegh_dsl.solve(cegh_dsl.loads(text, after=first))
    cold = found.diagnosis[0]
    assert (found.status, cold.component, cold.step, cold.amount) == ("infeasible", "n", 2, pytest.approx(5, abs=1e-3))
    assert "5 K too cold for the next horizon" in cold.message
