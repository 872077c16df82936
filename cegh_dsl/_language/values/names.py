"""The components that a list names."""

from __future__ import annotations

from collections.abc import Iterator

from ..._case import KINDS
from .. import syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..structure.outline import Outline


def components_in(written: syntax.Expression, outline: Outline, report: Report) -> tuple[str, ...]:
    """From names, ranges, kinds and params that hold these. Those that a variant has removed are left out."""

    def names(item: syntax.Expression, within: frozenset[str]) -> Iterator[str]:
        if isinstance(item, syntax.Broken):
            raise AlreadyReported
        if isinstance(item, syntax.List) and not item.unit:
            for each in item.items:
                yield from names(each, within)
        elif isinstance(item, syntax.Name) and item.text in outline.params.keys() - within:
            yield from names(outline.params[item.text][-1], within | {item.text})
        elif isinstance(item, syntax.Name | syntax.Range):
            for name in outline.expand(item, report):
                if name in outline.components:
                    yield name
                elif name in KINDS and name not in outline.removed:
                    yield from (each.name for each in outline.components.values() if each.kind is KINDS[name])
                elif name not in outline.removed:
                    raise outline.unknown(syntax.Name(item.span, name), "component", outline.components)
        else:
            raise Mistake("expected the name of a component here", "write `[engine, battery]`", item.span)

    return tuple(dict.fromkeys(names(written, frozenset())))
