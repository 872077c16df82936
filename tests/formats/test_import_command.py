"""`cegh-dsl import`, as a user calls it."""

import shutil
from pathlib import Path

import pytest

from cegh_dsl._cli import main
from cegh_dsl._language import load


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_case(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parent / "small.m", tmp_path)
    monkeypatch.chdir(tmp_path)


def test_it_writes_a_case_and_says_what_was_left_out(capsys):
    assert main(["import", "small.m", "-o", "new/small.cegh", "--prefix", "x_"]) == 0
    assert "x_b7" in load("new/small.cegh").components
    printed = capsys.readouterr()
    assert "bus 3, load 2, line 4, generator 2, dc_line 1" in printed.out
    assert "Left out: isolated buses" in printed.err


def test_it_overwrites_only_when_forced():
    Path("old.cegh").write_text("mine")
    assert main(["import", "small.m", "-o", "old.cegh"]) == 2
    assert Path("old.cegh").read_text() == "mine"
    assert main(["import", "small.m", "-o", "old.cegh", "--force"]) == 0
    assert "b7" in load("old.cegh").components


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.m -o out.cegh", "cannot read `absent.m`"),
        (". -o out.cegh", "cannot read `.`"),
        ("notes.txt -o out.cegh", "no format"),
        ("binary.mat -o out.cegh", "savecase"),
        ("small.m small.m -o out.cegh", "more than one network"),
        ("small.m -o out.cegh --prefix 1-", "cannot begin a name"),
        ("small.m -o out.cegh --currency MW", "not a currency"),
        ("small.m -o out.cegh --problem flow", "is for pandapower"),
        ("small.m -o small.m --force", "being imported"),
        ("small.m -o . --force", "not an ordinary file"),
        ("small.m -o notes.txt/out.cegh", "cannot write"),
    ],
)
def test_a_refusal_changes_nothing(words, message, capsys):
    Path("notes.txt").write_text("hello")
    Path("binary.mat").write_bytes(b"MATLAB 5.0 MAT-file\0\1IM")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["import", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_imports_of_every_carrier_share_a_case():
    samples = Path(__file__).parent
    files = {
        "power_": ["small.m"],
        "north_": [samples / "small.net", samples / "small.scn"],
        "south_": [samples / "small_gas.m"],
        "city_": [samples / "recorded" / "gas_colebrook.json"],
        "heat_": [samples / "recorded" / "district.json"],
    }
    for prefix, paths in files.items():
        assert main(["import", *map(str, paths), "-o", f"{prefix}.cegh", "--prefix", prefix, "--currency", "EUR"]) == 0
    includes = "".join(f'include "{prefix}.cegh"\n' for prefix in files)
    Path("all.cegh").write_text(includes + "gas { heating_value = 3 kWh/m3, relative_density = 0.5 }")
    case = load("all.cegh")
    assert case.currency == "EUR"
    assert case.components["power_gen1"].cost[0] == 12
    assert case.components["heat_heat_consumer0"].demand[0] == pytest.approx(0.12)
    # A gas whose heating value is in its file keeps it. One without takes the case's.
    assert case.components["north_well_supply"].gas_max[0] == pytest.approx(100 * 36)
    assert case.components["south_delivery1"].demand[0] == pytest.approx(30 * 3 * 3.6 / (1.293 * 0.5))
