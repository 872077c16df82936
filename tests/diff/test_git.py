"""The manual's commands for git, run as they are printed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from places import ROOT

pytestmark = pytest.mark.skipif(not (shutil.which("git") and os.name == "posix"), reason="needs git and a shell")

MANUAL = (ROOT / "docs/version-control.md").read_text(encoding="utf-8")
SET_UP, USE, WHOLE_TREES = [
    each for each in re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL) if each.startswith("git")
]
FILES = {
    "system.cegh": 'horizon { steps = 2 }\nbus b\ninclude "parts/supply.cegh"\n'
    'load town at b { demand = read("data/demand.csv", column = "p"), shed_cost = 900 EUR/MWh }\n',
    "parts/supply.cegh": "generator plant at b { p_max = 2 MW }\n",
    "data/demand.csv": "p [MW]\n1\n2\n",
}


@pytest.fixture
def shell(tmp_path):
    folder = tmp_path / "my study"
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    environment |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(script, **changes):
        for name, (old, new) in changes.items():
            [path] = folder.rglob(f"{name}.*")
            path.write_text(path.read_text().replace(old, new))
        done = subprocess.run(script, shell=True, cwd=folder, env=environment, capture_output=True, text=True)
        assert "error" not in done.stderr
        return done.stdout.splitlines()

    run("git init -q; git config user.name Test; git config user.email test@example.invalid")
    run("git add .; git commit -qm a")
    run(SET_UP)
    return run


def test_a_case_and_a_part_of_it_against_the_working_tree(shell):
    assert shell(USE.splitlines()[0], system=("900", "800"), supply=("2 MW", "2500 kW")) == [
        "--- parts/supply.cegh",
        "plant.p_max: 2 MW -> 2.5 MW",
        "--- system.cegh",
        "town.shed_cost: 900 EUR/MWh -> 800 EUR/MWh",
    ]


def test_two_commits_with_an_added_file(shell):
    shell("echo 'bus x' > new.cegh; git add .; git commit -qm b", system=("900", "800"))
    expected = ["--- new.cegh", "file: added", "--- system.cegh", "town.shed_cost: 900 EUR/MWh -> 800 EUR/MWh"]
    assert shell(USE.splitlines()[1]) == expected


def test_without_configuration_from_a_subfolder(shell):
    lines = shell("cd parts; git difftool -y -x 'cegh-dsl diff'", supply=("2 MW", "3 MW"))
    assert lines == ["--- parts/supply.cegh", "plant.p_max: 2 MW -> 3 MW"]


def test_whole_trees_show_changed_data(shell):
    assert "town.demand: step 2: 2 MW -> 1.5 MW" in shell(WHOLE_TREES, demand=("2", "1.5"))
