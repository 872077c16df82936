"""A result as `result.json`."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .fields import ResultFields

if TYPE_CHECKING:
    from .._case import Diagnostic

FORMAT = 1


def result_document(result: ResultFields) -> dict[str, Any]:
    warnings = [diagnostic_document(warning) for warning in result.warnings]
    return {"format": FORMAT, **_plain(result), "warnings": warnings}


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


def diagnostic_document(diagnostic: Diagnostic) -> dict[str, Any]:
    place = {name: getattr(diagnostic.location, name, None) for name in ("file", "line", "column")}
    return {**place, "message": diagnostic.message, "hint": diagnostic.hint}
