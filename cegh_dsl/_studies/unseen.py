"""The days on which a plan is tested, and the price of failing on one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from .._case import Case, Diagnostic, Scenario, Uncertainty
from .._language import limits
from .._output.document import period_document
from .._text.wording import count
from .._uncertainty import (
    UNSEEN,
    Days,
    Period,
    dearest_energy,
    draw_days,
    one_day,
    past_days,
    period,
    training_period,
    usual_imbalance_cost,
)
from .design import StudyError

USUAL_SAMPLES = 100


@dataclass(frozen=True, kw_only=True)
class DayChoice:
    first: date | None = None
    last: date | None = None
    samples: int | None = None
    seed: int = 1
    allow_overlap: bool = False


@dataclass(frozen=True, kw_only=True)
class UnseenDays:
    days: tuple[Scenario, ...]
    seen: frozenset[str] = frozenset()
    """The names of those that are training days after all."""
    source: Mapping[str, Any]
    """Where they come from, as JSON."""
    warnings: tuple[Diagnostic, ...] = ()


def unseen_days(case: Case, choice: DayChoice) -> UnseenDays:
    uncertainty = case.uncertainty
    if uncertainty is None or uncertainty.listed:
        lack = "lists its scenarios" if uncertainty else "has no uncertainty"
        hint = "put `farm.forecast ~ normal(sigma = 20 %)` or `~ history(...)` in an `uncertainty` block"
        raise StudyError(f"this case {lack}, so there are no unseen days to test its plan on", hint)
    if not uncertainty.histories:
        if choice.first or choice.last:
            raise StudyError("--from and --until choose days of a `history`, and this case has none", "use --samples N")
        return _drawn(case, uncertainty, choice.samples or USUAL_SAMPLES, choice.seed)
    if choice.samples is not None:
        message = "a `history` has no fresh days to draw: they would be its training days again"
        raise StudyError(message, "choose other days of it with --from and --until")
    return _past(case, uncertainty, choice)


def imbalance_cost_for(cases: Iterable[Case], given: float | None) -> tuple[float, list[Diagnostic]]:
    """One price for a whole study, and a warning if it is low."""
    dearest = max(map(dearest_energy, cases), default=0.0)
    if given is None:
        return usual_imbalance_cost(dearest), []
    if given >= dearest:
        return given, []
    message = f"imbalance costs {given:g} a MWh, less than the case's highest price of {dearest:g}"
    return given, [Diagnostic("warning", message, hint="a day that cannot be balanced may then look cheap")]


def _drawn(case: Case, uncertainty: Uncertainty, samples: int, seed: int) -> UnseenDays:
    if samples * case.horizon.steps * len(uncertainty.targets) > limits.COMPUTED_VALUES:
        message = f"samples times steps times distributions is above the limit of {limits.COMPUTED_VALUES:,}"
        raise StudyError(message, "draw fewer --samples")
    days = draw_days(case, samples, seed, UNSEEN)
    names = [f"draw{number}" for number in range(1, samples + 1)]
    return UnseenDays(days=_named(names, days), source={"kind": "samples", "seed": seed})


def _past(case: Case, uncertainty: Uncertainty, choice: DayChoice) -> UnseenDays:
    training = training_period(uncertainty.histories).dates
    chosen = _chosen_period(uncertainty, choice, training)
    seen = sorted(set(chosen.dates) & set(training))
    warnings = _beyond_the_files(choice, period(uncertainty.histories))
    if seen:
        message = f"the plan was trained on {len(seen):,} of these {count(len(chosen.dates), 'day')}"
        message += f" ({seen[0]} to {seen[-1]}), so its results there are too good"
        if not choice.allow_overlap:
            hint = f"choose days outside {training[0]} to {training[-1]}, or add --allow-overlap"
            raise StudyError(message, hint)
        warnings.append(Diagnostic("warning", message))
    days = past_days(case, chosen.dates, choice.seed, UNSEEN)
    return UnseenDays(
        days=_named(list(map(str, chosen.dates)), days),
        seen=frozenset(map(str, seen)),
        source={"kind": "history", **period_document(chosen)},
        warnings=tuple(warnings),
    )


def _chosen_period(uncertainty: Uncertainty, choice: DayChoice, training: tuple[date, ...]) -> Period:
    """An open end stops short of the training days, unless the other end is among them."""
    chosen = period(uncertainty.histories, choice.first, choice.last)
    ends = [end for end in (choice.first, choice.last) if end]

    def outside(day: date) -> bool:
        return not training[0] <= day <= training[-1]

    if len(ends) < 2 and all(map(outside, ends)) and not choice.allow_overlap:
        chosen = Period(
            tuple(filter(outside, chosen.dates)),
            {day: why for day, why in chosen.dropped.items() if outside(day)},
            {day: why for day, why in chosen.adjusted.items() if outside(day)},
        )
    if chosen.dates:
        return chosen
    if not ends:
        hint = 'hold days back with `until = "YYYY-MM-DD"` in `history(...)`'
        raise StudyError("the plan is trained on every day of the history, so none is unseen", hint)
    usable = period(uncertainty.histories).dates
    hint = f"the history runs from {usable[0]} to {usable[-1]}, and trains on {training[0]} to {training[-1]}"
    raise StudyError("the history has no usable, unseen day in that period", hint)


def _beyond_the_files(choice: DayChoice, whole: Period) -> list[Diagnostic]:
    first, last = min((*whole.dates, *whole.dropped)), max((*whole.dates, *whole.dropped))
    if (choice.first or first) < first or (choice.last or last) > last:
        return [Diagnostic("warning", f"the history only runs from {first} to {last}, so the period is cut short")]
    return []


def _named(names: list[str], days: Days) -> tuple[Scenario, ...]:
    return tuple(one_day(name, 1.0, days, row) for row, name in enumerate(names))
