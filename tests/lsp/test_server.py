"""The language server, over the real protocol."""

import subprocess
import sys

import pytest
from lsp_client import Editor

from cegh_dsl._cli import main

CASE = """\
horizon { steps = 2 }
param fuel = 30 EUR/MWh
bus b1..b3
gas_node g
heat_node h
table line {
  name, from, to, x [pu]
  l1,   b1,   b2, 0.1
  l2,   b2,   b3, 0.1
}
load town at b3 { demand = 2 MW }
generator plant at b1 { p_max = 5 MW, cost = fuel, power_factor = 0.9 }
variable peak { min = 0 MW }
"""
SOUND = "bus b\nload town at b { demand = 2 MW }\ngrid utility at b { price = 30 EUR/MWh }\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    editor = Editor(tmp_path_factory.getbasetemp())
    try:
        yield editor
        assert editor.leave() == 0
    finally:
        editor.process.kill()


@pytest.fixture
def editor(server):
    yield server
    server.close_all()


@pytest.fixture
def uri(tmp_path):
    """Of a file that has never been saved."""
    return (tmp_path / "my case.cegh").as_uri()


def bounds(thing):
    return tuple(thing["range"][end][part] for end in ("start", "end") for part in ("line", "character"))


def test_diagnostics_follow_the_typing(editor, uri):
    editor.type(uri, SOUND.replace("price", "prise"))
    [error] = editor.diagnostics(uri)
    assert error["message"] == "grid has no attribute `prise`\ndid you mean `price`?"
    assert (bounds(error), error["severity"]) == ((2, 20, 2, 25), 1)
    editor.type(uri, SOUND + "param idle = 1\n")
    assert [each["severity"] for each in editor.diagnostics(uri)] == [2]
    editor.type(uri, SOUND)
    assert editor.diagnostics(uri) == []


def test_closing_clears_the_marks(editor, uri):
    editor.type(uri, "bus {")
    assert editor.diagnostics(uri)
    editor.close(uri)
    assert editor.diagnostics(uri) == []


def test_an_error_in_a_variant_only(editor):
    editor.type("untitled:Untitled-1", SOUND + "variant cold { town.demand = 3 kV }\n")
    [error] = editor.diagnostics("untitled:Untitled-1")
    assert error["message"].startswith("in variant `cold`: `demand` needs")
    assert bounds(error) == (3, 29, 3, 33)


@pytest.mark.parametrize(
    ("name", "units"), [("town", 4), ("𠮷田", 3), ("cafe\u0301", 5)], ids=["ascii", "astral", "decomposed"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_columns_count_utf16_units(editor, uri, name, units, line_end):
    text = "# a\u2028# b\x0c\n" + SOUND.replace("town", name).replace("demand", "demant")
    editor.type(uri, text.replace("\n", line_end))
    [error] = editor.diagnostics(uri)
    assert bounds(error) == (2, 13 + units, 2, 19 + units)
    hover = editor.ask("hover", uri, SOUND.replace("town", name).replace("demand", "|demand").replace("\n", line_end))
    assert bounds(hover) == (1, 13 + units, 1, 19 + units)


def test_columns_in_utf8_if_the_editor_prefers(uri):
    editor = Editor(capabilities={"general": {"positionEncodings": ["utf-8"]}})
    try:
        editor.type(uri, SOUND.replace("town", "𠮷田").replace("demand", "demant"))
        assert editor.capabilities["positionEncoding"] == "utf-8"
        assert bounds(editor.diagnostics(uri)[0]) == (1, 20, 1, 26)
    finally:
        editor.process.stdin.close()
    assert editor.process.wait() == 1


def test_a_fragment_is_checked_within_its_case(editor, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "cases").mkdir()
    whole, part = tmp_path / "cases/main.cegh", tmp_path / "parts/loads.cegh"
    whole.write_text(SOUND + 'include "../parts/loads.cegh"\n')
    part.write_text("load mill at b { demand = 1 MW }\n")
    editor.type(part.as_uri(), part.read_text())
    assert editor.diagnostics(part.as_uri()) == []
    assert "b" in [each["label"] for each in editor.ask("completion", part.as_uri(), "load mill at |")]

    editor.type(part.as_uri(), "load mill at c { demand = 1 MW }\n")
    assert [bounds(each) for each in editor.diagnostics(part.as_uri())] == [(0, 13, 0, 14)]
    editor.type(whole.as_uri(), whole.read_text())
    [error] = editor.diagnostics(whole.as_uri())
    assert error["message"].startswith("loads.cegh:1: unknown")
    assert bounds(error) == (3, 18, 3, 28)
    assert error["relatedInformation"][0]["location"]["uri"] == part.as_uri()

    editor.close(part.as_uri())
    assert editor.diagnostics(whole.as_uri()) == []


@pytest.mark.parametrize(
    ("typed", "offered", "withheld"),
    [
        ("ch|", "chp table param constraint", "p_max"),
        ("defaults |", "bus chp", "param"),
        ("load x |", "at", "b1"),
        ("generator x at |", "b1 b2 b3", "g h town"),
        ("gas_boiler x at g, |", "g h", "b1"),
        ("line x: b1 -> |", "b2", "g"),
        ("chp x at b1 { p_max = 1 MW, |", "heat_ratio efficiency", "p_max demand"),
        ("chp x at b1 {\n  # note\n  he|\n}", "heat_ratio", "demand"),
        ("chp x at b1 { mode = | }", "backpressure extraction", "fuel"),
        ("chp x at b1 { commit = | }", "true false", "fuel"),
        ("chp x at b1 { cost = 2 * | }", "fuel max read", "town MW"),
        ("chp x at b1 { cost = 2*f| }", "fuel", "MW"),
        ("chp x at b1 { p_max = 2 | }", "MW kW", "kV fuel"),
        ("chp x at b1 { p_max = [1, 2] k| }", "kW", "kV"),
        ("chp x at b1 { cost = 2 EUR/M| }", "EUR/MWh EUR/kWh", "USD/MWh MW"),
        ("param x = 3 |", "MW kV degC EUR/MWh %", "fuel"),
        ("power { flow = |", "ac dc", "true"),
        ("solve { |", "gap time_limit", "steps"),
        ("table load {\n  name, |", "at demand", "name from"),
        ("table load {\n  name, at, demand [|", "kW", "kV"),
        ("table pipe {\n  name, from, to, direction\n  p, |", "g", "b1"),
        ("table pipe {\n  name, from, to, direction\n  p, g, g, |", "both forward", "g"),
        ('table load from "a.csv" { |', "sheet ignore", "demand"),
        ("variant v { |", "fuel plant remove power", "p_max"),
        ("variant v { plant.| }", "p_max cost", "demand p"),
        ("variant v { plant.p_max = 3 | }", "MW", "kV"),
        ("variant v { remove = [town, |", "plant", "fuel"),
        ("uncertainty { town.|", "demand profile", "shed_max"),
        ("uncertainty { town.demand ~ |", "normal history", "fuel"),
        ("uncertainty { town.demand ~ history(|", "forecast actual until", "sigma"),
        ("uncertainty { ambiguity = |", "hausdorff cvar", "fuel"),
        ("uncertainty { ambiguity = hausdorff(points = |", "labelled values", "cvar"),
        ('param x = read("a.csv", |', "column missing where missing_codes", "fuel"),
        ("variable v { |", "min max binary", "p_max"),
        ("constraint c for t in |", "time days months generator", "p_max"),
        ("param x = clock.|", "hour weekday month", "fuel"),
        ("param x = 2 * |", "clock during", "days"),
        ("constraint c for t in time: plant.p[t] <= |", "peak fuel t sum dt", "MW"),
        ("constraint c for t in time: sum(u.| for u in generator)", "p on p_max", "demand"),
        ("hub w\ngas_boiler x at |", "w g h", "b1"),
        ("hub w\nlink x: |", "w g b1", "plant"),
        ("reserve r { providers = [|", "plant", "town"),
        ("carbon { price = 80 | }", "EUR/t", "MW"),
        ("converter x at b1, h { points = [[1, 2]] | }", "MW", "kV"),
        ("converter x at b1, h\nconstraint c: x.|", "output b1 h", "g"),
        ("reserve r { providers = [generator] }\nconstraint c: r.|", "held plant", "town"),
        ("bus x {\nload y at b1 { |", "demand", "v_min"),
    ],
)
def test_completion(editor, uri, typed, offered, withheld):
    labels = {each["label"] for each in editor.ask("completion", uri, CASE + typed)}
    assert set(offered.split()) <= labels
    assert not set(withheld.split()) & labels


def test_completion_replaces_what_was_typed(editor, uri):
    def edit(typed, label):
        found = next(each for each in editor.ask("completion", uri, CASE + typed) if each["label"] == label)
        return bounds(found["textEdit"])[1::2], found["textEdit"]["newText"]

    assert edit("chp x at b1 { cost = 2 EUR/M| }", "EUR/MWh") == ((23, 28), "EUR/MWh")
    assert edit("chp x at b1 { co| }", "cost") == ((14, 16), "cost = ")
    assert edit("chp x at b1 { co|ts = 1 }", "cost") == ((14, 18), "cost")
    assert editor.ask("completion", uri, CASE + "# bus |") == []


def test_completion_of_paths(editor, uri, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/wind.csv").touch()
    assert [each["label"] for each in editor.ask("completion", uri, 'param w = read("data/|")')] == ["wind.csv"]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("bus x { v_m|in = 0.9 }", ["Lowest voltage", "pu or kV", "Default: `0.95`"]),
        ("table chp {\n  name, at, p_|max [MW]\n}", ["MW or kW", "Required"]),
        ("variant v { heat.amb|ient = 0 degC }", ["degC", "Default: `10 degC`"]),
        ("horizon { st|ep = 1 h }", ["1 h if unset"]),
        ("hub w { car|rier = wood }", ["What it holds", "a word"]),
        ("converter x at b1, h\nconstraint c: x.b|1[1] <= 0", ["decision", "MW"]),
        ("c|hp x", ["`gas_node`", "heat_ratio"]),
        ("param x = 2 * fu|el", ["param fuel = 30 EUR/MWh"]),
        ("param x = 2 k|Wh", ["an energy"]),
        ("param x = 2 c|t", ["money"]),
        ('param x = read("a.csv", wh|ere = "a=b")', ["hub=WEST"]),
        ("uncertainty { w.forecast ~ history(missing_c|odes = [1]) }", ["[-999]"]),
        ('table bus from "a.csv" { wh|ere = "a=b" }', ["hub=WEST"]),
        ("variant v { l|2.x = 1 pu }", ["name, from, to, x [pu]\nl2,   b2,   b3, 0.1"]),
        ("cost c: sum(u.|p[1] for u in generator)", ["decision", "MW"]),
        ("param x = clock.week|day", ["1 for Monday"]),
        ("constraint c for d in da|ys: peak <= 1 MW", ["set of steps"]),
        ("constraint c: pe|ak <= 1 MW", ["variable peak { min = 0 MW }"]),
    ],
)
def test_hover(editor, uri, typed, said):
    text = editor.ask("hover", uri, CASE + typed)["contents"]["value"]
    assert [part for part in said if part not in text] == []


@pytest.mark.parametrize("typed", ["# fu|el", "param x = 1|2", "param x = unkn|own", "\n|\n"])
def test_nothing_to_say(editor, uri, typed):
    assert editor.ask("hover", uri, CASE + typed) is None
    assert editor.ask("definition", uri, CASE + typed) is None


@pytest.mark.parametrize(
    ("typed", "place"),
    [
        ("param x = fu|el", (1, 6, 1, 10)),
        ("load x at b|2", (2, 4, 2, 10)),
        ("variant v { |l2.x = 1 pu }", (8, 2, 8, 4)),
        ("variant v { plant.p_m|ax = 1 MW }", (11, 24, 11, 29)),
        ("cost c: 1 EUR/MW * peak|", (12, 9, 12, 13)),
        ("cost c: sum(|g.cost for g in generator)", (13, 23, 13, 24)),
    ],
)
def test_definition(editor, uri, typed, place):
    found = editor.ask("definition", uri, CASE + typed)
    assert (found["uri"], bounds(found)) == (uri, place)


def test_definition_in_other_files(editor, uri, tmp_path):
    (tmp_path / "grid.cegh").write_text("# 😀\nbus b1..b9\n", encoding="utf-16")
    (tmp_path / "loads.csv").write_text("name;at;demand [MW]\nmill;b1;1\nfarm;b2;2\n")
    head = 'include "grid.cegh"\ntable load from "loads.csv"\n'
    found = editor.ask("definition", uri, head + "grid u at b|7")
    assert (found["uri"], bounds(found)) == ((tmp_path / "grid.cegh").as_uri(), (1, 4, 1, 10))
    found = editor.ask("definition", uri, head + "variant v { remove = [fa|rm] }")
    assert (found["uri"], bounds(found)) == ((tmp_path / "loads.csv").as_uri(), (2, 0, 2, 4))
    assert editor.ask("definition", uri, 'include "gr|id.cegh"')["uri"] == (tmp_path / "grid.cegh").as_uri()


def test_formatting(editor, uri):
    def edits(text):
        editor.type(uri, text)
        options = {"tabSize": 8, "insertSpaces": False}
        return editor.request("textDocument/formatting", {"textDocument": {"uri": uri}, "options": options})

    [edit] = edits("bus a\nbus   b\nbus c\n")
    assert (bounds(edit), edit["newText"]) == ((1, 0, 2, 0), "bus b\n")
    [edit] = edits("bus  𠮷")
    assert (bounds(edit), edit["newText"]) == ((0, 0, 0, 7), "bus 𠮷\n")
    assert edits("bus a\r\n") == []
    assert edits("bus a\nbus b {") is None
    shown = [each["params"]["message"] for each in editor.notices if each["method"] == "window/showMessage"]
    assert shown == ["Not formatted: line 2: this `{` is never closed"]


def test_semantic_tokens(editor, uri):
    editor.type(uri, "bus 𠮷 { voltage = 2 kV }\r\n# x\r\n")
    data = editor.request("textDocument/semanticTokens/full", {"textDocument": {"uri": uri}})["data"]
    names = editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"]
    assert [(*data[at : at + 3], names[data[at + 3]]) for at in range(0, len(data), 5)] == [
        (0, 0, 3, "keyword"),
        (0, 4, 2, "class"),
        (0, 5, 7, "property"),
        (0, 8, 1, "operator"),
        (0, 2, 1, "number"),
        (0, 2, 2, "type"),
        (1, 0, 3, "comment"),
    ]


def test_without_the_extra():
    code = "import sys; sys.modules['pygls'] = None; from cegh_dsl._cli import main; sys.exit(main(['lsp']))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert 'pip install "path/to/clone[lsp]"' in done.stderr


def test_help(capfd):
    assert main(["lsp", "--help"]) == 0
    assert "example:\n  cegh-dsl lsp" in capfd.readouterr().out
