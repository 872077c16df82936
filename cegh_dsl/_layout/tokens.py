"""Valid text as the author's lines of tokens, nested by bracket, with their comments."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from .._language.syntax.parser import CLOSERS, SPELLINGS, lark_parser

TRAILING = " \t"
"""What is trimmed from a comment. Other spaces may be bytes of an encoding that we do not know."""

_BETWEEN_TOKENS = re.compile(r"#.*|\n")


class Word(NamedTuple):
    kind: str
    """The grammar's name for it. A sign that has no left operand is a PREFIX."""
    text: str


@dataclass(slots=True)
class Line:
    atoms: list[Atom] = field(default_factory=list)
    comment: str = ""


@dataclass(slots=True, eq=False)
class Bracket:
    kind: str
    """BODY, TABLE, LIST, CALL, GROUP, INDEX or COLUMN_UNIT."""
    opener: str
    lines: list[Line]
    """The first is the rest of the line on which it opens."""
    broken: bool = False
    """Whether it spans lines."""

    @property
    def closer(self) -> str:
        return CLOSERS[self.opener]

    @property
    def atoms(self) -> list[Atom]:
        return [atom for line in self.lines for atom in line.atoms]


Atom: TypeAlias = Word | Bracket
COMMA = Word("COMMA", ",")


def lines_of(text: str) -> list[Line]:
    file = Bracket("FILE", "", [Line()])
    opened, previous = [file], Word("", "")
    for word in _words(text):
        inner = opened[-1]
        line = inner.lines[-1]
        if word.kind == "COMMENT":
            line.comment = word.text
        elif word.kind == "NEWLINE":
            inner.lines.append(Line())
        elif word.text in CLOSERS:
            opened.append(_open(word.text, previous, inner))
        elif word.text in CLOSERS.values():
            _close(opened.pop(), opened[-1])
        elif word.kind == "SIGN" and not _ends_operand(previous, inner):
            line.atoms.append(word._replace(kind="PREFIX"))
        else:
            line.atoms.append(word)
        if word.kind not in ("COMMENT", "NEWLINE"):
            previous = word
    return file.lines


def _words(text: str) -> Iterator[Word]:
    """Only the parser can tell a unit from a name, so this runs it. What it skips is comments and line ends."""
    parser: Any = lark_parser().parse_interactive(text, start="start")
    state, end = parser.parser_state, 0
    state.parse_conf.callbacks = {}
    for token in parser.lexer_thread.lex(state):
        state.feed_token(token)
        if token.type != "NEWLINE":
            yield from _skipped(text, end, token.start_pos)
            yield Word(token.type, SPELLINGS.get(token.value, token.value))
            end = token.end_pos
    yield from _skipped(text, end, len(text))


def _skipped(text: str, start: int, end: int) -> Iterator[Word]:
    for found in _BETWEEN_TOKENS.findall(text, start, end):
        yield Word("NEWLINE" if found == "\n" else "COMMENT", found.rstrip(TRAILING))


def _begins_row(inner: Bracket) -> bool:
    return inner.kind == "TABLE" and not inner.lines[-1].atoms


def _ends_operand(previous: Word, inner: Bracket) -> bool:
    return previous.kind in ("NAME", "NUMBER", "STRING", "UNIT", "RPAR", "RSQB") and not _begins_row(inner)


def _open(opener: str, previous: Word, outer: Bracket) -> Bracket:
    if opener == "{":
        return _open_braces(outer.lines)
    follows_name = previous.kind == "NAME" and not _begins_row(outer)
    kinds = ("CALL", "GROUP") if opener == "(" else ("INDEX", "LIST")
    bracket = Bracket(kinds[not follows_name], opener, [Line()])
    outer.lines[-1].atoms.append(bracket)
    return bracket


def _open_braces(statements: list[Line]) -> Bracket:
    """A brace on a line of its own joins its statement, and takes the comments between them inside."""
    between: list[Line] = []
    while not statements[-1].atoms:
        between.insert(0, statements.pop())
    head = statements[-1]
    comments = [Line(comment=line.comment) for line in (head, *between) if line.comment]
    kinds = [atom.kind for atom in head.atoms]
    bracket = Bracket("TABLE" if kinds == ["TABLE", "NAME"] else "BODY", "{", [*comments, Line()])
    head.comment = ""
    head.atoms.append(bracket)
    return bracket


def _close(bracket: Bracket, outer: Bracket) -> None:
    atoms, commented = bracket.atoms, any(line.comment for line in bracket.lines)
    if bracket.kind == "INDEX" and atoms[0].kind == "UNIT":
        bracket.kind = "COLUMN_UNIT"
    if bracket.kind == "BODY" and not commented and all(atom == COMMA for atom in atoms):
        outer.lines[-1].atoms.pop()
    spans_lines = len(bracket.lines) > 1 and bool(atoms) and bracket.kind not in ("INDEX", "COLUMN_UNIT")
    holds_broken = any(isinstance(atom, Bracket) and atom.broken for atom in atoms)
    bracket.broken = bracket.kind == "TABLE" or commented or spans_lines or holds_broken
