"""The charts of a back-test. None draws every step, so that a year stays quick in a browser."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from .._case import Storage, Unit
from .._output.simulation import when
from .._output.simulation_tables import monthly_costs
from .._result.simulation import Simulation
from . import colours
from .balances import NOISE, stack_of
from .day import Day
from .figures import Trace, axis, figure, label, largest, money_unit, name_axis, numbers
from .page import Chart, Document

_MOST_LINES = 8
_POINTS = 300
_STACKED: dict[str, Any] = {"barmode": "relative", "hovermode": "x unified", "showlegend": True}


def _bars(name: str, values: Any, colour: str, unit: str, beside: float | None = None) -> Trace:
    amounts = numbers(values, beside)
    hover = f"%{{y:,.4~r}} {label(unit)}"
    return {"type": "bar", "name": label(name), "y": amounts, "marker": {"color": colour}, "hovertemplate": hover}


def _line(name: str, values: Any, colour: str, unit: str, **more: Any) -> Trace:
    hover = f"%{{y:,.4~r}} {label(unit)}"
    trace = {"type": "scatter", "mode": "lines", "name": label(name), "y": numbers(values), "hovertemplate": hover}
    return trace | {"line": {"color": colour, "width": 2}} | more


def _by_month(months: Mapping[str, Mapping[str, float]], title: str, unit: str) -> dict[str, Any]:
    names = dict.fromkeys(name for month in months.values() for name in month)
    series = {name: [month.get(name, 0.0) for month in months.values()] for name in names}
    size = largest(series.values())
    shown = [name for name in names if largest([series[name]]) > 1e-6 * size]
    traces = [_bars(name, series[name], colour, unit, size) for name, colour in zip(shown, cycle(colours.SERIES))]
    x = axis("Month", type="category", showgrid=False)
    layout = _STACKED | {"showlegend": len(names) > 1}
    return figure([each | {"x": list(months)} for each in traces], x, axis(title, unit), **layout)


def monthly_charts(found: Simulation) -> Iterator[Chart]:
    months = monthly_costs((each.start, each.costs) for each in found.periods)
    made = _by_month(months, "Cost", money_unit(found.currency))
    yield Chart("months", "Cost by month", "What was paid is above zero, and what was earned below.", [made], wide=True)


def emission_charts(found: Simulation) -> Iterator[Chart]:
    if any(each.emissions for each in found.periods):
        months = monthly_costs((each.start, {"Emissions": each.emissions or 0.0}) for each in found.periods)
        yield Chart("emissions", "Emissions by month", "Of all units.", [_by_month(months, "Emissions", "t")])


def period_charts(found: Simulation) -> Iterator[Chart]:
    periods, unit = found.periods, money_unit(found.currency)
    starts = [when(each.start) for each in periods]
    realised = _bars("Realised", [each.cost for each in periods], colours.SKY, unit)
    short = _bars(
        "Short", [None if each.status == "balanced" else each.cost for each in periods], colours.VERMILION, unit
    )
    planned = _line("Planned", [each.planned_cost for each in periods], colours.INK, unit)
    planned |= {"mode": "markers", "marker": {"size": 3 if len(periods) > 100 else 7, "color": colours.INK}}
    traces = [each | {"x": starts} for each in (realised, *[short] * bool(found.days_short), planned)]
    made = figure(
        traces, axis("", type="date"), axis("Cost", unit), 320, **_STACKED | {"barmode": "overlay", "bargap": 0.1}
    )
    caption = "The cost of each period that was operated. Click one to see it."
    yield Chart("periods", "Planned against realised", caption, [made], wide=True, role="days")


def duration_charts(day: Day) -> Iterator[Chart]:
    hours = day.case.horizon.step
    ranks = np.unique(np.linspace(0, day.steps - 1, _POINTS).round().astype(int))
    for commodity in day.commodities:
        supplies = {layer: sides[0] for layer, sides in stack_of(day, day.outcomes[0], commodity).items()}
        size = largest(supplies.values())
        shown = sorted(
            (layer for layer in supplies if supplies[layer].max() > max(NOISE * size, 1e-9)),
            key=lambda layer: -supplies[layer].sum(),
        )
        if not shown:
            continue
        curves = [("In all", colours.INK, np.sum(list(supplies.values()), axis=0))] * (len(shown) > 1)
        curves += [(each.name, colour, supplies[each]) for each, colour in zip(shown, colours.SERIES, strict=False)]
        traces = [
            _line(name, np.sort(values)[::-1][ranks], colour, "MW", x=numbers((ranks + 1) * hours))
            for name, colour, values in curves
        ]
        x, y = axis("Hours", rangemode="tozero"), axis("Supply", "MW", rangemode="tozero")
        made = figure(traces, x, y, hovermode="x unified", showlegend=True)
        caption = "For how many hours each source supplied at least so much."
        yield Chart(f"duration-{commodity.key}", f"{commodity.title}: duration curves", caption, [made])


def one_day_charts(day: Day) -> Iterator[Chart]:
    """Each holds the whole of its series, from which the page cuts the chosen day."""
    x, outcome = _day_axis(day), day.outcomes[0]
    for commodity in day.commodities:
        stack = stack_of(day, outcome, commodity)
        size, traces = largest(stack.values()), []
        for group, (layer, sides) in enumerate(stack.items()):
            for i, values in enumerate(side for side in sides if largest([side]) > max(NOISE * size, 1e-9)):
                trace = _bars(layer.name, _compact(values), layer.colour, "MW", 100 * size)
                traces.append(trace | {"legendgroup": str(group), "showlegend": i == 0})
        if traces:
            made = figure(traces, x, axis("Demand  |  Supply", "MW"), bargap=0.12, **_STACKED)
            caption = "What feeds the network is above zero, and what draws on it below. A difference is imbalance."
            yield Chart(f"balance-{commodity.key}", commodity.title, caption, [made], wide=True, role="one-day")
    if stores := day.case.of(Storage)[:_MOST_LINES]:
        levels = day.series(outcome, [store.name for store in stores], "level")
        traces = [
            _line(each.name, row, colour, "MWh") for each, row, colour in zip(stores, levels, cycle(colours.SERIES))
        ]
        made = figure(traces, x, axis("Level", "MWh", range=[0, 1.05 * largest([levels]) or 1.0]), **_STACKED)
        yield Chart("stores", "Store levels", "At the end of each step.", [made], role="one-day")
    if units := [unit.name for unit in day.case.of(Unit) if unit.commit][: 3 * _MOST_LINES]:
        traces = [
            {"type": "scatter", "mode": "markers", "hoverinfo": "skip", "y": [row if on else None for on in states]}
            | {"marker": {"symbol": "square", "size": 12, "color": day.colours[name]}}
            for row, (name, states) in enumerate(zip(units, day.series(outcome, units, "on") > 0.5, strict=True))
        ]
        y = name_axis(units, range=[len(units) - 0.5, -0.5])
        made = figure(traces, x, y, max(320, 90 + 20 * len(units)), showlegend=False)
        yield Chart("commitment", "Commitment", "When each unit is on.", [made], role="one-day")


def one_day_of(charts: Iterable[Chart], day: Day) -> Iterator[Chart]:
    """Charts of a run's report, for the page to cut the chosen day from."""
    for chart in charts:
        (made,) = chart.figures
        traces = [{key: value for key, value in each.items() if key not in ("x0", "dx")} for each in made["data"]]
        for trace in traces:
            trace["hovertemplate"] = trace["hovertemplate"].replace(", step %{x}", "")
        layout = made["layout"] | {"xaxis": _day_axis(day)}
        yield replace(chart, figures=[made | {"data": traces, "layout": layout}], role="one-day")


def _day_axis(day: Day) -> dict[str, Any]:
    assert day.case.horizon.start is not None
    return axis(f"Start of step [{day.case.horizon.start.tzinfo}]", showgrid=False, zeroline=False)


def _compact(values: Any) -> Any:
    """A bar of no height would only fill the hover label."""
    return np.where(np.abs(values) > 1e-9, values, np.nan)


def saving_charts(document: Document) -> Iterator[Chart]:
    (base, *others), unit = document["runs"], money_unit(document["currency"])
    dates, spent = _spent(base["periods"])
    traces = []
    for run, colour in zip(others[:_MOST_LINES], colours.SERIES, strict=False):
        own = dict(zip(*_spent(run["periods"]), strict=True))
        shared = [(date, cost - own[date]) for date, cost in zip(dates, spent, strict=True) if date in own]
        traces.append(
            _line(run["label"], [saving for _, saving in shared], colour, unit, x=[date for date, _ in shared])
        )
    if any(trace["x"] for trace in traces):
        made = figure(traces, axis("", type="date"), axis("Saving so far", unit), 380, **_STACKED)
        caption = f"Against {base['label']}, until the end of each day. What is left in the stores is not counted."
        yield Chart("savings", "How the saving builds up", caption, [made], wide=True)


def _spent(periods: Sequence[Document]) -> tuple[list[str], list[float]]:
    """The cost so far, after the periods that begin on each date. It is NaN from a period that has none."""
    totals = np.cumsum([np.nan if each["cost"] is None else each["cost"] for each in periods]).tolist()
    by_date = {each["start"][:10]: total for each, total in zip(periods, totals, strict=True)}
    return list(by_date), list(by_date.values())
