"""A draft as tidy `.cegh` text: a table for each kind, with aligned columns."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence

from .._case import KINDS, Branch
from .._layout.spacing import pad, width
from .draft import Curve, Draft, Entry, Measure, Value

Line = tuple[str, Entry | None]
"""A line of text, and the entry that it states."""

_WIDTH = 120


def write(draft: Draft, title: str) -> list[Line]:
    heading = [line for text in (title, *draft.credits, *draft.notes.lines()) for line in _comment(text)]
    lines: list[Line] = [(text, None) for text in (*heading, "cegh 1")]
    for block, settings in draft.settings.items():
        entries = [f"{name} = {_measure(value)}" for name, value in settings.items()]
        texts = [f"{block} {{ {', '.join(entries)} }}"]
        if len(texts[0]) > _WIDTH:
            texts = [f"{block} {{", *(f"  {entry}" for entry in entries), "}"]
        lines += [(text, None) for text in ("", *texts)]
    for kind in KINDS:
        of_kind = [entry for entry in draft.entries if entry.kind == kind]
        if rows := [entry for entry in of_kind if not _has_curve(entry)]:
            lines += [("", None), *_table(kind, rows)]
        for entry in filter(_has_curve, of_kind):
            lines += [("", None), *((text, entry) for text in _device(entry, draft.currency))]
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
        if any(values):
            unit = next((value.unit for value in values if isinstance(value, Measure) and value.unit), "")
            columns[f"{name} [{unit}]" if unit else name] = [_cell(value, unit) for value in values]

    widths = [max(map(width, [header, *cells])) + 2 for header, cells in columns.items()]

    def aligned(cells: Sequence[str], comment: str = "") -> str:
        padded = [pad(f"{cell},", room) for cell, room in zip(cells[:-1], widths, strict=False)]
        remark = _remark(comment)
        return f"  {''.join(padded)}{pad(cells[-1], widths[-1])}{remark}".rstrip()

    yield f"table {kind} {{", None
    yield aligned(list(columns)), None
    for entry, *cells in zip(entries, *columns.values(), strict=True):
        yield aligned(cells, entry.comment), entry
    yield "}", None


def _cell(value: Value, column_unit: str) -> str:
    if isinstance(value, Measure):
        return _number(value.number) if value.unit == column_unit else _measure(value)
    return value if isinstance(value, str) else ""


def _remark(comment: str) -> str:
    text = _printable(comment[: 2 * _WIDTH])[:_WIDTH]
    return f"# {text}" if text else ""


def _device(entry: Entry, currency: str) -> Iterator[str]:
    yield f"{entry.kind} {entry.name} at {', '.join(entry.nodes)} {{  {_remark(entry.comment)}".rstrip()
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
    if not math.isfinite(number):
        raise OverflowError(number)
    return f"{number + 0.0:.12g}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(_printable(text[: 10 * _WIDTH]), _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _printable(text: str) -> str:
    """A line break in a name from the source must not end its comment."""
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())
