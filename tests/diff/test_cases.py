"""`cegh-dsl diff` on two cases."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cegh_dsl import loads
from cegh_dsl._diff.cases import case_differences

CASE = """\
horizon { steps = 8, step = 1 h }
param fuel = 30 EUR/MWh
defaults bus { voltage = 20 kV }
bus b1..b5
gas_node g
heat_node h
line l1: b1 -> b2 { r = 0.4 ohm, x = 0.8 ohm, i_max = 100 A }
load town at b2 { demand = [1, 2, 3, 4, 5, 6, 7, 8] MW }
gas_source well at g { price = fuel }
chp chp1 at b1, g, h { p_max = 2 MW, efficiency = 40 %, heat_ratio = 1 }
wind farm at b1 { capacity = 4 MW, forecast = 50 % }
"""
NORMAL = "uncertainty { farm.forecast ~ normal(sigma = 20 %), ambiguity = hausdorff(confidence = 0.5) }\n"
LISTED = "scenario calm { probability = 0.25, farm.forecast = 10 % }\nscenario usual { probability = 0.75 }\n"
VARIANT = "variant winter { fuel = 45 EUR/MWh }\n"
DEMAND = "[1, 2, 3, 4, 5, 6, 7, 8] MW"


@pytest.fixture
def diff(cli):
    def lines(old, new, *flags):
        Path("a.cegh").write_text(old)
        Path("b.cegh").write_text(new)
        done = cli("diff", "a.cegh", "b.cegh", *flags)
        assert done.status == (1 if done.out else 0), done.err
        return done.out.splitlines()

    return lines


def test_blind_to_order_layout_units_and_includes(diff):
    Path("buses.cegh").write_text("table bus {\nname, voltage [V]\nb3..b5, 20000\nb1..b2, 20000\n}\n")
    # 1 pu is 20^2 / 100 = 4 ohm.
    other = """
        scenario usual { probability = 3/4, farm.forecast = 2 MW }
        scenario calm { farm.forecast = 400 kW, probability = 25 % }
        wind farm at b1 { forecast = 2000 kW, capacity = 0.004 GW, curtailment_cost = 0 }
        chp chp1 at h, b1, g {  # ours
          heat_ratio = 100 %, efficiency = 0.4
          p_max = 2000 kW }
        gas_source well at g { price = 0.33 EUR/m3 }
        load town at b2 { demand = 1000 * [1, 2, 3, 4, 5, 6, 7, 8] kW }
        line l1: b1 -> b2 { x = 0.2 pu, r = 0.1 pu, i_max = 0.1 kA }
        heat_node h
        gas_node g
        include "buses.cegh"
        heat { ambient = 50 degF }
        horizon { step = 60 min, steps = 8 }
        variant winter { well.price = 0.045 EUR/kWh }
    """
    assert diff(CASE + LISTED + VARIANT, other) == []


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("p_max = 2 MW", "p_max = 2500 kW", ["chp1.p_max: 2 MW -> 2.5 MW"]),
        ("p_max = 2 MW", "p_max = 2.0000000001 MW", ["chp1.p_max: 2 MW -> 2.0000000001 MW"]),
        ("30 EUR", "31 EUR", ["well.price: 30 EUR/MWh -> 31 EUR/MWh"]),
        ("EUR", "USD", ["currency: EUR -> USD"]),
        ("r = 0.4 ohm", "r = 0.125 pu", ["l1.r: 0.4 ohm -> 0.5 ohm"]),
        (", i_max = 100 A", "", ["l1.i_max: 100 A -> unset"]),
        ("b1 -> b2", "b1 -> b3", ["l1: from b1 to b2 -> from b1 to b3"]),
        ("town at b2", "city at b3", ["city: added (load at b3)", "town: removed (load at b2)"]),
        ("wind farm", "solar farm", ["farm: wind at b1 -> solar at b1"]),
        ("20 kV", "20 kV, v_min = 0.9", ["{b1..b5}.v_min: 0.95 pu -> 0.9 pu"]),
        ("b1..b5", "b1..b4\nbus b5 { v_set = 1 }", ["b5.v_set: unset -> 1 pu"]),
        ("heat_ratio = 1", "heat_ratio = 1, commit = true", ["chp1.commit: false -> true"]),
        ("gas_node g", "gas_node g\nheat { ambient = 0.1 degC }", ["heat.ambient: 10 degC -> 0.1 degC"]),
        ("gas_node g", "gas_node g\npower { base_power = 1 MVA }", ["power.base_power: 100 MVA -> 1 MVA"]),
        ("gas_node g", "gas_node g\nsolve { gap = 1 % }", ["solve.gap: 0.1 % -> 1 %"]),
        ("1 h }", "15 min }", ["horizon.step: 60 min -> 15 min"]),
        ("1 h }", '1 h, start = "2026-01-05" }', ["horizon.start: unset -> 2026-01-05 00:00:00+00:00 UTC"]),
        (
            "heat_ratio = 1",
            "heat_ratio = 1, cost_curve = [[0 MW, 1 EUR/h], [2 MW, 9 EUR/h]]",
            ["chp1.cost_curve: unset -> [[0 MW, 1 EUR/h], [2 MW, 9 EUR/h]]"],
        ),
        ("3, 4, 5", "3, 4.5, 5", ["town.demand: step 4: 4 MW -> 4.5 MW"]),
        (DEMAND, f"2 * {DEMAND}", ["town.demand: every step times 2; mean 4.5 MW -> 9 MW"]),
        (DEMAND, f"{DEMAND} - 1 MW", ["town.demand: every step down by 1 MW; mean 4.5 MW -> 3.5 MW"]),
        (
            DEMAND,
            "[2, 3, 4, 4, 5, 11, 7, 8] MW",
            ["town.demand: 4 of 8 steps differ (1-3, 6), most at step 6: 6 MW -> 11 MW; mean 4.5 MW -> 5.5 MW"],
        ),
    ],
)
def test_changes(diff, old, new, expected):
    assert diff(CASE, CASE.replace(old, new)) == expected


def test_a_longer_horizon_does_not_change_constants(diff):
    longer = CASE.replace("steps = 8", "steps = 9").replace("7, 8]", "7, 8, 9]")
    assert diff(CASE, longer) == [
        "horizon.steps: 8 -> 9",
        "town.demand: 8 values from 1 to 8 MW -> 9 values from 1 to 9 MW",
    ]


@pytest.mark.parametrize(
    ("more", "old", "new", "expected"),
    [
        (NORMAL, "20 %", "0.3", ["farm.forecast ~ sigma: 20 % -> 30 %"]),
        (
            NORMAL,
            "0.5)",
            "0.9), seed = 2",
            ["uncertainty.seed: 1 -> 2", "uncertainty.ambiguity.confidence: 0.5 -> 0.9"],
        ),
        (
            NORMAL,
            "hausdorff(confidence = 0.5)",
            "worst_case",
            ["uncertainty.ambiguity: hausdorff(confidence = 0.5) -> worst_case"],
        ),
        (
            NORMAL,
            NORMAL,
            "",
            [
                "uncertainty: removed (hausdorff(confidence = 0.5))",
                "farm.forecast: normal(sigma = 20 %, correlation = 0) -> certain",
            ],
        ),
        (LISTED, "10 %", "20 %", ["scenario calm: farm.forecast: 0.4 MW -> 0.8 MW"]),
        (
            LISTED,
            "0.75 }",
            "0.5 }\nscenario storm { probability = 0.25, farm.forecast = 0 }",
            [
                "scenario storm: added (probability 0.25)",
                "scenario storm: farm.forecast: 2 MW -> 0 MW",
                "usual.probability: 0.75 -> 0.5",
            ],
        ),
        (VARIANT, "45", "50", ["variant winter: well.price: 45 EUR/MWh -> 50 EUR/MWh"]),
        (VARIANT, "p_max = 2", "p_max = 3", ["chp1.p_max: 2 MW -> 3 MW"]),
        (
            VARIANT,
            "winter",
            "cold",
            ["variant cold: added", "variant cold: well.price: 30 EUR/MWh -> 45 EUR/MWh", "variant winter: removed"],
        ),
    ],
)
def test_uncertainty_and_variants(diff, more, old, new, expected):
    assert diff(CASE + more, (CASE + more).replace(old, new)) == expected


def test_changed_data_files_under_the_same_text(cli):
    text = """
        horizon { steps = 2, step = 12 h }
        bus b
        table load from "loads.csv"
        wind farm at b { capacity = 9 MW, forecast = read("wind.csv", column = "p") }
        uncertainty { scenarios = 1, farm.forecast ~ history(
          forecast = read("past.csv", column = "forecast"), actual = read("past.csv", column = "actual")) }
    """
    for folder, value in (("a", 3), ("b", 4)):
        past = [f"2023-01-{13 + row // 2} {12 * (row % 2):02}:00,2,{value if row == 3 else 1}" for row in range(6)]
        Path(folder).mkdir()
        Path(folder, "case.cegh").write_text(text)
        Path(folder, "loads.csv").write_text(f"name,at,demand [MW]\nmill,b,{value}\n")
        Path(folder, "wind.csv").write_text(f"p [MW]\n1\n{value}\n")
        Path(folder, "past.csv").write_text("\n".join(["time,forecast [MW],actual [MW]", *past]))
    assert cli("diff", "a/case.cegh", "b/case.cegh").out.splitlines() == [
        "farm.forecast: step 2: 3 MW -> 4 MW",
        "mill.demand: 3 MW -> 4 MW",
        "farm.forecast ~ history: errors differ on 1 of 3 days, most on 2023-01-14 at step 2: 1 MW -> 2 MW",
    ]


def test_bad_input_on_both_sides(cli):
    Path("a.cegh").write_text("bus b { volts = 1 }")
    Path("b.cegh").write_text("bus b {")
    done = cli("diff", "a.cegh", "b.cegh")
    assert (done.status, done.out) == (2, "")
    assert "a.cegh:1:9" in done.err and "b.cegh:1:7" in done.err
    assert cli("diff", "town.cegh", "missing.cegh").status == 2


def test_a_variant_in_error_is_not_passed_as_the_same(cli, diff):
    broken = CASE + "variant v { town.demand = 1 kV }"
    assert diff(broken, broken, "--no-variants") == []
    done = cli("diff", "a.cegh", "b.cegh")
    assert done.status == 2 and "in variant `v`" in done.err


def test_json(cli, town):
    Path("b.cegh").write_text(town.read_text().replace("5 MW, cost", "6 MW, cost"))
    change = {"owner": "plant", "attribute": "p_max", "change": "5 MW -> 6 MW", "within": None}
    done = cli("diff", "town.cegh", "b.cegh", "--json")
    assert done.json == {"format": 1, "status": "different", "differences": [change], "errors": []}


def test_help(cli):
    assert "example:\n  cegh-dsl diff " in cli("diff", "--help").out


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.permutations(CASE.splitlines()), *[st.lists(st.integers(1, 3), min_size=8, max_size=8)] * 2, st.booleans())
def test_a_difference_is_found_exactly_where_there_is_one(shuffled, old, new, same):
    new = old if same else new
    before = loads(CASE.replace(DEMAND, f"{[value / 10 for value in old]} MW"))
    after = loads("\n".join(shuffled).replace(DEMAND, f"{[100_000 * value for value in new]} W"))
    found = [(each.owner, each.attribute) for each in case_differences(before, after)]
    assert found == ([] if old == new else [("town", "demand")])
