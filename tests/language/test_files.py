"""Files as people save them, includes, limits, and how diagnostics look."""

import codecs
import hashlib
import pickle
import unicodedata

import pytest
from language.reading import errors, said

from cegh_dsl._language import CaseError, load, loads, render

TEXT = """# Wärme für Köln
heat { ambient = 5 °C }
gas_node süd
gas_source quelle at süd { price = 0.33 €/m³ }
"""
SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf16": TEXT.encode("utf-16"),
    "utf16 big": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf16 unmarked": TEXT.encode("utf-16-le"),
    "utf16 big unmarked": TEXT.encode("utf-16-be"),
    "utf32": TEXT.encode("utf-32"),
    "cp1252": TEXT.encode("cp1252"),
    "two encodings": TEXT[:55].encode("cp1252") + TEXT[55:].encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "tabs": TEXT.replace(" ", "\t").encode(),
    "no-break spaces": TEXT.replace(" ", "\xa0").encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
}


def failure(path):
    with pytest.raises(CaseError) as caught:
        load(path)
    return [each for each in caught.value.diagnostics if each.severity == "error"]


@pytest.mark.parametrize("form", SAVED)
def test_every_saved_form_reads_alike(form, tmp_path):
    path = tmp_path / "town.cegh"
    path.write_bytes(SAVED[form])
    case = load(path)
    source = case.components["quelle"]
    assert (source.nodes, source.location.line, case.currency, case.name) == ({"gas": "süd"}, 4, "EUR", "town")
    assert (source.price[0], case.heat.ambient[0]) == pytest.approx((30, 278.15))
    assert case.inputs == {str(path): hashlib.sha256(SAVED[form]).hexdigest()}
    assert ["Windows-1252" in each.message for each in case.warnings] == [True] * (form in ("cp1252", "two encodings"))


@pytest.mark.parametrize("encoding", ["gbk", "shift_jis", "cp1251"])
def test_comments_can_be_in_any_code_page(encoding, tmp_path):
    (tmp_path / "a.cegh").write_bytes("bus b # Шина\ngrid u at b { price = 0 }\n".encode(encoding))
    assert load(tmp_path / "a.cegh").warnings == ()


@pytest.mark.parametrize("name", ["母线1", "Шина", "बिजली", "ไฟฟ้า", "مَحطة", "변전소"])
def test_names_in_any_script(name):
    assert loads(f"bus {name}\ngrid u at {name} {{ price = 0 }}").components["u"].nodes == {"power": name}


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "book.cegh").write_bytes(b"PK\x03\x04\x00\x00" + bytes(range(256)))
    (tmp_path / "empty.cegh").write_bytes(b"")
    assert "did you mean `book.cegh`" in said(*failure(tmp_path / "bok.cegh"))
    assert "not a text file" in said(*failure(tmp_path / "book.cegh"))
    assert "no components" in said(*failure(tmp_path / "empty.cegh"))
    assert "cannot read" in said(*failure(tmp_path))
    assert "cannot read" in said(*failure("a\0b"))


def test_includes_are_relative_in_place_and_read_once(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "main.cegh").write_text('bus first\ninclude "parts\\a.cegh"\ninclude "parts/b.cegh"\nbus last')
    (tmp_path / "parts/a.cegh").write_text('include "b.cegh"\nbus a')
    (tmp_path / "parts/b.cegh").write_text("bus b\ndefaults bus { voltage = 1 kV }")
    case = load(tmp_path / "main.cegh")
    assert list(case.components) == ["first", "b", "a", "last"]
    assert (case.components["first"].voltage, len(case.inputs)) == (1, 3)
    assert case.components["a"].location.file == str(tmp_path / "parts/a.cegh")


def test_include_cycle(tmp_path):
    (tmp_path / "a.cegh").write_text('include "b.cegh"\nbus a')
    (tmp_path / "b.cegh").write_text('\ninclude "a.cegh"')
    (error,) = failure(tmp_path / "a.cegh")
    assert "include each other" in error.message
    assert (error.location.file, error.location.line) == (str(tmp_path / "b.cegh"), 2)


def test_include_depth(tmp_path):
    for depth in range(34):
        (tmp_path / f"{depth}.cegh").write_text(f'include "{depth + 1}.cegh"' if depth < 33 else "bus b")
    assert len(load(tmp_path / "1.cegh").inputs) == 33
    assert "32 deep" in said(*failure(tmp_path / "0.cegh"))


PAST_A_LIMIT = {
    "10 MB": lambda: "#" * 10_000_001,
    "1,000,000 values": lambda: "param a = [" + "1," * 1_000_001 + "]",
    "32 deep": lambda: "param a = " + "(" * 5000 + "1" + ")" * 5000,
    "100,000 names": lambda: "bus b1..b999999999999",
    "100,000 components": lambda: "bus a1..a60000\nbus b1..b60000",
    "200 characters": lambda: "bus " + "b" * 201,
    "from 1 to 100,000": lambda: "bus b\nhorizon { steps = 1e9 }",
    "limit is 100,000": lambda: 'bus b\nhorizon { start = "2000-01-01", end = "2100-01-01" }',
    "model is too large": lambda: "bus b1..b2000\nhorizon { steps = 8760 }",
    "fewer `samples`": lambda: (
        "bus b\ngrid u at b { price = 0 }\nhorizon { steps = 8760 }\n"
        "uncertainty { u.price ~ normal(0.1), samples = 1e6 }"
    ),
}


@pytest.mark.parametrize("says", PAST_A_LIMIT)
def test_limits(says):
    assert says in said(*errors(PAST_A_LIMIT[says]()))


def test_errors_stop_at_a_hundred_and_say_so():
    found = errors("bus !\n" * 500)
    assert len(found) == 101
    assert "stopped after 100" in found[-1].message


def test_rendering(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.cegh").write_text(
        "bus b" + "\n" * 10 + "generator unit at b { p_max = 1 MW\n  cots = 30 USD/MWh\n}\nparam b = 1"
    )
    with pytest.raises(CaseError) as caught:
        load("plant.cegh")
    first, second = caught.value.diagnostics
    assert render(first) == (
        "error: generator has no attribute `cots`\n"
        "  --> plant.cegh:12:3\n"
        "   |\n"
        "12 |   cots = 30 USD/MWh\n"
        "   |   ^^^^ did you mean `cost`?"
    )
    assert str(caught.value) == f"{render(first)}\n\n{render(second)}"
    assert pickle.loads(pickle.dumps(caught.value)).diagnostics == (first, second)


def test_carets_allow_for_tabs_and_wide_letters():
    lines = render(*errors("bus\t母线 { z = 1 }")).splitlines()
    assert lines[3] == "1 | bus    母线 { z = 1 }"
    assert lines[4].index("^") == len("1 | bus    ") + 4 + len(" { ")


def test_a_long_line_is_cut_around_the_error():
    lines = render(*errors("bus b\nparam a = [" + "1, " * 500 + "oops" + ", 1" * 500 + "]")).splitlines()
    assert len(lines[3]) < 140
    assert lines[3].index("oops") == lines[4].index("^^^^")


def test_control_characters_do_not_reach_the_terminal():
    assert "\x1b" not in render(*errors("bus b \x1b[2J"))
