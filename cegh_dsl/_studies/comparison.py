"""Runs side by side, and those that contradict each other."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._case import Bus, Case, Diagnostic, Renewable
from .._output.document import FORMAT
from .._output.wording import money
from .evaluation import evaluation
from .study import Record, Study

_Row = Mapping[str, Any]

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%|[^\W\d]\S*)?")
_ROUNDING = 1e-6
"""Of a cost: what a solver's tolerances leave between a bound and the optimum."""


def comparison_document(study: Study, warnings: Sequence[Diagnostic] = ()) -> dict[str, Any]:
    """`warnings` are about the evaluation."""
    rows = [_row(record, study.imbalance_cost, warnings) for record in study.records]
    found = list(disagreements(rows))
    disagreeing = {label for each in found for label in each["runs"]}
    case = next(record.run.case for record in study.records if record.run.case)
    return {
        "format": FORMAT,
        "case": case.name,
        "currency": case.currency,
        "sweeps": list(study.records[0].run.swept),
        "interrupted": study.interrupted,
        "disagreements": found,
        "runs": [row | {"disagrees": row["label"] in disagreeing} for row in rows],
    }


def disagreements(rows: Sequence[_Row]) -> Iterator[dict[str, Any]]:
    """Among the runs of one problem, which differ only in backend or solver."""
    for _, same in itertools.groupby(rows, key=lambda row: (row["variant"], row["sweep"])):
        for one, other in itertools.combinations(same, 2):
            if message := _contradiction(one, other) or _contradiction(other, one):
                yield {"runs": [one["label"], other["label"]], "message": message}


def _contradiction(proof: _Row, other: _Row) -> str | None:
    """What `proof` claims that `other` shows to be wrong."""
    said, shown = f"`{proof['label']}`", f"`{other['label']}`"
    if proof["status"] == "infeasible" and other["status"] == "unbounded":
        return f"{said} finds the case infeasible, and {shown} unbounded"
    if other["cost"] is None:
        return None
    if proof["status"] == "infeasible" or (proof["status"] == "unbounded" and other["bound"] is not None):
        return f"{said} finds the case {proof['status']}, but {shown} solves it at {money(other['cost'])}"
    if any((row.get("reliability") or {}).get("kept") for row in (proof, other)):
        return None  # Each may have kept other days, and so solved another problem.
    bound, cost = proof["bound"], other["cost"]
    if bound is not None and bound > cost + _ROUNDING * max(abs(cost), 1.0):
        return f"{said} proves a cost of at least {money(bound)}, but {shown} reaches {money(cost)}"
    return None


def _row(record: Record, imbalance_cost: float, warnings: Sequence[Diagnostic]) -> dict[str, Any]:
    run, result = record.run, record.result
    voltages = _voltages(run.case, result) if run.case else []
    return {
        "label": run.label,
        "variant": run.variant,
        "backend": run.settings.backend,
        "solver": run.settings.solver,
        "sweep": [_swept(name, value) for name, value in run.swept.items()],
        "curtailed": _curtailed(run.case, result) if run.case and result["schedule"] else None,
        "voltage_min": min(voltages, default=None),
        "voltage_max": max(voltages, default=None),
        "evaluation": evaluation(record, imbalance_cost, warnings) if record.unseen else None,
        **result,
    }


def _swept(name: str, value: str) -> dict[str, Any]:
    simple = _QUANTITY.fullmatch(value)
    number, unit = (float(simple[1]), simple[2]) if simple and math.isfinite(float(simple[1])) else (None, None)
    return {"name": name, "value": value, "number": number, "unit": unit}


def _curtailed(case: Case, result: _Row) -> float:
    outcomes = result["scenarios"] or [{"probability": 1.0, "schedule": result["schedule"]}]
    return case.horizon.step * math.fsum(
        outcome["probability"] * max(value or 0.0, 0.0)
        for outcome in outcomes
        for farm in case.of(Renewable)
        for value in outcome["schedule"][farm.name]["curtailed"]
    )


def _voltages(case: Case, result: _Row) -> list[float]:
    schedules = [result["schedule"], *(scenario["schedule"] for scenario in result["scenarios"])]
    series = [schedule.get(bus.name, {}).get("v", ()) for schedule in schedules for bus in case.of(Bus)]
    return [value for each in series for value in each if value is not None]
