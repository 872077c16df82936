"""What rules are written with. A rule looks at one draft, and raises at most one mistake."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..attributes.draft import Draft
from ..diagnostics import Mistake

ROUNDING = 1e-9


class Doubt(Mistake):
    """Reported as a warning."""


Rule = Callable[[Draft], None]


def first_step(holds: Any) -> int | None:
    """The first index at which a condition holds."""
    return int(np.argmax(holds)) if np.any(holds) else None


def in_step(step: int, *values: Any) -> str:
    return f" in step {step + 1}" if any(np.ptp(value) for value in values) else ""


def _at(value: Any, step: int) -> float:
    return float(value[step] if isinstance(value, np.ndarray) else value)


def exceeds(low: Any, high: Any) -> int | None:
    if low is None or high is None or not np.greater(low, high).any():
        return None
    return first_step(low - high > ROUNDING * np.maximum(np.abs(low), np.abs(high)))


def as_doubt(mistake: Mistake) -> Doubt:
    return Doubt(mistake.message, mistake.hint, mistake.span, once=mistake.once)


def ordered(low: str, high: str, draft: Draft, hint: str | None = None) -> None:
    if low not in draft.settings and high not in draft.settings:
        return
    if (step := exceeds(draft[low], draft[high])) is not None:
        shown = f"{draft.show(low, _at(draft[low], step))} is above {draft.show(high, _at(draft[high], step))}"
        raise draft.mistake(f"{low} {high}", shown + in_step(step, draft[low], draft[high]), hint)


def together(first: str, second: str, draft: Draft) -> None:
    if draft.states(first) != draft.states(second):
        given, missing = (first, second) if draft.states(first) else (second, first)
        raise draft.mistake(given, f"`{given}` needs `{missing}`")
