"""The cost of one more MWh of demand at each node, with the day-ahead decisions held.

Where a limit is just reached, any dual between the saving of less demand and the cost of more is optimal.
Solving again with a trace of extra demand picks the cost of more.
"""

from dataclasses import replace

import numpy as np

from ..._activity import doing
from ..._formulation import Formulation
from ..._program import MASTER
from ...backend import Solution, Termination, Vector
from ..decomposition import Decomposition
from ..numerics.problems import padded, unit_columns, with_columns
from ..numerics.safeguards import largest_ordinary_cost
from ..objective import costs_of
from ..search import Search
from ..subproblems import Dispatch, Subproblem, Subproblems
from .price_ties import other_settings, recourse_binaries

# The extra demand offered in each step, over all nodes, in typical flows; and what serving it earns, in largest costs.
_PROBE = 1e-4
_REWARD = 1e3
# A cone solver may lose its accuracy beside such a reward. The next try offers this much.
_MODEST_REWARD = 3.0
# At a node with less than this many typical flows the trace shrinks with them, down to this share of it.
_SMALL, _SMALLEST_PROBE, _IDLE = 1e-2, 1e-3, 1e-7
_SURCHARGE_STEP = 0.02
# Two dispatches cost the same within this share.
_TIE = 1e-7
# Settling ties one at a time may take this many solves, and solve this many columns in all.
_MOST_SOLVES, _MOST_COLUMNS = 60, 20_000


@doing("finding the prices")
def balance_duals(search: Search, dispatch: Dispatch) -> Vector:
    """By node, outcome and step; NaN where no more can be served."""
    program, duals = search.formulation.program, _with_binaries_held(search.parts, dispatch)
    costs = costs_of(program, dispatch.settled.x)[1:]
    for other in other_settings(search, dispatch):
        tied = costs_of(program, other.settled.x)[1:] <= costs + _TIE * (1 + np.abs(costs))
        if tied.any():
            duals = np.fmin(duals, np.where(tied[:, None], _with_binaries_held(search.parts, other), np.nan))
    return duals


def plain_balance_duals(search: Search, dispatch: Dispatch) -> Vector:
    """For a run that has no time left: the dispatch's own duals, or NaN where those would be no prices."""
    rows, known = search.formulation.balance_rows, dispatch.solution.row_duals
    true = dispatch.has_true_duals and not dispatch.subproblem.surcharge.any()
    if known is None or not true or recourse_binaries(search.parts.relaxation).any():
        return np.full(rows.shape, np.nan)
    return known[rows]


def _with_binaries_held(parts: Decomposition, dispatch: Dispatch) -> Vector:
    formulation = parts.relaxation.formulation
    rows, subproblem = formulation.balance_rows, _for_prices(parts, dispatch)
    known = dispatch.solution.row_duals if dispatch.has_true_duals else None
    plain = np.full(rows.shape, np.nan) if known is None else known[rows]
    prober = _Prober(formulation, parts.subproblems, plain, dispatch.solution)
    # Unequal traces, so that no two nodes' changes cancel.
    probe = _PROBE * _local_sizes(formulation, dispatch.settled.x)
    everywhere = np.random.default_rng(0).uniform(0.5, 1.0, rows.shape) * probe / len(rows)
    duals = prober.duals(subproblem, everywhere)
    if duals is None:
        return plain

    correction = np.zeros(rows.shape)
    if subproblem.surcharge.any():
        # With V(s, d) the optimum under surcharge s, the true cost is V - s dV/ds; its slope in d follows.
        # A small surcharge is raised by a larger share, or dividing by the step would magnify the duals' noise.
        step = float(np.clip(_SURCHARGE_STEP / subproblem.surcharge.max(), _SURCHARGE_STEP, 1.0))
        raised = prober.duals(replace(subproblem, surcharge=subproblem.surcharge * (1 + step)), everywhere)
        if raised is not None:
            correction = np.nan_to_num(duals - raised) / step

    # More demand at one node can relieve the limit that another meets, so a tie needs a trace of its own.
    solves = min(_MOST_SOLVES, _MOST_COLUMNS // formulation.program.width)
    less = prober.duals(subproblem, -everywhere) if solves > 10 else None
    tied = ~_alike(duals, plain) & ~np.isnan(plain) if less is None else ~_alike(duals, less)
    places = np.argwhere(tied.any(axis=1))
    for node, step in places if 1 < len(places) <= solves else ():
        trace = np.zeros(rows.shape)
        trace[node, :, step] = probe[node, :, step] / 10
        if (alone := prober.duals(subproblem, trace)) is not None:
            duals[node, :, step] = alone[node, :, step]
    # The trace itself moves a smooth price a little, so the plain dual is the better where the two agree.
    return np.where(_alike(duals, plain), plain, duals) + correction


def _local_sizes(formulation: Formulation, x: Vector) -> Vector:
    """By node, outcome and step: 1, or less where so little flows that the usual trace would be a real demand."""
    program, rows = formulation.program, formulation.balance_rows
    flows = (abs(program.matrix) @ np.abs(padded(x, program.width)))[rows]
    sizes = np.where(flows > _IDLE, np.clip(flows / _SMALL, _SMALLEST_PROBE, 1.0), np.inf)
    smallest = np.ones(program.blocks + 1)
    np.minimum.at(smallest, program.row_block[rows], sizes)
    smallest[MASTER] = 1.0
    return np.where(np.isfinite(sizes), sizes, smallest[program.row_block[rows]])


def _for_prices(parts: Decomposition, dispatch: Dispatch) -> Subproblem:
    """A subproblem that finds `dispatch` again, and stays true when demand changes."""
    subproblem = replace(dispatch.subproblem, tightened=False, radius=np.inf)
    exact_without_tightening = subproblem.tangents_at is not None or (
        subproblem.surcharge.any() and not parts.relaxation.has_whole_directions
    )
    is_exact = not dispatch.settled.inexact.any()
    if subproblem.penalty is not None:
        return replace(subproblem, penalty=None, start=dispatch.settled.x)
    if subproblem.start is None and (dispatch.has_true_duals or exact_without_tightening or not is_exact):
        return subproblem
    return replace(subproblem, start=dispatch.settled.x)


def _alike(one: Vector, other: Vector) -> np.ndarray:
    return np.abs(one - other) <= 1e-3 * np.abs(one) + 1e-5


class _Prober:
    def __init__(self, formulation: Formulation, subproblems: Subproblems, plain: Vector, untraced: Solution) -> None:
        self._rows, self._subproblems, self._untraced = formulation.balance_rows, subproblems, untraced
        costs = np.abs(formulation.program.costs[:, 1:].data)
        ordinary = largest_ordinary_cost(formulation.program)
        seen = float(np.nan_to_num(np.abs(plain)).max())
        enough = 10 * min(seen, float(costs.max(initial=0.0)))
        self._rewards = sorted({max(each * ordinary, enough) for each in (_REWARD, _MODEST_REWARD)}, reverse=True)

    def duals(self, subproblem: Subproblem, demand: Vector) -> Vector | None:
        """Each trace is rewarded, not required, so that a node that cannot take it does not spoil the others."""
        traced, problem = demand != 0, self._subproblems.problem(subproblem)
        size = np.abs(demand[traced])
        entries = unit_columns(len(problem.row_lower), self._rows[traced], -np.sign(demand[traced]))
        for reward in self._rewards:
            offered = with_columns(problem, np.full(len(size), -reward), 0.0, size, entries)
            solution = self._subproblems.solve(subproblem, offered, guess=self._untraced, for_prices=True)
            if solution.termination is not Termination.INACCURATE:
                break
        if solution.x is None or solution.row_duals is None:
            return None
        duals = solution.row_duals[self._rows]
        refused = (np.abs(duals[traced]) > reward / 2) | (solution.x[-len(size) :] < size / 2)
        duals[traced] = np.where(refused, np.nan, duals[traced])
        return duals
