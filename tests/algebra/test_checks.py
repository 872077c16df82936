"""The independent check and the diagnosis, where the user's own statements are broken."""

import numpy as np
import pytest

from cegh_dsl import loads, solve
from cegh_dsl._physics import Outcome, check, day_ahead_costs, dispatch_costs

TOWN = """
horizon { steps = 2 }
bus b
load town at b { demand = [2, 6] MW }
grid u at b { price = 10 USD/MWh }
"""
TRUE = {
    "b": {"v": [1, 1], "angle": [0, 0]},
    "town": {"served": [2, 6], "shed": [0, 0]},
    "u": {"p": [2, 6], "q": [0, 0]},
}


def outcome(case, name=None, **variables):
    schedule = TRUE | {variable: {"value": value} for variable, value in variables.items()}
    return Outcome(
        name, case, {k: {q: np.array(v, dtype=float) for q, v in each.items()} for k, each in schedule.items()}
    )


def facts(findings):
    return [(f.component, f.kind, f.step, f.scenario, f.amount and round(f.amount, 3), f.unit) for f in findings]


@pytest.mark.parametrize(
    ("text", "variables", "broken"),
    [
        ("constraint c for t in time: u.p[t] <= 6 MW", {}, None),
        ("constraint c for t in time: u.p[t] <= 5999 kW", {}, ("c", "constraint", 2, None, 1, "kW")),
        ("constraint c for d in [u]: d.p[1] == 3 MW", {}, ("c[u]", "constraint", None, None, 1, "MW")),
        ("constraint c: norm(u.p[2], 8 MW) <= 9 MW", {}, ("c", "constraint", None, None, 1, "MW")),
        ("constraint c: u.p[2]^2 <= 35.99 MW^2", {}, ("c", "constraint", None, None, 0.01, "MW^2")),
        ("constraint c: min(u.p[t] for t in time) >= 3 MW", {}, ("c", "constraint", None, None, 1, "MW")),
        ("constraint c for t in 2..2: b.v[t] >= 1.01", {}, ("c", "constraint", 2, None, 0.01, "pu")),
        (
            "variable n { binary = true }\nconstraint c: u.p[1] <= 1.9 MW + 1e9 MW * (1 - n)",
            {"n": [1]},
            ("c", "constraint", None, None, 0.1, "MW"),
        ),
        ("variable n { binary = true }", {"n": [0.4]}, ("n", "integer", None, None, 0.4, "")),
        ("variable x for t in time { min = 1 tonne }", {"x": [1, 0.5]}, ("x", "min", 2, None, 0.5, "tonne")),
        ("variable x { max = 1 MW }", {"x": [1.5]}, ("x", "max", None, None, 0.5, "MW")),
    ],
)
def test_the_check(text, variables, broken):
    case = loads(TOWN + text)
    physics = check(case, [outcome(case, **variables)])
    assert facts(physics.violations) == ([broken] if broken else [])
    assert physics.verified == (not broken)


def test_a_missing_value_and_a_plan_that_differs_fail():
    case = loads(TOWN + "variable x { min = 0 MW, firm = true }")
    assert not check(case, [outcome(case, x=[np.nan])]).verified
    physics = check(case, [outcome(case, x=[1]), outcome(case, "s", x=[3])])
    assert facts(physics.violations) == [("x", "firm", None, "s", 2, "MW")]


def test_costs_are_split():
    text = "variable x { min = 0 MW, firm = true }\ncost k: u.price[1] * (x + u.p[1]) * dt\n"
    case = loads(TOWN + text + "scenario s { probability = 1, u.price = 30 USD/MWh }")
    forecast, dear = outcome(case, x=[5]), outcome(case.under(case.uncertainty.listed[0]), "s", x=[5])
    assert day_ahead_costs(forecast)["k"] == 50
    assert dispatch_costs(forecast, forecast)["k"] == 20
    assert dispatch_costs(dear, forecast)["k"] == 100 + 60


HIGH = "scenario high { probability = 1, town.demand = [2, 8] MW }\n"


@pytest.mark.parametrize("backend", ["cvxpy", "pyomo"])
@pytest.mark.parametrize(
    ("text", "fact", "message"),
    [
        ("constraint c for t in time: u.p[t] <= 5000 kW", ("c", 2, None, 1000, "kW"), "by 1000 kW in step 2"),
        (
            HIGH + "constraint c for d in [u] for t in time: d.p[t] <= 7 MW",
            ("c[u]", 2, "high", 1, "MW"),
            "by 1 MW in step 2 of scenario high",
        ),
        (
            HIGH + "param cap = 4.5 tonne\nconstraint c: 500 kg/MWh * sum(u.p[t] * dt for t in time) <= cap",
            ("c", None, "high", 0.5, "tonne"),
            "by 0.5 tonne in scenario high",
        ),
        ("variable n { binary = true }\nconstraint c: 4 * n == 3", ("c", None, None, 1, ""), "by 1"),
        (
            "variable e for t in time { min = 0 kg }\nconstraint d for t in time: e[t] == 1 kg/MW * u.p[t]\n"
            "constraint c: e[1] + e[2] <= 5 kg",
            ("c", None, None, 3, "kg"),
            "by 3 kg",
        ),
        ("constraint c: b.v[1] >= 1.1", ("c", None, None, 0.05, "pu"), "by 0.05 pu"),
        ("constraint c: 1 h >= 90 min", ("c", None, None, 30, "min"), "by 30 min"),
        (
            "gas_node n { pressure_max = 50 bar, pressure_min = 30 bar }\nconstraint c: n.pressure[1] <= 20 bar",
            ("c", None, None, 10, "bar"),
            "by 10 bar",
        ),
    ],
)
def test_a_diagnosis_names_the_constraint(text, fact, message, backend):
    result = solve(loads(TOWN + text), backend=backend)
    assert result.status == "infeasible"
    assert facts(result.diagnosis)[0] == (fact[0], "constraint", *fact[1:])
    assert result.diagnosis[0].message == f"the constraint {fact[0]} would be broken {message}"


def test_an_innocent_constraint_is_not_blamed():
    result = solve(loads(TOWN + "constraint c: u.p[1] >= 1 MW", set={"u.p_max": "5 MW"}))
    assert [(each.component, each.kind) for each in result.diagnosis] == [("b", "shortfall")]
