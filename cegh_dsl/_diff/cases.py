"""Differences between two cases as they stand, without their variants."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC, timezone

from .._case import Case, Horizon, SolveSettings
from .algebra import algebra_differences
from .components import attribute_differences, component_differences
from .difference import Difference
from .uncertainty import uncertainty_differences
from .values import Scale, change


def case_differences(old: Case, new: Case) -> list[Difference]:
    found = [Difference(owner, attribute, text) for owner, attribute, text in _settings(old, new) if text]
    for block in ("power", "gas", "heat", "carbon"):
        found += attribute_differences(block, getattr(old, block), getattr(new, block), old, new)
    return [
        *found,
        *component_differences(old, new),
        *algebra_differences(old, new),
        *uncertainty_differences(old, new),
    ]


def _settings(old: Case, new: Case) -> Iterator[tuple[str, str | None, str | None]]:
    if old.currency and new.currency:  # A case has none only if all its amounts are 0.
        yield "currency", None, change(old.currency, new.currency)
    before, after = old.horizon, new.horizon
    yield "horizon", "steps", change(before.steps, after.steps)
    minutes = min(before.step, after.step) < 1
    factor, unit = (60, "min") if minutes else (1, "h")
    yield "horizon", "step", change(factor * before.step, factor * after.step, Scale(unit))
    yield "horizon", "start", change(_start(before), _start(after))
    for name in (field.name for field in fields(SolveSettings)):
        values = getattr(old.settings, name), getattr(new.settings, name)
        if name == "gap":
            yield "solve", name, change(100 * values[0], 100 * values[1], Scale("%"))
        else:
            yield "solve", name, change(*values, Scale("s" if name == "time_limit" else ""))


def _start(horizon: Horizon) -> str | None:
    """The zone counts as well as the instant: it says where the days of a history begin."""
    if horizon.start is None:
        return None
    zone = horizon.start.tzinfo
    name = "UTC" if zone in (UTC, None) else str(zone) if not isinstance(zone, timezone) else ""
    return f"{horizon.start.isoformat(' ')} {name}".rstrip()
