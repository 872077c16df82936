import math
from dataclasses import replace

import numpy as np
import pytest
from plotly.graph_objects import Figure
from report_samples import HOSTILE, TOWN, hostile_town, infeasible_town, town

import cegh_dsl
from cegh_dsl._report import run_report
from cegh_dsl._report.run import run_page
from cegh_dsl._result import Physics, Result


def charts(page):
    return {chart.name: chart for section in page.sections for chart in section.charts}


def series(figure, key="y"):
    """By legend entry; a store's two traces are added."""
    found = {}
    for trace in figure["data"]:
        if "name" in trace:
            known = found.get(trace["name"])
            found[trace["name"]] = np.add(known, trace[key]).tolist() if known else trace[key]
    return found


def state(text, schedule):
    page = run_page(cegh_dsl.loads(text), Result(status="feasible", steps=1, schedule=schedule))
    return dict(page.states[0]["schedule"])


def test_the_verdict_comes_first():
    html = run_report(*town())
    places = [html.index(text) for text in (">Optimal<", ">181.25 <", ">0.138 %<", ">Verified<", 'id="diagram"')]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("physics", "verdict"), [(Physics(power=3.0), ("Failed", "bad")), (Physics(), ("Not checked", "warn"))]
)
def test_an_unverified_answer_never_looks_good(physics, verdict):
    case, result = town()
    tiles = run_page(case, replace(result, status="relaxed", physics=physics)).tiles
    assert (tiles[-1].value, tiles[-1].tone) == verdict
    assert "good" not in [tile.tone for tile in tiles]


def test_supply_is_above_zero_and_demand_below():
    found = charts(run_page(*town()))
    assert series(found["balance-power"].figures[0]) == {
        "All loads": [-1.5, -4],
        "farm": [4, 1],
        "plant": [0, 1.5],
        "kettle": [-1.5, 0],
        "battery": [-1, 1],
        "Load shed": [0, 0.5],
    }
    assert series(found["balance-gas"].figures[0]) == {"well": [0, 3.75], "plant": [0, -3.75]}
    assert series(found["balance-heat"].figures[0]) == {
        "All loads": [-1, -1],
        "plant": [0, 1.5],
        "kettle": [1.5, 0],
        "Network losses": [-0.5, -0.5],
    }


def test_solved_stacks_balance_with_losses_shunts_and_compressor_fuel():
    case = cegh_dsl.loads("""
        bus a
        bus b { shunt_p = 1 MW }
        line l: a -> b { r = 0.02 pu, x = 0.04 pu }
        defaults gas_node { pressure_min = 2 bar, pressure_max = 4 bar }
        gas_node g1..g2
        compressor c: g1 -> g2 { ratio_max = 2, fuel = 2 % }
        gas_source s at g1 { price = 30 EUR/MWh }
        gas_turbine t at a, g2 { p_max = 50 MW, efficiency = 50 %, q_min = -9 Mvar, q_max = 9 Mvar }
        load d at b { demand = 20 MW }
    """)
    found = charts(run_page(case, cegh_dsl.solve(case)))
    for name in ("balance-power", "balance-gas"):
        layers = series(found[name].figures[0])
        assert layers["Network losses"][0] < -0.8
        assert sum(values[0] for values in layers.values()) == pytest.approx(0, abs=1e-3)


def test_many_devices_are_summed_by_kind():
    names = [f"u{i}" for i in range(20)]
    case = cegh_dsl.loads("bus b\n" + "".join(f"generator {name} at b {{ p_max = 2 MW }}\n" for name in names))
    result = Result(status="feasible", steps=1, schedule={name: {"p": [1.5]} for name in names})
    assert series(charts(run_page(case, result))["balance-power"].figures[0]) == {"generator (20)": [30]}


def test_devices_prices_scenarios_and_bounds():
    found = charts(run_page(*town()))
    on = found["commitment"].figures[0]["data"][1]
    assert (on["base"], on["x"]) == ([1.5], [1])
    assert series(found["stores"].figures[0]) == {"battery": [1, 1.5, 1]}
    assert series(found["wind"].figures[0]) == {"Used: 2.5 MWh": [4, 1], "Curtailed: 0.5 MWh": [1, 0]}
    assert series(found["wind"].figures[2])["Curtailed: 0.125 MWh"] == [0.25, 0]
    assert series(found["prices"].figures[0]) == {"Electricity": [20, 500], "Gas": [30, 30], "Heat": [40, None]}
    assert series(found["scenarios"].figures[0]) == {"Nominal": [75, 25], "Worst case": [60, 40]}
    assert series(found["bounds"].figures[0]) == {"Upper bound": [None, 181.25], "Lower bound": [150, 181]}
    assert not {"voltage", "pressure"} & found.keys()


def test_every_numeric_axis_has_a_unit():
    for chart in charts(run_page(*town())).values():
        for axis in (chart.figures[0]["layout"][name] for name in ("xaxis", "yaxis")):
            title = axis["title"]["text"]
            assert title.endswith("]") or title == "Iteration" or "ticktext" in axis or axis["type"] == "category"


@pytest.mark.parametrize(
    ("limit", "percent"),
    [
        ("rating = 100 MVA", 50),
        ("p_max = 40 MW, rating = 100 MVA", 75),
        ("q_max = 50 Mvar", 80),
        ("i_max = 0.625 pu", 80),
    ],
)
@pytest.mark.parametrize("backwards", [False, True])
def test_a_line_is_loaded_at_its_busier_end(limit, percent, backwards):
    # 30 + j40 MVA enter at 1 pu, so 0.5 pu flow, and 0.04 + j0.08 pu take 1 + j2 MVA.
    far = math.hypot(29, 38) / 50
    ends, flow = ("b -> a", {"p": [-29], "q": [-38]}) if backwards else ("a -> b", {"p": [30], "q": [40]})
    text = f"bus a\nbus b\nline l: {ends} {{ r = 0.04 pu, x = 0.08 pu, {limit} }}"
    assert state(text, {"a": {"v": [1]}, "b": {"v": [far]}, "l": flow})["l"]["loading"] == [percent]


def test_pipes_are_loaded_by_what_arrives():
    # 4180 J/kg/K * 1000 kg/m3 * 1 m/s * pi/100 m2 * 35 K is 4.596 MW.
    text = """heat_node h1..h3
        heat_pipe narrow: h1 -> h2 { loss = 1 MW, diameter = 200 mm, velocity_max = 1 m/s }
        heat_pipe open: h2 -> h3 { loss = 0 }"""
    found = state(text, {"narrow": {"flow": [3.298], "loss": [1]}, "open": {"flow": [2], "loss": [0]}})
    assert found["narrow"]["loading"] == [pytest.approx(50, abs=0.01)]
    assert "loading" not in found["open"]


def test_unknown_entries_of_a_schedule_are_shown():
    case, result = town()
    extra = {"extra": {"value": [1, 2]}, "peak": {"value": [7]}, "well": {"gas": [0, 3.75], "tonnes": [0, 1]}}
    page = run_page(case, replace(result, schedule={**result.schedule, **extra}, scenarios=(), costs={"carbon": 5.0}))
    assert series(charts(page)["variables-1"].figures[0]) == {"extra": [1, 2]}
    assert charts(page)["costs"].figures[0]["layout"]["yaxis"]["ticktext"] == ["carbon"]
    assert extra.items() <= dict(page.states[0]["schedule"]).items()
    assert [row.cells for row in page.sections[1].tables[0].rows] == [["peak", "7"]]


def test_the_time_axis_follows_the_clocks():
    horizon = 'horizon { start = "2026-10-25 01:00", steps = 4, step = 1 h, timezone = "Europe/Berlin" }\nbus b'
    page = run_page(cegh_dsl.loads(horizon), Result(status="no_solution", steps=4))
    assert page.diagram["seriesLayout"]["xaxis"]["ticktext"] == ["01:00", "02:00", "02:00", "03:00"]


@pytest.mark.parametrize("status", ["infeasible", "unbounded", "no_solution"])
def test_without_a_schedule_there_is_a_diagram_and_no_chart(status):
    page = run_page(cegh_dsl.loads(TOWN), Result(status=status, steps=2))
    assert page.tiles[0].tone == "bad"
    assert len(page.diagram["nodes"]) == 5
    assert not charts(page)


def test_findings_say_by_how_much_a_limit_is_missed():
    summaries = [each["summary"] for each in run_page(*infeasible_town()).diagram["findings"]]
    assert summaries == ["b: shortfall 0.5 MW", "main: flow_max missed by 0.25 MW", "rule: own"]


def test_no_text_of_the_case_reaches_the_html_unescaped():
    html = run_report(*hostile_town())
    assert "<img src=x" not in html
    assert HOSTILE not in html
    assert html.count("</script>") == run_report(*town()).count("</script>")


def test_plotly_knows_every_option():
    """In the browser a misspelt one is ignored."""
    for chart in charts(run_page(*town())).values():
        assert len(Figure(chart.figures[0]).data) == len(chart.figures[0]["data"])


def test_a_long_horizon_is_stacked_as_areas():
    case = cegh_dsl.loads("horizon { steps = 300 }\nbus b\ngrid g at b { price = 0 }\nload d at b { demand = 2 MW }")
    schedule = {"g": {"p": [2] * 300}, "d": {"served": [2] * 300, "shed": [0] * 300}}
    chart = charts(run_page(case, Result(status="optimal", steps=300, schedule=schedule)))["balance-power"]
    assert {each.name: each.stackgroup for each in Figure(chart.figures[0]).data} == {
        "g": "above",
        "All loads": "below",
    }
