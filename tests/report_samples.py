"""Cases with schedules worked out by hand, and study documents, for the report's tests."""

from dataclasses import replace

import cegh_dsl
from cegh_dsl._result import Finding, Iteration, Physics, Result, ScenarioResult

HOSTILE = "</script><img src=x onerror=alert(1)><b>a&amp;b</b> %{x}"

TOWN = """
horizon { steps = 2, step = 30 min }
power { flow = dc }
bus a
bus b
gas_node g
heat_node h1..h2
line cable: a -> b { x = 0.1 pu, rating = 4 MVA }
heat_pipe main: h1 -> h2 { loss = 0.5 MW, flow_max = 2 MW }
wind farm at a { capacity = 5 MW, forecast = [5, 1] MW }
gas_source well at g { price = 30 EUR/MWh }
chp plant at b, g, h1 { p_max = 2 MW, efficiency = 40 %, heat_ratio = 1, commit = true }
electric_boiler kettle at b, h1 { p_max = 2 MW, efficiency = 1 }
storage battery at b { capacity = 2 MWh, charge_max = 1 MW, discharge_max = 1 MW }
load lights at b { demand = [1.5, 4] MW, shed_cost = 500 EUR/MWh }
load radiators at h2 { demand = 1 MW }
"""


def town():
    """Step 1 has wind to spare, which makes heat and fills the battery. Step 2 is short of 0.5 MW."""
    schedule = {
        "a": {"v": [1, 1], "angle": [0, 0], "price": [0, 500]},
        "b": {"v": [1, 1], "angle": [-0.229, -0.057], "price": [40, 500]},
        "g": {"pressure": [None, None], "price": [30, 30]},
        "h1": {"price": [40, None]},
        "h2": {"price": [40, None]},
        "cable": {"p": [4, 1], "q": [0, 0], "loss": [0, 0]},
        "main": {"flow": [1.5, 1.5], "loss": [0.5, 0.5]},
        "farm": {"p": [4, 1], "q": [0, 0], "curtailed": [1, 0]},
        "well": {"gas": [0, 3.75]},
        "plant": {"p": [0, 1.5], "q": [0, 0], "gas": [0, 3.75], "heat": [0, 1.5], "on": [0, 1]},
        "kettle": {"p": [1.5, 0], "heat": [1.5, 0]},
        "battery": {"charge": [1, 0], "discharge": [0, 1], "level": [1.5, 1], "q": [0, 0]},
        "lights": {"served": [1.5, 3.5], "shed": [0, 0.5]},
        "radiators": {"served": [1, 1], "shed": [0, 0]},
    }
    gusty = schedule | {"farm": {"p": [4, 1], "q": [0, 0], "curtailed": [0.25, 0]}}
    return cegh_dsl.loads(TOWN), Result(
        status="optimal",
        cost=181.25,
        bound=181.0,
        gap=0.25 / 181.25,
        currency="EUR",
        costs={"purchases": 56.25, "shedding": 125.0, "losses": 0.0},
        steps=2,
        schedule=schedule,
        scenarios=(
            ScenarioResult(name="usual", probability=0.75, worst_probability=0.6, cost=181.25, schedule=schedule),
            ScenarioResult(name="gusty", probability=0.25, worst_probability=0.4, cost=181.25, schedule=gusty),
        ),
        iterations=(Iteration(lower=150.0, upper=None, seconds=0.1), Iteration(lower=181.0, upper=181.25, seconds=0.2)),
        physics=Physics(verified=True, power=1e-9, gas=0.0, heat=0.0),
    )


def infeasible_town():
    def finding(component, kind, step, amount):
        message = f"{component} has a {kind} in step {step}"
        return Finding(
            component=component, kind=kind, step=step, scenario=None, amount=amount, unit="MW", message=message
        )

    diagnosis = (
        finding("b", "shortfall", 2, 0.5),
        finding("main", "flow_max", 1, 0.25),
        finding("rule", "own", None, None),
    )
    return cegh_dsl.loads(TOWN), Result(status="infeasible", steps=2, diagnosis=diagnosis)


def hostile_town():
    """Names that the language refuses, so that the page is safe whatever a reader lets through."""
    case, result = town()
    components = {**case.components, HOSTILE: replace(case.components["battery"], name=HOSTILE)}
    extra = {HOSTILE: result.schedule["battery"], "__proto__": {"value": [1, 2]}}
    scenarios = tuple(
        replace(each, name=HOSTILE + each.name, schedule={**each.schedule, **extra}) for each in result.scenarios
    )
    finding = Finding(component=HOSTILE, kind=HOSTILE, step=1, scenario=None, amount=1.0, unit="MW", message=HOSTILE)
    return replace(case, name=HOSTILE, components=components, currency=HOSTILE), replace(
        result,
        currency=HOSTILE,
        schedule={**result.schedule, **extra},
        scenarios=scenarios,
        costs={HOSTILE: 181.25},
        notes=(HOSTILE,),
        physics=Physics(power=1.0, violations=(finding,)),
    )


def evaluation():
    """Four days of history: two balanced, one short and one without a dispatch."""
    amounts = {"seen": False, "curtailed": 1.0, "shed": 0.0, "shortfall": 0.0, "surplus": 0.0, "note": None}
    failed = dict.fromkeys(amounts) | {"seen": False, "cost": None, "note": HOSTILE}
    return {
        "case": "town",
        "variant": None,
        "currency": "EUR",
        "source": {"kind": "history", "from": "2023-10-01", "until": "2023-10-05", "dropped": {"2023-10-05": "a gap"}},
        "days": 4,
        "days_seen": 0,
        "planned_cost": 105.0,
        **dict.fromkeys(("mean_cost", "mean_cost_error", "p95_cost", "worst_cost")),
        "days_short": 2,
        "days_failed": 1,
        "days_not_run": 0,
        "imbalance_cost": 1000.0,
        "outcomes": [
            {"day": "2023-10-01", "status": "balanced", "cost": 100.0, **amounts},
            {"day": "2023-10-02", "status": "short", "cost": 400.0, **amounts, "shortfall": 0.3},
            {"day": "2023-10-03", "status": "balanced", "cost": 110.0, **amounts},
            {"day": "2023-10-04", "status": "failed", **failed},
        ],
        "warnings": [],
        "plan": {"status": "optimal", "gap": 0.0},
    }


def compared_run(value, cost, status="optimal", backend="cvxpy", **changes):
    return {
        "label": f"{value}, {backend}",
        "variant": None,
        "backend": backend,
        "solver": None,
        "sweep": [{"name": "uncertainty.ambiguity", "value": value, "number": None, "unit": None}],
        "curtailed": cost and 2.0,
        "voltage_min": cost and 0.96,
        "voltage_max": cost and 1.04,
        "evaluation": None,
        "disagrees": False,
        "status": status,
        "cost": cost,
        "bound": cost,
        "gap": cost and 0.0,
        "currency": "EUR",
        "costs": {"generation": cost} if cost else {},
        "seconds": {"total": 1.0},
        **changes,
    }


def comparison(*runs):
    runs = runs or (
        compared_run("l1(confidence = 0.9)", 120.0, evaluation=evaluation()),
        compared_run("l1(confidence = 0.5)", 110.0, label=HOSTILE),
        compared_run("l1(confidence = 0.7)", None, "invalid", errors=[{"message": HOSTILE}]),
        compared_run("l1(confidence = 0.2)", 90.0, "relaxed"),
    )
    head = {"case": "town", "currency": "EUR", "sweeps": ["uncertainty.ambiguity"], "interrupted": False}
    return head | {"disagreements": [], "runs": list(runs)}
