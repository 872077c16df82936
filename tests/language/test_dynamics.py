"""What networks with memory must state."""

import pytest
from language.reading import assert_one_error, warnings

from cegh_dsl._language import loads

HEAT = """
heat { dynamic = true }
defaults heat_node { temperature_min = 70 degC, temperature_max = 110 degC }
defaults heat_pipe { length = 1 km, diameter = 0.3 m, u_value = 0.3 W/m/K }
heat_node plant
heat_node fork
heat_node town
heat_pipe first: plant -> fork
heat_pipe second: fork -> town
injection boiler at plant
load homes at town { demand = 1.463 MW }
"""
GAS = """
gas { linepack = true }
defaults gas_node { pressure_min = 40 bar, pressure_max = 60 bar }
gas_node a
gas_node b
pipe main: a -> b { length = 1 km, diameter = 0.5 m }
gas_source gate at a { price = 10 EUR/MWh }
load works at b { demand = 1 MW }
"""


def flows(first, second, text=HEAT):
    text = text.replace("-> fork", f"-> fork {{ mass_flow = {first} kg/s }}")
    return text.replace("-> town", f"-> town {{ mass_flow = {second} kg/s }}")


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        (HEAT.replace(" diameter = 0.3 m,", ""), "first", "needs `diameter`"),
        (HEAT.replace("u_value = 0.3 W/m/K", "loss = [1, 2] kW") + "horizon { steps = 2 }", "loss", "give `u_value`"),
        (flows(0, 10), "mass_flow", "leave the pipe out"),
        (flows(10, 9), "fork", "bring 10 kg/s to `fork` and take 9 kg/s away, but nothing there cools"),
        (flows(9, 10), "fork", "nothing there heats"),
        (flows(10, 10) + "load shop at fork { demand = 1 kW }", "fork", "leaves no water for `shop`"),
        (HEAT + "injection other at town", "first", "heat is supplied at `plant` and `town`"),
        (HEAT + "heat_pipe third: plant -> town", "first", "these pipes form a loop"),
        (HEAT + "heat_node x\nheat_pipe spur: fork -> x", "spur", "no demand beyond it"),
        (HEAT.replace("1 km,", "1 km, velocity_max = 0.1 m/s,"), "velocity_max", "moves at 0.141 m/s"),
        (HEAT.replace("fork -> town", "town -> fork { direction = forward }"), "direction", "swap its ends"),
        (HEAT.replace("temperature_min = 70 degC, ", ""), "plant", "has a `temperature_min`"),
        (HEAT.replace("70 degC", "70 K"), "temperature_min", "did you mean degC?"),
        (HEAT.replace("110 degC", "110 degC, temperature_initial = 80 degC"), "fork", "`return_temperature_initial`"),
        (GAS.replace("gas_node a", "gas_node a { pressure_initial = 50 bar }"), "b", "missing at `b`"),
        (
            GAS.replace("true", "false") + "constraint c: main.linepack[1] >= 1 MWh",
            "main.linepack[1]",
            "only with `gas { linepack = true }`",
        ),
        (HEAT + "heat_node x\nconstraint c: x.temperature[1] >= 1 K", "x.temperature[1]", "no pipe touches it"),
    ],
)
def test_errors(text, at, says):
    assert_one_error(text, at, says)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (GAS.replace("length = 1 km, diameter = 0.5 m", "k = 1 MW/bar"), "`main` cannot hold `linepack`"),
        (flows(10, 10).replace("dynamic = true", ""), "has no effect without `heat { dynamic = true }`"),
        (HEAT.replace(", temperature_max = 110 degC", ""), "can store any amount"),
        (flows(3, 3), "below freezing"),
    ],
)
def test_warnings(text, says):
    (warning,) = warnings(text)
    assert says in warning


def test_a_dynamic_case_can_be_switched_off_without_a_word():
    assert warnings(HEAT) == warnings(HEAT, set={"heat.dynamic": "false"}) == []


def test_an_unset_flow_carries_the_peak_at_the_blocks_temperatures():
    assert loads(HEAT).components["first"].mass_flow == pytest.approx(1463 / 4.18 / 35)


def test_many_gas_pipes_end_with_their_total_whatever_is_uncertain():
    text = GAS + "uncertainty { gate.price ~ normal(sigma = 5 %) }\n"
    more = "".join(f"pipe p{i}: a -> b {{ length = 1 km, diameter = 0.5 m }}\n" for i in range(10))
    assert [loads(each).gas.ending for each in (text, text + more)] == [None, "total"]


def test_several_pipes_with_uncertain_demand_end_with_their_total():
    uncertain = "uncertainty { homes.demand ~ normal(sigma = 5 %) }"
    assert [loads(text).heat.ending for text in (HEAT, HEAT + uncertain)] == [None, "total"]
    assert loads(HEAT + uncertain, set={"heat.ending": "same"}).heat.ending == "same"
