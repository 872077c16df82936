import json
from pathlib import Path

import pytest
from data.samples import refusal, workbook, write

from cegh_dsl._language import CaseError, loads
from cegh_dsl._language.vocabulary import ATTRIBUTES, came_later

CLEAN = "name,at,p_max [kW],cost [EUR/MWh],commit\nalpha,b1,1200.5,-4.5,true\nbeta,b2,800,,false\n"
CASE = 'bus b1..b2\ntable generator from "f.csv"'


def generators(text=CASE):
    found = list(loads(text).components.values())[2:]
    return [(each.name, *each.nodes.values(), each.p_max[0], each.cost[0], each.commit) for each in found]


EXPECTED = [("alpha", "b1", 1.2005, -4.5, True), ("beta", "b2", 0.8, 0, False)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t").encode("utf-16"),
        "Units, 2026\n\nNAME;At;P max (KW);Cost [€/MWh];Commit\nalpha;b1;1.200,5;-4,5;WAHR\n;;;;\nbeta;b2;800;-;0\n",
        "name,at,p_max_kw,cost,commit\n,,,EUR/MWh,\nalpha,b1,1200.5,-4.5,Yes\nbeta,b2,0.8 MW,N/A,no\n",
        ",name,at,p_max [kW],cost [EUR/MWh],commit,note\n0,alpha,b1,1200.5,-4.5,1,2 of 3\n1,beta,b2,2 * 400,,0,\n",
        CLEAN + "Total,,2000.5,,\n",
    ],
    ids=["clean", "unicode text", "german", "unit row", "from pandas", "total"],
)
def test_forms(content):
    write(content)
    assert generators() == EXPECTED


def test_cells_hold_what_a_written_table_can():
    write('name,at,p_max,cop\nhp1..hp2,"b, h",size,"[2, 3]"\n')
    case = loads('horizon { steps = 2 }\nparam size = 1 MW\nbus b\nheat_node h\ntable heat_pump from "f.csv"')
    assert case.components["hp2"].cop.tolist() == [2, 3]
    assert set(case.components["hp1"].nodes.values()) == {"b", "h"}
    assert "f.csv" in case.inputs


def test_a_first_row_of_words_is_not_taken_for_units():
    write("name,at,demand\nx,h,size\n")
    assert "x" in loads('param size = 1 MW\nheat_node h\ntable load from "f.csv"').components


def test_a_cell_that_says_name_is_not_the_header():
    write("name,note\na,old\nb,name\nc,new\n")
    assert list(loads('table bus from "f.csv"').components) == ["a", "b", "c"]


def test_an_error_points_into_the_file():
    write("Units\n\n" + CLEAN.replace("b2", "b3"))
    with pytest.raises(CaseError) as caught:
        loads(CASE)
    (error,) = caught.value.diagnostics
    assert (error.location.file, error.location.line, error.location.column) == ("f.csv", 5, 6)
    assert error.source_line == "beta,b3,800,,false"


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("cost", "cots", "did you mean `cost`"),
        ("cost [EUR/MWh]", "built", 'ignore = ["built"]'),
        ("800,,", "800,", "has 4 cells"),
        ("1200.5", "1200,5", "has 6 cells"),
        ("-4.5", "#N/A", "spreadsheet's error"),
        ("-4.5", "2026-05-04", "is a date"),
        ("-4.5", "10-20", "a range"),
        ("-4.5", "4 # or 5", "not a number"),
        ("alpha", "#1", "needs a name"),
        ("alpha", "unit 1", "needs a name"),
        ("[kW]", "[kWW]", "unknown unit"),
        ("name", "id", "no column `name`"),
    ],
)
def test_mistakes(old, new, says):
    write(CLEAN.replace(old, new))
    assert says in refusal(CASE)


def test_nothing_is_left_out_unsaid():
    write("name,owner,built\na,the town,1990\nTotal,,1990\n")
    warnings = [each.message for each in loads('table bus from "f.csv" { ignore = ["built"] }').warnings]
    assert any("`owner`" in each for each in warnings)
    assert any("row 3 of `f.csv` is left out" in each for each in warnings)


def test_a_doubtful_mark():
    write("name;voltage [kV]\na;12.660\n")
    assert "12.66 or 12660" in refusal('table bus from "f.csv"')
    assert loads('table bus from "f.csv" { decimal = "." }').components["a"].voltage == 12.66


def test_names_in_a_code_page():
    write("name\nSüd\n", encoding="cp1252")
    case = loads('table bus from "f.csv"')
    assert list(case.components) == ["Süd"]
    assert any("Windows-1252" in each.message for each in case.warnings)
    write("name\n" + "Юг", encoding="cp1251")
    assert "encoding" in refusal('table bus from "f.csv"')
    assert list(loads('table bus from "f.csv" { encoding = "cp1251" }').components) == ["Юг"]


def test_each_kind_finds_its_sheet():
    workbook("f.xlsx", Buses=[["name"], ["a"], ["b"]], Lines=[["name", "from", "to", "x [pu]"], ["l", "a", "b", 0.125]])
    assert loads('table bus from "f.xlsx"\ntable line from "f.xlsx"').components["l"].x == 0.125
    assert "`sheet" in refusal('table gas_node from "f.xlsx"')


@pytest.mark.parametrize("header", ["available", "Emissions", "must_run", "availability", "emission"])
@pytest.mark.parametrize("text", ["summer", "from May 2026", "high (coal)", "2026-05-01", "oil/gas", "see A.b"])
def test_remarks_under_the_name_of_a_later_attribute_are_still_left_out(header, text):
    write(f"name,at,p_max [MW],{header}\nalpha,b1,1,{text}\nbeta,b2,2,\n")
    case = loads(CASE)
    assert ["this column is left out" in each.message for each in case.warnings] == [True]
    assert case.components["alpha"].available.tolist() == [1]


@pytest.mark.parametrize("value", ["half", "half * 1", "[0.5]", '"min(half, 1)"', "50 %"])
def test_a_later_attribute_is_read_wherever_its_param_is_declared(value):
    write(f"name,at,p_max [MW],available\nalpha,b1,1,{value}\n")
    assert loads(CASE + "\nparam half = 0.5").components["alpha"].available.tolist() == [0.5]


def test_text_beside_a_value_of_a_later_attribute_is_refused():
    write("name,at,p_max [MW],available\nalpha,b1,1,half\nbeta,b2,1,from May 2026\n")
    with pytest.raises(CaseError, match=r"f\.csv:3"):
        loads(CASE + "\nparam half = 0.5")


def test_every_attribute_that_the_first_release_lacked_is_known_as_such():
    released = json.loads((Path(__file__).parents[1] / "released" / "attributes.json").read_text())
    for keyword, names in released.items():
        assert {name for name in ATTRIBUTES[keyword] if not came_later(keyword, name)} == set(names.split())
