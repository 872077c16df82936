"""The search for a plan under one set of scenarios, with what it takes to report it."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._activity import doing
from .._case import Case, Scenario, SolveSettings
from .._formulation import Formulation, Plan, Terms
from .._result import Iteration
from .._uncertainty import AmbiguitySet, WithUnweighted
from .attempts import Attempts
from .bounds import RESOLUTION
from .numerics.solvers import Solvers
from .objective import Objective
from .results.audit import Auditor
from .search import Search
from .strategies import Strategy

Progress = Callable[[Iteration], None]


@dataclass(frozen=True, kw_only=True)
class Task:
    """What all the searches of one run share."""

    case: Case
    settings: SolveSettings
    relaxed: bool
    strategies: Strategy
    solvers: Solvers
    scenarios: tuple[Scenario, ...]
    ambiguity: AmbiguitySet | None
    began: float
    progress: Progress


class Planning:
    """`kept` days must be feasible beside the task's scenarios, and have no weight."""

    def __init__(self, task: Task, kept: Sequence[Scenario] = ()) -> None:
        self._task, self.kept, self.scenarios = task, tuple(kept), (*task.scenarios, *kept)
        self.auditors: dict[Search, Auditor] = {}
        self.iterations: dict[Search, list[Iteration]] = {}
        self.attempts = Attempts(self._new_search, Terms(paper=task.relaxed))

    @property
    def plan(self) -> Plan | None:
        """The day-ahead decisions of the best schedule so far."""
        conclusion = self.attempts.conclusion()
        search = conclusion.attempt.search
        if search.incumbent is None or conclusion.runs_away:
            return None
        return search.formulation.plan(search.incumbent.dispatch.settled.x)

    @doing("stating the problem")
    def _new_search(self, terms: Terms) -> Search:
        task, case = self._task, self._task.case
        formulation = Formulation(case, self.scenarios, terms)
        auditor, objective = Auditor(case, self.scenarios, formulation), Objective.total(formulation.program)
        if case.uncertainty is not None and task.ambiguity is not None:
            additive, extensive = case.uncertainty.accounting == "additive", task.settings.method == "extensive"
            ambiguity = WithUnweighted.of(task.ambiguity, len(self.kept))
            objective = Objective.hedged(ambiguity, additive=additive, extensive=extensive)

        def record() -> None:
            lower, upper = bounds_of(search)
            iteration = Iteration(lower=lower, upper=upper, seconds=time.monotonic() - task.began)
            self.iterations[search].append(iteration)
            task.progress(iteration)

        check = None if task.relaxed else auditor.passes
        search = Search(formulation, objective, task.solvers, task.settings.gap, check, record, task.strategies)
        self.auditors[search], self.iterations[search] = auditor, []
        return search


def bounds_of(search: Search) -> tuple[float | None, float | None]:
    """In the case's currency."""
    scale, bound, incumbent = search.formulation.program.cost_scale, search.bounds.lower, search.incumbent
    if incumbent is None:
        return (bound * scale if np.isfinite(bound) else None), None
    # A bound above a checked cost, by more than rounding, is a solver's mistake and must not be reported.
    trusted = np.isfinite(bound) and bound <= incumbent.cost + 1e-5 * abs(incumbent.cost) + 10 * RESOLUTION
    return (min(bound, incumbent.cost) * scale if trusted else None), incumbent.cost * scale
