import os
import struct
import zipfile
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest
from data.samples import demand, hourly, refusal, refused, warnings, workbook, write

from cegh_dsl._data import limits
from cegh_dsl._language import loads

ROWS = [["time", "load [MW]"], *([datetime(2026, 1, 15, hour), hour + 1.125] for hour in range(3))]
VALUES = [1.125, 2.125, 3.125]
SHEET = "xl/worksheets/sheet1.xml"
both_formats = pytest.mark.parametrize("name", ["f.xlsx", "f.xls"])


def repack(part, change):
    with zipfile.ZipFile("f.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile("f.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name == part else content)


@both_formats
def test_a_table_away_from_the_corner_and_behind_notes(name):
    workbook(
        name,
        Notes=[["load", "what the town draws"], ["time", "local"]],
        Data=[["Town"], [], *([None, *row] for row in ROWS)],
    )
    assert demand(path=name) == VALUES
    os.rename(name, "misnamed.csv")
    assert demand(path="misnamed.csv") == VALUES


@both_formats
def test_two_sheets_need_a_choice(name):
    workbook(name, North=[*ROWS[:3], [ROWS[3][0], 9]], South=ROWS)
    assert '`North`, `South`; add `sheet = "North"`' in refused(path=name)
    assert demand('sheet = "south"', path=name) == demand("sheet = 2", path=name) == VALUES
    assert "its sheets are `North`, `South`" in refused('sheet = "East"', path=name)


@both_formats
def test_dates_and_times_in_separate_cells(name):
    day = (datetime(2026, 1, 15), "dd/mm/yyyy")
    workbook(name, S=[["date", "time", "load [MW]"], *([day, (time(hour), "hh:mm"), f"{hour},5"] for hour in range(3))])
    assert demand(path=name) == [0.5, 1.5, 2.5]


@both_formats
@pytest.mark.parametrize("header", ["efficiency", "efficiency [%]"])
def test_a_cell_shown_as_a_percentage(name, header):
    workbook(name, S=[["name", "at", "heat_max [MW]", header], ["x", "g h", 1, (0.9, "0%")]])
    assert loads(f'gas_node g\nheat_node h\ntable gas_boiler from "{name}"').components["x"].efficiency[0] == 0.9


def test_merged_cells_hold_for_all_their_rows():
    workbook("f.xlsx", S=[["name", "voltage [kV]"], ["a", 20], ["b"], ["c"]])
    book = openpyxl.load_workbook("f.xlsx")
    book["S"].merge_cells("B2:B3")
    book.save("f.xlsx")
    assert [bus.voltage for bus in loads('table bus from "f.xlsx"').components.values()] == [20, 20, None]


def test_a_formula_without_a_value_is_not_an_empty_cell():
    workbook("f.xlsx", S=[["name", "voltage [kV]"], ["a", "=10*2"]])
    assert "no saved value" in refusal('table bus from "f.xlsx"')
    repack(SHEET, lambda xml: xml.replace(b"<v />", b"<v>20</v>").replace(b"<v></v>", b"<v>20</v>"))
    assert loads('table bus from "f.xlsx"').components["a"].voltage == 20


def test_a_sheet_that_understates_its_size_is_read_whole():
    workbook("f.xlsx", S=ROWS)
    repack(SHEET, lambda xml: xml.replace(b'ref="A1:B4"', b'ref="A1:A2"'))
    assert demand(path="f.xlsx") == VALUES


@both_formats
def test_a_damaged_workbook(name):
    workbook(name, S=ROWS)
    write(Path(name).read_bytes()[:900], name)
    assert "damaged" in refused(path=name)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda xml: b'<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>' + xml, "XML entities"),
        (lambda xml: ('<!DOCTYPE a [<!ENTITY a "a">]>' + xml.decode()).encode("utf-16"), "XML entities"),
        (lambda xml: xml + b" " * limits.UNPACKED.most, "unpacked"),
        (lambda xml: xml.replace(b"</sheetData>", b"<row/>" * limits.TAGS.most + b"</sheetData>"), "XML tags"),
        (lambda xml: xml.replace(b'<row r="4"', b'<row r="999999999999"'), "limit of 2,000,000 rows"),
    ],
    ids=["entities", "entities in UTF-16", "zip bomb", "tags", "far row"],
)
def test_harmful_workbooks_are_refused(change, says):
    workbook("f.xlsx", S=ROWS)
    repack(SHEET, change)
    assert says in refused(path="f.xlsx")


def test_a_circular_chain_in_an_old_workbook_is_refused():
    """Sector 0 is the table of sectors, 1 the directory, 2 the table of short sectors and 3 their contents."""
    end, free = -2, -1
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + struct.pack("<5H10x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<9i", 1, 1, 0, 4096, 2, 1, end, 0, 0) + struct.pack("<i", free) * 108

    def entry(name, kind, child, sector):
        title = name.encode("utf-16-le")
        return struct.pack("<64sHBB3i36x2i4x", title, len(title) + 2, kind, 1, free, free, child, sector, 512)

    sectors = struct.pack("<128i", -3, end, end, end, *[free] * 124)
    directory = (entry("Root Entry", 5, 1, 3) + entry("Workbook", 2, free, 0)).ljust(512, b"\0")
    write(header + sectors + directory + bytes(1024), "f.xls")
    assert "damaged" in refused(path="f.xls")


def test_limits_on_text_files(monkeypatch):
    with open("f.csv", "wb") as file:
        file.truncate(limits.BYTES.most + 1)
    assert "100,000,000 bytes" in refused()
    write("1\n" * limits.ROWS.most)
    assert "2,000,000 rows" in refused()
    write("1," * limits.CELLS.most)
    assert "10,000,000 cells" in refused('separator = ","')
    write("1," * limits.COLUMNS)
    assert "16,384 columns" in refused('separator = ","')
    write("name\n" + "a\n" * (limits.TABLE_ROWS.most + 1))
    assert "100,000 rows in tables" in refusal('table bus from "f.csv"')
    monkeypatch.setattr(limits, "FILES", limits.FILES._replace(most=2))
    for day in (1, 2, 3):
        write(hourly(f"2026-01-0{day}", [1]), f"day{day}.csv")
    assert "2 data files" in refused(path="day*.csv")


def test_a_pattern_cannot_search_for_ever(monkeypatch):
    monkeypatch.setattr(limits, "SEARCHED", limits.SEARCHED._replace(most=1000))
    for name in "abcd":
        Path(name).mkdir()
    assert "to search" in refused(path="*/../" * 30 + "*.csv")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_only_ordinary_files_are_opened():
    os.mkfifo("f.csv")
    assert "not an ordinary file" in refused()


def merge(*ranges):
    book = openpyxl.load_workbook("f.xlsx")
    for cells in ranges:
        book["S"].merge_cells(cells)
    book.save("f.xlsx")


def test_a_header_merged_over_two_columns():
    rows = [[*row, 9] for row in ROWS[1:]]
    workbook("f.xlsx", S=[ROWS[0], *rows])
    merge("B1:C1")
    assert "`load` fits columns 2 and 3" in refused(path="f.xlsx")
    assert demand(path="f.xlsx", column="3") == [9, 9, 9]
    workbook("f.xlsx", S=[ROWS[0], [None, "plan", "actual"], *rows])
    merge("A1:A2", "B1:C1")
    assert "`load [MW] plan`, `load [MW] actual`" in refused(path="f.xlsx")
    assert demand(path="f.xlsx", column='"plan"') == VALUES
    assert demand(path="f.xlsx", column='"load actual"') == [9, 9, 9]


def test_merging_for_looks_does_no_harm():
    workbook("f.xlsx", S=[["load"], *ROWS])
    merge("A1:F1", *(f"B{row}:C{row}" for row in range(2, 6)))
    assert demand(path="f.xlsx") == VALUES


def test_a_number_merged_over_two_columns_holds_for_both():
    workbook("f.xlsx", S=[["name", "at", "p_min [MW]", "p_max [MW]"], ["g", "b", 5]])
    merge("C2:D2")
    unit = loads('bus b\ntable generator from "f.xlsx"').components["g"]
    assert (unit.p_min[0], unit.p_max[0]) == (5, 5)


@both_formats
@pytest.mark.parametrize("shown", ['0.0 "kW"', r"#,##0\ \k\W;[Red]\-#,##0\ \k\W", 'General" kW"', '0.0,"MW"'])
def test_a_unit_in_a_number_format(name, shown):
    workbook(name, S=[["time", "load"], *([row[0], (1000 * row[1], shown)] for row in ROWS[1:])])
    assert demand(path=name) == pytest.approx(VALUES)
    assert "and is read as GW" in warnings('unit = "GW"', path=name)


def test_formats_that_disagree_or_name_no_unit():
    workbook("f.xlsx", S=[ROWS[0], *([row[0], (row[1], '0 "kW"')] for row in ROWS[1:])])
    assert "`MW` in its header and `kW` in row 2" in refused(path="f.xlsx")
    for shown in ('0 "pieces"', "[$€-407] #,##0.00", "0.00E+00", "#,##0,"):
        workbook("f.xlsx", S=[ROWS[0], *([row[0], (row[1], shown)] for row in ROWS[1:])])
        assert demand(path="f.xlsx") == VALUES
    workbook("f.xlsx", S=[["name", "voltage"], ["a", (400, '0 "V"')]])
    assert loads('table bus from "f.xlsx"').components["a"].voltage == pytest.approx(0.4)
