"""The check of outages, converters, links, reserves and emissions, on schedules worked out by hand."""

import pytest
from hand_schedules import broken, outcome, unnoticed_changes

from cegh_dsl._language import loads
from cegh_dsl._physics import check, day_ahead_costs, dispatch_costs, emissions

BUS = {"v": 1, "angle": 0}
SITE = """
horizon { start = "2026-01-31 23:00", steps = 2 }
power { flow = dc }
carbon { price = 10 EUR/t }
bus b
hub wood
hub yard
heat_node h
grid market at b { price = 0, p_min = -9 MW, demand_charge = 100 EUR/MW, peak_initial = 1 MW }
source chips at yard { price = 2 EUR/MWh, emissions = 0.5 t/MWh }
link truck: wood -> yard { efficiency = 80 %, direction = both }
converter boiler at h, wood { points = [[1, -2], [2, -3.5], [4, -4.5]] MW }
converter turbine at b, wood { shape = region, points = [[1, -3], [3, -7], [1, -5]] MW }
load homes at h { demand = [1.5, 3] MW }
load works at b { demand = [5, 3] MW }
wind farm at b { capacity = 4 MW, forecast = 2 MW, available = [0.5, 0] }
storage battery at b {
  capacity = 4 MWh, charge_max = 1 MW, discharge_max = 1 MW
  drain = [0.5, -1] MW, value_final = 8 EUR/MWh, cost = 3 EUR/MWh
}
reserve spare { direction = up, providers = [turbine, battery], price = 5 EUR/MW/h, duration = 15 min }
"""
SITE_SCHEDULE = {
    "b": BUS,
    "market": {"p": [3, 2], "q": 0},
    "chips": {"flow": [7.1875, 11.25]},
    "truck": {"flow": [-5.75, -9], "loss": [1.4375, 2.25]},
    "boiler": {"output": [1.5, 3], "h": [1.5, 3], "wood": [-2.75, -4]},
    "turbine": {"output": [1, 2], "b": [1, 2], "q": 0, "wood": [-3, -5]},
    "homes": {"served": [1.5, 3], "shed": 0},
    "works": {"served": [5, 3], "shed": 0},
    "farm": {"p": 0, "q": 0, "curtailed": [1, 0]},
    "battery": {"charge": [0, 1], "discharge": [1, 0], "level": [0.5, 2.5], "q": 0},
    "spare": {"held": [2, 3], "turbine": [2, 1], "battery": [0, 2]},
}


def test_every_change_to_a_true_schedule_fails():
    assert unnoticed_changes(SITE, SITE_SCHEDULE) == {("b", "angle")}


def test_its_costs_and_emissions():
    day = outcome(loads(SITE), SITE_SCHEDULE)
    assert emissions(day) == pytest.approx(9.21875)
    assert {name: cost for name, cost in day_ahead_costs(day).items() if cost} == {"reserves": -25}
    # January pays for 3 - 1 MW, and February for 2.
    assert {name: cost for name, cost in dispatch_costs(day, day).items() if cost} == pytest.approx(
        {"generation": 3, "purchases": 36.875, "carbon": 92.1875, "demand_charge": 400, "value_final": -4}
    )


@pytest.mark.parametrize(
    ("old", "new", "component", "kind"),
    [
        ("[2, -3.5], ", "", "boiler", "points"),
        ("[3, -7], [1, -5]", "[3, -8], [1, -5]", "turbine", "points"),
        ("shape = region", "shape = region, available = [1, 0.9]", "turbine", "reserve"),
        ("shape = region", "shape = region, ramp_up = 1.5 MW/h", "turbine", "reserve"),
        ("direction = both", "direction = forward", "truck", "direction"),
        ("direction = both", "direction = both, flow_max = 11 MW", "truck", "flow_max"),
        ("efficiency = 80 %", "efficiency = 90 %", "truck", "efficiency"),
        ("available = [0.5, 0]", "available = [1, 0]", "farm", "forecast"),
        ("value_final = 8 EUR/MWh", "level_final = 3 MWh", "battery", "level_final"),
        ("value_final = 8 EUR/MWh", "cyclic = true", "battery", "level"),
        ("value_final = 8 EUR/MWh", "available = [0.9, 1]", "battery", "available"),
        ("value_final = 8 EUR/MWh", "charge_min = [0, 0.5] MW", "battery", "reserve"),
        ("duration = 15 min", "duration = 16 min", "battery", "reserve"),
        ("duration = 15 min", "duration = 15 min, requirement = 2.5 MW", "spare", "requirement"),
        ("duration = 15 min", "duration = 15 min, block = 5 h", "spare", "block"),
        ("price = 10 EUR/t", "cap = 9.2 t", "carbon", "cap"),
    ],
)
def test_each_broken_limit_is_named(old, new, component, kind):
    assert old in SITE
    assert broken(SITE.replace(old, new), SITE_SCHEDULE) == {(component, kind)}


def test_scenarios_must_hold_the_same_reserves():
    case = loads(SITE)
    other = SITE_SCHEDULE | {"spare": {"held": [2, 2], "turbine": [2, 1], "battery": [0, 1]}}
    (finding,) = check(case, [outcome(case, SITE_SCHEDULE), outcome(case, other, "calm")]).violations
    assert (finding.component, finding.scenario, finding.step) == ("spare", "calm", 2)


def test_scenarios_must_start_a_cyclic_store_alike():
    case = loads("hub h\nstorage s at h { capacity = 2 MWh, charge_max = 1 MW, discharge_max = 1 MW, cyclic = true }")
    days = [
        outcome(case, {"s": {"charge": 0, "discharge": 0, "level": level}}, name)
        for level, name in ((1, None), (2, "a"))
    ]
    assert [each.kind for each in check(case, days).violations] == ["cyclic"]


def of_unit(attributes, p, reserve=None, held=0):
    """What is wrong with a unit that is on wherever `p` is not 0."""
    on = [float(each != 0) for each in p]
    before = [float("on_for" in attributes), *on]
    text = f"""
    horizon {{ steps = {len(p)}, step = 8 h }}
    power {{ flow = dc }}
    bus b
    injection rest at b {{ flow_min = -99 MW }}
    generator u at b {{ commit = true, {attributes} }}
    reserve r {{ providers = [u], price = 0, {reserve or "direction = up"} }}
    """
    switches = {
        "start": [max(now - then, 0) for now, then in zip(on, before, strict=False)],
        "stop": [max(then - now, 0) for now, then in zip(on, before, strict=False)],
    }
    schedule = {"b": BUS, "rest": {"flow": [-each for each in p]}, "u": {"p": p, "q": 0, "on": on, **switches}}
    return {kind for _, kind in broken(text, schedule | {"r": {"held": held, "u": held}})}


PLANT, CONSUMER = "p_min = 4 MW, p_max = 40 MW, ", "p_min = -40 MW, p_max = -4 MW, "
CARRIED = PLANT + "on_for = 1 h, min_up = 99 h, initial = 40 MW, ramp = 1 MW/h, "


@pytest.mark.parametrize(
    ("attributes", "good", "bad", "kind"),
    [
        (CONSUMER + "ramp = 1 MW/h", [-8, -16], [-9, -16], "start_max"),
        (CONSUMER + "ramp_up = 1 MW/h", [-40, -32], [-40, -31], "ramp_up"),
        (CONSUMER + "ramp_up = 1 MW/h", [-8, 0], [-9, 0], "stop_max"),
        (CONSUMER + "on_for = 1 h, initial = -9 MW, stop_max = 8 MW", [-8, 0], [0, 0], "stop_max"),
        ("p_min = -9 MW, p_max = 9 MW, start_max = 2 MW", [-2, 9], [-3, 9], "start_max"),
        (PLANT + "ramp = 1 MW/h, ramp_up = 2 MW/h", [16, 32, 24], [16, 32, 23], "ramp"),
        (PLANT + "ramp_down = 1 MW/h", [40, 32], [40, 31], "ramp_down"),
        (PLANT + "available = [1, 0.5]", [40, 20], [40, 21], "available"),
        (CONSUMER + "available = [1, 0.5]", [-40, -20], [-40, -21], "available"),
        (PLANT + "available = [1, 0.05], must_run = true", [4, 0], [4, 4], "available"),
        (PLANT + "must_run = [0, 1]", [0, 4], [4, 0], "must_run"),
        (PLANT + "starts_per_day = 1", [0, 4, 0, 4], [4, 0, 4, 0], "starts_per_day"),
        (PLANT + "starts_per_day = 1, starts_today = 1", [0, 0, 0, 4], [0, 0, 4, 4], "starts_per_day"),
        (CARRIED + "available = [1, 0]", [8, 0], [0, 0], "min_up"),
        (CARRIED + "available = [0.5, 1]", [9, 9], [9, 18], "ramp"),
        (CARRIED + "available = [0.9, 1]", [32, 32], [31, 31], "ramp"),
        (PLANT + "min_up = 16 h, available = [1, 0]", [0, 0], [4, 0], "min_up"),
    ],
)
def test_limits_between_steps(attributes, good, bad, kind):
    assert (of_unit(attributes, good), of_unit(attributes, bad)) == (set(), {kind})


@pytest.mark.parametrize(
    ("attributes", "reserve", "p", "most"),
    [
        (PLANT + "start_max = 10 MW", "direction = up", [6, 30, 0], [4, 10, 0]),
        (PLANT + "stop_max = 10 MW", "direction = up", [6, 7, 0], [34, 3, 0]),
        (PLANT + "ramp = 1 MW/h", "direction = down", [8, 16, 12], [4, 12, 4]),
        (PLANT + "ramp_up = 2 MW/h", "direction = up, response = 1 h", [4, 19, 4], [2, 1, 2]),
        (CONSUMER + "ramp_down = 1 MW/h", "direction = down", [-6, -9, 0], [2, 5, 0]),
    ],
)
def test_a_reserve_obeys_every_limit_on_the_output(attributes, reserve, p, most):
    assert of_unit(attributes, p, reserve, most) == set()
    for step in range(len(p)):
        assert of_unit(attributes, p, reserve, [each + 0.01 * (t == step) for t, each in enumerate(most)]) == {
            "reserve"
        }


@pytest.mark.parametrize(("held", "findings"), [(1.5, set()), (1.6, {("u", "reserve")})])
def test_a_down_reserve_leaves_the_power_that_extracted_heat_needs(held, findings):
    text = """
    power { flow = dc }
    bus b
    heat_node h
    load works at b { demand = 4 MW }
    load town at h { demand = 5 MW }
    chp u at b, h { p_max = 10 MW, heat_ratio = 2, mode = extraction }
    reserve r { direction = down, providers = [u], price = 0 }
    """
    loads = {"works": {"served": 4, "shed": 0}, "town": {"served": 5, "shed": 0}}
    schedule = {"b": BUS, **loads, "u": {"p": 4, "q": 0, "heat": 5}, "r": {"held": held, "u": held}}
    assert broken(text, schedule) == findings


def test_a_pump_with_a_cop_of_zero_may_not_draw():
    text = "power { flow = dc }\nbus b\nheat_node h\ninjection i at b\nheat_pump pump at b, h { p_max = 2 MW, cop = 0 }"
    assert ("pump", "cop") in broken(text, {"b": BUS, "i": {"flow": 1}, "pump": {"p": 1, "heat": 0}})
