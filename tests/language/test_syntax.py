import pytest
from language.reading import NODES, assert_one_error, component, errors, marked

from cegh_dsl._language import loads, syntax
from cegh_dsl._language.diagnostics import Report
from cegh_dsl._language.source import Source
from cegh_dsl._language.syntax.errors import _EXAMPLES, explain
from cegh_dsl._language.syntax.parser import Unparsable, parse, whole
from cegh_dsl._language.syntax.recovery import parse_file
from cegh_dsl._language.vocabulary import FIRST_WORDS


@pytest.mark.parametrize("word", [*FIRST_WORDS, "at", "from", "to", "name", "min", "h", "MW", "remove", "attic"])
def test_any_word_can_name_a_node(word):
    case = loads(
        f"bus {word}\nbus other\nline l: {word} -> other {{ x = 1 pu }}\nload x at {word} {{ demand = 1 MW }}\n"
        f"table load {{\n at, name, demand [MW]\n {word}, y, 2\n}}"
    )
    assert case.components["l"].from_node == word
    assert case.components["x"].nodes == case.components["y"].nodes == {"power": word}


@pytest.mark.parametrize("word", ["demand", "param", "load", "table", "at", "h", "min"])
def test_any_word_can_name_a_param(word):
    assert loads(f"param {word} = 2 MW\nbus b\nload x at b {{ demand = {word} }}").components["x"].demand == [2]


def test_layout_is_free():
    load = component(
        "horizon { steps = 2 }\n\n"
        "load x at b  # the brace can follow\n{\n\n  demand = max(\n  [1,  # night\n 5,\n] MW, (1 MW\n + 1 MW)),\n"
        "  profile=2,reactive=1Mvar\n}\npower"
    )
    assert (list(load.demand), list(load.profile), list(load.reactive)) == ([2, 5], [2, 2], [1, 1])


@pytest.mark.parametrize(
    ("written", "names"),
    [("b8..b11", "b8 b9 b10 b11"), ("n008..n010", "n008 n009 n010"), ("a1_0..a1_1", "a1_0 a1_1"), ("b3..b3", "b3")],
)
def test_ranges(written, names):
    assert list(loads(f"bus {written}").components) == names.split()


def test_the_tree_keeps_what_a_formatter_needs():
    file = parse_file(Source("f", '# top\nparam a = (1.50 kW) # why\ninclude "a#b"\n'), Report())
    assert [comment.text for comment in file.comments] == ["# top", "# why"]
    param, include = file.statements
    assert (param.span.text, include.path.value) == ("param a = (1.50 kW)", "a#b")
    assert isinstance(param.value, syntax.Group)
    assert (param.value.inner.span.text, param.value.inner.unit.text) == ("1.50 kW", "kW")


@pytest.mark.parametrize(("example", "hint"), [(each, hint) for (_, hint), all in _EXAMPLES.items() for each in all])
def test_no_example_is_hidden_by_another(example, hint):
    source = Source("example", example)
    with pytest.raises(Unparsable) as caught:
        parse(whole(source))
    caught.value.statement_start = 0
    assert explain(source, caught.value, "sum").hint == (hint and hint.format())


USES_X = "\nvariant v { remove = [x] }"


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("load x at b { demand = 2,5 MW }", "2,5", "with a point"),
        ("load x at b { demand = 1 000 kW }", "1 000", "thousands"),
        ("load x at b { demand = 2 MW profile = 1 }", "profile", "comma is missing"),
        ("load x at b { demand = 2 profile = 1 }", "profile", "comma is missing"),
        ("load x at b { demand: 2 MW }", ":", "expected `=`"),
        ("load x at b { demand = 2 MW; }", ";", "use a comma"),
        ("load x at b { demand = 2 MW", "{", "never closed"),
        ("load x at b {\n demand = [1,\n 2", "[", "never closed"),
        ("load x at b\n demand = 2 MW\n}", "load x at b", "no `{`"),
        ("load x at b { demand = (1 + 1) MW }", "MW", "only a number or a list"),
        ("load x at b { demand = 1 MW*max(1, 2) }", "*max(", "spaces around"),
        ("load x at b { demand = 1 MW\uff0cprofile = 1 }", "\uff0c", "write `,`"),
        ("load x attic { demand = 1 MW }", "attic", "expected `at`"),
        ("laod x at b { demand = 1 MW }", "laod", "did you mean `load`"),
        ("battery x at b", "battery", "did you mean `storage`"),
        ("table load {\n name, at, demand (MW)\n x, b, 1\n}", "(", "square brackets"),
        ("table load {\n name, at, demand [MW]\n x, b, 1", "{", "never closed"),
        ("bus x1..9", "x1..9", "two whole names"),
        ("bus x9..x1", "x9..x1", "write `x1..x9`"),
        ("bus x1..y9", "x1..y9", "differ only in the number"),
        ("bus x01..x009", "x01..x009", "padded"),
        ("x = 3", "x", "param x"),
        ('include "feeder', '"feeder', "never closed"),
    ],
)
def test_one_slip_gives_one_error(text, at, says):
    assert_one_error(NODES + text + USES_X, at, says)


@pytest.mark.parametrize(
    "broken",
    [
        "param p = 1 MW +\nload x at b { demand = p }",
        "parm p = 1 MW\nload x at b { demand = p }",
        "defaults load { demand 1 MW }\nload x at b",
        "defalts load { demand = 1 MW }\nload x at b",
        "defaults lod { demand = 1 MW }\nload x at b",
        "defaults load { demnd = 1 MW }\nload x at b",
        "horizon { steps 2 }\nload x at b { demand = [1, 2] MW }",
        "horizon { stps = 2 }\nload x at b { demand = [1, 2] MW }",
        "horizn { steps = 2 }\nload x at b { demand = [1, 2] MW }",
        "bus c { voltage = }\nline l: b -> c { x = 1 ohm }",
        "bus c { voltage = 1 MW }\nline l: b -> c { x = 1 ohm }",
        "scenario s { probability 0.5 }\nscenario r { probability = 0.5 }",
        "scenario s { probabilty = 1 }",
        "generator x at b { p_max = 1 MW, comit = true, min_up = 1 h }",
        "load x at nowhere { demand = 1 m3/h }\nload y at nowhere { demand = 1 MW }",
        'include "no such file.cegh"\nload x at nowhere { demand = unknown }',
    ],
)
def test_no_cascade(broken):
    assert len(errors(NODES + broken)) == 1


def test_syntax_errors_and_others_come_together_in_order():
    found = errors(
        "bus b\nload w at b { demand = 1 MWh }\nload x at b { demand = 1 MW\nload y at b { demand = = }\n"
        "load z at c { demand = one + two }\n"
    )
    assert [(each.location.line, marked(each)) for each in found] == [
        *[(2, "1 MWh"), (3, "{"), (4, "=")],
        *[(5, "c"), (5, "one"), (5, "two")],
    ]


def test_a_newer_format_is_refused_by_name_and_nothing_else_is_said():
    assert_one_error("cegh 2\nnew @ syntax\n", "cegh 2", "`cegh 2`")
    assert_one_error("cegh 0\nbus b", "cegh 0", "write `cegh 1`")


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("param b = 1", "b", "already a bus, at <string>:1"),
        ("variant g {}", "g", "declared twice"),
        ("bus c1..c5\nbus c4..c9", "c4..c9", "`c4` is declared twice"),
        ("bus c { v_min = 0.9, v_min = 0.8 }", "v_min", "set twice"),
        ("power {}\npower { flow = dc }", "power", "one `power` block"),
        ("defaults bus { v_min = 0.9 }\ndefaults bus { v_min = 0.8 }", "v_min", "two defaults"),
        ("param true = 1", "true", "cannot be the name"),
        ("gas g2", "g2", "`gas_node NAME`"),
        ("bus c at b", "at b", "is a node"),
        ("load x { demand = 1 MW }", "x", "needs `at`"),
        ("line x at b { x = 1 pu }", "at b", "two ends"),
    ],
)
def test_statements_that_clash_or_are_incomplete(text, at, says):
    assert_one_error(NODES + text, at, says)
