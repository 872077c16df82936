"""Past days: matching several histories by date."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from .._case import HistoryError, target_name


@dataclass(frozen=True)
class Period:
    """The days of a span of time."""

    dates: tuple[date, ...]
    """Those that every history has."""
    dropped: Mapping[date, str]
    adjusted: Mapping[date, str]


def period(histories: Sequence[HistoryError], first: date | None = None, last: date | None = None) -> Period:
    """From `first` to `last`, both included. An open end is that of the files."""
    usable = [set(history.dates) for history in histories]
    known = sorted(set().union(*usable, *(history.skipped for history in histories)))
    span = range(known[0].toordinal(), known[-1].toordinal() + 1) if known else ()
    dates, dropped, adjusted = [], {}, {}
    for day in map(date.fromordinal, span):
        if not (first or day) <= day <= (last or day):
            continue
        lacking = [history for history, has in zip(histories, usable, strict=True) if day not in has]
        if lacking:
            reasons = {each: each.skipped.get(day, "not in the files") for each in lacking}
            dropped[day] = _joined(reasons, len(histories))
            continue
        dates.append(day)
        if repairs := {each: each.adjusted[day] for each in histories if day in each.adjusted}:
            adjusted[day] = _joined(repairs, len(histories))
    return Period(tuple(dates), dropped, adjusted)


def training_period(histories: Sequence[HistoryError]) -> Period:
    """Where the windows of all the histories overlap."""
    first = max((history.first for history in histories if history.first), default=None)
    last = min((history.last for history in histories if history.last), default=None)
    return period(histories, first, last)


def _joined(reasons: Mapping[HistoryError, str], histories: int) -> str:
    distinct = set(reasons.values())
    if len(reasons) == histories and len(distinct) == 1:
        return distinct.pop()
    return "; ".join(sorted(f"{target_name(history.target)}: {reason}" for history, reason in reasons.items()))
