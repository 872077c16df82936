import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from command_line import TOWN
from pytest import approx

from cegh_dsl import CaseError, Result, load, load_result, loads, solve

FORMAT_1 = Path(__file__).with_name("format_1.json")
"""Never regenerate this: it stands for the files that users have saved."""

UNCERTAIN = f"""{TOWN}
scenario usual {{ probability = 0.5 }}
scenario busy {{ probability = 0.5, homes.demand = [2, 4] MW }}
uncertainty {{ samples = 1000, ambiguity = l1(confidence = 0.9) }}
variable peak {{ min = 0 MW, max = 9 MW }}
constraint highest for t in time: plant.p[t] <= peak
cost charge: 1 EUR/MW * peak
"""


@pytest.fixture(scope="module")
def result():
    return solve(loads(UNCERTAIN))


@pytest.mark.filterwarnings("error")
def test_a_frame_by_step(result):
    frame = result.to_frame()
    assert (frame.index.name, list(frame.index), frame.columns.names) == ("step", [1, 2], ["component", "quantity"])
    assert frame["plant"]["on"].tolist() == [0, 1]
    assert frame["plant", "p"].tolist() == approx([0, 3], abs=1e-6)
    assert result.to_frame("busy").loc[2, ("plant", "p")] == approx(4)
    assert result.to_frame("busy")["peak", "value"].tolist() == approx([4, 4])


def test_times_follow_the_clocks_and_survive_saving(tmp_path):
    horizon = 'horizon { start = "2026-10-25", end = "2026-10-26", step = 1 h, timezone = "Europe/Berlin" }'
    solve(loads(f"{horizon}\nbus b\ngrid u at b {{ price = 1 EUR/MWh }}\ngas_node g")).save(tmp_path / "a.json")
    saved = load_result(tmp_path / "a.json")
    times = saved.to_frame().index
    assert [f"{time:%H %Z}" for time in times[[0, 2, 3, 24]]] == ["00 CEST", "02 CEST", "02 CET", "23 CET"]
    assert saved.to_frame(index="step").index[-1] == 25
    assert saved.to_frame()["g", "pressure"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"scenario": "calm"}, "forecast, usual, busy"), ({"index": "time"}, "`start`"), ({"index": "day"}, "'day'")],
)
def test_a_frame_that_cannot_be_made(result, options, message):
    with pytest.raises(ValueError, match=message):
        result.to_frame(**options)


def test_a_result_without_a_schedule(tmp_path):
    result = solve(loads(TOWN, variant="blackout"))
    with pytest.raises(ValueError, match="infeasible"):
        result.to_frame()
    result.save(tmp_path / "result.json")
    assert load_result(tmp_path) == result
    assert "town" in result._repr_html_()


def test_python_and_the_command_give_the_same_document(cli, town):
    town.write_text(UNCERTAIN)
    printed, result = cli("run", "town.cegh", "--json", "--out", "out").json, solve(load("town.cegh"))
    assert "well short of the stated confidence" in result.warnings[-1].message
    assert result.to_dict().keys() == printed.keys()
    assert all(result.to_dict()[key] == printed[key] for key in ("warnings", "horizon", "history", "ambiguity"))
    assert load_result("out").to_dict() == printed


def test_a_history_is_reported(tmp_path):
    rows = [f"2023-01-{day:02} {hour:02}:00,1,{1 + day / 10}" for day in range(1, 7) for hour in (0, 12)]
    (tmp_path / "past.csv").write_text("\n".join(["time,planned [MW],real [MW]", *rows]))
    series = 'forecast = read("past.csv", column = "planned [MW]"), actual = read("past.csv", column = "real [MW]")'
    (tmp_path / "case.cegh").write_text(
        "horizon { steps = 2, step = 12 h }\nbus b\ngrid u at b { price = 1 EUR/MWh }\nload l at b { demand = 1 MW }\n"
        f"uncertainty {{ l.demand ~ history({series}), scenarios = 2 }}"
    )
    result = solve(load(tmp_path / "case.cegh"))
    assert (result.history["days"], result.history["until"]) == (6, "2023-01-06")
    assert "6 days" in result._repr_html_()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_always_opens(tmp_path, encoding):
    (tmp_path / "result.json").write_text(FORMAT_1.read_text(), encoding=encoding, newline="\r\n")
    result = load_result(tmp_path)
    assert (result.status, result.cost, result.physics.verified) == ("optimal", 155, True)
    assert (result.scenarios[1].name, result.ambiguity.kind) == ("busy", "l1")
    assert result.warnings[0].location.line == 7
    expected = pd.Series([0.0, 4.0], pd.RangeIndex(1, 3, name="step"), name=("plant", "p"))
    pd.testing.assert_series_equal(result.to_frame("busy")["plant", "p"], expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2.*\n.*upgrade"),
        ({"format": "1"}, "not a result"),
        ({"status": "invalid"}, "errors of a case"),
        ({"runs": []}, "a study"),
        ({"cost": "155"}, "`cost` cannot be"),
        ({"scenarios": [{"name": "a"}]}, r"`scenarios\[0\].probability` is missing"),
        ({"schedule": {"plant": {"p": [1]}}}, "`plant.p` is not one number for each"),
        ({"horizon": {"step": "1 h", "start": "soon"}}, "`horizon`"),
        ({"history": {}}, "`history`"),
    ],
)
def test_a_file_that_cannot_be_trusted(tmp_path, change, message):
    (tmp_path / "result.json").write_text(json.dumps(json.loads(FORMAT_1.read_text()) | change))
    with pytest.raises(CaseError, match=message):
        load_result(tmp_path)


def test_keys_from_a_later_version_are_ignored(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(json.loads(FORMAT_1.read_text()) | {"emissions": 3}))
    assert load_result(tmp_path).cost == 155


def test_a_missing_or_cut_file(tmp_path):
    with pytest.raises(CaseError, match="cannot be read"):
        load_result(tmp_path)
    with Path(shutil.copy(FORMAT_1, tmp_path / "result.json")).open("r+") as file:
        file.truncate(200)
    with pytest.raises(CaseError, match="not valid JSON, at line"):
        load_result(tmp_path)


def test_notebooks_show_the_facts_and_names_stay_text(result, tmp_path):
    assert all(fact in result._repr_html_() for fact in ("optimal", "verified", "busy", "well short", "start_stop"))
    assert "<b>x" not in Result(status="<b>x", steps=1, costs={"<b>x": 1.0}, notes=("<b>x",))._repr_html_()
    (tmp_path / "<i>.cegh").write_text(UNCERTAIN)
    html = load(tmp_path / "<i>.cegh")._repr_html_()
    assert all(fact in html for fact in ("&lt;i&gt;", "2 steps of 1 h", "2 scenarios, l1", "generator", "highest"))
