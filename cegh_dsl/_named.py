"""A problem with names, which files and modelling libraries are given. It says nothing of what the names stand for."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .backend import Cones, Problem, Vector

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Path = tuple[str, ...]
Key = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class Names:
    """For some consecutive variables, expressions, rows or cones."""

    path: Path
    """A name, or an owner and a name. Only arrays that are members of one collection share a path."""
    keys: list[Key]
    """The index of each entry."""
    shape: tuple[int, ...]
    member: Key = ()
    """Its place in the collection, which comes before each of its keys."""

    @property
    def title(self) -> str:
        return ".".join(self.path) + (f"[{','.join(map(str, self.member))}]" if self.member else "")


@dataclass(frozen=True, eq=False)
class Expressions:
    """`matrix @ x + offset`."""

    matrix: csr_array
    offset: Vector


@dataclass(frozen=True, eq=False, kw_only=True)
class NamedModel:
    """Minimises `problem.cost @ x + constant`. The rows of one array are all `==`, all `<=` or all `>=`.

    Every integer variable is binary.
    """

    title: str
    problem: Problem
    constant: float
    variables: tuple[Names, ...]
    rows: tuple[Names, ...]
    cones: tuple[Names, ...]
    """One for each of `problem.cones`, whose factors the bounds keep from being negative."""
    derived: Expressions
    expressions: tuple[Names, ...]
    """Of `derived`."""


def spans(arrays: Iterable[Names]) -> Iterator[tuple[Names, slice]]:
    start = 0
    for names in arrays:
        yield names, slice(start, start := start + len(names.keys))


def rotated(cones: Cones) -> list[Expressions]:
    """`[a, b, *u]` such that the cones read `sum(u^2) <= a b`."""
    parts = [(cones.matrix[i :: cones.size], cones.offset[i :: cones.size]) for i in range(cones.size)]
    (mean, mean_offset), (half, half_offset), *rest = parts
    factors = [(mean + half, mean_offset + half_offset), (mean - half, mean_offset - half_offset)]
    return [Expressions(*part) for part in (*factors, *rest)]


def unused(name: str, taken: Container[str]) -> str:
    """`name`, or else the first of `name_2`, `name_3` and so on that is free."""
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name}_{count}"
    return candidate
