"""Runs the grammar over a stretch of text and builds its syntax tree. Names and units are checked later."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken
from lark.lark import PostLex

from .. import limits, syntax
from ..source import Source, Span

CLOSERS = {"(": ")", "[": "]", "{": "}"}
SPELLINGS = {"\N{MINUS SIGN}": "-", "≤": "<=", "≥": ">=", "≠": "!="}


@dataclass
class Unparsable(Exception):
    position: int
    statement_start: int
    expected: frozenset[str]
    """The names of the terminals that could have come next; empty when brackets nest too deeply."""


def parse(span: Span, rule: str = "start") -> Any:
    """The statements in `span`, or with the rule `sum` its expression. Raises Unparsable at the first error."""
    source, offset = span.source, span.start
    parser: Any = lark_parser().parse_interactive(span.text, start=rule)
    feed = parser.parser_state.feed_token
    statement_start, in_braces, start = offset, False, offset
    try:
        for token in parser.lexer_thread.lex(parser.parser_state):
            kind, start, end = token.type, offset + token.start_pos, offset + token.end_pos
            feed(_Lexeme(kind, token.value, Span(source, start, end)))
            if kind in ("LBRACE", "RBRACE"):
                in_braces = kind == "LBRACE"
            elif kind == "NEWLINE" and not in_braces:
                statement_start = end
        start = span.end
        return feed(_Lexeme("$END", "", span), True)
    except _TooDeep as error:
        raise Unparsable(offset + error.position, statement_start, frozenset()) from None
    except (UnexpectedToken, UnexpectedCharacters) as error:
        from_lexer = not isinstance(getattr(error, "token", None), _Lexeme)
        position = offset + (error.pos_in_stream or 0) if from_lexer else start
        parser.parser_state.value_stack[:] = [None] * len(parser.parser_state.value_stack)  # Or `accepts` copies them.
        raise Unparsable(position, statement_start, frozenset(parser.accepts() or ["$END"])) from None


def whole(source: Source) -> Span:
    return Span(source, 0, len(source.text))


@cache
def name_pattern() -> str:
    return lark_parser().get_terminal("NAME").pattern.to_regexp()


@cache
def lark_parser() -> Lark:
    return Lark(
        files("cegh_grammar").joinpath("cegh.lark").read_text(encoding="utf-8"),
        parser="lalr",
        start=["start", "sum"],
        keep_all_tokens=True,
        postlex=JoinLines(),
        transformer=_Builder(),
    )


@dataclass(slots=True)
class _Lexeme:
    """A token that knows its source, so that one builder serves every file."""

    type: str
    text: str
    span: Span


@dataclass
class _TooDeep(Exception):
    position: int


class JoinLines(PostLex):
    """Drops line ends inside ( ) and [ ], and after a colon."""

    always_accept = ("NEWLINE",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        depth, previous = 0, ""
        for token in stream:
            if token.type in ("LPAR", "LSQB"):
                depth += 1
                if depth > limits.NESTING:
                    raise _TooDeep(token.start_pos or 0)
            elif token.type in ("RPAR", "RSQB"):
                depth -= 1
            elif token.type == "NEWLINE" and (depth or previous == "COLON"):
                continue
            previous = token.type
            yield token


@dataclass(slots=True)
class _Body:
    span: Span
    entries: tuple[syntax.Entry, ...]


def _span(parts: list[Any]) -> Span:
    return parts[0].span.to(parts[-1].span)


def _nodes(parts: list[Any]) -> tuple[Any, ...]:
    return tuple(part for part in parts if isinstance(part, syntax.Node))


def _entries(parts: list[Any]) -> tuple[syntax.Entry, ...]:
    return parts[-1].entries if isinstance(parts[-1], _Body) else ()


def _unit(part: _Lexeme) -> syntax.UnitText | None:
    return syntax.UnitText(part.span, part.text) if part.type == "UNIT" else None


def _string(part: _Lexeme) -> syntax.String:
    return syntax.String(part.span, part.text[1:-1])


def _operator(part: _Lexeme) -> str:
    return SPELLINGS.get(part.text, part.text)


def _chain(parts: list[Any]) -> syntax.Chain:
    return syntax.Chain(_span(parts), tuple(parts[::2]), tuple(map(_operator, parts[1::2])))


def _factor(parts: list[Any]) -> syntax.Expression:
    """`-a^-b` is `-(a^(-b))`."""
    if isinstance(parts[0], _Lexeme):
        return syntax.Signed(_span(parts), _operator(parts[0]) == "-", _factor(parts[1:]))
    return _chain([*parts[:2], _factor(parts[2:])]) if parts[1:] else parts[0]


def _between(parts: list[Any]) -> syntax.Range | syntax.Interval:
    of_names = isinstance(parts[0], syntax.Name) and isinstance(parts[2], syntax.Name)
    return (syntax.Range if of_names else syntax.Interval)(_span(parts), parts[0], parts[2])


def _logic(parts: list[Any]) -> syntax.Logic:
    return syntax.Logic(_span(parts), tuple(parts[::2]), parts[1].text)


def _clauses(parts: list[Any]) -> tuple[syntax.Clause, ...]:
    return tuple(part for part in parts if isinstance(part, syntax.For | syntax.If))


def _row(parts: list[Any]) -> syntax.Row | None:
    """None for a row with nothing in it."""
    cells: list[syntax.Expression | None] = [None]
    for part in parts:
        if isinstance(part, _Lexeme):
            cells.append(None)
        else:
            cells[-1] = part
    return syntax.Row(_span(parts), tuple(cells)) if any(cells) else None


def _table(parts: list[Any]) -> syntax.Table:
    columns = tuple(part for part in parts if isinstance(part, syntax.Column))
    return syntax.Table(_span(parts), parts[1], columns, tuple(part for part in parts if isinstance(part, syntax.Row)))


def _component(parts: list[Any]) -> syntax.Component:
    connection = next((part for part in parts if isinstance(part, syntax.Connection)), None)
    return syntax.Component(_span(parts), parts[0], parts[1], connection, _entries(parts))


_BUILD: dict[str, Any] = {
    "start": _nodes,
    "version": lambda parts: syntax.Version(_span(parts), float(parts[1].text)),
    "include": lambda parts: syntax.Include(_span(parts), _string(parts[1])),
    "param": lambda parts: syntax.Param(_span(parts), parts[1], parts[3]),
    "block": lambda parts: syntax.Block(_span(parts), parts[0], _entries(parts)),
    "component": _component,
    "defaults": lambda parts: syntax.Defaults(_span(parts), parts[1], _entries(parts)),
    "variant": lambda parts: syntax.Variant(_span(parts), parts[1], _entries(parts)),
    "scenario": lambda parts: syntax.Scenario(_span(parts), parts[1], _entries(parts)),
    "ends": lambda parts: syntax.Connection(_span(parts), True, _nodes(parts)),
    "at": lambda parts: syntax.Connection(_span(parts), False, _nodes(parts)),
    "body": lambda parts: _Body(_span(parts), _nodes(parts)),
    "entry": lambda parts: syntax.Entry(_span(parts), parts[0], parts[1].text, parts[2]),
    "table": _table,
    "table_file": lambda parts: syntax.TableFile(_span(parts), parts[1], _string(parts[3]), _entries(parts)),
    "column": lambda parts: syntax.Column(_span(parts), parts[0], _unit(parts[2]) if parts[1:] else None),
    "row": _row,
    "names": lambda parts: syntax.Names(_span(parts), tuple(parts)),
    "variable": lambda parts: syntax.Variable(_span(parts), parts[1], _clauses(parts), _entries(parts)),
    "constraint": lambda parts: syntax.Constraint(_span(parts), parts[1], _clauses(parts), parts[-1]),
    "cost": lambda parts: syntax.Cost(_span(parts), parts[1], _clauses(parts), parts[-1]),
    "loop": lambda parts: syntax.For(_span(parts), parts[1], parts[3]),
    "filter": lambda parts: syntax.If(_span(parts), parts[1]),
    "condition": _logic,
    "conjunction": _logic,
    "negation": lambda parts: syntax.Not(_span(parts), parts[1]),
    "comparison": lambda parts: syntax.Comparison(_span(parts), tuple(parts[::2]), tuple(map(_operator, parts[1::2]))),
    "comprehension": lambda parts: syntax.Comprehension(_span(parts), parts[0], _clauses(parts)),
    "index": lambda parts: syntax.Index(_span(parts), parts[0], _nodes(parts[1:])),
    "sum": _between,
    "terms": _chain,
    "product": _chain,
    "factor": _factor,
    "group": lambda parts: syntax.Group(_span(parts), parts[1]),
    "number": lambda parts: syntax.Number(_span(parts), float(parts[0].text), _unit(parts[-1])),
    "string": lambda parts: _string(parts[0]),
    "list": lambda parts: syntax.List(_span(parts), _nodes(parts), _unit(parts[-1])),
    "call": lambda parts: syntax.Call(_span(parts), parts[0], _nodes(parts[1:])),
    "argument": lambda parts: syntax.Argument(_span(parts), parts[0] if parts[1:] else None, parts[-1]),
    "member": lambda parts: syntax.Member(_span(parts), parts[0], parts[2]),
    "range": _between,
    "NAME": lambda token: syntax.Name(token.span, token.text),
}


class _Builder(Transformer[Any, Any]):
    def __init__(self) -> None:
        super().__init__()
        vars(self).update(_BUILD)
