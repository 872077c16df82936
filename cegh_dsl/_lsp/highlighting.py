"""Semantic tokens from the Pygments lexer, for editors that cannot read a TextMate grammar."""

from __future__ import annotations

from cegh_grammar.lexer import CeghLexer
from pygments.token import Comment, Keyword, Name, Number, Operator, String

from .text import Text

TOKEN_TYPES = {
    "type": Keyword.Type,
    "enumMember": Keyword.Constant,
    "keyword": Keyword,
    "class": Name.Class,
    "property": Name.Attribute,
    "function": Name.Function,
    "number": Number,
    "string": String,
    "operator": Operator,
    "comment": Comment,
}
"""By the protocol's names. The first that fits is taken."""


def semantic_tokens(text: Text) -> list[int]:
    """Five numbers a token, each place relative to the last."""
    data: list[int] = []
    line = column = 0
    for offset, token, value in CeghLexer().get_tokens_unprocessed(text.text.replace("\r", "\n")):
        index = next((index for index, family in enumerate(TOKEN_TYPES.values()) if token in family), None)
        if index is not None:
            start = text.position(offset)
            step = start.character - (column if start.line == line else 0)
            data += [start.line - line, step, text.units(value), index, 0]
            line, column = start.line, start.character
    return data
