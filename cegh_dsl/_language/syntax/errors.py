"""Explains a syntax error by comparing it with examples of common mistakes, each of which has a message."""

import re
import unicodedata
from collections.abc import Hashable
from functools import cache

from .. import limits
from ..diagnostics import Mistake
from ..source import Source, Span
from ..units import is_unit
from ..vocabulary import FIRST_WORDS, unknown_kind
from .parser import Unparsable, parse, whole

PUNCTUATION = re.compile(r'"[^"\n]*"|#.*|[\[\](){}\n]')
DECIMAL_COMMA = "write decimals with a point and no thousands marks: 2.5, 1000"

_FOUND = re.compile(r'(?P<number>[0-9][0-9.]*)|(?P<word>\w+)|(?P<string>"[^"\n]*")|(?P<end>\n|$)|->|\.\.|.')
_NAMES = "a name has letters, digits and `_`, and does not begin with a digit"

# Wrong statements, by their message and hint. An error gets the message of an example at which the parser expected the
# same tokens, inside the same kind of bracket, and found the same kind of token.
_EXAMPLES: dict[tuple[str, str | None], tuple[str, ...]] = {
    ("a comma is missing before {found}", "entries are separated by commas or line ends"): (
        "a { b = 1 MW c = 2 }",
        "a { b = c d = 2 }",
        "a { b = 1 c = 2 }",
    ),
    ("a comma is missing before {found}", None): (
        "a { b = [1 2] }",
        "a { b = [1 MW 2 MW] }",
        "a { b = [c e] }",
        "a { b = f(1 2) }",
        "a b at c d",
        "table a { b c }",
        "table a { b [MW] c }",
    ),
    ("expected `=` before {found}", "write `attribute = value`"): ("a { b 1 }", "a { b c }", "a { b: 1 }"),
    ("this attribute has no value", "write `attribute = value`; a flag is `true` or `false`"): (
        "a { b }",
        "a { b, c = 1 }",
        "a { b\n}",
    ),
    ("a value is missing", "to continue on the next line, put the value in parentheses"): (
        "a { b =\n1 }",
        "param a =\n",
        "a { b = 1 +\n2 }",
        "param a = 1 +\n2",
        "param a = 1 *\n2",
    ),
    ("a value is missing before {found}", None): ("a { b = }", "a { b = , }", "a { b = [1, , 2] }"),
    ("a param needs `=` and a value", "write `param name = value`"): ("param a 1", "param a\n", "param a: 1"),
    ("{found} cannot be a name", _NAMES): ("bus 1", "param 1 = 2", "a b at 1"),
    ("{found} cannot be part of a name", _NAMES): ("bus a-b", "bus a.b", "param a-b = 1"),
    ("a name is written without quotes", _NAMES): ('bus "a"', 'a b at "c"'),
    ("expected `at`, `:` or `{{` before {found}", "write `load town at b1 {{ }}` or `line l1: b1 -> b2 {{ }}`"): (
        "a b c",
    ),
    ("a statement declares one name or one range", "write one a line, a range such as `b1..b9`, or a table"): (
        "bus a, b",
    ),
    ("expected `->` between the two ends", "write `line l1: b1 -> b2`"): (
        "a b: c d",
        "a b: c, d",
        "a b: c - d",
        "a b: c {}",
        "a b: c\n",
        "a b: c => d",
    ),
    ("a branch needs a name before its ends", "write `line l1: b1 -> b2`"): ("a b -> c", "a: b -> c"),
    ("a path is written in double quotes", 'write `include "feeder.cegh"`'): ("include a",),
    ("a column's unit goes in square brackets", "write `demand [MW]`"): ("table a { b (MW) }",),
    ("a power is written with `^`", None): ("a { b = 2 ** 3 }", "param a = 2 ** 3"),
    ("a power of a power needs parentheses", "write `(a^b)^c` or `a^(b^c)`"): ("a { b = 2^3^4 }", "param a = 2^3^4"),
    ("a constraint compares with `==`, `<=` or `>=`", "write `constraint name: left == right`"): (
        "constraint a: b = 1",
        "constraint a: b[t] = 1",
        "constraint a: 2 * b.c = 1",
    ),
    ("a `:` is missing", "write `constraint name for t in time: ...` or `cost name: ...`"): (
        "cost a = 1",
        "cost a 1",
        "cost a b",
        "cost a { b }",
        "constraint a for t in time b",
        "constraint a for t in time if t > 1 + b e",
    ),
    ("indices are declared with `for`", "write `name for t in time`"): ("variable a[t]", "constraint a[t]: b"),
    ("expected `in` before {found}", "write `for t in time`"): ("cost a for t = 1", "cost a: b(c for t = 1)"),
    ("this needs a name before the `:`", "write `constraint name: ...` or `cost name: ...`"): ("constraint: a",),
    ("this `}}` closes nothing", None): ("}", "a {} }"),
    ("each statement begins on its own line", None): ("a {} b", "a {}, b"),
}

# Mistakes that a pattern finds in the line, each with its message and hint. The match must cover the error's place.
_SLIPS = (
    (r"=[^=\[(]*?(?P<at>[0-9][0-9.]*,[0-9][0-9,.]*)", "a number cannot have a comma in it", DECIMAL_COMMA),
    (r"(?<![\w.])(?P<at>[0-9]{1,3}([\s_'\u2019.][0-9]{3})+)\b", "a number cannot have thousands marks", "write 1000"),
    (r"(?P<at>\w+\.\.[0-9]+|\w+\.\.\.\w+)", "a range has two dots between two whole names", "write `b1..b33`"),
    (r"(?P<at>//|/\*|^\s*%)", "a comment begins with `#`", None),
    (r"(?P<at>;)", "`;` separates nothing here", "use a comma, or a new line for a new statement"),
    (r"(?P<at>['\u2018\u2019\u201c\u201d\u201e])", "a string is written in straight double quotes", 'use "'),
    (r'^(?:[^"]|"[^"]*")*+(?P<at>"[^"]*)$', "this string is never closed", 'add the " that ends it'),
    (r"[0-9]\s*[^\W\d][\w/]*(?P<at>[*/]\w+\()", "this is read as part of the unit", "put spaces around the operator"),
    (
        r"[0-9]\s*[^\W\d][\w/]*(?P<at>[*/]\w+[.\[])",
        "this is read as part of the unit",
        "put spaces around the operator",
    ),
    (r"^\s*(constraint|cost)\s+(?P<at>for\s+\w+)", "a name is missing before `for`", "write `constraint name for ...`"),
    (r"^\s*(constraint|cost)\b.*[^\w.](?P<at>[0-9.]+\s*[^\W\d]\w*[.\[])", "a `*` is missing here", "write `2 * x[t]`"),
    (r"\bif\s[^:{]*[^=<>!:{](?P<at>=)(?!=)", "a condition compares with `==`", None),
    (r"(?P<at>,\s*\w+\s+in)\s", "each index has its own `for`", "write `... for g in generator for t in time`"),
    (
        r"\bread\(.*\)\s*(?P<at>[kMG]?Wh?|%|[A-Z]{3}/[kM]Wh)(?!\w)",
        "a unit cannot follow `read(...)`",
        'it comes from the header, or else from `unit = "kW"` inside the call',
    ),
    (r"(?P<at>p\.u\.?)", "per unit is written `pu`", None),
    (r"(?P<at>[$€£]\s*[0-9.]+)", "a currency follows its number", "write `30 USD`"),
    (r"^\s*(?P<at><{7}|={7}|>{7})", "this is the marker of a merge conflict", "resolve the conflict"),
)

_VALUE = re.compile(r"(?!\s*(constraint|cost)\s+\w).*\w\s*=[^=]")
_LOOKALIKES = {"\u00d7": "*", "\u00b7": "*", "\u00f7": "/", "\u2013": "-", "\u2014": "-", "\u2192": "->", "\u3001": ","}
_EXPECTED = {
    "NUMBER": "a value",
    "NAME": "a name",
    "STRING": "a string",
    "UNIT": "a unit",
    "AT": "`at`",
    "IN": "`in`",
    "COLON": "`:`",
    "EQUAL": "`=`",
    "COMMA": "`,`",
    "LBRACE": "`{`",
    "RPAR": "`)`",
    "RSQB": "`]`",
    "RBRACE": "`}`",
    "NEWLINE": "the end of the line",
}


def explain(source: Source, error: Unparsable, rule: str = "start") -> Mistake:
    found = _found(source.text, error.position)
    span = Span(source, *found.span())
    if not error.expected:
        return Mistake(f"brackets are nested more than {limits.NESTING} deep", "name the parts with params", span)
    if rule == "start" and (mistake := _wrong_beginning(source, error)):
        return mistake
    if mistake := _slip(span):
        return mistake
    shown = "the end of the line" if found.lastgroup == "end" else f"`{found[0]}`"
    if "STAR" in error.expected and is_unit(found[0]) and not re.compile(r"\s*=").match(source.text, span.end):
        message = "a unit can follow only a number or a list, and has no spaces in it"
        return Mistake(message, "multiply instead: `(a + b) * 1 MW`", span)
    if found[0][:1] in ("<", ">") and "NEWLINE" in error.expected and _VALUE.match(source.line(span.location.line)):
        return Mistake("a condition in a value goes in parentheses", "write `(clock.hour >= 8)`, which is 1 or 0", span)
    if found[0][:1] in ("<", ">") and "STAR" in error.expected and _VALUE.match(source.line(span.location.line)):
        return Mistake("a condition in a value goes in parentheses", "write `(clock.hour >= 8)`, which is 1 or 0", span)
    if explanation := _explanations().get(_signature(source.text, error)):
        message, hint = explanation
        if found[0] == "=" and (key := re.search(r"[\w.]+\s*$", source.text[max(0, span.start - 80) : span.start])):
            shown = f"`{key[0].strip()}`"
            span = Span(source, span.start - len(key[0]), span.start - len(key[0]) + len(shown) - 2)
        return Mistake(message.format(found=shown), hint and hint.format(), span)
    if len(found[0]) == 1 and not found.lastgroup and not (found[0].isascii() and found[0].isprintable()):
        plain = _LOOKALIKES.get(found[0]) or unicodedata.normalize("NFKC", found[0])
        name = unicodedata.name(found[0], f"U+{ord(found[0]):04X}").lower()
        return Mistake(
            f"unexpected character {shown} ({name})",
            f"write `{plain}`" if plain.isascii() and plain.isprintable() else None,
            span,
        )
    return Mistake(f"expected {_expected(error.expected)}, not {shown}", None, span)


def open_brackets(text: str, start: int, end: int) -> list[int]:
    """Where the brackets that are still open at `end` were opened."""
    opened: list[int] = []
    for match in PUNCTUATION.finditer(text, start, end):
        if match[0] in "([{":
            opened.append(match.start())
        elif match[0] in ")]}" and opened:
            opened.pop()
    return opened


def _found(text: str, position: int) -> re.Match[str]:
    match = _FOUND.match(text, position)
    assert match is not None
    return match


def _signature(text: str, error: Unparsable) -> Hashable:
    opened = open_brackets(text, error.statement_start, error.position)
    found = _found(text, error.position)
    return text[opened[-1]] if opened else "", error.expected - {"$END"}, found.lastgroup or found[0]


@cache
def _explanations() -> dict[Hashable, tuple[str, str | None]]:
    explanations: dict[Hashable, tuple[str, str | None]] = {}
    for explanation, examples in _EXAMPLES.items():
        for example in examples:
            try:
                parse(whole(Source("example", example)))
            except Unparsable as error:
                explanations.setdefault(_signature(example, error), explanation)
    return explanations


def _wrong_beginning(source: Source, error: Unparsable) -> Mistake | None:
    start = re.compile(r"\s*([^\W\d]\w*)(?:\s*(=)|[^\S\n]+(at)\s+(?!at\b)\w)?").match(
        source.text, error.statement_start
    )
    if not start:
        return None
    word, span = start[1], Span(source, *start.span(1))
    if start[2]:
        return Mistake(f"`{word} = ...` stands outside any block", f"to name a value, write `param {word} = ...`", span)
    if word not in FIRST_WORDS:
        return unknown_kind(word, span)
    if start[3]:
        return Mistake(f"this {word} has no name", f"write `{word} NAME at ...`", span)
    return None


def _slip(span: Span) -> Mistake | None:
    text = span.source.text
    start = max(text.rfind("\n", 0, span.start) + 1, span.start - 200)
    nearby = text[start : span.start + 200].partition("\n")[0]
    for pattern, message, hint in _SLIPS:
        for match in re.finditer(pattern, nearby):
            if match.start("at") <= span.start - start < match.end("at"):
                return Mistake(message, hint, Span(span.source, start + match.start("at"), start + match.end("at")))
    return None


def _expected(terminals: frozenset[str]) -> str:
    if "NUMBER" in terminals:
        return "a value" if "NAME" in terminals else "a number"
    if "PARAM" in terminals:
        return "a statement"
    words = [text for terminal, text in _EXPECTED.items() if terminal in terminals] or ["the end of the value"]
    return " or ".join([", ".join(words[:-1]), words[-1]] if words[1:] else words)
