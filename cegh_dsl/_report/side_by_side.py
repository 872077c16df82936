"""Figures with a row for each run of a comparison."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, product
from typing import Any

from . import colours
from .figures import Trace, axis, figure, height_for, label, largest, literal, money_unit, name_axis, numbers
from .page import Chart, Document, Figure
from .verdict import CHECKED

_SHORT_NAME, _LONGEST_NAME = 42, 90


def side_by_side_charts(runs: Sequence[Document], currency: str | None) -> Iterator[Chart]:
    wide = any(len(_name(run)) > _SHORT_NAME for run in runs)
    return (replace(chart, wide=wide) for chart in (_measures(runs, currency) if runs else ()))


def _measures(runs: Sequence[Document], currency: str | None) -> Iterator[Chart]:
    unit = money_unit(currency)
    marks = [
        _marks(runs, "Cost", [run["cost"] for run in runs], colours.BLUE, "circle"),
        _marks(runs, "Lower bound", [run["bound"] for run in runs], colours.INK, "line-ns-open"),
    ]
    caption = "The least possible cost lies between the two marks."
    yield Chart("cost", "Cost and bound", caption, [_by_run(runs, marks, axis("Cost", unit))])

    size = largest(list(run["costs"].values()) for run in runs)
    parts = dict.fromkeys(part for run in runs for part, cost in run["costs"].items() if abs(cost) > 1e-6 * size)
    styles = cycle(product(("", "/", "."), colours.SERIES))
    bars = [
        _bars(runs, part, [run["costs"].get(part, 0.0) for run in runs], {"color": colour, "pattern": {"shape": shape}})
        for part, (shape, colour) in zip(parts, styles, strict=False)
    ]
    if bars:
        yield Chart(
            "costs", "Cost breakdown", "The parts that are not zero.", [_by_run(runs, bars, axis("Cost", unit))]
        )

    if largest([[run["curtailed"] for run in runs]]) > 1e-5:
        bars = [_bars(runs, "Curtailed", [run["curtailed"] for run in runs], {"color": colours.SKY})]
        caption = "Wind and sun not used, averaged over the scenarios."
        yield Chart("curtailed", "Curtailment", caption, [_by_run(runs, bars, axis("Curtailed", "MWh"))])

    if any(run["voltage_min"] is not None and run["voltage_max"] - run["voltage_min"] > 1e-6 for run in runs):
        marks = [
            _marks(runs, "Lowest", [run["voltage_min"] for run in runs], colours.ORANGE, "triangle-left"),
            _marks(runs, "Highest", [run["voltage_max"] for run in runs], colours.BLUE, "triangle-right"),
        ]
        span = {
            "type": "scatter",
            "mode": "lines",
            "x": [end for run in runs for end in (run["voltage_min"], run["voltage_max"], None)],
            "y": [each for row in range(len(runs)) for each in (row, row, None)],
            "line": {"color": colours.GREY, "width": 3},
            "hoverinfo": "skip",
            "showlegend": False,
        }
        caption = "Over every bus and step, in the forecast and the scenarios."
        yield Chart("voltage", "Voltage range", caption, [_by_run(runs, [span, *marks], axis("Voltage", "pu"))])

    bars = [_bars(runs, "Time", [run["seconds"].get("total") for run in runs], {"color": colours.GREY})]
    caption = "Runs that share a machine slow one another."
    yield Chart("time", "Time", caption, [_by_run(runs, bars, axis("Time", "s"))])


def out_of_sample_charts(runs: Sequence[Document], currency: str | None) -> Iterator[Chart]:
    runs = [run for run in runs if run["evaluation"] and run["evaluation"]["days"]]
    costs = [[day["cost"] for day in run["evaluation"]["outcomes"] if day["cost"] is not None] for run in runs]
    if not any(costs):
        return
    boxes = {
        "type": "box",
        "orientation": "h",
        "name": "Days",
        "x": numbers([cost for each in costs for cost in each]),
        "y": [row for row, each in enumerate(costs) for _ in each],
        "width": 0.55,
        "line": {"color": colours.MUTED, "width": 1},
        "fillcolor": colours.translucent(colours.SKY, 0.35),
        "marker": {"color": colours.MUTED, "size": 4},
        "hoverinfo": "x",
    }
    marks = [
        _marks(runs, "Planned", [run["cost"] for run in runs], colours.VERMILION, "diamond"),
        _marks(runs, "Mean", [run["evaluation"]["mean_cost"] for run in runs], colours.BLUE, "circle"),
    ]
    caption = "Each box holds the middle half of the days, with their median. Imbalance is priced in."
    if unpriced := sum(run["evaluation"]["days"] for run in runs) - sum(map(len, costs)):
        caption += f" Days without a cost, {unpriced:,} in all, are not shown."
    chart = _by_run(runs, [boxes, *marks], axis("Cost of a day", money_unit(currency)))
    yield Chart("unseen-costs", "Realised cost", caption, [chart], wide=True)


def _name(run: Document) -> str:
    """A swept value that is not a number speaks for itself."""
    name = run["label"]
    for each in run["sweep"]:
        if each["number"] is None:
            name = name.replace(f"{each['name']}={each['value']}", each["value"])
    return name + ("" if run["status"] in CHECKED else f" ({run['status']})")


def _by_run(runs: Sequence[Document], traces: Sequence[Trace], x: dict[str, Any]) -> Figure:
    y = name_axis([_name(run) for run in runs], longest=_LONGEST_NAME, range=[len(runs) - 0.5, -0.5])
    y["showgrid"] = traces[0]["type"] == "scatter"
    return figure(traces, x, y, height_for(len(runs) + 1), barmode="relative", showlegend=len(traces) > 1)


def _row_trace(runs: Sequence[Document], name: str, values: Sequence[float | None]) -> Trace:
    return {
        "name": label(name),
        "x": numbers(values),
        "y": list(range(len(runs))),
        "hovertext": [literal(run["label"]) for run in runs],
        "hovertemplate": "%{hovertext}: %{x:,}",
    }


def _marks(runs: Sequence[Document], name: str, values: Sequence[float | None], colour: str, symbol: str) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": 11, "line": {"width": 2 if "open" in symbol else 0}}
    return _row_trace(runs, name, values) | {"type": "scatter", "mode": "markers", "marker": marker}


def _bars(runs: Sequence[Document], name: str, values: Sequence[float | None], marker: dict[str, Any]) -> Trace:
    return _row_trace(runs, name, values) | {"type": "bar", "orientation": "h", "width": 0.6, "marker": marker}
