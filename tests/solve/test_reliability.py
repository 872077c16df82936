"""`reliability`, on cases whose true share of days served can be worked out by hand."""

import json
import math
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import beta, norm

import cegh_dsl
from cegh_dsl._backends import choose_solvers, load_backend
from cegh_dsl._deadline import Stopped
from cegh_dsl._report.reliability import risk_charts
from cegh_dsl._solve import make_plan
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl._solve.reliability import evidence
from cegh_dsl._solve.reliability.samples import Draws
from cegh_dsl._solve.replay import Screen
from cegh_dsl._studies.comparison import disagreements

# What is bought the day before, with the wind, must cover 10 MW. Buying x serves the days with 10 - x of wind or more.
MARKET = """
solve { backend = direct }
bus b
load town at b { demand = 10 MW }
wind farm at b { capacity = 20 MW, forecast = 6 MW }
grid ahead at b { price = 100 USD/MWh, firm = true }
uncertainty {
  farm.forecast ~ normal(sigma = 20 %), samples = 100, scenarios = 1, ambiguity = empirical
  reliability = 90 %
}
"""


def planned(text=MARKET, **changes):
    case = cegh_dsl.loads(text, set=changes)
    return make_plan(case, case.settings, prices=False)


def true_share(plan):
    return norm.sf(10 - np.array(plan["ahead.p"]), 6, 1.2).prod()


def test_the_promise_holds_nine_times_in_ten_and_costs_little_more_than_it_must():
    runs = [planned(**{"uncertainty.seed": seed}) for seed in range(15)]
    shares = np.array([true_share(plan) for _, plan in runs])
    promised = np.array([result.reliability.at_least for result, _ in runs])
    assert (promised >= 0.9).all()
    assert (promised > shares).sum() <= 3  # More would happen 6 times in 100 at a rate of 10 %.
    assert 0.9 < shares.min() < shares.max() < 0.95


def test_a_kept_day_is_a_scenario_without_weight_in_any_set():
    for ambiguity, method in [("worst_case", "ccg"), ("l1(radius = 2)", "extensive"), ("kl(radius = 1)", "ccg")]:
        changes = {"uncertainty.ambiguity": ambiguity, "solve.method": method, "farm.curtailment_cost": "-9 USD/MWh"}
        result, plan = planned(**changes)
        typical, kept = result.scenarios
        assert (result.reliability.kept, kept.probability, kept.worst_probability) == (("kept1",), 0, 0)
        assert kept.schedule["farm"]["p"][0] + plan["ahead.p"][0] == pytest.approx(10)
        assert result.cost == pytest.approx(typical.cost)
        assert result.bound == pytest.approx(result.cost, rel=1e-3)
        assert kept.cost > typical.cost + 10


def test_several_steps_need_several_days_and_none_is_needless():
    result, plan = planned(**{"horizon.steps": 3})
    winds = np.array([np.add(*map(each.schedule["farm"].get, ("p", "curtailed"))) for each in result.scenarios[1:]])
    assert 0.9 < true_share(plan) < 0.96
    assert len(set(winds.argmin(axis=0))) == len(winds) > 1


def test_a_day_that_is_harder_than_is_needed_is_swapped_for_a_milder_one():
    """Six engines serve an island on 90.9 % of days and seven on 97.7 %. So 13 give 88.8 %, and 14 give 95.5 %."""
    island = """
    bus {0}
    load town_{0} at {0} {{ demand = 10 MW }}
    wind farm_{0} at {0} {{ capacity = 12 MW, forecast = 6 MW }}
    generator engine_{0}1..engine_{0}10 at {0} {{ p_max = 1 MW, commit = true, cost_no_load = 10 USD/h }}
    """
    days = "farm_a.forecast ~ normal(sigma = 25 %), farm_b.forecast ~ normal(sigma = 25 %), scenarios = 1"
    text = island.format("a") + island.format("b") + f"uncertainty {{ {days}, reliability = 90 % }}"
    result, _ = planned(text, **{"solve.backend": "direct"})
    assert (result.cost, result.reliability.met) == (pytest.approx(140), True)


def test_an_uncertain_demand_is_met_by_a_solve_for_each_day():
    text = (
        MARKET.replace("farm.forecast ~", "town.demand ~").replace("90 %", "80 %")
        + "load dump at b { demand = 9 MW, shed_cost = 0 }"
    )
    result, plan = planned(text)
    share = norm.cdf(plan["ahead.p"][0] + 6, 10, 2)
    assert 0.8 <= result.reliability.at_least <= share + 0.01 < 0.88


def test_wind_that_is_sold_as_reserve_must_be_there_and_needs_no_solve_for_each_day(monkeypatch):
    monkeypatch.setattr(Screen, "_solved", None)
    reserve = "reserve sold { direction = up, providers = [farm], price = 200 USD/MWh }"
    result, plan = planned(MARKET + reserve, **{"ahead.firm": False})
    assert result.reliability.met
    assert 0.9 < norm.sf(plan["sold.farm"][0], 6, 1.2) < 0.95


def test_the_mean_cost_is_that_of_real_days():
    case = cegh_dsl.loads(MARKET)
    result, plan = make_plan(case, case.settings)
    z = (10 - plan["ahead.p"][0] - 6) / 1.2
    imbalance = 1.2 * (norm.pdf(z) + z * norm.cdf(z))
    assert result.reliability.mean_cost - result.cost == pytest.approx(1000 * imbalance, rel=0.25)


def test_a_share_that_no_plan_reaches_is_said_with_the_best_that_one_does():
    result, plan = planned(**{"ahead.p_max": "5 MW"})
    assert plan["ahead.p"][0] == pytest.approx(5, abs=0.02)
    assert (result.reliability.met, result.physics.verified) == (False, True)
    assert result.reliability.at_least == pytest.approx(norm.sf(5, 6, 1.2) - 0.013, abs=0.025)
    assert "No plan was found that reaches a reliability of 90 %" in result.notes[0]


def test_a_run_that_is_stopped_promises_nothing(monkeypatch):
    def stopped(*_):
        raise Stopped

    monkeypatch.setattr(Draws, "test", stopped)
    result, _ = planned()
    assert (result.status, result.reliability.at_least, result.reliability.met) == ("feasible", None, False)
    assert "before the plan was tested" in result.notes[0]


def test_a_run_that_is_stopped_within_its_gap_does_not_blame_the_gap(monkeypatch, cli, town):
    def stopped(*_):
        raise Stopped

    monkeypatch.setattr(Draws, "test", stopped)
    Path("case.cegh").write_text('horizon { start = "2026-02-02", steps = 1, step = 24 h }' + MARKET)
    printed = cli("run", "case.cegh", "--out", "out").out
    for text in (printed, Path("out/report.html").read_text("utf-8"), cegh_dsl.load_result("out")._repr_html_()):
        assert ("not shown to be as reliable as asked" in text, "wider gap" in text) == (True, False)
    operated = cegh_dsl.simulate("case.cegh", "2026-02-02", "2026-02-02")
    assert (operated.periods[0].plan, "wider" in operated._repr_html_()) == ("feasible", False)


def with_history(folder, days, seed):
    winds = np.random.default_rng(seed).normal(6, 1.2, days)
    rows = [f"{date(2020, 1, 1) + timedelta(day)} 00:00,6,{wind}\n" for day, wind in enumerate(winds)]
    (folder / "past.csv").write_text("time,forecast [MW],actual [MW]\n" + "".join(rows))
    reads = ", ".join(f'{each} = read("past.csv", column = "{each} [MW]")' for each in ("forecast", "actual"))
    text = MARKET.replace("normal(sigma = 20 %), samples = 100", f"history({reads})")
    (folder / "case.cegh").write_text("horizon { steps = 1, step = 24 h }\n" + text)
    case = cegh_dsl.load(folder / "case.cegh")
    return *make_plan(case, case.settings, prices=False), winds


def test_a_promise_from_a_history_allows_for_the_fit(tmp_path):
    runs = [with_history(tmp_path, 300, seed) for seed in range(5)]
    assert all(result.reliability.met for result, _, _ in runs)
    assert sum(result.reliability.at_least > true_share(plan) for result, plan, _ in runs) <= 1
    result, plan, winds = runs[0]
    day = (date.fromisoformat(result.reliability.dates["kept1"]) - date(2020, 1, 1)).days
    assert winds[day] == pytest.approx(10 - plan["ahead.p"][0])
    assert result.reliability.days_short == (winds < winds[day]).sum() > 0


def test_too_short_a_history_is_said_with_the_share_that_it_supports(tmp_path):
    result, plan, winds = with_history(tmp_path, 30, 1)
    assert plan["ahead.p"][0] == pytest.approx(10 - winds.min())
    assert result.reliability.at_least == pytest.approx((0.1 / 6 / 30) ** (1 / 29))
    assert "too short" in result.notes[0]
    assert "77.2 %" in result.notes[0]
    assert "82 days" in result.notes[0]  # 0.9 ** 81 < 0.1 / 6 / 82, and 0.9 ** 80 > 0.1 / 6 / 81


@pytest.mark.parametrize(("days", "steps", "spared"), [(60, 1, 0), (200, 4, 3), (500, 8, 10)])
def test_the_fitted_bound_covers_where_a_plain_count_does_not(days, steps, spared):
    """The plan is a box: each step's limit is set by one kept day, so its true share is the product of the limits."""
    random, wrong = np.random.default_rng(days), np.zeros(2)
    for _ in range(300):
        drawn = random.uniform(size=(days, steps))
        limits = np.sort(drawn, axis=0)[-1 - spared]
        short, kept = int((drawn > limits).any(axis=1).sum()), int((drawn == limits).any(axis=1).sum())
        bounds = evidence.fitted_share_at_least(short, days, kept), evidence.share_at_least(short, days, 0.1)
        wrong += np.array(bounds) > limits.prod()
    assert wrong[0] <= 30
    assert steps == 1 or wrong[1] > 30


def test_the_bounds_are_the_published_ones():
    assert evidence.share_at_least(7, 200, 0.1) == pytest.approx(beta.ppf(0.1, 193, 8))
    assert evidence.fitted_share_at_least(0, 365, 3) == pytest.approx((0.005 / math.comb(365, 3)) ** (1 / 362))
    most = evidence.most_short(0.95, 2000, 0.07)
    assert evidence.share_at_least(most, 2000, 0.07) >= 0.95 > evidence.share_at_least(most + 1, 2000, 0.07)
    assert sum(evidence.TEST_RISKS) == pytest.approx(evidence.RISK)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (MARKET.replace("90 %", "100 %"), "never fails"),
        (MARKET.replace("90 %", "95"), "reliability"),
        ("bus b\nscenario a { probability = 1 }\nuncertainty { reliability = 90 % }", "needs a distribution"),
    ],
)
def test_what_cannot_be_promised_is_an_error(text, said):
    with pytest.raises(cegh_dsl.CaseError, match=said):
        cegh_dsl.loads(text)


@pytest.mark.usefixtures("town")
def test_a_plain_run_says_that_it_can_fail_and_names_the_remedy(cli):
    Path("case.cegh").write_text(MARKET.replace("reliability = 90 %", ""))
    done = cli("run", "case.cegh", "--out", "out")
    assert ("fails on 3 of its 3 hardest days" in done.out, "reliability = 95 %" in done.out) == (True, True)
    assert "hardest days" in Path("out/report.html").read_text()
    assert "reliability" not in json.loads(Path("out/result.json").read_text())
    assert "hardest" not in cli("run", "case.cegh", "--set", "ahead.firm=false").out


def test_a_windy_day_is_hard_where_wind_cannot_be_curtailed():
    """Above 8 MW of wind, which is one day in twenty, there is nowhere to put it."""
    changes = {"ahead.firm": False, "town.demand": "8 MW", "farm.curtailed_max": "0 MW"}
    result = cegh_dsl.solve(cegh_dsl.loads(MARKET.replace("reliability = 90 %", ""), set=changes))
    assert result.hard_days.short >= 1


@pytest.mark.usefixtures("town")
def test_the_result_reaches_the_summary_the_report_the_file_and_the_export(cli):
    Path("case.cegh").write_text(MARKET)
    assert "serves at least 9" in cli("run", "case.cegh", "--out", "out").out
    assert "the days kept" in Path("out/report.html").read_text()
    result = cegh_dsl.load_result("out")
    assert (result.reliability.asked, result.reliability.kept) == (0.9, ("kept1",))
    problem = cegh_dsl.to_cvxpy(cegh_dsl.load("case.cegh"))
    assert problem.solve(solver="HIGHS") == pytest.approx(result.cost)
    Path("other.cegh").write_text(MARKET.replace("90 %", "99 %"))
    assert "reliability" in cli("diff", "case.cegh", "other.cegh").out


def test_a_comparison_draws_cost_against_risk_and_lets_runs_keep_different_days():
    def run(asked, short, cost):
        promise = {"asked": asked, "days": 200, "days_short": short, "mean_cost": cost + 5, "kept": ["kept1"]}
        common = {"variant": None, "backend": "direct", "solver": None, "sweep": [{}], "status": "optimal"}
        return common | {"label": str(asked), "cost": cost, "bound": cost, "reliability": promise}

    runs = [run(0.8, 30, 60), run(0.95, 4, 70)]
    (chart,) = risk_charts(runs, "USD")
    planned, real = chart.figures[0]["data"]
    assert (planned["x"], planned["y"], planned["text"], real["y"]) == ([2, 15], [70, 60], ["95 %", "80 %"], [75, 65])
    assert not list(disagreements(runs))
    assert list(disagreements([each | {"reliability": None} for each in runs]))


def test_days_with_linepack_are_counted_without_a_search_for_each(monkeypatch):
    """The pipe must end as full as it began, so a day is served if it takes at most the well's 60 MW on average."""
    case = cegh_dsl.loads("""horizon { steps = 4, step = 6 h }
        solve { backend = direct }
        gas { linepack = true }
        defaults gas_node { pressure_min = 30 bar, pressure_max = 50 bar, pressure_initial = 40 bar }
        gas_node a
        gas_node b
        pipe main: a -> b { length = 10 km, diameter = 0.4 m }
        gas_source well at a { price = [10, 40, 40, 20] EUR/MWh, gas_max = 60 MW }
        load town at b { demand = 50 MW }""")
    _, plan = make_plan(case, case.settings, prices=False)
    days = {("town", "demand"): np.array([[50.0] * 4, [40, 55, 45, 58], [59, 62, 59, 58], [61] * 4])}
    backend = load_backend("direct")
    screen = Screen(case, list(days), plan, Solvers(backend, choose_solvers(backend, None)))
    monkeypatch.setattr(Screen, "_searched", lambda *_: pytest.fail("a day was searched"))
    assert screen.shortfalls(days, np.arange(4)).totals == pytest.approx([0, 0, 0, 4], abs=1e-3)
