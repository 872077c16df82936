"""The layout, by example."""

import pytest
from places import ROOT

from cegh_dsl import CaseError, _layout
from cegh_dsl._layout import formatted

NUMBERS = [f"{hour}.125" for hour in range(100, 124)]
ENTRIES = [f"attribute_{letter} = 1000000 USD/MWh" for letter in "abcde"]
TERMS = [f"generator_number_{number}.p[t]" for number in range(6)]

LAYOUTS = {
    "empty": (" \n\n", ""),
    "blank lines": ("\n\n  bus a\t\n\n\n\nbus b\nbus c", "bus a\n\nbus b\nbus c\n"),
    "spaces": ("line l :a->b{r=1ohm ,x=-\u00a02*(k+1)^ -2,}", "line l: a -> b { r = 1 ohm, x = -2 * (k + 1)^-2 }\n"),
    "numbers as typed": ("param a=[1.50,2E3,.5,]%", "param a = [1.50, 2E3, .5] %\n"),
    "nodes and ranges": ("bus b1 .. b3 {}\nchp c at a,b{\n}", "bus b1..b3\nchp c at a, b\n"),
    "a power of a value is not one of its unit": ("param a=2 MW ^2+2 MW^2", "param a = 2 MW ^ 2 + 2 MW^2\n"),
    "a divisor is not a unit": ("param a=2 MW /h+2 MW/h", "param a = 2 MW / h + 2 MW/h\n"),
    "strings": ('include"a  # b.cegh"#c', 'include "a  # b.cegh"  #c\n'),
    "entries keep their lines": ("bus a\n{ x=1,y=2,\n\n\n z=3 }", "bus a {\n  x = 1, y = 2\n\n  z = 3\n}\n"),
    "comments": (
        "  # above \nbus a { # head\n# first\nx=[1, # one\n2 # two\n,3]\n   # last\n} # after",
        "# above\nbus a {  # head\n  # first\n  x = [\n    1,  # one\n    2,  # two\n    3\n  ]\n"
        "  # last\n}  # after\n",
    ),
    "a comment before the brace": ("bus a # one\n{ # two\n}", "bus a {  # one\n  # two\n}\n"),
    "a table": (
        "table load{name,at,demand[ kW ],profile\nmill,a  b,-1,\n\n# shut\nx,c,,s # why\n}",
        "table load {\n  name, at,  demand [kW], profile\n  mill, a b, -1,\n\n  # shut\n"
        "  x,    c,   ,            s        # why\n}\n",
    ),
    "a row that begins with a sign or a bracket": (
        "table t {\na,b\n-1,x\n[1],y\n(2),z\n}",
        "table t {\n  a,   b\n  -1,  x\n  [1], y\n  (2), z\n}\n",
    ),
    "wide and narrow characters": (
        "table bus {\nname,x\n北京北,1\nกิน,2\n}",
        "table bus {\n  name,   x\n  北京北, 1\n  กิน,     2\n}\n",
    ),
    "a table from a file": ('table load from"a.csv"{sheet=2}', 'table load from "a.csv" { sheet = 2 }\n'),
    "a long list": (
        f"load a at b {{ x = 1, demand = [{','.join(NUMBERS)}] MW }}",
        f"load a at b {{\n  x = 1\n  demand = [\n    {', '.join(NUMBERS[:12])},\n    {', '.join(NUMBERS[12:])}\n"
        "  ] MW\n}\n",
    ),
    "a list keeps its rows": ("param a = [1, 2,\n3]", "param a = [\n  1, 2,\n  3\n]\n"),
    "long entries": (
        f"bus a {{ {', '.join(ENTRIES)} }}",
        f"bus a {{\n  {', '.join(ENTRIES[:3])}\n  {', '.join(ENTRIES[3:])}\n}}\n",
    ),
    "a long call": (
        f"param a = f({', '.join(ENTRIES)})",
        "param a = f(\n" + ",\n".join(f"  {entry}" for entry in ENTRIES) + "\n)\n",
    ),
    "algebra": (
        "constraint c for t in 2 .. n if not(t>1):abs (g . p [t-1]) ≤ sum(u.p[t]^2 for u in[a,b])",
        "constraint c for t in 2..n if not (t > 1): abs(g.p[t - 1]) <= sum(u.p[t]^2 for u in [a, b])\n",
    ),
    "a long sum": (
        f"cost c: sum({' + '.join(TERMS)} for t in time)",
        f"cost c: sum(\n  {' + '.join(TERMS[:4])}\n  + {' + '.join(TERMS[4:])}\n  for t in time\n)\n",
    ),
    "Windows line ends": ("bus  a\r\nbus b\n", "bus a\r\nbus b\r\n"),
}


@pytest.mark.parametrize(("written", "tidy"), LAYOUTS.values(), ids=LAYOUTS)
def test_layout(written, tidy):
    assert formatted(written) == tidy
    assert formatted(tidy) == tidy


def test_a_changed_value_changes_one_line():
    tidy = formatted(f"param a = [{', '.join(NUMBERS * 3)}]")
    changed = formatted(tidy.replace("101.125", "101.123456", 1))
    assert sum(old != new for old, new in zip(tidy.splitlines(), changed.splitlines(), strict=True)) == 1


@pytest.mark.parametrize("text", ["param a = [0,5, 1]", "table bus {\nname, x, y\na, 0,5\n}"])
def test_a_decimal_comma_is_not_hidden(text):
    with pytest.raises(CaseError, match="`0,5` may be one number"):
        formatted(text)


@pytest.mark.parametrize("fault", ["param a = 2 MW^2  # c", "param a = 2 MW ^ 2", "param a = 2 MW ^  # c"])
def test_a_faulty_layout_is_caught(monkeypatch, fault):
    monkeypatch.setattr(_layout, "lay_out", lambda lines: [fault])
    with pytest.raises(CaseError, match="would change its meaning"):
        formatted("param a = 2 MW ^ 2 # c")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/**/*.cegh")), ids=lambda path: path.stem)
def test_examples_are_formatted(path):
    """If not: cegh-dsl fmt examples"""
    text = path.read_text(encoding="utf-8")
    assert formatted(text) == text
