"""`--out`."""

import csv
import errno
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cegh_dsl import Result, load, loads
from cegh_dsl._case import KINDS, usual_unit
from cegh_dsl._output import lock
from cegh_dsl._output.tables import tables
from cegh_dsl._result import ScenarioResult


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_folder_has_the_result_and_tidy_tables(cli, town):
    scenarios = "scenario low { probability = 0.5, homes.demand = 1 MW }\nscenario usual { probability = 0.5 }\n"
    town.write_text(town.read_text() + scenarios)
    done = cli("run", "town.cegh", "--json", "--out", "deep/out")
    files = contents("deep/out")
    assert json.loads(files["result.json"]) == done.json
    served = [(row["scenario"], row["step"], row["name"], float(row["served [MW]"])) for row in rows(files["load.csv"])]
    demands = {"forecast": (2, 3), "low": (1, 1), "usual": (2, 3)}
    assert served == [
        (name, str(step), "homes", pytest.approx(demand))
        for name, series in demands.items()
        for step, demand in enumerate(series, 1)
    ]
    # The plant runs in step 2: 10 + 1 * 20 + 1 * 30 on the low day.
    assert [float(row["cost [EUR]"]) for row in rows(files["scenarios.csv"])] == pytest.approx([60, 140])
    assert sum(float(row["cost [EUR]"]) for row in rows(files["costs.csv"])) == pytest.approx(100)
    assert "price [EUR/MWh]" in rows(files["bus.csv"])[0]


def test_a_later_run_leaves_no_stale_table_and_spares_other_files(cli):
    cli("run", "town.cegh", "--out", "out")
    Path("out/wind.csv").write_text("mine")
    assert "generator.csv" in contents("out")
    cli("run", "town.cegh", "--out", "out", "--variant", "blackout")
    files = contents("out")
    assert set(files) - {"iterations.csv"} == {
        ".cegh-dsl-tables",
        "result.json",
        "report.html",
        "diagnosis.csv",
        "wind.csv",
    }
    assert files["wind.csv"] == b"mine"
    assert float(rows(files["diagnosis.csv"])[0]["amount"]) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("out", "said"), [(".", "load.csv"), ("load.csv", "not a folder"), ("load.csv/x", "cannot write")]
)
def test_an_unusable_folder_is_refused_before_solving(cli, monkeypatch, out, said):
    monkeypatch.setattr("cegh_dsl._api.solve", lambda *_, **__: pytest.fail("solved"))
    Path("load.csv").write_text("mine")
    done = cli("run", "town.cegh", "--out", out)
    assert (done.status, Path("load.csv").read_text()) == (2, "mine")
    assert said in done.err


def test_a_full_disk_keeps_the_old_files_and_still_prints_the_result(cli, monkeypatch):
    cli("run", "town.cegh", "--out", "out")
    before, room = contents("out"), [None] * 3

    def fill_up(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", fill_up)
    done = cli("run", "town.cegh", "--out", "out", "--variant", "no_plant", "--json")
    assert (done.status, done.json["cost"], contents("out")) == (2, pytest.approx(190), before)
    assert "No space left" in done.err


HOLD = """
import pathlib, sys
from cegh_dsl._output.folder import claimed
with claimed(pathlib.Path("out"), [], []):
    print("held", flush=True)
    sys.stdin.read()
"""


def test_a_folder_in_use_is_refused_until_its_run_has_ended_even_by_force(cli, town):
    town.write_text(town.read_text() + "uncertainty { homes.demand ~ normal(sigma = 5 %), scenarios = 2 }")
    cli("run", "town.cegh", "--out", "out")
    before = contents("out")
    with subprocess.Popen([sys.executable, "-c", HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline().strip() == b"held"
        for command in (["run"], ["compare", "--restart"], ["evaluate"]):
            done = cli(*command, "town.cegh", "--out", "out")
            assert (done.status, "in use by another run" in done.err) == (2, True)
        other.kill()
    assert contents("out") == before | {".cegh-dsl-lock": b""}
    assert cli("run", "town.cegh", "--out", "out").status == 0
    assert contents("out").keys() == before.keys()


def test_a_run_keeps_its_folder_until_it_has_written(cli, monkeypatch):
    from cegh_dsl._cli import saving

    write, intruders = saving.write_folder, []

    def write_after_another_run(*arguments):
        monkeypatch.setattr(saving, "write_folder", write)
        intruders.append(cli("run", "town.cegh", "--variant", "no_plant", "--out", "out").status)
        write(*arguments)

    monkeypatch.setattr(saving, "write_folder", write_after_another_run)
    assert (cli("run", "town.cegh", "--out", "out").status, intruders) == (0, [2])
    assert json.loads(contents("out")["result.json"])["cost"] == pytest.approx(140)


def test_the_lock_where_an_open_file_cannot_be_deleted(tmp_path, monkeypatch):
    """As on Windows."""
    path, files, opened, unlink = tmp_path / "lock", [], Path.open, Path.unlink
    path.write_text("left by a killed run")

    def unlink_unless_open(self, **options):
        if not all(file.closed for file in files):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        unlink(self, **options)

    monkeypatch.setattr(Path, "open", lambda self, mode: files.append(opened(self, mode)) or files[-1])
    monkeypatch.setattr(Path, "unlink", unlink_unless_open)
    with lock._kept_open(path), pytest.raises(lock.Taken), lock._kept_open(path):
        pass
    assert (len(files), path.exists()) == (1, False)


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@SUM(A1)", "\t=a"])
def test_text_is_never_a_formula_and_numbers_stay_numbers(town, name):
    (row,) = rows(
        tables(load(town), Result(status="optimal", steps=2, costs={name: -1.5}, currency="EUR"))["costs.csv"]
    )
    assert row == {"category": f"'{name}", "cost [EUR]": "-1.5"}


def test_times_follow_the_clock_change_and_names_stay_apart():
    case = loads(
        'horizon { start = "2026-10-25", steps = 4, step = 1 h, timezone = "Europe/Berlin" }\n'
        "bus Köln\ngrid g at Köln { price = 1 EUR/MWh }"
    )
    schedule = {"Köln": {"v": [1.0, None, float("inf"), 1.0]}}
    twin = ScenarioResult(name="forecast", probability=1, worst_probability=1, cost=0, schedule=schedule)
    table = rows(tables(case, Result(status="optimal", steps=4, schedule=schedule, scenarios=(twin,)))["bus.csv"])
    assert [(row["time"][11:], row["v [pu]"]) for row in table[:4]] == [
        ("00:00:00+02:00", "1.0"),
        ("01:00:00+02:00", ""),
        ("02:00:00+02:00", ""),
        ("02:00:00+01:00", "1.0"),
    ]
    assert {(row["scenario"], row["name"]) for row in table} == {("(forecast)", "Köln"), ("forecast", "Köln")}


def test_quantities_of_one_name_have_one_unit():
    """Two results are compared without their cases, so a quantity's name must tell its unit."""
    assert all(kind.unit_of(name) == usual_unit(name) for kind in KINDS.values() for name in kind.quantities)
    assert [usual_unit(name, "EUR") for name in ("p", "q_to", "level", "price")] == ["MW", "Mvar", "MWh", "EUR/MWh"]


def test_the_users_variables_get_a_table_with_their_units(cli, town):
    algebra = "variable peak { min = 0 kW }\nconstraint above for t in time: peak >= homes.demand[t]\n"
    algebra += "cost charge: 1 EUR/MW * peak\n"
    town.write_text(town.read_text() + algebra)
    cli("run", "town.cegh", "--out", "out")
    [row] = rows(contents("out")["variable.csv"])
    assert (row["name"], row["step"], float(row["value"]), row["unit"]) == ("peak", "", pytest.approx(3), "MW")
