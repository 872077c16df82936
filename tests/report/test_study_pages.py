import pytest
from plotly.graph_objects import Figure
from report_samples import compared_run, comparison, evaluation

from cegh_dsl._report.compare import compare_page
from cegh_dsl._report.evaluate import evaluate_page


def figures(page):
    return {chart.name: chart.figures[0] for section in page.sections for chart in section.charts}


def tiles(page):
    return {tile.label: tile.value for tile in page.tiles}


def test_a_relaxed_answer_is_never_the_lowest_cost():
    found = tiles(compare_page(comparison()))
    assert (found["Checked schedules"], found["Lowest cost"], found["Highest cost"]) == ("2 of 4", "110.00", "120.00")


def test_a_sweep_inside_a_call_is_a_curve_with_gaps_for_failed_runs():
    figure = figures(compare_page(comparison()))["sweep-1-cost"]
    (curve,) = figure["data"]
    assert (curve["x"], curve["y"]) == ([0.2, 0.5, 0.7, 0.9], [90, 110, None, 120])
    assert curve["marker"]["symbol"][:2] == ["circle-open", "circle"]
    assert figure["layout"]["xaxis"]["title"]["text"] == "x in l1(confidence = x)"


@pytest.mark.parametrize("values", [("l1(radius = 0.1)", "l2(radius = 0.1)"), ("900 kW", "1 MW"), ("b", "a")])
def test_other_values_keep_their_order_with_a_curve_for_each_backend(values):
    runs = [compared_run(value, 10.0 + i, backend=name) for i, value in enumerate(values) for name in ("one", "two")]
    figure = figures(compare_page(comparison(*runs)))["sweep-1-cost"]
    assert figure["layout"]["xaxis"]["ticktext"] == list(values)
    assert {curve["name"]: curve["y"] for curve in figure["data"]} == {"one": [10, 11], "two": [10, 11]}


def test_agreement_needs_two_solvers_on_one_problem():
    one, two = compared_run("a", 10.0), compared_run("a", 10.0, backend="pyomo")
    assert tiles(compare_page(comparison(one, two)))["Solvers"] == "Agree"
    assert "Solvers" not in tiles(compare_page(comparison(one, compared_run("b", 12.0, backend="pyomo"))))
    quarrel = comparison(one, two) | {"disagreements": [{"runs": ["a", "b"], "message": "they differ"}]}
    assert tiles(compare_page(quarrel))["Solvers"] == "Disagree"


def test_currencies_do_not_share_an_axis():
    page = compare_page(comparison(compared_run("a", 10.0), compared_run("b", 5.0, currency="GBP")))
    assert figures(page)["cost"]["data"][0]["x"] == [10]
    assert page.leading[0].rows[1].cells[2] == "5.00 GBP"


def test_a_day_without_a_cost_is_counted():
    page = evaluate_page(evaluation())
    assert (tiles(page)["Days balanced"], tiles(page)["Mean cost"]) == ("2 of 4", "Unknown")
    curve = figures(page)["cumulative"]["data"][0]
    assert (curve["x"], curve["y"]) == ([100, 100, 110, 400], [0, 25, 50, 75])
    bars = {trace["name"]: sum(trace["y"]) for trace in figures(page)["histogram"]["data"] if trace["type"] == "bar"}
    assert bars == {"Balanced": 2, "Not balanced": 1}
    assert [row.cells[0] for row in page.sections[-1].tables[0].rows] == ["2023-10-04", "2023-10-02"]


def test_an_evaluation_without_a_plan_says_why():
    plan = {"status": "infeasible", "diagnosis": [{"component": "b", "message": "b is short"}]}
    page = evaluate_page(evaluation() | {"days": 0, "outcomes": [], "planned_cost": None, "plan": plan})
    assert tiles(page) == {"Status": "Infeasible"}
    assert page.leading[0].rows[0].cells == ["b", "b is short"]


@pytest.mark.parametrize("page", [compare_page(comparison()), evaluate_page(evaluation())])
def test_plotly_knows_every_option(page):
    assert figures(page)
    for figure in figures(page).values():
        assert len(Figure(figure).data) == len(figure["data"])
