"""The CPLEX LP format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf

from .flat import Column, Flat, Terms, number

_WIDTH = 120


def lp_lines(model: Flat) -> Iterator[str]:
    names = [column.name for column in model.columns]

    def linear(terms: Terms) -> list[str]:
        return [_term(weight, names[column]) for weight, column in terms]

    yield from (f"\\ {comment}" for comment in model.comments)
    yield "Minimize"
    yield from _wrapped(model.objective, linear(model.costs))
    yield "Subject To"
    for row in model.rows:
        parts = linear(row.terms)
        if row.products:
            first, *rest = (
                _term(weight, f"{names[i]} ^2" if i == j else f"{names[i]} * {names[j]}")
                for weight, i, j in row.products
            )
            parts += ["+ [", first.removeprefix("+ "), *rest, "]"]
        yield from _wrapped(row.name, [*parts, f"{row.sense} {number(row.limit)}"])
    yield "Bounds"
    yield from (f" {bound}" for column in model.columns if (bound := _bound(column)))
    for section, binary in (("Binaries", True), ("Generals", False)):
        if chosen := [column.name for column in model.columns if column.integer and _is_binary(column) == binary]:
            yield section
            yield from (f" {name}" for name in chosen)
    yield "End"


def _term(weight: float, name: str) -> str:
    size = number(abs(weight))
    return f"{'-' if weight < 0 else '+'} {name if size == '1' else f'{size} {name}'}"


def _wrapped(name: str, parts: Iterable[str]) -> Iterator[str]:
    line = f" {name}:"
    for position, part in enumerate(parts):
        if position and len(line) + len(part) >= _WIDTH:
            yield line
            line = "  "
        line += f" {part if position else part.removeprefix('+ ')}"
    yield line


def _is_binary(column: Column) -> bool:
    return column.integer and (column.lower, column.upper) == (0, 1)


def _bound(column: Column) -> str | None:
    if _is_binary(column) or (column.lower, column.upper) == (0, inf):
        return None
    if column.lower == column.upper:
        return f"{column.name} = {number(column.upper)}"
    if column.upper == inf:
        return f"{column.name} free" if column.lower == -inf else f"{column.name} >= {number(column.lower)}"
    return f"{number(column.lower)} <= {column.name} <= {number(column.upper)}"
