"""The words that can stand at the cursor, the likeliest first."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lsprotocol.types import CompletionItemKind as Icon

from .._case import KINDS, Branch, Component, Device, Node, Renewable, Storage, Unit
from .._language import units
from .._language.vocabulary import ALGEBRA, BLOCKS, FIRST_WORDS
from . import glossary
from .cursor import Cursor, Role
from .hover import quantities_of
from .symbols import Symbols

_SUFFIXES = (".cegh", ".csv", ".tsv", ".txt", ".xls", ".xlsx")
_UNIT_SO_FAR = re.compile(r"[^\s\d\[\]][^\s\[\]]{0,60}\Z")


class Candidate(NamedTuple):
    word: str
    icon: Icon
    detail: str | None = None
    documentation: str | None = None
    suffix: str = ""
    """Inserted after it."""


def start_of(cursor: Cursor, text: str) -> int:
    """Where the text begins that a candidate replaces: a compound unit is several words, and a folder stays."""
    if cursor.role is Role.PATH:
        return cursor.start + cursor.word.rfind("/") + 1
    if cursor.role is Role.UNIT and (begun := _UNIT_SO_FAR.search(text, max(0, cursor.start - 60), cursor.start)):
        return begun.start()
    return cursor.start


def candidates(cursor: Cursor, symbols: Symbols, folder: Path) -> Iterable[Candidate]:
    kind, attribute = symbols.attribute_at(cursor)
    match cursor.role:
        case Role.FIRST_WORD:
            return _described(FIRST_WORDS, Icon.Keyword, glossary.describe_first_word)
        case Role.KIND:
            return _described(KINDS, Icon.Class, glossary.describe_first_word)
        case Role.AFTER_NAME:
            return [Candidate(word, Icon.Keyword) for word in _words_after_name(cursor)]
        case Role.NODE:
            return _named(symbols, _node_kinds(cursor.kind))
        case Role.ATTRIBUTE:
            return _targets(cursor, symbols)
        case Role.COLUMN:
            naming = [Candidate(name, Icon.Field) for name in _naming_columns(kind) if name not in cursor.stated]
            return [*naming, *_attributes(kind, cursor.stated - {cursor.word}, "")]
        case Role.MEMBER if cursor.owner == "clock" and kind not in KINDS:
            return _described(glossary.CLOCK, Icon.Field, glossary.CLOCK.get)
        case Role.MEMBER:
            return _members(cursor, symbols, kind)
        case Role.UNIT:
            return _units([] if cursor.function else glossary.usual_units(kind, attribute), symbols)
        case Role.ARGUMENT if cursor.function in glossary.ARGUMENTS:
            return [
                Candidate(name, Icon.Field, None, glossary.describe_argument(cursor.function, name), " = ")
                for name in glossary.ARGUMENTS[cursor.function]
            ]
        case Role.ARGUMENT | Role.VALUE:
            return _values(cursor, symbols, kind, attribute)
        case Role.PATH:
            return _paths(folder / cursor.word[: cursor.word.rfind("/") + 1])
    return []


def _described(words: Iterable[str], icon: Icon, describe: Callable[[str], str | None]) -> list[Candidate]:
    return [Candidate(word, icon, None, describe(word)) for word in words]


def _named(symbols: Symbols, keywords: Collection[str]) -> list[Candidate]:
    names = symbols.names.items()
    return [Candidate(name, Icon.Variable, symbol.keyword) for name, symbol in names if symbol.keyword in keywords]


def _words_after_name(cursor: Cursor) -> tuple[str, ...]:
    if cursor.first_word in KINDS and issubclass(KINDS[cursor.first_word], Device):
        return ("at",)
    return ("from",) if cursor.first_word == "table" else ("for",) if cursor.first_word in ALGEBRA else ()


def _node_kinds(keyword: str) -> list[str]:
    kind = KINDS.get(keyword, Component)
    nodes = {word: each.carrier for word, each in KINDS.items() if issubclass(each, Node)}
    if issubclass(kind, Device):
        return [
            word
            for word, carrier in nodes.items()
            if not kind.ports or any(port.accepts(carrier) for port in kind.ports)
        ]
    return [word for word, carrier in nodes.items() if getattr(kind, "carrier", carrier) is carrier]


def _naming_columns(keyword: str) -> tuple[str, ...]:
    kind = KINDS.get(keyword, Component)
    return ("name", "from", "to") if issubclass(kind, Branch) else ("name", "at")[: 1 + issubclass(kind, Device)]


def _attributes(kind: str, stated: Collection[str], suffix: str) -> Iterator[Candidate]:
    required = [name for name, attribute in glossary.declared(kind).items() if attribute.required]
    for name in dict.fromkeys([*required, *glossary.attribute_names(kind)]):
        if name not in stated:
            detail = "required" if name in required else None
            yield Candidate(name, Icon.Property, detail, glossary.describe_attribute(kind, name), suffix)


def _targets(cursor: Cursor, symbols: Symbols) -> Iterator[Candidate]:
    yield from _attributes(cursor.kind, cursor.stated, " = ")
    if cursor.kind in ("variant", "scenario"):
        yield from _named(symbols, ["param"])
    if cursor.kind in ("variant", "scenario", "uncertainty"):
        yield from _named(symbols, KINDS)
    if cursor.kind == "variant":
        yield from _named(symbols, ("variable", "scenario"))
        yield from _described(BLOCKS, Icon.Module, glossary.describe_first_word)


def _members(cursor: Cursor, symbols: Symbols, kind: str) -> Iterator[Candidate]:
    if cursor.kind in ALGEBRA:
        for name in (*quantities_of(kind), *symbols.quantities.get(cursor.owner, ())):
            yield Candidate(name, Icon.Field, "quantity", glossary.describe_quantity(kind, name))
    certain = [name for name, attribute in glossary.declared(kind).items() if not attribute.uncertain]
    yield from _attributes(kind, certain if cursor.kind in ("scenario", "uncertainty") else (), "")


def _values(cursor: Cursor, symbols: Symbols, kind: str, attribute: str) -> Iterator[Candidate]:
    choices = glossary.CHOICES.get(cursor.argument, ()) if cursor.function else glossary.choices_of(kind, attribute)
    if choices:
        yield from _described(choices, Icon.EnumMember, glossary.describe_builtin)
    elif cursor.argument == "~":
        yield from _described(glossary.DISTRIBUTIONS, Icon.Function, glossary.describe_builtin)
    elif (kind, attribute) == ("reserve", "providers"):
        able = [word for word, each in KINDS.items() if issubclass(each, Unit | Renewable | Storage)]
        yield from _named(symbols, (*able, "param"))
    elif (kind, attribute) == ("variant", "remove"):
        yield from _named(symbols, (*KINDS, "scenario", *ALGEBRA))
    else:
        yield from (Candidate(name, Icon.Variable, "loop") for name in cursor.loops)
        yield from _named(symbols, ["param"])
        if cursor.kind in ALGEBRA:
            yield from _named(symbols, ("variable", *KINDS))
            yield from _described(glossary.ALGEBRA, Icon.Function, glossary.describe_builtin)
            used = dict.fromkeys(symbol.keyword for symbol in symbols.names.values() if symbol.keyword in KINDS)
            yield from _described(used, Icon.Class, glossary.describe_first_word)
            yield from (Candidate(word, Icon.Keyword) for word in ("for", "in", "if"))
        yield from _described(glossary.FUNCTIONS, Icon.Function, glossary.describe_builtin)


def _units(usual: list[str], symbols: Symbols) -> list[Candidate]:
    """Those of the attribute's dimension; all, if that is not known."""
    currency = _currency(symbols)
    offered = [re.sub("USD|EUR", currency, text) for text in usual or ["%", "USD", "USD/MWh", "USD/MW", "USD/h"]]
    dimensions = {units.unit(text).dimensions for text in offered}
    plain = [name for name, meant in units.SYMBOLS.items() if name == meant]
    offered += [name for name in plain if not usual or units.unit(name).dimensions in dimensions]
    return [Candidate(text, Icon.Unit, units.describe(units.unit(text).dimensions)) for text in dict.fromkeys(offered)]


def _currency(symbols: Symbols) -> str:
    sources = {symbol.span.source for symbol in symbols.names.values()}
    codes = Counter(code for source in sources for code in re.findall(r"\b[A-Z]{3}\b", source.text))
    return next((code for code, _ in codes.most_common() if units.is_unit(code) and code not in units.SYMBOLS), "USD")


def _paths(folder: Path) -> Iterator[Candidate]:
    with suppress(OSError, ValueError):
        for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
            if not entry.name.startswith(".") and (entry.is_dir() or entry.name.lower().endswith(_SUFFIXES)):
                yield Candidate(entry.name, Icon.Folder if entry.is_dir() else Icon.File)
