"""Reading hubs, links, converters, reserves and the rest: units, errors and warnings."""

import pytest

from cegh_dsl import CaseError, loads

NODES = """
horizon { steps = 2 }
bus b
gas_node g
heat_node h
hub h2 { carrier = hydrogen, heating_value = 33.3 kWh/kg }
hub biogas { heating_value = 21.6 MJ/m3 }
hub wood
grid market at b { price = 50 EUR/MWh }
generator engine at b { p_max = 5 MW }
"""
STORE = "storage s at b { capacity = 1 MWh, charge_max = 1 MW, discharge_max = 1 MW"
UNIT = "generator u at b { p_min = 4 MW, "


def component(text, name):
    return loads(NODES + text).components[name]


def warnings(text):
    return [each.message for each in loads(NODES + text).warnings if "nothing is connected" not in each.message]


@pytest.mark.parametrize(
    ("text", "attribute", "expected"),
    [
        ("load x at h2 { demand = 60 kg/h }", "demand", 1.998),
        ("load x at biogas { demand = 500 m3/h }", "demand", 3),
        ("source x at h2 { price = 6.66 EUR/kg }", "price", 200),
        ("gas_source x at h2 { price = 0, gas_max = 1 t/h }", "gas_max", 33.3),
        ("gas_turbine x at h2, b { p_max = 1 MW, efficiency = 0.4, gas_max = 100 kg/h }", "gas_max", 3.33),
        ("storage x at h2 { capacity = 1 t, charge_max = 1 MW, discharge_max = 1 MW }", "capacity", 33.3),
        ("gas_source x at g { price = 0, emissions = 2.2 kg/m3 }", "emissions", 0.2),
        ("source x at b { emissions = 350 gCO2eq/kWh }", "emissions", 0.35),
        ("generator x at b { p_max = 1 MW, must_run = false }", "must_run", 0),
        ("source x at h2 { emissions = 9.99 kg/kg }", "emissions", 0.3),
        ("source x at wood { emissions = 30 g/kWh }", "emissions", 0.03),
        ("grid x at b { price = 0, demand_charge = 12 EUR/kW }", "demand_charge", 12_000),
        (UNIT.replace("u at", "x at") + "p_max = 9 MW, commit = true, must_run = [true, false] }", "must_run", [1, 0]),
    ],
)
def test_amounts_are_measured_as_their_node_measures_them(text, attribute, expected):
    assert getattr(component(text, "x"), attribute) == pytest.approx(expected)


def test_each_flow_of_a_point_has_its_own_nodes_units():
    plant = component("converter x at b, h2, g { points = [[0, 0, 0], [-20 MW, 100 kg/h, 1000 m3/h]] }", "x")
    assert plant.points[1] == pytest.approx((-20, 3.33, 11))
    assert plant.quantities == ("output", "q", "b", "h2", "g")


def test_providers_are_names_ranges_kinds_and_params_and_may_be_removed():
    text = (
        NODES
        + """wind w1..w2 at b { capacity = 1 MW, forecast = 1 }
        param farms = [w1..w2]
        reserve r { direction = up, providers = [generator, farms, engine], requirement = 1 MW }
        variant calm { remove = [w2] }"""
    )
    assert loads(text).components["r"].providers == ("engine", "w1", "w2")
    assert loads(text, variant="calm").components["r"].providers == ("engine", "w1")


def reserve(providers, more="requirement = 1 MW"):
    return f"reserve r {{ direction = up, providers = [{providers}], {more} }}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("converter x at b, h { points = [[1, -2], [3]] MW }", "point 2 has 1 flow, but `x` is at 2 nodes"),
        ("converter x at b, h { points = [1, -2] MW }", "needs a list of lists"),
        ("converter x at b, h { points = [[1, -2], [3, -4]] }", "needs a unit"),
        ("converter x at b, h { points = [[1, -2], [3, -4], [2, -5]] MW }", "turns back at point 2"),
        ("converter x at b, h { points = [[1, -2], [-3, 2]] MW }", "both feed and draw on `b`"),
        ("converter x at b, h { points = [[0, -2], [0, -3]] MW }", "no flow at `b`"),
        ("converter x at b, b { points = [[1, -2]] MW }", "at `b` twice"),
        ("hub output\nconverter x at b, output { points = [[1, -2]] MW }", "`output` has another meaning"),
        ("converter x at b, h { points = [[1, -2], [3, -4]] MW, output_min = 5 MW }", "leave nothing"),
        ("converter x at h, g { points = [[1, -2]] MW, q_max = 1 Mvar }", "only at a bus"),
        ("converter x at h, b { points = [[-2, 1], [-3, -1]] MW, power_factor = 0.9 }", "only feeds its bus"),
        ("converter x at b, h { points = [[2, -3], [4, -6]] MW, available = 40 % }", "its least output (2 MW)"),
        ("converter x at b, h { points = [[0, 0], [-4, 2]] MW, initial = -2 MW }", "cannot be negative"),
        ("link x: b -> g", "`b` is a bus and `g` is a gas_node"),
        ("link x: h2 -> wood", "a hub of `hydrogen` and `wood` is a hub with no `carrier`"),
        ("link x: wood -> biogas { efficiency = 1.1 }", "from 0 to 1"),
        ("pipe x: g -> wood { k = 1 MW/bar }", "`wood` is a hub"),
        ("load x at wood { demand = 1 t/h }", "the hub `wood` has no `heating_value`"),
        ("load x at h2 { demand = 1 m3/h }", "is per kg"),
        ("hub x { heating_value = 5 kWh }", "kWh/kg or kWh/m3"),
        ("hub x { heating_value = 0 kWh/kg }", "more than 0"),
        ("gas_boiler x at h, g, wood { heat_max = 1 MW, efficiency = 1 }", "a second gas_node or hub"),
        ("heat_pump x at b, wood { p_max = 1 MW, cop = 3 }", "cannot be at the hub"),
        ("load x at b { demand = 1 MW }\n" + reserve("x"), "`x` cannot provide a reserve: it is a load"),
        ("source x at h\n" + reserve("x"), "it is at no bus"),
        ("converter x at h, b { points = [[1, -1]] MW }\n" + reserve("x"), "main quantity is not electric"),
        (reserve("market", "price = 1 EUR/MW/h"), "it could sell any amount"),
        (reserve("engin"), "unknown component `engin`"),
        (reserve("3 MW"), "the name of a component"),
        (reserve("engine", "response = 1 h"), "needs a `requirement`, a `price` or both"),
        (reserve("engine", "requirement = 1 MW, block = 90 min"), "not a whole number of steps"),
        ("reserve r at b { direction = up, providers = [engine], requirement = 1 MW }", "at no node"),
        (UNIT + "p_max = 9 MW, available = [1, 0] }", "`available` (0) leaves less than `p_min` (4 MW) in step 2"),
        (UNIT + "p_max = [9, 3] MW }", "is above `p_max` (3 MW) in step 2"),
        (UNIT + "p_max = 3 MW, commit = true }", "is above `p_max`"),
        (UNIT + "p_max = 9 MW, must_run = true }", "only with `commit = true`"),
        (UNIT + "p_max = 9 MW, commit = true, must_run = [1, 2] }", "a series of 1 and 0"),
        (UNIT + "p_max = 9 MW, commit = true, starts_per_day = 1.5 }", "whole number"),
        (UNIT + "p_max = 9 MW, commit = true, cost_start_after = [2 h, 3 h] }", "pairs of time off and cost"),
        ("grid x at b { price = 0, available = 50 % }", "scales `p_max`, which is not set"),
        ("heat_pump x at b, h { p_min = 1 MW, p_max = 2 MW, cop = [3, 0] }", "`cop` (0) leaves less than `p_min`"),
        ("carbon { price = 80 EUR/MWh }", "USD/t or EUR/t"),
    ],
)
def test_bad_input_is_one_clear_error(text, message):
    with pytest.raises(CaseError) as caught:
        loads(NODES + text)
    (error,) = (each for each in caught.value.diagnostics if each.severity == "error")
    assert message in error.message
    assert error.location.line == len((NODES + text).splitlines())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("converter x at b, h { points = [[-1, 1], [-2, 3]] MW }", "`x` makes energy: at point 2 it gives 3 MW for 2"),
        (STORE + " }\n" + reserve("s"), "`s` may hold it while empty"),
        (STORE + ", cyclic = true, level_initial = 10 % }", "`level_initial` cannot affect it"),
        (UNIT + "p_max = 9 MW, commit = true, cost_start_after = [[2 h, 9 EUR], [4 h, 5 EUR]] }", "falls from 9 to 5"),
        ("hub y { carrier = hydrogen, heating_value = 39.4 kWh/kg }\nlink x: h2 -> y", "heating values differ"),
        ("carbon { cap = 1 t }", "no unit has `emissions`"),
        ("heat_pump x at b, h { p_max = 2 MW, cop = 0 }", "`x` cannot run"),
        ("generator x at b { p_min = -9 MW, p_max = -5 MW, commit = true, start_max = 2 MW }", "draws more than"),
        ("load x at wood { demand = 1 MW }\nconverter y at b, wood { points = [[1, -2]] MW }", "can supply `x`"),
    ],
)
def test_doubtful_input_is_one_warning(text, message):
    (found,) = warnings(text)
    assert message in found


def test_the_new_words_are_not_reserved():
    text = """
    bus hub
    param source = 3 EUR/MWh
    grid carbon at hub { price = source }
    load link at hub { demand = 1 MW }
    variable converter { min = 0 MW }
    constraint reserve: converter * carbon.price >= 1 EUR/h
    """
    case = loads(text, set={"carbon.price": "7 EUR/MWh"})
    assert (case.components["carbon"].price, case.carbon.price, case.warnings) == ([7], None, ())
