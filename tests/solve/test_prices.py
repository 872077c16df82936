import pytest
from pytest import approx
from solving import optimum, schedule_of

COUPLED = """
    horizon { steps = 2, step = 30 min }
    power { base_power = 1 MVA, loss_cost = 5 USD/MWh }
    bus b1 { v_set = 1 }
    bus b2..b3 { v_min = 0.8 }
    line l1: b1 -> b2 { r = 0.02 pu, x = 0.02 pu }
    line l2: b2 -> b3 { r = 0.03 pu, x = 0.01 pu }
    gas_node g1..g2 { pressure_min = 3 bar, pressure_max = 5 bar }
    pipe main: g1 -> g2 { k = 0.5 MW/bar }
    heat_node h1..h2
    heat_pipe street: h1 -> h2 { loss = 0.01 MW, flow_max = 0.6 MW }
    grid utility at b1 { price = [40, 90] USD/MWh }
    gas_source gate at g1 { price = 20 USD/MWh }
    gas_source well at g2 { price = 30 USD/MWh, cost_quadratic = 2 USD/MW^2/h }
    gas_boiler boiler at g2, h1 { heat_max = 3 MW, efficiency = 90 % }
    electric_boiler kettle at b3, h2 { p_max = 3 MW, efficiency = 100 % }
    load at_b3 at b3 { demand = 0.7 MW, reactive = 0.2 Mvar }
    load at_g2 at g2 { demand = 3 MW }
    load at_h2 at h2 { demand = 1 MW }
"""
MESH = "line l3: b1 -> b3 { r = 0.01 pu, x = 0.06 pu }\n"
CURTAILING = "wind farm at b2 { capacity = 5 MW, forecast = 1, curtailment_cost = 60 USD/MWh }\n"


@pytest.mark.parametrize("more", ["", MESH, CURTAILING], ids=["radial", "meshed", "curtailing"])
@pytest.mark.parametrize(("node", "backend"), [("b3", "cvxpy"), ("b3", "pyomo"), ("g2", "cvxpy"), ("h2", "pyomo")])
def test_prices_are_finite_differences_of_the_cost(more, node, backend):
    def with_extra(demand):
        return schedule_of(f"{COUPLED}{more}load extra at {node} {{ demand = [0, {demand}] MW }}", backend=backend)

    slope = (with_extra(0.005).cost - with_extra(-0.005).cost) / (0.01 * 0.5)
    assert with_extra(0).schedule[node]["price"][1] == approx(slope, rel=2e-3)


@pytest.mark.parametrize("cones", ["", ", cost_quadratic = 1e-6 USD/MW^2/h"], ids=["highs", "clarabel"])
def test_at_a_limit_the_price_is_that_of_more_and_unknown_where_there_is_no_more(cones):
    result = optimum(f"""
        horizon {{ steps = 3, step = 1 h }}
        bus b
        load town at b {{ demand = [0, 5, 9] MW }}
        generator base at b {{ p_max = 5 MW, cost = 20 USD/MWh{cones} }}
        generator peak at b {{ p_max = 4 MW, cost = 50 USD/MWh }}""")
    assert result.schedule["b"]["price"] == [approx(20, rel=1e-3), approx(50, rel=1e-3), None]


def test_a_scenarios_price_does_not_depend_on_its_probability():
    result = optimum("""
        bus b
        load town at b { demand = 1 MW }
        grid utility at b { price = 10 USD/MWh }
        scenario low { probability = 0.9, utility.price = 5 USD/MWh }
        scenario high { probability = 0.1, utility.price = 70 USD/MWh }
        uncertainty { ambiguity = worst_case }""")
    assert [part.schedule["b"]["price"][0] for part in (result, *result.scenarios)] == approx([10, 5, 70])


GAS = """
    horizon { steps = 2 }
    defaults gas_node { pressure_min = 1 bar, pressure_max = 5 bar }
    gas_node a
    gas_node b
    gas_source cheap at a { price = [30, 100] USD/MWh }
    gas_source dear at b { price = 90 USD/MWh }
"""


@pytest.mark.parametrize(
    ("branch", "at_a", "at_b"),
    [
        ("valve v: a -> b { open = free }", [30, 90], [30, 90]),
        ("gas_node m\nvalve v: a -> m { open = free }\nvalve w: m -> b { open = free }", [30, 90], [30, 90]),
        ("compressor c: a -> b { ratio_max = 2, fuel = 10 %, direction = both }", [30, 99], [33, 90]),
        ("compressor c: b -> a { ratio_max = 2, fuel = 10 %, direction = both }", [30, 99], [33, 90]),
    ],
    ids=["valve", "two valves", "compressor", "compressor turned round"],
)
def test_an_idle_branch_would_carry_the_next_mwh(branch, at_a, at_b):
    schedule = optimum(GAS + branch).schedule
    assert (schedule["a"]["price"], schedule["b"]["price"]) == (approx(at_a), approx(at_b))


def test_a_valve_that_the_pressures_keep_shut_would_not():
    text = GAS.replace("gas_node b", "gas_node b { pressure_min = 6 bar, pressure_max = 7 bar }")
    assert optimum(text + "valve v: a -> b { open = free }").schedule["b"]["price"] == approx([90, 90])


@pytest.mark.parametrize("ends", ["h1 -> h2", "h2 -> h1"])
def test_an_idle_heat_pipe_would_carry_the_next_mwh_in_every_scenario(ends):
    result = optimum(f"""
        bus b1 {{ v_set = 1 }}
        bus b2
        line l: b1 -> b2 {{ r = 0 pu, x = 0.01 pu }}
        heat_node h1..h2
        heat_pipe p: {ends} {{ loss = 0, direction = either }}
        load town at b2 {{ demand = 1 MW }}
        grid utility at b1 {{ price = 60 USD/MWh }}
        heat_pump pump at b2, h1 {{ p_max = 1 MW, cop = 3 }}
        electric_boiler rod at b2, h2 {{ p_max = 1 MW, efficiency = 1 }}
        scenario low {{ probability = 0.5, utility.price = 30 USD/MWh }}
        scenario high {{ probability = 0.5, utility.price = 90 USD/MWh }}
        uncertainty {{ ambiguity = empirical }}""")
    assert [part.schedule["h2"]["price"][0] for part in (result, *result.scenarios)] == approx([20, 10, 30], rel=1e-4)
