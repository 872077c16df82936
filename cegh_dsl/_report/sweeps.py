"""Curves of a comparison's results against each swept value."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import Any

from . import colours
from .figures import Trace, axis, figure, label, largest, literal, money_unit, name_axis, numbers
from .page import Chart, Document
from .verdict import CHECKED

_NUMBER = re.compile(r"((?<![\w.])-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")
_MOST_NAMED = 12


def sweep_charts(runs: Sequence[Document], priced: Sequence[Document], currency: str | None) -> Iterator[Chart]:
    """Runs that are not among `priced` leave gaps in the curves."""
    shown = {id(run) for run in priced}
    measures: list[tuple[str, str, str, Callable[[Document], float | None]]] = [
        ("cost", "Cost", money_unit(currency), lambda run: run["cost"]),
        ("curtailed", "Curtailment", "MWh", lambda run: run["curtailed"]),
        ("mean", "Mean unseen cost", money_unit(currency), lambda run: (run["evaluation"] or {}).get("mean_cost")),
    ]
    for index, swept in enumerate(runs[0]["sweep"] if priced else ()):
        places, x = _sweep_axis([run["sweep"][index] for run in runs])
        if len(places) < 2:
            continue
        curves = {
            name: sorted(((places[run["sweep"][index]["value"]], run) for run in members), key=lambda point: point[0])
            for name, members in _curves(runs, index).items()
            if any(id(run) in shown for run in members)
        }
        for key, title, unit, measure in measures:
            if largest([[measure(run) for run in priced]]) <= (1e-5 if key == "curtailed" else 0):
                continue
            traces = [
                _trace(name, points, [measure(run) if id(run) in shown else None for _, run in points], colour, symbol)
                for (name, points), colour, symbol in zip(curves.items(), cycle(colours.SERIES), cycle(_SYMBOLS))
            ]
            caption = (
                "Hollow marks are relaxed answers. " if any(run["status"] not in CHECKED for run in priced) else ""
            )
            caption += "Runs without a result leave gaps." if len(priced) < len(runs) else ""
            chart = figure(traces, x, axis(title, unit), showlegend=any(curves) and len(curves) <= _MOST_NAMED)
            yield Chart(f"sweep-{index + 1}-{key}", f"{title} against {swept['name']}", caption, [chart])


def _sweep_axis(entries: Sequence[Document]) -> tuple[dict[str, float], dict[str, Any]]:
    """Where each value lies. Values that differ in just one number, even inside a call, get a numeric axis."""
    name, values = entries[0]["name"], list(dict.fromkeys(each["value"] for each in entries))
    places: dict[str, float]
    if all(each["number"] is not None and each["unit"] == entries[0]["unit"] for each in entries):
        places, x = {each["value"]: each["number"] for each in entries}, axis(name, entries[0]["unit"])
    else:
        pieces = [_NUMBER.split(value) for value in values]
        varying = [i for i, column in enumerate(zip(*pieces, strict=False)) if len(set(column)) > 1]
        if len(set(map(len, pieces))) > 1 or len(varying) != 1 or varying[0] % 2 == 0:
            return {value: i for i, value in enumerate(values)}, name_axis(values, name)
        places = {value: float(each[varying[0]]) for value, each in zip(values, pieces, strict=True)}
        x = axis("x in " + "".join("x" if i in varying else piece for i, piece in enumerate(pieces[0])))
    if 0 < 100 * min(places.values()) <= max(places.values()):
        x |= {"type": "log", "tickvals": sorted(places.values())}
    return places, x | {"zeroline": False}


def _curves(runs: Sequence[Document], index: int) -> dict[str, list[Document]]:
    """The runs that differ in this sweep alone, named by what sets them apart from the rest."""
    settings = [
        [
            run["variant"] or "base",
            *(f"{each['name']} = {each['value']}" for i, each in enumerate(run["sweep"]) if i != index),
            run["backend"],
            run["solver"] or "default",
        ]
        for run in runs
    ]
    varying = [i for i, column in enumerate(zip(*settings, strict=True)) if len(set(column)) > 1]
    curves: dict[str, list[Document]] = {}
    for run, setting in zip(runs, settings, strict=True):
        curves.setdefault(", ".join(setting[i] for i in varying), []).append(run)
    return curves


def _trace(
    name: str, points: Sequence[tuple[float, Document]], values: Sequence[float | None], colour: str, symbol: str
) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": label(name),
        "x": [place for place, _ in points],
        "y": numbers(values),
        "line": {"color": colour, "width": 2},
        "marker": {"size": 8, "symbol": [symbol + "-open" * (run["status"] not in CHECKED) for _, run in points]},
        "hovertext": [literal(run["label"]) for _, run in points],
        "hovertemplate": "%{hovertext}: %{y:,}<extra></extra>",
    }
