"""Tables, defaults, and the rules between attributes."""

import pytest
from language.reading import NODES, assert_one_error, component, warnings

from cegh_dsl._language import loads

GAS = "defaults gas_node { pressure_min = 1 bar, pressure_max = 5 bar }\ngas_node g2\n"
PIPE = GAS + "pipe x: g -> g2 "
HEAT_PIPE = "heat_node h2\nheat_pipe x: h -> h2 "
UNIT = "generator x at b { p_max = 5 MW, "
COMMITTED = UNIT + "commit = true, "
STORE = "storage x at b { capacity = 4 MWh, charge_max = 1 MW, discharge_max = 1 MW, "


def test_a_case_is_filled_in_source_order():
    case = loads("horizon { steps = 2 }\nchp x at h, b { p_max = 1 MW, heat_ratio = 1 }\nheat_node h\nbus b")
    chp = case.components["x"]
    assert list(case.components) == ["x", "h", "b"]
    assert list(chp.nodes.items()) == [("power", "b"), ("heat", "h")]
    assert (chp.mode, chp.commit, chp.efficiency, chp.ramp) == ("backpressure", False, None, None)
    assert (chp.location.line, chp.location.column) == (2, 5)
    assert list(chp.p_min) == [0, 0]
    assert chp.p_min is chp.cost
    assert (case.power.base_power, case.gas.heating_value, case.heat.specific_heat) == pytest.approx((100, 11, 4180))


@pytest.mark.parametrize("text", ["1 MW", "[1, 2] MW", "[1, 2] kW", "p"])
def test_series_are_read_only(text):
    load = component(f"horizon {{ steps = 2 }}\nparam p = [1, 2] MW\nload x at b {{ demand = {text} }}")
    with pytest.raises(ValueError, match="read-only"):
        load.demand[0] = 9


@pytest.mark.parametrize("word", ["true", "false", "free"])
def test_a_valve_is_a_word(word):
    assert component(f"gas_node g2\nvalve x: g -> g2 {{ open = {word} }}").open == word


def test_a_choice_can_come_from_a_param():
    assert loads('param model = "dc"\npower { flow = model }\nbus b').power.flow == "dc"


def test_v_set_replaces_the_limits():
    bus = component("bus x { v_set = 1.1, v_min = 1.2 }")
    assert bus.v_set == bus.v_min == bus.v_max == [1.1]


def test_table_cells():
    case = loads(
        NODES
        + """horizon { steps = 2 }
        param size = 300
        param good = 90 %
        table gas_boiler {
          name, at, heat_max [kW], efficiency [%], ramp [MW/h], commit
          a, g h, 100, 80, , true   # a comment

          ,,,,,
          c, h g, 2 * size, good, 1,
          d1..d2, g h, [1, 2] MW, 85 %, max(1, 2), false
        }"""
    )
    a, c, _, d = (case.components[name] for name in ("a", "c", "d1", "d2"))
    assert [list(each.heat_max) for each in (a, c, d)] == [[0.1, 0.1], [0.6, 0.6], [1, 2]]
    assert [each.efficiency[0] for each in (a, c, d)] == [0.8, 0.9, 0.85]
    assert (a.ramp, c.ramp[0], d.ramp[0], a.commit, c.commit) == (None, 1, 2, True, False)


@pytest.mark.parametrize(
    ("rows", "at", "says"),
    [
        ("name, at, demand; x, b, 1; y, b, 2", "1", "goes in the header"),
        ("name, at, demand [MWh]; x, b, 1; y, b, 2", "MWh", "an energy"),
        ("name, at, demand [MV]; x, b, 1; y, b, 2", "MV", "unknown unit"),
        ("name, at, demnd [MW]; x, b, 1; y, b, 2", "demnd", "did you mean `demand`"),
        ("Name, at, demand [MW]; x, b, 1", "Name", "did you mean `name`"),
        ("name, demand [MW]; x, 1", "load", "no `at` column"),
        ("name, at; x, b; y, b", "x", "needs `demand`"),
        ("name, at, demand [MW], demand [kW]; x, b, 1, 2", "demand [kW]", "two `demand` columns"),
        ("name, at, demand [MW]; x, b, 1,5", "x, b, 1,5", "with a point"),
        ("name, at, demand [MW], profile; x, b, 1; y, b, 2", "x, b, 1", "3 cells"),
        ("name, at, demand [MW]; x, , 1", "x, , 1", "`at` cell is empty"),
        ("name, at, demand [MW]; 7, b, 1", "7", "needs a name"),
        ("name, at, demand [MW]; x, b, 2 * 50 %", "2 * 50 %", "unclear"),
    ],
)
def test_wrong_tables(rows, at, says):
    assert_one_error(NODES + "table load {\n" + rows.replace(";", "\n") + "\n}", at, says)


def test_a_decimal_comma_that_fills_a_row_warns():
    table = "table load {\nname, at, demand [MW], profile\nx, b, 1,5\n}\ngrid u at b { price = 0 }"
    assert "`1,5` is read as two cells" in warnings(NODES + table)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("bus x { v_max = 1.1 }\ndefaults bus { v_min = 0.9, v_max = 1 }", {"v_min": 0.9, "v_max": 1.1}),
        ("defaults bus { v_set = 1 }\nbus x { v_max = 1.1 }", {"v_set": None, "v_max": 1.1}),
        ("defaults generator { min_up = 2 h }\n" + UNIT + "}", {"min_up": None}),
        ("defaults generator { min_up = 2 h }\n" + COMMITTED + "}", {"min_up": 2}),
        ("defaults generator { on_for = 2 h }\n" + COMMITTED + "off_for = 1 h }", {"on_for": None, "off_for": 1}),
        ("defaults pipe { length = 1 km, diameter = 1 m }\n" + PIPE + "{ k = 2 MW/bar }", {"k": 2, "length": None}),
        ("defaults pipe { k = 2 MW/bar }\n" + PIPE + "{ length = 1 km, diameter = 1 m }", {"k": None, "length": 1000}),
        (
            "defaults pipe { friction = 0.01, length = 1 m, diameter = 1 m }\n" + PIPE + "{ roughness = 1 mm }",
            {"friction": None, "roughness": 0.001},
        ),
        (
            "defaults heat_pipe { length = 9 m, u_value = 1 W/m/K }\n" + HEAT_PIPE + "{ loss = 5 kW }",
            {"loss": 0.005, "length": None, "u_value": None},
        ),
        (
            "defaults heat_pipe { length = 9 m, u_value = 1 W/m/K }\n" + HEAT_PIPE + "{ resistance = 20 m*K/W }",
            {"resistance": 20, "length": 9, "u_value": None},
        ),
        (
            "defaults heat_pipe { flow_max = 1 MW }\n" + HEAT_PIPE + "{ diameter = 5 cm, velocity_max = 1 m/s }",
            {"flow_max": None, "diameter": 0.05},
        ),
        ("defaults load { reactive = 1 Mvar }\nload x at h { demand = 1 MW }", {"reactive": 0}),
        ("defaults chp { gas_max = 1 MW }\nchp x at b, h { p_max = 1 MW, heat_ratio = 1 }", {"gas_max": None}),
    ],
)
def test_defaults_give_way(text, expected):
    made = component(text)
    assert {name: getattr(made, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("defaults bus { v_min = 1 MW }\nbus c1..c9", "1 MW", "a power"),
        ("defaults bus { v_min = 1.2 }\nbus c1..c9", "v_min", "above `v_max` (1.05 pu, by default)"),
        ("defaults wind { capacity = 1 MWh }", "1 MWh", "an energy"),
        ("generator x at b", "x", "needs `p_max`"),
        ("horizon { steps = 2 }\n" + UNIT + "p_min = [1, 6] MW }", "p_min", "(6 MW) is above `p_max` (5 MW) in step 2"),
        (UNIT + "q_min = 1 Mvar, q_max = 0 }", "q_min", "above `q_max`"),
        (UNIT + "ramp = -1 MW/h }", "-1 MW/h", "0 or more"),
        (UNIT + "min_up = 1 h, cost_start = 1 USD }", "cost_start", "only with `commit = true`"),
        (UNIT + "commit = yes }", "yes", "`true` or `false`"),
        (COMMITTED + "on_for = 1 h, off_for = 1 h }", "on_for", "together with `off_for`"),
        (COMMITTED + "initial = 1 MW }", "initial", "`on_for`"),
        (COMMITTED + "cold_after = 1 h }", "cold_after", "needs `cost_cold_start`"),
        (COMMITTED + "cold_after = 1 h, cost_start = 2 USD, cost_cold_start = 1 USD }", "cost_start", "at least"),
        ("grid x at b { price = 0, commit = true }", "commit", "needs `p_max`"),
        (UNIT + "cost_curve = [[0, 0], [1 MW, 9 USD/h], [2 MW, 10 USD/h]] }", "cost_curve", "from 9 to 1"),
        (UNIT + "cost_curve = [[1 MW, 9 USD/h], [1 MW, 9 USD/h]] }", "cost_curve", "two or more"),
        (UNIT + "cost_curve = [[1 MW, 9 USD/h], [1 MW, 8 USD/h]] }", "cost_curve", "two costs at 1 MW"),
        (UNIT + "cost_curve = [1, 2] }", "[1, 2]", "pairs"),
        ("wind x at b { capacity = 5 MW, forecast = 3 }", "forecast", "share of `capacity`"),
        ("chp x at b, g, h { p_max = 1 MW, heat_ratio = 1 }", "x", "needs `efficiency`"),
        ("chp x at b, h { p_max = 1 MW, heat_ratio = 1, gas_max = 1 MW }", "gas_max", "with a gas node"),
        ("chp x at b, g { p_max = 1 MW, heat_ratio = 1 }", "b, g", "also needs a heat_node"),
        ("bus c\np2g x at b, c { p_max = 1 MW, efficiency = 1 }", "c", "second bus"),
        ("gas_turbine x at b, g { p_max = 1 MW, efficiency = 38 }", "efficiency", "did you mean `38 %`"),
        ("load x at b, g { demand = 1 MW }", "g", "only one node"),
        ("load x at g { demand = 1 MW, reactive = 1 Mvar }", "reactive", "only at a bus"),
        ("load x at b { demand = 1 MW, shed_min = 1 kW }", "shed_min", "needs `shed_cost`"),
        ("bus town\nload x at twon { demand = 1 MW }", "twon", "did you mean `town`"),
        (STORE.replace("at b", "at h") + "power_factor = 0.9 }", "power_factor", "only at a bus"),
        (STORE + "level_initial = 5 MWh }", "level_initial", "above `capacity`"),
        (STORE + "level_max = 40 % }", "level_max", "must end at"),
        (STORE + "charge_min = 1 kW, discharge_min = 1 kW }", "charge_min", "both above 0"),
        (STORE + "charge_efficiency = 95 }", "95", "did you mean `95 %`"),
        (PIPE + "{ length = 1 km }", "x", "`k`, or both"),
        (PIPE + "{ k = 1 MW/bar, length = 1 km }", "k", "together with `length`"),
        (PIPE + "{ length = 1 km, diameter = 1 mm, roughness = 1 cm }", "roughness", "below `diameter`"),
        ("gas_node g2\npipe x: g -> g2 { k = 1 MW/bar }", "g", "touches `g` and `g2`"),
        (HEAT_PIPE + "{ u_value = 1 W/m/K }", "u_value", "needs `length`"),
        (HEAT_PIPE + "{ length = 1 m }", "length", "needs `u_value` or `resistance`"),
        (HEAT_PIPE + "{ loss = 0, length = 1 m, u_value = 1 W/m/K }", "loss", "together with `u_value`"),
        (HEAT_PIPE + "{ diameter = 1 m }", "diameter", "needs `velocity_max`"),
        (HEAT_PIPE + "{ length = 1 m, u_value = 1 W/m/K }\nheat { ambient = 90 degC }", "ambient", "gain heat"),
        ("heat { supply_temperature = 45 degC }", "supply_temperature", "above `return_temperature` (50 degC)"),
        ("line x: b -> b { x = 1 pu }", "b", "to itself"),
        ("line x: b -> g { x = 1 pu }", "g", "is a gas_node"),
    ],
)
def test_rules(text, at, says):
    assert_one_error(NODES + text, at, says)


@pytest.mark.parametrize(
    "text",
    [
        "bus c\nline x: b -> c { x = 0 }",
        "gas_boiler x at g, h { heat_max = 1 MW, efficiency = 111 % }",
        HEAT_PIPE,
        STORE + "level_max = 40 %, level_final = 10 % }",
        UNIT + "cost_curve = [[0, 0], [0.1 MW, 0.3 USD/h], [0.3 MW, 0.9 USD/h]] }",
        "generator x at b { p_min = 0.1 MW + 0.2 MW, p_max = 0.3 MW }",
        "load x at g { demand = 0, reactive = 0 }",
    ],
)
def test_edges_that_are_allowed(text):
    assert warnings(NODES + text) == []


LOAD = "load x at b { demand = 1 MW, reactive = 1 Mvar }\n"
LINE = "bus c\nline l: b -> c { r = 0.1 pu, x = 0.1 pu }\n"
WIND = "wind w at b { capacity = 1 MW, forecast = 1, curtailment_cost = 60 USD/MWh }\n"
VALVE = "gas_node far\ngas_source s at far { price = 0 }\nload x at g { demand = 1 MW }\nvalve v: far -> g "


@pytest.mark.parametrize(
    ("text", "says", "remedy"),
    [
        (LOAD, "can supply `x`", {"x.shed_cost": "1 USD/MWh"}),
        (VALVE + "{ open = false }", "can supply `x`", {"v.open": "free"}),
        (LOAD + "heat_pump p at b, h { p_max = 1 MW, cop = 3 }", "can supply `x`", {"x.demand": 0}),
        (LOAD + "generator u at b { p_max = 2 MW }", "reactive power that `x`", {"u.power_factor": 0.5}),
        (LOAD + "generator u at b { p_max = 2 MW }", "reactive power that `x`", {"power.flow": "dc"}),
        (LINE + "load x at b { demand = 1 MW }\ngenerator u at c { p_max = 2 MW }", "lines to", {"u.q_max": "1 Mvar"}),
        (LINE + WIND + "power { loss_cost = 60 USD/MWh }", "loss_cost = 66 USD/MWh", {"power.loss_cost": "66 USD/MWh"}),
        (LINE + "grid u at b { price = -10 EUR/MWh }", "loss_cost = 11 EUR/MWh", {"power.flow": "dc"}),
        (
            LINE + "grid u at b { price = 0 }\nscenario s { probability = 1, u.price = -10 EUR/MWh }",
            "`u.price`",
            {"l.r": 0},
        ),
        (COMMITTED + "p_min = 2 MW, start_max = 1 MW }", "cannot start", {"x.start_max": "2 MW"}),
        ("p2g x at b, g { p_max = 1 MW, efficiency = 1.05 }", "energy from nothing", {"x.efficiency": 1}),
        ("bus x { v_max = 21 }", "far too high", {"x.v_max": 1.1}),
    ],
)
def test_a_warning_and_its_remedy(text, says, remedy):
    (warning,) = warnings(NODES + text)
    assert says in warning
    assert warnings(NODES + text, set=remedy) == []


def test_unconnected_nodes_warn_once_a_statement():
    (warning,) = loads("bus b1..b3\ngrid u at b2 { price = 0 }").warnings
    assert warning.message == "nothing is connected to `b1` or `b3`"
