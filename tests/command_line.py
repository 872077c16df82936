"""Fixtures that run `cegh-dsl` in this process, on a small case."""

import json
from dataclasses import dataclass

import pytest

from cegh_dsl._cli import main

# By hand: the plant (30 EUR/MWh, 10 EUR a start) is worth running only in step 2, when the grid costs 50.
# That gives 2 MWh * 20 + 3 MWh * 30 + 10 = 140 EUR.
TOWN = """\
horizon { steps = 2, step = 1 h }
param fuel = 30 EUR/MWh
bus town
load homes at town { demand = [2, 3] MW }
grid utility at town { price = [20, 50] EUR/MWh }
generator plant at town { p_min = 1 MW, p_max = 5 MW, cost = fuel, commit = true, cost_start = 10 EUR }
variant no_plant { remove = [plant] }
variant blackout { remove = [plant], utility.p_max = 2.5 MW }
"""


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def town(tmp_path, monkeypatch):
    """`town.cegh`, in an otherwise empty working directory."""
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "town.cegh"
    path.write_text(TOWN)
    return path


@pytest.fixture
def cli(town, capfd, monkeypatch):
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")
    return lambda *words: Outcome(main(words), *capfd.readouterr())
