"""Any mixture of forms gives the values that were written, and any damage gives at worst a diagnostic."""

import csv
import io
import os
import random
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from data.samples import case_text, demand, workbook, write
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cegh_dsl._language import CaseError, loads

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "100"))
BERLIN = ZoneInfo("Europe/Berlin")
SEEDS = (
    "Title\ntime,load [MW],actual\n,,MW\n2026-01-15 00:00,1.5,2\n2026-01-15 01:00,n/e,3\n2026-01-15 02:00,3,4\nSum,4\n",
    "Datum;von;bis;load [kWh]\n15.01.2026;00:00;01:00;1.234,5\n;01:00;02:00;2\n15.01.2026;02:00;03:00;3\n",
    "Year,Month,Day,Hour,load_MW\n2026,1,15,0,1\n2026,1,15,1,2\n2026,1,15,2,3\n",
    "MTU (CET/CEST)\tload (MW)\n1/15/2026 00:00 - 1/15/2026 02:00\t1\n1/15/2026 02:00 - 1/15/2026 04:00\t2\n",
    "time,load [MW]\n00:00,1\n12:00,2\n",
    "OMIE;;15/01/2026\n;1;2;3;4;\nload [MW];1,5;2;3;4;\nother;1;2;-999;4;\n",
    "Date,00:00,06:00,12:00,18:00\n2026-01-15,1,2,3,4\n2026-01-16,1,2,,4\n",
    '# {"a": "b"}\nHourUTC,HourDK,hub,load [MW]\n2026-01-15 00:00,2026-01-15 01:00,a,1\n'
    "2026-01-15 00:00,2026-01-15 01:00,b,2\n2026-01-15 06:00,2026-01-15 07:00,a,-999\n",
    "date,time,load [MW],\n,,plan,actual\n2026-01-15,08:00,1,2\n2026-01-15,16:00,1,2\n2026-01-15,00:00,1,2\n",
    'name,at,demand [kW],profile\na,b,1.5,"[1, 2, 3]"\nc..d,b,2 MW,50%\n',
)
PIECES = (
    *',;\t"\n\0 -:./[]()%#=T09é²٣\u2028\u0301',
    *(
        "",
        "24:00",
        "99",
        "1e308",
        "UTC",
        "+14:00",
        "Total",
        "load",
        "name",
        "time",
        "end",
        "period",
        "2026-03-29 02:30",
    ),
    *("1900-01-01", "2200-12-31", "\n\n", "MW", "degC", "..", "46037.5", "1 Mai 26", "EST", "minute"),
)
HISTORY = (
    'history(forecast = read("f.csv", column = "load", missing = interpolate), actual = read("f.csv", column = 2))'
)
CASES = (
    case_text(horizon='start = "2026-01-15", steps = 3, timezone = "Europe/Berlin"'),
    case_text("missing = interpolate, stamps = end", column=None),
    case_text("time = [1, 2]", column="4"),
    case_text(horizon="steps = 3"),
    case_text('where = "hub=a", missing_codes = [-999]', column=None),
    'horizon { steps = 3 }\nbus b\ntable load from "f.csv"',
    f"bus b\nload x at b {{ demand = 9 MW }}\nuncertainty {{ x.demand ~ {HISTORY} }}",
)


def damaged(text, generator, pieces=PIECES):
    for _ in range(generator.randint(1, 4)):
        at = generator.randrange(len(text) + 1)
        text = text[:at] + generator.choice(pieces) + text[at + generator.choice((0, 0, 1, 2, 5, 17, 60)) :]
    return text


def outcomes(cases):
    found = set()
    for text in cases:
        try:
            found.add(bool(loads(text).components))
        except CaseError as error:
            found.add(not str(error))
    return found


def test_damaged_text_files():
    generator, found = random.Random(1), set()
    for _ in range(2 * ROUNDS):
        write(damaged(generator.choice(SEEDS), generator).encode(generator.choice(("utf-8", "cp1252")), "replace"))
        found |= outcomes(CASES)
    assert found == {True, False}


def test_damaged_cases():
    generator = random.Random(2)
    write(SEEDS[0].replace("n/e", "2"))
    pieces = (*'"[](){},=~\n\\* ', "", "read", "history", " from ", "1 MW", "true", "x", "sheet = 0", "[[1]]", "../")
    table = 'bus b\ntable load from "f.csv" { sheet = 1, ignore = ["a"], decimal = comma }'
    cases = (damaged(generator.choice((*CASES, table)), generator, pieces) for _ in range(5 * ROUNDS))
    assert outcomes(cases) == {True, False}


@pytest.mark.parametrize("name", ["f.xls", "f.xlsx"])
def test_damaged_workbooks(name):
    generator, found = random.Random(3), set()
    workbook(name, S=[["time", "load [MW]"], *([datetime(2026, 1, 15, hour), hour] for hour in range(3))])
    sound = Path(name).read_bytes()
    for _ in range(ROUNDS):
        if name == "f.xls":
            data = bytearray(sound)
            for _ in range(3):
                data[generator.randrange(len(data))] = generator.choice((0, 1, 255, generator.randrange(256)))
            write(bytes(data))
        else:
            with zipfile.ZipFile(io.BytesIO(sound)) as source, zipfile.ZipFile("f.csv", "w") as archive:
                chosen = generator.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
                for part in source.namelist():
                    xml = source.read(part).decode()
                    archive.writestr(part, damaged(xml, generator) if part == chosen else xml)
        found |= outcomes([case_text()])
    assert found == {True, False}


@settings(derandomize=True, deadline=None, max_examples=ROUNDS, suppress_health_check=list(HealthCheck))
@given(
    cents=st.lists(st.integers(-(10**8), 10**8), min_size=24, max_size=24),
    first=st.sampled_from(["2026-01-14 23:00", "2026-03-28 23:00", "2026-10-24 22:00"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")]),
    time=st.sampled_from(["%Y-%m-%dT%H:%M%z", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M:%S %Z"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from([[], ["Load; hourly, in Köln"], ["load", "1,5"]]),
    backwards=st.booleans(),
)
def test_any_mixture_of_forms(cents, first, separator, marks, time, encoding, title, backwards):
    start = datetime.fromisoformat(first).replace(tzinfo=UTC)
    rows = [
        [
            (start + timedelta(minutes=15 * row)).astimezone(BERLIN).strftime(time),
            f"{value / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}),
        ]
        for row, value in enumerate(cents)
    ]
    with open("f.csv", "w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator).writerows(
            [title, ["Zeit", "Load [MW]"], *rows[:: -1 if backwards else 1]]
        )
    found = demand(horizon=f'start = "{first}+00:00", steps = 6, timezone = "Europe/Berlin"')
    assert found == pytest.approx([sum(cents[row : row + 4]) / 400 for row in range(0, 24, 4)], abs=1e-6)
