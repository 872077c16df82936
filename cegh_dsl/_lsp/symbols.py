"""The names that a case declares, as far as its statements can be read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .._case import Converter
from .._language import CaseError, syntax
from .._language.diagnostics import AlreadyReported, Mistake, Report
from .._language.source import Span
from .._language.structure.statements import outline_of
from .._language.values.names import components_in
from .._workspace import Workspace
from .cursor import Cursor, Role


class Symbol(NamedTuple):
    keyword: str
    span: Span
    """Of the name, or of the range that holds it."""
    written: str
    """Its statement, or its table's header and row."""


@dataclass
class Symbols:
    names: dict[str, Symbol] = field(default_factory=dict)
    attributes: dict[tuple[str, str], Span] = field(default_factory=dict)
    """Where a component's or a block's attribute is stated, be it among the defaults."""
    quantities: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Those that a component names after others: a converter's nodes, and a reserve's providers."""

    def kind_of(self, name: str, cursor: Cursor) -> str:
        """The keyword of a name or of the members that a loop's name stands for; otherwise the name, as of a block."""
        if name in cursor.loops:
            name = cursor.loops[name][0]
        return self.names[name].keyword if name in self.names else name

    def attribute_at(self, cursor: Cursor) -> tuple[str, str]:
        """The kind or block, and its attribute, that the cursor is on or gives a value to."""
        named = cursor.role in (Role.ATTRIBUTE, Role.COLUMN, Role.MEMBER)
        kind = self.kind_of(cursor.owner, cursor) if cursor.owner else cursor.kind
        return kind, cursor.word if named else cursor.attribute


def symbols_of(workspace: Workspace, paths: Iterable[Path]) -> Symbols:
    """Of the first of these files that can be read at all, with what it includes."""
    for path in paths:
        with suppress(CaseError):
            return _symbols(workspace.files(path, Report()).statements)
    return Symbols()


def _symbols(statements: list[syntax.Statement]) -> Symbols:
    outline = outline_of(statements, _Silent())
    written = dict(_written(statements))
    symbols = Symbols({name: Symbol(word, span, written.get(span, "")) for name, (word, span) in outline.names.items()})
    for name, component in outline.components.items():
        settings = outline.defaults.get(component.kind.keyword, {}) | component.settings
        symbols.attributes |= {(name, attribute): setting.key for attribute, setting in settings.items()}
        if component.kind is Converter:
            symbols.quantities[name] = tuple(node.text for node in component.nodes or ())
        elif "providers" in settings:
            with suppress(Mistake, AlreadyReported):
                symbols.quantities[name] = components_in(settings["providers"].value, outline, _Silent())
    for block, settings in outline.blocks.items():
        symbols.attributes |= {(block, attribute): setting.key for attribute, setting in settings.items()}
    return symbols


class _Silent(Report):
    """Names are wanted however many errors there are."""

    def error(self, *arguments: object, **options: object) -> None:
        pass


def _written(statements: list[syntax.Statement]) -> Iterator[tuple[Span, str]]:
    for statement in statements:
        if isinstance(statement, syntax.Table) and statement.columns:
            header = statement.columns[0].span.to(statement.columns[-1].span).text
            for row in statement.rows:
                names = (cell for cell in row.cells if isinstance(cell, syntax.Name | syntax.Range))
                yield from ((cell.span, f"{header}\n{row.span.text}") for cell in names)
        elif name := getattr(statement, "name", None):
            yield name.span, statement.span.text
