"""Sorts statements into an outline, and checks their names."""

import re
from collections.abc import Collection, Iterable, Sequence

from ..._case import KINDS, Branch, Component, Device, Reserve, param_target
from .. import limits, syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..source import Span
from ..syntax.parser import name_pattern
from ..vocabulary import ATTRIBUTES, BLOCKS, FIRST_WORDS, VARIABLE, intended, unknown_kind
from . import tables
from .outline import (
    Declaration,
    Outline,
    Rank,
    ScenarioOutline,
    Setting,
    Settings,
    in_error,
    likely_attribute,
    unknown_attribute,
)

_LONGEST_NAME = 200


def outline_of(statements: Sequence[syntax.Statement], report: Report) -> Outline:
    collector = _Collector(report)
    abandoned, params = [], {each.name.text for each in statements if isinstance(each, syntax.Param)}
    for statement in statements:
        with report:
            collector.add(
                tables.without_remarks(statement, params, report) if isinstance(statement, syntax.Table) else statement
            )
            continue
        abandoned.append(statement.span)
    for span in abandoned:
        _abandon(span, collector.outline)
    return collector.outline


def distinct(entries: Iterable[syntax.Entry], report: Report) -> list[syntax.Entry]:
    """The entries, less those whose target an earlier one has set."""
    first: dict[tuple[str, str], syntax.Entry] = {}
    for entry in entries:
        target = "".join(entry.target.span.text.split())
        earlier = first.setdefault((target, entry.operator), entry)
        if earlier is not entry:
            report.error(entry.target.span, f"`{target}` is set twice", f"it is also set at {earlier.span.place}")
    return list(first.values())


def misplaced_distribution(entry: syntax.Entry) -> Mistake:
    hint = "write `uncertainty { farm.forecast ~ normal(sigma = 20 %) }`"
    return Mistake("`~` goes in the `uncertainty` block, after `component.attribute` or a param", hint, entry.span)


class _Collector:
    def __init__(self, report: Report) -> None:
        self.outline, self._report = Outline(), report

    def add(self, statement: syntax.Statement) -> None:
        """Raises if no part of the statement can be used. An error in one of its entries is only reported."""
        if isinstance(statement, syntax.Section | syntax.Component):
            for entry in statement.entries:
                self._note_uses(entry.value)
        match statement:
            case syntax.Version(number=number):
                if number != 1:
                    self._report.error(statement.span, f"there is no format `cegh {number:g}`", "write `cegh 1`")
            case syntax.Param(name=name, value=value):
                self._note_uses(value)
                if name.text in ("true", "false"):
                    self._report.error(name.span, f"`{name.text}` cannot be the name of a param")
                elif self._declare("param", name.text, name.span):
                    self.outline.params[name.text] = [value]
            case syntax.Block():
                self._block(statement)
            case syntax.Defaults():
                self._defaults(statement)
            case syntax.Variant(name=name):
                if self._declare("variant", name.text, name.span):
                    self.outline.variants[name.text] = statement
            case syntax.Scenario():
                self._scenario(statement)
            case syntax.Component():
                self._component(statement)
            case syntax.Table():
                self._table(statement)
            case syntax.Algebraic():
                self._algebraic(statement)
            case _:
                raise AlreadyReported

    def _algebraic(self, written: syntax.Algebraic) -> None:
        name = written.name.text
        self.outline.used |= syntax.free_names(written.clauses, syntax.body_of(written))
        if self._declare(type(written).__name__.lower(), name, written.name.span):
            if isinstance(written, syntax.Variable):
                self.outline.variables[name] = written, self._settings("variable", VARIABLE, written.entries, Rank.OWN)
            elif isinstance(written, syntax.Constraint | syntax.Cost):
                self.outline.algebra[name] = written

    def _note_uses(self, value: syntax.Expression) -> None:
        self.outline.used.update(name.text for name in syntax.names_in(value))

    def _declare(self, keyword: str, name: str, span: Span) -> bool:
        if len(name) > _LONGEST_NAME:
            raise self._report.fatal(span, f"a name can have at most {_LONGEST_NAME} characters")
        if name in self.outline.names:
            earlier_keyword, earlier = self.outline.names[name]
            hint = f"it is already {self.outline.what_is(name)}, at {earlier.place}"
            self._report.error(span, f"the name `{name}` is declared twice", hint, once=("twice", span))
            if earlier_keyword != keyword:
                self.outline.doubtful.add(name)
            return False
        self.outline.names[name] = keyword, span
        return True

    def _add_component(self, declaration: Declaration) -> None:
        if len(self.outline.components) >= limits.COMPONENTS:
            raise self._report.fatal(declaration.span, f"a case can have at most {limits.COMPONENTS:,} components")
        if self._declare(declaration.kind.keyword, declaration.name, declaration.span):
            self.outline.components[declaration.name] = declaration

    def _settings(self, owner: str, known: Collection[str], entries: Iterable[syntax.Entry], rank: Rank) -> Settings:
        settings: Settings = {}
        for entry in distinct(entries, self._report):
            target = entry.target
            name = target.attribute if isinstance(target, syntax.Member) else target
            with self._report:
                if entry.operator == "~":
                    raise misplaced_distribution(entry)
                if name is not target:
                    hint = "another component's attribute is set in a variant or a scenario"
                    if owner == "uncertainty":
                        hint = f"a distribution follows `~`: `{target.span.text} ~ normal(sigma = 20 %)`"
                    raise Mistake(f"{owner} has no attribute `{target.span.text}`", hint, target.span)
                if name.text not in known:
                    raise unknown_attribute(owner, name, known)
                settings[name.text] = Setting(name.span, entry.value, rank)
                continue
            if owner in BLOCKS:
                self.outline.doubtful.add(owner)
            if meant := likely_attribute(name.text, known):
                settings.setdefault(meant, in_error(name.span, rank))
        return settings

    def _block(self, block: syntax.Block) -> None:
        word, span = block.name.text, block.name.span
        if word in KINDS:
            raise Mistake(
                f"this {word} has no name", f"write `{word} NAME`, or `defaults {word}` for all of them", span
            )
        if word not in BLOCKS:
            raise unknown_kind(word, span)
        if word in self.outline.block_spans:
            hint = f"merge it with the one at {self.outline.block_spans[word].place}"
            raise Mistake(f"a case has one `{word}` block", hint, span)
        self.outline.block_spans[word] = span
        plain = []
        for entry in distinct(block.entries, self._report):
            if word == "uncertainty" and entry.operator == "~":
                written = entry.target
                target = (
                    (written.owner.text, written.attribute.text)
                    if isinstance(written, syntax.Member)
                    else param_target(written.text)
                )
                self.outline.distributions[target] = Setting(entry.target.span, entry.value, Rank.OWN)
            else:
                plain.append(entry)
        self.outline.blocks[word] = self._settings(word, BLOCKS[word], plain, Rank.OWN)

    def _defaults(self, defaults: syntax.Defaults) -> None:
        kind = _kind(defaults.name)
        known = self.outline.defaults.setdefault(kind.keyword, {})
        for name, setting in self._settings(
            kind.keyword, ATTRIBUTES[kind.keyword], defaults.entries, Rank.DEFAULT
        ).items():
            earlier = known.get(name)
            if earlier is None or isinstance(earlier.value, syntax.Broken):
                known[name] = setting
            elif not isinstance(setting.value, syntax.Broken):
                hint = f"defaults hold for the whole case, and the other is at {earlier.key.place}"
                self._report.error(setting.key, f"{kind.keyword} has two defaults for `{name}`", hint)

    def _scenario(self, written: syntax.Scenario) -> None:
        if not self._declare("scenario", written.name.text, written.name.span):
            raise AlreadyReported
        scenario = self.outline.scenarios[written.name.text] = ScenarioOutline(written.name)
        for entry in distinct(written.entries, self._report):
            target, setting = entry.target, Setting(entry.target.span, entry.value, Rank.SCENARIO)
            with self._report:
                if entry.operator == "~":
                    raise misplaced_distribution(entry)
                if isinstance(target, syntax.Member):
                    scenario.attributes[target.owner.text, target.attribute.text] = setting
                elif target.text == "probability":
                    scenario.probability = setting._replace(rank=Rank.OWN)
                else:
                    scenario.params[target.text] = setting

    def _component(self, written: syntax.Component) -> None:
        word = written.kind.text
        if word in BLOCKS:
            hint = f"write `{word} {{ ... }}`" + (
                f", or `{word}_node NAME` for a node" if f"{word}_node" in KINDS else ""
            )
            self.outline.doubtful.add(written.name.span.text)
            raise Mistake(f"the `{word}` block takes no name", hint, written.name.span)
        kind = _kind(written.kind, FIRST_WORDS)
        names = self.outline.expand(written.name, self._report)
        settings = self._settings(word, ATTRIBUTES[kind.keyword], written.entries, Rank.OWN)
        nodes = None
        with self._report:
            nodes = _nodes(kind, written)
        for name in names:
            self._add_component(Declaration(kind, name, written.name.span, nodes, settings))

    def _table(self, table: syntax.Table) -> None:
        for row in table.rows:
            for cell in row.cells:
                if cell and not isinstance(cell, syntax.Number):
                    self._note_uses(cell)
        for declaration in tables.declarations(_kind(table.kind), table, self.outline, self._report):
            self._add_component(declaration)


def _kind(name: syntax.Name, suggestions: Collection[str] = KINDS) -> type[Component]:
    if name.text not in KINDS:
        raise unknown_kind(name.text, name.span, suggestions)
    return KINDS[name.text]


def _nodes(kind: type[Component], written: syntax.Component) -> tuple[syntax.Name, ...]:
    connection, head = written.connection, f"{kind.keyword} {written.name.span.text}"
    span = connection.span if connection else written.name.span
    if issubclass(kind, Branch):
        if not (connection and connection.directed):
            raise Mistake(f"this {kind.keyword} needs its two ends", f"write `{head}: FROM -> TO`", span)
    elif issubclass(kind, Device):
        if not connection or connection.directed:
            raise Mistake(f"this {kind.keyword} needs `at` and its nodes", f"write `{head} at NODE`", span)
    elif connection and kind is Reserve:
        raise Mistake("a reserve is at no node", f"write `{head} {{ providers = [...] }}`", span)
    elif connection:
        raise Mistake(f"a {kind.keyword} is a node, and is not itself connected to one", f"write `{head}`", span)
    return connection.nodes if connection else ()


def _abandon(span: Span, outline: Outline) -> None:
    """Note what a statement in error was probably meant to say, so that its absence causes no further errors."""
    text = re.sub(r"#.*", "", span.text)
    words = re.findall(name_pattern(), text)
    if not words:
        return
    keyword = intended(words[0]) or ""
    outline.used.update(words)
    declaring = text if keyword == "table" else re.split(r"[{=:]|\sat\s", text)[0]
    outline.doubtful.update(re.findall(name_pattern(), declaring), [keyword])
    if keyword == "include" or ".." in declaring:
        outline.complete = False
    if keyword in BLOCKS:
        settings, known = outline.blocks.setdefault(keyword, {}), BLOCKS[keyword]
    elif keyword in ("defaults", *KINDS) and (kind := intended(words[keyword == "defaults" and len(words) > 1], KINDS)):
        if keyword != "defaults" and not re.match(r"\s*\w+\s*\{", text):
            return
        settings, known = outline.defaults.setdefault(kind, {}), ATTRIBUTES[kind]
    else:
        return
    for word in set(words).intersection(known):
        settings.setdefault(word, in_error(span, Rank.DEFAULT))
