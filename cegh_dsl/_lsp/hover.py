"""What to say of the word at the cursor."""

from __future__ import annotations

import re

from .._case import KINDS
from .._case.algebra import SWITCHES
from . import glossary
from .cursor import Cursor, Role
from .symbols import Symbol, Symbols

_LONGEST_QUOTE = 800


def hover_text(cursor: Cursor, symbols: Symbols) -> str | None:
    word = cursor.word
    kind, attribute = symbols.attribute_at(cursor)
    if cursor.role in (Role.NOTHING, Role.PATH) and word not in symbols.names:
        return None
    if cursor.role in (Role.FIRST_WORD, Role.KIND):
        return glossary.describe_first_word(word)
    if cursor.role is Role.UNIT:
        return glossary.describe_unit(word)
    if cursor.role in (Role.ATTRIBUTE, Role.COLUMN, Role.MEMBER):
        if described := glossary.describe_attribute(kind, attribute):
            return described
        if cursor.role is Role.MEMBER and cursor.owner == "clock" and kind not in KINDS:
            return glossary.CLOCK.get(word)
        if cursor.role is Role.MEMBER:
            known = (*quantities_of(kind), *symbols.quantities.get(cursor.owner, ()))
            return glossary.describe_quantity(kind, word) if word in known else None
    if cursor.role is Role.ARGUMENT and (described := glossary.describe_argument(cursor.function, word)):
        return described
    if word in cursor.loops:
        members = cursor.loops[word][0]
        return (
            f"`{word}`: each of `{members}`." if members in (*KINDS, *glossary.ALGEBRA) else f"`{word}`: a loop's name."
        )
    if word in symbols.names:
        return describe_symbol(word, symbols.names[word])
    return glossary.describe_builtin(word) or (glossary.describe_first_word(word) if word in KINDS else None)


def quantities_of(kind: str) -> tuple[str, ...]:
    if kind not in KINDS:
        return ()
    switched = SWITCHES if "commit" in glossary.declared(kind) else ()
    return tuple(dict.fromkeys((*KINDS[kind].quantities, *switched)))


def describe_symbol(name: str, symbol: Symbol) -> str:
    quote = symbol.written if len(symbol.written) <= _LONGEST_QUOTE else f"{symbol.written[:_LONGEST_QUOTE]} ..."
    # A longer fence than any in a comment, so that the user's text stays text.
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", quote)), default=0))
    return f"{symbol.keyword} `{name}`\n\n{fence}cegh\n{quote}\n{fence}"
