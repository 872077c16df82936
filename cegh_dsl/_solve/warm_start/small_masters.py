"""Masters over one or a few scenarios. They cost a fraction of the full one, and often give a schedule to start from.

Their commitments are still dispatched in every scenario. Their bounds are not the case's, and are dropped.
"""

from contextlib import suppress

import numpy as np

from ...backend import Vector
from ..bounds import Bounds
from ..ccg import ColumnAndConstraintGeneration
from ..master.problem import NoAnswer
from ..objective import Objective, costs_of

_GAP = 5e-3
# With fewer scenarios than this, a master over some of them is hardly cheaper than the whole.
_FEW_SCENARIOS = 5
_ROUNDS_FOR_MANY = 2
# The outcome that is hardest to serve is included with this weight, so that the commitment is feasible there.
_TOKEN_WEIGHT = 1e-3


def solve_small_masters(search: ColumnAndConstraintGeneration, likeliest: int) -> None:
    _solve_over_some_scenarios(search, *_solve_over_one_scenario(search, likeliest))


def _solve_over_one_scenario(search: ColumnAndConstraintGeneration, outcome: int) -> tuple[Vector | None, int]:
    """Returns the dispatch, feasible or not, and the outcome that proved hardest to serve."""
    program = search.parts.relaxation.program
    small = _iterate_once(search, Objective.of_outcome(program, outcome), repairs=False)
    if small.imbalance is not None:
        outcome = small.imbalance.outcome
    elif search.bounds.best is not None:
        outcome = 1 + int(costs_of(program, search.bounds.best.x)[2:].argmax())
    return _dispatch_of(small), outcome


def _solve_over_some_scenarios(search: ColumnAndConstraintGeneration, x: Vector | None, hardest: int) -> None:
    """`x` is a dispatch that ranks the scenarios by cost."""
    objective, scenarios = search.objective, search.parts.scenarios
    if objective.ambiguity is None or len(objective.ambiguity.nominal) < _FEW_SCENARIOS:
        return
    scenarios.narrow(objective, x)
    for _ in range(_ROUNDS_FOR_MANY if objective.has_many_scenarios else 1):
        small = _iterate_once(search, _representatives(search, x, hardest), repairs=True)
        x = _dispatch_of(small) if search.bounds.best is None else search.bounds.best.x
        scenarios.narrow(objective, x)


def _representatives(search: ColumnAndConstraintGeneration, x: Vector | None, hardest: int) -> Objective:
    """The middle scenario, by cost at `x`, in each of up to three equally likely groups."""
    assert search.objective.distributions is not None
    likely = search.objective.distributions.known[-1]
    order = np.argsort(likely if x is None else costs_of(search.parts.relaxation.program, x)[2:], kind="stable")
    groups = min(3, (len(likely) + 3) // 4)
    chosen = order[np.searchsorted(np.cumsum(likely[order]), (np.arange(groups) + 0.5) / groups)]
    weights = search.objective.weights.copy()
    np.add.at(weights, 2 + chosen, 1 / groups)
    weights[1 + hardest] += _TOKEN_WEIGHT
    return Objective(weights)


def _iterate_once(
    search: ColumnAndConstraintGeneration, objective: Objective, *, repairs: bool
) -> ColumnAndConstraintGeneration:
    bounds = Bounds(_GAP)
    bounds.size = search.bounds.size
    small = ColumnAndConstraintGeneration(
        search.parts, objective, bounds, search.hooks, cost_accuracy=search.bounds.gap
    )
    with suppress(NoAnswer):  # The full master will meet the same trouble, and report it.
        small.iterate(repairs=repairs)
    if bounds.best is not None:
        search.keep(bounds.best)
    return small


def _dispatch_of(small: ColumnAndConstraintGeneration) -> Vector | None:
    found = small.bounds.best or small.imbalance
    return None if found is None else found.x
