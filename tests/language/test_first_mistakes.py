"""What people write before they have read the manual."""

import unicodedata

import pytest
from language.reading import NODES, assert_one_error, errors, marked, said, warnings

from cegh_dsl._language import loads
from cegh_dsl._layout import formatted
from cegh_dsl._text.accents import composed

GRID = "bus b\ngrid u at b { price = 1 EUR/MWh }\n"


@pytest.mark.parametrize("gap", ["\n  ", "\n", "  # why\n\n  # and how\n  "])
def test_a_line_can_end_after_a_colon(gap):
    text = f"{GRID}constraint cap for t in time:{gap}u.p[t] <= 1 MW\ncost fee:{gap}2 EUR\nbus c\n"
    assert "c" in loads(text).components
    assert_one_error(text.replace("1 MW\n", "1 MWh\n"), "1 MWh", "cannot mix")
    tidy = formatted(text)
    assert "\n  u.p[t] <= 1 MW\ncost fee:" in tidy and tidy.endswith("\n  2 EUR\nbus c\n")
    assert formatted(tidy) == tidy


@pytest.mark.parametrize("rest", ["", "\n", " # to do\n\nload x at b { demand = 1 MW }\n", "\ncost fee: 2 EUR"])
def test_a_colon_with_nothing_after_it(rest):
    assert_one_error(f"{GRID}constraint cap:{rest}", ":", "nothing follows")


def test_the_statement_after_a_bare_colon_is_still_read():
    found = errors(f"{GRID}constraint cap:\nload x at b {{ demand = 1 }}")
    assert list(map(marked, found)) == [":", "1"]


@pytest.mark.parametrize("statement", ["constraint cap: u.p[1] +\n  u.p[1] <= 1 MW", "constraint for t in time:\n  1"])
def test_a_broken_statement_over_two_lines_is_one_error(statement):
    assert len(errors(GRID + statement)) == 1


@pytest.mark.parametrize(
    ("device", "meant"),
    [("gas_boiler x at g, h { efficiency = 0.9, ", "heat_max"), ("gas_source x at g { price = 0, ", "gas_max")],
)
@pytest.mark.parametrize("written", ["p_max", "capacity"])
def test_the_size_of_a_device_that_is_not_electric(device, meant, written):
    assert_one_error(f"{NODES}{device}{written} = 1 MW }}", written, f"did you mean `{meant}`")


def test_setting_a_constraint():
    assert_one_error(f"{GRID}constraint cap: u.p[1] <= 1 MW", "cap", "with `param`", set={"cap": "2 MW"})


def test_a_date_whose_quotes_the_shell_took():
    case = loads(GRID, set={"horizon.start": "2026-02-04 06:00", "horizon.timezone": "America/New_York"})
    assert case.horizon.start.isoformat() == "2026-02-04T06:00:00-05:00"
    assert_one_error(GRID, "2026", "--set horizon.start=2026-10-25", set={"horizon.start": "2026"})


def test_single_quotes_that_the_shell_left():
    assert_one_error(GRID, "'u.price", '--set "NAME=VALUE"', set={"'u.price": "0'"})


@pytest.mark.parametrize(("name", "remedy"), [("loads.CSV", "table KIND from"), ("case9.m", "cegh-dsl import")])
def test_including_what_is_no_case(name, remedy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("1,2\n3,4\n")
    assert_one_error(f'include "{name}"', f'"{name}"', remedy)


def test_a_pile_of_accents_is_normalised_in_short_pieces(monkeypatch):
    normalize, lengths = unicodedata.normalize, []
    monkeypatch.setattr(unicodedata, "normalize", lambda form, text: lengths.append(len(text)) or normalize(form, text))
    assert "200" in said(errors("bus a" + "\u0301\u0316" * 400_000)[0])
    assert 0 < max(lengths) < 100


def test_ordinary_accents_are_composed():
    assert composed("Vie\u0302\u0323t " * 100) == "Vi\u1ec7t " * 100


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("constraint cap: u.p[1]\n  <= 1 MW", "<=", "inside parentheses"),
        ("cost fee: 1 EUR\n  + 2 EUR\n  + 3 EUR", "+", "inside parentheses"),
        ('load x at b { demand = read("day.csv", column = "Load") kW }', "kW", "`unit = "),
        ('load x at b { demand = read("day.csv", column = "Load) }', '"Load) }', "never closed"),
        ('load x at b { demand = "day.csv" }', '"day.csv"', "`read("),
        ("heat_node h1..h2\npipe x: h1 -> h2 { k = 1 MW/bar }", "h1", "did you mean `heat_pipe`"),
        ("generator x at b { p_max = 1 MW, commit = true, startup_cost = 1 EUR }", "startup_cost", "`cost_start`?"),
        ("bus c\nline x: b -> c { x = 0.1 pu, length = 1 km }", "length", "ohm/km * 1.5 km"),
        ("minimize bill", "minimize", "did you mean `cost`"),
    ],
)
def test_the_remedy_is_named(text, at, says):
    assert_one_error(GRID + text, at, says)


def test_a_cop_that_follows_the_weather():
    text = "param outside = 5 degC\nheat_pump x at b, h { p_max = 1 MW, cop = 2.5 + (outside - 0 degC) / 10 K }"
    assert loads(NODES + text).components["x"].cop == pytest.approx([3])


def test_an_export_price_that_can_never_be_earned():
    text = "bus b\ngrid u at b { price = 2 EUR/MWh, export_price = 1 EUR/MWh }"
    assert ["cannot export" in each for each in warnings(text)] == [True]
    assert warnings(text, set={"u.p_min": "-1 MW"}) == []


def test_hours_as_plain_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "day.csv").write_text("hour,load [MW]\n" + "".join(f"{hour},1\n" for hour in range(24)))
    text = 'horizon { start = "2026-02-03", steps = 2, step = 12 h }\nbus b\nload x at b { demand = read("day.csv", '
    assert "only beside a date" in said(errors(text + 'column = "load") }')[0])
    (tmp_path / "day.csv").write_text("hour,load [MW]\n" + "".join(f"{hour}:00,{hour}\n" for hour in range(24)))
    assert loads(text + 'column = "load") }').components["x"].demand == pytest.approx([5.5, 17.5])
