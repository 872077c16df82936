"""`compare`. Costs are those of the hand calculations beside the cases."""

import csv
import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cegh_dsl._studies.comparison import disagreements

pytestmark = pytest.mark.usefixtures("pool")
FUELS = "fuel=10 EUR/MWh;30 EUR/MWh;60 EUR/MWh"


def costs(done):
    return {run["label"]: run["cost"] for run in done.json["runs"]}


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def test_all_variants_and_the_case_itself_with_one_that_fails(cli):
    done = cli("compare", "town.cegh", "--variants", "all", "--json")
    assert costs(done) == pytest.approx({"base": 140, "no_plant": 190, "blackout": None})
    assert [run["variant"] for run in done.json["runs"]] == [None, "no_plant", "blackout"]
    assert (done.status, done.json["runs"][2]["status"]) == (1, "infeasible")
    assert "run 3 of 3" in done.err


def test_the_case_itself_is_left_out_where_a_variant_changes_nothing(cli, town):
    town.write_text(town.read_text() + "variant as_built\n")
    assert list(costs(cli("compare", "town.cegh", "--variants", "all", "--json"))) == [
        "no_plant",
        "blackout",
        "as_built",
    ]


def test_sweeps_and_backends_multiply(cli):
    sweeps = ["--sweep", "fuel=10 EUR/MWh; 60 EUR/MWh", "--sweep", "homes.demand=[2, 3] MW;1 MW"]
    done = cli("compare", "town.cegh", *sweeps, "--backends", "cvxpy,pyomo", "--json")
    # Cheap fuel serves all demand after one start; dear fuel none.
    expected = [10 + 50, 10 + 20, 190, 70]
    assert list(costs(done).values()) == pytest.approx([cost for cost in expected for _ in range(2)])
    first = done.json["runs"][0]
    assert first["label"] == "fuel=10 EUR/MWh, homes.demand=[2, 3] MW, cvxpy"
    assert [(each["number"], each["unit"]) for each in first["sweep"]] == [(10, "EUR/MWh"), (None, None)]
    assert [run["provenance"]["options"]["backend"] for run in done.json["runs"]] == ["cvxpy", "pyomo"] * 4
    assert (done.status, done.json["disagreements"]) == (0, [])


def test_curtailment_is_averaged_over_scenarios_and_voltages_cover_them_all(cli):
    Path("feeder.cegh").write_text("""
        horizon { steps = 1, step = 2 h }
        power { loss_cost = 1 EUR/MWh }
        bus a { v_set = 1 pu }
        bus b { v_min = 0.8 }
        line l: a -> b { r = 0.1 pu, x = 0 pu }
        wind farm at a { capacity = 200 MW, forecast = 100 MW }
        load town at b { demand = 9.9 MW }
        scenario usual { probability = 0.75 }
        scenario busy { probability = 0.25, town.demand = 47.5 MW }
    """)
    (run,) = cli("compare", "feeder.cegh", "--json").json["runs"]
    # Sending 0.1 and 0.5 pu loses r p^2 = 0.001 and 0.025, and drops the voltage by r p.
    assert run["curtailed"] == pytest.approx(2 * (0.75 * 90 + 0.25 * 50), rel=1e-4)
    assert (run["voltage_min"], run["voltage_max"]) == pytest.approx((0.95, 1), abs=1e-5)


def test_a_bad_value_or_a_missing_solver_costs_only_its_own_runs(cli):
    done = cli("compare", "town.cegh", "--sweep", "fuel=3 MW;30 EUR/MWh", "--solvers", "default,nosuch", "--json")
    runs = done.json["runs"]
    assert [run["status"] for run in runs] == ["invalid", "invalid", "optimal", "invalid"]
    assert runs[0]["errors"][0]["message"] in done.err
    assert "unknown solver `nosuch`" in runs[3]["errors"][0]["message"]
    assert (done.status, runs[2]["cost"]) == (1, pytest.approx(140))
    assert runs[2].keys() <= runs[0].keys()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--variants", "no_plnt"], "did you mean `no_plant`"),
        (["--backends", "cvxpy,pyomoo"], "did you mean `pyomo`"),
        (["--backends", "cvxpy,"], "not a list of names"),
        (["--sweep", "fuel"], "NAME=V1;V2"),
        (["--sweep", "feul=1 EUR/MWh;2 EUR/MWh"], "did you mean `fuel`"),
        (["--sweep", FUELS, "--set", "fuel=1 EUR/MWh"], "another option sets it"),
        (["--sweep", "solve.gap=1 %;2 %", "--gap", "0.1"], "another option sets it"),
        (["--sweep", "fuel=" + ";".join(map(str, range(1001)))], "1,001 runs"),
        (["--variant", "blackout", "--variants", "all"], "together"),
        (["--workers", "0"], "whole number"),
        (["--workers", "2", "--scheduler", "x"], "not allowed with"),
        (["--evaluate"], "no uncertainty"),
        (["--evaluate", "--relaxed"], "no checked plan"),
    ],
)
def test_bad_usage_is_refused_before_solving(cli, pool, words, said):
    done = cli("compare", "town.cegh", *words, "--json")
    assert (done.status, done.json["status"], pool.jobs) == (2, "invalid", [])
    assert said in done.err


def test_the_table_has_a_line_a_run_and_says_why_one_failed(cli, monkeypatch):
    monkeypatch.delenv("COLUMNS")
    out = cli("compare", "town.cegh", "--variants", "no_plant,blackout").out
    assert re.search(r"^Run +Status +Cost +Bound +Curtailed +Voltage +Iter\. +Time$", out, re.M)
    assert re.search(r"^no_plant +optimal +190\.00 +190\.00 +0 +[\d.]+-[\d.]+ +\d+ +[\d.]+$", out, re.M)
    assert re.search(r"^blackout: .*0\.5 MW", out, re.M)


def test_a_narrow_terminal_loses_no_column_and_no_part_of_a_label(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    out = cli("compare", "town.cegh", "--variants", "no_plant", "--sweep", "homes.demand=[2, 3] MW").out
    assert max(map(len, out.splitlines())) <= 60
    assert all(word in out for word in ("no_plant", "homes.demand=[2, 3] MW", "190.00", "Voltage", "Time"))


def test_an_interrupted_study_keeps_its_runs_and_resumes(cli, pool):
    command = ["compare", "town.cegh", "--sweep", FUELS, "--out", "out", "--json"]
    pool.stop_after = 2
    done = cli(*command)
    assert (done.status, done.json["interrupted"]) == (130, True)
    assert list(costs(done).values()) == pytest.approx([60, 140, None])

    pool.stop_after = None
    done = cli(*command)
    assert (done.status, len(pool.jobs)) == (0, 3)
    assert "2 of 3 runs" in done.err
    assert json.loads(Path("out/result.json").read_text()) == done.json
    assert [(row["fuel"], round(float(row["cost [EUR]"]))) for row in table("out/runs.csv")] == [
        ("10 EUR/MWh", 60),
        ("30 EUR/MWh", 140),
        ("60 EUR/MWh", 190),
    ]
    assert "60 EUR/MWh" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize("change", [["--gap", "0.5"], ["--set", "homes.demand=1 MW"], ["--restart"], []])
def test_nothing_stale_is_resumed(cli, pool, town, change):
    cli("compare", "town.cegh", "--out", "out")
    if not change:
        town.write_text(town.read_text().replace("[2, 3]", "[2, 4]"))
    cli("compare", "town.cegh", "--out", "out", *change)
    assert pool.jobs == ["solve", "solve"]


def test_a_damaged_journal_is_reported_and_can_be_replaced(cli):
    Path("out").mkdir()
    Path("out/.cegh-dsl-study.sqlite").write_text("not a database, but long enough to be taken for one")
    done = cli("compare", "town.cegh", "--out", "out")
    assert (done.status, "--restart" in done.err) == (2, True)
    assert cli("compare", "town.cegh", "--out", "out", "--restart").status == 0


def test_backends_that_contradict_each_other_are_flagged(cli, monkeypatch):
    from cegh_dsl._studies import jobs

    honest = jobs.run_document

    def biased(case, result):
        extra = 5 * (result.provenance["options"]["backend"] == "pyomo")
        return honest(case, result) | {"cost": result.cost + extra, "bound": result.bound + extra}

    monkeypatch.setattr(jobs, "run_document", biased)
    done = cli("compare", "town.cegh", "--backends", "cvxpy,pyomo")
    assert (done.status, done.out.count("optimal !")) == (1, 2)
    assert "`pyomo` proves a cost of at least 145.00, but `cvxpy` reaches 140.00" in " ".join(done.out.split())


def row(label, status="optimal", cost=None, bound=None, variant=None):
    return {"label": label, "status": status, "cost": cost, "bound": bound, "variant": variant, "sweep": []}


@pytest.mark.parametrize(
    ("other", "flagged"),
    [
        (row("b", cost=103, bound=99.5), False),
        (row("b", cost=103, bound=101), True),
        (row("b", cost=98, bound=90), True),
        (row("b", "infeasible"), True),
        (row("b", "unbounded"), True),
        (row("b", "no_solution", bound=50), False),
        (row("b", "no_solution", bound=150), True),
        (row("b", cost=500, bound=500, variant="winter"), False),
    ],
)
def test_what_counts_as_disagreement(other, flagged):
    assert bool(list(disagreements([row("a", cost=100, bound=99), other]))) == flagged


@settings(derandomize=True, max_examples=50)
@given(st.floats(-1e9, 1e9), st.lists(st.tuples(st.floats(0, 1e6), st.floats(0, 1e6)), min_size=2, max_size=4))
def test_runs_that_bracket_one_optimum_never_disagree(optimum, gaps):
    rows = [row(str(k), cost=optimum + above, bound=optimum - below) for k, (above, below) in enumerate(gaps)]
    assert not list(disagreements(rows))
