"""Figures of what a plan's unseen days cost."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._output.wording import figure as rounded
from .._text.wording import count
from . import colours
from .figures import Trace, axis, figure, largest, literal, money_unit, numbers, padded
from .page import Chart, Document

_STATUSES = (
    ("balanced", "Balanced", colours.SKY, "circle"),
    ("short", "Not balanced", colours.VERMILION, "x"),
)
_MARKS = (
    ("planned_cost", "Planned", colours.INK, "solid"),
    ("mean_cost", "Mean", colours.BLUE, "dash"),
    ("p95_cost", "95 %", colours.WINE, "dot"),
)


def distribution_charts(document: Document) -> Iterator[Chart]:
    days = [day for day in document["outcomes"] if day["cost"] is not None]
    if not days:
        return
    costs, x = np.sort([day["cost"] for day in days]), axis("Cost of a day", money_unit(document["currency"]))
    caption = "Imbalance is priced in."
    if unpriced := document["days"] - len(days):
        caption += f" Not shown: {count(unpriced, 'day')} without a cost."

    low, high = (costs[0], costs[-1]) if np.ptp(costs) > 1e-6 * abs(costs[0]) else padded(costs[0], costs[0])
    edges = np.linspace(low, high, min(2 * math.isqrt(len(days)) + 2, 50))
    bars = [
        {
            "type": "bar",
            "name": name,
            "x": ((edges[:-1] + edges[1:]) / 2).tolist(),
            "y": np.histogram(members, edges)[0].tolist(),
            "width": float(edges[1] - edges[0]),
            "marker": {"color": colour, "line": {"color": "white", "width": 1}},
            "hovertemplate": "%{y} near %{x:,.4~r}",
        }
        for status, name, colour, _ in _STATUSES
        if (members := [day["cost"] for day in days if day["status"] == status])
    ]
    top = 1.08 * int(np.histogram(costs, edges)[0].max())
    y = axis("Days", range=[0, top], **({"dtick": 1} if top < 8 else {}))
    chart = figure([*bars, *_marks(document, top)], x, y, 360, barmode="stack", showlegend=True)
    yield Chart("histogram", "Realised cost", caption, [chart])

    shares = {
        "type": "scatter",
        "mode": "lines",
        "x": numbers([costs[0], *costs]),
        "y": numbers(100 * np.arange(len(days) + 1) / document["days"]),
        "line": {"color": colours.SKY, "width": 2.5, "shape": "hv"},
        "hovertemplate": "%{y:.3~r} % of days cost at most %{x:,}<extra></extra>",
        "showlegend": False,
    }
    chart = figure([shares, *_marks(document, 102)], x, axis("Days", "%", range=[0, 102]), 360, showlegend=True)
    within = int((costs <= document["planned_cost"] + 1e-6 * abs(document["planned_cost"])).sum())
    caption = f"{within:,} of {document['days']:,} cost no more than planned."
    yield Chart("cumulative", "Days within a cost", caption, [chart])


def _marks(document: Document, top: float) -> Iterator[Trace]:
    for key, name, colour, dash in _MARKS:
        if document[key] is not None:
            yield _rule(name, [document[key]] * 2, [0, top], colour, dash)


def _rule(name: str, x: Sequence[Any], y: Sequence[float], colour: str, dash: str) -> Trace:
    line = {"color": colour, "dash": dash, "width": 1.5}
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": line, "hoverinfo": "name"}


def daily_charts(document: Document) -> Iterator[Chart]:
    dated = document["source"]["kind"] == "history"
    days = [{**day, "x": day["day"] if dated else i} for i, day in enumerate(document["outcomes"], 1)]
    priced = [day for day in days if day["cost"] is not None]
    if not priced:
        return
    x = axis("Date", type="date", showgrid=False) if dated else axis("Draw", showgrid=False, zeroline=False)
    marks = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": [day["x"] for day in members],
            "y": numbers([day["cost"] for day in members]),
            "marker": {"color": colour, "symbol": symbol, "size": 8 if len(days) <= 200 else 5},
            "hovertext": [literal(day["day"]) + " (trained on)" * day["seen"] for day in members],
            "hovertemplate": "%{hovertext}: %{y:,}",
        }
        for status, name, colour, symbol in _STATUSES
        if (members := [day for day in priced if day["status"] == status])
    ]
    planned = _rule("Planned", [days[0]["x"], days[-1]["x"]], [document["planned_cost"]] * 2, colours.INK, "solid")
    chart = figure([*marks, planned], x, axis("Cost", money_unit(document["currency"])), showlegend=True)
    yield Chart("daily-cost", "Cost", "With the day-ahead decisions held.", [chart], wide=True)

    for name, title, parts in (
        ("curtailed", "Curtailment", (("curtailed", colours.SKY),)),
        (
            "imbalance",
            "Imbalance and shed load",
            (("shortfall", colours.VERMILION), ("surplus", colours.BLUE), ("shed", colours.GREY)),
        ),
    ):
        energies = {(key, colour): [day[key] for day in priced] for key, colour in parts}
        energies = {part: values for part, values in energies.items() if largest([values]) > 1e-5}
        bars = [
            {
                "type": "bar",
                "name": f"{key.capitalize()}: {rounded(math.fsum(values))} MWh",
                "x": [day["x"] for day in priced],
                "y": numbers(values),
                "marker": {"color": colour, "line": {"width": 0}},
            }
            for (key, colour), values in energies.items()
        ]
        if bars:
            chart = figure(bars, x, axis("Energy", "MWh"), 280, barmode="stack", showlegend=True)
            yield Chart(f"daily-{name}", title, f"The legend has the totals over {count(len(priced), 'day')}.", [chart])
