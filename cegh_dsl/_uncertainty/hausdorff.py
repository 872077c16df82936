"""The Hausdorff ball between bare probabilities (`points = values`), which is not convex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._deadline import stop_if_due
from .ambiguity import Ball, Polyhedron
from .days import Array
from .linear import minimiser, run_to_optimum


@dataclass(frozen=True, eq=False, kw_only=True)
class UnlabelledHausdorffBall(Ball):
    """Every probability is near some nominal one and the other way round, on average or one by one."""

    average: bool

    def distance(self, points: Array) -> Array:
        to_nominal = np.full(points.shape, np.inf)
        from_nominal = np.empty(points.shape)
        for scenario, nominal in enumerate(self.nominal):
            stop_if_due()
            gaps = np.abs(points - nominal)
            np.minimum(to_nominal, gaps, out=to_nominal)
            from_nominal[:, scenario] = gaps.min(axis=1)
        directed = np.stack([to_nominal, from_nominal])
        return (directed.mean(axis=2) if self.average else directed.max(axis=2)).max(axis=0)

    def polyhedron(self) -> None:
        return None

    def _worst(self, costs: Array) -> Array:
        """The set allows any permutation, so the worst p is sorted like the costs. Find its sorted values."""
        count = len(costs)
        region, first_binary = self._sorted_members()
        order = np.lexsort((self.nominal, costs))
        objective = np.zeros(region.matrix.shape[1])
        objective[:count] = -costs[order]
        binaries = np.arange(first_binary, len(objective))
        size = len(binaries)

        highs = minimiser(objective, region)
        highs.changeColsBounds(size, binaries, np.zeros(size), np.ones(size))
        highs.changeColsIntegrality(size, binaries, np.ones(size, dtype=np.uint8))
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 1e-9)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        run_to_optimum(highs)
        p = np.empty(count)
        p[order] = highs.getSolution().col_value[:count]
        return p / p.sum()

    def _sorted_members(self) -> tuple[Polyhedron, int]:
        """Rows over [p, s, t, x, y] for ascending p, and where the binaries x and y begin.

        The levels u are the distinct nominal values, ascending. s[j] bounds the distance from p[j] to its level, and
        t[i] that from u[i] to its p. Nearest neighbours keep their order, so both pairings are staircases:
        x[j, i] says that p[j] pairs with a level from u[i] up, and y[j, i] that u[i] pairs with one of p[0..j].
        """
        from scipy import sparse

        levels, repeats = np.unique(self.nominal, return_counts=True)
        count, size = len(self.nominal), len(levels)
        each_p, each_level = sparse.eye_array(count, format="csr"), sparse.eye_array(size, format="csr")
        next_p, next_level = each_p[1:] - each_p[:-1], each_level[1:] - each_level[:-1]
        p_of_pair, level_of_pair = sparse.kron(each_p, np.ones((size, 1))), sparse.kron(np.ones((count, 1)), each_level)
        up_p, up_level = sparse.kron(next_p, each_level), sparse.kron(each_p, next_level)
        paired_level = sparse.kron(each_p, np.diff(levels, prepend=0.0)[None, :])
        pair_levels = np.tile(levels, count)
        # p[j] is at most an equal share of what it and the larger ones have.
        slack = np.maximum(np.repeat(1 / np.arange(count, 0, -1), size) - pair_levels, 0.0)
        paired_earlier = sparse.kron(sparse.eye_array(count, k=-1), each_level)
        if self.average:
            s_limit, t_limit = np.full((1, count), 1 / count), repeats[None, :] / count
        else:
            s_limit, t_limit = each_p, each_level

        inf = np.inf
        region = Polyhedron.of(
            count,
            ([next_p, None, None, None, None], 0.0, inf),
            ([None, s_limit, None, None, None], 0.0, self.radius),
            ([None, None, t_limit, None, None], 0.0, self.radius),
            ([None, None, None, sparse.kron(each_p, each_level[:1]), None], 1.0, 1.0),
            ([None, None, None, up_p, None], 0.0, inf),
            ([None, None, None, up_level, None], -inf, 0.0),
            ([each_p, each_p, None, -paired_level, None], 0.0, inf),
            ([each_p, -each_p, None, -paired_level, None], -inf, 0.0),
            ([None, None, None, None, sparse.kron(each_p[-1:], each_level)], 1.0, 1.0),
            ([None, None, None, None, up_p], 0.0, inf),
            ([None, None, None, None, up_level], -inf, 0.0),
            ([p_of_pair, None, level_of_pair, None, -sparse.diags_array(pair_levels)], 0.0, inf),
            ([p_of_pair, None, -level_of_pair, None, -sparse.diags_array(slack) @ paired_earlier], -inf, pair_levels),
        )
        return region, 2 * count + size
