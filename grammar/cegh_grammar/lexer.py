"""A Pygments lexer for `.cegh` files, found by the entry point `pygments.lexers`.

Like the language, it knows a keyword by its place: any word that begins a statement is one.
"""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, default, include
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

__all__ = ["CeghLexer"]

_MARKS = r"\u0300-\u036f\u0591-\u05c7\u0610-\u061a\u064b-\u065f\u0900-\u0dff\u0e31-\u109d\u17b4-\u17d3\u200c\u200d"
_NAME = rf"[^\W\d][\w{_MARKS}]*"
_SPACE = r"[^\S\n]"
_CLAUSE = r"(?:for|in|if|and|or|not)\b"
_NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_SYMBOL = r"(?:[^\W\d_]|[%°℃€£$¥])\w*(?:\^-?[0-9.]+)?"
_UNIT = rf"(?!{_CLAUSE})(?:1/)?{_SYMBOL}(?:[*·/](?:{_SYMBOL}|\({_SYMBOL}(?:[*·/]{_SYMBOL})*\)))*"
_UNIT_TOKEN = Keyword.Type


class CeghLexer(RegexLexer):  # type: ignore[misc]
    name = "cegh"
    aliases: ClassVar[list[str]] = ["cegh"]
    filenames: ClassVar[list[str]] = ["*.cegh"]
    mimetypes: ClassVar[list[str]] = ["text/x-cegh"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (
                rf"(table)({_SPACE}+)({_NAME})({_SPACE}*)(?=[{{#\r\n])",
                bygroups(Keyword, Whitespace, Keyword, Whitespace),
                "table",
            ),
            (rf"(table|defaults)({_SPACE}+)({_NAME})", bygroups(Keyword, Whitespace, Keyword), "statement"),
            (
                rf"({_NAME})({_SPACE}+)({_NAME})(?:(\.\.)({_NAME}))?",
                bygroups(Keyword, Whitespace, Name.Class, Operator, Name.Class),
                "statement",
            ),
            (_NAME, Keyword, "statement"),
            default("statement"),
        ],
        "statement": [
            (r"\n", Whitespace, "#pop"),
            (r"\{", Punctuation, "body"),
            (r'at\b|from(?=\s*")', Keyword),
            include("value"),
        ],
        "body": [(r"\}", Punctuation, "#pop"), include("entries")],
        "table": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r"\{", Punctuation),
            default(("#pop", "body", "header")),
        ],
        "header": [
            (r"(?=[\n}])", Text, "#pop"),
            (rf"(\[)(\s*)({_UNIT})(\s*)(\])", bygroups(Punctuation, Whitespace, _UNIT_TOKEN, Whitespace, Punctuation)),
            (_NAME, Name.Attribute),
            include("value"),
        ],
        "brackets": [
            (rf"(\])({_SPACE}*)({_UNIT})", bygroups(Punctuation, Whitespace, _UNIT_TOKEN), "#pop"),
            (r"[\])]", Punctuation, "#pop"),
            (r"(?=\})", Text, "#pop"),
            include("entries"),
        ],
        "entries": [(rf"{_NAME}(?={_SPACE}*(?:=(?!=)|~))", Name.Attribute), include("value")],
        "value": [
            (rf"{_SPACE}+|\n", Whitespace),
            (r"#.*", Comment.Single),
            (r'"[^"\n]*"?', String.Double),
            (r"\.\.|->|[<>=!]=|[-+\N{MINUS SIGN}*/^<>≤≥≠=~]", Operator),
            (rf"({_NUMBER})(?:({_SPACE}*)({_UNIT}))?", bygroups(Number, Whitespace, _UNIT_TOKEN)),
            (rf"(\.)({_NAME})", bygroups(Punctuation, Name.Attribute)),
            (r"(?:true|false)\b", Keyword.Constant),
            (_CLAUSE, Keyword),
            (rf"{_NAME}(?={_SPACE}*\()", Name.Function),
            (_NAME, Name),
            (r"[\[(]", Punctuation, "brackets"),
            (r"[,:.]", Punctuation),
            (r".", Text),
        ],
    }
