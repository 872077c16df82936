"""`evaluate`, on the island of conftest.py.

Trained on a mean wind of 6 MW, the plan leaves the standby unit off and expects 4 * 2,400 = 9,600 EUR. The unseen days
have 6, 4, 10 (clipped) and 7 MW. With 4 MW the grid gives its 5, and 24 MWh are missing.
"""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from cegh_dsl import _solve, load
from cegh_dsl._studies import DayChoice, unseen_days
from cegh_dsl._uncertainty import draw_days

pytestmark = pytest.mark.usefixtures("pool", "island")
DAILY_COSTS = {"2023-01-09": 9_600, "2023-01-10": 12_000 + 24_000, "2023-01-12": 0, "2023-01-13": 7_200}


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=0.01)


def daily(found):
    return {day["day"]: day["cost"] for day in found["outcomes"]}


@pytest.mark.parametrize("backend", ["cvxpy", "pyomo"])
def test_the_plan_is_fixed_and_a_short_day_is_priced_and_counted(cli, backend):
    done = cli(
        "evaluate", "island.cegh", "--from", "2023-01-09", "--until", "2023-01-13", "--backend", backend, "--json"
    )
    found = done.json
    assert daily(found) == close(DAILY_COSTS)
    expected = {"days": 4, "planned_cost": 9_600, "mean_cost": 13_200, "p95_cost": 36_000, "worst_cost": 36_000}
    expected |= {"days_short": 1, "days_failed": 0, "shortfall": 24, "surplus": 0, "imbalance_cost": 1_000}
    assert {key: found[key] for key in expected} == close(expected)
    assert found["mean_cost_error"] == close(stats.sem(list(DAILY_COSTS.values())))
    assert (done.status, list(found["source"]["dropped"]), found["plan"]["history"]["days"]) == (0, ["2023-01-11"], 8)


def test_the_days_are_replayed_by_the_solver_that_was_asked_for(cli, monkeypatch):
    real, chosen = _solve.Operator.operate, set()
    monkeypatch.setattr(
        _solve.Operator, "operate", lambda self, days: chosen.add(self._solvers.choice.linear) or real(self, days)
    )
    found = cli("evaluate", "island.cegh", "--solver", "scipy", "--json").json
    assert (daily(found), chosen) == (close(DAILY_COSTS), {"scipy"})


def test_an_extreme_day_makes_a_dearer_plan_that_does_better(cli):
    # The day of 3 MW needs the standby unit, which then also covers the day of 4 MW.
    done = cli("compare", "island.cegh", "--sweep", "uncertainty.extremes=0;1", "--evaluate", "--json", "--out", "out")
    plain, guarded = (run["evaluation"] for run in done.json["runs"])
    assert (plain["mean_cost"], plain["days_short"]) == (close(13_200), 1)
    assert guarded["planned_cost"] == close(240 + 7 / 8 * (4 - 3 / 7) * 2_400 + 1 / 8 * (12_000 + 9_600))
    assert (list(daily(guarded).values()), guarded["days_short"]) == (close([9_840, 17_040, 240, 7_440]), 0)
    assert done.json["runs"][1]["history"]["extremes"] == {"extreme1": "2023-01-01"}
    assert len(Path("out/days.csv").read_text().splitlines()) == 1 + 8


def test_surplus_and_curtailment_are_reported(cli):
    # The grid must deliver 4 MW. Demands of 10, 1, 19 and 11 MW meet 6 MW of wind.
    case = Path("island.cegh")
    case.write_text(
        case.read_text().replace("farm.forecast ~ history", "town.demand ~ history").partition("variant")[0]
    )
    Path("wind.csv").write_text(Path("wind.csv").read_text().replace(",18\n", ",11\n"))
    found = cli("evaluate", "island.cegh", "--set", "utility.p_min=4 MW", "--json").json
    assert (found["surplus"], found["shortfall"], found["mean_curtailed"]) == close((3 * 24, 8 * 24, 6 * 24 / 4))
    assert found["days_short"] == 2


def test_the_price_of_imbalance_can_be_set_and_suits_the_case_by_default(cli):
    def evaluated(*words):
        return cli("evaluate", "island.cegh", "--from", "2023-01-10", "--until", "2023-01-10", *words, "--json").json

    assert evaluated("--imbalance-cost", "3000 EUR/MWh")["worst_cost"] == close(12_000 + 72_000)
    assert evaluated("--set", "standby.cost=25000 EUR/MWh")["worst_cost"] == close(12_000 + 2_400_000)
    assert "highest price of 200" in evaluated("--imbalance-cost", "150")["warnings"][0]["message"]


def test_fresh_draws_cost_what_their_wind_implies_and_are_not_the_training_days(cli):
    found = cli("evaluate", "island.cegh", "--variant", "drawn", "--samples", "20", "--json").json
    case = load("island.cegh", variant="drawn")
    wind = np.array([day.values["farm", "forecast"][0] for day in unseen_days(case, DayChoice(samples=20)).days])
    expected = 2_400 * np.minimum(10 - wind, 5) + 24_000 * np.maximum(5 - wind, 0)
    assert list(daily(found).values()) == close(expected.tolist())
    assert (found["days_short"], found["p95_cost"]) == ((wind < 5).sum(), close(np.sort(expected)[18]))
    assert not np.isin(wind, draw_days(case, 1000, seed=1)["farm", "forecast"]).any()


@pytest.mark.parametrize(
    ("words", "days"),
    [([], 4), (["--until", "2023-01-10"], 2), (["--from", "2023-01-12"], 2), (["--from", "2022-12-01"], 4)],
)
def test_an_open_end_leaves_the_training_days_out(cli, words, days):
    found = cli("evaluate", "island.cegh", *words, "--json").json
    assert (found["days"], found["days_seen"]) == (days, 0)


def test_training_days_are_replayed_only_on_request_and_marked(cli):
    done = cli("evaluate", "island.cegh", "--from", "2023-01-08", "--until", "2023-01-09", "--allow-overlap", "--json")
    assert [day["seen"] for day in done.json["outcomes"]] == [True, False]
    assert "trained on 1 of these 2 days" in done.err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--from", "2023-01-08"], "trained on 1 of these 5 days"),
        (["--from", "2023-01-01", "--until", "2023-01-09"], "--allow-overlap"),
        (["--from", "2024-01-01"], "runs from 2023-01-01 to 2023-01-13"),
        (["--from", "2023-01-12", "--until", "2023-01-10"], "is after"),
        (["--from", "12.01.2023"], "not a date"),
        (["--samples", "10"], "no fresh days"),
        (["--variant", "drawn", "--from", "2023-01-09"], "--samples"),
        (["--imbalance-cost", "3 EUR/kWh"], "price of a MWh"),
        (["--imbalance-cost", "nan"], "price of a MWh"),
        (["--imbalance-cost", "3000 USD/MWh"], "the case is in EUR"),
    ],
)
def test_bad_days_are_refused_before_solving(cli, pool, words, said):
    done = cli("evaluate", "island.cegh", *words)
    assert (done.status, pool.jobs) == (2, [])
    assert said in done.err


def test_a_history_with_no_day_held_back_says_how_to_hold_some(cli, island):
    island.write_text(island.read_text().replace("2023-01-08", "2023-12-31"))
    done = cli("evaluate", "island.cegh")
    assert (done.status, "until = " in done.err) == (2, True)


def test_without_a_plan_there_is_a_diagnosis(cli):
    done = cli("evaluate", "island.cegh", "--set", "town.demand=20 MW", "--out", "out")
    assert (done.status, "infeasible" in done.out, "4 MW" in done.out) == (1, True, True)
    assert json.loads(Path("out/result.json").read_text())["mean_cost"] is None


def test_a_day_without_a_dispatch_is_counted_and_leaves_the_statistics_unknown(cli, monkeypatch):
    honest = _solve.Operator.operate

    def failing(operator, days):
        outcomes = zip(days, honest(operator, days), strict=True)
        return [
            replace(each, cost=None, verified=False) if day.name == "2023-01-13" else each for day, each in outcomes
        ]

    monkeypatch.setattr(_solve.Operator, "operate", failing)
    found = cli("evaluate", "island.cegh", "--json", "--out", "out").json
    assert (found["days"], found["days_short"], found["days_failed"]) == (4, 2, 1)
    assert (found["mean_cost"], found["p95_cost"], found["worst_cost"]) == (None, None, None)
    assert found["mean_known_cost"] == close(15_200)
    assert "no checked dispatch on 1" in cli("evaluate", "island.cegh").out


def test_a_batch_that_crashes_is_tried_again_day_by_day_and_not_held_against_the_plan(cli, monkeypatch):
    from cegh_dsl._studies import jobs

    honest = jobs.replay_days

    def replay_days(case, plan, days, *rest):
        if any(day.name == "2023-01-10" for day in days):
            raise MemoryError
        return honest(case, plan, days, *rest)

    replay_days.__module__, replay_days.__qualname__ = jobs.__name__, "replay_days"
    monkeypatch.setattr(jobs, "replay_days", replay_days)
    done = cli("evaluate", "island.cegh", "--json")
    assert (done.status, done.json["days_not_run"], done.json["days_short"]) == (1, 1, 0)
    assert "1 day not run. The memory ran out" in cli("evaluate", "island.cegh").out
    found = daily(done.json)
    assert found.pop("2023-01-10") is None
    assert list(found.values()) == close([9_600, 0, 7_200])


def test_an_interrupted_evaluation_resumes_and_a_new_price_keeps_the_plan(cli, pool):
    command = ["evaluate", "island.cegh", "--out", "out", "--json"]
    pool.stop_after = 2
    done = cli(*command)
    assert (done.status, done.json["days_not_run"], done.json["mean_cost"]) == (130, 2, None)

    pool.stop_after = None
    done = cli(*command)
    assert (done.json["mean_cost"], "2 of 4 days" in done.err) == (close(13_200), True)
    rows = list(csv.DictReader(Path("out/days.csv").read_text().splitlines()))
    assert {row["day"]: float(row["cost [EUR]"]) for row in rows} == close(DAILY_COSTS)
    assert "2023-01-10" in Path("out/report.html").read_text("utf-8")

    assert cli(*command, "--imbalance-cost", "2000").json["worst_cost"] == close(60_000)
    assert pool.jobs.count("solve") == 1


def test_the_summary_sets_planned_beside_realised(cli):
    words = " ".join(cli("evaluate", "island.cegh").out.split())
    for part in (
        "4 unseen, from 2023-01-09 to 2023-01-13 (1 dropped)",
        "planned 9,600.00 EUR mean 13,200.00 EUR +37.5 %",
        "1 of 4 days could not be balanced: 24 MWh shortfall",
        "1,000 EUR/MWh",
        "Dearest 2023-01-10 36,000.00",
    ):
        assert part in words


def test_run_reports_the_history_and_a_radius_that_falls_short(cli):
    done = cli("run", "island.cegh", "--set", "uncertainty.extremes=1")
    assert "8 days from 2023-01-01 to 2023-01-08" in done.out and "extreme1 is 2023-01-01" in done.out
    drawn = ["run", "island.cegh", "--variant", "drawn", "--set", "uncertainty.scenarios=2", "--json", "--set"]
    done = cli(*drawn, "uncertainty.ambiguity=l1(confidence = 0.9)")
    assert "well short" in done.err and "calibrate = true" in done.json["warnings"][0]["hint"]
    assert cli(*drawn, "uncertainty.ambiguity=l1(confidence = 0.9, calibrate = true)").json["warnings"] == []
