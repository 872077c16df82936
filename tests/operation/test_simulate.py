"""The back-test. Every expected cost is worked out by hand, or is that of the whole horizon solved at once."""

import csv
import json
import re
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from split_cases import NETWORKS, STEPS, stretch

import cegh_dsl
from cegh_dsl._case import Horizon
from cegh_dsl._studies import Design
from cegh_dsl._studies.simulation import Timetable, operating, tracks_of

# One day at a time, the battery is never used: 240 + 2400. Seeing tomorrow, it fills on the first day: 480 + 0.
BATTERY = """\
horizon { start = "2026-02-02", steps = 2, step = 12 h }
bus b
load town at b { demand = 1 MW }
grid market at b { price = read("data.csv", column = "price", unit = "EUR/MWh") }
storage battery at b { capacity = 24 MWh, charge_max = 1 MW, discharge_max = 1 MW, level_initial = 0 }
variant ahead { horizon.steps = 4 }
"""
FEBRUARY = ("--from", "2026-02-02", "--until", "2026-02-03", "--backend", "direct")


@pytest.fixture
def written(town):
    def write(text, first="2026-02-02", **columns):
        times = (datetime.fromisoformat(first) + timedelta(hours=12 * n) for n in range(10**4))
        rows = [["time", *columns], *zip(times, *columns.values(), strict=False)] if columns else []
        Path("data.csv").write_text("\n".join(",".join("" if x is None else str(x) for x in row) for row in rows))
        Path("case.cegh").write_text(text)

    return write


def simulated(first="2026-02-02", last="2026-02-03", **options):
    return cegh_dsl.simulate("case.cegh", first, last, gap=1e-7, backend="direct", **options)


def test_look_ahead_is_cut_where_the_data_end_and_not_before(written):
    written(BATTERY, price=[10, 10, 100, 100])
    assert (simulated().cost, simulated().days) == (pytest.approx(2640), 2)
    ahead = simulated(variant="ahead")
    assert (ahead.cost, ahead.planned_cost, ahead.physics.verified) == (pytest.approx(480), pytest.approx(480), True)
    assert ahead.to_frame()["battery", "level"].tolist() == pytest.approx([12, 24, 12, 0])
    assert "that for 2026-02-03 has 2 steps" in ahead.warnings[0].message
    first = simulated(last="2026-02-02", variant="ahead")
    assert first.cost == pytest.approx(480)
    assert simulated("2026-02-03", after=first).cost == pytest.approx(0)
    with pytest.raises(cegh_dsl.CaseError, match="has 2 values, and the horizon has 4 steps"):
        simulated(variant="ahead", set={"town.demand": "[1, 2] MW"})


@pytest.mark.parametrize("seed", range(10, 13))
def test_with_full_look_ahead_it_costs_what_the_whole_does(town, seed):
    Path("case.cegh").write_text(stretch(seed, data=town.parent))
    whole = cegh_dsl.solve(cegh_dsl.load("case.cegh"), gap=1e-7, backend="direct")
    found = simulated("2026-01-31", "2026-02-01", every=("6 h", "12 h", "1 d")[seed % 3])
    assert (found.steps, found.days, found.days_short, found.physics.verified) == (STEPS, 2, 0, True)
    store, level = cegh_dsl.load("case.cegh").components["store"], found.schedule["store"]["level"][-1]
    credit = (store.value_final or 0) * (level - store.level_initial)
    assert found.cost - credit == pytest.approx(whole.cost, abs=0.05)
    assert "value_final" not in found.costs


@pytest.mark.parametrize("network", NETWORKS)
def test_networks_with_memory_hold_across_the_seams(written, network):
    """The pipes start as a cycle, and the look-ahead lets them end a day with less than they began with."""
    text = re.sub(r", pressure_initial = 40 bar|defaults heat_node \{ temperature_initial.*", "", NETWORKS[network])
    shape = 'read("data.csv", column = "shape")'
    text = text.replace("SHAPE", shape).replace("switch_every = 1 h", "switch_every = 12 h")
    written("horizon { steps = 2, step = 12 h }\n" + text, shape=[1.0, 0.3, 1.2])
    found = simulated(last="2026-02-02", every="12 h")
    assert (found.physics.violations, found.physics.verified, found.days_short, found.notes) == ((), True, 0, ())


def test_starts_peaks_and_own_costs_are_paid_once(written):
    text = """horizon { start = "2026-01-30", steps = 4, step = 12 h }
    bus b
    load town at b { demand = read("data.csv", column = "demand", unit = "MW") }
    grid market at b { price = 10 EUR/MWh, demand_charge = 100 EUR/MW }
    generator plant at b { p_min = 1 MW, p_max = 1 MW, commit = true, cost_start = 7 EUR, emissions = 1 t/MWh }
    cost levy: sum(2 EUR/MWh * plant.p[t] * dt + 1 EUR for t in time)
    cost rent: 40 EUR"""
    written(text, "2026-01-30", demand=[3, 4, 6, 2, 3, 2, 9, 9])
    found = simulated("2026-01-30", "2026-02-01")
    costs = {name: cost for name, cost in found.costs.items() if cost}
    # The peaks are 5 MW in January and 2 MW in February. Each plan's rent is for two days.
    assert costs == pytest.approx({"start_stop": 7, "purchases": 1680, "demand_charge": 700, "levy": 150, "rent": 60})
    assert (found.cost, found.emissions) == pytest.approx((2597, 72))


WINDY = """\
horizon { start = "2020-01-01", steps = 4, step = 12 h }
bus b
load town at b { demand = 10 MW }
wind farm at b { capacity = 10 MW, forecast = read("data.csv", column = "forecast", unit = "MW") }
grid utility at b { price = 100 EUR/MWh, p_max = 5 MW }
generator standby at b { p_max = 5 MW, cost = 200 EUR/MWh, commit = true, cost_no_load = 10 EUR/h }
uncertainty {
  farm.forecast ~ history(
    forecast = read("data.csv", column = "forecast", unit = "MW"),
    actual = read("data.csv", column = "actual", unit = "MW")
  )
  scenarios = 1
  ambiguity = empirical
}
"""


def test_a_plan_is_made_on_the_past_and_operated_on_what_happened(written):
    written(WINDY, "2026-01-30", forecast=[6] * 14, actual=[6] * 6 + [8, 3, 6, 6, None, None, None, None])
    found = simulated(last="2026-02-04", imbalance_cost=500, set={"horizon.steps": 2})
    first, second, third = found.periods
    # No error is known, so the standby unit stays off. Then 2 MW are missing for 12 h.
    assert (first.planned_cost, first.cost) == pytest.approx((9600, 2400 + 6000 + 12000))
    assert (first.status, first.shortfall, found.days_short) == ("short", pytest.approx(24), 1)
    assert "2 MW of shortfall at b, at 12:00" in first.notes[0]
    # The four days known have mean errors of +0.5 and -0.75 MW.
    assert (second.planned_cost, second.cost) == pytest.approx((1200 * (3.5 + 4.75), 9600))
    assert third.cost == pytest.approx(9600)
    assert "does not say what happened in 1 period, the first from 2026-02-04" in found.warnings[0].message
    assert found.physics.verified


def test_a_reserve_that_the_wind_cannot_hold_gives_way_and_the_rest_of_the_plan_stays(written):
    reserve = "reserve sold { direction = down, providers = [farm], price = 10 EUR/MWh }"
    written(WINDY + reserve, "2026-01-30", forecast=[6] * 8, actual=[6] * 6 + [8, 3])
    found = simulated(last="2026-02-02", imbalance_cost=500, set={"horizon.steps": 2})
    # 6 MW were sold, and the evening has 3. The standby unit stays off, as planned, so 2 MW are missing too.
    assert found.schedule["sold"]["held"] == pytest.approx([6, 3], abs=1e-4)
    assert found.cost == pytest.approx(2400 + 6000 + 12000 - 120 * (6 + 3))
    assert (found.days_short, found.physics.verified, found.notes) == (1, True, ())
    assert "could not meet `sold.farm`" in found.periods[0].notes[-1]


def test_a_plan_that_is_made_anew_with_hindsight_is_said_to_cost_too_little(written):
    rule = "constraint cover for t in time: farm.p[t] + standby.on[t] * 5 MW >= 5 MW"
    written(WINDY + rule, "2026-01-30", forecast=[6] * 8, actual=[6] * 6 + [8, 3])
    found = simulated(last="2026-02-02", set={"horizon.steps": 2})
    assert (found.days_short, found.schedule["standby"]["on"]) == (1, [0, 1])
    assert "the cost is too low" in found.notes[0]


def test_a_reliability_that_the_history_cannot_support_is_said(written):
    written(WINDY, "2026-01-30", forecast=[6] * 8, actual=[6] * 8)
    found = simulated(last="2026-02-02", set={"horizon.steps": 2, "uncertainty.reliability": "90 %"})
    # Three days, of which none is kept or fails: (0.1 / 2) ** (1 / 3).
    assert re.search("not shown in 1 of 1 plan.*history is too short.*supports 36.8 %", found.notes[0])


def test_runs_that_meet_different_days_are_not_compared_in_silence(written):
    variant = "variant drawn { farm.forecast ~ normal(sigma = 9 %) }"
    written(WINDY + variant, "2026-01-30", forecast=[6] * 10, actual=[6] * 10)
    day = date(2026, 2, 2)
    _, drawn = tracks_of(Design(file="case.cegh", variants=["all"]), Timetable(day, day), None)
    assert "`base` is operated on what happened and `drawn` on its forecast" in drawn.warnings[-1].message


@pytest.mark.parametrize("every", ["1 d", "12 h"])
def test_nothing_leaks_from_the_future(written, every):
    text = WINDY + "storage battery at b { capacity = 24 MWh, charge_max = 1 MW, discharge_max = 1 MW }"

    def periods(later):
        written(text, "2026-01-29", forecast=[6] * 14, actual=[5, 7, 6, 4, 7, 6, 5, 6, 7, 5, *later])
        return simulated(every=every)

    calm, windy, today = periods([0] * 4), periods([10] * 4), 1 if every == "1 d" else 2
    assert [each.cost for each in calm.periods[:today]] == [each.cost for each in windy.periods[:today]]
    assert calm.schedule["battery"]["level"][:2] == windy.schedule["battery"]["level"][:2]
    assert calm.periods[today].planned_cost == windy.periods[today].planned_cost
    assert calm.periods[today].cost > windy.periods[today].cost
    with pytest.raises(cegh_dsl.CaseError, match="no whole day to learn from before 2026-01-30"):
        simulated("2026-01-30")


@pytest.mark.parametrize(("day", "hours", "odd"), [("2026-03-29", 23, -2), ("2026-10-25", 25, 2)])
def test_days_of_23_and_25_hours(written, cli, day, hours, odd):
    """A list and a file without times are by the clock, so the hour from 02:00 is skipped or repeated."""
    written(f"""horizon {{ steps = 24, timezone = "Europe/Berlin" }}
    bus b
    load town at b {{ demand = {list(range(24))} MW, profile = read("rows.csv") }}
    grid market at b {{ price = 1 EUR/MWh }}""")
    Path("rows.csv").write_text("share\n" + "1\n" * 24)
    before, after = (str(date.fromisoformat(day) + timedelta(n)) for n in (-1, 1))
    found = cli("simulate", "case.cegh", "--from", before, "--until", after, "--json", "--out", "out").json
    assert [(each["start"][:16], each["steps"]) for each in found["periods"]] == [
        (f"{each}T00:00", steps) for each, steps in ((before, 24), (day, hours), (after, 24))
    ]
    assert (found["days"], found["cost"]) == (3, pytest.approx(3 * 276 + odd))
    times = [row["time"] for row in csv.DictReader(Path("out/schedule.csv").read_text().splitlines())]
    assert (len(set(times)), sum(time.startswith(f"{day}T02") for time in times)) == (48 + hours, hours - 23)


@pytest.mark.parametrize("step", [0.25, 1, 6])
@pytest.mark.parametrize(("every", "length"), [(None, 24), (None, 6), (6, 24), (24, 36), (18, 48), (168, 168)])
@pytest.mark.parametrize("first", [date(2026, 3, 27), date(2026, 10, 23)])
def test_the_periods_follow_each_other_without_a_gap(step, every, length, first):
    zone = ZoneInfo("Europe/Berlin")
    own = Horizon(round(length / step), step, datetime(2020, 1, 1, 6, tzinfo=zone))
    windows = Timetable(first, first + timedelta(8), every).windows(own, zone)
    edges = [each.horizon.start.timestamp() for each in windows]
    ends = [edge + 3600 * step * each.operated for edge, each in zip(edges, windows, strict=True)]
    opening = datetime(first.year, first.month, first.day, 6, tzinfo=zone)
    assert (edges[0], edges[1:]) == (opening.timestamp(), ends[:-1])
    assert abs(ends[-1] - (opening + timedelta(9)).timestamp()) <= 1800 * step
    assert all(0 < each.operated <= each.horizon.steps == len(each.rows) for each in windows)


PLANT = """\
horizon { start = "2026-02-02", steps = 2, step = 12 h }
bus b
load town at b { demand = read("data.csv", column = "demand", unit = "MW") }
grid market at b { price = 100 EUR/MWh, p_max = 5 MW }
generator plant at b { p_min = 2 MW, p_max = 4 MW, cost = 10 EUR/MWh, commit = true, min_up = 72 h, stop_max = 2 MW }
"""


def test_a_day_without_a_plan_is_operated_with_imbalance(written, cli):
    written(PLANT, demand=[4, 4, 12, 4, 4, 4])
    done = cli("simulate", "case.cegh", *FEBRUARY, "--until", "2026-02-04", "--json")
    found = done.json
    assert (done.status, found["days_short"], found["days_without_plan"], found["physics"]["verified"]) == (
        0,
        1,
        1,
        True,
    )
    assert found["cost"] == pytest.approx(72 * 40 + 12 * 500 + 36 * 1000)
    assert "No plan (infeasible): b is short of 3 MW in step 1" in found["periods"][1]["notes"][0]


@pytest.mark.parametrize("steps", [2, 4])
def test_a_reserve_that_cannot_be_held_makes_a_short_day_but_not_the_one_before(written, steps):
    reserve = (
        'reserve spare { direction = up, providers = [plant], requirement = during("2026-02-03", "2026-02-04") * 3 MW }'
    )
    written(PLANT + reserve, demand=[4] * 4)
    found = simulated(set={"horizon.steps": steps})
    assert ([each.status for each in found.periods], found.physics.verified) == (["balanced", "short"], True)
    assert "could not meet `spare.requirement`" in found.periods[1].notes[-1]


def test_a_day_without_any_schedule_is_kept_and_leaves_the_total_unknown(written, cli):
    written(PLANT + 'param most = 4 MW - during("2026-02-03", "2026-02-04") * 9 MW\n'
            "constraint cap for t in time: plant.p[t] <= most[t]", demand=[4] * 6)  # fmt: skip
    done = cli("simulate", "case.cegh", *FEBRUARY, "--until", "2026-02-04", "--json", "--out", "out")
    found = done.json
    assert (done.status, found["cost"], found["known_cost"], found["days_failed"]) == (1, None, pytest.approx(1920), 1)
    assert (found["schedule"]["plant"]["on"], found["physics"]["verified"]) == ([1, 1, None, None, 1, 1], False)
    assert "the constraint cap" in Path("out/report.html").read_text("utf-8")
    assert "has no whole schedule" in cli("run", "case.cegh", "--after", "out").err


def test_an_outage_that_no_plan_saw_cuts_a_run_short(written):
    written(PLANT, demand=[4] * 4)
    found = simulated(set={"plant.available": '1 - during("2026-02-03", "2026-02-04")'})
    assert (found.schedule["plant"]["on"], found.physics.verified, found.days_short) == ([1, 1, 0, 0], True, 0)


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        (PLANT, {"min_up", "stop_max"}),
        (
            PLANT + "storage s at b { capacity = 9 MWh, charge_max = 1 MW, discharge_max = 1 MW, value_final = 0 }",
            {"level"},
        ),
    ],
)
def test_the_check_finds_state_that_was_not_carried(written, monkeypatch, text, kinds):
    written(text, demand=[5, 5, 0, 0])
    monkeypatch.setattr(operating, "continued", lambda case, past: case)
    found = simulated()
    assert (found.status, kinds <= {each.kind for each in found.physics.violations}) == ("relaxed", True)
    assert all("2026-02-03 00:00" in each.message and each.step == 3 for each in found.physics.violations)


def test_data_are_read_once_and_a_late_gap_shows_before_any_solve(written, monkeypatch):
    written(BATTERY, price=[10] * 6 + [None, 10])
    opened, real = [], Path.open
    monkeypatch.setattr(
        Path, "open", lambda path, *more, **named: opened.append(path.name) or real(path, *more, **named)
    )
    monkeypatch.setattr(operating, "plan_alone", None)
    with pytest.raises(cegh_dsl.CaseError, match="in the plan for 2026-02-05: "):
        simulated(last="2026-02-05")
    assert (opened.count("data.csv"), opened.count("case.cegh")) == (1, 1)


def test_an_interrupted_back_test_resumes(written, cli, monkeypatch):
    written(BATTERY, price=[10, 10, 100, 100])
    real, planned = operating.plan_alone, []

    def once(case, *more):
        planned.append(case.horizon.start.day)
        if len(planned) == 2:
            raise KeyboardInterrupt
        return real(case, *more)

    monkeypatch.setattr(operating, "plan_alone", once)
    command = ("simulate", "case.cegh", *FEBRUARY, "--variant", "ahead", "--out", "out", "--json")
    stopped = cli(*command)
    assert (stopped.status, stopped.json["interrupted"], stopped.json["days"]) == (130, True, 1)
    resumed = cli(*command)
    assert (resumed.status, resumed.json["cost"], planned) == (0, pytest.approx(480), [2, 3, 3])
    assert "resuming: 1 of 2 days done before" in resumed.err
    written(BATTERY, price=[20, 20, 100, 100])
    assert cli(*command).json["cost"] == pytest.approx(960)


def test_policies_side_by_side_on_workers(written, cli):
    written(BATTERY, price=[10, 10, 100, 100])
    runs = ("--variants", "all", "--sweep", "battery.capacity=24 MWh;12 MWh", "--workers", "1")
    done = cli("simulate", "case.cegh", *FEBRUARY, *runs, "--out", "out")
    assert (done.status, "warning: report" in done.err) == (0, False)
    assert re.search(r"ahead, battery.capacity=12 MWh +1,560.00 +1,080.00", done.out)
    found = json.loads(Path("out/result.json").read_text())["runs"]
    assert [run["saving"] for run in found] == pytest.approx([0, 0, 2160, 1080])
    months = list(csv.DictReader(Path("out/months.csv").read_text().splitlines()))
    assert [float(row["purchases [EUR]"]) for row in months] == pytest.approx([2640, 2640, 480, 1560])


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (("--every", "2d"), "the horizon has only 24 h"),
        (("--every", "5h"), "not a whole number of steps of 12 h"),
        (("--every", "soon"), "not a length of time"),
        (("--from", "2026-03-01"), "is after the last"),
        (("--imbalance-cost", "900 USD/MWh"), "and the case is in EUR"),
        (("--sweep", "battery.capacity=1 MWh;-1 MWh"), "`capacity` must be 0 or more"),
    ],
)
def test_bad_arguments(written, cli, words, says):
    written(BATTERY, price=[10, 10, 100, 100])
    done = cli("simulate", "case.cegh", *FEBRUARY, *words)
    assert (done.status, says in done.err) == (2, True)


TWO_FEEDS = """\
horizon { start = "2026-02-02", steps = 4, step = 6 h, timezone = "Europe/Berlin" }
power { flow = dc, radial = true, switch_every = 12 h }
defaults line { x = 0.1 pu, closed = free }
bus a
bus b
line fading: a -> b { rating = max(5 - clock.hour / 2, 0) * 1 MVA }
line steady: a -> b { rating = 3 MVA }
grid market at a { price = 10 EUR/MWh }
load town at b { demand = 5 MW, shed_cost = 100 EUR/MWh }
"""


@pytest.mark.parametrize(
    ("every", "closed", "served"),
    [("6 h", [1, 0, 0, 0], 14), ("9 h", [1, 1, 0, 0], 13), ("12 h", [1, 1, 0, 0], 13), ("18 h", [1, 1, 1, 0], 10)],
)
def test_a_switch_is_held_for_the_period_that_an_earlier_plan_began(written, every, closed, served):
    """`fading` carries 5, 2, 0 and 0 MW. A plan of one step takes it at first, and `steady` as soon as it may."""
    written(TWO_FEEDS)
    found = simulated(last="2026-02-02", set={"power.switch_every": every, "horizon.steps": 1})
    assert (found.schedule["fading"]["closed"], found.physics.verified) == (closed, True)
    assert found.cost == pytest.approx(6 * (10 * served + 100 * (20 - served)))


def test_a_short_day_does_not_shift_the_switching_periods(written):
    written(TWO_FEEDS)
    hourly = {"horizon.step": "1 h", "horizon.steps": 24, "fading.rating": "(6 - clock.hour / 4) * 1 MVA"}
    found = simulated("2026-03-29", "2026-03-30", set=hourly)
    assert found.schedule["fading"]["closed"][23:] == [1] * 12 + [0] * 12


TOMORROW = 'param later = during("2026-02-03", "2026-03-01")\n'
TOWN = """\
horizon { start = "2026-02-02", steps = 2, step = 12 h }
bus b
load town at b { demand = 5 MW }
grid market at b { price = [100, 10] EUR/MWh }
"""
ENGINE = "generator g at b { p_max = 5 MW, cost = 50 EUR/MWh, "


@pytest.mark.parametrize(
    ("text", "limit", "values", "cost"),
    [
        # It stops for the cheap half of the first day, and so must stay off for the first half of the second.
        (
            TOWN + ENGINE + "p_min = 2 MW, commit = true, min_down = 24 h, must_run = later }",
            "g.must_run",
            {"p": [5, 0, 0, 2, 5, 2]},
            12 * (250 + 50 + 500 + 130 + 250 + 130),
        ),
        # It climbs by 1.2 MW a step from nothing, and cannot reach a minimum of 4 MW from there.
        (
            TOWN + ENGINE + "p_min = later * 4 MW, ramp = 0.1 MW/h, initial = 0 }",
            "g.ramp",
            {"p": [1.2, 0, 5, 4, 5, 4]},
            12 * (440 + 50 + 2 * (250 + 210)),
        ),
        # It takes in 12 MWh a step at most.
        (
            TOWN + "storage s at b { capacity = 24 MWh, charge_max = 1 MW, discharge_max = 1 MW, level_initial = 0\n"
            "level_min = later * 24 MWh }",
            "s.level_min",
            {"level": [0, 0, 12, 24, 24, 24]},
            12 * (3 * 550 + 110),
        ),
        # 120 t of water take one step. 10 K more in the supply pipe are 1.393 MWh, and as much again in the return.
        (
            """horizon { start = "2026-02-02", steps = 2, step = 12 h }
            heat { dynamic = true }
            defaults heat_node { temperature_min = 70 degC, temperature_max = 90 degC }
            defaults heat_node { temperature_initial = 70 degC, return_temperature_initial = 50 degC }
            heat_node a { temperature_max = (70 + 10 * later) * 1 K + 273.15 K }
            heat_node n { temperature_min = (70 + 10 * later) * 1 K + 273.15 K }
            heat_pipe main: a -> n { length = 152.788745368 m, diameter = 1 m, mass_flow = 10 t/h, u_value = 0 }
            source plant at a { price = 10 EUR/MWh }
            load homes at n { demand = 4.18 kJ/kg/K * 10 t/h * 20 K }""",
            "n.temperature_min",
            {"temperature": [70, 70, 70, 80, 80, 80]},
            10 * 4.18 * 120 / 3600 * (6 * 20 + 2 * 10),
        ),
    ],
)
def test_a_limit_that_the_state_cannot_meet_makes_one_short_day(written, text, limit, values, cost):
    written(TOMORROW + text)
    found = simulated(last="2026-02-04")
    assert [each.status for each in found.periods] == ["balanced", "short", "balanced"]
    assert (found.status, found.cost) == ("feasible", pytest.approx(cost, rel=1e-5))
    assert f"could not meet `{limit}`" in found.periods[1].notes[-1]
    for quantity, series in values.items():
        assert found.schedule[limit.partition(".")[0]][quantity] == pytest.approx(series, abs=1e-4)


def test_a_reserve_that_gives_way_within_its_block_is_no_fault_of_the_schedule(written):
    """The first plan sells 5 MW for the day, and the second finds that only 2 MW are left."""
    written(
        TOWN.replace("[100, 10]", "10")
        + "generator g at b { p_max = (5 - clock.hour / 4) * 1 MW, cost = 50 EUR/MWh }\n"
        + "reserve r { direction = up, providers = [g], price = 1 EUR/MWh, block = 24 h }"
    )
    found = simulated(last="2026-02-02", set={"horizon.steps": 1})
    assert (found.status, found.days_short, found.schedule["r"]["held"]) == ("feasible", 1, pytest.approx([5, 2]))
    assert found.cost == pytest.approx(24 * 50 - 12 * 7)


def test_pipes_that_a_quiet_day_left_full_cost_no_imbalance(written):
    """Cheap evenings fill the pipe, to 50 bar at `a` and `sqrt(50^2 - (flow / k)^2)` at `b`: 50 at first, then 40."""
    written(
        TOMORROW
        + """horizon { start = "2026-02-02", steps = 2, step = 12 h }
        gas { linepack = true }
        defaults gas_node { pressure_min = 20 bar, pressure_max = 50 bar }
        gas_node a
        gas_node b
        pipe main: a -> b { k = 10 MW/bar, volume = 10 m3 }
        gas_source well at a { price = [50, 10] EUR/MWh }
        load town at b { demand = (10 + 290 * later) * 1 MW }"""
    )
    found = simulated(last="2026-02-04")
    assert [each.status for each in found.periods] == ["balanced", "short", "balanced"]
    assert (found.status, found.shortfall) == ("feasible", 0)
    assert found.schedule["b"]["pressure"][1::2] == pytest.approx([50, 40, 40], abs=0.05)
    assert found.cost == pytest.approx(12 * 60 * 610, rel=1e-3)


def test_what_begins_anew_in_each_plan_is_said(written):
    reserve = "reserve r { direction = up, providers = [g], price = 1 EUR/MWh, block = 48 h }\n"
    written(TOWN + ENGINE + "emissions = 1 t/MWh }\ncarbon { cap = 50 t }\n" + reserve)
    cap, block = (each.message for each in simulated(set={"horizon.steps": 4, "market.price": "10 EUR/MWh"}).warnings)
    assert "`cap` starts afresh in each horizon, here after 24 of its 48 h" in cap
    assert "begins a new `block` of `r`" in block
    assert not simulated(set={"r.block": "24 h"}).warnings


def test_a_saving_that_comes_out_of_a_store_is_said(written, cli):
    """A full battery serves the first day's 24 MWh, at 10 EUR each."""
    written(BATTERY.replace("level_initial = 0", "level_initial = 0, level_final = 0"), price=[10] * 4)
    sweep = ("--sweep", "battery.level_initial=0 MWh;24 MWh", "--workers", "1", "--json")
    first, full = cli("simulate", "case.cegh", *FEBRUARY, *sweep).json["runs"]
    assert (first["notes"], full["saving"]) == ([], pytest.approx(240))
    assert "draws its stores down by 24.00 MWh more" in full["notes"][0]


STOPPING = """\
horizon { start = "2026-02-02", steps = 2, step = 12 h }
bus b
load town at b { demand = 5 MW }
grid market at b { price = (1 - later) * 100 EUR/MWh }
generator g at b { cost = 50 EUR/MWh, p_min = 2 MW, commit = true, on_for = 5 h, """
HOLDING = "reserve up { direction = up, providers = [g], price = (1 - later) * 30 EUR/MWh }"


@pytest.mark.parametrize(
    ("rest", "cost", "kind"),
    [
        ("p_max = 5 MW, stop_max = (5 - 3 * later) * 1 MW }", 12 * 500, None),
        ("p_max = 5 MW, stop_max = (2 + 3 * later) * 1 MW }", 12 * (500 + 100), "stop_max"),
        ("p_max = 10 MW, stop_max = 5 MW }\n" + HOLDING, 12 * (500 - 2 * 150 + 100), "reserve"),
    ],
)
def test_the_stop_limit_holds_across_a_seam(written, monkeypatch, rest, cost, kind):
    written(TOMORROW + STOPPING + rest)
    for steps in (2, 4):
        found = simulated(set={"horizon.steps": steps})
        assert (found.status, found.days_short, found.cost) == ("feasible", 0, pytest.approx(cost))
    first = simulated(last="2026-02-02")
    assert first.cost + simulated("2026-02-03", after=first).cost == pytest.approx(cost)
    monkeypatch.setattr(operating, "carried_limits", lambda case: {})
    assert [each.kind for each in simulated().physics.violations] == [kind] * bool(kind)


def test_an_outage_stops_a_unit_whose_reserve_would_have_kept_it_on(written):
    written(TOMORROW + STOPPING + "p_max = 10 MW, stop_max = 5 MW, available = 1 - later }\n" + HOLDING)
    found = simulated()
    assert (found.status, found.days_short, found.cost) == ("feasible", 0, pytest.approx(12 * (500 - 2 * 150)))


TANK = "storage s at b { capacity = 24 MWh, charge_max = 0 MW, discharge_max = 0 MW, level_final = 0, "


@pytest.mark.parametrize(
    ("sign", "level", "says", "did"),
    [
        (1, 0, "s would run empty, and lack 6 MWh for its drain in step 2", "ran empty"),
        (-1, 24, "s would overflow, with 6 MWh of its drain's inflow left over in step 2", "overflowed"),
    ],
)
def test_a_drain_that_the_store_cannot_meet_is_named_and_makes_a_short_day(written, sign, level, says, did):
    """It has 18 MWh, or room for them, and each step of the second day asks for 12."""
    drain = f'drain = during("2026-02-03", "2026-02-04") * {sign} MW'
    written(TOWN + TANK + f"level_initial = {12 + 6 * sign} MWh, {drain} }}")
    alone = cegh_dsl.solve(cegh_dsl.load("case.cegh", set={"horizon.start": "2026-02-03"}), backend="direct")
    assert (alone.status, [each.message for each in alone.diagnosis]) == ("infeasible", [says])
    found = simulated(last="2026-02-04")
    assert [each.status for each in found.periods] == ["balanced", "short", "balanced"]
    assert (found.status, found.days_short, found.cost) == ("feasible", 1, pytest.approx(3 * 12 * 550))
    assert found.schedule["s"]["level"][2:] == pytest.approx([12 - 6 * sign, level, level, level], abs=1e-4)
    assert f"`s` {did} in the step from 12:00, and 6 MWh of its `drain` gave way" in found.periods[1].notes[0]


@pytest.mark.parametrize(("forecast", "actual", "status", "level"), [(0.5, 1, "short", 0), (1, 0.5, "balanced", 6)])
def test_a_drain_gives_way_by_what_happened(written, forecast, actual, status, level):
    series = {name: f'read("data.csv", column = "{name}", unit = "MW")' for name in ("forecast", "actual")}
    history = f"history(forecast = {series['forecast']}, actual = {series['actual']})"
    text = TOWN + TANK + f"level_initial = 18 MWh, drain = {series['forecast']} }}\n"
    past = [0.1, 0.2, 0.3, 0.1, 0.2, 0.2]
    text += f"uncertainty {{ s.drain ~ {history}, scenarios = 2 }}"
    written(text, "2026-01-30", forecast=[0.2] * 6 + [forecast] * 2, actual=past + [actual] * 2)
    found = simulated(last="2026-02-02")
    assert (found.status, found.periods[0].status, found.cost) == ("feasible", status, pytest.approx(12 * 550))
    assert found.schedule["s"]["level"] == pytest.approx([18 - 12 * actual, level], abs=1e-4)
