"""The little of MATLAB that data files use, read as text. Nothing is executed."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from .._language import limits
from .source import Source

_STRING = r"""'(?:[^']++|'')*+'|"(?:[^"]++|"")*+\""""
_TOKEN = re.compile(rf"""[%#].*|\.\.\..*|(?<![\w\])}}.'])(?:{_STRING})|[][(){{}};,]|[^][(){{}};,%#'".]+|.""")
_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|[Ii]nf|NaN|nan"
_PLAIN = re.compile(rf"[-+]?(?:{_UNSIGNED})")
_FACTOR = re.compile(rf"([*/])(?:([-+]?(?:{_UNSIGNED}))|sqrt\(({_UNSIGNED})\))")
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_MOST_WORDS = 2_000_000
_MOST_MARKS = 2_000_000
_MOST_STATEMENTS = 10_000


@dataclass(frozen=True)
class Piece:
    line: int
    text: str


@dataclass(frozen=True)
class Statement:
    pieces: tuple[Piece, ...]
    """Its text without comments, cut wherever a row of a matrix ends."""

    @property
    def line(self) -> int:
        return self.pieces[0].line

    @property
    def text(self) -> str:
        return ";".join(piece.text for piece in self.pieces)


def statements(source: Source) -> Iterator[Statement]:
    source.check_count(sum(map(source.text.count, "[](){};,.'\"*/")), "brackets, points and separators", _MOST_MARKS)
    source.check_count(len(source.text.split(None, _MOST_WORDS)), "words", _MOST_WORDS)
    count = 0
    pieces: list[Piece] = []
    tokens: list[str] = []
    opened: list[Piece] = []
    first_line = 0
    for line, token in _tokens(source):
        if token in _CLOSERS:
            opened.append(Piece(line, token))
            if len(opened) > limits.NESTING:
                raise source.error(line, f"brackets are nested more than {limits.NESTING} deep", "is one left open?")
        elif token in _CLOSERS.values() and (not opened or _CLOSERS[opened.pop().text] != token):
            raise source.error(line, f"this `{token}` closes nothing", "check the brackets before it")
        if token in (";", "\n") or (token == "," and not opened):
            if tokens:
                pieces.append(Piece(first_line, "".join(tokens).strip()))
                source.check_count(len(pieces), "rows")
                tokens = []
            if pieces and not opened:
                count += 1
                source.check_count(count, "statements", _MOST_STATEMENTS)
                yield Statement(tuple(pieces))
                pieces = []
        elif tokens or not token.isspace():
            first_line = first_line if tokens else line
            tokens.append(token)
    if opened:
        raise source.error(opened[0].line, f"this `{opened[0].text}` is never closed", "is the file cut short?")


def credits(source: Source) -> list[str]:
    """The comments on copyright and licence."""
    comments = (line.strip(" \t%") for line in source.lines if line.lstrip().startswith("%"))
    return list(dict.fromkeys(text for text in comments if re.search("copyright|licen[sc]e", text, re.I)))[:20]


def _tokens(source: Source) -> Iterator[tuple[int, str]]:
    block_comments = 0
    for number, line in enumerate(source.lines, start=1):
        if line.strip() == "%{" or block_comments:
            block_comments += {"%{": 1, "%}": -1}.get(line.strip(), 0)
            continue
        ending = "\n"
        for token in _TOKEN.findall(line):
            if token.startswith("..."):
                ending = " "
            elif token[0] not in "%#":
                yield number, token
        yield number, ending
    yield len(source.lines), "\n"


def rows(statement: Statement) -> list[Piece] | None:
    """The rows of `name = [...]` or `name = {...}`. None if the statement assigns anything else."""
    texts = [piece.text for piece in statement.pieces]
    texts[0] = texts[0].partition("=")[2].strip()
    if texts[0][:1] not in ("[", "{") or not texts[-1].endswith(_CLOSERS[texts[0][0]]):
        return None
    texts[0] = texts[0][1:]
    texts[-1] = texts[-1][:-1]
    return [
        Piece(piece.line, text.strip()) for piece, text in zip(statement.pieces, texts, strict=True) if text.strip()
    ]


def check_separators(source: Source, row: Piece) -> None:
    if re.search(r"\d,\d", row.text) and re.search(r"[^,\s]\s++[^,\s]", row.text):
        raise source.error(row.line, "this row seems to have a decimal comma", "write 0.5, not 0,5")
    if re.search(r"^,|,\s*,", row.text):
        raise source.error(row.line, "this row has an empty cell", "write a number in every column")


def numbers(source: Source, row: Piece) -> list[float]:
    check_separators(source, row)
    values = []
    for cell in row.text.replace(",", " ").split():
        value = number(cell)
        if value is None:
            raise source.error(row.line, f"`{cell[:40]}` is not a number", "write its value, such as 0.5 or 1e-3")
        values.append(value)
    return values


def number(text: str) -> float | None:
    """A number, or a product or quotient such as `12/sqrt(3)`. None for anything else."""
    if _PLAIN.fullmatch(text):
        return _float(text)
    value, text, position = 1.0, "*" + text, 0
    while factor := _FACTOR.match(text, position):
        operand = _float(factor[2]) if factor[2] else math.sqrt(_float(factor[3]))
        if factor[1] == "/" and operand == 0:
            return None
        value, position = value * operand if factor[1] == "*" else value / operand, factor.end()
    return value if position == len(text) else None


def string(text: str) -> str | None:
    """What a quoted string says. None for anything else."""
    return text[1:-1].replace(2 * text[0], text[0]) if re.fullmatch(_STRING, text) else None


def _float(text: str) -> float:
    return float(text.lower().replace("d", "e"))
