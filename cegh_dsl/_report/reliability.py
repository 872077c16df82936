"""How often a plan works: its tile, the days that it keeps, and cost against risk in a comparison."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from .._case import Device, Load, Renewable
from .._output.reliability import hard_days_warning
from .._output.wording import money
from .._result import Result
from .._text.wording import share_at_least
from . import colours
from .figures import axis, figure, label, literal, money_unit, numbers
from .page import Chart, Document, Tile

if TYPE_CHECKING:
    from .day import Day

_MOST_CHARTS = 4


def reliability_tiles(result: Result) -> Iterator[Tile]:
    if (warning := hard_days_warning(result)) is not None:
        yield Tile("Reliability", "Can fail", f"{warning[0].capitalize()}.", tone="warn")
    elif (found := result.reliability) is not None:
        shown = "Not tested" if found.at_least is None else f"\u2265 {share_at_least(found.at_least)}"
        detail = f"Of unseen days are served, at 90 % confidence. {100 * found.asked:g} % was asked."
        yield Tile("Reliability", shown, "" if found.at_least is None else detail, tone="good" if found.met else "bad")


def reliability_notes(result: Result) -> Iterator[str]:
    if (warning := hard_days_warning(result)) is not None:
        yield f"{warning[0].capitalize()}. {warning[1]}"


def kept_day_charts(day: Day) -> Iterator[Chart]:
    """For wind and sun together, and for the demand on each carrier, where they vary."""
    found, uncertainty = day.result.reliability, day.case.uncertainty
    if found is None or not found.kept or uncertainty is None:
        return
    varying = {name for name, attribute in uncertainty.targets if attribute in ("forecast", "demand", "profile")}
    groups: dict[str, tuple[list[Device], tuple[str, str]]] = {}
    groups["Wind and solar power available"] = [*day.case.of(Renewable)], ("p", "curtailed")
    for load in day.case.of(Load):
        groups.setdefault(f"Demand for {load.carrier.value}", ([], ("served", "shed")))[0].append(load)
    kept = [each for each in day.outcomes if each.name in found.kept]
    facts = f" It fails {found.days_short:,} of the {found.days:,} days tested." if found.days else ""
    if found.mean_cost is not None:
        facts += f" On real days it costs about {money(found.mean_cost)} {day.result.currency or ''}".rstrip() + "."
    shown = [(title, *group) for title, group in groups.items() if varying & {each.name for each in group[0]}]
    for number, (title, members, parts) in enumerate(shown[:_MOST_CHARTS], start=1):
        names = [each.name for each in members]
        totals = [
            np.sum([day.series(outcome, names, part) for part in parts], axis=(0, 1))
            for outcome in (day.outcomes[0], *kept)
        ]
        traces = [day.line("Forecast", totals[0], colours.INK, "MW", width=3)]
        for outcome, total, colour in zip(kept, totals[1:], cycle(colours.SERIES)):
            name = str(outcome.name)
            dated = f"{name} ({found.dates[name]})" if name in found.dates else name
            traces.append(day.line(dated, total, colour, "MW", width=1.5))
        caption = "The plan must work on these days, which have no weight in its cost."
        caption += facts if number == 1 else ""
        chart = day.figure(traces, axis("Power", "MW", rangemode="tozero"))
        yield Chart(f"kept-{number}", f"{title}: the days kept", caption, [chart], wide=len(shown) == 1)


def risk_charts(runs: Sequence[Document], currency: str | None) -> Iterator[Chart]:
    """Of the runs of a comparison that state a reliability."""
    tested = [run for run in runs if (run.get("reliability") or {}).get("days")]
    if len(tested) < 2:
        return
    risks = [100 * run["reliability"]["days_short"] / run["reliability"]["days"] for run in tested]
    order = sorted(range(len(tested)), key=risks.__getitem__)
    # Only the runs of a single sweep lie on one curve.
    one_curve = len({(run["variant"], run["backend"], run["solver"]) for run in tested}) == 1
    one_curve &= len(tested[0]["sweep"]) == 1
    traces = [
        {
            "type": "scatter",
            "mode": "markers" + "+lines" * one_curve + "+text" * (index == 0),
            "name": label(name),
            "x": numbers([risks[i] for i in order]),
            "y": numbers([costs[i] for i in order]),
            "text": _asked_at_each(tested, risks, order),
            "textposition": "bottom center",
            "cliponaxis": False,
            "line": {"color": colour, "width": 2},
            "marker": {"size": 8, "symbol": symbol},
            "hovertext": [literal(tested[i]["label"]) for i in order],
            "hovertemplate": "%{hovertext}: %{y:,} with %{x:.3~r} % short<extra></extra>",
        }
        for index, (name, costs, colour, symbol) in enumerate(
            [
                ("Planned", [run["cost"] for run in tested], colours.BLUE, "circle"),
                ("On real days", [run["reliability"]["mean_cost"] for run in tested], colours.ORANGE, "square"),
            ]
        )
    ]
    x, y = axis("Days tested that fall short", "%", rangemode="tozero"), axis("Cost", money_unit(currency))
    caption = "Each mark has the reliability asked for. The cost on real days is from a sample, and includes imbalance."
    yield Chart("cost-against-risk", "Cost against risk", caption, [figure(traces, x, y, showlegend=True)])


def _asked_at_each(runs: Sequence[Document], risks: Sequence[float], order: Sequence[int]) -> list[str]:
    """Runs that ended in the same plan share a mark, which has the highest share that was asked."""
    highest: dict[tuple[float, float], float] = {}
    for run, risk in zip(runs, risks, strict=True):
        highest[risk, run["cost"]] = max(highest.get((risk, run["cost"]), 0.0), run["reliability"]["asked"])
    return [f"{100 * highest[risks[i], runs[i]['cost']]:g} %" for i in order]
