"""The independent loops of a network.

A wrong flow around a loop of short branches hides within the tolerance on each voltage or pressure. Summed around
the loop, those cancel, and only the flows are left to judge.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .outcome import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LOOP_ALLOWANCE = 10
"""A flow around a loop gathers the errors of all its branches, so it may be this many flow tolerances."""


def islands(origins: Indices, destinations: Indices, count: int) -> Indices:
    """For each of `count` nodes, the first node that these branches join it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(origins)), (origins, destinations)), (count, count))
    label = connected_components(links, directed=False)[1]
    return np.unique(label, return_index=True)[1][label]


def loops(origins: Indices, destinations: Indices, resistances: Array) -> csr_array | None:
    """A square matrix whose row for a branch that closes a loop is +-1 along that loop. None for a forest.

    The easiest branches form the tree, so that a loop of short branches is never part of a longer one.
    """
    order = np.argsort(resistances, kind="stable")
    return _loops(tuple(origins.tolist()), tuple(destinations.tolist()), tuple(order.tolist()))


@lru_cache(maxsize=8)
def _loops(origins: tuple[int, ...], destinations: tuple[int, ...], order: tuple[int, ...]) -> csr_array | None:
    from scipy.cluster.hierarchy import DisjointSet
    from scipy.sparse import csr_array

    islands = DisjointSet({*origins, *destinations})
    neighbours: dict[int, list[tuple[int, int, int]]] = {node: [] for node in islands}
    closing = []
    for branch in order:
        origin, destination = origins[branch], destinations[branch]
        if islands.merge(origin, destination):
            neighbours[origin].append((destination, branch, 1))
            neighbours[destination].append((origin, branch, -1))
        else:
            closing.append(branch)
    if not closing:
        return None

    depth, reached_by = _hang(neighbours)
    entries = []
    for branch in closing:
        entries.append((branch, branch, 1))
        # The loop runs down the tree to the origin, over the branch, and up again from the destination.
        tips = {1: origins[branch], -1: destinations[branch]}
        while tips[1] != tips[-1]:
            side = 1 if depth[tips[1]] >= depth[tips[-1]] else -1
            tips[side], via, downward = reached_by[tips[side]]
            entries.append((branch, via, side * downward))
    rows, columns, signs = zip(*entries, strict=True)
    return csr_array((signs, (rows, columns)), shape=(len(order), len(order)), dtype=float)


def _hang(
    neighbours: dict[int, list[tuple[int, int, int]]],
) -> tuple[dict[int, int], dict[int, tuple[int, int, int]]]:
    """Root each tree: every node's depth, and its parent with the branch from there and that branch's sense."""
    depth: dict[int, int] = {}
    reached_by = {}
    for root in neighbours:
        if root in depth:
            continue
        depth[root], pending = 0, [root]
        while pending:
            parent = pending.pop()
            for child, branch, sense in neighbours[parent]:
                if child not in depth:
                    depth[child], reached_by[child] = depth[parent] + 1, (parent, branch, sense)
                    pending.append(child)
    return depth, reached_by
