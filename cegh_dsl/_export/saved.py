"""Reads a `result.json` back. Keys that this version does not know are ignored, since a format only ever gains some."""

from __future__ import annotations

import dataclasses
import json
import os
import zoneinfo
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from .._case import Diagnostic, Location
from .._language import CaseError
from .._output.document import FORMAT
from .._result import Result

_HINT = "give the result.json that `run --out` or `Result.save` writes"


class _Damaged(Exception):
    """The message says where."""


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read what `run --json`, `run --out` or `Result.save` wrote, from the file or its folder.

    Raises `CaseError` if it is not such a result, or is in a newer format.
    """
    file = Path(path) / "result.json" if os.path.isdir(path) else Path(path)

    def refusal(message: str, hint: str = _HINT) -> CaseError:
        return CaseError([Diagnostic("error", f"`{file}` {message}", hint=hint)])

    try:
        document = json.loads(file.read_bytes())  # From bytes, it tells UTF-8 from a shell's UTF-16.
    except OSError as error:
        raise refusal(f"cannot be read: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise refusal(f"is not valid JSON, at line {error.lineno}: {error.msg}") from None
    except (ValueError, RecursionError):
        raise refusal("is not valid JSON") from None
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise refusal("is not a result of cegh-dsl")
    if version > FORMAT:
        raise refusal(f"is in format {version}, and this version reads up to format {FORMAT}", "upgrade cegh-dsl")
    if document.get("status") == "invalid":
        raise refusal("holds the errors of a case that could not be read, and no result", "see its `errors`")
    if "runs" in document or "outcomes" in document:
        raise refusal("is the result of a study, not of one run", "read it with Python's `json` module")
    try:
        result: Result = _read(document, Result, "")
        _check_series(result)
        _check_dates(result)
    except _Damaged as error:
        raise refusal(f"is damaged: {error}") from None
    return result


def _read(value: Any, kind: Any, where: str) -> Any:
    """`value` as the type that a field is declared with."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if origin in (Union, UnionType):
        return None if value is None else _read(value, arguments[0], where)
    if origin in (tuple, list) and isinstance(value, list):
        return origin(_read(item, arguments[0], f"{where}[{i}]") for i, item in enumerate(value))
    if origin is Mapping and isinstance(value, dict):
        return {key: _read(item, arguments[1], f"{where}.{key}") for key, item in value.items()}
    if dataclasses.is_dataclass(kind) and isinstance(value, dict):
        return _record(value, kind, where)
    if type(value) is kind or (kind is float and type(value) is int):
        return value
    raise _Damaged(f"`{where[1:]}` cannot be {json.dumps(value)[:40]}")


def _record(value: dict[str, Any], kind: Any, where: str) -> Any:
    if kind is Diagnostic:
        place = {name: value.get(name) for name in ("file", "line", "column")}
        value = {**value, "severity": "warning", "location": place if place["file"] is not None else None}
    kinds = get_type_hints(kind, localns={"Diagnostic": Diagnostic, "Location": Location})
    for field in dataclasses.fields(kind):
        if field.name not in value and field.default is field.default_factory is dataclasses.MISSING:
            raise _Damaged(f"`{f'{where}.{field.name}'[1:]}` is missing")
    return kind(**{name: _read(value[name], each, f"{where}.{name}") for name, each in kinds.items() if name in value})


def _check_series(result: Result) -> None:
    for schedule in (result.schedule, *(scenario.schedule for scenario in result.scenarios)):
        for name, quantities in schedule.items():
            for quantity, series in quantities.items():
                # A user's variable that is not stated by step has one value.
                sized = len(series) == result.steps or (quantity == "value" and len(series) == 1)
                if not sized or not all(each is None or type(each) in (int, float) for each in series):
                    raise _Damaged(f"`{name}.{quantity}` is not one number for each of the {result.steps} steps")


def _check_dates(result: Result) -> None:
    if result.history is not None and not {"days", "from", "until"} <= result.history.keys():
        raise _Damaged("`history` lacks its days")
    if result.horizon is not None and result.horizon.get("start") is not None:
        try:
            zoneinfo.ZoneInfo(result.horizon["timezone"])
            sound = result.horizon["step"] > 0 and datetime.fromisoformat(result.horizon["start"]).tzinfo is not None
        except (KeyError, TypeError, ValueError, OSError):
            sound = False
        if not sound:
            raise _Damaged("`horizon` needs a step in hours, a start with its offset and a known time zone")
