"""Tables whose hours run across the columns."""

from datetime import datetime, time

import pytest
from data.samples import demand, refusal, refused, warnings, workbook, write

from cegh_dsl._language import loads

SPAIN, PORTUGAL = "Precio marginal en el sistema español", "Precio marginal en el sistema portugués"
MW = 'unit = "MW"'


def row(*cells):
    return ";".join(map(str, cells)) + ";\n"


def omie(day, labels, first=1, unit="EUR/MWh"):
    count = range(first, first + len(labels))
    return (
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2024 - 13:52;;{day};Precio del mercado diario;;;;\n\n"
        + row("", *labels)
        + row(f"{SPAIN} ({unit})", *(f"  {value},50" for value in count))
        + row(f"{PORTUGAL} ({unit})", *(f"  {value},25" for value in count))
        + row("Energía total (MWh)", *(f"{value}.000" for value in count))
        + ";" * len(labels)
        + "\n"
    )


def madrid(day, steps, step="1 h"):
    return f'start = "{day}", steps = {steps}, step = {step}, timezone = "Europe/Madrid"'


def prices(horizon, column=SPAIN, path="f.csv"):
    text = f'horizon {{ {horizon} }}\nbus b\ngrid g at b {{ price = read("{path}", column = "{column}") }}'
    return loads(text).components["g"].price.tolist()


@pytest.mark.parametrize(
    ("written", "day", "hours"),
    [("05/02/2024", "2024-02-05", 24), ("31/03/2024", "2024-03-31", 23), ("27/10/2024", "2024-10-27", 25)],
)
def test_a_day_of_omie(written, day, hours):
    write(omie(written, range(1, hours + 1)), encoding="cp1252")
    expected = [hour + 1.5 for hour in range(hours)]
    assert prices(madrid(day, hours)) == prices(f"steps = {hours}") == expected
    assert prices(madrid(day, 2), f"{PORTUGAL} (EUR/MWh)") == [1.25, 2.25]
    assert demand(horizon=madrid(day, 2), column='"Energía"') == [1000, 2000]


def test_quarters_of_hours_and_cents():
    labels = [f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)]
    write(omie("15/11/2025", labels, unit="Cent/kWh"))
    assert prices(madrid("2025-11-15", 2)) == pytest.approx([30, 70])


def test_days_in_several_files_or_joined_in_one():
    days = omie("30/03/2024", range(1, 25)), omie("31/03/2024", range(1, 24), first=25)
    write(days[0], "a.txt")
    write(days[1], "b.txt")
    write("".join(days))
    both = madrid("2024-03-30", 47)
    assert prices(both) == prices(both, path="*.txt") == [hour + 1.5 for hour in range(47)]


def test_a_row_must_be_named_where_there_are_several():
    write(omie("05/02/2024", range(1, 25)))
    day = madrid("2024-02-05", 24)
    assert "`Precio marginal` fits 2 rows" in refused(horizon=day, column='"Precio marginal"')
    assert "say which with `column`" in refused(horizon=day, column=None)
    assert "it has no row `load`" in refused(horizon=day)
    assert "does not cover 2024-02-06" in refused(horizon=madrid("2024-02-06", 2), column='"Energía"')


@pytest.mark.parametrize(
    "labels",
    [
        range(1, 25),
        range(24),
        [f"{hour},00" for hour in range(1, 25)],
        [f"HE{hour:02}" for hour in range(1, 25)],
        [f"{hour:02}:00" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"{hour % 24:02}:00" for hour in range(1, 25)],
        [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
    ],
    ids=lambda labels: f"{labels[0]} to {labels[-1]}",
)
def test_a_row_for_each_day(labels):
    days = (row(f"{15 + day}.01.2026", *range(24 * day, 24 * day + 24), 999) for day in range(2))
    write("load [MW]\n" + row("Date", *labels, "Total") + "".join(days))
    assert demand(horizon='start = "2026-01-15", steps = 48') == list(range(48))
    assert demand(horizon='start = "2026-01-15", steps = 2', column=None) == [0, 1]


def test_the_repeated_hour_in_a_column_of_its_own():
    labels = [f"Hour {hour}" for hour in (1, 2, "3A", "3B", *range(4, 25))]
    spring = row("31/03/2024", 0, 1, "", "", *range(2, 23))
    usual = row("26/10/2024", 0, 1, 2, "", *range(3, 24))
    write(row("Delivery day", *labels) + row("27/10/2024", *range(24, 49)) + usual + spring)
    assert demand(MW, madrid("2024-10-26", 49), column=None) == list(range(49))
    assert demand(MW, madrid("2024-03-31", 23), column=None) == list(range(23))


def test_a_row_for_each_place():
    header = row("Node", "Value", *(f"HE {hour}" for hour in range(1, 25)))
    write("Day Ahead Market\n01/15/2026\n" + header + row("A", "LMP", *range(24)) + row("B", "LMP", *range(30, 54)))
    assert demand(f'{MW}, where = "Node=B"', column=None) == demand(MW, column='"B"') == [30, 31, 32]
    assert 'where = "Node=A"' in refused(MW, column='"LMP"')


def test_a_workbook_with_times_across():
    hours = [(time(hour), "hh:mm") for hour in range(0, 24, 6)]
    workbook("f.xlsx", S=[["Day", *hours], [(datetime(2026, 1, 15), "dd/mm/yyyy"), 1, 2, 3, 4]])
    assert demand(MW, 'start = "2026-01-15", steps = 4, step = 6 h', "f.xlsx", None) == [1, 2, 3, 4]


def test_a_bad_cell_is_shown_with_its_row_and_time():
    write(row("Date", *range(1, 25)) + row("2026-01-15", 1, "x", *range(22)))
    assert all(part in refused(MW, column=None) for part in ("row 2 of `f.csv` has `x`", "2026-01-15 01:00"))


def test_columns_that_are_only_numbered_are_not_hours():
    write(row("time", *range(1, 25)) + "".join(row(f"2026-01-15 0{hour}:00", *[hour + 5] * 24) for hour in range(3)))
    assert demand(MW, column='"3"') == [5, 6, 7]
    assert "24 columns of numbers" in refused(MW, column=None)
    write(row("day", *range(1, 25)) + "".join(row(f"2026-01-1{day}", *[day] * 24) for day in (5, 6)))
    assert demand(MW, column='"3"') == [5, 5, 5]
    assert "has no column `name`" in refusal('table bus from "f.csv"')


def test_values_that_happen_to_count_up_are_no_header():
    names = [f"site {letter}" for letter in "abcdefghijklmnopqrstuvwx"]
    write(row("day", *names) + row("2026-01-15", *range(1, 25)) + row("2026-01-16", *range(2, 26)))
    assert demand(MW, column='"site c"') == [3, 3, 3]
    rows = (row(2026, 1, 15, hour, 35000.0, 35100.25, 35200.5, 35300.75 + hour) for hour in range(3))
    write(row("Year", "Month", "Day", "Hour", "a", "b", "c", "load") + "".join(rows))
    assert demand(MW) == [35300.75, 35301.75, 35302.75]


def test_a_date_within_a_title():
    write("Load on 15.01.2026\n" + row("", 1, 2, 3) + row("load [MW]", 5, 6, 7))
    assert demand() == [5, 6, 7]
    assert "does not cover 2026-02-20" in refused(horizon='start = "2026-02-20", steps = 3')


def test_a_named_date_and_a_column_of_units():
    write(row("Day", "Unit", *range(1, 25)) + row("2026-01-15", "kW", *range(24)))
    assert demand(f'{MW}, time = "Day"', column=None) == [0, 1, 2]
    assert "is in kW, and is read as MW" in warnings(MW, column=None)
