"""A result as tidy CSV tables: one for each kind of component, with a row for each scenario, step and name."""

from __future__ import annotations

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, timedelta
from typing import Any

from .._case import Case, Horizon, Variable
from .._result import Finding, Result

_Rows = Iterable[Sequence[Any]]

_GENERAL = ("costs", "scenarios", "iterations", "diagnosis", "violations")
_FORMULA_STARTS = ("=", "+", "-", "@")


def table_names(case: Case) -> set[str]:
    """Every file name that `tables` can give for this case."""
    return {f"{name}.csv" for name in (*_GENERAL, *(component.keyword for component in case.components.values()))}


def tables(case: Case, result: Result) -> dict[str, bytes]:
    """By file name. A table without rows is left out."""
    currency = result.currency or "currency"
    found: dict[str, tuple[Sequence[str], _Rows]] = {}
    if result.costs:
        found["costs"] = ["category", f"cost [{currency}]"], result.costs.items()
    if result.scenarios:
        found["scenarios"] = (
            ["scenario", "probability", "worst_probability", f"cost [{currency}]"],
            [(each.name, each.probability, each.worst_probability, each.cost) for each in result.scenarios],
        )
    if result.iterations:
        found["iterations"] = (
            ["iteration", f"lower [{currency}]", f"upper [{currency}]", "time [s]"],
            [(number, each.lower, each.upper, each.seconds) for number, each in enumerate(result.iterations, 1)],
        )
    for name, findings in (("diagnosis", result.diagnosis), ("violations", result.physics.violations)):
        if findings:
            found[name] = _findings(findings, _forecast_label(result))
    by_kind = defaultdict(list)
    for name in result.schedule:
        by_kind[case.components[name].keyword].append(name)
    for kind, names in by_kind.items():
        own = kind == Variable.keyword
        found[kind] = _variables(case, result) if own else _schedules(case, result, names, currency)
    return {f"{name}.csv": csv_bytes(header, rows) for name, (header, rows) in found.items()}


def _forecast_label(result: Result) -> str:
    return "(forecast)" if any(scenario.name == "forecast" for scenario in result.scenarios) else "forecast"


def _findings(findings: Sequence[Finding], forecast: str) -> tuple[Sequence[str], _Rows]:
    return ["scenario", "step", "name", "kind", "amount", "unit", "message"], [
        (each.scenario or forecast, each.step, each.component, each.kind, each.amount, each.unit, each.message)
        for each in findings
    ]


def _schedules(case: Case, result: Result, names: list[str], currency: str) -> tuple[Sequence[str], _Rows]:
    quantities = list(dict.fromkeys(quantity for name in names for quantity in result.schedule[name]))
    horizon = case.horizon
    units = [case.components[names[0]].unit_of(quantity, currency) for quantity in quantities]
    columns = [f"{quantity} [{unit}]" if unit else quantity for quantity, unit in zip(quantities, units, strict=True)]
    outcomes = [(_forecast_label(result), result.schedule), *((each.name, each.schedule) for each in result.scenarios)]

    def rows() -> Iterator[Sequence[Any]]:
        for label, schedule in outcomes:
            for step in range(result.steps):
                when = _when(horizon, step)
                for name in names:
                    series = schedule[name]
                    yield label, *when, name, *(series[each][step] if each in series else None for each in quantities)

    return ["scenario", "step", *(["time"] if horizon.start else []), "name", *columns], rows()


def _variables(case: Case, result: Result) -> tuple[Sequence[str], _Rows]:
    """Each has its own unit, and one that is not over time has no step."""
    header = ["scenario", "step", *(["time"] if case.horizon.start else [])]
    outcomes = [(_forecast_label(result), result.schedule), *((each.name, each.schedule) for each in result.scenarios)]
    variables, never = case.of(Variable), [None] * len(header[1:])
    return [*header, "name", "value", "unit"], (
        (label, *(_when(case.horizon, step) if each.over_time else never), each.name, value, each.unit)
        for label, schedule in outcomes
        for each in variables
        for step, value in enumerate(schedule[each.name]["value"])
    )


def _when(horizon: Horizon, step: int) -> tuple[Any, ...]:
    if horizon.start is None:
        return (step + 1,)
    # In UTC, since Python adds to a local time by the wall clock, which skips and repeats hours.
    moment = horizon.start.astimezone(UTC) + timedelta(hours=step * horizon.step)
    return step + 1, moment.astimezone(horizon.start.tzinfo).isoformat()


def csv_bytes(header: Sequence[str], rows: _Rows) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    # Without a byte-order mark Excel reads a legacy code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
