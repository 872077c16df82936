"""`where`, `missing_codes`, and columns named by their start."""

import random
from datetime import datetime, timedelta

import pytest
from data.samples import case_text, demand, hourly, refusal, refused, warnings, write

from cegh_dsl._cli import main
from cegh_dsl._data import text
from cegh_dsl._language import loads
from cegh_dsl._language.data import keeping_data_files

HUBS = "time,hub,market,load [MW]\n" + "".join(
    f"2026-01-15 0{hour}:00,{hub},{market},{hour + base + extra}\n"
    for hour in range(3)
    for hub, base in (("EAST", 10), ("WEST", 20))
    for market, extra in (("1", 0), ("2", 100))
)


def test_rows_are_chosen_by_what_they_hold():
    write(HUBS)
    assert demand('where = ["hub=WEST", "market=2"]') == [120, 121, 122]
    assert demand('where = ["Hub = east", "market=01"]', "steps = 3", column=None) == [10, 11, 12]
    named = 'param place = "hub=WEST"\n' + case_text('where = [place, "3=1"]')
    assert loads(named).components["x"].demand.tolist() == [20, 21, 22]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("", "`where = "),
        ('where = "market=1"', '`where = "hub=EAST"`'),
        ('where = "hub=WESTT"', "did you mean `WEST`"),
        ('where = "hub=x"', "it has `EAST`, `WEST`"),
        ('where = "zone=WEST"', "no column `zone`"),
        ('where = "WEST"', '"hub=WEST"'),
        ('where = "hub!=WEST"', '"hub=WEST"'),
        ('where = ["hub=WEST", "hub=EAST"]', "names `hub` twice"),
        ("missing_codes = [-999 MW]", "without a unit"),
    ],
)
def test_a_choice_that_is_lacking_or_wrong(arguments, says):
    write(HUBS)
    assert says in refused(arguments)


def test_places_are_never_mixed():
    write(HUBS)
    assert "`where = " in refused(horizon="steps = 12")
    write("time,hub,load [MW]\n2026-01-15 00:00,A,1\n2026-01-15 00:00,B,\n2026-01-15 01:00,A,\n2026-01-15 01:00,B,9")
    assert '`where = "hub=A"`' in refused(horizon='start = "2026-01-15", steps = 2')


def test_a_date_may_stand_on_a_row_that_is_left_out():
    write("date,hour,hub,load [MW]\n2026-01-15,0,A,9\n,0,B,1\n,1,A,9\n,1,B,2\n,2,A,9\n,2,B,3\n2026-01-16,0,A,9\n,0,B,4")
    assert demand('where = "hub=B"') == [1, 2, 3]


def test_only_some_files_of_a_pattern_have_the_rows():
    write(hourly("2026-01-15", ["A,1", "A,2", "A,3"], "time,hub,load [MW]"), "a.csv")
    write(hourly("2026-01-15", ["B,4", "B,5", "B,6"], "time,hub,load [MW]"), "b.csv")
    assert demand('where = "hub=B"', path="*.csv") == [4, 5, 6]


def test_a_column_of_units_is_heeded():
    write(hourly("2026-01-15", ["1,kW", "2,kW", "3,kW"], "time,load,unit"))
    assert "is in kW, and is read as MW" in warnings('unit = "MW"')
    write(hourly("2026-01-15", ["1,kW", "2,MW", "3,kW"], "time,load,unit"))
    assert "are in `kW`, `MW`" in refused('unit = "MW"')


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_rows_of_many_places_give_each_its_own(seed):
    generator = random.Random(seed)
    values = {hub: [generator.randint(-500, 500) / 4 for _ in range(48)] for hub in ("A", "AB", "b")}
    rows = [
        f"{datetime(2026, 1, 15) + timedelta(hours=hour):%d.%m.%Y;%H:%M};{hub};{value}"
        for hub, series in values.items()
        for hour, value in enumerate(series)
    ]
    generator.shuffle(rows)
    write("\n".join(["date;time;hub;load [MW]", *rows]))
    for hub, series in values.items():
        assert demand(f'where = "hub={hub}"', 'start = "2026-01-15", steps = 48') == series


@pytest.mark.parametrize("code", ["-999", "9999", "-9999.0", "999.9", "-99.9", "65535", "9.96921e36"])
def test_a_code_is_a_gap_once_declared(code):
    write(hourly("2026-01-15", [2, code, 3]))
    assert "one of the `missing_codes`" in refused(f"missing_codes = [{code}]")
    assert demand(f"missing_codes = [7, {code}], missing = interpolate") == [2, 2.5, 3]


@pytest.mark.parametrize("code", ["-999", "9999", "999.9", "-99.9", "65535"])
def test_a_likely_code_is_warned_of_where_it_is_used(code):
    write(hourly("2026-01-15", [2, code, 3], "time,load [kWh]"))
    assert f"row 3 of `f.csv` has `{code}`" in warnings()
    assert f"`missing_codes = [{code}]`" in warnings(horizon="steps = 3")
    assert not warnings("missing_codes = []")
    assert not warnings(horizon='start = "2026-01-15 02:00", steps = 1')


def test_such_a_number_among_its_like_is_no_code():
    write(hourly("2026-01-15", [9950, 9999, 9900]))
    assert not warnings()


def test_a_text_can_be_a_code():
    write(hourly("2026-01-15", [2, "M", 3]))
    assert 'missing_codes = ["M"]' in refused("missing = interpolate")
    assert demand('missing_codes = "M", missing = interpolate') == [2, 2.5, 3]


def test_a_table_takes_both():
    write("name,site,voltage [kV]\na,north,20\nb,north,-999\na,south,9999\nc,south,10")
    found = loads('table bus from "f.csv" { where = "site=north", missing_codes = [-999] }')
    assert {name: bus.voltage for name, bus in found.components.items()} == {"a": 20, "b": None}
    assert "code" not in str(found.warnings)
    found = loads('table bus from "f.csv" { where = "site=south" }')
    assert any("has `9999`, which looks like a code" in each.message for each in found.warnings)
    assert "no row of `f.csv` has `east`" in refusal('table bus from "f.csv" { where = "site=east" }')


def history_case(inner="", outer="", start="2026-02-01"):
    calls = (f'{name} = read("f.csv", column = "{name}"{inner})' for name in ("forecast", "actual"))
    return (
        f'horizon {{ start = "{start}", steps = 2, step = 12 h }}\nbus b\ngrid g at b {{ price = 1 EUR/MWh }}\n'
        f"load x at b {{ demand = 9 MW }}\nuncertainty {{ x.demand ~ history({', '.join(calls)}{outer}) }}"
    )


def write_history():
    actual = {"A": [6, 4, -999, 5, 7, 8], "B": [1] * 6}
    rows = (
        f"2026-01-1{row // 2} {12 * (row % 2):02}:00,{hub},5,{values[row]}"
        for row in range(6)
        for hub, values in actual.items()
    )
    write("\n".join(["time,hub,forecast [MW],actual [MW]", *rows]))


def test_a_history_takes_both():
    write_history()
    both = ', where = "hub=A", missing_codes = [-999]'
    for case in (loads(history_case(inner=both)), loads(history_case(outer=both))):
        (history,) = case.uncertainty.histories
        assert history.errors.tolist() == [[1, -1], [2, 3]]
        assert "`-999`" in "".join(history.skipped.values())
    assert "has `-999`" in loads(history_case(outer=', where = "hub=A"')).warnings[0].message
    assert '`where = "hub=A"`' in refusal(history_case())


def test_files_are_kept_from_one_horizon_to_the_next(monkeypatch):
    made, grid = [], text.Grid
    monkeypatch.setattr(text, "Grid", lambda *arguments: made.append(arguments) or grid(*arguments))
    write(hourly("2026-01-15", range(72)))
    write(hourly("2026-01-15", [1]), "g.csv")
    with keeping_data_files():
        cases = [loads(case_text(horizon=f'start = "2026-01-{day}", steps = 2')) for day in (15, 16, 17)]
        other = loads(case_text(horizon="steps = 1", path="g.csv"))
    assert [case.components["x"].demand.tolist() for case in cases] == [[0, 1], [24, 25], [48, 49]]
    assert len(made) == 2
    assert "f.csv" in cases[2].inputs
    assert cases[2].inputs["f.csv"] == cases[0].inputs["f.csv"]
    assert "f.csv" not in other.inputs
    write(hourly("2026-01-15", [7, 8, 9]))
    assert demand() == [7, 8, 9]


def test_check_parses_a_file_once_for_all_variants(monkeypatch, capsys):
    made, grid = [], text.Grid
    monkeypatch.setattr(text, "Grid", lambda *arguments: made.append(arguments) or grid(*arguments))
    write(hourly("2026-01-15", [1, 2, -999]))
    variants = "\nvariant a { horizon.steps = 3 }\nvariant c { horizon.steps = 1 }"
    write(case_text(horizon='start = "2026-01-15", steps = 2') + variants, "a.cegh")
    assert main(["check", "a.cegh"]) == 0
    assert "has `-999`" in capsys.readouterr().err
    assert len(made) == 1


def test_a_column_by_the_start_of_its_name():
    header = "time,Solar und Wind [MW] berechnet,Solar [MW] berechnet,Wind Onshore [MW] berechnet,bus12 [MW]"
    write("Wind Onshore\n" + hourly("2026-01-15", ["1,2,3,4"] * 3, header))
    assert demand(column='"wind"') == demand(column='"Wind Onshore"') == [3, 3, 3]
    assert demand(column='"Solar"') == [2, 2, 2]
    assert "fits columns 2 and 3" in refused(column='"Sol"')
    assert "no column `bus1`" in refused(column='"bus1"')


def test_a_table_row_that_where_cannot_judge_is_not_dropped_silently():
    write("name,site\na,north\nb,\nc,south")
    found = loads('table bus from "f.csv" { where = "site=north" }')
    assert list(found.components) == ["a"]
    assert any("row 3 of `f.csv` has nothing in `site`" in each.message for each in found.warnings)


def test_a_code_with_a_point_among_decimal_commas():
    write("time;load [MW]\n2026-01-15 00:00;1,5\n2026-01-15 01:00;-999.0\n2026-01-15 02:00;2,5")
    assert demand("missing_codes = [-999], missing = interpolate") == [1.5, 2, 2.5]


def test_a_likely_code_that_fills_a_gap_is_warned_of():
    write(hourly("2026-01-15", [1, 1, "", 9999]))
    assert "has `9999`" in warnings("missing = interpolate")
