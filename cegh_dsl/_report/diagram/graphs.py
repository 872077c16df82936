"""Positions for a connected graph, in units of about one edge."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra

Points = NDArray[np.float64]
"""A row of x and y for each point."""

_PIVOTS = 120
_ROUNDS = 150


def tree_layout(graph: csr_array, root: int) -> Points:
    """A one-line diagram without crossings: x is the depth, the longest path is row 0, and laterals lie either side."""
    order, parents = breadth_first_order(graph, root, directed=False)
    children: list[list[int]] = [[] for _ in order]
    depth, height = np.zeros(len(order), dtype=int), np.zeros(len(order), dtype=int)
    for node in order[1:]:
        children[parents[node]].append(node)
        depth[node] = depth[parents[node]] + 1
    for node in order[:0:-1]:
        height[parents[node]] = max(height[parents[node]], height[node] + 1)

    rows = np.zeros(len(order))
    skylines = {side: np.zeros(height[root] + 1) for side in (-1, 1)}
    # Laterals are placed from the far end of their path, so that each passes over those that leave later.
    waiting: list[tuple[int, int | None]] = [(root, 0)]
    while waiting:
        start, side = waiting.pop()
        span = slice(depth[start] - 1, depth[start] + height[start] + 1)
        if side is None:
            side = min(skylines, key=lambda each: skylines[each][span].max())
        row = skylines[side][span].max() + 1 if side else 0
        if side:
            skylines[side][span] = row
        path = [start]
        while children[path[-1]]:
            longest, *others = sorted(children[path[-1]], key=lambda child: -height[child])
            waiting += [(other, side or None) for other in others]
            path.append(longest)
        rows[path] = side * row
    return np.column_stack([depth, rows])


def stress_layout(graph: csr_array) -> Points:
    """Distances in the plane follow those in the graph, with the longest extent along x.

    Pivot MDS (Brandes and Pich) gives a start. Stress is then lowered over pairs that are close, and pairs with a
    pivot, which stands for the nodes around it; so the work grows with the nodes, not with their square.
    """
    size = graph.shape[0]
    pivots, rows = [0], [dijkstra(graph, indices=0, unweighted=True)]
    nearest = rows[0]
    while len(pivots) < min(size, _PIVOTS):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, rows[-1])
    apart = np.array(rows).T
    squared = apart**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    vectors, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    z = (vectors[:, :2] * np.sqrt(strengths[:2])) @ np.array([1, 1j])
    z *= apart.mean() / np.abs(z[:, None] - z[pivots]).mean()
    # Twins start on one spot, and nothing would part them.
    z += np.random.default_rng(0).normal(scale=0.1, size=(size, 2)) @ np.array([1, 1j])

    close = (graph + graph @ graph).tocoo()
    i, j = close.row[close.row != close.col], close.col[close.row != close.col]
    near = np.where(graph[i, j] > 0, 1.0, 2.0)
    far_weight = np.where(apart > 2, np.bincount(apart.argmin(axis=1)) / np.maximum(squared, 1), 0.0)
    total = far_weight.sum(axis=1) + np.bincount(i, near**-2, size)
    for _ in range(_ROUNDS):
        pull = (far_weight * (z[pivots] + apart * _direction(z[:, None] - z[pivots]))).sum(axis=1)
        np.add.at(pull, i, (z[j] + near * _direction(z[i] - z[j])) / near**2)
        z += 0.9 * (pull / total - z)
    z -= z.mean()
    z *= np.exp(-0.5j * np.angle((z**2).sum()))
    return np.column_stack([z.real * (-1 if z[0].real > 0 else 1), z.imag])


def _direction(offsets: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return offsets / np.maximum(np.abs(offsets), 1e-9)
