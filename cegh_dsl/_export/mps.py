"""The free MPS format, with a QCMATRIX section for each cone."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from math import inf

from .flat import Column, Flat, number

_SENSES = {"=": "E", "<=": "L", ">=": "G"}


def mps_lines(model: Flat) -> Iterator[str]:
    entries: list[list[tuple[str, float]]] = [[] for _ in model.columns]
    for name, terms in ((model.objective, model.costs), *((row.name, row.terms) for row in model.rows)):
        for weight, column in terms:
            entries[column].append((name, weight))

    yield from (f"* {comment}" for comment in model.comments)
    yield "NAME          cegh_dsl"
    yield "ROWS"
    yield f" N  {model.objective}"
    yield from (f" {_SENSES[row.sense]}  {row.name}" for row in model.rows)
    yield "COLUMNS"
    for integer, run in groupby(zip(model.columns, entries, strict=True), lambda each: each[0].integer):
        lines = [_entry(each.name, row, number(weight)) for each, found in run for row, weight in found]
        markers = [_entry("MARKER", "'MARKER'", kind) for kind in ("'INTORG'", "'INTEND'")]
        yield from [markers[0], *lines, markers[1]] if integer else lines
    yield "RHS"
    yield from (_entry("_rhs", row.name, number(row.limit)) for row in model.rows if row.limit)
    yield "BOUNDS"
    for each in model.columns:
        yield from (f" {kind} {'_bound':>10} {each.name} {value}".rstrip() for kind, value in _bounds(each))
    for row in model.rows:
        if row.products:
            yield f"QCMATRIX      {row.name}"
        for weight, i, j in row.products:
            first, second = model.columns[i].name, model.columns[j].name
            pairs = [(first, first)] if i == j else [(first, second), (second, first)]
            yield from (_entry(*pair, number(weight / len(pairs))) for pair in pairs)
    yield "ENDATA"


def _entry(first: str, second: str, value: str) -> str:
    """Some readers guess that a line is in fixed columns, unless a name crosses the gap at the 13th."""
    return f"    {first:>10} {second} {value}"


def _bounds(column: Column) -> list[tuple[str, str]]:
    lower, upper = column.lower, column.upper
    if lower == upper:
        return [("FX", number(upper))]
    if (lower, upper) == (-inf, inf):
        return [("FR", "")]
    # Without a stated lower bound, readers take a negative upper one to mean that there is none.
    below = [("MI", "")] if lower == -inf else [("LO", number(lower))] if lower or upper < 0 else []
    return below + ([("UP", number(upper))] if upper < inf else [])
