"""Which nodes hang together."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def reach(starts: Iterable[_Node], edges: Iterable[tuple[_Node, _Node]]) -> dict[_Node, _Node]:
    """Every node that a start can reach, with the first start that does."""
    neighbours: dict[_Node, list[_Node]] = defaultdict(list)
    for one, other in edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    found: dict[_Node, _Node] = {}
    for start in starts:
        waiting = [start]
        while waiting:
            node = waiting.pop()
            if node not in found:
                found[node] = start
                waiting += neighbours[node]
    return found


def rival_references(references: Collection[_Node], island_of: Mapping[_Node, _Node]) -> list[_Node]:
    """Reference buses that share their island with another. Only their angles bear on the flows."""
    counts = Counter(island_of[bus] for bus in references)
    return [bus for bus in references if counts[island_of[bus]] > 1]
