"""The report of a back-test, and that of several side by side."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from .._case import Case
from .._output.simulation import running, span_of, when
from .._output.simulation_tables import monthly_costs
from .._output.wording import figure, money
from .._result.simulation import Simulation
from .._text.wording import count
from .controls import control_charts
from .day import Day
from .figures import money_unit
from .memory import memory_charts
from .page import Document, Page, Row, Section, Table, Tile, render
from .verdict import physics_tile, record_of
from .year import (
    duration_charts,
    emission_charts,
    monthly_charts,
    one_day_charts,
    one_day_of,
    period_charts,
    saving_charts,
)


def simulation_report(simulation: Simulation, case: Case) -> str:
    """`case` is what happened, over the simulation's steps."""
    sections, days = [], []
    if simulation.schedule:
        day = Day(case, simulation)
        one_day = [*one_day_charts(day), *one_day_of([*memory_charts(day), *control_charts(day)], day)]
        days = list(_days(simulation, day)) if one_day else []
        sections = [
            Section("Cost", [*monthly_charts(simulation), *period_charts(simulation)], [_months(simulation)]),
            Section("Operation", [*duration_charts(day), *emission_charts(simulation)], list(_units(simulation, case))),
            Section("Any one day", one_day),
        ]
    page = Page(
        kind="Back-test",
        title=case.name + (f" ({case.variant})" if case.variant else ""),
        subtitle=" · ".join(
            [span_of(simulation, case), *(f"{name} = {value}" for name, value in case.overrides.items())]
        ),
        tiles=list(_tiles(simulation)),
        notes=[*simulation.notes, *(f"Warning: {each.message}" for each in simulation.warnings)],
        leading=[*_violations(simulation), *_troubled(simulation)],
        days=days,
        sections=sections,
        record=record_of(simulation.provenance),
    )
    return render(page)


def _tiles(found: Simulation) -> Iterator[Tile]:
    currency, short = found.currency or "", found.days_short
    if found.cost is None or found.planned_cost is None:
        yield Tile(
            "Cost", "Unknown", f"The days with a schedule cost {money(found.known_cost)} {currency}.", tone="bad"
        )
    else:
        apart = found.cost - found.planned_cost
        detail = f"{money(abs(apart), found.cost)} {'above' if apart > 0 else 'below'} what was planned."
        planned = "As planned." if abs(apart) <= 1e-9 * abs(found.cost) else detail
        yield Tile("Cost", f"{found.cost:,.0f}" if abs(found.cost) >= 1e5 else money(found.cost), planned, currency)
    amounts = [f"{figure(mwh)} MWh of {each}." for each in ("shortfall", "surplus") if (mwh := getattr(found, each))]
    amounts += [f"{count(found.days_without_plan, 'day')} without a plan."] * bool(found.days_without_plan)
    detail = " ".join(amounts) or ("See below." if short else "Every plan held.")
    tone = "bad" if short else "warn" if found.days_without_plan else "good"
    yield Tile("Days balanced", f"{found.days - short:,} of {found.days:,}", detail, tone=tone)
    if found.emissions is not None:
        yield Tile("Emissions", figure(found.emissions), "Of what was operated.", "t")
    if found.physics.verified or found.physics.violations:
        yield physics_tile(found)
    else:
        yield Tile("Physics check", "Incomplete", "The days that have a schedule pass it.", tone="warn")


def _violations(found: Simulation) -> Iterator[Table]:
    if rows := [Row([each.component, each.message], "bad") for each in found.physics.violations]:
        yield Table("Violations in the joined schedule", ["Component", "Finding"], rows)


def _troubled(found: Simulation) -> Iterator[Table]:
    rows = [
        Row(
            [
                when(each.start),
                money(each.cost),
                *("-" if mwh is None else figure(mwh) for mwh in (each.shortfall, each.surplus)),
                " ".join(each.notes),
            ],
            "bad" if each.status == "failed" else "",
            day=index,
        )
        for index, each in enumerate(found.periods)
        if each.is_troubled
    ]
    if rows:
        header = ["From", f"Cost [{money_unit(found.currency)}]", "Shortfall [MWh]", "Surplus [MWh]", "What happened"]
        yield Table("Days that were short, or had no plan", header, rows, "Choose a row to see that day.", (1, 2, 3))


def _months(found: Simulation) -> Table:
    months = monthly_costs((each.start, each.costs) for each in found.periods) | {"In all": dict(found.costs)}
    size = max(map(abs, found.costs.values()), default=0.0)
    names = [name for name in found.costs if any(abs(each.get(name, 0.0)) > 1e-9 * size for each in months.values())]
    rows = [
        Row([month, *(money(cost, size) for cost in (sum(costs.values()), *(costs.get(name, 0.0) for name in names)))])
        for month, costs in months.items()
    ]
    title = f"Cost by month and category [{money_unit(found.currency)}]"
    return Table(title, ["Month", "Total", *names], rows, numeric=range(1, len(names) + 2))


def _units(found: Simulation, case: Case) -> Iterator[Table]:
    rows = []
    for name, hours, starts in running(found, case):
        main = case.components[name].quantities[0]
        made = case.horizon.step * sum(filter(None, found.schedule[name][main]))
        share = 100 * hours / (found.steps * case.horizon.step)
        rows.append(Row([name, f"{hours:,.0f}", f"{share:.0f}", f"{starts:,}", figure(made), main]))
    if rows:
        header = ["Unit", "On [h]", "On [%]", "Starts", "Energy [MWh]", "Of"]
        yield Table("Running hours and starts", header, rows, "Of the units that commit.", (1, 2, 3, 4))


def _days(found: Simulation, day: Day) -> Iterator[dict[str, Any]]:
    for each, first in zip(found.periods, accumulate((each.steps for each in found.periods), initial=0), strict=False):
        cost = f"{money(each.cost)} {found.currency or ''}".strip() + f", planned {money(each.planned_cost)}."
        times = day.times[first : first + each.steps]
        yield {
            "name": when(each.start) + ("" if each.status == "balanced" else f" ({each.status})"),
            "first": first,
            "times": [time[5 if each.steps * day.case.horizon.step > 25 else 11 :] for time in times],
            "text": " ".join([cost] * (each.cost is not None) + list(each.notes)),
        }


def policies_report(document: Document) -> str:
    runs, unit = document["runs"], money_unit(document["currency"])
    known = [run for run in runs if run["cost"] is not None]
    tiles = [Tile("Back-tests", f"{len(runs):,}", f"{len(known):,} with a schedule on every day.")]
    if known:
        best = min(known, key=lambda run: run["cost"])
        tiles.append(
            Tile(
                "Cheapest",
                best["label"],
                f"{money(best['cost'])} {unit}, with {count(best['days_short'], 'day')} short.",
            )
        )
        if best["saving"]:
            tiles.append(
                Tile("Its saving", money(best["saving"]), f"Against {runs[0]['label']}.", document["currency"] or "")
            )
    header = ["Run", *(f"{name} [{unit}]" for name in ("Cost", "Saving", "Planned")), "Days short", "Without a plan"]
    rows = [
        Row(
            [
                run["label"],
                *(money(run[key], run["known_cost"]) for key in ("cost", "saving", "planned_cost")),
                *(f"{run[key]:,}" for key in ("days_short", "days_without_plan")),
                figure(run["emissions"]) if "emissions" in run else "-",
                "verified" if run["physics"]["verified"] else "not verified",
            ],
            "bad" if not run["physics"]["verified"] else "warn" if run["days_short"] else "",
        )
        for run in runs
    ]
    names = dict.fromkeys(name for run in runs for name, cost in run["costs"].items() if round(cost, 6))
    parts = [
        Row([run["label"], *(money(run["costs"].get(name, 0.0), run["known_cost"]) for name in names)]) for run in runs
    ]
    warnings = dict.fromkeys(f"Warning: {each['message']}" for run in runs for each in run["warnings"])
    page = Page(
        kind="Back-tests",
        title=document["case"],
        subtitle=f"{count(max(run['days'] for run in runs), 'day')} from {when(runs[0]['horizon']['start'])}",
        tiles=tiles,
        notes=[*(f"{run['label']}: {note}" for run in runs for note in run["notes"]), *warnings],
        leading=[
            Table(
                "Side by side",
                [*header, "Emissions [t]", "Physics"],
                rows,
                "A saving is against the first run.",
                range(1, 7),
            )
        ],
        sections=[
            Section(
                "Where the difference comes from",
                list(saving_charts(document)),
                [Table(f"Cost by category [{unit}]", ["Run", *names], parts, numeric=range(1, len(names) + 1))],
            )
        ],
        record=record_of(runs[0]["provenance"]),
    )
    return render(page)
