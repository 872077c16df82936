"""Exported models of pipes that hold gas and heat, read back by other solvers."""

import pytest
from exported import by_highs, by_scip, export
from places import CASES


def test_temperatures_are_exported_by_node(tmp_path):
    text = (CASES / "dynamics" / "heat_delay.cegh").read_text(encoding="utf-8") + "heat_node lone"
    model = export(tmp_path, text, ".lp")
    cost, values = by_highs(model)
    assert cost == pytest.approx(640)
    assert values["town.temperature(forecast,2)"] == pytest.approx(80)
    assert "heat_node.temperature_mixing(town,forecast,2)" in model.read_text(encoding="utf-8")
    assert "Delay and cooling" in export(tmp_path, text, ".md").read_text(encoding="utf-8")


def test_the_exported_relaxation_stores_gas(tmp_path):
    case = CASES / "dynamics" / "linepack_in_one_pipe.cegh"
    cost, values = by_scip(export(tmp_path, case, ".lp"))
    assert cost == pytest.approx(4173.2, abs=0.5)
    assert values["main.linepack(forecast,1)"] == pytest.approx(137.01, abs=0.05)
    assert "Linepack" in export(tmp_path, case, ".md").read_text(encoding="utf-8")
