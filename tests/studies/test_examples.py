"""The studies in examples/, as far as they can be checked without their long solves."""

import runpy
import shutil
from datetime import date

import pytest
from places import PUBLIC, ROOT

from cegh_dsl import load
from cegh_dsl._studies import DayChoice, unseen_days
from cegh_dsl._uncertainty import training_of

ELIA = PUBLIC / "elia"
PAPER = runpy.run_path(str(ROOT / "examples" / "studies" / "paper.py"))


@pytest.mark.parametrize(("study", "runs"), [("sets", 6), ("samples", 6), ("limits", 2), ("coupling", 5)])
def test_every_run_of_the_papers_studies_is_valid(cli, pool, study, runs):
    pool.stop_after = 0
    done = cli("compare", *map(str, PAPER["STUDIES"][study]), *PAPER["GAP"], "--json")
    assert [run["status"] for run in done.json["runs"]] == ["no_solution"] * runs


def test_the_radius_study_gives_the_published_formula(cli, pool, capfd):
    PAPER["print_radii"](cli("compare", *map(str, PAPER["STUDIES"]["radius"]), "--json").json["runs"])
    # Equation 66 at N = 1000: 0.0025 ln(10 / (1 - a^0.0005)).
    (row,) = (line for line in capfd.readouterr().out.splitlines() if line.startswith("| 1000 |"))
    assert [cell.split()[0] for cell in row.split("|")[2:-1]] == ["0.0236", "0.0257", "0.0273", "0.0304"]


@pytest.mark.skipif(not ELIA.is_dir(), reason="needs Elia's workbooks")
def test_the_elia_study_uses_every_day_of_2023(tmp_path):
    examples = shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("elia"))
    shutil.copytree(ELIA, examples / "studies" / "elia", copy_function=shutil.copyfile)
    case = load(examples / "studies" / "elia.cegh", variant="measured")
    training, unseen = training_of(case).period, unseen_days(case, DayChoice())
    assert (len(training.dates), case.uncertainty.samples, len(unseen.days)) == (273, 273, 92)
    assert date(2023, 3, 26) in training.adjusted and "2023-10-29" in unseen.source["adjusted"]
