"""What a plan costs on real days, from a stratified sample of those that it was tested on."""

from __future__ import annotations

import numpy as np

from ..._activity import doing
from ..._case import Case
from ..._uncertainty import one_day, strain
from ..replay import Operator
from .samples import Test

# The columns to solve in all, within these numbers of days.
_COLUMNS, _FEWEST, _MOST = 40_000, 8, 60


@doing("estimating the cost on real days")
def mean_cost(case: Case, test: Test, operator: Operator, columns: int) -> tuple[float | None, int]:
    """With the number of days sampled. None if one of them has no dispatch even with imbalance.

    The days that fail are rare and dear, so they are sampled apart. Within each group the days are ordered by their
    strain, and evenly spaced ones stand for the rest.
    """
    order = np.argsort(strain(case, test.days, net=True).sum(axis=1), kind="stable")
    count, rows, weights = int(np.clip(_COLUMNS // columns, _FEWEST, _MOST)), list[int](), list[float]()
    for group, wanted in ((order[~test.short[order]], count), (order[test.short[order]], count // 4)):
        taken = min(wanted, len(group))
        rows += group[((np.arange(taken) + 0.5) * len(group) / (taken or 1)).astype(int)].tolist()
        weights += [len(group) / len(order) / (taken or 1)] * taken
    costs = [each.cost for each in operator.operate([one_day(f"day{row}", 1.0, test.days, row) for row in rows])]
    return (None if None in costs else float(np.dot(weights, np.array(costs, dtype=float)))), len(rows)
