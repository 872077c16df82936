"""A draft as tidy `.cegh` text: a table for each kind, with aligned columns."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from .._case import KINDS, Branch, Location
from .draft import Curve, Draft, Entry, Measure

Line = tuple[str, Location | None]
"""A line of text, and where in the source it comes from."""

_WIDTH = 120


def write(draft: Draft, title: str) -> list[Line]:
    heading = [line for text in (title, *draft.credits, *draft.notes.lines()) for line in _comment(text)]
    lines: list[Line] = [(text, None) for text in (*heading, "cegh 1")]
    for block, settings in draft.settings.items():
        entries = ", ".join(f"{name} = {_measure(value)}" for name, value in settings.items())
        lines += [("", None), (f"{block} {{ {entries} }}", None)]
    for kind in KINDS:
        of_kind = [entry for entry in draft.entries if entry.kind == kind]
        if rows := [entry for entry in of_kind if not _has_curve(entry)]:
            lines += [("", None), *_table(kind, rows)]
        for entry in filter(_has_curve, of_kind):
            lines += [("", None), *((text, entry.origin) for text in _device(entry, draft.currency))]
    return lines


def _has_curve(entry: Entry) -> bool:
    return any(isinstance(value, tuple) for value in entry.attributes.values())


def _table(kind: str, entries: Sequence[Entry]) -> Iterator[Line]:
    columns = {"name": [entry.name for entry in entries]}
    if issubclass(KINDS[kind], Branch):
        columns |= {"from": [entry.nodes[0] for entry in entries], "to": [entry.nodes[1] for entry in entries]}
    elif entries[0].nodes:
        columns["at"] = [" ".join(entry.nodes) for entry in entries]
    for name in dict.fromkeys(name for entry in entries for name in entry.attributes):
        values = [entry.attributes.get(name) for entry in entries]
        measures = [value if isinstance(value, Measure) else None for value in values]
        units = {measure.unit for measure in measures if measure}
        if units:
            (unit,) = units
            columns[f"{name} [{unit}]" if unit else name] = [_number(m.number) if m else "" for m in measures]

    widths = [max(map(len, [header, *cells])) + 2 for header, cells in columns.items()]

    def aligned(cells: Sequence[str], comment: str = "") -> str:
        padded = [f"{cell},".ljust(width) for cell, width in zip(cells[:-1], widths, strict=False)]
        remark = f"# {_printable(comment)}" if comment else ""
        return f"  {''.join(padded)}{cells[-1].ljust(widths[-1])}{remark}".rstrip()

    yield f"table {kind} {{", None
    yield aligned(list(columns)), None
    for entry, *cells in zip(entries, *columns.values(), strict=True):
        yield aligned(cells, entry.comment), entry.origin
    yield "}", None


def _device(entry: Entry, currency: str) -> Iterator[str]:
    yield f"{entry.kind} {entry.name} at {', '.join(entry.nodes)} {{"
    yield "  " + ", ".join(f"{name} = {_measure(v)}" for name, v in entry.attributes.items() if isinstance(v, Measure))
    for name, value in entry.attributes.items():
        if isinstance(value, tuple):
            yield from _curve(name, value, currency)
    yield "}"


def _curve(name: str, curve: Curve, currency: str) -> list[str]:
    points = [f"[{_number(power)} MW, {_number(cost)} {currency}/h]" for power, cost in curve]
    one_line = f"  {name} = [{', '.join(points)}]"
    if len(one_line) <= _WIDTH:
        return [one_line]
    return [f"  {name} = [", *(f"    {point}," for point in points[:-1]), f"    {points[-1]}", "  ]"]


def _measure(measure: Measure) -> str:
    return f"{_number(measure.number)} {measure.unit}".strip()


def _number(number: float) -> str:
    """Twelve digits keep what people typed, and drop the rounding of unit conversions."""
    return f"{number + 0.0:.12g}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(_printable(text), _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _printable(text: str) -> str:
    """A line break in a name from the source must not end its comment."""
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())
