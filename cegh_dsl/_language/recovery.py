"""Parses a whole file, going on with the next statement after a syntax error."""

import re

from . import limits, syntax
from .diagnostics import Mistake, Report
from .parser import Unparsable, parse, whole
from .source import Source, Span
from .syntax_errors import PUNCTUATION, explain, open_brackets
from .vocabulary import FIRST_WORDS

_FIRST_WORD = re.compile(r"""[^\S\n]*(\w+)(?:[^\S\n]+[\w"]|[^\S\n]*\{)""")
_ENTRY = re.compile(r"[\w.]+\s*[=~]")
_VERSION = re.compile(r"^[^\S\n]*(cegh[^\S\n]+([0-9]+(?:\.[0-9]+)?))[^\S\n]*(?:#|$)", re.MULTILINE)


def parse_file(source: Source, report: Report) -> syntax.File:
    """The tree has a `Broken` statement for each one whose error is in the report."""
    _refuse_newer_format(source, report)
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
    return sum(map(text.count, ",+-*/^(\n"))


def _refuse_newer_format(source: Source, report: Report) -> None:
    """Before parsing, since a newer file's syntax errors would mislead."""
    for match in _VERSION.finditer(source.text):
        if float(match[2]) > 1:
            message = f"this file is in the format `cegh {match[2]}`, and this version of cegh-dsl reads `cegh 1`"
            raise report.fatal(Span(source, *match.span(1)), message, "upgrade cegh-dsl")


def _recover(source: Source, error: Unparsable, before: list[syntax.Statement]) -> tuple[Mistake, Span]:
    """What is wrong, and the text to skip. Takes the last statement from `before` if the error belongs to it."""
    text, start = source.text, error.statement_start
    end, stray_brace = _statement_end(text, start, error.position)
    unclosed = open_brackets(text, start, end)
    if unclosed and (end <= error.position or not text[error.position : end].strip()):
        opener = unclosed[-1]
        hint = f"add the `{dict(zip('([{', ')]}', strict=True))[text[opener]]}` that ends it"
        mistake = Mistake(f"this `{text[opener]}` is never closed", hint, Span(source, opener, opener + 1))
    elif stray_brace and _ENTRY.match(text, start) and before and not before[-1].span.text.endswith("}"):
        head = before.pop().span
        mistake = Mistake("the entries below have no `{` before them", "add `{` at the end of this line", head)
        start = head.start
    else:
        mistake = explain(source, error)
    return mistake, Span(source, start, end)


def _statement_end(text: str, start: int, error: int) -> tuple[int, bool]:
    """Where the broken statement at `start` ends, and whether that is after a `}` that nothing opened."""
    depth, first_end, stray_brace = 0, None, False
    for match in PUNCTUATION.finditer(text, start):
        mark = match[0]
        if mark == "\n":
            if depth == 0 and match.start() >= error and (first_end is None or stray_brace):
                first_end = match.start()
                if stray_brace:
                    break
            following = _FIRST_WORD.match(text, match.end())
            if following and (following[1] in FIRST_WORDS or first_end is not None):
                return first_end or match.start(), False
        elif mark == "}":
            stray_brace, depth = depth == 0, 0
        elif mark in "([{":
            depth += 1
        elif mark in ")]":
            depth = max(0, depth - 1)
    else:
        if stray_brace:
            return len(text), True
    return first_end or len(text), stray_brace
