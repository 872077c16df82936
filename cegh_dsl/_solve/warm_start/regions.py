"""Divides blocks among the plants that feed them: each row and cone goes to the nearest."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array, csr_array, vstack
from scipy.sparse.csgraph import dijkstra

from ..._program import MASTER, Indices, Mask, Program, Use
from ..numerics.problems import by_cone, pattern, unit_columns

NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Regions:
    block: Indices
    plant: Indices
    """The column that says whether the region's plant is on."""
    of_rows: Indices
    of_cones: list[Indices]
    columns: csr_array
    """Marks the columns of each region. Those on a border belong to both sides."""
    device_rows: csr_array
    """Marks the rows outside any block that limit a region's columns alone."""


def regions_of(program: Program, commitments: Indices, blocks: Mask, totals: Indices) -> Regions:
    """`blocks` has one more entry, for MASTER. Rows with a column among `totals` span a block, and stay out."""
    matrix, convex = _marks(program.matrix), np.isin(program.row_use, [Use.ALWAYS, Use.RELAXED])
    spanning = matrix @ np.isin(np.arange(program.width), totals) > 0
    links = vstack([matrix, *(_marks(by_cone(family.cones)) for family in program.cones)], format="csr")
    link_block = np.concatenate(
        [np.where(convex & ~spanning, program.row_block, MASTER), *(family.block for family in program.cones)]
    )
    inside = np.flatnonzero(blocks[link_block])

    # A plant's output and reactive power are the columns that share a row with its commitment alone.
    of_devices = convex & (program.row_block == MASTER)
    pairs = matrix[of_devices & (matrix.sum(axis=1) == 2)]
    commitments = commitments[program.lower[commitments] < program.upper[commitments]]
    feeding = links[inside] @ (pairs.T @ pairs[:, commitments])
    nearest = _nearest_plant(links[inside][:, program.block != MASTER], feeding)

    owned, owner = inside[nearest != NOWHERE], commitments[nearest[nearest != NOWHERE]]
    keys, region = np.unique(link_block[owned] * program.width + owner, return_inverse=True)
    block, plant = np.divmod(keys, program.width)
    columns = unit_columns(len(keys), region, 1.0) @ links[owned] + unit_columns(program.width, plant, 1.0).T
    columns = _marks(csr_array(columns)).sorted_indices()
    shared = (columns @ matrix.T).tocoo()
    within = of_devices[shared.col] & (shared.data == matrix.sum(axis=1)[shared.col])
    device_rows = csr_array((np.ones(within.sum()), (shared.row[within], shared.col[within])), shape=shared.shape)

    of_links = np.full(len(link_block), NOWHERE)
    of_links[owned] = region
    ends = np.cumsum([len(program.row_lower), *(family.cones.count for family in program.cones)])
    of_rows, *of_cones = np.split(of_links, ends[:-1])
    return Regions(block, plant, of_rows, of_cones, columns, device_rows)


def _marks(matrix: csr_array) -> csr_array:
    """Without stored zeros, which a graph would take for edges."""
    marks = pattern(matrix).copy()
    marks.eliminate_zeros()
    return marks


def _nearest_plant(links: csr_array, feeding: csr_array) -> Indices:
    """For each link, the plant that feeds the link fewest columns away, or NOWHERE."""
    count, fed = links.shape[0], feeding.tocoo()
    if not fed.nnz:
        return np.full(count, NOWHERE)
    seeds, first = np.unique(fed.row, return_index=True)
    plant = np.full(count, NOWHERE)
    plant[seeds] = fed.col[first]
    graph = block_array([[None, links], [csr_array(links.shape[::-1]), None]], format="csr")
    seed = dijkstra(graph, directed=False, indices=seeds, min_only=True, return_predecessors=True)[2][:count]
    return np.where(seed >= 0, plant[np.maximum(seed, 0)], NOWHERE)
