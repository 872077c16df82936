"""The JSON documents that commands print and save."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .._case import Case, Diagnostic
    from .._result import Result
    from .._uncertainty import Period

FORMAT = 1


def result_document(result: Result) -> dict[str, Any]:
    return {"format": FORMAT, **_plain(result), "warnings": [_diagnostic(warning) for warning in result.warnings]}


def run_document(case: Case, result: Result) -> dict[str, Any]:
    return result_document(completed(case, result))


def completed(case: Case, result: Result) -> Result:
    """A result, with what its case adds."""
    start = case.horizon.start
    horizon = {"step": case.horizon.step, "start": start and start.isoformat(), "timezone": start and str(start.tzinfo)}
    warnings = (*case.warnings, *result_warnings(case, result))
    return dataclasses.replace(result, warnings=warnings, history=history_document(case), horizon=horizon)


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
        (errors if diagnostic.severity == "error" else warnings).append(_diagnostic(diagnostic))
    return {"format": FORMAT, "status": "invalid" if errors else "valid", "errors": errors, "warnings": warnings}


def to_json(document: Any, indent: str = "") -> str:
    """Strict, ASCII JSON with each series on one line, so that a result can be read and compared line by line."""
    inner = indent + "  "
    if isinstance(document, dict) and document:
        entries = [f"{inner}{json.dumps(key)}: {to_json(value, inner)}" for key, value in document.items()]
        return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
    if isinstance(document, list) and document and isinstance(document[0], dict):
        return "[\n" + ",\n".join(inner + to_json(item, inner) for item in document) + f"\n{indent}]"
    return json.dumps(document, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        entries = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {
            field.name: _plain(each)
            for field, each in entries
            if each is not None or not field.metadata.get("optional")
        }
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def _diagnostic(diagnostic: Diagnostic) -> dict[str, Any]:
    place = {name: getattr(diagnostic.location, name, None) for name in ("file", "line", "column")}
    return {**place, "message": diagnostic.message, "hint": diagnostic.hint}
