"""The Pygments lexer and the TextMate grammar colour text as the parser reads it."""

import json
import shutil

import pytest
from babi.highlight import Grammars, highlight_line
from places import ROOT
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename

from cegh_dsl._language.syntax.parser import lark_parser

MANIFEST = json.loads((ROOT / "grammar/package.json").read_text())
SAMPLE = """\
include "a # b.cegh"  # "why"
bus 北京1..北京3
chp cost at b6, g3
{ cost = -1.5e3 USD/MW^2/h, commit = true, x = [1,
  2] %, y = 2 MW / h }
table line {  # lines
  name, from, r [ohm]
  l1,   b1,   4 W/(m*K)
}
table load from "l.csv"
constraint c for t in 1..24 if t > 1 and t != 3: sum(g.p[t] for g in chp) <= 5°C
"""
PYGMENTS = {
    "Comment": "comment",
    "Literal.String": "string",
    "Literal.Number": "number",
    "Keyword.Type": "unit",
    "Keyword.Constant": "flag",
    "Keyword": "keyword",
    "Name.Class": "declared",
    "Name.Attribute": "attribute",
    "Name.Function": "function",
}
TEXTMATE = {
    "comment": "comment",
    "string": "string",
    "constant.numeric": "number",
    "support.type.unit": "unit",
    "constant.language": "flag",
    "keyword.other": "keyword",
    "keyword.control": "keyword",
    "storage.type": "keyword",
    "entity.name": "declared",
    "entity.other": "attribute",
    "support.function": "function",
}


def role(name, roles):
    return next((role for prefix, role in roles.items() if name.startswith(prefix)), None)


@pytest.fixture(params=["pygments", "textmate"])
def colour(request, tmp_path):
    """Gives the role of each character. Babi is an editor whose TextMate engine can be called."""
    [grammar] = MANIFEST["contributes"]["grammars"]
    shutil.copy(ROOT / "grammar" / grammar["path"], tmp_path / f"{grammar['scopeName']}.json")

    def pygments(text):
        tokens = get_lexer_by_name("cegh").get_tokens_unprocessed(text)
        return [role(".".join(token), PYGMENTS) for _, token, value in tokens for _ in value]

    def textmate(text):
        compiler = Grammars(str(tmp_path)).compiler_for_scope(grammar["scopeName"])
        state, roles = compiler.root_state, []
        for number, line in enumerate(text.splitlines(keepends=True)):
            state, regions = highlight_line(compiler, state, line, number == 0)
            roles += [role(region.scope[-1], TEXTMATE) for region in regions for _ in range(region.start, region.end)]
        return roles

    return pygments if request.param == "pygments" else textmate


def words(text, roles, wanted):
    return "".join(character if each == wanted else " " for character, each in zip(text, roles, strict=True)).split()


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("comment", '# "why" # lines'),
        ("string", '"a # b.cegh" "l.csv"'),
        ("unit", "USD/MW^2/h % MW ohm W/(m*K) °C"),
        ("keyword", "include bus chp at table line table load from constraint for in if and for in"),
        ("attribute", "cost commit x y name from r p"),
        ("flag", "true"),
        ("function", "sum"),
    ],
)
def test_roles(colour, wanted, expected):
    assert words(SAMPLE, colour(SAMPLE), wanted) == expected.split()


def test_agreement_with_the_parser(colour):
    paths = [*ROOT.glob("examples/**/*.cegh"), *ROOT.glob("tests/cases/[adnu]*/*.cegh")]
    text = "\n".join([SAMPLE, *(path.read_text(encoding="utf-8") for path in sorted(paths))])
    parser, expected = lark_parser().parse_interactive(text, start="start"), [None] * len(text)
    parser.parser_state.parse_conf.callbacks = {}
    for token in parser.iter_parse():
        expected[token.start_pos : token.end_pos] = [token.type.lower()] * len(token)
    roles = colour(text)
    for wanted in ("number", "unit", "string"):
        assert words(text, roles, wanted) == words(text, expected, wanted)


def test_files_are_recognised():
    [language] = MANIFEST["contributes"]["languages"]
    assert get_lexer_for_filename(f"town{language['extensions'][0]}").name == language["id"]
    assert json.loads((ROOT / "grammar" / language["configuration"]).read_text())["comments"] == {"lineComment": "#"}
