"""What version 0.1.0 wrote still opens whole. Never regenerate `tests/released`: it stands for users' saved files.

Each folder there is the `--out` of a command below, less its `report.html`.
"""

import json
import shutil
from pathlib import Path

import pytest
from places import ROOT

from cegh_dsl import load_result

RUNS = {
    "certain": ["run", "town.cegh"],
    "infeasible": ["run", "town.cegh", "--variant", "blackout"],
    "scenarios": ["run", "coupled.cegh"],
}
COMPARE = ["compare", "town.cegh", "--sweep", "fuel=10 EUR/MWh;30 EUR/MWh;60 EUR/MWh"]
EVALUATE = ["evaluate", "coupled.cegh", "--samples", "4"]


@pytest.fixture(autouse=True)
def released(town):
    shutil.copytree(ROOT / "tests/released", town.parent, dirs_exist_ok=True)


def saved(folder):
    return json.loads(Path(folder, "result.json").read_text())


def leaves(value, path=()):
    if isinstance(value, dict | list) and value:
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: leaf for name, part in parts for key, leaf in leaves(part, (*path, name)).items()}
    return {path: value}


def lost(old, new):
    """The values of `old` that `new` lacks or has changed. It may have more."""
    kept = leaves(new)
    return {path: value for path, value in leaves(old).items() if path not in kept or kept[path] != value}


@pytest.mark.parametrize("folder", RUNS)
def test_a_result_opens_whole_and_saves_whole(folder):
    load_result(folder).save("again/result.json")
    assert lost(saved(folder), saved("again")) == {}


def test_a_result_gives_its_schedule_and_diagnosis():
    frame = load_result("certain").to_frame()
    assert frame["plant", "p"].tolist() == pytest.approx([0, 3], abs=1e-6)
    assert [time.isoformat() for time in frame.index] == ["2026-10-25T01:00:00+02:00", "2026-10-25T02:00:00+02:00"]
    (finding,) = load_result("infeasible").diagnosis
    assert (finding.component, finding.step, finding.amount) == ("town", 2, pytest.approx(0.5))
    result = load_result("scenarios")
    assert result.to_frame(result.scenarios[1].name)["boiler", "heat"].tolist() == pytest.approx([1, 1])


def test_results_can_be_compared_with_each_other_and_with_new_ones(cli):
    assert cli("diff", "scenarios/result.json", "scenarios/result.json").status == 0
    done = cli("diff", "certain/result.json", "infeasible/result.json")
    assert (done.status, "infeasible" in done.out) == (1, True)
    cli("run", "town.cegh", "--set", "fuel=10 EUR/MWh", "--out", "new")
    done = cli("diff", "certain/result.json", "new/result.json")
    assert (done.status, "140" in done.out, "60" in done.out) == (1, True, True)


@pytest.mark.parametrize("folder", RUNS)
def test_a_run_replaces_its_folder_with_the_same_answer_and_keys(cli, folder):
    old, files = saved(folder), set(Path(folder).iterdir())
    cli(*RUNS[folder], "--out", folder)
    new = saved(folder)
    assert (new["status"], new["cost"]) == (old["status"], old["cost"] and pytest.approx(old["cost"], rel=1e-3))
    assert old.keys() <= new.keys()
    assert leaves(old["schedule"]).keys() <= leaves(new["schedule"]).keys()
    assert files <= set(Path(folder).iterdir())


@pytest.mark.parametrize(("folder", "jobs"), [("compare_whole", []), ("compare_interrupted", ["solve"])])
def test_a_comparison_resumes(cli, pool, folder, jobs):
    old = saved(folder)
    done = cli(*COMPARE, "--out", folder, "--json")
    assert (done.status, pool.jobs, "warning" in done.err) == (0, jobs, False)
    assert [run["cost"] for run in done.json["runs"]] == pytest.approx([60, 140, 190])
    assert lost(old["runs"][:2], done.json["runs"]) == {}


@pytest.mark.parametrize(("folder", "left"), [("evaluate_whole", set()), ("evaluate_interrupted", {"replay_days"})])
def test_an_evaluation_resumes_and_replays_its_stored_plan(cli, pool, folder, left):
    old, whole = saved(folder), saved("evaluate_whole")
    done = cli(*EVALUATE, "--out", folder, "--json")
    assert (done.status, set(pool.jobs)) == (0, left)
    assert lost(old["plan"], done.json["plan"]) == {}
    assert lost(old["outcomes"][:2], done.json["outcomes"]) == {}
    costs = [[day["cost"] for day in each["outcomes"]] for each in (done.json, whole)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-5)
