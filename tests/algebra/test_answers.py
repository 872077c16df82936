"""Small cases whose optima are worked out by hand."""

from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from places import EXAMPLES
from scipy.optimize import linprog

from cegh_dsl import load, loads, solve
from cegh_dsl._case import Scenario
from cegh_dsl._formulation import Formulation, Terms
from cegh_dsl._solve.replay import replay
from cegh_dsl._solve.run import make_plan

TOWN = """
horizon { steps = 2 }
bus b
load town at b { demand = [2, 6] MW }
grid u at b { price = [10, 50] USD/MWh }
generator g at b { p_max = 10 MW, cost = 30 USD/MWh }
"""
"""Alone it costs 2 x 10 + 6 x 30 = 200."""
# A binary that changes nothing, so that the master problem and its cuts are used.
WITH_A_MASTER = "\nvariable idle { binary = true }\ncost idling: 1 USD * idle\n"


def approx(value):
    return pytest.approx(value, rel=1e-4, abs=1e-4)


def solved(text, backend="cvxpy", **options):
    result = solve(loads(text, **options), gap=1e-6, backend=backend)
    assert result.status == "optimal", result
    assert result.physics.verified
    return result


@pytest.fixture(params=[("", "cvxpy"), (WITH_A_MASTER, "pyomo")], ids=["convex", "master"])
def run(request):
    return lambda text: solved(text + request.param[0], request.param[1])


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("constraint c: g.p[2] <= 4000 kW", 240),
        ("constraint c for t in time: 1 MW <= g.p[t] <= 5 MW", 240),
        ("constraint c: sum(g.p[t] * dt for t in time) == 7 MWh", 220),
        ("constraint c for t in time if t > 1: abs(g.p[t] - g.p[t - 1]) <= 3 MW", 260),
        ("constraint c: abs(g.p[2] - 1 MW) + abs(g.p[1]) <= 2 MW", 260),
        ("constraint c: g.p[2]^2 <= 9 MW^2", 260),
        ("constraint c: norm(g.p[2], 3 MW) <= 5 MW", 240),
        ("constraint c: max(g.p[t] for t in time) <= 5 MW", 220),
        ("constraint c: min(u.p[t] for t in time) >= 1 MW", 220),
        ("constraint c for t in time: sum(g.p[k] for k in t..2) <= 3 MW * t", 260),
        ("constraint c: g.p[2] <= 2 MW * g.on[1] + 9 MW * g.start[1]", 280),
        ("constraint c: g.p[2] + sum(s.charge[1] for s in storage) <= town.demand[1]", 280),
        # 30 + 10 p = 50 at p = 2.
        ("cost c: 5 USD/MW^2 * g.p[2]^2", 20 + 60 + 200 + 20),
        # 30 + 10 (p - 1) = 50 at p = 3.
        ("cost c for t in time: 5 USD/MW^2 * max(g.p[t] - 1 MW, 0)^2", 20 + 90 + 150 + 20),
        # 30 + 25 p / sqrt(p^2 + 9) = 50 at p = 4.
        ("cost c: 25 USD/MW * norm(g.p[2], 3 MW)", 240 + 125),
        ("cost c: 30 USD/MW * abs(g.p[2] - 2 MW) + 7 USD", 287),
        ("cost c: -25 USD/MW * min(g.p[1], 1 MW)", 195),
        ("cost c: 5 USD/MW^2 * sum(g.p[2] / 20 for k in 1..20)^2", 300),
    ],
)
def test_functions(run, text, cost):
    assert run(TOWN + text).cost == approx(cost)


FLEET = """
horizon { steps = 4 }
bus a1..a2
generator g1 at a1 { p_max = 1 MW }
generator g2 at a1 { p_max = 2 MW, commit = true }
generator g3 at a2 { p_max = 4 MW }
wind w at a2 { capacity = 8 MW, forecast = 1, p_max = 8 MW }
param pair = [g1, g3]
param late = [3, 4]
param last = 3
"""


@pytest.mark.parametrize(
    ("clauses", "term", "total"),
    [
        ("for g in generator", "g.p_max / 1 MW", 7),
        ("for g in [generator, w]", "g.p_max / 1 MW", 15),
        ("for g in g2..g3", "g.p_max / 1 MW", 6),
        ("for g in pair", "g.p_max / 1 MW", 5),
        ("for g in generator if g.commit or g.at == a2", "g.p_max / 1 MW", 6),
        ("for g in [pair, w] if not g.kind == wind and g.p_max > 1000 kW", "g.p_max / 1 MW", 4),
        ("for g in generator for h in generator if g != h", "g.p_max / h.p_max", 3 / 4 + 5 / 2 + 6),
        ("for t in late", "t", 7),
        ("for t in [1, 3..4]", "t^2", 26),
        ("for t in 2..last", "t", 5),
        ("for t in time for k in max(1, t - 1)..t", "k", 1 + 3 + 5 + 7),
        ("for t in time if t > 2 and late[t - 2] == 4", "t", 4),
        ("for t in time if 1 < t < horizon.steps", "t * dt / 1 h", 5),
    ],
)
def test_sets_and_conditions(clauses, term, total):
    case = loads(f"{FLEET}cost c: 1 USD * sum({term} {clauses})")
    assert case.costs[0].amount.values.tolist() == approx([total])


def test_variables_over_sets_and_time():
    result = solved(
        TOWN
        + """
        variable top for d in [u, g] { min = 0 kW }
        variable fumes for d in [g] for t in time if t > 1 { unit = "tonne" }
        constraint a for d in [u, g] for t in time: d.p[t] <= top[d]
        constraint f: fumes[g, 2] == 500 kg/MWh * g.p[2] * dt
        cost c: 1 USD/MW * sum(top[d] for d in [u, g])
        """
    )
    assert result.schedule["top[u]"]["value"] == approx([2])
    assert result.schedule["top[g]"]["value"] == approx([6])
    assert result.schedule["fumes[g]"]["value"] == [None, approx(3)]


@pytest.mark.parametrize(
    ("variable", "size", "value", "cost"),
    [
        ("min = 0, max = 9, integer = true", "* 1.1 MW", 5, 210),
        ("min = -3, max = 2.5, integer = true", "* 1.1 MW", 2, 276),
        ("min = 2, max = 2, integer = true", "* 1 MW", 2, 280),
        ("min = 0, integer = true", "* 0.7 MW", 8, 208),
        ("min = 0 kW, max = 5 kW, integer = true", "* 1400", 0.004, 208),
        ("binary = true", "* 4 MW", 1, 240),
    ],
)
def test_integers(variable, size, value, cost):
    result = solved(f"{TOWN}variable n {{ {variable} }}\nconstraint c: g.p[2] == n {size}")
    assert (result.schedule["n"]["value"], result.cost) == (approx([value]), approx(cost))


def test_variants_change_and_remove():
    text = TOWN + "variable m { min = 0 MW, max = 4 MW }\nconstraint c: g.p[2] <= m\ncost k: 1 USD/MW * m\n"
    text += "variant free { remove = [m, c, k] }"
    assert solved(text).cost == approx(244)
    assert solved(text, set={"m.max": "5 MW"}).cost == approx(225)
    free = solved(text, variant="free")
    assert free.cost == approx(200) and "k" not in free.costs and "m" not in free.schedule


TWO_DAYS = """
bus b
load town at b { demand = 4 MW }
grid u at b { price = 10 USD/MWh }
scenario low { probability = 0.5, town.demand = 2 MW }
scenario high { probability = 0.5, town.demand = 8 MW, u.price = 20 USD/MWh }
"""
"""Energy costs 20 or 160, and 40 in the forecast."""
BOOKING = "constraint c: u.p[1] <= m\ncost k: 3 USD/MW * m\n"


@pytest.mark.parametrize(
    ("text", "own"),
    [
        ("variable m { min = 0 MW }\n" + BOOKING, 15),
        ("variable m { min = 0 MW, firm = true }\n" + BOOKING, 24),
        ("variable m { min = 0 MW, firm = true }\nuncertainty { accounting = additive }\n" + BOOKING, 24),
        ("variable m { min = 0 MW }\nuncertainty { accounting = additive }\n" + BOOKING, 15 + 12),
        (
            "variable n { min = 0, max = 9, integer = true }\nconstraint c: 3 MW * n >= town.demand\ncost k: 1 USD * n",
            3,
        ),
        ("variable m { min = 1 MW, firm = true }\ncost k: u.price * m * dt", 15),
        ("variable m { min = 1 MW, firm = true }\ncost k: 1 USD/MW^2 * (m - town.demand)^2", 9),
        ("variable m { min = 2 MW, firm = true }\ncost k: 1 USD/MW^2 * m^2 + u.price * (u.p[1] - 1 MW) * dt", 4 + 75),
        ("cost k: 1 USD/MW * max(town.demand, 3 MW) * u.price / 10 USD/MWh", (3 + 16) / 2),
    ],
)
def test_under_uncertainty(run, text, own):
    result = run(TWO_DAYS + text)
    assert result.costs["k"] == approx(own)
    assert result.cost == approx(own + 90 + 40 * ("additive" in text))


def test_a_day_ahead_constraint_on_certain_data_is_stated_once():
    case = loads(TWO_DAYS + "variable n { binary = true }\nconstraint once: n <= 1\nconstraint each: u.p[1] >= 0")
    rows = {
        family.name: family.shape for family in Formulation(case, case.uncertainty.listed, Terms()).program.row_names
    }
    assert (rows["once"], rows["each"]) == ((1,), (3,))


def test_a_plan_holds_day_ahead_variables():
    text = "variable m { min = 0 MW, firm = true }\nvariable n { min = 0, max = 9, integer = true }\n"
    case = loads(TWO_DAYS + text + BOOKING + "constraint d: 3 MW * n >= u.p[1]\ncost j: 1 USD * n")
    plan = make_plan(case, case.settings)[1]

    def day(demand):
        outcome = Scenario("day", 1.0, {("town", "demand"): np.array([demand])})
        return replay(case, plan, outcome, imbalance_cost=1000.0, backend="cvxpy")

    assert day(1.0).cost == approx(10 + 24 + 3)
    assert (day(10.0).shortfall, day(10.0).cost) == (approx(2), approx(80 + 24 + 3 + 2000))


FEEDER = """
power { base_power = 1 MVA }
bus a { v_set = 1 }
bus z { v_min = 0.8 }
line l: a -> z { r = 0.1 pu, x = 0 pu }
grid u at a { price = 10 USD/MWh }
load town at z { demand = 1 MW }
generator g at z { p_max = 1 MW, cost = 30 USD/MWh }
"""


def feeder_cost(v):
    """At a voltage v the current is (1 - v) / r."""
    current = (1 - v) / 0.1
    return 10 * current + 30 * (1 - v * current)


@pytest.mark.parametrize(
    ("text", "v", "own"),
    [
        ("constraint c: z.v[1] >= 0.95 pu", 0.95, 0),
        ("constraint c: abs(z.v[1] - 1) <= 4 %", 0.96, 0),
        ("constraint c: z.v[1] == 0.93", 0.93, 0),
        ("constraint c: z.v[1]^2 >= 0.9409", 0.97, 0),
        ("constraint c: 0.95 * a.v[1] <= z.v[1]", 0.95, 0),
        ("constraint c: z.v[1] + l.p[1] / 100 MW >= 0.955", 0.95, 0),
        ("constraint c: l.p[1] <= 0.3 MW", 0.97, 0),
        ("constraint c: norm(l.p[1], l.q[1]) <= 0.3 MVA", 0.97, 0),
        ("constraint c: l.loss[1] <= 25 kW", 0.95, 0),
        # With d = 1 - v the cost is 30 - 200 d + 300 d^2, and these add 1700 d^2.
        ("cost c: 1700 USD * (z.v[1] - 1)^2", 0.95, 4.25),
        ("cost c: 170 USD/MWh * l.loss[1] * dt", 0.95, 4.25),
        ("cost c: -170 USD * z.v[1]", 0.95, -161.5),
    ],
)
def test_voltages_and_flows(run, text, v, own):
    result = run(FEEDER + text)
    assert result.schedule["z"]["v"] == pytest.approx([v], abs=5e-4)
    assert result.cost == approx(feeder_cost(v) + own)


def test_dc_angles_and_a_lone_bus(run):
    text = FEEDER.replace("1 MVA", "1 MVA, flow = dc").replace("x = 0 pu", "x = 0.1 pu")
    assert run(text + "constraint c: a.angle[1] - z.angle[1] <= 0.04 rad").cost == approx(4 + 18)
    assert run(TOWN + "constraint c for t in time: b.v[t] >= 1.02").schedule["b"]["v"][0] >= 1.02 - 1e-6


GAS = """
gas_node a { pressure_min = 10 bar, pressure_max = 50 bar }
gas_node z { pressure_min = 10 bar, pressure_max = 50 bar }
pipe p: a -> z { k = 1 MW/bar }
gas_source cheap at a { price = 10 USD/MWh }
gas_source dear at z { price = 30 USD/MWh }
load town at z { demand = 40 MW }
"""


@pytest.mark.parametrize(
    ("text", "flow", "own"),
    [
        ("constraint c: z.pressure[1] >= 40 bar", 30, 0),
        ("constraint c: z.pressure[1] >= 38.98675 barg", 30, 0),
        ("constraint c: z.pressure[1] <= 20 bar", 40, 0),
        ("constraint c: z.pressure[1] == 20 bar", 40, 0),
        ("constraint c: a.pressure[1] <= 26 bar", 24, 0),
        ("constraint c: a.pressure[1]^2 <= 2000 bar^2", 40, 0),
        ("constraint c: a.pressure[1] <= 1.25 * z.pressure[1]", 30, 0),
        ("constraint c: a.pressure[1] >= 3 * z.pressure[1]", 40, 0),
        ("constraint c: z.pressure[1] >= 1 bar/MW * p.flow[1]", sqrt(1250), 0),
        ("constraint c: p.flow[1] <= 2000 m3/h", 22, 0),
        ("cost c: 0.11 USD/m3 * cheap.gas[1] * dt", 40, 400),
        ("cost c: 0.1 USD/bar^2 * a.pressure[1]^2", 40, 170),
        # 20 = 80/3 f / sqrt(2500 - f^2) at f = 30.
        ("cost c: -80 USD/bar / 3 * z.pressure[1]", 30, -3200 / 3),
    ],
)
def test_gas(run, text, flow, own):
    assert run(GAS + text).cost == approx(10 * flow + 30 * (40 - flow) + own)


def test_heat_flow(run):
    text = """
    heat_node a1..a2
    heat_pipe p: a1 -> a2 { loss = 1 MW }
    injection waste at a1
    injection backup at a2
    load town at a2 { demand = 5 MW }
    constraint c: p.flow[1] <= 4 * p.loss[1]
    cost k: 7 USD/MW * backup.flow[1]
    """
    assert run(text).cost == approx(14)


def test_size_does_not_change_the_program():
    def program(unit):
        text = """
        variable fumes for t in time { min = 0 tonne }
        variable n { binary = true }
        variable top { min = 0 MW }
        constraint a for t in time: fumes[t] >= 0.5 tonne/MWh * g.p[t] * dt
        constraint c for t in time: norm(g.p[t], u.p[t]) <= top + 3 MW * n
        constraint d: 3 MW * n <= 4 MW
        cost k: 2 USD/tonne * sum(fumes[t] for t in time) + 1 USD/MWh * dt * top^2 / 5 MW
        """
        return Formulation(loads((TOWN + text).replace(" MW", f" {unit}")), (), Terms()).program

    small, large = program("kW"), program("GW")
    for part in ("matrix", "costs"):
        assert np.allclose(getattr(small, part).toarray(), getattr(large, part).toarray())
    assert np.allclose(small.row_upper, large.row_upper)
    assert all(
        np.allclose(a.cones.matrix.toarray(), b.cones.matrix.toarray())
        for a, b in zip(small.cones, large.cones, strict=True)
    )


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.lists(st.integers(-5, 5), min_size=3, max_size=3), min_size=2, max_size=4))
def test_linear_programs_agree_with_scipy(rows):
    prices, *rows = rows
    text = "horizon { steps = 3 }\nbus b\nvariable x for t in time { min = -2, max = 3 }\n"
    text += f"param price = {prices} USD\ncost k for t in time: price[t] * x[t]\n"
    for i, row in enumerate(rows):
        text += f"param a{i} = {row}\nconstraint c{i}: sum(a{i}[t] * x[t] for t in time) <= {i + 1}\n"
    assert solved(text).cost == approx(linprog(prices, rows, range(1, len(rows) + 1), bounds=(-2, 3)).fun)


@pytest.mark.parametrize("name", ["spinning_reserve", "carbon_cap", "demand_response", "solar_thermal", "hydrogen"])
def test_examples_run_without_warnings(name):
    case = load(EXAMPLES / f"{name}.cegh")
    assert not case.warnings
    assert solve(case).status == "optimal"
