"""One carrier's network and the devices that touch no other, laid out in pixels with y downwards."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.spatial import KDTree

from ..._case import Branch, Device, Node, Purchase
from .graphs import Points, stress_layout, tree_layout

_SIDE, _ABOVE, _BELOW = 92.0, 52.0, 40.0
_LONGEST_EDGE, _ROW = 110.0, 46.0
_LARGEST_TREE = (140, 90)
"""In columns and rows. Beyond it a one-line diagram is too dense to read."""
_LABEL_SHAPE = np.array([1.4, 1.0])
"""A marker with its label needs more room across than up."""


@dataclass(frozen=True)
class Panel:
    width: float
    height: float
    spacing: float
    """The usual distance between neighbours, which sets the size of markers."""
    points: dict[str, Points]
    paths: dict[str, Points]
    """Each branch's corners, from `from` to `to`."""


def lay_out(
    nodes: Sequence[Node],
    branches: Sequence[Branch],
    devices: Sequence[Device],
    coupled: Collection[str],
    size: tuple[float, float],
    towards_lane: int,
) -> Panel:
    """Links leave the `coupled` nodes downwards if `towards_lane` is 1, and upwards if it is -1."""
    index = {node.name: i for i, node in enumerate(nodes)}
    ends = np.array([(index[each.from_node], index[each.to_node]) for each in branches], dtype=np.int32).reshape(-1, 2)
    graph = csr_array((np.ones(2 * len(ends)), (ends.ravel(), ends[:, ::-1].ravel())), shape=(len(nodes),) * 2)
    homes = [index[next(iter(device.nodes.values()))] for device in devices]
    sources = [home for home, device in zip(homes, devices, strict=True) if isinstance(device, Purchase)]
    room = np.array([size[0] - 2 * _SIDE, size[1] - _ABOVE - _BELOW])

    points, in_tree = _stated(nodes, graph, room), np.zeros(len(nodes), dtype=bool)
    if points is None:
        points, in_tree = _automatic(graph, sources, room, device_share=len(devices) / len(nodes))
    spacing = _spacing(points)
    paths = _paths(points, ends, in_tree, spacing)
    points_and_links = [points, *map(_along, paths)]
    fan = np.array([[-40, 70 * towards_lane], [0, 0], [40, 70 * towards_lane]]) * min(spacing / _ROW, 1.0)
    points_and_links += [_along(points[index[name]] + fan) for name in coupled]
    middle = (points[:, 0].min() + points[:, 0].max()) / 2
    across = (middle - size[0] / 2 + 24, middle + size[0] / 2 - 24)
    spots = _spots(points[homes], np.concatenate(points_and_links), min(0.95 * spacing, 58.0), across)

    everything = np.concatenate([points, spots])
    low, high = everything.min(axis=0), everything.max(axis=0)
    shift = np.array([(size[0] - low[0] - high[0]) / 2, _ABOVE - low[1]])
    return Panel(
        size[0],
        float(high[1] - low[1]) + _ABOVE + _BELOW,
        spacing,
        {each.name: point + shift for each, point in zip([*nodes, *devices], everything, strict=True)},
        {branch.name: path + shift for branch, path in zip(branches, paths, strict=True)},
    )


def _stated(nodes: Sequence[Node], graph: csr_array, room: Points) -> Points | None:
    """The case's own positions, if most nodes have one. The others go beside a neighbour."""
    points = np.array([(node.x, node.y) for node in nodes], dtype=float) * [1, -1]
    known = np.isfinite(points).all(axis=1)
    if 2 * known.sum() <= len(nodes) or not np.ptp(points[known], axis=0).any():
        return None
    extent = np.ptp(points[known], axis=0)
    points = (points - points[known].min(axis=0)) / (extent / room).max()
    reach = _spacing(points[known], most=math.inf)
    points *= min(1.0, 1.5 * _LONGEST_EDGE / reach)
    for node in np.flatnonzero(~known):
        order, parents = breadth_first_order(graph, node, directed=False)
        anchor = next((each for each in order if known[each]), None)
        home = points[known][0] if anchor is None else points[anchor]
        for missing in [node] if anchor is None else _way_back(parents, anchor):
            if not known[missing]:
                home = points[missing] = _spots(home[None], points[known], min(reach, _ROW), (0, room[0]))[0]
                known[missing] = True
    return points


def _way_back(parents: Sequence[int], node: int) -> list[int]:
    way = []
    while (node := parents[node]) >= 0:
        way.append(node)
    return way


def _automatic(
    graph: csr_array, sources: Sequence[int], room: Points, device_share: float
) -> tuple[Points, NDArray[np.bool_]]:
    """The positions, and which nodes are in an island drawn as a tree."""
    count, labels = connected_components(graph, directed=False)
    points, in_tree = np.zeros((len(labels), 2)), np.zeros(len(labels), dtype=bool)
    islands = sorted((np.flatnonzero(labels == i) for i in range(count)), key=lambda members: -len(members))
    for members in islands:
        island = graph[members][:, members]
        if island.nnz == 2 * (len(members) - 1):
            root = next((int(np.searchsorted(members, s)) for s in sources if labels[s] == labels[members[0]]), 0)
            points[members] = tree_layout(island, root)
            columns, rows = np.ptp(points[members], axis=0)
            in_tree[members] = columns <= _LARGEST_TREE[0] and rows <= min(_LARGEST_TREE[1], 4 * columns + 4)
        if not in_tree[members[0]]:
            points[members] = stress_layout(island) * [1, 1.5]
        points[members] -= points[members].min(axis=0)

    # Islands fill shelves, the largest first.
    gap = 2.2 if device_share else 1.2
    extents = np.array([points[members].max(axis=0) + gap for members in islands])
    shelf = max(extents[0, 0], room[0] / _LONGEST_EDGE, math.sqrt(extents.prod(axis=1).sum() * room[0] / room[1]))
    x = y = bottom = 0.0
    for members, (width, height) in zip(islands, extents, strict=True):
        if x and x + width - gap > shelf:
            x, y = 0.0, bottom
        points[members] += [x, y]
        x, bottom = x + width, max(bottom, y + height + 0.8)
    scale = np.minimum(
        room / np.maximum(points.max(axis=0), 1e-9), [_LONGEST_EDGE, _ROW * (1 + min(device_share, 0.7))]
    )
    return points * scale, in_tree


def _spacing(points: Points, most: float = _LONGEST_EDGE) -> float:
    distinct = np.unique(points.round(6), axis=0)
    if len(distinct) == 1:
        return most
    return min(float(np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1])), most)


def _paths(points: Points, ends: NDArray[np.int32], in_tree: NDArray[np.bool_], spacing: float) -> list[Points]:
    """A tree's laterals turn a corner, and parallel branches bow apart."""
    totals, seen = Counter(frozenset(pair) for pair in ends.tolist()), Counter[frozenset[int]]()
    paths = []
    for first, second in ends.tolist():
        pair, (left, right) = frozenset((first, second)), sorted((first, second), key=lambda i: tuple(points[i]))
        start, end = points[left], points[right]
        corners = [start, np.array([start[0], end[1]])] if in_tree[left] and start[1] != end[1] else [start]
        if totals[pair] > 1:
            run = end - corners[-1]
            aside = np.array([-run[1], run[0]]) / max(math.hypot(*run), 1e-9)
            aside *= (seen[pair] / (totals[pair] - 1) - 0.5) * min(0.4 * spacing, 10.0 * totals[pair])
            corners += [corners[-1] + share * run + aside for share in (0.2, 0.8)]
            seen[pair] += 1
        paths.append(np.array([*corners, end])[:: 1 if left == first else -1])
    return paths


def _along(path: Points) -> Points:
    return np.concatenate([np.linspace(start, end, 8) for start, end in pairwise(path)])


def _spots(homes: Points, taken: Points, reach: float, across: tuple[float, float]) -> Points:
    """For each home, a free spot on the nearest ring around it that has one."""
    crowd = max(Counter(map(tuple, homes.tolist())).values(), default=0)
    rings = range(1, math.ceil(math.sqrt(crowd / 2.5)) + 2)
    reach = min(reach, 260 / len(rings))
    turns = np.concatenate([ring * np.exp(2j * np.pi * (np.arange(12 * ring) / (12 * ring) + 0.5)) for ring in rings])
    offsets = reach * np.column_stack([turns.real, turns.imag])
    on_the_way = np.linspace(0.6 * offsets / np.abs(turns)[:, None], offsets, 6)
    fixed, spots = KDTree(taken / _LABEL_SHAPE), np.empty((len(homes), 2))
    for i, home in enumerate(homes / _LABEL_SHAPE):
        candidates = home + offsets
        neighbours = spots[:i][np.abs(spots[:i] - home).max(axis=1) < reach * (len(rings) + 1)]
        clearance = np.full(len(offsets), reach)
        for others, weight in ((fixed, 1.0), (KDTree(neighbours), 0.85)):
            # The link must also miss what lies on its way.
            passing = others.query(home + on_the_way)[0].min(axis=0)
            nearest = np.minimum(weight * others.query(candidates)[0], 3 * passing)
            clearance = np.minimum(clearance, nearest)
        x = candidates[:, 0] * _LABEL_SHAPE[0]
        outside = (x < across[0]) | (x > across[1])
        cost = np.abs(turns) + 5 * np.maximum(1 - clearance / reach, 0) + 0.15 * np.abs(turns.imag) + 100 * outside
        spots[i] = candidates[cost.round(6).argmin()]
    return spots * _LABEL_SHAPE
