"""One run: make the scenarios, search, and report, within one time limit."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from .._activity import doing
from .._backends import choose_solvers, kept_backend, load_backend
from .._case import Case, Scenario, SolveSettings
from .._deadline import Deadline
from .._formulation import Plan
from .._result import AmbiguityResult, HardDays, Iteration, Result
from .._uncertainty import ambiguity_set, sample_size, scenarios_of
from ..backend import Vector
from .attempts import Conclusion
from .bounds import FINEST_GAP, RESOLUTION, Ending
from .numerics.solvers import Solvers
from .planning import Planning, Progress, Task, bounds_of
from .reliability import Rounds, try_hard_days
from .results.audit import Auditor
from .results.diagnosis import Diagnosis, diagnose
from .results.notes import why_no_schedule, why_the_gap_is_wide
from .results.prices import balance_duals, plain_balance_duals
from .results.provenance import provenance
from .results.reporting import with_schedule
from .strategies import ALL, Strategy


def run(
    case: Case, settings: SolveSettings, relaxed: bool, progress: Progress | None, strategies: Strategy = ALL
) -> Result:
    return _Run(case, settings, relaxed, progress, strategies).finish()[0]


def make_plan(
    case: Case, settings: SolveSettings, progress: Progress | None = None, *, prices: bool = True
) -> tuple[Result, Plan | None]:
    """A run, with the day-ahead decisions of its schedule if it has one.

    Without `prices` it also leaves out what else only describes the plan: its hard days and its mean cost.
    """
    return _Run(case, settings, False, progress, ALL, prices).finish()


def plan_alone(case: Case, settings: SolveSettings, relaxed: bool) -> tuple[Result, Plan | None]:
    """One plan of many: as `make_plan` without prices, but Ctrl-C is left to the caller."""
    # With a day's look-ahead and no scenarios, joining two windows of the master takes longer than solving it whole.
    is_small = case.uncertainty is None and case.horizon.steps < 72
    one = _Run(case, settings, relaxed, None, ALL & ~Strategy.WINDOWS if is_small else ALL, describes=False)
    found = one.finish()
    one.raise_if_interrupted()
    return found


def kept_days(case: Case, relaxed: bool) -> tuple[Scenario, ...]:
    """Those that a run keeps for the case's `reliability`, which takes that run."""
    if case.uncertainty is None or case.uncertainty.reliability is None:
        return ()
    return _Run(case, case.settings, relaxed, None, ALL, describes=False).kept_days()


class _Run:
    """`_work` runs in a thread of its own. `finish` reports whatever it has reached when the time is up."""

    def __init__(
        self,
        case: Case,
        settings: SolveSettings,
        relaxed: bool,
        progress: Progress | None,
        strategies: Strategy,
        describes: bool = True,
    ) -> None:
        self._case, self._settings, self._relaxed = case, settings, relaxed
        self._progress, self._strategies, self._describes = progress, strategies, describes
        deadline = Deadline.after(settings.time_limit)
        backend = (load_backend if describes else kept_backend)(settings.backend)
        self._solvers = Solvers(backend, choose_solvers(backend, settings.solver), deadline)
        self._began, self._built = time.monotonic(), np.inf
        self._ambiguity_result: AmbiguityResult | None = None
        self._first: Planning | None = None
        self._rounds: Rounds | None = None
        self._hard_days: HardDays | None = None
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

    def kept_days(self) -> tuple[Scenario, ...]:
        self._solvers.deadline.supervise(self._work)
        self.raise_if_interrupted()
        return () if self._rounds is None else self._rounds.stage.planning.kept

    def raise_if_interrupted(self) -> None:
        if self._solvers.deadline.interrupted:
            raise KeyboardInterrupt

    def _work(self) -> None:
        case, task = self._case, self._new_task()
        self._first = planning = Planning(task)
        self._built = time.monotonic()
        if case.uncertainty is not None and case.uncertainty.reliability is not None:
            self._rounds = Rounds(task, planning)
            self._rounds.run()
            planning = self._rounds.stage.planning
        else:
            planning.attempts.run()

        conclusion = planning.attempts.conclusion()
        attempt = conclusion.attempt
        if attempt.search.incumbent is None:
            self._diagnosis = Diagnosis(None if attempt.ending is Ending.UNBOUNDED else attempt.ending)
            self._diagnosis = diagnose(case, task.scenarios, self._solvers, attempt)
        elif self._describes and not conclusion.runs_away:
            self._duals = balance_duals(attempt.search, attempt.search.incumbent.dispatch)
            if self._rounds is None:
                self._hard_days = try_hard_days(task, planning)
            else:
                self._rounds.estimate_cost()

    @doing("making the scenarios")
    def _new_task(self) -> Task:
        case, scenarios, ambiguity = self._case, scenarios_of(self._case), None
        if case.uncertainty is not None:
            ambiguity = ambiguity_set(case, scenarios)
            self._ambiguity_result = AmbiguityResult(
                kind=ambiguity.kind,
                radius=ambiguity.radius,
                samples=sample_size(case.uncertainty),
                coverage=ambiguity.coverage(),
            )
        return Task(
            case=case,
            settings=self._settings,
            relaxed=self._relaxed,
            strategies=self._strategies,
            solvers=self._solvers,
            scenarios=scenarios,
            ambiguity=ambiguity,
            began=self._began,
            progress=self._show_progress,
        )

    def _show_progress(self, iteration: Iteration) -> None:
        if (progress := self._progress) is not None:
            progress(iteration)

    def _result(self) -> tuple[Result, Plan | None]:
        case, stopped_by = self._case, self._solvers.deadline.interrupted or "the time limit"
        result = Result(
            status="no_solution", currency=case.currency, steps=case.horizon.steps, ambiguity=self._ambiguity_result
        )
        if self._first is None:
            return replace(result, notes=(f"Stopped by {stopped_by} before the search had begun.",)), None
        if (rounds := self._rounds) is None:
            return self._of_planning(replace(result, hard_days=self._hard_days), self._first, stopped_by)
        stage, cut_short = rounds.stage, rounds.cut_short
        result, plan = self._of_planning(result, stage.planning, stopped_by)
        if plan is not None:
            reliability, notes = rounds.report(stage, stopped_by)
            status = "feasible" if cut_short and result.status == "optimal" else result.status
            result = replace(result, status=status, reliability=reliability, notes=(*notes, *result.notes))
        return result, plan

    def _of_planning(self, result: Result, planning: Planning, stopped_by: str) -> tuple[Result, Plan | None]:
        conclusion = planning.attempts.conclusion()
        search = conclusion.attempt.search
        bound = None if conclusion.doubt else bounds_of(search)[0]
        result = replace(result, bound=bound, iterations=tuple(planning.iterations[search]))
        if search.incumbent is not None and not conclusion.runs_away:
            return self._with_schedule(result, planning.auditors[search], conclusion, stopped_by)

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

    def _with_schedule(
        self, result: Result, auditor: Auditor, conclusion: Conclusion, stopped_by: str
    ) -> tuple[Result, Plan]:
        search = conclusion.attempt.search
        assert search.incumbent is not None
        formulation, dispatch = search.formulation, search.incumbent.dispatch
        duals = plain_balance_duals(search, dispatch) if self._duals is None else self._duals
        audit, resolution = auditor.audit(dispatch.settled), RESOLUTION * conclusion.attempt.scale
        result = with_schedule(result, audit, search.objective, formulation.prices(duals), resolution)
        if not audit.physics.verified:
            result = replace(result, status="relaxed")
        elif result.gap is not None and result.gap <= max(self._settings.gap, FINEST_GAP):
            result = replace(result, status="optimal")
        else:
            result = replace(result, status="feasible", notes=why_the_gap_is_wide(self._case, conclusion, stopped_by))
        return result, formulation.plan(dispatch.settled.x)
