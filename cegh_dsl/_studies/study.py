"""Carrying a study out: every plan, then every day, each kept in the journal as it comes in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from importlib.metadata import version
from typing import Any, Protocol

from .._case import Diagnostic
from .._case.memory import initial_state
from .._output.document import diagnostics_document, result_document
from .._result import Result
from . import jobs
from .design import Run
from .journal import Journal, key_of
from .pool import Failure, Pool
from .unseen import UnseenDays

_MOST_DAYS_A_JOB = 25
"""A job's days share the cost of sending and stating the case, and are lost together in an interruption."""


class Progress(Protocol):
    def begin(self, noun: str, total: int, resumed: int) -> None: ...

    def solved(self, label: str, result: Mapping[str, Any]) -> None: ...

    def replayed(self, days: int) -> None: ...


@dataclass(eq=False)
class Record:
    """What is known of one run so far."""

    run: Run
    unseen: UnseenDays | None
    result: dict[str, Any]
    plan: Any = None
    outcomes: dict[int, Mapping[str, float | None] | Failure] = field(default_factory=dict)
    """By the index of the day."""


class Study:
    def __init__(self, runs: Sequence[Run], unseen: Mapping[Run, UnseenDays], imbalance_cost: float) -> None:
        self.records = [Record(run, unseen.get(run), _unsolved(run, "Stopped by Ctrl-C.", run.errors)) for run in runs]
        self.imbalance_cost = imbalance_cost
        self.interrupted = False

    def carry_out(self, pool: Pool, journal: Journal, progress: Progress) -> None:
        """Ctrl-C ends it early, and leaves in `records` what was finished."""
        try:
            self._solve(pool, journal, progress)
            self._replay(pool, journal, progress)
        except KeyboardInterrupt:
            self.interrupted = True

    def _solve(self, pool: Pool, journal: Journal, progress: Progress) -> None:
        readable = [record for record in self.records if record.run.case]
        waiting, work = [], []
        for record in readable:
            run = record.run
            assert run.case is not None
            if answer := journal.get(run_key(run)):
                record.result, record.plan = answer["result"], answer["plan"]
            else:
                waiting.append(record)
                work.append(partial(jobs.solve, run.case, run.settings, run.relaxed))
        progress.begin("run", len(readable), len(readable) - len(waiting))
        for index, answer in pool.run(work, jobs.SOLVE_THREADS):
            record = waiting[index]
            if isinstance(answer, Failure):
                errors = [Diagnostic("error", answer.message)] if answer.bad_setup else []
                record.result = _unsolved(record.run, answer.message, errors)
            else:
                record.result, record.plan = answer["result"], answer["plan"]
                if record.result["status"] != "no_solution":  # which another try might mend
                    journal.put({run_key(record.run): answer})
            progress.solved(record.run.label, record.result)

    def _replay(self, pool: Pool, journal: Journal, progress: Progress) -> None:
        keys = {record: self._day_keys(record) for record in self.records if record.unseen and record.plan is not None}
        for record, each in keys.items():
            record.outcomes = {day: found for day, key in enumerate(each) if (found := journal.get(key))}
        waiting = {
            record: [day for day in range(len(each)) if day not in record.outcomes] for record, each in keys.items()
        }
        total, left = sum(map(len, keys.values())), sum(map(len, waiting.values()))
        if not total:
            return
        progress.begin("day", total, total - left)
        size = min(_MOST_DAYS_A_JOB, math.ceil(left / (2 * pool.width(jobs.REPLAY_THREADS))) or 1)
        batches = [
            (record, days[at : at + size]) for record, days in waiting.items() for at in range(0, len(days), size)
        ]
        for record, outcomes in self._replayed(pool, batches):
            record.outcomes |= outcomes
            journal.put({keys[record][day]: each for day, each in outcomes.items() if not isinstance(each, Failure)})
            progress.replayed(len(outcomes))

    def _replayed(self, pool: Pool, batches: list[tuple[Record, list[int]]]) -> Iterator[tuple[Record, dict[int, Any]]]:
        """A batch that fails is tried again day by day, so that a crash costs only the day that caused it."""
        singles = []
        for index, answer in pool.run([self._replay_job(*batch) for batch in batches], jobs.REPLAY_THREADS):
            record, days = batches[index]
            if not isinstance(answer, Failure):
                yield record, dict(zip(days, answer, strict=True))
            elif len(days) == 1:
                yield record, {days[0]: answer}
            else:
                singles += [(record, [day]) for day in days]
        if singles:
            yield from self._replayed(pool, singles)

    def _replay_job(self, record: Record, days: list[int]) -> partial[list[Any]]:
        run = record.run
        assert run.case is not None
        assert record.unseen is not None
        chosen = [record.unseen.days[day] for day in days]
        return partial(jobs.replay_days, run.case, record.plan, chosen, self.imbalance_cost, run.settings)

    def _day_keys(self, record: Record) -> list[str]:
        assert record.unseen is not None
        plan = key_of(run_key(record.run), record.plan, self.imbalance_cost)
        return [key_of(plan, [series.tolist() for series in day.values.values()]) for day in record.unseen.days]


def run_key(run: Run) -> str:
    """The files count by content, so a study can move to another folder."""
    case = run.case
    assert case is not None
    facts = list(case.inputs.values()), case.variant, sorted(case.overrides.items()), asdict(run.settings), run.relaxed
    return key_of(version("cegh-dsl"), *facts, *[initial_state(case)] * run.follows)


def _unsolved(run: Run, note: str, errors: Sequence[Diagnostic]) -> dict[str, Any]:
    """With every key of a result, so that a script need not tell the two apart."""
    currency, steps = (run.case.currency, run.case.horizon.steps) if run.case else (None, 0)
    result = Result(status="no_solution", currency=currency, steps=steps, notes=() if errors else (note,))
    return (
        result_document(result)
        | {"history": None, "initial_state": None}
        | (diagnostics_document(errors) if errors else {})
    )
