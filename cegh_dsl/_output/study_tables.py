"""The documents of `compare` and `evaluate` as CSV tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._text.wording import count
from .tables import csv_bytes

_Document = Mapping[str, Any]

COMPARISON_TABLES = ("runs.csv", "days.csv")
EVALUATION_TABLES = ("days.csv",)

_MONEY, _ENERGY = "{currency}", "MWh"
_RUN = {
    **dict.fromkeys(("variant", "backend", "solver", "status")),
    **dict.fromkeys(("cost", "bound"), _MONEY),
    "gap": None,
    "curtailed": _ENERGY,
    **dict.fromkeys(("voltage_min", "voltage_max"), "pu"),
    **dict.fromkeys(("radius", "coverage", "iterations")),
    "time": "s",
    **dict.fromkeys(("disagrees", "note")),
}
_RELIABILITY = {"reliability_asked": None, "reliability_at_least": None, "reliability_mean_cost": _MONEY}
_EVALUATION = {
    "days": None,
    **dict.fromkeys(("mean_cost", "p95_cost", "worst_cost"), _MONEY),
    **dict.fromkeys(("days_short", "days_failed", "days_not_run")),
    **dict.fromkeys(("shortfall", "surplus", "mean_curtailed", "mean_shed"), _ENERGY),
}
_DAY = {
    **dict.fromkeys(("day", "status", "seen")),
    "cost": _MONEY,
    **dict.fromkeys(("curtailed", "shed", "shortfall", "surplus"), _ENERGY),
    "note": None,
}


def comparison_tables(document: _Document) -> dict[str, bytes]:
    runs = document["runs"]
    evaluated = [run for run in runs if run["evaluation"]]
    reliable = any(run.get("reliability") for run in runs)
    columns = _RUN | (_RELIABILITY if reliable else {}) | (_EVALUATION if evaluated else {})
    rows = [[run["label"], *(each["value"] for each in run["sweep"]), *map(_facts(run).get, columns)] for run in runs]
    found = {"runs.csv": csv_bytes(["run", *document["sweeps"], *_header(columns, document)], rows)}
    if days := [[run["label"], *map(day.get, _DAY)] for run in evaluated for day in run["evaluation"]["outcomes"]]:
        found["days.csv"] = csv_bytes(["run", *_header(_DAY, document)], days)
    return found


def evaluation_tables(document: _Document) -> dict[str, bytes]:
    days = [list(map(day.get, _DAY)) for day in document["outcomes"]]
    return {"days.csv": csv_bytes(_header(_DAY, document), days)} if days else {}


def first_note(result: _Document) -> str | None:
    """Why a run has no schedule, or a wide gap."""
    findings = [*result.get("errors", ()), *result["diagnosis"]]
    return next(iter([*(finding["message"] for finding in findings), *result["notes"]]), None)


def days_not_run(evaluation: _Document) -> str | None:
    """How many, and why the first was not."""
    days = [day for day in evaluation["outcomes"] if day["status"] == "not_run"]
    return f"{count(len(days), 'day')} not run. {days[0]['note'] or 'Stopped by Ctrl-C.'}" if days else None


def _facts(run: _Document) -> dict[str, Any]:
    derived = {"iterations": len(run["iterations"]), "time": run["seconds"].get("total"), "note": first_note(run)}
    derived |= {f"reliability_{key}": value for key, value in (run.get("reliability") or {}).items()}
    return {**(run["ambiguity"] or {}), **(run["evaluation"] or {}), **run, **derived}


def _header(columns: Mapping[str, str | None], document: _Document) -> list[str]:
    currency = document["currency"] or "currency"
    return [f"{name} [{unit.format(currency=currency)}]" if unit else name for name, unit in columns.items()]
