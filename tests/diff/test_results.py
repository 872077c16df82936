"""`cegh-dsl diff` on two results."""

import json
from copy import deepcopy
from pathlib import Path

import pytest

RESULT = {
    "format": 1,
    "status": "optimal",
    "cost": 140.0,
    "currency": "EUR",
    "costs": {"generation": 90.0},
    "schedule": {"plant": {"p": [0.0, 3.0], "on": [0, 1]}, "seconds": {"price": [20.0, None]}},
    "scenarios": [{"name": name, "cost": 140.0, "schedule": {"plant": {"p": [0, 3]}}} for name in ("calm", "storm")],
    "physics": {"verified": True, "power": 1e-9},
    "diagnosis": [],
    "seconds": {"total": 1.0},
}


@pytest.fixture
def diff(cli):
    def run(old, new, *flags):
        Path("a.json").write_text(json.dumps(old))
        Path("b.json").write_text(json.dumps(new), encoding="utf-16")  # As PowerShell redirects it.
        return cli("diff", "a.json", "b.json", *flags)

    return run


def test_timings_order_and_solver_noise_do_not_count(diff):
    other = deepcopy(RESULT) | {
        "seconds": {"total": 2},
        "cost": 140.00001,
        "physics": {"verified": True, "power": 1e-5},
    }
    other["scenarios"].reverse()
    other["schedule"]["plant"]["p"][0] = 1e-8
    assert diff(RESULT, other).status == 0
    assert diff(RESULT, other, "--tolerance", "1e-9").out.splitlines() == [
        "cost: 140 EUR -> 140.00001 EUR",
        "plant.p: step 1: 0 MW -> 1e-08 MW",
    ]


def test_changes(diff):
    other = deepcopy(RESULT) | {"status": "relaxed", "cost": None, "physics": {"verified": False}}
    other["costs"]["carbon"] = 5
    other["schedule"]["seconds"]["price"][1] = 30
    other["scenarios"][0]["schedule"]["plant"]["p"][1] = 2.5
    other["scenarios"].pop()
    other["diagnosis"] = [{"message": "b1 is short"}]
    done = diff(RESULT, other)
    assert done.status == 1
    assert done.out.splitlines() == [
        "status: optimal -> relaxed",
        "cost: 140 EUR -> unknown",
        "costs.carbon: added",
        "seconds.price: step 2: unknown -> 30 EUR/MWh",
        "scenario calm: plant.p: step 2: 3 MW -> 2.5 MW",
        "scenario storm: removed",
        "physics.verified: true -> false",
        "diagnosis: added (b1 is short)",
    ]


def test_studies(diff):
    old, new = ({"format": 1, "runs": [RESULT | {"label": "winter", "cost": cost}]} for cost in (1, 2))
    assert diff(old, new).out == "run winter: cost: 1 currency -> 2 currency\n"
    assert "same command" in diff(old, RESULT).err


def test_real_runs(cli):
    for folder, fuel in (("a", 30), ("b", 30), ("c", 40)):
        Path(f"{folder}.json").write_text(cli("run", "town.cegh", "--json", "--set", f"fuel={fuel} EUR/MWh").out)
    assert cli("diff", "a.json", "b.json").status == 0
    # The plant makes 3 MWh.
    assert "cost: 140 EUR -> 170 EUR" in cli("diff", "a.json", "c.json").out.splitlines()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1, "sched', "not valid JSON, at line 1"),
        ("", "not valid JSON"),
        ("[1]", "not a result"),
        ("[" * 100_000, "not a result"),
        ('{"format": 2, "schedule": {}}', "upgrade"),
        (json.dumps(RESULT), "`a.json` is a result, and `town.cegh` is not"),
    ],
    ids=range(6),
)
def test_bad_input(cli, text, message):
    Path("a.json").write_text(text)
    done = cli("diff", "a.json", "town.cegh")
    assert done.status == 2 and message in done.err
