"""Open lines, the positions of taps and capacitors, and the outages that bind."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._case import Line
from .._output.controls import describe_outages, open_lines, settings, when
from . import colours
from .day import Day
from .figures import axis, padded
from .networks import extent
from .page import Chart, Row, Table

_CHARTS = {
    "ratio": (
        "Tap positions",
        "Ratio",
        "",
        "The ratio at the sending end: a lower one raises the voltage at the other.",
    ),
    "shift": ("Phase shifters", "Shift", "deg", "A positive shift lowers the flow towards the receiving end."),
    "position": (
        "Capacitor banks",
        "Steps switched in",
        "",
        "What a step supplies grows with the square of the voltage.",
    ),
}


def control_charts(day: Day) -> Iterator[Chart]:
    """Every outcome has the same settings."""
    found = list(settings(day.case, day.result))
    for quantity, (title, what, unit, caption) in _CHARTS.items():
        series = {each.name: np.array(each.values, dtype=float) for each in found if each.quantity == quantity}
        if limits := extent(list(series.values())):
            traces = [
                day.line(name, values, colours.SERIES[i % len(colours.SERIES)], unit, shape="hvh")
                | {"mode": "lines+markers"}
                for i, (name, values) in enumerate(series.items())
            ]
            figure = day.figure(traces, axis(what, unit or None, range=padded(*limits)))
            yield Chart(f"control-{quantity}", title, caption, [figure])


def control_tables(day: Day) -> Iterator[Table]:
    case, result = day.case, day.result
    opened = open_lines(case, result)
    rows = [
        Row(
            [
                line.name,
                line.from_node,
                line.to_node,
                when(opened[line.name], result),
                "chosen" if line.is_free else "stated",
            ]
        )
        for line in case.of(Line)
        if line.name in opened
    ]
    if rows:
        yield Table("Open lines", ["Line", "From", "To", "Open", "By"], rows, "They are dashed on the diagram.")
    if result.outages is not None:
        rows = [Row([each.lost, each.line, when(each.steps, result)]) for each in result.outages.binding]
        rows += [
            Row([name, "not secured: its loss would split the network", ""], "warn") for name in result.outages.left_out
        ]
        caption = f"The schedule is {describe_outages(result)}." + " No outage limits it." * (
            not result.outages.binding
        )
        yield Table("Outages that bind", ["Line lost", "Line then at its limit", "When"], rows, caption)
