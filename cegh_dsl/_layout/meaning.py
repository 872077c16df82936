"""What formatting must keep."""

from __future__ import annotations

from collections.abc import Iterator

from .._language import syntax
from .._language.source import Span
from .tokens import TRAILING


def same_meaning(one: syntax.File, other: syntax.File) -> bool:
    """Whether the syntax trees and the comments are the same, wherever they stand."""
    comments = [[comment.text.rstrip(TRAILING) for comment in file.comments] for file in (one, other)]
    return comments[0] == comments[1] and _same(one.statements, other.statements)


def decimal_commas(file: syntax.File) -> Iterator[Span]:
    """The language warns of these by their spacing, which formatting would even out."""
    waiting: list[object] = [file.statements]
    while waiting:
        match node := waiting.pop():
            case syntax.List(items=items) | syntax.Row(cells=items) if comma := syntax.decimal_comma(items):
                yield comma
            case syntax.Node():
                waiting += (getattr(node, name) for name in _parts(node))
            case tuple():
                waiting += node


def _same(one: object, other: object) -> bool:
    if type(one) is not type(other):
        return False
    if isinstance(one, syntax.Node):
        return all(_same(getattr(one, name), getattr(other, name)) for name in _parts(one))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return one == other


def _parts(node: syntax.Node) -> list[str]:
    return [name for name in node.__dataclass_fields__ if name != "span"]
