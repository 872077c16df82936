"""What a plan did on its unseen days."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from .._case import Diagnostic
from .._output.document import FORMAT, diagnostics_document
from .jobs import AMOUNTS
from .pool import Failure
from .study import Record, Study

_NO_DISPATCH = "No dispatch passed the physics check, even with imbalance allowed."
_ADDITIVE = "under `accounting = additive` the planned cost counts operation twice, and a day's cost counts it once"


def evaluation_document(study: Study, warnings: Sequence[Diagnostic] = ()) -> dict[str, Any]:
    (record,) = study.records
    assert record.run.case is not None
    head = {"format": FORMAT, "case": record.run.case.name, "variant": record.run.variant}
    return {**head, **evaluation(record, study.imbalance_cost, warnings), "plan": record.result}


def evaluation(record: Record, imbalance_cost: float, warnings: Sequence[Diagnostic] = ()) -> dict[str, Any]:
    case, unseen = record.run.case, record.unseen
    assert case is not None
    assert unseen is not None
    rows = [] if record.plan is None else list(_rows(record))
    known = [row for row in rows if row["cost"] is not None]
    complete = bool(rows) and len(known) == len(rows)

    def number_of(*statuses: str) -> int:
        return sum(row["status"] in statuses for row in rows)

    def total(amount: str, over: int = 1) -> float | None:
        return math.fsum(row[amount] for row in rows) / over if complete else None

    additive = case.uncertainty is not None and case.uncertainty.accounting == "additive"
    warnings = [*unseen.warnings, *warnings, *([Diagnostic("warning", _ADDITIVE)] if additive else [])]
    costs = [row["cost"] for row in known]
    return {
        "currency": case.currency,
        "source": dict(unseen.source),
        "days": len(rows),
        "days_seen": sum(row["seen"] for row in rows),
        "planned_cost": record.result["cost"],
        "mean_cost": total("cost", len(rows)),
        "mean_cost_error": statistics.stdev(costs) / math.sqrt(len(costs)) if complete and len(costs) > 1 else None,
        "p95_cost": _percentile(costs, len(rows), 95),
        "worst_cost": _percentile(costs, len(rows), 100),
        "mean_known_cost": statistics.fmean(costs) if costs else None,
        "days_short": number_of("short", "failed"),
        "days_failed": number_of("failed"),
        "days_not_run": number_of("not_run"),
        "imbalance_cost": imbalance_cost,
        "shortfall": total("shortfall"),
        "surplus": total("surplus"),
        "mean_curtailed": total("curtailed", len(rows)),
        "mean_shed": total("shed", len(rows)),
        "outcomes": rows,
        "warnings": diagnostics_document(warnings)["warnings"],
    }


def _rows(record: Record) -> Iterator[dict[str, Any]]:
    assert record.unseen is not None
    for index, day in enumerate(record.unseen.days):
        outcome, amounts, note = record.outcomes.get(index), dict.fromkeys(AMOUNTS), None
        if outcome is None:
            status = "not_run"
        elif isinstance(outcome, Failure):  # A lost worker says nothing about the plan.
            status, note = "not_run", outcome.message
        elif outcome["cost"] is None:
            status, note = "failed", _NO_DISPATCH
        else:
            status, amounts = "short" if outcome["shortfall"] or outcome["surplus"] else "balanced", dict(outcome)
        yield {"day": day.name, "status": status, "seen": day.name in record.unseen.seen, **amounts, "note": note}


def _percentile(costs: Sequence[float], days: int, percent: int) -> float | None:
    """The least cost that this share of the days stay within. Unknown if any day's cost is."""
    return sorted(costs)[math.ceil(days * percent / 100) - 1] if days and len(costs) == days else None
