"""One run: formulate, search in a thread that Ctrl-C can abandon, and report."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from threading import Event, Thread

import numpy as np

from .._backends import choose_solvers, load_backend
from .._case import Case, SolveSettings
from .._deadline import Deadline, Stopped, name_of
from .._formulation import Formulation, Plan, Terms
from .._result import AmbiguityResult, Finding, Iteration, Result
from .._uncertainty import ambiguity_set, sample_size, scenarios_of
from ..backend import Vector
from .bounds import RESOLUTION, Ending
from .numerics.solvers import Solvers
from .objective import Objective
from .recovery.incumbent import Incumbent
from .results.audit import Auditor
from .results.diagnosis import explain_infeasible, explain_unbounded, has_schedule
from .results.notes import why_no_schedule, why_the_gap_is_wide
from .results.prices import balance_duals
from .results.provenance import provenance
from .results.reporting import with_schedule
from .search import Search

Progress = Callable[[Iteration], None]

_GRACE_SECONDS = 1.0


def run(case: Case, settings: SolveSettings, relaxed: bool, progress: Progress | None) -> Result:
    return _run(case, settings, relaxed, progress)[0]


def make_plan(case: Case, settings: SolveSettings, progress: Progress | None = None) -> tuple[Result, Plan | None]:
    """A run, with the day-ahead decisions of its schedule if it has one."""
    return _run(case, settings, False, progress)


def _run(case: Case, settings: SolveSettings, relaxed: bool, progress: Progress | None) -> tuple[Result, Plan | None]:
    backend = load_backend(settings.backend)
    began = time.monotonic()
    solvers = Solvers(
        backend, choose_solvers(backend, settings.solver), Deadline(began + (settings.time_limit or np.inf))
    )
    job = _Job(case, settings, relaxed, solvers, progress)
    built = time.monotonic()
    _work_until_done(job.work, solvers)
    incumbent = job.search.incumbent
    result = job.result(incumbent)
    now = time.monotonic()
    seconds = {"read": case.read_seconds, "build": built - began, "solve": now - built}
    seconds["total"] = sum(seconds.values())
    plan = None if incumbent is None else job.search.formulation.plan(incumbent.dispatch.x)
    return replace(result, seconds=seconds, provenance=provenance(case, settings, relaxed)), plan


def _work_until_done(work: Callable[[], None], solvers: Solvers) -> None:
    """Solvers do not look at signals, so they run in a thread, which stops by itself after its current call."""
    done, errors = Event(), list[BaseException]()

    def guarded() -> None:
        try:
            work()
        except Stopped:
            pass
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    try:
        Thread(target=guarded, name="cegh-dsl search", daemon=True).start()
        while not done.wait(0.1) and time.monotonic() < solvers.deadline.at + _GRACE_SECONDS:
            pass
    except KeyboardInterrupt as interrupt:
        solvers.deadline.interrupted = name_of(interrupt)
    if errors:
        raise errors[0]


class _Job:
    def __init__(
        self,
        case: Case,
        settings: SolveSettings,
        relaxed: bool,
        solvers: Solvers,
        progress: Progress | None,
    ) -> None:
        self._case, self._settings, self._relaxed = case, settings, relaxed
        self._solvers, self._progress = solvers, progress
        self._began = time.monotonic()
        self._scenarios = scenarios_of(case)
        self._formulation = Formulation(case, self._scenarios, Terms(paper=relaxed))
        self._auditor = Auditor(case, self._scenarios, self._formulation)
        objective = Objective.total(self._formulation.program)
        if case.uncertainty is not None:
            objective = Objective.hedged(
                ambiguity_set(case, self._scenarios),
                additive=case.uncertainty.accounting == "additive",
                extensive=settings.method == "extensive",
            )
        passes = None if relaxed else self._auditor.passes
        self.search = Search(self._formulation, objective, solvers, settings.gap, passes, self._record)
        self._iterations: list[Iteration] = []
        self._ending: Ending | None = None
        self._duals: Vector | None = None
        self._diagnosis: list[Finding] = []
        self._reported, self._failure = False, ""

    def _bounds(self) -> tuple[float | None, float | None]:
        """In the case's currency."""
        scale, bound, incumbent = self._formulation.program.cost_scale, self.search.bounds.lower, self.search.incumbent
        if incumbent is None:
            return (bound * scale if np.isfinite(bound) else None), None
        # A bound above a checked cost, by more than rounding, is a solver's mistake and must not be reported.
        trusted = np.isfinite(bound) and bound <= incumbent.cost + 1e-5 * abs(incumbent.cost) + 10 * RESOLUTION
        return (min(bound, incumbent.cost) * scale if trusted else None), incumbent.cost * scale

    def _record(self) -> None:
        lower, upper = self._bounds()
        iteration = Iteration(lower=lower, upper=upper, seconds=time.monotonic() - self._began)
        self._iterations.append(iteration)
        if self._progress is not None and not self._reported:
            self._progress(iteration)

    def work(self) -> None:
        search, subject = self.search, (self._case, self._scenarios, self._solvers)
        ending = search.run()
        if search.incumbent is not None:
            self._ending = ending
            self._duals = balance_duals(self._formulation, search.parts, search.incumbent.dispatch)
            return
        if ending is Ending.UNBOUNDED and has_schedule(*subject, self._relaxed):
            self._ending = ending
            self._diagnosis = explain_unbounded(*subject)
            return
        self._ending = Ending.FAILED if ending is Ending.UNBOUNDED else ending
        if ending in (Ending.INFEASIBLE, Ending.UNBOUNDED, Ending.LOOSE):
            findings = explain_infeasible(*subject, self._relaxed)
            self._diagnosis = findings or []
            if findings == [] and ending is Ending.INFEASIBLE:
                self._failure = "it reported infeasibility, but no limit has to give way"
                self._ending = Ending.FAILED

    def result(self, incumbent: Incumbent | None) -> Result:
        self._reported = True
        case, search, ending = self._case, self.search, self._ending
        bound, _ = self._bounds()
        stopped_by = "Ctrl-C" if self._solvers.deadline.interrupted else "the time limit"
        result = Result(
            status="no_solution",
            bound=bound,
            currency=case.currency,
            steps=case.horizon.steps,
            ambiguity=self._ambiguity(),
            iterations=tuple(self._iterations),
            diagnosis=tuple(self._diagnosis),
        )
        if incumbent is None:
            if ending in (Ending.INFEASIBLE, Ending.UNBOUNDED):
                return replace(result, status=ending.name.lower(), bound=None)
            return replace(
                result,
                notes=why_no_schedule(ending, stopped_by, self._failure or search.failure, bool(self._diagnosis)),
            )

        duals, known = self._duals, incumbent.dispatch.solution.row_duals
        if duals is None:
            rows = self._formulation.balance_rows
            usable = incumbent.dispatch.has_true_duals and not incumbent.dispatch.subproblem.surcharge.any()
            duals = known[rows] if known is not None and usable else np.full(rows.shape, np.nan)
        audit = self._auditor.audit(incumbent.dispatch.settled.x)
        resolution = RESOLUTION * self._formulation.program.cost_scale
        result = with_schedule(result, audit, search.objective, self._formulation.prices(duals), resolution)
        if not audit.physics.verified:
            return replace(result, status="relaxed")
        if result.gap is not None and result.gap <= self._settings.gap:
            return replace(result, status="optimal")
        return replace(result, status="feasible", notes=why_the_gap_is_wide(case, search, ending, stopped_by))

    def _ambiguity(self) -> AmbiguityResult | None:
        ambiguity, uncertainty = self.search.objective.ambiguity, self._case.uncertainty
        if ambiguity is None or uncertainty is None:
            return None
        return AmbiguityResult(
            kind=ambiguity.kind,
            radius=ambiguity.radius,
            samples=sample_size(uncertainty),
            coverage=ambiguity.coverage(),
        )
