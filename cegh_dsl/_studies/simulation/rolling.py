"""Carrying a back-test out. Each run's periods come one after another, and the runs go side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

from ..._backends import SetupError
from ..._case.memory import initial_state
from ..journal import Journal, key_of
from ..pool import Failure, Pool
from ..study import run_key
from .operating import Answer, Before, operate_periods, state_after
from .periods import Track

_PERIODS_A_JOB = 5
"""They share the wait for the slowest run, and are lost together in an interruption."""


class Progress(Protocol):
    def begin(self, noun: str, total: int, resumed: int) -> None: ...

    def replayed(self, days: int) -> None: ...


class Counting:
    """Tells a function how many periods are done, of how many."""

    def __init__(self, tell: Callable[[int, int], None] | None) -> None:
        self._tell, self._done, self._total = tell, 0, 0

    def begin(self, noun: str, total: int, resumed: int) -> None:
        self._done, self._total = resumed, total

    def replayed(self, days: int) -> None:
        self._done += days
        if self._tell is not None:
            self._tell(self._done, self._total)


@dataclass(eq=False)
class Course:
    """How far one run has come."""

    track: Track
    before: Before
    answers: list[Answer] = field(default_factory=list)
    failure: str | None = None
    """Why it cannot go on."""
    key: str = ""
    """Of the last answer, which depends on every one before it."""

    def next_key(self) -> str:
        period = self.track.periods[len(self.answers)]
        start, steps = period.case.horizon.start, period.case.horizon.steps
        return key_of(self.key or run_key(self.track.run), str(start), steps, period.operated, period.imbalance_cost)

    def take(self, answer: Answer) -> None:
        self.key, self.before = self.next_key(), state_after(self.track.periods[len(self.answers)], answer, self.before)
        self.answers.append(answer)

    @property
    def left(self) -> int:
        return 0 if self.failure else len(self.track.periods) - len(self.answers)

    def job(self, size: int) -> partial[list[Answer]]:
        run, done = self.track.run, len(self.answers)
        return partial(operate_periods, self.track.periods[done : done + size], self.before, run.settings, run.relaxed)


class BackTest:
    def __init__(self, tracks: Sequence[Track]) -> None:
        self.courses = [Course(track, initial_state(track.periods[0].case)) for track in tracks]
        self.interrupted = False

    def carry_out(self, pool: Pool | None, journal: Journal, progress: Progress) -> None:
        """Without a pool, in this process. Ctrl-C ends it early, and leaves in `courses` what was finished."""
        try:
            self._resume(journal, progress)
            while going := [course for course in self.courses if course.left]:
                for course, answers in _answered(going, pool):
                    self._take(course, answers, journal)
                    progress.replayed(0 if isinstance(answers, Failure) else len(answers))
        except KeyboardInterrupt:
            self.interrupted = True

    def _resume(self, journal: Journal, progress: Progress) -> None:
        for course in self.courses:
            while course.left and (answer := journal.get(course.next_key())):
                course.take(answer)
        periods = [period for course in self.courses for period in course.track.periods]
        daily = all(abs(each.operated * each.case.horizon.step - 24) <= 1 for each in periods)
        progress.begin("day" if daily else "period", len(periods), sum(len(each.answers) for each in self.courses))

    def _take(self, course: Course, answers: list[Answer] | Failure, journal: Journal) -> None:
        if isinstance(answers, Failure):
            if answers.bad_setup:
                raise SetupError(answers.message)
            course.failure = answers.message
            return
        done = {}
        for answer in answers:
            course.take(answer)
            done[course.key] = answer
        journal.put(done)


def _answered(courses: Sequence[Course], pool: Pool | None) -> Iterator[tuple[Course, Any]]:
    if pool is None:
        return ((course, course.job(1)()) for course in courses)
    jobs = [course.job(_PERIODS_A_JOB) for course in courses]
    return ((courses[index], answers) for index, answers in pool.run(jobs, 1))
