"""Other settings of the binaries that are no day-ahead decisions, at which one more MWh would cost less.

An idle valve may be open or shut at no cost, and an idle two-way compressor may face either way. The search leaves
such a binary as it happens to be. A price must not: the valve would open for the next MWh.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ..._program import MASTER, Indices, Kind, LawForm, Mask, Use
from ...backend import Problem
from ..master.cuts import tangents_at
from ..numerics.problems import Fixing, only, padded, problem_of, unit_columns, with_columns, with_rows, without_columns
from ..numerics.safeguards import largest_ordinary_cost
from ..numerics.tangents import linearised
from ..objective import Objective
from ..relaxation import Relaxation
from ..search import Search
from ..subproblems import Dispatch

# The extra demand, in typical flows, and how many times further than all of it any device may move.
_TRACE, _REACH = 3e-3, 20.0
# What serving it earns, in largest costs; and a cost on changing a binary, so that none changes for nothing.
_REWARD, _RELUCTANCE = 1e2, 3e-6
# Asking for each node and step alone may take this many solves, and solve this many columns in all.
_MOST_SOLVES, _MOST_COLUMNS = 40, 20_000


def recourse_binaries(relaxation: Relaxation) -> Mask:
    program = relaxation.program
    return relaxation.integers & ~program.day_ahead & (program.kind != Kind.LAZY)


def other_settings(search: Search, dispatch: Dispatch) -> Iterator[Dispatch]:
    """Checked dispatches under the same day-ahead decisions. The caller must see whether they cost the same."""
    relaxation, subproblems = search.parts.relaxation, search.parts.subproblems
    free, rows = recourse_binaries(relaxation), search.formulation.balance_rows
    if not free.any():
        return
    x, nearby = padded(dispatch.settled.x, relaxation.program.width), _nearby(search, dispatch, free)
    traces, seen = [rows.ravel()], {np.round(x[free]).astype(bool).tobytes()}
    for trace in traces:
        chosen = _cheapest_setting(search, nearby, dispatch, trace)
        if chosen is None or (key := np.round(chosen[free]).astype(bool).tobytes()) in seen:
            continue
        if len(seen) == 1:
            # What suits one node may not suit another, so each is asked alone where that is quick.
            affordable = min(_MOST_SOLVES, _MOST_COLUMNS // len(x))
            alone = [list(rows.swapaxes(1, 2).reshape(-1, rows.shape[1])), list(rows.reshape(len(rows), -1))]
            traces += next((each for each in alone if len(each) <= affordable), [])
        seen.add(key)
        held = dispatch.subproblem.fixing
        kept = ~(free | (relaxation.program.kind == Kind.LAZY))[held.columns]
        setting = Fixing(held.columns[kept], held.values[kept], held.leeway[kept]).holding(free, np.round(chosen))
        if (relaxed := subproblems.dispatch(subproblems.under(setting))) is not None:
            candidates = chain([relaxed], search.recovery.dispatches.candidates(setting, relaxed))
            if (exact := next(filter(search.recovery.accepts, candidates), None)) is not None:
                yield exact


def _nearby(search: Search, dispatch: Dispatch, free: Mask) -> Problem:
    """The problem to first order around the dispatch, with only the `free` binaries left to choose."""
    relaxation, subproblem = search.parts.relaxation, dispatch.subproblem
    x = padded(dispatch.settled.x, relaxation.program.width)
    program, held = linearised(relaxation.program, x, list(LawForm)), subproblem.fixing
    kept = ~free[held.columns]
    problem = problem_of(program, Fixing(held.columns[kept], held.values[kept], held.leeway[kept]), ())
    cuts = tangents_at(program, x)
    problem = with_rows(only(problem, program.row_use == Use.ALWAYS), cuts.matrix, cuts.lower)
    problem = replace(problem, integer=free, cost=_RELUCTANCE * free * (1 - 2 * np.round(x)))
    return search.parts.subproblems.surcharged(Objective.total(program), subproblem.surcharge).attach(problem, program)


def _cheapest_setting(search: Search, problem: Problem, dispatch: Dispatch, rows: Indices) -> np.ndarray | None:
    """With a trace of demand in these balance `rows`."""
    program = search.formulation.program
    x, nodes = padded(dispatch.settled.x, program.width), len(search.formulation.balance_rows)
    # Devices stay close, so that only idle binaries can change. Pressures and voltages may have to move further.
    reach = np.where(program.block == MASTER, _REACH * _TRACE * min(len(rows), nodes) ** 0.5, 1.0)
    reach = np.where(program.kind == Kind.CONTINUOUS, reach, np.inf)
    lower, upper = (np.clip(x + sign * reach, problem.lower, problem.upper) for sign in (-1, 1))
    entries = unit_columns(len(problem.row_lower), rows, -1.0)
    reward = np.full(len(rows), -_REWARD * largest_ordinary_cost(program))
    problem = with_columns(replace(problem, lower=lower, upper=upper), reward, 0.0, _TRACE, entries)
    solvers, chosen = search.parts.relaxation.solvers.divided(), x.copy()
    # The outcomes share only what is held, and one search tree for them all would multiply theirs.
    for outcome in np.unique(program.outcome[problem.integer[: program.width]]):
        others = (program.outcome != outcome) & (program.outcome >= 0) & ~program.day_ahead
        part = without_columns(problem, padded(others, len(problem.cost)) > 0) if outcome >= 0 else problem
        if (found := solvers.mixed_integer(part, _RELUCTANCE / 3, 1.0, x).x) is None:
            return None
        chosen[program.outcome == outcome] = found[: program.width][program.outcome == outcome]
    return chosen
