"""Imported pandapipes networks, solved and set beside the results that recorded/record.py left in them."""

import json
import math

import pytest
from importers import import_texts, sample, solved, table, with_cell

from cegh_dsl import CaseError, loads, solve

MW_PER_KG_PER_S = 14.0 * 3.6
SPECIFIC_HEAT = 4190.0


def recorded(name):
    return json.loads(sample(f"recorded/{name}.json"))


def imported(folder, saved, **options):
    without_results = {name: value for name, value in saved["_object"].items() if not name.startswith("res_")}
    return import_texts(folder, {"net.json": json.dumps({**saved, "_object": without_results})}, **options)


@pytest.mark.parametrize(("name", "prefix"), [("gas_nikuradse", ""), ("gas_colebrook", ""), ("gas_colebrook", "g_")])
def test_gas_pressures_and_flows(tmp_path, name, prefix):
    saved = recorded(name)
    _, state = solved(imported(tmp_path, saved, prefix=prefix))
    gauge = {f"{prefix}j{i}": row["p_bar"] for i, row in table(saved, "res_junction").items() if row["p_bar"]}
    assert {name: part["pressure"] - 1.01325 for name, part in state.items() if "pressure" in part} == pytest.approx(
        gauge, abs=1e-4
    )
    for kind in ("pipe", "compressor", "pump", "press_control"):
        for index, row in table(saved, f"res_{kind}").items():
            flow = state.get(f"{prefix}{kind}{index}", {"flow": 0})["flow"] / MW_PER_KG_PER_S
            assert flow == pytest.approx(row["mdot_from_kg_per_s"] or 0, abs=1e-5)
    for index, row in table(saved, "res_ext_grid").items():
        assert state[f"{prefix}ext_grid{index}"]["gas"] / MW_PER_KG_PER_S == pytest.approx(
            -row["mdot_kg_per_s"], abs=1e-5
        )


def heat_taken(row):
    """In MW."""
    inlet = row["t_from_k"] if row["mdot_from_kg_per_s"] > 0 else row["t_to_k"]
    return abs(row["mdot_from_kg_per_s"]) * SPECIFIC_HEAT * (inlet - row["t_outlet_k"]) / 1e6


def test_district_heating(tmp_path):
    saved = recorded("district")
    _, state = solved(imported(tmp_path, saved))
    losses = [heat_taken(row) for row in table(saved, "res_pipe").values()]
    assert [state[f"pipe{i}"]["loss"] for i in range(5)] == pytest.approx(losses[:5], rel=1e-4)
    assert state["j0_return_loss"]["served"] == pytest.approx(sum(losses[5:]), rel=1e-4)
    for kind in ("heat_consumer", "heat_exchanger"):
        for index, row in table(saved, f"res_{kind}").items():
            assert state[f"{kind}{index}"]["served"] == pytest.approx(heat_taken(row), rel=1e-4)
    plant = table(saved, "res_circ_pump_pressure")[0]["qext_w"] / 1e6
    assert state["circ_pump_pressure0"]["flow"] == pytest.approx(plant, rel=1e-4)


def test_district_heating_keeps_what_temperatures_need(tmp_path):
    saved = recorded("district")
    result = solve(loads(imported(tmp_path, saved).text, variant="dynamic"))
    assert result.physics.verified
    found = {int(name[1:]): part["temperature"][0] for name, part in result.schedule.items() if "temperature" in part}
    junctions = table(saved, "res_junction")
    assert len(found) > 4
    assert found == pytest.approx({index: junctions[index]["t_k"] - 273.15 for index in found}, abs=0.01)


def test_an_included_gas_network_keeps_its_volumes(tmp_path):
    saved = recorded("gas_nikuradse")
    alone, included = (loads(imported(tmp_path, saved, prefix=prefix).text).components for prefix in ("", "g_"))
    assert included["g_pipe0"].volume == pytest.approx(
        math.pi / 4 * alone["pipe0"].diameter ** 2 * alone["pipe0"].length
    )


def test_water_that_enters_and_leaves_carries_its_heat_above_ambient(tmp_path):
    saved = recorded("open_water")
    _, state = solved(imported(tmp_path, saved))
    junctions = table(saved, "res_junction")
    for kind, quantity, sign in (("sink", "served", 1), ("ext_grid", "flow", -1)):
        for index, row in table(saved, f"res_{kind}").items():
            above = junctions[table(saved, kind)[index]["junction"]]["t_k"] - 293.15
            heat = sign * row["mdot_kg_per_s"] * SPECIFIC_HEAT * above / 1e6
            assert state[f"{kind}{index}"][quantity] == pytest.approx(heat, rel=1e-4)
    assert state["pipe3_gain"]["served"] == pytest.approx(heat_taken(table(saved, "res_pipe")[3]), rel=1e-4)


def test_the_columns_of_older_versions(tmp_path):
    saved = recorded("open_water")
    expected = imported(tmp_path, saved).text
    frame = json.loads(saved["_object"]["pipe"]["_object"])
    column = frame["columns"].index("inner_diameter_mm")
    for row in frame["data"]:
        row[column] /= 1000
    older = json.dumps(frame).replace("inner_diameter_mm", "diameter_m").replace("u_w_per", "alpha_w_per")
    saved["_object"]["pipe"]["_object"] = older
    assert imported(tmp_path, saved).text == expected


def test_what_is_lost_is_listed(tmp_path):
    saved = json.loads(with_cell(recorded("gas_nikuradse"), "junction", 7, "height_m", 30))
    notes = "\n".join(imported(tmp_path, saved).notes)
    for words in ("heights", "service (pipe 8, sink 6)", "shuts (pipe 9)", "reach (junction 13)", "cut off (sink 5)"):
        assert words in notes


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [
        ("gas_nikuradse", ("pipe", 1, "to_junction", 77), "in pipe 1, `to_junction` is 77"),
        ("gas_nikuradse", ("pipe", 1, "k_mm", 500), "roughness is not below the diameter"),
        ("gas_nikuradse", ("ext_grid", 0, "p_bar", -2), "below a vacuum"),
        ("gas_nikuradse", ("press_control", 0, "controlled_junction", 0), "no steady flow"),
        ("district", ("circ_pump_pressure", 0, "in_service", False), "nothing in service sets a pressure"),
        ("district", ("heat_consumer", 0, "deltat_k", 20), "its heat is not determined"),
        ("district", ("heat_consumer", 0, "qext_w", 9e5), "too little warm water"),
    ],
)
def test_refusals(tmp_path, name, cell, message):
    with pytest.raises(CaseError, match=message):
        import_texts(tmp_path, {"net.json": with_cell(recorded(name), *cell)})
