"""The loop: plan, replay many days under the plan, keep some of those that fail, and plan again.

It ends when so few days fail that a test is likely to show the share asked for. The promise rests on that test alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._deadline import Stopped
from ..._formulation import Formulation, Plan, Terms
from ..._result import ReliabilityResult
from ..._uncertainty import dearest_energy, one_day, usual_imbalance_cost
from ...backend import Termination
from ..numerics.problems import Fixing
from ..planning import Planning, Task, bounds_of
from ..relaxation import Relaxation
from ..replay import Operator, Screen, Shortfalls
from .choice import days_for_one_round, days_to_keep, without_milder, worst_first
from .mean_cost import mean_cost
from .notes import why_not_met
from .samples import Draws, History, Sample, Test

_MOST_ROUNDS = 40
# With so few days too many, a rough count could cost a needless round.
_CLOSE = 10
# From this many columns for each outcome, a round saved is worth a slightly dearer plan.
_SLOW = 2000
# Each further round gives up this share of the days that the one before did, down to a floor, or they would creep.
_TIGHTER, _FLOOR = 0.9, 0.6
# Of the time that is left: for the first plan, for the rounds before a test, and for any one plan among them.
_FIRST_SHARE, _ROUNDS_SHARE, _PLAN_SHARE = 0.35, 0.8, 0.6
# Of the days that may fail: those to give up when a kept day is swapped for a milder one, tried in turn.
_SWAP_SHARES = (0.8, 0.5, 0.25)
# The columns to solve in all, and the most solves, for showing kept days to be needless and others to be hopeless.
_PRUNING_COLUMNS, _MOST_PRUNINGS = 40_000, 8
_HOPELESS_COLUMNS, _OVERHEAD, _PLANS_WORTH = 300_000, 3000, 10


@dataclass(frozen=True, eq=False)
class Stage:
    """A plan, with the rows of the days that it keeps and what is known of it."""

    planning: Planning
    kept: tuple[int, ...] = ()
    test: Test | None = None
    mean_cost: float | None = None
    days_costed: int = 0

    @property
    def cost(self) -> float:
        _, cost = bounds_of(self.planning.attempts.conclusion().attempt.search)
        return np.inf if cost is None else cost


class Rounds:
    """`stage` and `report` may be read at any time, from any thread."""

    def __init__(self, task: Task, first: Planning) -> None:
        assert task.case.uncertainty is not None
        assert task.case.uncertainty.reliability is not None
        self._task, self._case, self._deadline = task, task.case, task.solvers.deadline
        self._uncertainty, self._asked = task.case.uncertainty, task.case.uncertainty.reliability
        self._columns = first.attempts.made[0].search.formulation.program.width // (1 + len(task.scenarios))
        self._imbalance_cost = usual_imbalance_cost(dearest_energy(task.case))
        self._hasty = replace(task, solvers=replace(task.solvers, hasty=True))
        self.stage = Stage(first)
        self._sample: Sample | None = None
        self._screens: dict[Planning, Screen] = {}
        self._rounds, self._ended = 0, False
        self._suspects: set[int] = set()
        """The days that some plan has failed."""
        self._hopeless: set[int] = set()
        """Those that no plan was found for."""
        self._patience = _HOPELESS_COLUMNS // (self._columns + _OVERHEAD)
        """For showing days to be hopeless one by one. After that they are bisected."""
        self._wary = False
        """Whether kept days have left no plan, so that each is worth trying alone first."""

    @property
    def cut_short(self) -> bool:
        """Whether the run was stopped while it still sought the share asked for."""
        test = self.stage.test
        return not self._ended and (test is None or test.at_least < self._asked)

    def run(self) -> None:
        if not self._make_first_plan():
            return
        if self._uncertainty.histories:
            sample: Sample = History(self._case, self._asked)
        else:
            sample = Draws(self._case, self._asked, self._screen(self.stage), self._columns)
        self._sample = sample
        while True:
            reached = None
            with self._deadline.at_most(_ROUNDS_SHARE * self._deadline.seconds_left()):
                reached = self._improve(sample)
                if reached:
                    self._prune(sample)
            test = sample.test(self._screen(self.stage), len(self.stage.kept))
            self.stage = replace(self.stage, test=test)
            if not reached or test.at_least >= self._asked or not sample.learn_from(test):
                self._ended = reached is not None
                return

    def estimate_cost(self) -> None:
        stage, plan = self.stage, self.stage.planning.plan
        if stage.test is not None and plan is not None:
            operator = Operator(self._case, plan, self._imbalance_cost, self._task.solvers)
            cost, days = mean_cost(self._case, stage.test, operator, self._columns)
            self.stage = replace(stage, mean_cost=cost, days_costed=days)

    def report(self, stage: Stage, stopped_by: str) -> tuple[ReliabilityResult, tuple[str, ...]]:
        """With a note if the promise is not met."""
        test, sample, names = stage.test, self._sample, [day.name for day in stage.planning.kept]
        dates = {name: sample and sample.date_of(row) for name, row in zip(names, stage.kept, strict=True)}
        result = ReliabilityResult(
            asked=self._asked,
            met=test is not None and test.at_least >= self._asked,
            days=0 if test is None else len(test.short),
            days_short=0 if test is None else int(test.short.sum()),
            at_least=None if test is None else test.at_least,
            kept=tuple(names),
            dates={name: str(day) for name, day in dates.items() if day},
            mean_cost=stage.mean_cost,
            days_costed=stage.days_costed,
            imbalance_cost=self._imbalance_cost,
        )
        if result.met:
            return result, ()
        needed = sample.days_needed(len(names)) if isinstance(sample, History) else None
        return result, (why_not_met(result, stopped_by if self.cut_short else None, bool(self._hopeless), needed),)

    def _make_first_plan(self) -> bool:
        """It may have all the time, but only if a share of it gives no schedule."""
        with self._deadline.at_most(_FIRST_SHARE * self._deadline.seconds_left()):
            self.stage.planning.attempts.run()
            return self.stage.planning.plan is not None
        if self.stage.planning.plan is None:
            self.stage = Stage(Planning(self._task))
            self.stage.planning.attempts.run()
        return self.stage.planning.plan is not None

    def _improve(self, sample: Sample) -> bool:
        """Keep days until few enough fail. False if no more can be done."""
        while (shortfalls := self._too_many_short(self.stage, sample)) is not None:
            if self._rounds == _MOST_ROUNDS or (better := self._with_more_days(shortfalls, sample)) is None:
                return False
            self._screens.pop(self.stage.planning)
            self.stage, self._rounds = better, self._rounds + 1
        return True

    def _too_many_short(self, stage: Stage, sample: Sample, allowance: int | None = None) -> Shortfalls | None:
        """Days that failed before are tried first, since they often show that it is not worth trying the rest."""
        screen, everything = self._screen(stage), np.arange(sample.size)
        by_step = np.zeros((sample.size, self._case.horizon.steps))
        allowance = sample.tolerance(len(stage.kept)) if allowance is None else allowance
        suspects = everything if screen.settles_most(sample.days, everything) else np.array(sorted(self._suspects), int)
        for rows in (suspects, np.setdiff1d(everything, suspects)):
            found = screen.shortfalls(sample.days, rows, roughly=True)
            by_step[rows] = found.by_step
            if found.rough and allowance < by_step.any(axis=1).sum() <= 1.5 * allowance + _CLOSE:
                by_step[rows] = screen.shortfalls(sample.days, rows).by_step
            short = np.flatnonzero(by_step.any(axis=1))
            self._suspects.update(short.tolist())
            if len(short) > allowance:
                return Shortfalls(by_step)
        return None

    def _with_more_days(self, shortfalls: Shortfalls, sample: Sample) -> Stage | None:
        kept, most, choose = list(self.stage.kept), sample.days_a_round(self._rounds), days_to_keep
        if self._columns > _SLOW and most > 1:
            most, choose = most + 1, days_for_one_round
        while len(failing := worst_first(shortfalls, sample.strain, {*self._hopeless, *kept})):
            # A hopeless day takes the place of one that could have been given up.
            aim = int(sample.allowance(len(kept) + 1) * max(_TIGHTER**self._rounds, _FLOOR))
            spared = max(aim - (int(shortfalls.short.sum()) - len(failing)), 0)
            if bisecting := self._patience <= 0:
                spared, most, choose = max(spared, len(failing) // 2), 1, days_to_keep
            new = choose(shortfalls, failing, spared, most)
            hopeless = [row for row in new if self._wary and self._has_no_plan_alone(row, sample)]
            if not hopeless:
                rows = without_milder(kept, new, sample.strain)
                if (stage := self._plan_for(rows, sample)) is not None:
                    return stage
                if self._wary:
                    most, hopeless = 1, new if len(new) == 1 else []
                self._wary, self._patience = True, self._patience - _PLANS_WORTH
            self._hopeless.update(hopeless)
            if hopeless and bisecting:  # Worse days are unlikely to do better.
                self._hopeless.update(failing[:spared].tolist())
        return None

    def _prune(self, sample: Sample) -> None:
        """Drop each kept day without which the plan is as good, or else swap it for a milder one.

        That takes a search, so a large case has few tries.
        """
        affordable = min(_PRUNING_COLUMNS // (self._columns * (1 + len(self.stage.planning.scenarios))), _MOST_PRUNINGS)
        if affordable <= 1 or len(kept := self.stage.kept) <= 1:
            return
        swapping = self._screen(self.stage).settles_most(sample.days, np.arange(sample.size))
        for row in (kept if swapping else kept[:-1])[:affordable]:
            trial = self._plan_for([each for each in self.stage.kept if each != row], sample)
            if trial is not None and (shortfalls := self._too_many_short(trial, sample)) is not None:
                trial = self._cheaper_with_one_more(trial, shortfalls, sample) if swapping else None
            self.stage = trial or self.stage
            self._screens = {key: each for key, each in self._screens.items() if key is self.stage.planning}

    def _cheaper_with_one_more(self, without: Stage, shortfalls: Shortfalls, sample: Sample) -> Stage | None:
        """A day that was chosen while much else failed too is often harder than is needed once the rest is served."""
        failing = worst_first(shortfalls, sample.strain, {*self._hopeless, *self.stage.kept})
        allowance = sample.allowance(len(self.stage.kept))
        for share in _SWAP_SHARES if len(failing) else ():
            trial = self._plan_for(
                [*without.kept, *days_to_keep(shortfalls, failing, int(share * allowance), 1)], sample
            )
            if trial is None or trial.cost >= self.stage.cost - self._task.settings.gap * abs(self.stage.cost):
                break
            if self._too_many_short(trial, sample, allowance) is None:
                return trial
        return None

    def _plan_for(self, rows: list[int], sample: Sample) -> Stage | None:
        """None if there is no plan. Raises `Stopped` if there was no time to find out."""
        days = [one_day(f"kept{number}", 0.0, sample.days, row) for number, row in enumerate(rows, start=1)]
        planning, finished = Planning(self._hasty, days), False
        with self._deadline.at_most(_PLAN_SHARE * self._deadline.seconds_left()):
            planning.attempts.run()
            finished = True
        if planning.plan is None and not finished:
            raise Stopped
        return None if planning.plan is None else Stage(planning, tuple(rows))

    def _has_no_plan_alone(self, row: int, sample: Sample) -> bool:
        """Not even with fractions of units, and knowing the day beforehand."""
        self._patience -= 1
        certain = self._case.under(one_day("alone", 1.0, sample.days, row))
        widening = self.stage.planning.attempts.made[-1].terms.widening
        relaxation = Relaxation(Formulation(certain, (), Terms(widening=widening)), self._task.solvers)
        return relaxation.solve(relaxation.convex_problem(Fixing())).termination is Termination.INFEASIBLE

    def _screen(self, stage: Stage) -> Screen:
        if stage.planning not in self._screens:
            plan: Plan | None = stage.planning.plan
            assert plan is not None
            self._screens[stage.planning] = Screen(self._case, self._uncertainty.targets, plan, self._task.solvers)
        return self._screens[stage.planning]
