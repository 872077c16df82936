"""Devices, commitment, what outcomes must share, and costs, against hand calculation."""

import numpy as np
import pytest
from hand_schedules import broken, outcome, unnoticed_changes, verdict

from cegh_dsl._language import loads
from cegh_dsl._physics import Outcome, check, day_ahead_costs, dispatch_costs

BUS = {"v": 1, "angle": 0}

PLANT = """
horizon { steps = 2, step = 30 min }
bus b { v_set = 1 }
gas_node g
heat_node h
grid utility at b { price = 50 USD/MWh, export_price = 20 USD/MWh, p_min = -20 MW }
gas_source well at g { price = 30 USD/MWh }
chp cogen at b, g, h { p_max = 5 MW, efficiency = 40 %, heat_ratio = 2, mode = extraction, power_loss = 0.2 }
chp engine at b, h { p_max = 5 MW, heat_ratio = 1.5 }
gas_turbine turbine at b, g { p_max = 5 MW, efficiency = 50 %, q_min = -1 Mvar, commit = true }
gas_boiler boiler at g, h { heat_max = 9 MW, efficiency = 90 % }
electric_boiler kettle at b, h { p_max = 2 MW, efficiency = 95 % }
heat_pump pump at b, h { p_max = 2 MW, cop = 3 }
p2g cell at b, g { p_max = 2 MW, efficiency = 60 % }
wind farm at b { capacity = 10 MW, forecast = 50 %, curtailment_cost = 7 USD/MWh }
load town at b { demand = [8, 2] MW, reactive = 2 Mvar, profile = 2, shed_cost = 1000 USD/MWh }
load homes at h { demand = [11.75, 14.39] MW }
storage tank at h {
  capacity = 8 MWh, charge_max = 2 MW, discharge_max = 2 MW, level_final = 3 MWh
  charge_efficiency = 90 %, discharge_efficiency = 80 %, standing_loss = 19 %/h
}
"""
PLANT_SCHEDULE = {
    "b": BUS,
    "g": {"pressure": np.nan},
    "utility": {"p": [4, -4], "q": [4, 5]},
    "well": {"gas": 15.4},
    "cogen": {"p": 3, "q": 0, "gas": 10, "heat": 5},
    "engine": {"p": 2, "q": 0, "heat": 3},
    "turbine": {"p": 2, "q": -1, "gas": 4, "on": 1, "start": [1, 0], "stop": 0},
    "boiler": {"heat": 1.8, "gas": 2},
    "kettle": {"p": 1, "heat": 0.95},
    "pump": {"p": 1, "heat": 3},
    "cell": {"p": 1, "gas": 0.6},
    "farm": {"p": 4, "q": 0, "curtailed": 1},
    "town": {"served": [12, 4], "shed": [4, 0]},
    "homes": {"served": [11.75, 14.39], "shed": 0},
    # Half an hour keeps 90 % of the level.
    "tank": {"charge": [2, 0], "discharge": [0, 0.64], "level": [3.6 + 0.9, 4.05 - 0.4]},
}


def test_every_kind_of_device_passes_and_every_change_fails():
    assert unnoticed_changes(PLANT, PLANT_SCHEDULE) == {("b", "angle"), ("g", "pressure")}  # Nothing fixes these.


@pytest.mark.parametrize(
    ("old", "new", "component", "kind"),
    [
        ("p_min = -20 MW", "p_min = -3 MW", "utility", "p_min"),
        ("p_min = -20 MW", "p_min = -20 MW, q_max = 4 Mvar", "utility", "q_max"),
        ("price = 30 USD/MWh", "price = 30 USD/MWh, gas_max = 15 MW", "well", "gas_max"),
        ("p_max = 5 MW, efficiency = 40 %", "p_max = 3.9 MW, efficiency = 40 %", "cogen", "p_max"),
        ("heat_ratio = 2,", "heat_ratio = 2, p_min = 3.1 MW,", "cogen", "p_min"),
        ("heat_ratio = 2,", "heat_ratio = 1.6,", "cogen", "heat_ratio"),
        ("heat_ratio = 1.5", "heat_ratio = 1.6", "engine", "heat_ratio"),
        ("efficiency = 40 %", "efficiency = 41 %", "cogen", "efficiency"),
        ("efficiency = 50 %", "efficiency = 51 %", "turbine", "efficiency"),
        ("9 MW, efficiency = 90 %", "9 MW, efficiency = 91 %", "boiler", "efficiency"),
        ("efficiency = 95 %", "efficiency = 94 %", "kettle", "efficiency"),
        ("efficiency = 60 %", "efficiency = 61 %", "cell", "efficiency"),
        ("cop = 3", "cop = 3.1", "pump", "cop"),
        ("cop = 3", "cop = 3, heat_min = 3.1 MW", "pump", "heat_min"),
        ("forecast = 50 %", "forecast = 49 %", "farm", "forecast"),
        ("forecast = 50 %", "forecast = 50 %, curtailed_max = 0.5 MW", "farm", "curtailed_max"),
        (", shed_cost = 1000 USD/MWh", "", "town", "shed_cost"),
        ("profile = 2", "profile = 2, shed_max = 3 MW", "town", "shed_max"),
        ("profile = 2", "profile = 2, served_min = [13, 0] MW", "town", "served_min"),
        (", level_final = 3 MWh", "", "tank", "level_final"),
        ("level_final = 3 MWh", "level_final = 3 MWh, level_max = 4.4 MWh", "tank", "level_max"),
        ("level_final = 3 MWh", "level_final = 3 MWh, level_min = 3.7 MWh", "tank", "level_min"),
        (" charge_max = 2 MW", " charge_max = 1.9 MW", "tank", "charge_max"),
        ("19 %/h", "20 %/h", "tank", "level"),
    ],
)
def test_each_rule_is_named(old, new, component, kind):
    assert PLANT.count(old) == 1
    assert broken(PLANT.replace(old, new), PLANT_SCHEDULE) == {(component, kind)}


@pytest.mark.parametrize("bad", [np.array([1, np.nan]), np.array([np.inf, 1]), np.ones(3), None])
def test_what_is_missing_or_not_a_number_never_passes(bad):
    case = loads(PLANT)
    true = outcome(case, PLANT_SCHEDULE).schedule
    for name, values in true.items():
        for quantity in values.keys() - {"pressure"}:
            changed = {key: bad if key == quantity else value for key, value in values.items()}
            physics = check(case, [Outcome(None, case, {**true, name: changed})])
            assert [(f.component, f.kind) for f in physics.violations] == [(name, "missing")]
            assert not physics.verified
            assert physics.power is None


def alone(device, steps=1, step="1 h", kind="generator"):
    """One device beside a grid that takes whatever it makes."""
    return f"""
    horizon {{ steps = {steps}, step = {step} }}
    bus b
    grid sink at b {{ price = 0, p_min = -1e6 MW }}
    {kind} x at b {{ {device} }}
    """


def running(p, q=0.0, on=None, was_on=0):
    values = {"p": p, "q": q}
    if on is not None:
        change = np.diff(on, prepend=was_on)
        values |= {"on": on, "start": change > 0, "stop": change < 0}
    return {"b": BUS, "x": values, "sink": {"p": -np.array(p), "q": -np.array(q)}}


def storing(charge, discharge, level, q=0.0):
    store = {"charge": charge, "discharge": discharge, "level": level, "q": q}
    return {"b": BUS, "x": store, "sink": {"p": charge - discharge, "q": -q}}


STORE = "capacity = 10 MWh, charge_max = 5 MW, discharge_max = 5 MW, level_final = 0"


@pytest.mark.parametrize(
    ("attributes", "least", "most"),
    [
        ("", 0, 0),
        ("q_max = 2 Mvar", 0, 2),
        ("q_min = -2 Mvar", -2, np.inf),
        ("power_factor = 0.8", -3, 3),
        ("power_factor = 0.8, q_min = -1 Mvar", -1, 3),
    ],
)
def test_reactive_ranges(attributes, least, most):
    generator = loads(alone(f"p_max = 9 MW\n{attributes}"))
    store = loads(alone(f"{STORE}\n{attributes}", kind="storage"))
    for q in (-50, -3.01, -3, -2.01, -2, -1.01, -1, -0.01, 0, 0.01, 2, 2.01, 3, 3.01, 50):
        assert verdict(generator, running(4, q)).verified == (least <= q <= most)
        assert verdict(store, storing(4, 0, 9, q)).verified == (least <= q <= most)


def test_a_store_cannot_charge_and_discharge_at_once():
    assert broken(alone(STORE, kind="storage"), storing(2, 1, 6)) == {("x", "simultaneous")}


def test_a_negative_demand_cannot_be_shed():
    text = alone("demand = -2 MW, shed_cost = 1 USD/MWh", kind="load")
    for shed, expected in ((0, set()), (1, {("x", "demand")}), (-1, {("x", "shed_min")})):
        schedule = {"b": BUS, "x": {"served": -2 - shed, "shed": shed}, "sink": {"p": -2 - shed, "q": 0}}
        assert broken(text, schedule) == expected


def test_noise_in_an_idle_system_is_judged_by_its_smallest_device():
    for noise, verified in ((1e-9, True), (1e-4, False)):
        assert verdict(alone("p_max = 5 MW"), running(0) | {"sink": {"p": noise, "q": 0}}).verified == verified


@pytest.mark.parametrize(
    ("attributes", "p", "expected"),
    [
        ("min_up = 1.2 h", [2, 2, 2, 0], None),
        ("min_up = 1.2 h", [2, 2, 0, 0], "min_up"),
        ("min_up = 9 h", [0, 0, 2, 2], None),
        ("min_up = 2 h, on_for = 1.5 h", [2, 0, 0, 0], None),
        ("min_up = 2 h, on_for = 1.5 h", [0, 0, 0, 0], "min_up"),
        ("min_down = 1 h", [2, 0, 0, 2], None),
        ("min_down = 1 h", [2, 0, 2, 2], "min_down"),
        ("min_down = 2 h, off_for = 1 h", [0, 0, 2, 2], None),
        ("min_down = 2 h, off_for = 1 h", [0, 2, 2, 2], "min_down"),
        ("ramp = 2 MW/h", [2, 3, 2, 0], None),
        ("ramp = 2 MW/h", [2, 3.1, 3, 3], "ramp"),
        ("ramp = 2 MW/h", [3, 3, 3, 3], "start_max"),
        ("ramp = 6 MW/h", [3, 3, 3, 0], None),
        ("ramp = 2 MW/h", [2, 3, 3, 0], "stop_max"),
        ("ramp = 2 MW/h, start_max = 9 MW, stop_max = 9 MW", [0, 9, 0, 9], None),
        ("ramp = 2 MW/h, on_for = 1 h", [9, 9, 9, 9], None),
        ("ramp = 2 MW/h, on_for = 1 h", [0, 0, 0, 0], None),
        ("ramp = 2 MW/h, on_for = 1 h, initial = 7 MW", [9, 9, 9, 9], "ramp"),
        ("stop_max = 6 MW, on_for = 1 h, initial = 7 MW", [0, 0, 0, 0], "stop_max"),
        ("stop_max = [9, 3, 9, 9] MW", [4, 4, 0, 0], "stop_max"),
        ("stop_max = [9, 9, 3, 9] MW", [4, 4, 0, 0], None),
        ("", [9, 0, 9, 1], "p_min"),
    ],
)
def test_commitment_rules(attributes, p, expected):
    text = alone(f"p_min = 2 MW, p_max = 9 MW, commit = true\n{attributes}", 4, "30 min")
    schedule = running(p, on=np.sign(p), was_on=int("on_for" in attributes))
    assert broken(text, schedule) == ({("x", expected)} if expected else set())


@pytest.mark.parametrize(("p", "q", "on"), [(1, 0, 0), (0, 1, 0), (1, 0, 0.6), (1, 0, 2)])
def test_a_unit_is_on_or_idle(p, q, on):
    assert ("x", "on") in broken(alone("p_max = 9 MW, q_min = 0, commit = true"), running(p, q, on=[on]))


def across(text, *schedules):
    case = loads(text)
    outcomes = [outcome(case, schedule, f"s{k}" if k else None) for k, schedule in enumerate(schedules)]
    return [(finding.kind, finding.scenario) for finding in check(case, outcomes).violations]


def test_outcomes_share_one_plan():
    committed, firm = alone("p_max = 9 MW, commit = true"), alone("p_max = 9 MW, firm = true")
    assert across(committed, running(1, on=[1]), running(0, on=[1])) == []
    assert across(committed, running(1, on=[1]), running(0, on=[0])) == [("commit", "s1")]
    assert across(firm, running(1), running(1), running(2)) == [("firm", "s2")]
    store, idle = alone(STORE, kind="storage"), storing(0, 0, 5)
    assert across(store, idle, storing(1, 0, 6), storing(2, 0, 7)) == []
    assert across(store, idle, storing(1, 0, 6), storing(0, 1, 4)) == [("storage_state", "s2")]


def test_only_the_worst_findings_are_kept():
    schedule = {f"b{n}": {"v": 1.05 + n / 100, "angle": 0} for n in range(1, 31)}
    assert [f.component for f in verdict("bus b1..b30", schedule).violations] == [f"b{n}" for n in range(30, 10, -1)]


NO_COSTS = dict.fromkeys(["generation", "start_stop", "purchases", "curtailment", "losses", "shedding"], 0)


def test_dispatch_costs():
    forecast = outcome(loads(PLANT), PLANT_SCHEDULE)
    assert day_ahead_costs(forecast) == NO_COSTS
    expected = {"purchases": (200 - 80) / 2 + 30 * 15.4, "curtailment": 7, "shedding": 2000}
    assert dispatch_costs(forecast, forecast) == pytest.approx(NO_COSTS | expected)


def test_unit_costs():
    attributes = """p_max = 9 MW, commit = true, off_for = 1.5 h, cold_after = 1 h
    cost_start = 100 USD, cost_cold_start = 1000 USD, cost_stop = 10 USD, cost_no_load = 4 USD/h
    cost = 2 USD/MWh, cost_quadratic = 1 USD/MW^2/h
    cost_curve = [[2 MW, 50 USD/h], [4 MW, 70 USD/h], [6 MW, 110 USD/h]]"""
    p = [1, 0, 0, 5, 8]
    forecast = outcome(loads(alone(attributes, 5, "30 min")), running(p, on=np.sign(p)))
    assert day_ahead_costs(forecast) == pytest.approx(NO_COSTS | {"generation": 6, "start_stop": 1110})
    generation = (2 * 14 + 90 + 40 + 90 + 150) / 2
    assert dispatch_costs(forecast, forecast) == pytest.approx(NO_COSTS | {"generation": generation})


def test_a_firm_unit_is_paid_the_day_before_and_a_scenario_adds_its_price_change():
    case = loads("""
    bus b
    grid market at b { price = 50 USD/MWh, cost = 1 USD/MWh, firm = true }
    generator x at b { p_max = 9 MW, cost_adjust = 3 USD/MWh }
    scenario dear { probability = 1, market.price = 80 USD/MWh }
    """)
    forecast = outcome(case, {"market": {"p": 2}, "x": {"p": 5}})
    dear = outcome(case.under(case.uncertainty.listed[0]), {"market": {"p": 2}, "x": {"p": 1}}, "dear")
    assert day_ahead_costs(forecast) == NO_COSTS | {"generation": 2, "purchases": 100, "adjustment": 0}
    assert dispatch_costs(forecast, forecast) == NO_COSTS | {"adjustment": 0}
    assert dispatch_costs(dear, forecast) == NO_COSTS | {"purchases": 60, "adjustment": 12}


def test_losses_are_charged_on_lines_but_not_on_links():
    case = loads("""
    power { loss_cost = 10 USD/MWh }
    bus b1..b2
    line l: b1 -> b2 { x = 0.1 pu }
    dc_line link: b1 -> b2 { p_max = 9 MW, loss_share = 0.1, cost = 3 USD/MWh }
    """)
    forecast = outcome(case, {"l": {"loss": 2}, "link": {"p": 5, "loss": 0.5}})
    assert dispatch_costs(forecast, forecast) == NO_COSTS | {"losses": 20, "generation": 15}
