from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from data.samples import hourly, refusal, write

from cegh_dsl._language import loads

HEADER = "time,forecast [MW],actual [MW]"
DEVICES = """
bus b
wind farm at b { capacity = 60 MW, forecast = 0.5 }
load town at b { demand = 80 MW }
grid utility at b { price = 50 EUR/MWh }
"""


def text(more="", horizon="steps = 24", target="farm.forecast", read="", entries=""):
    reads = ", ".join(f'{name} = read("f.csv", column = "{name}", {read})' for name in ("forecast", "actual"))
    return f"horizon {{ {horizon} }}{DEVICES}uncertainty {{\n{target} ~ history({reads}, {more})\n{entries}\n}}"


def history(*arguments, **options):
    return loads(text(*arguments, **options)).uncertainty.histories[0]


def three_days(header=HEADER, blank=()):
    """The error of each hour is its number, counted from 0."""
    write(hourly("2026-01-05", [f"10,{'' if hour in blank else 10 + hour}" for hour in range(72)], header))


def test_days_and_their_errors():
    three_days()
    uncertainty = loads(text('from = "2026-01-06", until = "2026-01-07"', entries="extremes = 1")).uncertainty
    (found,) = uncertainty.histories
    assert found.dates == (date(2026, 1, 5), date(2026, 1, 6), date(2026, 1, 7))
    assert found.errors.ravel().tolist() == list(range(72))
    assert (found.first, found.last, found.skipped, found.adjusted) == (date(2026, 1, 6), date(2026, 1, 7), {}, {})
    assert (uncertainty.samples, uncertainty.scenarios, uncertainty.extremes) == (None, 1, 1)
    assert uncertainty.ambiguity.kind == "hausdorff"


def test_days_follow_the_horizon():
    three_days()
    found = history(horizon='start = "2030-06-01 18:00", steps = 3, step = 4 h')
    assert found.errors.tolist() == [[19.5, 23.5, 27.5], [43.5, 47.5, 51.5]]
    assert "does not cover 2026-01-08 00:00" in found.skipped[date(2026, 1, 7)]
    assert history(horizon="steps = 2, step = 1 d").errors.tolist() == [[11.5, 35.5], [35.5, 59.5]]
    assert history(horizon="steps = 3, step = 30 min").errors[1].tolist() == [24, 24, 25]


@pytest.mark.parametrize(
    ("target", "unit", "scale", "factor"),
    [
        ("farm.forecast", "MW", "scale = 0.6 GW", 0.1),
        ("farm.forecast", "kW", "", 0.001),
        ("farm.forecast", "MWh", "scale = 120 MW", 0.5),
        ("farm.forecast", "%", "", 0.6),
        ("town.demand", "MW", "scale = 400 MW", 0.2),
        ("town.profile", "MW", "scale = 400 MW", 1 / 400),
        ("utility.price", "EUR/kWh", "", 1000),
    ],
)
def test_scaling(target, unit, scale, factor):
    three_days(HEADER.replace("MW", unit))
    assert history(scale, target=target).errors[0, :3] == pytest.approx([0, factor, 2 * factor])


def test_a_forgotten_scale_is_noticed():
    three_days(HEADER.replace("MW", "GW"))
    assert "scale =" in loads(text()).warnings[0].hint
    three_days("time,forecast,actual")
    assert "holds shares" in refusal(text())
    assert "no unit" in refusal(text("scale = 100 MW"))


def test_gaps_drop_a_day_unless_they_are_short_and_may_be_filled():
    three_days(blank=[5, *range(30, 40)])
    found = history()
    assert found.dates == (date(2026, 1, 7),)
    assert "row 7 of `f.csv` has no value" in found.skipped[date(2026, 1, 5)]
    found = history(read="missing = interpolate")
    assert found.errors[0].tolist() == list(range(24))
    assert found.adjusted == {date(2026, 1, 5): "1 h of the actual values interpolated"}
    assert "10 h" in found.skipped[date(2026, 1, 6)]


@pytest.mark.parametrize(
    ("day", "hours", "errors", "says"),
    [("2026-03-29", 23, [0, 1, 2, 2, 3], "forward"), ("2026-10-25", 25, [0, 1, 2, 4, 5], "back")],
)
def test_clock_changes_are_repaired(day, hours, errors, says):
    berlin = ZoneInfo("Europe/Berlin")
    first = datetime.fromisoformat(day).replace(tzinfo=berlin).astimezone(ZoneInfo("UTC"))
    times = ((first + timedelta(hours=hour)).astimezone(berlin) for hour in range(hours))
    write("\n".join([HEADER, *(f"{time:%d.%m.%Y %H:%M},0,{hour}" for hour, time in enumerate(times))]))
    zone = 'timezone = "Europe/Berlin"'
    for found in (history(horizon=f"steps = 24, {zone}"), history(read=zone)):
        assert found.errors[0, :5].tolist() == errors
        assert found.errors[0, -1] == hours - 1
        assert says in found.adjusted[date.fromisoformat(day)]


def test_a_horizon_of_25_hours_takes_one_hour_twice():
    three_days()
    found = history(horizon='start = "2026-10-25", steps = 25, timezone = "Europe/Berlin"')
    assert found.errors[0].tolist() == [0, 1, 2, *range(2, 24)]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"more": 'until = "2025-12-31"'}, "from 2026-01-05 to 2026-01-07"),
        ({"more": 'from = "2026-01-07", until = "2026-01-06"'}, "before"),
        ({"more": 'until = "30.09.2023"'}, "not a date"),
        ({"more": "scale = 100"}, "needs a unit"),
        ({"more": "scale = 0 MW"}, "above 0"),
        ({"target": "utility.price"}, "USD/MWh"),
        ({"target": "utility.price", "more": "scale = 1 MW"}, "no size"),
        ({"entries": "scenarios = 3, extremes = 1"}, "3 training days cannot make 3 scenarios and 1 extreme day"),
        ({"horizon": "steps = 100"}, "no whole day"),
    ],
)
def test_mistakes(options, says):
    three_days()
    assert says in refusal(text(**options))
