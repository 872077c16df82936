"""One run: make the scenarios, search, and report, within one time limit."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._backends import choose_solvers, load_backend
from .._case import Case, Scenario, SolveSettings
from .._deadline import Deadline
from .._formulation import Formulation, Plan, Terms
from .._result import AmbiguityResult, Iteration, Result
from .._uncertainty import AmbiguitySet, ambiguity_set, sample_size, scenarios_of
from ..backend import Vector
from .attempts import Attempts, Conclusion
from .bounds import FINEST_GAP, RESOLUTION, Ending
from .numerics.solvers import Solvers
from .objective import Objective
from .results.audit import Auditor
from .results.diagnosis import Diagnosis, diagnose
from .results.notes import why_no_schedule, why_the_gap_is_wide
from .results.prices import balance_duals, plain_balance_duals
from .results.provenance import provenance
from .results.reporting import with_schedule
from .search import Search
from .strategies import ALL, Strategy

Progress = Callable[[Iteration], None]


def run(
    case: Case, settings: SolveSettings, relaxed: bool, progress: Progress | None, strategies: Strategy = ALL
) -> Result:
    return _Run(case, settings, relaxed, progress, strategies).finish()[0]


def make_plan(case: Case, settings: SolveSettings, progress: Progress | None = None) -> tuple[Result, Plan | None]:
    """A run, with the day-ahead decisions of its schedule if it has one."""
    return _Run(case, settings, False, progress, ALL).finish()


class _Run:
    """`_work` runs in a thread of its own. `finish` reports whatever it has reached when the time is up."""

    def __init__(
        self,
        case: Case,
        settings: SolveSettings,
        relaxed: bool,
        progress: Progress | None,
        strategies: Strategy,
    ) -> None:
        self._case, self._settings, self._relaxed = case, settings, relaxed
        self._progress, self._strategies = progress, strategies
        deadline = Deadline.after(settings.time_limit)
        backend = load_backend(settings.backend)
        self._solvers = Solvers(backend, choose_solvers(backend, settings.solver), deadline)
        self._began, self._built = time.monotonic(), np.inf
        self._scenarios: tuple[Scenario, ...] = ()
        self._ambiguity: AmbiguitySet | None = None
        self._ambiguity_result: AmbiguityResult | None = None
        self._attempts: Attempts | None = None
        self._auditors: dict[Search, Auditor] = {}
        self._iterations: dict[Search, list[Iteration]] = {}
        self._duals: Vector | None = None
        self._diagnosis: Diagnosis | None = None

    def finish(self) -> tuple[Result, Plan | None]:
        self._solvers.deadline.supervise(self._work)
        self._progress = None
        result, plan = self._result()
        now = time.monotonic()
        built = min(self._built, now)
        seconds = {"read": self._case.read_seconds, "build": built - self._began, "solve": now - built}
        seconds["total"] = sum(seconds.values())
        return replace(result, seconds=seconds, provenance=provenance(self._case, self._settings, self._relaxed)), plan

    def _work(self) -> None:
        case = self._case
        self._scenarios = scenarios_of(case)
        if case.uncertainty is not None:
            self._ambiguity = ambiguity = ambiguity_set(case, self._scenarios)
            self._ambiguity_result = AmbiguityResult(
                kind=ambiguity.kind,
                radius=ambiguity.radius,
                samples=sample_size(case.uncertainty),
                coverage=ambiguity.coverage(),
            )
        self._attempts = attempts = Attempts(self._new_search, Terms(paper=self._relaxed))
        self._built = time.monotonic()
        attempts.run()

        conclusion = attempts.conclusion()
        attempt = conclusion.attempt
        if attempt.search.incumbent is None:
            self._diagnosis = Diagnosis(None if attempt.ending is Ending.UNBOUNDED else attempt.ending)
            self._diagnosis = diagnose(case, self._scenarios, self._solvers, attempt)
        elif not conclusion.runs_away:
            self._duals = balance_duals(attempt.search, attempt.search.incumbent.dispatch)

    def _new_search(self, terms: Terms) -> Search:
        case, settings = self._case, self._settings
        formulation = Formulation(case, self._scenarios, terms)
        auditor, objective = Auditor(case, self._scenarios, formulation), Objective.total(formulation.program)
        if case.uncertainty is not None and self._ambiguity is not None:
            additive, extensive = case.uncertainty.accounting == "additive", settings.method == "extensive"
            objective = Objective.hedged(self._ambiguity, additive=additive, extensive=extensive)

        def record() -> None:
            lower, upper = _bounds(search)
            iteration = Iteration(lower=lower, upper=upper, seconds=time.monotonic() - self._began)
            self._iterations[search].append(iteration)
            if (progress := self._progress) is not None:
                progress(iteration)

        check = None if self._relaxed else auditor.passes
        search = Search(formulation, objective, self._solvers, settings.gap, check, record, self._strategies)
        self._auditors[search], self._iterations[search] = auditor, []
        return search

    def _result(self) -> tuple[Result, Plan | None]:
        case, stopped_by = self._case, self._solvers.deadline.interrupted or "the time limit"
        result = Result(
            status="no_solution", currency=case.currency, steps=case.horizon.steps, ambiguity=self._ambiguity_result
        )
        if self._attempts is None:
            return replace(result, notes=(f"Stopped by {stopped_by} before the search had begun.",)), None
        conclusion = self._attempts.conclusion()
        search = conclusion.attempt.search
        bound = None if conclusion.doubt else _bounds(search)[0]
        result = replace(result, bound=bound, iterations=tuple(self._iterations[search]))
        if search.incumbent is not None and not conclusion.runs_away:
            return self._with_schedule(result, conclusion, stopped_by)

        diagnosis = self._diagnosis or Diagnosis(None)
        if conclusion.runs_away:
            diagnosis = Diagnosis.of_runaway(conclusion.attempt.limits_reached)
        result = replace(result, diagnosis=diagnosis.findings)
        if diagnosis.ending in (Ending.INFEASIBLE, Ending.UNBOUNDED):
            return replace(result, status=diagnosis.ending.name.lower(), bound=None), None
        failure = diagnosis.failure or search.failure
        return replace(
            result, notes=why_no_schedule(diagnosis.ending, stopped_by, failure, bool(result.diagnosis))
        ), None

    def _with_schedule(self, result: Result, conclusion: Conclusion, stopped_by: str) -> tuple[Result, Plan]:
        search = conclusion.attempt.search
        assert search.incumbent is not None
        formulation, dispatch = search.formulation, search.incumbent.dispatch
        duals = plain_balance_duals(search, dispatch) if self._duals is None else self._duals
        audit, resolution = self._auditors[search].audit(dispatch.settled), RESOLUTION * conclusion.attempt.scale
        result = with_schedule(result, audit, search.objective, formulation.prices(duals), resolution)
        if not audit.physics.verified:
            result = replace(result, status="relaxed")
        elif result.gap is not None and result.gap <= max(self._settings.gap, FINEST_GAP):
            result = replace(result, status="optimal")
        else:
            result = replace(result, status="feasible", notes=why_the_gap_is_wide(self._case, conclusion, stopped_by))
        return result, formulation.plan(dispatch.settled.x)


def _bounds(search: Search) -> tuple[float | None, float | None]:
    """In the case's currency."""
    scale, bound, incumbent = search.formulation.program.cost_scale, search.bounds.lower, search.incumbent
    if incumbent is None:
        return (bound * scale if np.isfinite(bound) else None), None
    # A bound above a checked cost, by more than rounding, is a solver's mistake and must not be reported.
    trusted = np.isfinite(bound) and bound <= incumbent.cost + 1e-5 * abs(incumbent.cost) + 10 * RESOLUTION
    return (min(bound, incumbent.cost) * scale if trusted else None), incumbent.cost * scale
