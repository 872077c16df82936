"""Whether a program's costs are in a unit that the solvers' absolute tolerances suit.

They do when one step of the answer costs about 1. The program's first unit is only a guess from its coefficients,
among which there may be penalties of 1e9 that are never paid, or tie-breakers of 1e-8.
"""

import numpy as np

from ..._program import Program
from ...backend import Vector
from .problems import padded
from .safeguards import HIGHEST_COST

# Below this, a cost is too near the solvers' tolerances to be weighed correctly.
_TOO_SMALL = 1e-2
# An answer that paid nothing visible says little about the right unit, so one step goes no further than this.
_LONGEST_STEP = 1e-4
_AT_BOUND = 1e-7


def factor_for_the_answer(program: Program, x: Vector) -> float | None:
    """What to multiply the unit by, if all that `x` pays is too small and a small cost could yet be saved."""
    x, costs = padded(x, program.width)[1:], program.costs[:, 1:]
    payments = abs(costs) @ np.abs(x)
    per_step = (payments[0] + payments[1:].max()) / (program.step.max(initial=0) + 1)
    if per_step >= _TOO_SMALL:
        return None
    room = np.where(costs.data > 0, (x - program.lower[1:])[costs.indices], (program.upper[1:] - x)[costs.indices])
    unseen = np.abs(costs.data[(np.abs(costs.data) < _TOO_SMALL) & (room > _AT_BOUND)])
    return float(max(per_step, unseen.min(), _LONGEST_STEP)) if unseen.size else None


def factor_after_a_failure(program: Program) -> float | None:
    """What to multiply the unit by, if huge costs may be why a solver failed or called the problem unbounded."""
    largest = float(np.abs(program.costs[:, 1:].data).max(initial=0.0))
    return largest / 1e2 if largest > HIGHEST_COST else None
