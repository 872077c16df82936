"""Applies a variant, and then what `--set` gives, to an outline."""

import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..._case import param_target
from ..._text.wording import suggest
from .. import syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..source import Source, Span
from ..syntax.parser import name_pattern, whole
from ..syntax.recovery import parse_expression
from ..vocabulary import ATTRIBUTES, BLOCKS, VARIABLE
from .outline import Outline, Rank, Setting, unknown_attribute
from .statements import distinct

# Each shell has its own way to pass a double quote on, so `--set` takes these without.
_DATE = r"\d{4}-\d\d-\d\d([ T][\d:+Z-]+)?"
_UNQUOTED = {"horizon.start": _DATE, "horizon.end": _DATE, "horizon.timezone": r"UTC|[A-Za-z]+(/[\w+-]+)+"}


def as_text(value: Any) -> str:
    """A Python value as a case would state it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return repr(float(value))
    return str(value)


def apply_overrides(outline: Outline, variant: str | None, given: Mapping[str, str], report: Report) -> None:
    """In the variants that are not chosen only the names are checked, since a value may be valid only in its own."""
    if variant is not None and variant not in outline.variants and not outline.is_doubtful(variant):
        hint = suggest(variant, outline.variants) if outline.variants else "this case has no variants"
        report.error(None, f"unknown variant `{variant}`", hint)
    for name, written in outline.variants.items():
        if name != variant:
            _Overrides(outline, report, None).apply(written.entries)
    if variant in outline.variants:
        _Overrides(outline, report, Rank.VARIANT).apply(outline.variants[variant].entries)
    entries = []
    for name, text in given.items():
        with report:
            entries.append(_parse(name, text, report))
            outline.used.update(used.text for used in syntax.names_in(entries[-1].value))
    _Overrides(outline, report, Rank.SET).apply(entries)


def _parse(name: str, text: str, report: Report) -> syntax.Entry:
    text = text.strip()
    if name in _UNQUOTED and re.fullmatch(_UNQUOTED[name], text):
        text = f'"{text}"'
    source = Source("--set", f"{name}={text}")
    report.register(source)
    target = re.match(rf"\s*({name_pattern()})(?:\.({name_pattern()}))?\s*=", source.text)
    if not target or "=" in name:
        hint = "write a param's name, `component.attribute` or `block.attribute`"
        if name.startswith("'"):
            hint = 'this shell does not take single quotes; write --set "NAME=VALUE"'
        raise Mistake(f"`{name}` cannot be set", hint, Span(source, 0, len(name)))
    first, *rest = (syntax.Name(Span(source, *target.span(part)), target[part]) for part in (1, 2) if target[part])
    value = parse_expression(whole(source)._replace(start=target.end()), report)
    written = syntax.Member(first.span.to(rest[0].span), first, rest[0]) if rest else first
    return syntax.Entry(whole(source), written, "=", value)


class _Overrides:
    def __init__(self, outline: Outline, report: Report, rank: Rank | None) -> None:
        """Without a rank, the entries' names are checked but their values are not applied."""
        self._outline, self._report, self._rank = outline, report, rank

    def apply(self, entries: Iterable[syntax.Entry]) -> None:
        for entry in sorted(distinct(entries, self._report), key=lambda entry: entry.target.span.text != "remove"):
            with self._report:
                if isinstance(entry.target, syntax.Member):
                    self._attribute(entry.target, entry)
                elif entry.operator == "~":
                    self._param_distribution(entry.target, entry.value)
                elif entry.target.text == "remove":
                    self._remove(entry.value)
                else:
                    self._param(entry.target, entry.value)

    def _param(self, name: syntax.Name, value: syntax.Expression) -> None:
        params = self._outline.params
        if name.text in self._outline.algebra:
            hint = "give its number a name with `param`, and change that"
            raise Mistake(f"`{name.text}` is {self._outline.what_is(name.text)}, not a param", hint, name.span)
        if name.text not in params:
            advice = "an attribute is written `component.attribute` or `block.attribute`"
            raise self._outline.unknown(name, "param", [*params, "remove"], advice)
        if self._rank is not None:
            params[name.text].append(value)

    def _param_distribution(self, name: syntax.Name, value: syntax.Expression) -> None:
        if name.text not in self._outline.params:
            advice = "an attribute is written `component.attribute`"
            raise self._outline.unknown(name, "param", self._outline.params, advice)
        if self._rank is not None:
            self._outline.distributions[param_target(name.text)] = Setting(name.span, value, self._rank)

    def _attribute(self, target: syntax.Member, entry: syntax.Entry) -> None:
        outline, owner, attribute = self._outline, target.owner.text, target.attribute.text
        setting = Setting(target.span, entry.value, self._rank or Rank.VARIANT)
        component = outline.components.get(owner)
        is_own = component is not None and attribute in ATTRIBUTES[component.kind.keyword]
        if entry.operator == "~" and component:
            if self._rank is not None:
                outline.distributions[owner, attribute] = setting
        elif entry.operator == "~":
            raise outline.unknown(target.owner, "component", outline.components)
        # A component may share a block's name, and an attribute that both have is then the component's.
        elif owner in BLOCKS and not is_own and (attribute in BLOCKS[owner] or owner not in outline.names):
            if attribute not in BLOCKS[owner]:
                raise unknown_attribute(owner, target.attribute, BLOCKS[owner])
            if self._rank is not None:
                outline.blocks.setdefault(owner, {})[attribute] = setting
        elif owner in outline.removed:
            raise Mistake(f"`{owner}` has been removed", f"see {outline.removed[owner].place}", target.owner.span)
        elif component:
            if attribute not in ATTRIBUTES[component.kind.keyword]:
                raise unknown_attribute(component.kind.keyword, target.attribute, ATTRIBUTES[component.kind.keyword])
            if self._rank is not None:
                outline.components[owner] = replace(component, settings=component.settings | {attribute: setting})
        elif owner in outline.variables:
            if attribute not in VARIABLE:
                raise unknown_attribute("variable", target.attribute, VARIABLE)
            if self._rank is not None:
                outline.variables[owner][1][attribute] = setting
        elif owner in outline.scenarios:
            if attribute != "probability":
                raise unknown_attribute("scenario", target.attribute, ["probability"])
            if self._rank is not None:
                outline.scenarios[owner].probability = setting
        else:
            candidates = [*BLOCKS, *outline.scenarios, *outline.variables, *outline.components]
            raise outline.unknown(target.owner, "component or block", candidates)

    def _remove(self, value: syntax.Expression) -> None:
        outline = self._outline
        if isinstance(value, syntax.Broken):
            raise AlreadyReported
        for item in value.items if isinstance(value, syntax.List) and not value.unit else (value,):
            with self._report:
                if not isinstance(item, syntax.Name | syntax.Range):
                    raise Mistake("`remove` takes a list of names", "write `remove = [battery, boiler]`", item.span)
                for name in outline.expand(item, self._report):
                    others = (outline.scenarios, outline.variables, outline.algebra)
                    if not any(name in each for each in (outline.components, outline.removed, *others)):
                        candidates = [*outline.variables, *outline.algebra, *outline.components]
                        raise outline.unknown(syntax.Name(item.span, name), "component", candidates)
                    if self._rank is not None:
                        if component := outline.components.pop(name, None):
                            outline.vacated.update(node.text for node in component.nodes or ())
                        for each in others:
                            each.pop(name, None)
                        outline.removed[name] = item.span
