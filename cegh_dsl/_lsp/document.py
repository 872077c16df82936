"""One open document at one moment, and the answers about it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from lsprotocol import types
from pygls.workspace import PositionCodec

from .._case import Diagnostic, Location
from .._language import CaseError, limits
from .._layout import formatted
from .._text.decoding import decode
from .._workspace import Workspace, in_variant, real
from .completion import candidates, start_of
from .cursor import Role, cursor_at
from .hover import hover_text
from .symbols import Symbols, symbols_of
from .text import Text

_START = types.Range(types.Position(0, 0), types.Position(0, 0))
_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


@dataclass(frozen=True)
class Buffer:
    uri: str
    text: str


@dataclass(frozen=True)
class Document:
    path: Path
    buffers: Mapping[Path, Buffer]
    """Of all the open documents, by real path."""
    top: Path | None
    """The editor's folder that it is in."""
    codec: PositionCodec

    @cached_property
    def text(self) -> Text:
        return Text(self.buffers[real(self.path)].text, self.codec)

    def diagnostics(self) -> list[types.Diagnostic]:
        """A part of a case is checked within it, and shows its own. A whole case shows its parts' errors too."""
        results = []
        for each in self._check():
            if each.location and real(each.location.file) == real(self.path):
                results.append(_diagnostic(each, self.text.range(each.location)))
            elif self._case == self.path:
                results.append(self._from_elsewhere(each))
        return results

    def completion(self, position: types.Position) -> list[types.CompletionItem]:
        offset = self.text.offset(position)
        cursor = cursor_at(self.text.text, offset)
        replaced = self.text.between(min(offset, start_of(cursor, self.text.text)), max(offset, cursor.end))
        continues = self.text.text[cursor.end :].lstrip(" \t").startswith("=")
        return [
            types.CompletionItem(
                label=each.word,
                kind=each.icon,
                detail=each.detail,
                documentation=_markdown(each.documentation) if each.documentation else None,
                sort_text=f"{index:06}",
                text_edit=types.TextEdit(replaced, each.word if continues else each.word + each.suffix),
            )
            for index, each in enumerate(candidates(cursor, self._symbols, self.path.parent))
        ]

    def hover(self, position: types.Position) -> types.Hover | None:
        cursor = cursor_at(self.text.text, self.text.offset(position))
        said = hover_text(cursor, self._symbols) if cursor.word else None
        return types.Hover(_markdown(said), self.text.between(cursor.start, cursor.end)) if said else None

    def definition(self, position: types.Position) -> types.Location | None:
        cursor, symbols = cursor_at(self.text.text, self.text.offset(position)), self._symbols
        if cursor.role is Role.PATH:
            path = self.path.parent / cursor.word.replace("\\", "/")
            return types.Location(self._uri(path), _START) if os.path.isfile(path) else None
        if cursor.role is Role.MEMBER:
            owner = symbols.names.get(cursor.owner)
            span = symbols.attributes.get((cursor.owner, cursor.word)) or (owner.span if owner else None)
            return self._locate(span.location) if span else None
        if cursor.role in (Role.FIRST_WORD, Role.KIND, Role.UNIT, Role.COLUMN):
            return None
        if cursor.role is Role.ATTRIBUTE and cursor.kind not in ("variant", "scenario", "uncertainty"):
            return None
        if cursor.word in cursor.loops:
            start = cursor.loops[cursor.word][1]
            return types.Location(self._uri(self.path), self.text.between(start, start + len(cursor.word)))
        return self._locate(symbols.names[cursor.word].span.location) if cursor.word in symbols.names else None

    def formatting(self) -> list[types.TextEdit]:
        """Raises `CaseError`. The edit leaves out the lines at either end that stay, so that the cursor does too."""
        old = self.text.text.splitlines(keepends=True)
        new = formatted(self.text.text, self.path.name).splitlines(keepends=True)
        head = _shared(old, new)
        tail = _shared(old[head:][::-1], new[head:][::-1])
        start, end = (sum(map(len, old[:lines])) for lines in (head, len(old) - tail))
        edit = types.TextEdit(self.text.between(start, end), "".join(new[head : len(new) - tail]))
        return [] if old == new else [edit]

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace({path: buffer.text.encode("utf-8", "replace") for path, buffer in self.buffers.items()})

    @cached_property
    def _case(self) -> Path:
        """The file to read, so that this one is read as it is meant to be: the nearest case, but an open one first."""
        outers = self._workspace.including(self.path, self.top)
        return min(outers, key=lambda path: path not in self.buffers, default=self.path)

    @cached_property
    def _symbols(self) -> Symbols:
        return symbols_of(self._workspace, (self._case, self.path))

    def _check(self) -> list[Diagnostic]:
        try:
            variants = self._workspace.variants(self._case)
        except CaseError as error:
            return list(error.diagnostics)
        found = list(variants.case.warnings)
        for variant in variants.case.variants:
            warnings = variants.warnings(variant)
            diagnostics = self._read_in_full(variant) if warnings is None else warnings
            found += [in_variant(variant, each) for each in diagnostics if each not in found]
        return found

    def _read_in_full(self, variant: str) -> Sequence[Diagnostic]:
        try:
            return self._workspace.load(self._case, variant).warnings
        except CaseError as error:
            return error.diagnostics

    def _from_elsewhere(self, diagnostic: Diagnostic) -> types.Diagnostic:
        """It is marked where its file is named, or else at the top."""
        location = diagnostic.location
        if location is None:
            return _diagnostic(diagnostic, _START)
        name = Path(location.file).name
        named = self.text.text.find(f'{name.partition("[")[0]}"')
        result = _diagnostic(diagnostic, self.text.between(named, named + len(name)) if named >= 0 else _START)
        result.message = f"{name}:{location.line}: {result.message}"
        if place := self._locate(location):
            result.related_information = [types.DiagnosticRelatedInformation(place, diagnostic.message)]
        return result

    def _uri(self, path: Path) -> str:
        return self.buffers[real(path)].uri if real(path) in self.buffers else real(path).as_uri()

    def _locate(self, location: Location) -> types.Location | None:
        """None for a place that an editor cannot show, as in a workbook."""
        path = real(location.file)
        if path in self.buffers:
            return types.Location(self._uri(path), Text(self.buffers[path].text, self.codec).range(location))
        with suppress(OSError, UnicodeError), path.open("rb") as file:
            text = decode(file.read(limits.BYTES))[0].removeprefix("\ufeff")
            return types.Location(self._uri(path), Text(text, self.codec).range(location))
        return None


def _shared(one: Sequence[str], other: Sequence[str]) -> int:
    """How many lines both begin with."""
    unlike = (index for index, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1])
    return next(unlike, min(len(one), len(other)))


def _markdown(text: str) -> types.MarkupContent:
    return types.MarkupContent(types.MarkupKind.Markdown, text)


def _diagnostic(diagnostic: Diagnostic, place: types.Range) -> types.Diagnostic:
    message = diagnostic.message + (f"\n{diagnostic.hint}" if diagnostic.hint else "")
    return types.Diagnostic(place, message, _SEVERITIES[diagnostic.severity], source="cegh")
