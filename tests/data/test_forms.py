"""One series, saved in many ways."""

import hashlib
import subprocess
import sys
from pathlib import Path

import pytest
from data.samples import case_text, demand, hourly, refusal, refused, warnings, write

from cegh_dsl._data import text
from cegh_dsl._language import load, loads

VALUES = [1200.5, -2.25, 3]
CLEAN = hourly("2026-01-15", VALUES) + "\n"


def with_values(*cells, separator=";", header="load [MW]"):
    rows = (f"2026-01-15 0{hour}:00{separator}{cell}" for hour, cell in enumerate(cells))
    return "\n".join([f"time{separator}{header}", *rows])


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Größe\n" + CLEAN).encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "mac lines": CLEAN.replace("\n", "\r"),
    "bars": CLEAN.replace(",", " | "),
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "decimal commas": with_values("1200,5", "-2,25", "3"),
    "quoted decimal commas": with_values('"1200,5"', '"-2,25" ', "3", separator=","),
    "thousands points": with_values("1.200,50", "-2,25", "3,00"),
    "thousands commas": with_values('"1,200.5"', "-2.25", "3", separator=","),
    "thousands spaces": with_values("1\u202f200,5", "\u22122,25", "\uff13"),
    "swiss": with_values("1'200.5", "2.25-", "+3"),
    "accounts": with_values("1.2005E+03", "(2.25)", "3."),
    "units in cells": with_values("1200.5 MW", "-2.25MW", "3 MW", header="load"),
    "titles": "Load, hourly\nQuantity,load\n\nExported,2026-02-01 10:00 UTC\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n\n  \n"),
    "comments": "# by hand\n" + CLEAN.replace("-2.25\n", "-2.25\n# checked\n"),
    "header case": CLEAN.replace("time,load [MW]", " TIME , LOAD  (mw) "),
    "unit as suffix": CLEAN.replace("load [MW]", "load_MW"),
    "unit row": CLEAN.replace("load [MW]", "load\n,MW"),
    "repeated header": CLEAN.replace("-2.25\n", "-2.25\ntime,load [MW]\n"),
    "total and note": CLEAN + "Total,1201.25\nSource: the meter, read by hand\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "newest first": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
    "notes with separators": CLEAN.replace("]\n", "],note\n").replace("5\n", "5,a;b;c\n").replace(",3\n", ",3,d;e\n"),
    "quotes in titles and comments": '"Town" works\n# {"a": "b", "c": 1}\n'
    + CLEAN.replace("25\n", '25\n# 5" pipe,"\n', 1),
    "kW": with_values("1200500", "-2250", "3000", header="load [kW]"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_values(form):
    write(FORMS[form])
    assert demand() == VALUES
    if form != "total and note":
        assert demand(horizon="steps = 3") == VALUES


@pytest.mark.parametrize(
    ("name", "encoding"), [("Нагрузка", "cp1251"), ("负荷", "gbk"), ("需要", "cp932"), ("Obciążenie", "cp1250")]
)
def test_the_column_name_tells_the_code_page(name, encoding):
    write(CLEAN.replace("load", name), encoding=encoding)
    assert demand(column=f'"{name}"') == VALUES


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_a_doubtful_mark_is_refused_until_it_is_stated(cell, point, comma):
    write(with_values(cell, "987", "5"))
    assert f"`{cell}` in row 2" in refused()
    assert "decimal" in refused()
    assert demand('decimal = "."') == [point, 987, 5]
    assert demand('decimal = ","') == [comma, 987, 5]


def test_other_cells_settle_the_mark():
    write(with_values("1.234", "987", "5", separator=","))
    assert demand() == [1.234, 987, 5]
    write(with_values("1.234;0,5", "987;1", "5;1", header="load [MW];share"))
    assert demand() == [1234, 987, 5]
    write(with_values("1.234", "0.987", "5"))
    assert demand() == [1.234, 0.987, 5]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (with_values("1.5", "2,5", "3"), "both decimal points"),
        (with_values("1", "2,5", "3", separator=","), "row 3 of `f.csv` has 3 cells"),
        (with_values("1;7", "2", "3;7", header="load [MW];other"), "row 3 of `f.csv` has 2 cells"),
        (with_values("1", "about 2", "3"), "`about 2`"),
        (with_values("1", "2 or so", "3"), "not a number"),
        (with_values("1", "10²", "3"), "not a number"),
        (with_values("1", "1e999", "3"), "not a number"),
        (with_values("1", "#DIV/0!", "3"), "spreadsheet's error"),
        (with_values("1", "2 kW", "3"), "`MW` in its header and `kW` in row 3"),
        (with_values("1", '"2', "3"), "row 3 of `f.csv` has a quote"),
        (with_values("1", "2", "3", header="load [mW]"), "unknown unit `mW`"),
        (with_values("1", "2", "3", header="load [MW]\n;kW"), "MW or kW"),
        (with_values("1", "2", "3", header="load"), 'add `unit = "..."`'),
        (with_values("1", "2", "3", header="laod [MW]"), "did you mean `laod`"),
        (with_values("1;1", "2;1", "3;1", header="load [MW];load [kW]"), "fits columns 2 and 3"),
        ("time,load [MW]\n", "no rows"),
        ("", "is empty"),
        ("<html><table></table></html>", "web page"),
        (bytes(range(256)) * 4, "not a CSV file"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_explained(content, says):
    write(content)
    assert says in refused("missing = interpolate")


def test_a_bad_cell_outside_the_horizon_does_no_harm():
    write(hourly("2026-01-15", [1, 2, 3, "broken"]))
    assert demand() == [1, 2, 3]


def test_the_unit_argument_outranks_the_header_with_a_warning():
    write(CLEAN)
    case = loads(case_text('unit = "kW"'))
    assert case.components["x"].demand.tolist() == pytest.approx([1.2005, -0.00225, 0.003])
    assert "is in MW, and is read as kW" in case.warnings[0].message


def test_a_column_by_number_or_by_being_the_only_one():
    write(CLEAN)
    assert demand(column="2") == demand(column=None) == VALUES
    write("1,5\n2,5\n3\n")
    assert demand('unit = "MW"', horizon="steps = 3", column=None) == [1.5, 2.5, 3]
    write("a,b\n1,2\n")
    assert "say which with `column`: `a`, `b`" in refused(horizon="steps = 1", column=None)


def test_a_price_brings_its_currency():
    write(with_values("€ 1,50", "2,00 €", "-3", header="price [€/kWh]"))
    text = 'horizon { steps = 3 }\nbus b\ngrid u at b { price = read("f.csv") }\n'
    assert loads(text).components["u"].price.tolist() == [1500, 2000, -3000]
    assert loads(text).currency == "EUR"
    assert "one currency" in refusal(text + "grid v at b { price = 1 USD/MWh }")


def test_params_can_read_and_can_set_the_horizon():
    write(CLEAN)
    text = 'param n = 3\nparam twice = 2 * shape\nparam shape = read("f.csv")\nbus b\nload x at b { demand = twice }\n'
    assert loads(text + "horizon { steps = n }").components["x"].demand.tolist() == [2401, -4.5, 6]
    assert "cannot depend on `read`" in refusal(text + "horizon { steps = max(twice) / 1 MW }")


def test_a_path_is_relative_to_the_file_that_names_it():
    Path("parts").mkdir()
    write(CLEAN, "parts/f.csv")
    write('param file = "f.csv"', "parts/names.cegh")
    write('include "parts/names.cegh"\nhorizon { steps = 3 }\nbus b\nload x at b { demand = read(file) }', "a.cegh")
    case = load("a.cegh")
    assert case.components["x"].demand.tolist() == VALUES
    assert case.inputs[str(Path("parts/f.csv"))] == hashlib.sha256(CLEAN.encode()).hexdigest()


def test_a_file_is_parsed_once_and_its_fault_reported_once(monkeypatch):
    made, grid = [], text.Grid
    monkeypatch.setattr(text, "Grid", lambda *arguments: made.append(arguments) or grid(*arguments))
    write(with_values("1;4", "2;5", "3;6", header="load [MW];other [MW]"))
    both = case_text() + '\nload y at b { demand = read("./f.csv", column = "other") }'
    assert loads(both).components["y"].demand.tolist() == [4, 5, 6]
    assert len(made) == 1
    write("")
    assert "empty" in refusal(both)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("colum = 1", "no argument `colum`"),
        ("missing = zero", "`error` or `interpolate`"),
        ('timezone = "berlin"', "Europe/Berlin"),
        ('encoding = "rot13"', "unknown encoding"),
        ('encoding = "unicode_escape"', "unknown encoding"),
        ('separator = ",;"', "one character"),
        ('sheet = "a"', "no sheets"),
        ("unit = MW", "double quotes"),
        ('unit = "MWW"', "unknown unit"),
        ("max_gap = 1 h", "goes with"),
        ('time = "when"', "no column `when`"),
    ],
)
def test_wrong_arguments(arguments, says):
    write(CLEAN)
    assert says in refused(arguments)


def test_readers_are_imported_only_when_needed():
    write(CLEAN)
    code = (
        "import sys; from cegh_dsl._language import loads; loads('bus b'); assert 'cegh_dsl._data' not in sys.modules;"
        "loads(sys.argv[1]); assert not {'openpyxl', 'xlrd', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, case_text()], check=True)


@pytest.mark.parametrize(
    "header",
    [
        "price [ct/kWh]",
        "price (Cent/kWh)",
        "price in p/kWh",
        "price ct/kWh",
        "price [c€/kWh]",
        "price [¢/kWh]",
        "price [CT/KWH]",
        "price (pence per kWh)",
    ],
)
def test_prices_in_hundredths(header):
    write(with_values("12,5", "-1", "3", header=header))
    case = loads(
        'horizon { steps = 3 }\nbus b\ngrid u at b { price = read("f.csv") }\ngrid v at b { price = 1 EUR/MWh }'
    )
    assert case.components["u"].price.tolist() == [125, -10, 30]
    assert case.currency == "EUR"


def test_hundredths_in_a_case_reserve_no_name():
    write(with_values("1", "2", "3", header="price_eur_mwh"))
    case = loads(
        "param p = 2\nparam ct = 3\nhorizon { steps = 3 }\nbus cent\n"
        "grid a at cent { price = p * 4 p/kWh + ct * 1 ct/kWh + 1 GBP/MWh }\n"
        'grid b at cent { price = read("f.csv", unit = "p/kWh") }'
    )
    assert case.components["a"].price.tolist() == [111] * 3
    assert case.components["b"].price.tolist() == [10, 20, 30]
    assert case.currency == "GBP"
    assert any("is in EUR/MWh, and is read as p/kWh" in each.message for each in case.warnings)


def test_a_header_of_two_rows():
    write(hourly("2026-01-15", ["1,2,3,4"] * 3, "time,Wind [kW],,Solar [MW],\n,Forecast,Actual,Forecast,Actual"))
    assert demand(column='"Wind Actual"') == [0.002] * 3
    assert demand(column='"Solar Forecast"') == demand(column="4") == [3] * 3
    assert "fits columns 2 and 3" in refused(column='"Wind"')
    assert "`Wind [kW] Actual`, `Solar [MW] Actual`" in refused(column='"Actual"')


def test_a_unit_that_runs_into_a_name_can_contradict_the_argument():
    write(with_values("1", "2", "3", header="LoadkW"))
    assert "is in kW, and is read as MW" in warnings('unit = "MW"')
    assert not warnings('unit = "kW"')
