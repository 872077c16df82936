"""Cuts from dispatches with few plants on, which the continuous relaxation never visits.

Without them, the first masters each choose a commitment that cannot hold the voltages.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..decomposition import Decomposition
from ..master.cuts import Cuts
from ..numerics.problems import Fixing, with_slack
from ..numerics.solvers import CUT_TOLERANCE, THREADS

_GROUPS = 3


def probe(parts: Decomposition, outcome: int) -> None:
    """Dispatch `outcome` with no plant on, and with each of a few groups of them."""
    relaxation, formulation = parts.relaxation, parts.relaxation.formulation
    program, plants = relaxation.program, formulation.plant_commitments
    if not plants or not relaxation.projected.any():
        return
    rows = relaxation.linking_rows()
    rows = rows[formulation.block_outcomes[program.row_block[rows]] == outcome]

    def cuts(group: int) -> Cuts:
        on = np.concatenate([np.full(len(plant), 1.0 * (i % _GROUPS == group)) for i, plant in enumerate(plants)])
        problem = relaxation.one_outcome(outcome, Fixing.at(np.concatenate(plants), on))
        solution = relaxation.solve(with_slack(problem, rows, parts.subproblems.imbalance_price), CUT_TOLERANCE)
        return parts.cuts.for_other_outcomes(solution, outcome, program, program)

    with ThreadPoolExecutor(THREADS) as pool:
        parts.cuts.add(list(pool.map(cuts, range(-1, min(len(plants), _GROUPS)))))
