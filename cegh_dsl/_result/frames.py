"""A schedule as a pandas table."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .fields import ResultFields, Schedule


def frame(result: ResultFields, scenario: str | None, index: str | None) -> Any:
    if not result.schedule:
        raise ValueError(f"this result has no schedule: its status is `{result.status}`")
    # A variable that has one value for the whole horizon is repeated in each step.
    series = {
        (name, quantity): pd.Series(values * (result.steps // len(values)), dtype=float if None in values else None)
        for name, quantities in _schedule(result, scenario).items()
        for quantity, values in quantities.items()
    }
    table = pd.DataFrame(series).rename_axis(columns=["component", "quantity"])
    # Sorted, since pandas warns of every look-up in columns that are not.
    return table.set_axis(_rows(result, index)).sort_index(axis="columns")


def _schedule(result: ResultFields, scenario: str | None) -> Schedule:
    schedules = {"forecast": result.schedule} | {each.name: each.schedule for each in result.scenarios}
    if scenario is not None and scenario not in schedules:
        raise ValueError(f"there is no scenario {scenario!r}; choose from {', '.join(schedules)}")
    return result.schedule if scenario is None else schedules[scenario]


def _rows(result: ResultFields, index: str | None) -> Any:
    horizon = result.horizon or {}
    if index not in (None, "step", "time"):
        raise ValueError(f'index is "step" or "time", not {index!r}')
    if index == "time" and not horizon.get("start"):
        raise ValueError("this result has no times; give the case's `horizon` a `start`")
    if index == "step" or not horizon.get("start"):
        return pd.RangeIndex(1, result.steps + 1, name="step")
    step = pd.Timedelta(milliseconds=round(horizon["step"] * 3.6e6))
    # In UTC, where no hour is skipped or repeated.
    times = pd.date_range(pd.Timestamp(horizon["start"]).tz_convert("UTC"), periods=result.steps, freq=step)
    return times.tz_convert(horizon["timezone"]).rename("time")
