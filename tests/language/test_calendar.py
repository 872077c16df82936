import numpy as np
import pytest
from language.reading import assert_one_error

from cegh_dsl._language import loads

BERLIN = 'timezone = "Europe/Berlin"'


def horizon(entries):
    return loads(f"bus b\nhorizon {{ {entries} }}").horizon


@pytest.mark.parametrize(
    ("entries", "days", "weeks", "months"),
    [
        # The clocks go forward on Sunday 29 March 2026, and back on Sunday 25 October.
        (f'start = "2026-03-28", end = "2026-04-02", {BERLIN}', [24, 23, 24, 24, 24], [47, 72], [95, 24]),
        (f'start = "2026-10-24 22:00", end = "2026-10-26 01:00", {BERLIN}', [2, 25, 1], [27, 1], [28]),
        ('start = "2026-12-31 23:20", steps = 5, step = 20 min', [2, 3], [5], [2, 3]),
        ('start = "2026-01-26", steps = 3, step = 1 week', [1, 1, 1], [1, 1, 1], [1, 2]),
        (f'start = "2026-10-24", steps = 9, step = 1 d, {BERLIN}', [1] * 9, [2, 7], [8, 1]),
        ("steps = 146, step = 20 min", [72, 72, 2], [146], [146]),
        ("steps = 40, step = 1 d", [1] * 40, [7, 7, 7, 7, 7, 5], [40]),
    ],
)
def test_the_steps_of_each_day_week_and_month(entries, days, weeks, months):
    found = horizon(entries)
    periods = found.day_of_step(), found.week_of_step(), found.month_of_step()
    assert [np.bincount(each).tolist() for each in periods] == [days, weeks, months]


AUTUMN = f'horizon {{ start = "2026-10-25", steps = 26, {BERLIN} }}\nbus b\n'
NEW_YEAR = 'horizon { start = "2026-12-31 23:15", steps = 4, step = 30 min, timezone = "Asia/Tokyo" }\nbus b\n'
DAILY = f'horizon {{ start = "2026-10-24", steps = 4, step = 1 d, {BERLIN} }}\nbus b\n'
UNDATED = "horizon { steps = 4, step = 9 h }\nbus b\n"


@pytest.mark.parametrize(
    ("before", "text", "expected"),
    [
        (AUTUMN, "clock.hour", [0, 1, 2, *range(2, 24), 0]),
        (AUTUMN, "clock.weekday", [7] * 25 + [1]),
        (AUTUMN, 'during("2026-10-25 02:00+01:00", "2026-10-26")', [0] * 3 + [1] * 22 + [0]),
        (DAILY, "clock.weekday", [6, 7, 1, 2]),
        (DAILY, 'during("2026-10-26", "2026-10-27")', [0, 0, 1, 0]),
        (NEW_YEAR, "clock.hour", [23, 23, 0, 0]),
        (NEW_YEAR, "clock.month", [12, 12, 1, 1]),
        (NEW_YEAR, 'during("2020-01-01", "2027-01-01 00:45")', [1, 1, 1, 0]),
        (NEW_YEAR + 'param eve = "2026-12-31"\n', '1 - during(eve, "2027-01-01")', [0, 0, 1, 1]),
        (NEW_YEAR, 'during("2020-01-01", "2021-01-01")', [0, 0, 0, 0]),
        (UNDATED, "clock.hour", [0, 9, 18, 3]),
        (UNDATED, "2 + 3 * (8 <= clock.hour < 18)", [2, 5, 2, 2]),
        (UNDATED, "(clock.hour < 2 or clock.hour > 12 and true)", [1, 0, 1, 0]),
        (UNDATED + "param night = (clock.hour < 6)\n", "(not night)", [0, 1, 1, 0]),
        (UNDATED, "([-3, 0, 1, 9] degC <= 274.15 K)", [1, 1, 1, 0]),
        (UNDATED + "param clock = 2\nparam during = 3\n", "clock * during + clock.hour", [6, 15, 24, 9]),
    ],
)
def test_series_from_the_calendar(before, text, expected):
    case = loads(
        f"{before}param p = {text}\nload x at b {{ demand = 1 MW * p }}\n"
        f"variable v for t in time {{ min = p[t], max = {text} }}"
    )
    variable = case.components["v"]
    assert [case.components["x"].demand.tolist(), variable.least.tolist(), variable.most.tolist()] == [expected] * 3


def bounds(before, clauses, text):
    case = loads(f"{before}variable v {clauses} {{ max = {text} }}")
    return {name: each.most.tolist() for name, each in case.components.items() if name.startswith("v")}


@pytest.mark.parametrize(
    ("before", "clauses", "text", "expected"),
    [
        (AUTUMN, "for d in days", "sum(1 for t in d)", {"v[2026-10-25]": [25], "v[2026-10-26]": [1]}),
        (AUTUMN, "for w in weeks", "min(t for t in w)", {"v[2026-W43]": [1], "v[2026-W44]": [26]}),
        (NEW_YEAR, "for w in weeks", "max(t for t in w)", {"v[2026-W53]": [4]}),
        (NEW_YEAR, "for m in months", "sum(t for t in m)", {"v[2026-12]": [3], "v[2027-01]": [7]}),
        (UNDATED, "for d in days", "sum(clock.hour[t] for t in d)", {"v[day1]": [27], "v[day2]": [3]}),
        (AUTUMN, "for d in days if max(clock.weekday[t] for t in d) >= 6", "1", {"v[2026-10-25]": [1]}),
        (AUTUMN, "", "sum(1 for d in days for t in d if clock.hour[t] == 2)", {"v": [2]}),
        (AUTUMN, "", "sum(1 for d in days for e in days if d != e for t in e)", {"v": [26]}),
        (UNDATED + "param night = (clock.hour < 6)\n", "", "sum(t for t in time if not night[t])", {"v": [5]}),
        (UNDATED, "", "sum(t * (t > 2) for t in time)", {"v": [7]}),
        (UNDATED + "param days = [2, 5]\n", "", "sum(d for d in days)", {"v": [7]}),
        (UNDATED + "load clock at b { demand = 2 MW }\n", "", "clock.demand / 1 MW", {"v": [2]}),
        (UNDATED, "", "sum(days for days in 1..3)", {"v": [6]}),
    ],
)
def test_sets_from_the_calendar(before, clauses, text, expected):
    assert bounds(before, clauses, text) == expected


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        (UNDATED + "variable v for m in months", "months", "no `start`"),
        (UNDATED + "variable v for w in weeks", "weeks", "no `start`"),
        (UNDATED + "param p = clock.weekday\nparam q = clock.weekday", "clock.weekday", "no `start`"),
        (UNDATED + 'param p = during("2026-01-01", "2026-02-01")', 'during("2026-01-01", "2026-02-01")', "no `start`"),
        (AUTUMN + "param p = clock.hours", "hours", "did you mean `hour`"),
        (AUTUMN + "load x at b { demand = 1 MW, profile = clock.hour > 3 }", ">", "in parentheses"),
        (AUTUMN + "param p = clock.hour <= 3", "<", "in parentheses"),
        (AUTUMN + "param p = clock", "clock", "`clock.hour`"),
        (AUTUMN + 'param p = during("2026-01-01")', 'during("2026-01-01")', "two times"),
        (AUTUMN + 'param p = during("1.1.2026", "2026-02-01")', '"1.1.2026"', "not a date"),
        (AUTUMN + 'param p = during("2026-01-01", "2026-10-25 02:30")', '"2026-10-25 02:30"', "comes twice"),
        (AUTUMN + 'param p = during("2026-07-01", "2026-07-01")', 'during("2026-07-01", "2026-07-01")', "not included"),
        (AUTUMN + "param p = (clock.hour and true)", "clock.hour", "not a condition"),
        (AUTUMN + "param p = (clock.hour < 6 h)", "clock.hour < 6 h", "cannot mix"),
        (AUTUMN + "variable v\nconstraint c for t in time: v >= clock.hour", "clock.hour", "`clock.hour[t]`"),
        (AUTUMN + "constraint c for d in days: b.v[d] >= 1", "d", "`for t in d`"),
        (AUTUMN + "constraint c for d in days: d.v[1] >= 1", "d", "set of steps"),
        (AUTUMN + "constraint c for d in day: b.v[1] >= 1", "day", "did you mean `days`"),
        (AUTUMN + "constraint c: b.v[1] >= days", "days", "`for d in days`"),
        (AUTUMN + "variable v\nconstraint c: (v >= 1) * 2 <= 1", "v", "cannot depend on a decision"),
        ("bus b\nparam p = max(clock.hour)\nhorizon { steps = p }", "p", "the horizon chooses"),
    ],
)
def test_mistakes(text, at, says):
    assert_one_error(text, at, says)


@pytest.mark.parametrize(
    ("first", "until", "warned"),
    [("10-25 06:00", "10-25 18:00", True), ("10-27 06:00", "11-09", True), ("10-28", "11-09", False)],
)
def test_a_period_in_which_no_step_begins_is_not_passed_over(first, until, warned):
    case = loads(DAILY + f'generator g at b {{ p_max = 1 MW, available = 1 - during("2026-{first}", "2026-{until}") }}')
    assert any("no step begins in this period" in each.message for each in case.warnings) == warned
