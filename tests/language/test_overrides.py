import numpy as np
import pytest
from language.reading import assert_one_error, errors

from cegh_dsl._language import loads

CASE = """param tariff = 40 EUR/MWh
param dear = 2 * tariff
bus b1..b2
gas_node gas
line l: b1 -> b2 { x = 0.1 pu }
grid u at b1 { price = dear }
load x at b2 { demand = 1 MW }
generator unit at b1 { p_max = 1 MW, commit = true, on_for = 2 h }
variant winter { tariff = tariff + 5 EUR/MWh, x.demand = 2 MW, power.flow = dc, remove = [unit] }
"""


def test_a_variant_applies_only_when_chosen():
    plain, winter = loads(CASE), loads(CASE, variant="winter")
    assert (plain.components["u"].price, plain.components["x"].demand, plain.power.flow) == ([80], [1], "ac")
    assert (winter.components["u"].price, winter.components["x"].demand, winter.power.flow) == ([90], [2], "dc")
    assert list(plain.components.keys() - winter.components.keys()) == ["unit"]
    assert (plain.variants, plain.variant, winter.variant) == (("winter",), None, "winter")


def test_set_comes_after_the_variant():
    case = loads(CASE, variant="winter", set={"tariff": "tariff / 3", "x.demand": "3 MW"})
    assert (case.components["u"].price, case.components["x"].demand) == ([30], [3])
    assert case.overrides == {"tariff": "tariff / 3", "x.demand": "3 MW"}


def test_set_takes_python_values_and_absent_blocks():
    given = {"horizon.steps": np.int64(2), "x.profile": np.array([0.5, 1e-7]), "unit.firm": True, "solve.gap": 0.01}
    case = loads(CASE, set=given | {"solve.time_limit": "5 min", "solve.backend": "pyomo", "solve.solver": "SCIP"})
    assert (list(case.components["x"].profile), case.components["unit"].firm) == ([0.5, 1e-7], True)
    settings = case.settings
    assert (settings.gap, settings.time_limit, settings.backend, settings.solver) == (0.01, 300, "pyomo", "scip")


def test_set_reaches_one_of_a_range():
    case = loads(CASE, set={"b1.v_max": 1.1})
    assert (case.components["b1"].v_max, case.components["b2"].v_max) == ([1.1], [1.05])


def test_a_component_may_share_a_name_with_a_block():
    case = loads(CASE, set={"gas.pressure_max": "5 bar", "gas.compressibility": 0.8})
    assert (case.components["gas"].pressure_max, case.gas.compressibility) == ([5], 0.8)


def test_an_override_replaces_what_it_contradicts():
    assert loads(CASE, set={"unit.off_for": "1 h"}).components["unit"].on_for is None
    assert loads(CASE, set={"unit.commit": False}).components["unit"].on_for is None


def test_a_replaced_value_is_not_evaluated():
    assert loads(CASE, set={"tariff": "10 USD/MWh"}).currency == "USD"


@pytest.mark.parametrize(
    ("name", "value", "at", "says"),
    [
        ("tarif", "1", "tarif", "did you mean `tariff`"),
        ("unti.p_max", "1 MW", "unti", "did you mean `unit`"),
        ("unit.pmax", "1 MW", "pmax", "did you mean `p_max`"),
        ("horizon.stesp", 2, "stesp", "did you mean `steps`"),
        ("x.demand", "2 MWh", "2 MWh", "an energy"),
        ("x.demand", "2,5 MW", "2,5", "with a point"),
        ("x.demand", "", "", "a value is missing"),
        ("x.demand", "1 MW }\nbus evil {", "}", "expected"),
        ("x.demand", float("nan"), "nan", "not a number"),
        ("a b", 1, "a b", "cannot be set"),
        ("solve.gap", 1, "1", "below 100 %"),
        ("horizon.start", "2026-01", "2026-01", "double quotes"),
        ("remove", "[b2]", "b2", "still used by `l` and `x`"),
        ("remove", "[tariff]", "tariff", "is a param"),
        ("remove", "3", "3", "list of names"),
    ],
)
def test_errors_point_into_the_text_of_set(name, value, at, says):
    assert_one_error(CASE, at, says, set={name: value})
    assert errors(CASE, set={name: value})[0].location.file == "--set"


def test_a_removed_component_cannot_be_set():
    assert_one_error(CASE, "unit", "has been removed", variant="winter", set={"unit.p_max": "2 MW"})


def test_a_node_can_go_with_what_uses_it():
    assert "b2" not in loads(CASE, set={"remove": "[b2..b2, l, x]"}).components


def test_unknown_variant():
    (error,) = errors(CASE, variant="wintr")
    assert (error.message, error.hint) == ("unknown variant `wintr`", "did you mean `winter`?")


def test_names_in_other_variants_are_checked():
    assert_one_error(CASE + "variant other { x.demnd = 1 MW }", "demnd", "did you mean `demand`")
