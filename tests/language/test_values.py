import math

import pytest
from language.reading import NODES, assert_one_error, component, errors, warnings

from cegh_dsl._language import loads


def demand(text, node="b", before=""):
    return component(f"{before}\nload x at {node} {{ demand = {text} }}").demand


@pytest.mark.parametrize(
    ("text", "megawatts"),
    [
        ("1 MW + 2 * 500 kW", 2),
        ("8 MW / 2 / 2 - 1 MW - 0.5 MW", 0.5),
        ("-2^2 * 1 MW", -4),
        ("2^-1 * 1 MW", 0.5),
        ("\u22123 MW", -3),
        ("sqrt((3 MW)^2 + 16 MW^2)", 5),
        ("abs(min(1 MW, -2000 kW, 0))", 2),
        ("max([1, 7, 3] MW)", 7),
        ("10 MW/4", 2.5),
        ("3.6 GJ/h", 1),
        ("48 MWh/d", 2),
        ("1 Gcal/h", 1.163),
        ("1 MMBtu/h", 0.29307107),
        ("20 kV * 100 A", 2),
        ("(20 kV)^2 / 100 ohm", 4),
        ("50 % * 3 MW", 1.5),
        ("0.02 pu", 2),
        ("0", 0),
        ("(80 degC - 50 degC) * 4.2 kJ/(kg*K) * 10 kg/s", 1.26),
    ],
)
def test_arithmetic_and_units(text, megawatts):
    assert demand(text) == pytest.approx([megawatts], rel=1e-7)


def test_usual_numbers_arrive_unrounded():
    store = component("storage x at b { capacity = 700 kWh, charge_max = 0.1 MW, discharge_max = 350 kW }")
    assert (store.capacity, store.charge_max[0], store.discharge_max[0]) == (0.7, 0.1, 0.35)
    assert component("bus x { v_min = 95 % }").v_min[0] == 0.95


def test_series_combine_step_by_step_and_params_come_in_any_order():
    before = "horizon { steps = 3 }\nparam peak = 2 * base\nparam base = [1, 2, 3] MW"
    assert list(demand("min(peak, 5 MW) + [0, 0, 1 MW]", before=before)) == [2, 4, 6]


GAS = "gas { heating_value = 10 kWh/m3, relative_density = 0.5 }"


@pytest.mark.parametrize(
    ("text", "megawatts"),
    [("500 m3/h", 5), ("2400 m³/d", 1), ("100 Nm³/h", 1), ("646.5 kg/h", 10), ("0.6465 t/h", 10), ("3 MW", 3)],
)
def test_gas_flows(text, megawatts):
    """A normal cubic metre weighs 1.293 x 0.5 kg."""
    assert demand(text, "g", GAS) == pytest.approx([megawatts])


def test_everything_about_gas_converts():
    source = component(
        f"{GAS}\ngas_source x at g {{ price = 0.3 EUR/m3, ramp = 200 m3/h/h, cost_quadratic = 1e-4 EUR*h/m3^2\n"
        "cost_curve = [[200 m3/h, 9 EUR/h], [0, 0]] }"
    )
    assert [source.price[0], source.ramp[0], source.cost_quadratic[0]] == pytest.approx([30, 2, 1])
    assert source.cost_curve == ((0, 0), (2, 9))
    assert (
        component(f"{GAS}\ngas_turbine x at b, g {{ p_max = 1 MW, efficiency = 0.4, gas_max = 200 m3/h }}").gas_max == 2
    )
    assert component(f"{GAS}\nstorage x at g {{ capacity = 1e3 m3, charge_max = 0, discharge_max = 0 }}").capacity == 10
    case = loads("gas { heating_value = 36 MJ/kg, relative_density = 0.5 }\nbus b")
    assert case.gas.heating_value == pytest.approx(6.465)


def test_line_values_are_per_unit_on_the_right_bus():
    line = component(
        "power { base_power = 10 MVA }\nbus high { voltage = 110 kV }\nbus low { voltage = 20000 V }\n"
        "line x: high -> low { r = 4 Ω, x = 0.2 pu, b = 250 µS, i_max = 100 A, shift = 0.5 rad }"
    )
    assert [line.r, line.x, line.b] == pytest.approx([0.1, 0.2, 0.01])
    assert line.i_max == pytest.approx([math.sqrt(3) * 110 * 0.1 / 10])
    assert line.shift == pytest.approx(math.degrees(0.5))


def test_voltage_limits():
    bus = component("bus x { v_min = 19 kV, v_max = 1.1 pu, voltage = 20 kV }")
    assert (bus.v_min[0], bus.v_max[0]) == (0.95, 1.1)


@pytest.mark.parametrize(
    ("text", "kelvin"),
    [
        ("-5 °C", 268.15),
        ("280 K", 280),
        ("50 degF", 283.15),
        ("10 degC + 2 * 3 K", 289.15),
        ("10 degC - 3 K", 280.15),
        ("[-5] degC", 268.15),
        ("max(-5 degC, 0)", 273.15),
        ("min(5 degC, 275 K)", 275),
        ("0", 273.15),
    ],
)
def test_temperatures(text, kelvin):
    assert loads(f"bus b\nheat {{ ambient = {text} }}").heat.ambient == pytest.approx([kelvin])


@pytest.mark.parametrize(
    ("text", "bar"),
    [("4 barg", 5.01325), ("0 barg", 1.01325), ("0", 0), ("50 mbarg", 1.06325), ("0.4 MPa", 4), ("14.5038 psi", 1)],
)
def test_pressures(text, bar):
    assert component(f"gas_node x {{ pressure_min = {text} }}").pressure_min == pytest.approx([bar], rel=1e-5)


def test_shares_become_power_and_energy():
    assert component("wind x at b { forecast = 0.25, capacity = 8 MW }").forecast == [2]
    store = component(
        "storage x at h { capacity = 8 MWh, charge_max = 0, discharge_max = 0, level_min = 500 kWh\n"
        "standing_loss = 2 %/h }"
    )
    assert (store.level_min, store.level_max, store.level_initial, store.level_final) == ([0.5], [8], 4, None)
    assert store.standing_loss == [0.02]


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("5", "5", "needs a unit"),
        ("5 %", "5 %", "cannot be a share"),
        ("5 MWh", "5 MWh", "is an energy"),
        ("5 mW", "mW", "did you mean `MW`"),
        ("5 kw", "kw", "did you mean `kW`"),
        ("5 MWs", "MWs", "unknown unit"),
        ("5 __import__", "__import__", "expected"),
        ("5 MW^0.5", "MW^0.5", "whole number"),
        ("5 MWh / h", "h", "no spaces"),
        ("5 m3/h", "5 m3/h", "only gas"),
        ("1 MW + 1", "1 MW + 1", "cannot mix"),
        ("[1, 2 MW]", "[1, 2 MW]", "follows the bracket"),
        ("[1 kW] MW", "MW", "both inside and after"),
        ("[]", "[]", "empty"),
        ("[1, 2] MW", "[1, 2] MW", "horizon { steps = 2 }"),
        ("[1, 2] MW * [1, 2, 3]", "[1, 2] MW * [1, 2, 3]", "cannot be combined"),
        ("1 MW / 0", "1 MW / 0", "divides by zero"),
        ("1 MW * 0^-1", "0^-1", "divides by zero"),
        ("1 MW * sqrt(-1)", "sqrt(-1)", "negative"),
        ("1e999 MW", "1e999 MW", "too large"),
        ("1 MW * 9^(9^9)", "9^(9^9)", "too large"),
        ("1e30 MW", "1e30 MW", "too large"),
        ("inf", "inf", "leave the attribute out"),
        ("2^(1 MW)", "2^(1 MW)", "exponent"),
        ("true", "true", "needs a number"),
        ('"5 MW"', '"5 MW"', "a string"),
        ("sqr(4)", "sqr", "did you mean `sqrt`"),
        ("abs(1, 2)", "abs(1, 2)", "one argument"),
        ("b", "b", "is a bus, not a value"),
        ("b.voltage", "b.voltage", "cannot refer to an attribute"),
    ],
)
def test_wrong_values(text, at, says):
    assert_one_error(f"{NODES}load x at b {{ demand = {text} }}", at, says)


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("heat { ambient = 5 degC + 5 degC }", "5 degC + 5 degC", "cannot be added"),
        ("heat { supply_temperature = 85 K }", "supply_temperature", "did you mean degC"),
        ("gas_node x { pressure_max = 5 barg - 1 barg }", "5 barg - 1 barg", "difference"),
        ("load x at h { demand = 1 pu }", "1 pu", "per unit"),
        ("power { flow = DC }", "DC", "did you mean `dc`"),
        ("power { base_power = [1] MVA }", "[1] MVA", "one value"),
        ("power { base_power = 0 }", "0", "more than 0"),
        ("bus c\nline x: b -> c { x = 0.1 }", "0.1", "ohm or pu"),
        ("bus c..d", "c..d", "range"),
        ("param peak = 1 MW\nload x at b { demand = peek }", "peek", "did you mean `peak`"),
        ("param n = 2\nload x at b { demand = 1 MW*n }", "MW*n", "spaces around"),
        ("param p = q\nparam q = p\nload x at b { demand = p }", "q", "in terms of each other"),
        ("param p = p + 1", "p + 1", "in terms of itself"),
        ("param p = 1 MWh\nload x at b { demand = p }\nload y at b { demand = p }", "p", "an energy"),
        ("horizon { steps = 3 }\nparam p = [1, 2] MW\nload x1..x2 at b { demand = 2 * p }", "[1, 2] MW", "3 steps"),
        ("grid x at b { price = 1 EUR/MWh, cost = 1 USD/MWh, export_price = 0.1 $/kWh }", "EUR/MWh", "one currency"),
    ],
)
def test_other_wrong_values(text, at, says):
    assert_one_error(NODES + text, at, says)


def test_a_missing_voltage_is_one_error_that_names_the_buses():
    (error,) = errors("bus a1..a3\nline l: a1 -> a2 { x = 1 ohm, r = 1 ohm }\nline m: a2 -> a3 { x = 1 ohm }")
    assert "`a2` and `a3`" in error.message


def test_currency():
    case = loads("bus b\ngrid x at b { price = 0.1 €/kWh, p_max = 1 MW, commit = true, cost_start = 2 kEUR }")
    assert (case.currency, case.components["x"].price, case.components["x"].cost_start) == ("EUR", [100], [2000])
    assert loads("bus b\ngrid x at b { price = 0 }").currency is None


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("load x at b { demand = 1 MVAr }", "Mvar is read as MW"),
        ("load x at b { demand = 1 MW, reactive = 1 kW }", "kW is read as kvar"),
        ("heat { ambient = 0 }", "read as 0 degC"),
        ("horizon { steps = 4 }\nload x at b { demand = [0,5, 0,7] MW }", "`0,5` is read as two values"),
        ("param spare = 1", "never used"),
    ],
)
def test_doubtful_values_warn(text, says):
    (warning,) = warnings(f"{NODES}grid u at b {{ price = 0 }}\n{text}")
    assert says in warning


def test_sound_values_do_not_warn():
    text = "horizon { steps = 2 }\nparam p = [1,2] MW\nload x at b { demand = p, reactive = 0.3 * p }"
    assert warnings(f"{NODES}grid u at b {{ price = 0, p_max = 5 MVA }}\n{text}") == []


def test_a_long_chain_of_params_and_a_long_sum():
    chain = "".join(f"param p{n + 1} = p{n} + 1 MW\n" for n in range(1500))
    assert demand("p1500" + " + 1 MW" * 1500, before=f"{chain}param p0 = 0") == [3000]


@pytest.mark.parametrize(
    ("points", "at", "says"),
    [
        ("[[0, 0], [2 MW, 9]] kW", "kW", "both inside and after"),
        ("[[0, 0] MW, [2, 9]] kW", "kW", "both inside and after"),
        ("[[0, 0], [2, 9]] MW", "[[0, 0], [2, 9]] MW", "`MW` is a power"),
    ],
)
def test_a_unit_after_a_list_of_lists_is_that_of_every_number(points, at, says):
    assert_one_error(f"{NODES}generator x at b {{ p_max = 2 MW, cost_curve = {points} }}", at, says)
