"""Where the cost comes from, how the scenarios weigh on it, and how its bounds closed."""

from __future__ import annotations

from collections.abc import Iterator

from .._output.wording import describe_ambiguity, money
from .._result import AmbiguityResult, Result
from . import colours
from .figures import axis, count_axis, figure, height_for, label, largest, money_unit, name_axis, numbers
from .page import Chart, Row, Table


def breakdown_charts(result: Result) -> Iterator[Chart]:
    size, unit = largest(result.costs.values()), money_unit(result.currency)
    parts = sorted((part for part in result.costs.items() if abs(part[1]) > 1e-6 * size), key=lambda part: -part[1])
    if not parts:
        return
    names, amounts = [name for name, _ in parts], [amount for _, amount in parts]
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": amounts,
        "width": 0.6,
        "text": [money(amount, size) for amount in amounts],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "marker": {"color": [colours.BLUE if amount > 0 else colours.ORANGE for amount in amounts]},
    }
    low, high = min(0.0, *amounts), max(0.0, *amounts)
    air = 0.25 * (high - low)
    x = axis("Cost", unit, range=[low and low - air, high and high + air])
    y = name_axis(names, range=[len(names) - 0.5, -0.5])
    caption = "The parts that are not zero" + (", under the worst-case probabilities." if result.scenarios else ".")
    yield Chart("costs", "Cost breakdown", caption, [figure([trace], x, y, max(height_for(len(names)), 260))])


def bounds_charts(result: Result) -> Iterator[Chart]:
    unit, traces = money_unit(result.currency), []
    for name, values, colour, symbol in (
        ("Upper bound", [each.upper for each in result.iterations], colours.ORANGE, "square"),
        ("Lower bound", [each.lower for each in result.iterations], colours.BLUE, "circle"),
    ):
        if any(value is not None for value in values):
            trace = {
                "type": "scatter",
                "mode": "lines+markers",
                "name": name,
                "x0": 1,
                "y": numbers(values),
                "customdata": [round(each.seconds, 2) for each in result.iterations],
                "line": {"color": colour, "width": 2},
                "marker": {"symbol": symbol, "size": 8},
                "hovertemplate": f"%{{y:,}} {label(unit)} after %{{customdata}} s",
            }
            traces.append(trace)
    if traces:
        x = count_axis("Iteration", len(result.iterations))
        chart = figure(traces, x, axis("Cost", unit), 260, hovermode="x unified", showlegend=True)
        yield Chart("bounds", "Bounds by iteration", "The least possible cost is never below the lower bound.", [chart])


def scenario_charts(result: Result) -> Iterator[Chart]:
    scenarios = result.scenarios
    if not scenarios:
        return
    names = [each.name for each in scenarios]
    bars = [
        {
            "type": "bar",
            "name": name,
            "y": numbers([100 * share for share in shares]),
            "marker": {"color": colour},
            "hovertemplate": "%{y:.4~r} %",
        }
        for name, shares, colour in (
            ("Nominal", [each.probability for each in scenarios], colours.GREY),
            ("Worst case", [each.worst_probability for each in scenarios], colours.BLUE),
        )
    ]
    chart = figure(
        bars, name_axis(names, "Scenario"), axis("Probability", "%"), 280, hovermode="x unified", bargap=0.35
    )
    yield Chart("scenarios", "Probabilities", _ambiguity(result.ambiguity), [chart])


def scenario_tables(result: Result) -> Iterator[Table]:
    rows = [
        Row([each.name, f"{each.probability:.4f}", f"{each.worst_probability:z.4f}", money(each.cost, result.cost)])
        for each in result.scenarios
    ]
    if rows:
        header = ["Scenario", "Nominal", "Worst case", f"Cost [{money_unit(result.currency)}]"]
        caption = "Each cost is the day-ahead cost plus that scenario's dispatch."
        yield Table("Probabilities and costs", header, rows, caption, numeric=(1, 2, 3))


def _ambiguity(ambiguity: AmbiguityResult | None) -> str:
    return "" if ambiguity is None else f"Ambiguity set: {describe_ambiguity(ambiguity)}."
