"""A run's schedules as arrays, with the time axis and the colours that its figures share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import UTC, timedelta
from typing import Any

import numpy as np

from .._case import Case
from .._output.wording import step_length
from .._physics import Outcome
from .._physics.outcome import Array
from .._result import Result, Schedule
from . import colours
from .commodities import commodities_of
from .figures import Trace, count_axis, figure, label, numbers
from .page import Figure

_MOST_BARS = 200
_MOST_TIMES = 8


class Day:
    def __init__(self, case: Case, result: Result) -> None:
        self.case, self.result, self.steps = case, result, result.steps
        self.colours = colours.of_devices(case)
        schedules = [(None, result.schedule), *((each.name, each.schedule) for each in result.scenarios)]
        self.outcomes = [Outcome(name, case, _arrays(each)) for name, each in schedules] if result.schedule else []
        """The forecast, then the scenarios. Their `case` is the forecast's, so read no uncertain attribute from it."""
        self.commodities = commodities_of(case)
        self.times = _times(case)

    def series(self, outcome: Outcome, names: Sequence[str], quantity: str) -> Array:
        """A row for each name; NaN where the schedule has no number."""
        rows = np.full((len(names), self.steps), np.nan)
        for row, name in zip(rows, names, strict=True):
            row[:] = outcome.schedule.get(name, {}).get(quantity, np.nan)
        return rows

    def time_axis(self) -> dict[str, Any]:
        horizon = self.case.horizon
        if horizon.start is None:
            return count_axis(f"Step [{step_length(horizon.step)} each]", self.steps)
        shown = range(0, self.steps, math.ceil(self.steps / _MOST_TIMES))
        dated = self.steps * horizon.step > 25
        return count_axis(f"Start of step [{horizon.start.tzinfo}]", self.steps) | {
            "tickmode": "array",
            "tickvals": [step + 1 for step in shown],
            "ticktext": [
                self.times[step][5:].replace(" ", "<br>") if dated else self.times[step][11:] for step in shown
            ],
        }

    def figure(self, traces: Sequence[Trace], y: dict[str, Any], **layout: Any) -> Figure:
        """Of traces with one value a step."""
        layout = {"hovermode": "x unified", "barmode": "relative", "bargap": 0.12, "showlegend": True, **layout}
        x = self.time_axis()
        if self.steps == 1:
            x = {"tickvals": [1], **x, "tickmode": "array", "range": [-1, 3]}
        return figure([{"x0": 1, "dx": 1, **trace} for trace in traces], x, y, **layout)

    def stacked(self, name: str, values: Array, colour: str, beside: float, hatched: bool = False) -> Trace:
        """Power of one sign. Thousands of bars are slow to draw, so a long horizon gets areas."""
        trace = {"name": label(name), "y": numbers(values, beside), "hovertemplate": "%{y:,.4~r} MW"}
        fill = {"shape": "/", "fgcolor": colour, "bgcolor": "white", "size": 5, "solidity": 0.35} if hatched else {}
        if self.steps <= _MOST_BARS:
            edge = {"color": "white", "width": 0.5 if self.steps <= 48 else 0}
            return trace | {"type": "bar", "marker": {"color": colour, "pattern": fill, "line": edge}}
        return trace | {
            "type": "scatter",
            "mode": "none",
            "stackgroup": "below" if values.sum() < 0 else "above",
            "line": {"shape": "hvh"},
            "fillcolor": colour,
            "fillpattern": fill,
        }

    def line(self, name: str, values: Array, colour: str, unit: str, **style: Any) -> Trace:
        return {
            "type": "scatter",
            "mode": "lines+markers" if self.steps <= 48 else "lines",
            "name": label(name),
            "y": numbers(values),
            "line": {"color": colour, "width": 2, **style},
            "marker": {"size": 5},
            "hovertemplate": f"%{{y:,.4~r}} {label(unit)}",
        }


def _arrays(schedule: Schedule) -> dict[str, dict[str, Array]]:
    return {
        name: {quantity: np.atleast_1d(np.array(values, dtype=float)) for quantity, values in quantities.items()}
        for name, quantities in schedule.items()
    }


def _times(case: Case) -> list[str]:
    """When each step begins; empty if the horizon has no start."""
    start, hours = case.horizon.start, case.horizon.step
    if start is None:
        return []
    # In UTC, since Python adds to a local time by the wall clock.
    moments = (start.astimezone(UTC) + timedelta(hours=step * hours) for step in range(case.horizon.steps))
    return [f"{moment.astimezone(start.tzinfo):%Y-%m-%d %H:%M}" for moment in moments]
