"""A back-test as CSV tables, with local times."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._case import Case
from .._result.simulation import Simulation
from .tables import csv_bytes

_MONEY = "currency"
_ENERGIES = dict.fromkeys(("shortfall", "surplus", "curtailed", "shed"), "MWh")
_PERIOD = {
    **dict.fromkeys(("start", "steps", "status", "plan", "gap")),
    **dict.fromkeys(("cost", "planned_cost"), _MONEY),
    **_ENERGIES,
    "emissions": "t",
}
_RUN = {
    **dict.fromkeys(("status", "days", "days_short", "days_without_plan", "days_failed")),
    **dict.fromkeys(("cost", "planned_cost"), _MONEY),
    **_ENERGIES,
    "emissions": "t",
}


def table_names(runs: int) -> list[str]:
    return ["days.csv", "months.csv", "runs.csv", "schedule.csv", *(f"schedule-{n + 1}.csv" for n in range(runs))]


def simulation_tables(runs: Mapping[str, tuple[Simulation, Case]], compared: bool) -> dict[str, bytes]:
    """By file name. Runs that are `compared` share the tables, but for their schedules."""
    simulations = {label: simulation for label, (simulation, _) in runs.items()}
    currency = next(iter(simulations.values())).currency or _MONEY
    categories = list(dict.fromkeys(name for each in simulations.values() for name in each.costs))
    parts = [f"{name} [{currency}]" for name in categories]

    def header(columns: Mapping[str, str | None]) -> list[str]:
        return [f"{name} [{unit.replace(_MONEY, currency)}]" if unit else name for name, unit in columns.items()]

    def table(titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
        return csv_bytes(["run", *titles][not compared :], (row[not compared :] for row in rows))

    days = (
        [label, *(getattr(each, name) for name in _PERIOD), *map(each.costs.get, categories), " ".join(each.notes)]
        for label, simulation in simulations.items()
        for each in simulation.periods
    )
    months = (
        [label, month, math.fsum(costs.values()), *(costs.get(name, 0.0) for name in categories)]
        for label, simulation in simulations.items()
        for month, costs in monthly_costs((each.start, each.costs) for each in simulation.periods).items()
    )
    found = {
        "days.csv": table([*header(_PERIOD), *parts, "notes"], days),
        "months.csv": table(["month", f"cost [{currency}]", *parts], months),
    }
    names = [f"schedule-{number}.csv" if compared else "schedule.csv" for number in range(1, len(runs) + 1)]
    if compared:
        rows = (
            [label, *(getattr(each, name) for name in _RUN), *map(each.costs.get, categories), name]
            for name, (label, each) in zip(names, simulations.items(), strict=True)
        )
        found["runs.csv"] = table([*header(_RUN), *parts, "schedule"], rows)
    return found | {name: _schedule(*run) for name, run in zip(names, runs.values(), strict=True) if run[0].schedule}


def monthly_costs(periods: Iterable[tuple[str, Mapping[str, float]]]) -> dict[str, dict[str, float]]:
    """From each period's start and costs. It counts in the month in which it begins."""
    months: dict[str, dict[str, float]] = {}
    for start, costs in periods:
        month = months.setdefault(start[:7], {})
        for name, cost in costs.items():
            month[name] = month.get(name, 0.0) + cost
    return months


def _schedule(simulation: Simulation, case: Case) -> bytes:
    """A row a step, and a column for each quantity."""
    titles, columns = [], []
    for name, quantities in simulation.schedule.items():
        for quantity, values in quantities.items():
            unit = case.components[name].unit_of(quantity) if name in case.components else None
            titles.append(f"{name}.{quantity}" + (f" [{unit}]" if unit else ""))
            columns.append(values)
    times = [time.isoformat() for time in case.horizon.local_times()]
    return csv_bytes(["time", *titles], zip(times, *columns, strict=True))
