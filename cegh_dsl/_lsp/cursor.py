"""Where the cursor stands. It is found from the text before it, since a statement being typed does not parse."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache

from .._case import KINDS
from .._language.syntax.parser import name_pattern
from .._language.vocabulary import FIRST_WORDS

CLAUSE_WORDS = ("for", "in", "if", "and", "or", "not")
_UNIT_SIGNS = "%°℃€£$¥"
_OPENERS = ("{", "(", "[")


class Role(Enum):
    """Of the word at the cursor."""

    NOTHING = auto()
    FIRST_WORD = auto()
    KIND = auto()
    NEW_NAME = auto()
    AFTER_NAME = auto()
    NODE = auto()
    ATTRIBUTE = auto()
    COLUMN = auto()
    ARGUMENT = auto()
    """The name of a call's argument, or a value."""
    MEMBER = auto()
    VALUE = auto()
    UNIT = auto()
    PATH = auto()


@dataclass
class Cursor:
    start: int
    end: int
    word: str
    role: Role = Role.NOTHING
    first_word: str = ""
    kind: str = ""
    """The kind or block, or else the first word of the statement."""
    name: str = ""
    """What the statement declares."""
    owner: str = ""
    """The name before the dot: of this word, or of the attribute whose value this is."""
    attribute: str = ""
    """Whose value this is."""
    function: str = ""
    argument: str = ""
    stated: set[str] = field(default_factory=set)
    """The attributes that come before it in the same braces."""
    loops: dict[str, tuple[str, int]] = field(default_factory=dict)
    """The statement's loop names, each with the first word of its set and its own offset."""


@dataclass
class _Frame:
    opener: str
    items: list[list[str]] = field(default_factory=lambda: [[]])
    """The tokens so far, parted at commas; an inner bracket is its two ends."""
    header: list[list[str]] | None = None


def cursor_at(text: str, offset: int) -> Cursor:
    text = text.replace("\r\n", " \n").replace("\r", "\n").replace("\ufeff", " ")
    frames, cursor, began = [_Frame("")], Cursor(offset, offset, ""), 0
    for match in _tokens().finditer(text):
        token, (start, end) = match[0], match.span()
        if start > offset or (start == offset and not _is_word(token)):
            break
        if token[0] in '#"' and (offset < end or (offset == end and (token[0] == "#" or token.count('"') == 1))):
            if token[0] == "#":
                return cursor
            return Cursor(start + 1, start + 1 + len(token.strip('"')), token.strip('"'), Role.PATH)
        if offset <= end and _is_word(token):
            cursor = Cursor(start, end, unicodedata.normalize("NFC", token))
            break
        if offset < end:
            return cursor
        goes_on = len(frames) > 1 or frames[0].items[-1][-1:] == [":"]
        if token == "\n" and (not goes_on or _begins_statement(text, end)):
            frames, began = [_Frame("")], end
        elif token[0] != "#":
            _add(unicodedata.normalize("NFC", token), frames)
    _describe(cursor, frames, text)
    cursor.loops = _loops(text, began, cursor.end)
    return cursor


@cache
def _tokens() -> re.Pattern[str]:
    number = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
    return re.compile(rf'#.*|"[^"\n]*"?|\n|\.\.|->|[<>=!]=|{number}|{name_pattern()}|[{_UNIT_SIGNS}]\w*|\S')


def _is_word(token: str) -> bool:
    return token[0].isalpha() or token[0] in f"_{_UNIT_SIGNS}"


def _is_number(token: str) -> bool:
    return token.lstrip(".")[:1].isdigit()


def _begins_statement(text: str, offset: int) -> bool:
    """Whether a bracket above was left open, which must not spoil the rest of the file."""
    first = re.compile(r'(\w+)[^\S\n]+[\w"{]').match(text, offset)
    return first is not None and first[1] in FIRST_WORDS


def _add(token: str, frames: list[_Frame]) -> None:
    frame = frames[-1]
    if token in _OPENERS:
        frame.items[-1].append(token)
        frames.append(_Frame(token))
    elif token in ("}", ")", "]"):
        del frames[1 if token == "}" else max(1, len(frames) - 1) :]
        frames[-1].items[-1].append(token)
    elif token == "\n" and frame.opener == "{" and _is_table(frames):
        if frame.header is None and frame.items[0]:
            frame.header = frame.items
        frame.items = [[]]
    elif (token == "," and frame.opener) or (token == "\n" and frame.opener == "{"):
        frame.items.append([])
    elif token != "\n":
        frame.items[-1].append(token)


def _is_table(frames: list[_Frame]) -> bool:
    head = frames[0].items[0]
    return head[:1] == ["table"] and head[2:3] == ["{"]


def _describe(cursor: Cursor, frames: list[_Frame], text: str) -> None:
    head, inner, tokens = frames[0].items[0], frames[-1], frames[-1].items[-1]
    if not head:
        cursor.role = Role.FIRST_WORD
        return
    cursor.first_word, second = head[0], head[1] if head[1:] else ""
    takes_kind = head[0] in ("table", "defaults")
    cursor.kind, cursor.name = (second, "") if takes_kind else (head[0], second)
    body = frames[1] if frames[1:] and frames[1].opener == "{" else None
    role = None
    if body and _is_table(frames):
        role = _in_table(cursor, body, inner)
    elif body:
        role = _in_body(cursor, body, inner)
        cursor.kind = "table" if head[0] == "table" else cursor.kind
    elif len(head) == 1:
        role = Role.KIND if takes_kind else Role.NEW_NAME
    elif head[0] in KINDS and inner is frames[0]:
        follows = {"..": Role.NEW_NAME, **dict.fromkeys(("at", ",", ":", "->"), Role.NODE)}
        role = follows.get(head[-1], Role.AFTER_NAME)
    elif len(head) == 2:
        role = Role.AFTER_NAME
    calls = [index for index in range(1, len(frames)) if frames[index].opener == "("]
    if calls and len(before := frames[calls[-1] - 1].items[-1]) > 1 and _is_word(before[-2]):
        argument = frames[calls[-1]].items[-1]
        cursor.function, cursor.argument = before[-2], argument[0] if argument[1:2] == ["="] else ""
    if tokens[-1:] == ["."] and tokens[:-1]:
        cursor.role, cursor.owner = Role.MEMBER, tokens[-2]
        cursor.attribute = cursor.attribute if role is None else ""
    elif role:
        cursor.role = role
    elif _takes_unit(tokens, text, cursor):
        cursor.role = Role.UNIT
    elif tokens[-1:] == ["for"]:
        cursor.role = Role.NEW_NAME
    else:
        cursor.role = Role.ARGUMENT if cursor.function and inner.opener == "(" and not tokens else Role.VALUE


def _in_table(cursor: Cursor, table: _Frame, inner: _Frame) -> Role | None:
    column = len(table.items) - 1
    if table.header is None:
        cursor.stated = {item[0] for item in table.items if item}
        cursor.attribute = table.items[-1][0] if table.items[-1] else ""
        return Role.COLUMN if inner is table else Role.UNIT
    if column < len(table.header) and table.header[column]:
        cursor.attribute = table.header[column][0]
    return {"name": Role.NEW_NAME, **dict.fromkeys(("at", "from", "to"), Role.NODE)}.get(cursor.attribute)


def _in_body(cursor: Cursor, body: _Frame, inner: _Frame) -> Role | None:
    *earlier, entry = body.items
    cursor.stated = {item[0] for item in earlier if item[1:2] == ["="]}
    operator = next((index for index, token in enumerate(entry) if token in ("=", "~")), None)
    if not operator:
        return Role.ATTRIBUTE if inner is body and not entry else Role.NOTHING
    cursor.attribute, cursor.owner = entry[operator - 1], entry[0] if operator > 1 else ""
    cursor.argument = "~" if entry[operator] == "~" else ""
    return None


def _takes_unit(tokens: list[str], text: str, cursor: Cursor) -> bool:
    """After a number or a list, or further along a unit that follows one."""
    if cursor.word in CLAUSE_WORDS:
        return False
    begun = re.search(rf"[\w{_UNIT_SIGNS}^*·/-]*[*·/]\Z", text[max(0, cursor.start - 60) : cursor.start])
    parts = _tokens().findall(begun[0]) if begun else []
    while parts and not _is_word(parts[0]):
        parts.pop(0)
    if begun and not parts:
        return False
    before = tokens[: len(tokens) - len(parts)]
    if before[-2:] == ["[", "]"]:
        return len(before) < 3 or not _is_word(before[-3])
    return bool(before) and _is_number(before[-1])


def _loops(text: str, start: int, offset: int) -> dict[str, tuple[str, int]]:
    """A comprehension names its loop after its body, so the rest of the statement counts too; the nearest wins."""
    depth, end = 0, len(text)
    for match in _tokens().finditer(text, start):
        depth += (match[0] in _OPENERS) - (match[0] in ("}", ")", "]"))
        if match[0] == "\n" and match.start() >= offset and depth <= 0:
            end = match.start()
            break
    name = name_pattern()
    found = re.compile(rf"\bfor\s+({name})\s+in\s+\[?\s*({name})?").finditer(text, start, end)
    nearest_last = sorted(
        found, key=lambda match: (match.start(1) + len(match[1]) >= offset, -abs(match.start() - offset))
    )
    return {match[1]: (match[2] or "", match.start(1)) for match in nearest_last}
