"""The JSON documents that commands print and save."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .._result.document import FORMAT, diagnostic_document, result_document, to_json

if TYPE_CHECKING:
    from .._case import Case, Diagnostic, Horizon
    from .._result import Result
    from .._uncertainty import Period

__all__ = [
    "FORMAT",
    "completed",
    "diagnostics_document",
    "history_document",
    "horizon_document",
    "period_document",
    "result_document",
    "result_warnings",
    "run_document",
    "to_json",
]


def run_document(case: Case, result: Result) -> dict[str, Any]:
    return result_document(completed(case, result))


def completed(case: Case, result: Result) -> Result:
    """A result, with what its case adds."""
    from .._case.memory import carried_limits, initial_state

    warnings = (*case.warnings, *result_warnings(case, result))
    return dataclasses.replace(
        result,
        warnings=warnings,
        history=history_document(case),
        horizon=horizon_document(case.horizon),
        initial_state=initial_state(case),
        carried_limits=carried_limits(case) or None,
    )


def horizon_document(horizon: Horizon) -> dict[str, Any]:
    start, before = horizon.start, {"hours_before": horizon.hours_before} if horizon.hours_before else {}
    return {
        "step": horizon.step,
        "start": start and start.isoformat(),
        "timezone": start and str(start.tzinfo),
    } | before


def result_warnings(case: Case, result: Result) -> list[Diagnostic]:
    from .._uncertainty import confidence_warnings

    return confidence_warnings(case, result.ambiguity.coverage) if result.ambiguity else []


def history_document(case: Case) -> dict[str, Any] | None:
    from .._uncertainty import training_of

    training = training_of(case)
    if training is None:
        return None
    extremes = {name: str(day) for name, day in training.extremes.items()}
    return {"days": len(training.period.dates), **period_document(training.period), "extremes": extremes}


def period_document(period: Period) -> dict[str, Any]:
    return {
        "from": str(period.dates[0]),
        "until": str(period.dates[-1]),
        "dropped": {str(day): reason for day, reason in period.dropped.items()},
        "adjusted": {str(day): reason for day, reason in period.adjusted.items()},
    }


def diagnostics_document(diagnostics: Iterable[Diagnostic]) -> dict[str, Any]:
    errors: list[dict[str, Any]] = []
    warnings: list[dict[str, Any]] = []
    for diagnostic in diagnostics:
        (errors if diagnostic.severity == "error" else warnings).append(diagnostic_document(diagnostic))
    return {"format": FORMAT, "status": "invalid" if errors else "valid", "errors": errors, "warnings": warnings}
