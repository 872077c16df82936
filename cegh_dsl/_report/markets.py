"""Reserves and emissions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._case import Reserve, Unit
from .._output.wording import figure as rounded
from .._physics import Outcome
from .._physics.outcome import Array
from . import colours
from .day import Day
from .figures import Trace, axis, largest, padded
from .page import Chart

_MOST_NAMED = 12
_NOISE = 1e-5


def market_charts(day: Day) -> Iterator[Chart]:
    if not day.outcomes:
        return
    for i, reserve in enumerate(day.case.of(Reserve), start=1):
        yield _reserve(day, reserve, f"reserve-{i}")
    if emitters := [unit for unit in day.case.of(Unit) if unit.emissions is not None]:
        yield _emissions(day, emitters)


def _reserve(day: Day, reserve: Reserve, key: str) -> Chart:
    held = day.outcomes[0].schedule[reserve.name]
    size = largest([held["held"]])
    traces = list(_stacked(day, {name: held[name] for name in reserve.providers}, size, "MW"))
    if reserve.requirement is not None:
        traces.append(day.line("Requirement", reserve.requirement, colours.INK, "MW", shape="hvh") | {"mode": "lines"})
    caption = "What each provider holds. This is the same in every scenario."
    figure = day.figure(traces, axis("Held", "MW", range=padded(0.0, size)))
    return Chart(key, f"Reserve: {reserve.name} ({reserve.direction})", caption, [figure])


def _emissions(day: Day, units: list[Unit]) -> Chart:
    def rates(outcome: Outcome) -> dict[str, Array]:
        outputs = ((unit, outcome.schedule[unit.name][unit.quantities[0]]) for unit in units)
        return {unit.name: output * unit.emissions for unit, output in outputs if unit.emissions is not None}

    layers = [rates(outcome) for outcome in day.outcomes]
    top, bottom = (
        largest(np.sum([side(rate, 0.0) for rate in each.values()], axis=0) for each in layers)
        for side in (np.maximum, np.minimum)
    )
    y = axis("Emissions", "t/h", range=padded(-bottom, top))
    figures = [day.figure(list(_stacked(day, each, max(top, bottom), "t/h")), y) for each in layers]
    caption = f"In all {rounded(day.result.emissions or 0.0)} t" + " in the forecast" * bool(day.result.scenarios)
    cap = day.case.carbon.cap
    return Chart(
        "emissions", "Emissions", caption + ("." if cap is None else f", under a cap of {rounded(cap)} t."), figures
    )


def _stacked(day: Day, layers: dict[str, Array], size: float, unit: str) -> Iterator[Trace]:
    """The largest by name, and the rest as one."""
    ranked = sorted(
        (name for name in layers if largest([layers[name]]) > _NOISE * size),
        key=lambda name: -np.abs(layers[name]).sum(),
    )
    shown = [(name, layers[name], day.colours[name]) for name in ranked[:_MOST_NAMED]]
    if rest := ranked[_MOST_NAMED:]:
        shown.append((f"{len(rest):,} more", np.sum([layers[name] for name in rest], axis=0), colours.GREY))
    for name, values, colour in shown:
        yield day.stacked(name, values, colour, size) | {"hovertemplate": f"%{{y:,.4~r}} {unit}"}
