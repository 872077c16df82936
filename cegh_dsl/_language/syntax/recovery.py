"""Parses a whole file, going on with the next statement after a syntax error."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from .. import limits, syntax
from ..diagnostics import Mistake, Report
from ..source import Source, Span
from ..vocabulary import FIRST_WORDS
from .errors import PUNCTUATION, explain, open_brackets
from .parser import CLOSERS, Unparsable, parse, whole

_FIRST_WORD = re.compile(r"""[^\S\n]*(\w+)(?:[^\S\n]+[\w"]|[^\S\n]*\{)""")
_ENTRY = re.compile(r"[\w.]+\s*[=~]")
_UP_TO_A_CLOSING_BRACE = re.compile(r"[^{}]{0,20000}+\}.*")
_BARE_COLON = re.compile(r'[^:#"\n]*(:)(?:[^\S\n]*+(?:#.*+)?(?:\n|\Z))++')
_OPERATOR = re.compile(r"([<>=]=|[-+*/])(?![=*/])")
_EXPRESSIONS = (syntax.Param, syntax.Constraint, syntax.Cost)
_LONGEST_KEPT = 200_000
_VERSION = re.compile(r"^[^\S\n]*(cegh[^\S\n]+([0-9]+(?:\.[0-9]+)?))[^\S\n]*(?:#|$)", re.MULTILINE)


def parse_file(source: Source, report: Report) -> syntax.File:
    """The tree has a `Broken` statement for each one whose error is in the report."""
    report.register(source)
    _refuse_newer_format(source, report)
    if len(source.text) < _LONGEST_KEPT:
        with suppress(Unparsable):
            return _sound_file(source.name, source.text)
    statements: list[syntax.Statement] = []
    rest = whole(source)
    while True:
        try:
            statements += parse(rest)
            break
        except Unparsable as error:
            statements += parse(rest._replace(end=error.statement_start))
            mistake, broken = _recover(source, error, statements)
            report.error(mistake.span, mistake.message, mistake.hint)
            statements.append(syntax.Broken(broken))
            rest = rest._replace(start=broken.end)
    return _file(source, statements)


@lru_cache(maxsize=8)
def _sound_file(name: str, text: str) -> syntax.File:
    """Cached, since variants and sweeps read one file many times."""
    source = Source(name, text)
    return _file(source, parse(whole(source)))


def _file(source: Source, statements: Sequence[syntax.Statement]) -> syntax.File:
    comments = (match.span(1) for match in re.finditer(r'"[^"\n]*"|(#.*)', source.text) if match[1])
    return syntax.File(source, tuple(statements), tuple(Span(source, *comment) for comment in comments))


def parse_expression(span: Span, report: Report) -> syntax.Expression:
    if count_terms(span.text) > limits.TERMS:
        raise report.fatal(span, f"this value has more than {limits.TERMS:,} terms")
    with report:
        try:
            return parse(span, "sum")
        except Unparsable as error:
            raise explain(span.source, error, "sum") from None
    return syntax.Broken(span)


def count_terms(text: str) -> int:
    """Roughly how many values and lines there are, found without parsing."""
    return max(sum(map(text.count, ",+-*/^(\n")), len(text.split(maxsplit=limits.TERMS)))


def _refuse_newer_format(source: Source, report: Report) -> None:
    """The version is tested before parsing, since a newer format could give misleading syntax errors."""
    for match in _VERSION.finditer(source.text):
        if float(match[2]) > 1:
            message = f"this file is in the format `cegh {match[2]}`, and this version of cegh-dsl reads `cegh 1`"
            raise report.fatal(Span(source, *match.span(1)), message, "upgrade cegh-dsl")


def _recover(source: Source, error: Unparsable, before: list[syntax.Statement]) -> tuple[Mistake, Span]:
    """What is wrong, and the text to skip. Takes the last statement from `before` if the error belongs to it."""
    text, start = source.text, error.statement_start
    headless = _ENTRY.match(text, start) and _stray_brace(text, start)
    if headless and before and not before[-1].span.text.endswith("}"):
        head = before.pop().span
        mistake = Mistake("the entries below have no `{` before them", "add `{` at the end of this line", head)
        return mistake, Span(source, head.start, headless)
    colon = _BARE_COLON.match(text, start)
    if colon and error.position >= colon.end(1) and (colon.end() == len(text) or _begins_statement(text, colon.end())):
        mistake = Mistake("nothing follows this `:`", "complete the statement", Span(source, *colon.span(1)))
        return mistake, Span(source, start, colon.end(1))
    end = _statement_end(text, start, error.position)
    if (operator := _OPERATOR.match(text, start)) and before and isinstance(before[-1], _EXPRESSIONS):
        hint = "to continue the line above, break it inside parentheses"
        mistake = Mistake(f"a line cannot begin with `{operator[1]}`", hint, Span(source, *operator.span(1)))
        return mistake, Span(source, before.pop().span.start, end)
    unclosed = open_brackets(text, start, end)
    if unclosed and not text[error.position : end].strip():
        opener = text[unclosed[-1]]
        span = Span(source, unclosed[-1], unclosed[-1] + 1)
        mistake = Mistake(f"this `{opener}` is never closed", f"add the `{CLOSERS[opener]}` that ends it", span)
    else:
        mistake = explain(source, error)
    # The rest of a body whose `{` is missing or was closed too early is part of the same mistake.
    return mistake, Span(source, start, _stray_brace(text, end) or end)


def _stray_brace(text: str, start: int) -> int | None:
    """The end of the line with a `}` that nothing opened, if one comes before the next statement."""
    rest = _UP_TO_A_CLOSING_BRACE.match(text, start)
    return rest.end() if rest and not any(map(_begins_statement, rest[0].splitlines())) else None


def _begins_statement(text: str, position: int = 0) -> bool:
    first = _FIRST_WORD.match(text, position)
    return first is not None and first[1] in FIRST_WORDS


def _statement_end(text: str, start: int, error: int) -> int:
    """The first line end that is after the error and outside brackets, or is before another statement.

    An indented line that begins no statement was meant to continue this one.
    """
    depth = 0
    for match in PUNCTUATION.finditer(text, start):
        mark = match[0]
        if mark == "\n":
            goes_on = depth or text.startswith((" ", "\t"), match.end())
            if (depth or match.start() >= error) and (not goes_on or _begins_statement(text, match.end())):
                return match.start()
        elif mark == "}":
            depth = 0
        elif mark in "([{":
            depth += 1
        elif mark in ")]":
            depth = max(0, depth - 1)
    return len(text)
