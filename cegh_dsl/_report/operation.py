"""How the devices run: commitment, stores, wind and sun, and the user's own variables."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from .._case import Branch, Carrier, Device, Node, Reserve, Solar, Storage, Unit, Wind
from .._output.wording import figure as rounded
from .._physics import Outcome
from .._physics.outcome import Array
from . import colours
from .commodities import CARRIER_NAMES
from .day import Day
from .figures import axis, height_for, label, largest, name_axis, numbers, padded
from .page import Chart, Row, Table
from .units import unit_of

_MOST_LINES = 8
_SYMBOLS = {Carrier.POWER: "circle", Carrier.GAS: "square", Carrier.HEAT: "triangle-up", Carrier.HUB: "diamond"}


def operation_charts(day: Day) -> Iterator[Chart]:
    if day.outcomes:
        for charts in (_commitment, _stores, _renewables, _variables):
            yield from charts(day)


def variable_tables(day: Day) -> Iterator[Table]:
    """The user's variables that have one value for the whole horizon."""
    rows = []
    for name, quantity, unit in _own_entries(day):
        series = [outcome.schedule[name][quantity] for outcome in day.outcomes]
        if series[0].shape == (1,):
            forecast, *others = numbers(np.concatenate(series))
            values = [forecast, *((min(others), max(others)) if others and None not in others else [None] * 2)]
            cells = ["-" if value is None else f"{value:,g} {unit}".strip() for value in values]
            rows.append(Row([_title(name, quantity), *cells[: 3 if others else 1]]))
    if rows:
        header = ["Forecast", "Least in a scenario", "Most in a scenario"] if day.outcomes[1:] else ["Value"]
        yield Table("Variables", ["Name", *header], rows, numeric=(1, 2, 3))


def _own_entries(day: Day) -> Iterator[tuple[str, str, str]]:
    """The name, quantity and unit of what belongs to no built-in kind."""
    for name, quantities in day.result.schedule.items():
        if not isinstance(day.case.components.get(name), Node | Branch | Device | Reserve):
            yield from ((name, quantity, unit_of(day.case, name, quantity)) for quantity in quantities)


def _title(name: str, quantity: str) -> str:
    return name if quantity == "value" else f"{name}.{quantity}"


def _commitment(day: Day) -> Iterator[Chart]:
    names = [unit.name for unit in day.case.of(Unit) if unit.commit]
    if not names:
        return
    spells = [
        (row, int(first), int(last))
        for row, on in enumerate(day.series(day.outcomes[0], names, "on") > 0.5)
        for first, last in np.flatnonzero(np.diff(np.r_[False, on, False])).reshape(-1, 2)
    ]
    bars = {"type": "bar", "orientation": "h", "width": 0.6}
    track = bars | {"y": list(range(len(names))), "x": [day.steps] * len(names), "base": 0.5, "hoverinfo": "skip"}
    running = bars | {
        "y": [row for row, _, _ in spells],
        "base": [first + 0.5 for _, first, _ in spells],
        "x": [last - first for _, first, last in spells],
        "marker": {"color": [day.colours[names[row]] for row, _, _ in spells]},
        "hovertext": [f"{label(names[row])}: on in steps {first + 1} to {last}" for row, first, last in spells],
        "hoverinfo": "text",
    }
    figure = day.figure(
        [track | {"marker": {"color": "#eef1f5"}}, running],
        name_axis(names, range=[len(names) - 0.5, -0.5]),
        height=max(height_for(len(names)), 320 if len(names) > 2 else 0),
        barmode="overlay",
        hovermode="closest",
        showlegend=False,
    )
    yield Chart("commitment", "Commitment", "When each unit is on. This is the same in every scenario.", [figure])


def _stores(day: Day) -> Iterator[Chart]:
    stores = day.case.of(Storage)
    if not stores:
        return
    groups = {store.name: [store] for store in stores}
    caption = "The level at the end of each step, after the initial one."
    if len(stores) > _MOST_LINES:
        by_carrier = ((name, [s for s in stores if s.carrier is carrier]) for carrier, name in CARRIER_NAMES.items())
        groups = {f"{name} ({len(members)})": members for name, members in by_carrier if members}
        caption += " Each carrier's stores are summed."
    levels = [
        [np.sum([_levels(store, outcome) for store in members], axis=0) for members in groups.values()]
        for outcome in day.outcomes
    ]
    y = axis("Level", "MWh", range=padded(0.0, largest(levels)))
    figures = []
    for rows in levels:
        traces, seen = [], list[Carrier]()
        for (name, members), values in zip(groups.items(), rows, strict=True):
            carrier = members[0].carrier
            dash = ("solid", "dash", "dot", "dashdot")[seen.count(carrier) % 4]
            seen.append(carrier)
            marker = {"size": 6, "symbol": _SYMBOLS[carrier]}
            trace = day.line(name, values, colours.CARRIERS[carrier], "MWh", dash=dash)
            traces.append(trace | {"x0": 0, "marker": marker})
        figure = day.figure(traces, y)
        figure["layout"]["xaxis"]["range"][0] = -0.3
        figures.append(figure)
    yield Chart("stores", "Store levels", caption, figures)


def _levels(store: Storage, outcome: Outcome) -> Array:
    levels = outcome.schedule[store.name]["level"]
    return np.r_[levels[-1] if store.cyclic else store.level_initial, levels]


def _renewables(day: Day) -> Iterator[Chart]:
    for kind, title in ((Wind, "Wind"), (Solar, "Solar power")):
        names = [plant.name for plant in day.case.of(kind)]
        if not names:
            continue
        totals = [[day.series(each, names, part).sum(0) for part in ("p", "curtailed")] for each in day.outcomes]
        size = largest(used + lost for used, lost in totals)
        figures = []
        for used, lost in totals:
            used_mwh, lost_mwh = (
                rounded(each.sum() * day.case.horizon.step if largest([each]) > 1e-5 * size else 0.0)
                for each in (used, lost)
            )
            traces = [
                day.stacked(f"Used: {used_mwh} MWh", used, kind.colour, size),
                day.stacked(f"Curtailed: {lost_mwh} MWh", lost, colours.VERMILION, size, hatched=True),
            ]
            figures.append(day.figure(traces, axis("Power", "MW", range=padded(0.0, size))))
        yield Chart(kind.keyword, f"{title} used and curtailed", "Together they are what was available.", figures)


def _variables(day: Day) -> Iterator[Chart]:
    """Those with one unit share a chart."""
    by_unit: dict[str, list[tuple[str, str]]] = {}
    for name, quantity, unit in _own_entries(day):
        if day.outcomes[0].schedule[name][quantity].size == day.steps > 1:
            by_unit.setdefault(unit, []).append((name, quantity))
    for i, (unit, entries) in enumerate(by_unit.items(), 1):
        figures = [
            day.figure(
                [
                    day.line(_title(name, key), outcome.schedule[name][key], colour, unit)
                    for (name, key), colour in zip(entries[:_MOST_LINES], cycle(colours.SERIES))
                ],
                axis("Value", unit),
            )
            for outcome in day.outcomes
        ]
        more = f"The first {_MOST_LINES} of {len(entries)}; the diagram's search box finds the rest."
        caption = more if len(entries) > _MOST_LINES else "Your own decisions, by step."
        yield Chart(f"variables-{i}", "Variables", caption, figures)
