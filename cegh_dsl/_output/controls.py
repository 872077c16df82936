"""The settings of the grid's controls and the outages that bind, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from .._case import Capacitor, Case, Line
from .._result import Result
from .._text.wording import count


class Setting(NamedTuple):
    name: str
    quantity: str
    """ratio, shift or position."""
    values: Sequence[float]

    @property
    def extent(self) -> str:
        low, high = min(self.values), max(self.values)
        unit = " deg" * (self.quantity == "shift")
        return f"{self.quantity} {low:z.5g}" + f" to {high:z.5g}" * (f"{high:z.5g}" != f"{low:z.5g}") + unit

    @property
    def changes(self) -> int:
        return sum(abs(after - before) > 1e-6 for before, after in pairwise(self.values))


def settings(case: Case, result: Result) -> Iterator[Setting]:
    """Of tap changers, phase shifters and capacitor banks."""
    for component in (*case.of(Line), *case.of(Capacitor)):
        for quantity, values in result.schedule.get(component.name, {}).items():
            if quantity in ("ratio", "shift", "position"):
                yield Setting(component.name, quantity, values)


def open_lines(case: Case, result: Result) -> dict[str, list[int]]:
    """Each with the steps in which it is open, counted from 1."""
    states = {line.name: result.schedule.get(line.name, {}).get("closed", ()) for line in case.of(Line)}
    found = {name: [step for step, state in enumerate(closed, 1) if not state] for name, closed in states.items()}
    return {name: steps for name, steps in found.items() if steps}


def when(steps: Sequence[int], result: Result) -> str:
    if len(steps) == result.steps:
        return "throughout"
    runs = ([step for _, step in run] for _, run in groupby(enumerate(steps), lambda pair: pair[1] - pair[0]))
    spans = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
    return f"in step{'s' * (len(steps) > 1)} {spans}"


def describe_outages(result: Result) -> str:
    assert result.outages is not None
    words = f"secure against the loss of any one of {count(result.outages.secured, 'line')}"
    left_out = len(result.outages.left_out)
    return words + (f"; {left_out:,} more would split the network" if left_out else "")
