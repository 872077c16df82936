"""A value that cannot be meant gets one warning that names its component, and an unusual but real one gets none."""

import pytest
from language.reading import NODES, warnings

AROUND = f"""{NODES}horizon {{ steps = 2 }}
bus c {{ voltage = 20 kV }}
heat_node k
gas_node n
defaults gas_node {{ pressure_min = 1 bar, pressure_max = 70 bar }}
injection i at b
injection j at c
power {{ flow = dc }}
"""
CHP = "chp x at b, g, h {{ p_max = 1 MW, {} }}".format
PUMP = "heat_pump x at b, h {{ p_max = 1 MW, cop = {} }}".format
LOAD = "load x at b {{ demand = 2 MW, profile = {} }}".format
GRID = "grid x at b {{ price = {} }}".format
LINK = "dc_line x: b -> c {{ p_max = 9 MW, {} }}".format
BOILER = "gas_boiler x at g, h {{ heat_max = 1 MW, efficiency = {} }}".format


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (CHP("efficiency = 85 %, heat_ratio = 1.2"), "187 %"),
        (CHP("efficiency = 40 %, heat_ratio = [1, 1.6]"), "104 %"),
        (CHP("efficiency = 55 %, heat_ratio = 2, mode = extraction, power_loss = 0.1"), "137.5 %"),
        (CHP("efficiency = 1.1, heat_ratio = 1"), "from nothing"),
        ("chp x at b, h { p_max = 1 MW, heat_ratio = 120 }", "add `%`"),
        (CHP("efficiency = 40 %, heat_ratio = 1, power_loss = 15"), "add `%`"),
        (LOAD("[90, 70]"), "reaches 90"),
        (LOAD("[0.9, 0.7] %"), "write `0.9`"),
        (PUMP("300"), "is 300"),
        (PUMP("35"), "is 35"),
        (PUMP("[3, 350]"), "reaches 350"),
        (PUMP("3 %"), "only 0.03"),
        (LINK("p_min = -9 MW, loss_share = 5 %"), "makes energy"),
        (LINK("loss_share = 97 %"), "share that is lost"),
        (BOILER("0.9 %"), "write `0.9`"),
        ("wind x at b { capacity = 9 MW, forecast = [0.2, 1] % }", "write `1`"),
        (GRID("[28, 35] EUR/kWh"), "31,500 EUR/MWh"),
        ("param p = 80 USD/kWh\n" + GRID("p"), "80,000 USD/MWh"),
        (GRID("0, emissions = 350 t/MWh"), "t and kg"),
        (GRID("0.3 EUR/MWh"), "EUR/kWh"),
        ("gas_source x at g { price = 33 EUR/m3 }", "3,000 EUR/MWh"),
        ("bus x { voltage = 20000 kV }", "V and kV"),
        ("bus x { voltage = 0.4 V }", "V and kV"),
        ("bus x { v_max = 105 }", "105 pu"),
        ("bus x { voltage = 20 kV, v_set = 1.02 kV }", "0.051 pu"),
        ("bus x { v_min = 0.95 % }", "too low"),
        ("line x: b -> c { x = 0.1 pu, ratio = 5.5 }", "1.025"),
        ("gas_node x { pressure_max = 70e5 bar }", "Pa"),
        ("pipe x: g -> n { length = 1 km, diameter = 500 m }", "m and mm"),
        ("pipe x: g -> n { length = 1 km, diameter = 0.5 mm }", "m and mm"),
        ("heat_pipe x: h -> k { length = 800 km, u_value = 0.3 W/m/K }", "m and km"),
        ("heat_pipe x: h -> k { length = 800 m, u_value = 0.3 kW/m/K }", "300 W/m/K"),
        ("defaults heat_pump { cop = 300 }\nheat_pump x at b, h { p_max = 1 MW }", "is 300"),
        ("table load {\nname, at, demand [MW], profile\nw, b, 1, 1\nx, b, 1, 80\n}", "is 80"),
        (LOAD("1") + "\nscenario s { probability = 1, x.profile = 110 }", "is 110"),
    ],
)
def test_a_slip_is_named(text, says):
    (warning,) = warnings(AROUND + text)
    assert "`x`" in warning and says in warning, warning


@pytest.mark.parametrize(
    "text",
    ["gas { heating_value = 40 kWh/m3 }", "heat { ambient = 283 degC, supply_temperature = 290 degC }"],
)
def test_a_slip_in_a_block(text):
    (warning,) = warnings(AROUND + text)
    assert f"of `{text.split()[0]}`" in warning


@pytest.mark.parametrize(
    "text",
    [
        CHP("efficiency = 40 %, heat_ratio = 1.5"),
        CHP("efficiency = 55 %, heat_ratio = 1, mode = extraction, power_loss = 0.2"),
        CHP("efficiency = 50 %, heat_ratio = 3, mode = extraction, p_min = 0.5 MW, heat_max = 0.4 MW"),
        CHP("efficiency = 10 %, heat_ratio = 8"),
        BOILER("109 %"),
        PUMP("300 %"),
        PUMP("[4.9, 27.7]"),
        PUMP("[0.9, 2]"),
        LOAD("[0, 4.5]"),
        LOAD("[90, 120] %"),
        LOAD("[1e-4, 2e-4]"),
        "wind x at b { capacity = 9 MW, forecast = [0, 0.004] }",
        LINK("p_min = -9 MW, loss_fixed = 1 kW"),
        LINK("loss_share = 5 %"),
        GRID("[0.31, 0.95] EUR/kWh"),
        GRID("28 JPY/kWh"),
        GRID("10000 EUR/MWh"),
        GRID("[0, 0.5] EUR/MWh * 100"),
        GRID("[0.2, 60] EUR/MWh"),
        "bus x { voltage = 230 V, v_min = 0 }",
        "bus x { voltage = 1100 kV }",
        "gas { heating_value = 3 kWh/m3, relative_density = 0.07 }",
        "heat { supply_temperature = 180 degC, ambient = [-40, 0] degC }",
    ],
)
def test_no_false_alarm(text):
    assert warnings(AROUND + text) == []
