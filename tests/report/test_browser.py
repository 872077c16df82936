from xml.etree import ElementTree

import numpy as np
from report_samples import HOSTILE, comparison, evaluation, hostile_town, infeasible_town, town

import cegh_dsl
from cegh_dsl._report import compare_report, evaluate_report, run_report
from cegh_dsl._result import Result


def texts(page, figure, containing):
    """Of a figure, once it shows `containing`."""
    found = page.locator(f"[data-name={figure}] svg text")
    found.filter(has_text=containing).first.wait_for(state="attached")
    return found.all_text_contents()


def saved_texts(page, figure):
    with page.expect_download() as download:
        page.click(f"[data-name={figure}] [data-save=svg]")
    assert download.value.suggested_filename == f"{figure}.svg"
    root = ElementTree.parse(download.value.path()).getroot()
    return ["".join(each.itertext()) for each in root.iter("{http://www.w3.org/2000/svg}text")]


def assert_all_drawn(page):
    assert page.locator("[data-chart] .plot .cartesianlayer").count() == page.locator("[data-chart]").count() > 0


def test_steps_scenarios_series_and_saving(show):
    page = show(run_report(*town()))
    assert_all_drawn(page)
    assert {"farm4 MW", "plantoff", "battery1.5 MWh"} <= set(texts(page, "networks", "farm"))
    page.fill("#step", "2")
    assert {"farm1 MW", "plant1.5 MW"} <= set(texts(page, "networks", "plant1.5"))

    page.select_option("#outcome", "Scenario gusty")
    assert "Curtailed: 0.125 MWh" in texts(page, "wind", "0.125")

    page.locator("#diagram").scroll_into_view_if_needed()
    box = page.locator("#diagram .trace:has(.point) .point >> visible=true").nth(2).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=100)
    assert "price [EUR/MWh]" in texts(page, "series", "price")
    assert page.text_content("#series h3") == "a"
    assert "Power [MW]" in saved_texts(page, "wind")
    assert {"Electricity", "Gas", "Heat"} <= set(saved_texts(page, "networks"))


def test_the_diagnosis_is_marked_in_its_step(show):
    page = show(run_report(*infeasible_town()))
    assert page.input_value("#step") == "2"
    assert "main: flow_max missed by 0.25 MW" not in texts(page, "networks", "b: shortfall 0.5 MW")
    page.click("[data-finding='1']")
    assert "b: shortfall 0.5 MW" not in texts(page, "networks", "main: flow_max missed by 0.25 MW")
    page.click("[data-finding='2']")


def test_names_stay_text(show):
    page = show(run_report(*hostile_town()))
    assert page.text_content("h1") == HOSTILE
    assert f"{HOSTILE}: {HOSTILE} missed by 1 MW" in texts(page, "networks", "missed by")
    assert f"Cost [{HOSTILE}]" in saved_texts(page, "costs")
    assert "</script><img src=x…><b>a&amp;b</b> %{x}" in texts(page, "balance-power", "script")
    for name, axis in ((HOSTILE, "level [MWh]"), ("__proto__", "value")):
        page.fill("#find", name)
        page.press("#find", "Enter")
        assert axis in texts(page, "series", axis)
        assert page.text_content("#series h3") == name
    assert page.locator("img").count() == 0


def test_a_thousand_buses_show_their_names_once_found(show):
    random = np.random.default_rng(0)
    edges = [(i - 1 if random.random() < 0.85 else random.integers(i), i) for i in range(1, 1000)]
    rows = "".join(f"l{i}, b{a}, b{b}, 0.1, 2\n" for i, (a, b) in enumerate(edges))
    case = cegh_dsl.loads(f"bus b0..b999\ntable line {{\nname, from, to, x [pu], rating [MVA]\n{rows}}}")
    schedule = {f"b{i}": {"v": [1 - i / 2e4], "price": [None]} for i in range(1000)}
    schedule |= {f"l{i}": {"p": [i / 500], "q": [0], "loss": [0]} for i in range(999)}
    page = show(run_report(case, Result(status="feasible", steps=1, schedule=schedule)))
    assert_all_drawn(page)
    assert "b777" not in texts(page, "networks", "Electricity")
    page.fill("#find", "B777")
    page.press("#find", "Enter")
    assert "b777" in texts(page, "networks", "b777")


def test_studies(show):
    page = show(compare_report(comparison()))
    assert_all_drawn(page)
    assert page.locator("td").all_text_contents().count(HOSTILE) == 2
    assert "l1(confidence = 0.2), cvxpy (relaxed)" in texts(page, "cost", "relaxed")
    page = show(evaluate_report(evaluation()))
    assert_all_drawn(page)
    assert {"Balanced", "Not balanced", "Planned"} <= set(texts(page, "histogram", "Planned"))


def test_any_day_of_a_back_test(show, cli):
    with open("days.cegh", "w") as case:
        case.write("""horizon { steps = 4, step = 6 h }
        bus b
        load town at b { demand = clock.weekday * 1 MW }
        grid market at b { price = 10 EUR/MWh, p_max = 2 MW }""")
    cli("simulate", "days.cegh", "--from", "2026-02-02", "--until", "2026-02-04", "--out", "out", "--backend", "direct")
    with open("out/report.html", encoding="utf-8") as report:
        page = show(report.read())
    assert_all_drawn(page)
    assert page.text_content("#chooser output").startswith("240.00 EUR")
    page.click("[data-day]")
    assert page.input_value("#day") == "2026-02-04 (short)"
    page.click("[data-move='-1']")
    drawn = page.evaluate("document.querySelector('[data-chart=one-day] .plot').data.map((each) => each.y)")
    assert sorted(drawn) == [[-2] * 4, [2] * 4]
    assert page.text_content("#chooser output").startswith("480.00 EUR")


def test_pipes_and_taps_on_any_day_of_a_back_test(show, cli):
    """The water takes one step, and the well gives 1 MW too much for 12 h and then as much too little."""
    with open("pipes.cegh", "w") as case:
        case.write("""horizon { start = "2026-02-02", steps = 2, step = 12 h }
        param later = during("2026-02-03", "2026-03-01")
        bus high { v_set = 1 pu }
        bus low
        line tap: high -> low { r = 0.01 pu, x = 0.05 pu, ratio = 1 + 0.02 * later + [0, 0.01] }
        grid market at high { price = 50 EUR/MWh }
        load town at low { demand = 1 MW }
        gas { linepack = true }
        defaults gas_node { pressure_min = 30 bar, pressure_max = 50 bar, pressure_initial = 40 bar }
        gas_node field
        gas_node city
        pipe trunk: field -> city { length = 10 km, diameter = 0.4 m }
        gas_source well at field { price = 30 EUR/MWh, gas_min = [51, 49] MW, gas_max = [51, 49] MW }
        load stoves at city { demand = 50 MW }
        heat { dynamic = true }
        defaults heat_node { temperature_min = 70 degC, temperature_max = 90 degC }
        defaults heat_node { temperature_initial = 70 degC, return_temperature_initial = 50 degC }
        heat_node a { temperature_min = (70 + 10 * later) * 1 K + 273.15 K }
        heat_node n
        heat_pipe main: a -> n { length = 152.788745368 m, diameter = 1 m, mass_flow = 10 t/h, u_value = 0 }
        source plant at a { price = 10 EUR/MWh }
        load homes at n { demand = 4.18 kJ/kg/K * 10 t/h * 20 K }""")
    cli(
        "simulate", "pipes.cegh", "--from", "2026-02-02", "--until", "2026-02-03", "--out", "out", "--backend", "direct"
    )
    with open("out/report.html", encoding="utf-8") as report:
        page = show(report.read())
    assert_all_drawn(page)
    page.click("[data-move='1']")

    def drawn(name):
        return page.evaluate(f"document.querySelector('[data-name={name}] .plot').data.map((t) => t.z ?? t.y)[0]")

    assert drawn("control-ratio") == [1.02, 1.03]
    assert np.allclose(drawn("temperature"), [[80, 80], [70, 80]], atol=0.01)
    assert np.allclose(np.diff(drawn("linepack")), [-12], atol=0.05)
