"""Islands, spanning forests and loops."""

import heapq

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, vstack
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.sparse.linalg import splu

from .._program import Indices
from ..backend import Vector


def components_of(nodes: int, tails: Indices, heads: Indices) -> Indices:
    links = coo_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
    return connected_components(links, directed=False)[1].astype(np.int64)


def islands_of(nodes: int, tails: Indices, heads: Indices) -> Indices:
    """Numbers the components that have an edge from 0, and marks other nodes with -1."""
    component = components_of(nodes, tails, heads)
    joined = np.unique(component[tails])
    number = np.full(nodes, -1)
    number[joined] = np.arange(len(joined))
    return number[component]


def incidence(nodes: int, tails: Indices, heads: Indices) -> csr_array:
    """One row an edge: 1 at its tail and -1 at its head."""
    identity = eye_array(nodes, format="csr")
    return identity[tails] - identity[heads]


class Forest:
    """A spanning tree of each component, rooted at its node with the highest `preference`."""

    def __init__(self, nodes: int, tails: Indices, heads: Indices, preference: Vector | None = None) -> None:
        self.component = components_of(nodes, tails, heads)
        ranked = np.arange(nodes) if preference is None else np.argsort(-preference, kind="stable")
        self.roots = ranked[np.unique(self.component[ranked], return_index=True)[1]]

        low, high = np.minimum(tails, heads), np.maximum(tails, heads)
        distinct = np.unique(low * nodes + high, return_index=True)[1]
        # An edge's weight is its number, so that the tree says which edges it took.
        numbered = csr_array(
            (distinct + 1.0, (low[distinct].astype(np.int32), high[distinct].astype(np.int32))), shape=(nodes, nodes)
        )
        self.tree = np.sort(minimum_spanning_tree(numbered).data.astype(np.int64) - 1)
        self.chords = np.setdiff1d(np.arange(len(tails)), self.tree)
        self._incidence = incidence(nodes, tails, heads)
        self._factor = splu(vstack([self._incidence[self.tree], eye_array(nodes, format="csr")[self.roots]]).tocsc())

    def potentials(self, drops: Vector) -> Vector:
        """The values at the nodes, 0 at the roots, that fall by `drops` along the tree's edges."""
        columns = int(np.prod(drops.shape[1:]))
        known = np.vstack([drops[self.tree].reshape(-1, columns), np.zeros((len(self.roots), columns))])
        return self._factor.solve(known).reshape(-1, *drops.shape[1:])

    def loops(self) -> csr_array:
        """One column for each edge outside the tree: a unit flow around the loop that it closes."""
        loops = np.zeros((self._incidence.shape[0], len(self.chords)))
        if len(self.chords):
            closing = self._factor.solve(-self._incidence[self.chords].T.toarray(), trans="T")
            loops[self.tree] = np.rint(closing[: len(self.tree)])
            loops[self.chords, np.arange(len(self.chords))] = 1.0
        return csr_array(loops)


def chordal_cliques(nodes: int, tails: Indices, heads: Indices) -> list[list[int]]:
    """The maximal cliques, each in order, of a chordal graph that holds these edges.

    Nodes are eliminated one by one, each time the one whose neighbours need the fewest new edges to become a clique.
    """
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        neighbours[tail].add(head)
        neighbours[head].add(tail)

    def cost(node: int) -> tuple[int, int, int]:
        around = neighbours[node]
        return sum(len(around - neighbours[other]) - 1 for other in around), len(around), node

    latest = {node: cost(node) for node in range(nodes)}
    queue, cliques = sorted(latest.values()), []
    within: list[list[set[int]]] = [[] for _ in range(nodes)]
    while queue:
        node = (entry := heapq.heappop(queue))[-1]
        if latest.get(node) != entry:
            continue
        del latest[node]
        around = neighbours[node]
        if not any(around <= earlier for earlier in within[node]):
            cliques.append(sorted({node, *around}))
        for other in around:
            neighbours[other] = (neighbours[other] | around) - {node, other}
            within[other].append(around)
        for other in around.union(*(neighbours[each] for each in around)):
            latest[other] = cost(other)
            heapq.heappush(queue, latest[other])
    return cliques
