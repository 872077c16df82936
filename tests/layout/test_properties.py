"""Over random files of the whole grammar, spaced and commented at random."""

import random
import re

from hypothesis import given, settings
from hypothesis import strategies as st
from lark import Lark, Token

from cegh_dsl._language.syntax.parser import JoinLines, lark_parser
from cegh_dsl._layout import formatted

# Lark's own trees, so that the check owes nothing to the one that the formatter makes.
PLAIN = Lark(lark_parser().source_grammar, parser="lalr", postlex=JoinLines(), keep_all_tokens=True)
NAMES = ["a", "b1", "h", "MW", "e5", "北京", "é", "a_rather_long_name_for_a_thing"]
UNITS = ["MW", "%", "USD/MW^2/h", "1/h", "°C", "m^2", "W/(m*K)"]


class Author:
    def __init__(self, seed):
        self.pick = random.Random(seed)
        self.untidiness = self.pick.choice([0, 0.02, 0.2])

    def one(self, *choices):
        choice = self.pick.choice(choices)
        return choice() if callable(choice) else choice

    def some(self, make, separator, most=4):
        parts = [make() for _ in range(self.pick.randint(1, most))]
        return "".join(part + separator() for part in parts[:-1]) + parts[-1]

    def name(self):
        return self.one(*NAMES)

    def line_end(self):
        return self.one("\n", "\n", "\n\n\n", f' # c{self.pick.randrange(99)}, "{{[ \n', "\n  # own\n")

    def gap(self, nested=False):
        return self.line_end() if nested and self.pick.random() < self.untidiness else self.one(" ", " ", "\t ")

    def enclosed(self, opener, make, closer, most=4, trailing=("", ",")):
        inside = self.some(make, lambda: f"{self.gap(True)}, {self.gap(True)}", most)
        return f"{opener}{self.gap(True)}{inside}{self.one(*trailing)}{self.gap(True)}{closer}"

    def unit(self):
        return self.one("", self.gap() + self.one(*UNITS))

    def atom(self, depth):
        simple = [self.name, lambda: self.one("1", "2.", ".5", "1e-3", "123456.789") + self.unit(), '"s # ,"', "a . b"]
        if depth > 2 or self.pick.random() < 0.6:
            return self.one(*simple)

        def inner():
            return self.value(depth + 1, True)

        return self.one(
            lambda: self.enclosed("[", inner, "]") + self.unit(),
            lambda: self.enclosed("[", lambda: "1234.5", "]", most=50),
            lambda: self.enclosed("f(", lambda: self.one("", "k=") + inner(), ")"),
            lambda: self.enclosed("g.p[", inner, "]", 2, [""]),
            lambda: f"({inner()}{self.gap(True)}{self.one('', '≤ a', '> a and not b')})",
            lambda: f"sum({inner()}{self.gap(True)}for t in {inner()}{self.gap(True)}if t != a)",
            "[ ]",
            "f(# nothing\n)",
        )

    def value(self, depth=0, nested=False):
        def factor():
            power = self.one("", "", lambda: f" ^ {self.one('', '-')}{self.atom(3)}")
            return self.one("", "", "-", "\N{MINUS SIGN} ") + self.atom(depth) + power

        terms = self.some(factor, lambda: f"{self.gap(nested)}{self.one(*'+-*/')}{self.gap(nested)}", 3)
        return terms + self.one("", "", "", lambda: f" .. {self.atom(3)}")

    def body(self):
        def entry():
            return f"{self.one('x', 'a.b')}{self.one('=', ' ~ ')}{self.value(1)}"

        def separator():
            return self.one(",", ",", ", ,", self.line_end, lambda: "," + self.line_end())

        inside = self.one("", *[lambda: self.some(entry, separator, 6)] * 4)
        return f"{self.one(' ', ' ', chr(10), ' # head' + chr(10))}{{{self.gap(True)}{inside}{self.gap(True)}}}"

    def table(self):
        def row():
            return self.some(lambda: self.one("", "a  b1", self.name, lambda: self.value(2)), lambda: " , ")

        header = self.some(lambda: self.name() + self.one("", "[MW]", " [ % ]"), lambda: ",")
        return f"table load {{{self.gap(True)}{header}{self.line_end()}{self.some(row, self.line_end)}}}"

    def statement(self):
        return self.one(
            'include "x"',
            self.table,
            lambda: f"param p={self.value()}",
            lambda: self.one("bus a..b1", "chp c at a,b1", "line l:a->b1", 'table t from "x"', "solve") + self.body(),
            lambda: f"variable v for t in {self.value(2)}{self.body()}",
            lambda: f"constraint c for t in time if t>a:{self.value()} == {self.value()}",
            lambda: f"cost c:{self.value()}",
        )

    def file(self):
        return self.some(self.statement, self.line_end, 3) + self.one("", " # end")


def meaning(tree):
    """Without what only separates. In a row, commas count cells, and so they stay."""
    if isinstance(tree, Token):
        return tree.type, tree.replace("\N{MINUS SIGN}", "-").replace("≤", "<=")
    idle = ("NEWLINE",) if tree.data == "row" else ("NEWLINE", "COMMA")
    parts = [part for child in tree.children if (part := meaning(child)) and part[0] not in idle]
    return None if not parts or (tree.data == "body" and len(parts) == 2) else (tree.data, parts)


def comments(text):
    return [found.rstrip() for found in re.findall(r'"[^"\n]*"|(#.*)', text) if found]


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.integers(0, 2**32).map(lambda seed: Author(seed).file()))
def test_formatting_keeps_meaning_and_comments_and_is_idempotent(text):
    tidy = formatted(text)
    assert meaning(PLAIN.parse(tidy)) == meaning(PLAIN.parse(text))
    assert comments(tidy) == comments(text)
    assert formatted(tidy) == tidy
    assert formatted(re.sub(r'("[^"\n]*"|#.*)|[ \t]+', lambda match: match[1] or " \t ", text)) == tidy
