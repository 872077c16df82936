"""Which rows belong to which step."""

import pytest
from data.samples import case_text, demand, hourly, refused, warnings, write

from cegh_dsl._language import loads

BERLIN = 'timezone = "Europe/Berlin"'
SPRING = f'start = "2026-03-29", steps = 4, {BERLIN}'
AUTUMN = f'start = "2026-10-25", steps = 5, {BERLIN}'


def rows(header, times, values=None):
    values = values or range(1, len(times) + 1)
    write("\n".join([f"{header};load [MW]", *(f"{time};{value}" for time, value in zip(times, values, strict=True))]))


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time", "2026-01-15T0{h}:00:00Z"),
        ("time", "2026-01-15 0{next}:00:00.000+01:00"),
        ("time", "2026-01-14 2{next}:00-03:00"),
        ("time (UTC+1)", "2026-01-15 0{next}:00"),
        ("time", "15.01.2026 0{next}:00 CET"),
        ("time;Zeitzone", "15.01.2026 0{next}:00;CET"),
        ("", "15/01/2026 {h}:00"),
        ("time", "1/15/26 {twelve}:00 AM"),
        ("time", "Jan 15, 2026 {twelve}:00 AM"),
        ("time", "Thu 15-Jan-26 0{h}:00"),
        ("time", "2026年1月15日 {h}:00"),
        ("time", "202601150{h}00"),
        ("MTU", "15.01.2026 0{h}:00 - 15.01.2026 0{next}:00 (UTC)"),
        ("MTU", "2026-01-15 0{h}:00-0{next}:00"),
        ("MTU", "2026-01-15T0{h}:00Z/2026-01-15T0{next}:00Z"),
        ("a;b", "2026-01-15 0{h}:00;2026-01-15 0{next}:00"),
        ("end;start", "2026-01-15 0{h}:59;2026-01-15 0{h}:00"),
        ("interval end", "2026-01-15 0{next}:00"),
        ("local time;utc_timestamp", "2026-01-15 0{next}:00;2026-01-15 0{h}:00"),
        ("made;time", "2026-01-14 11:30;2026-01-15 0{h}:00"),
        ("Datum;Uhrzeit", "15.01.26;0{h}:00:00"),
        ("Datum;von;bis", "15.01.2026;0{h}:00;0{next}:00"),
        ("date;span", "2026-01-15;0{h}:00-0{next}:00"),
        ("date;hours", "15-01-2026;0{h} - 0{next}"),
        ("date;hour", "20260115;{h}"),
        ("date;Hour Ending", "01/15/2026;{next}"),
        ("Year;Month;Day;Hour;Minute", "2026;1;15;{h};0"),
    ],
)
def test_ways_to_write_a_time(header, pattern):
    rows(header, [pattern.format(h=h, next=h + 1, twelve=h or 12) for h in range(3)])
    assert demand() == [1, 2, 3]


def test_numbers_as_times():
    rows("date", ["46037", "46037,0416667", "46037,0833333"])  # 1 January 2026 is day 46023
    assert demand() == [1, 2, 3]
    rows("timestamp", [1768435200 + 3600 * hour for hour in range(3)])  # 20,468 days after 1970
    assert demand(horizon=f'start = "2026-01-15 01:00", steps = 3, {BERLIN}') == [1, 2, 3]


def test_a_date_written_once_a_day():
    rows("date;time", ["2026-01-15;00:00", ";01:00", ";02:00"])
    assert demand() == [1, 2, 3]


def test_day_or_month_first():
    rows("time", ["05/01/2026 00:00", "05/01/2026 01:00", "05/01/2026 02:00"])
    may = 'start = "2026-05-01", steps = 3'
    assert "5 January or 1 May; add `date_order" in refused(horizon=may)
    assert demand("date_order = mdy", horizon=may) == [1, 2, 3]
    assert "does not cover 2026-05-01" in refused("date_order = dmy", horizon=may)
    write("time;load [MW]\n13/01/2026 00:00;9", "g.csv")
    assert demand(path="*.csv", horizon='start = "2026-01-05", steps = 3') == [1, 2, 3]


def test_dates_that_a_spreadsheet_swapped_are_refused():
    rows("time", ["2026-11-01 00:00", "2026-12-01 00:00", "13/01/2026 00:00", "14/01/2026 00:00"])
    assert "swapped" in refused(horizon='start = "2026-11-01", steps = 1')


def test_two_unrelated_times_need_a_choice():
    rows("issued;valid", [f"2026-01-14 0{h}:00;2026-01-15 0{h}:00" for h in range(3)])
    assert "both `issued` and `valid`" in refused()
    assert demand('time = "valid"') == [1, 2, 3]


def test_hours_and_periods():
    rows("date;hour", [f"2026-01-15;{hour}" for hour in (1, 2, 3)])
    assert "stamps = end" in refused()
    assert demand("stamps = end") == [1, 2, 3]
    rows("date;hour", [f"2026-01-15;{hour}" for hour in range(1, 25)])
    assert demand() == [1, 2, 3]
    rows("time", [f"2026-01-15 {hour:02}:00" for hour in range(1, 25)])
    assert demand() == [1, 2, 3]
    rows("Year;Month;Day;Period", [f"2026;1;15;{period}" for period in range(1, 49)])
    assert demand() == [1.5, 3.5, 5.5]
    rows("a;b;c;d", [f"2026;1;15;{hour}" for hour in range(3)])
    assert demand('time = ["a", "b", "c", "d"]') == [1, 2, 3]


def test_rows_are_averaged_or_held():
    write(hourly("2026-01-15", [1, 2, 3, 6, 8, 8, 8, 8], minutes=15))
    assert demand(horizon='start = "2026-01-15", steps = 2') == [3, 8]
    assert demand(horizon='start = "2026-01-15 00:10", steps = 1, step = 20 min') == [1.75]
    assert demand(horizon='start = "2026-01-15 00:10", steps = 3, step = 5 min') == [1, 2, 2]


def test_a_change_of_resolution_is_not_a_gap_but_a_missing_row_is():
    quarters = hourly("2026-01-15 10:00", [2, 4] * 6, header="", minutes=15)
    write(hourly("2026-01-15", [1] * 10) + quarters)
    assert demand(horizon='start = "2026-01-15 09:00", steps = 3') == [1, 3, 3]
    write(hourly("2026-01-15", [1] * 10) + quarters.replace("2026-01-15 12:30,2\n", ""))
    assert "no row for 2026-01-15 12:30" in refused(horizon='start = "2026-01-15 12:00", steps = 1')


def test_days_and_months_last_as_the_calendar_says():
    write("day,load [MWh]\n2026-03-28,48\n2026-03-29,46\n")
    assert demand(horizon=f'start = "2026-03-28 23:00", steps = 24, {BERLIN}') == [2] * 24
    write("date,load [MWh]\n2026-01-01,744\n2026-02-01,1344\n")
    assert demand(horizon='start = "2026-01-31 23:00", steps = 2') == [1, 2]


def test_energy_per_row_is_mean_power():
    write(hourly("2026-01-15", [250, 250, 500, 500], "time,load [kWh]", minutes=15))
    assert demand(horizon='start = "2026-01-15", steps = 1') == [1.5]
    assert demand(horizon="steps = 4, step = 15 min") == [1, 1, 2, 2]
    assert "0.25 h apart" in refused(horizon="steps = 4")
    assert "an energy" in refused("per_row = false", horizon="steps = 4, step = 15 min")


def test_without_a_start_there_is_one_row_a_step():
    write(hourly("2026-01-15", [1, 2, 3, 4], minutes=15))
    assert "4 rows of `load [MW]`, and the horizon has 3 steps" in refused(horizon="steps = 3")
    assert "0.25 h apart" in loads(case_text(horizon="steps = 4")).warnings[0].message
    write("load [MW]\n1\n\n3\n")
    assert "step 2" in refused(horizon="steps = 3")
    assert demand("missing = interpolate", horizon="steps = 3") == [1, 2, 3]


def test_a_file_without_times_under_a_start():
    write("hour,load [MW]\n1,4\n2,5\n3,6\n")
    assert demand() == [4, 5, 6]
    write("date,load [MW]\nlast Monday,4\nTuesday,5\nWednesday,6\n")
    assert "no date and time can be read from `date`" in refused()


def test_times_of_day_are_a_daily_profile():
    rows("time", ["00:00", "06:00", "12:00", "18:00"])
    assert demand(horizon='start = "2026-01-15 12:00", steps = 4, step = 6 h') == [3, 4, 1, 2]
    assert demand(horizon=f'start = "2026-01-15 21:00", steps = 1, step = 6 h, {BERLIN}') == [2.5]


@pytest.mark.parametrize("cell", ["", "n/e", "N/A", "-", "NaN", "#N/A"])
def test_gaps(cell):
    write(hourly("2026-01-15", [3, cell, 6]))
    assert all(part in refused() for part in ("row 3 of `f.csv`", "2026-01-15 01:00", "missing = interpolate"))
    assert demand("missing = interpolate") == [3, 4.5, 6]


def test_interpolation_has_bounds():
    write(hourly("2026-01-15", ["", 2, 3]))
    assert "cannot be interpolated" in refused("missing = interpolate")
    write(hourly("2026-01-15", [0, *[""] * 29, 60]))
    assert "max_gap = 29 h" in refused("missing = interpolate")
    assert demand("missing = interpolate, max_gap = 29 h") == pytest.approx([0, 2, 4])
    rows("time", [f"2026-01-15 0{hour}:00" for hour in (0, 3, 4)], [1, 7, 7])
    assert "no row for 2026-01-15 01:00 (UTC) after row 2" in refused()
    assert demand("missing = interpolate") == pytest.approx([1, 3, 5])


def test_a_row_with_a_bad_time_is_not_skipped():
    rows("time", ["2026-01-15 00:00", "soon", "2026-01-15 01:00", "2026-01-15 02:00"])
    assert "`soon` in row 3" in refused()
    rows("time", ["2026-01-15 00:00", "2026-01-15 01:00", "2026-02-30 02:00"])
    assert "`2026-02-30` in row 4" in refused()


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", ["00:00", "01:00", "02:00", "02:00", "03:00"]),
        ("time", ["00:00 CEST", "01:00 CEST", "02:00 CEST", "02:00 CET", "03:00 CET"]),
        ("time", ["00:00 - 01:00", "01:00 - 02:00", "02:00 - 02:00", "02:00 - 03:00", "03:00 - 04:00"]),
        ("end", ["01:00", "02:00", "03:00", "03:00", "04:00"]),
        ("end", ["01:00", "02:00", "02:00", "03:00", "04:00"]),
    ],
)
def test_the_hour_that_comes_twice(header, times):
    rows(header, [f"2026-10-25 {time}" for time in times])
    assert demand(horizon=AUTUMN) == [1, 2, 3, 4, 5]
    rows(header, [f"2026-10-25 {time}" for time in reversed(times)])
    assert demand(horizon=AUTUMN) == [5, 4, 3, 2, 1]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", ["00:00", "01:00", "03:00", "04:00"]),
        ("time", ["00:00 - 01:00", "01:00 - 03:00", "03:00 - 04:00", "04:00 - 05:00"]),
        ("end", ["01:00", "02:00", "04:00", "05:00"]),
        ("end", ["01:00", "03:00", "04:00", "05:00"]),
    ],
)
def test_the_hour_that_is_skipped(header, times):
    rows(header, [f"2026-03-29 {time}" for time in times])
    assert demand(horizon=SPRING) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2026-03-29", range(1, 24)),
        ("2026-03-29", [1, 2, *range(4, 25)]),
        ("2026-10-25", range(1, 26)),
        ("2026-10-25", [1, 2, 3, *range(3, 25)]),
    ],
)
def test_numbered_hours_when_the_clocks_change(day, hours):
    rows("date;hour ending", [f"{day};{hour}" for hour in hours])
    assert demand(horizon=f'start = "{day}", steps = {len(hours)}, {BERLIN}') == list(range(1, len(hours) + 1))


def test_a_wrong_zone_shows_at_a_clock_change():
    write(hourly("2026-03-29", [1, 2, "", 3, 4]))
    assert demand(horizon=SPRING) == [1, 2, 3, 4]
    write(hourly("2026-03-29", [1, 2, 9, 3, 4]))
    assert "the clocks skip" in refused(horizon=SPRING)
    assert demand('timezone = "UTC+1"', horizon=SPRING) == [1, 2, 9, 3]
    assert demand(BERLIN, horizon=SPRING) == [1, 2, 3, 4]
    rows("time", [f"2026-10-25 0{hour}:00" for hour in (0, 1, 2, 2, 3)])
    assert "add `timezone" in refused(horizon='start = "2026-10-25", steps = 1')


def test_a_zone_that_is_only_hinted_at_must_be_stated():
    write("All times in UTC\n" + hourly("2026-01-15", [1, 2, 3]))
    local = f'start = "2026-01-15 01:00", steps = 2, {BERLIN}'
    assert demand() == [1, 2, 3]
    assert "`timezone" in refused(horizon=local)
    assert demand('timezone = "UTC"', horizon=local) == [1, 2]
    write(hourly("2026-01-14 19:00", [1, 2, 3], "time (EST),load [MW]"))
    assert "`EST`" in refused()
    assert demand('timezone = "America/New_York"') == [1, 2, 3]


def test_a_pattern_joins_files():
    write(hourly("2026-01-15 01:00", [2, 3]), "a.csv")
    write(hourly("2026-01-15", [1, 2]).replace(",", ";"), "b.CSV")
    write("a lock", "~$a.csv")
    assert demand(path="*.csv") == [1, 2, 3]
    write(hourly("2026-01-15", [1, 9]), "b.CSV")
    assert "row 2 of `a.csv` and row 3 of `b.CSV` give different values" in refused(path="*.csv")
    write(hourly("2026-01-15", [1], "time,load [kW]"), "b.CSV")
    assert "give the files one unit" in refused(path="*.csv")
    assert "no file matches" in refused(path="*.xls")
    assert "did you mean `a.csv`" in refused(path="aa.csv")


QUARTERS = 'start = "2026-01-15", steps = 4, step = 6 h'


@pytest.mark.parametrize("order", [1, -1])
def test_a_day_whose_last_row_is_midnight(order):
    times = [f"2026-01-{day};{clock}" for day in (15, 16) for clock in ("06:00", "12:00", "18:00", "00:00")]
    rows("date;time", times[::order], range(1, 9)[::order])
    assert demand(horizon='start = "2026-01-16", steps = 4, step = 6 h') == [5, 6, 7, 8]
    assert demand(horizon="steps = 8, step = 6 h") == list(range(1, 9))
    rows("date;time", times[:4][::order], range(1, 5)[::order])
    assert demand(horizon=QUARTERS) == [1, 2, 3, 4]
    assert demand("stamps = start", QUARTERS.replace("15", "15 06:00")) == [1, 2, 3, 4]


def test_a_day_that_runs_past_midnight_under_one_date():
    rows("gas day;time", [f"2026-01-15;{hour % 24:02}:00" for hour in range(6, 30)])
    assert demand(horizon='start = "2026-01-15 06:00", steps = 24') == list(range(1, 25))
    rows("date;time", [f"2026-01-15;{hour % 24:02}:00" for hour in range(23, 47)])
    assert "its own calendar date" in refused()


def test_a_file_from_one_step_after_midnight_until_midnight():
    write(hourly("2026-01-15 00:15", range(96), minutes=15))
    assert demand(horizon='start = "2026-01-15 10:00", steps = 2, step = 15 min') == [40, 41]
    write(hourly("2026-01-15 06:00", [1, 2, 3, 4], minutes=360))
    assert demand(horizon=QUARTERS) == demand(horizon=QUARTERS.replace("15", "15 06:00")) == [1, 2, 3, 4]
    noon = 'start = "2026-01-15 12:00", steps = 1'
    assert demand(horizon=noon) == [2]
    assert "read as starts; add `stamps = end` or `stamps = start`" in warnings(horizon=noon)
    assert (demand("stamps = start", noon), demand("stamps = end", noon)) == ([2], [3])
    rows("time", ["06:00", "12:00", "18:00", "00:00"])
    assert demand(horizon=noon) == [2]
    assert "read as starts; add `stamps = end` or `stamps = start`" in warnings(horizon=noon)
    assert demand(horizon=QUARTERS) == demand(horizon=QUARTERS.replace("15", "15 06:00")) == [1, 2, 3, 4]


def test_a_doubled_time_harms_only_the_steps_that_use_it():
    write(
        hourly("2018-10-28 02:00", [7]) + hourly("2018-10-28 02:00", [8, 9], "") + hourly("2026-01-15", [1, 2, 3], "")
    )
    assert demand() == demand('timezone = "UTC"') == [1, 2, 3]
    assert "if the clocks go back then" in warnings()
    assert not warnings('timezone = "UTC"')
    write(hourly("2026-01-15", [1, 2, 3, 4, 5]) + hourly("2026-01-15 03:00", [9], ""))
    assert demand() == [1, 2, 3]
    message = refused("missing = interpolate", 'start = "2026-01-15", steps = 5')
    assert "row 5 of `f.csv` and row 7 of `f.csv` give different values, for 2026-01-15 03:00" in message


def test_a_file_longer_than_a_batch():
    write(hourly("2026-01-01", ["n/e" if row == 9000 else row for row in range(20_000)], minutes=1))
    assert demand(horizon='start = "2026-01-14", steps = 2') == [18_720 + 29.5, 18_780 + 29.5]
    assert "row 9002 of `f.csv` has `n/e`" in refused(horizon='start = "2026-01-07", steps = 24')


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time;timezone", "2026-01-15 0{h}:00;Etc/UTC"),
        ("time;tz", "2026-01-15 0{later}:00;Europe/Helsinki"),
        ("time;utc_offset", "2026-01-15 0{later}:00;+02:00"),
        ("time;UTC offset", "2026-01-15 0{later}:00;2"),
        ("time;zone", "2026-01-15 0{h}:00;WEST"),
        ("time", "2026-01-15T0{next}:00+01:00[Europe/Berlin]"),
        ("Source;Time Zone\nNSRDB;2\ntime", "2026-01-15 0{later}:00"),
        ("Values for the hour ending then\ntime", "2026-01-15 0{next}:00"),
        ("Interval;GMTIntervalEnd", "2026-01-14 2{h}:00;2026-01-15 0{next}:00"),
        ("time", "2026-01-15 0{h}:59"),
        ("time", "2026-01-15 0{h}:59:59"),
        ("From - To", "2026-01-15 0{h}:00 - 0{next}:00"),
        ("date;time", "2026-01-15;0{h}00"),
        ("YEAR;MO;DY;HR", "2026;1;15;{h}"),
        ("YYYYMMDD;HH", "20260115;{h}"),
    ],
)
def test_more_ways_to_say_when(header, pattern):
    rows(header, [pattern.format(h=h, next=h + 1, later=h + 2) for h in range(3)])
    assert demand() == [1, 2, 3]


def test_a_column_of_zones_counts_beside_a_named_time():
    rows("time;timezone", [f"2026-01-15 0{hour}:00;UTC+1" for hour in (1, 2, 3)])
    assert demand('time = "time"') == [1, 2, 3]


def test_numbered_hours_that_pass_midnight():
    rows("date;hour", [f"2026-01-15;{hour % 24}" for hour in range(1, 25)])
    assert demand() == [1, 2, 3]
    rows("gas day;hour", [f"2026-01-{day};{hour % 24}" for day in (14, 15) for hour in range(6, 30)])
    assert demand() == [19, 20, 21]
    rows("gas day;hour", [f"2026-01-{day};{hour % 24 + 1}" for day in (14, 15) for hour in range(6, 30)])
    assert demand() == [19, 20, 21]


def test_a_day_that_ends_a_minute_before_midnight():
    rows("time", [f"2026-01-15 {clock}" for clock in ("06:00", "12:00", "18:00", "23:59")])
    assert demand(horizon=QUARTERS) == [1, 2, 3, 4]


def test_the_repeated_hour_with_letters():
    rows("date;time", [f"25.10.2026;{clock}:00" for clock in ("00", "01", "2A", "2B", "03")])
    assert demand(horizon=AUTUMN) == [1, 2, 3, 4, 5]
    rows("date;hour", [f"25.10.2026;{hour}" for hour in (1, 2, "3A", "3B", *range(4, 25))])
    assert demand(horizon=AUTUMN) == [1, 2, 3, 4, 5]


def test_the_newest_day_first_with_its_hours_in_order():
    rows("time", [f"2026-01-{day} {hour:02}:00" for day in (16, 15) for hour in (0, 12)], [3, 4, 1, 2])
    assert demand(horizon="steps = 4, step = 12 h") == [1, 2, 3, 4]


def test_a_logger_with_more_rows_of_header_and_a_count_of_lines():
    write("TIMESTAMP,load\nTS,MW\n,Avg" + hourly("2026-01-15", [1, 2, 3], "") + "\n3 lines,T")
    assert demand() == [1, 2, 3]
