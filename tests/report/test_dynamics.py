"""The report of pipes that hold gas and heat."""

import numpy as np
import pytest
from places import CASES

import cegh_dsl
from cegh_dsl._report.run import run_page


def figures(name, **overrides):
    case = cegh_dsl.load(CASES / "dynamics" / f"{name}.cegh", set=overrides)
    page = run_page(case, cegh_dsl.solve(case, gap=1e-4, backend="direct"))
    return {chart.name: chart.figures[0]["data"] for section in page.sections for chart in section.charts}


def held_in_pipes(balance):
    assert np.sum([trace["y"] for trace in balance], axis=0) == pytest.approx(0, abs=0.05)
    return np.sum([trace["y"] for trace in balance if trace["name"] == "Held in pipes"], axis=0)


def test_linepack_is_shown_and_closes_the_balance():
    found = figures("linepack_in_one_pipe")
    assert found["linepack"][0]["y"] == pytest.approx([137.01, 91.34], abs=0.05)
    assert held_in_pipes(found["balance-gas"]) == pytest.approx([-45.67, 45.67], abs=0.05)
    assert "linepack" not in figures("linepack_in_one_pipe", **{"gas.linepack": "false"})


def test_temperatures_are_shown_and_close_the_balance():
    found = figures("heat_delay")
    assert np.ravel(found["temperature"][0]["z"]) == pytest.approx([80, 80, 70, 70, 70, 80, 80, 70], abs=0.01)
    assert found["pipe-heat"][0]["y"] == pytest.approx([4, 8, 4, 0], abs=0.01)
    assert held_in_pipes(found["balance-heat"]) == pytest.approx([-4, -4, 4, 4], abs=0.01)
