"""Differences between two `result.json` files, of `run`, `compare` or `evaluate`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._case import usual_unit
from .._language.diagnostics import Report
from .._output.document import FORMAT
from .difference import Difference, in_order
from .values import Scale, Tolerance, change, spans

_OF_THE_SEARCH = ("seconds", "provenance", "iterations", "notes", "warnings", "gap", "case", "hard_days")
"""How an answer was reached, and not what it is."""
_NAMED_BY_USERS = ("schedule", "costs")
_IDENTIFIERS = ("name", "label", "day")
_ENERGIES = ("curtailed", "shed", "shortfall", "surplus", "mean_curtailed", "mean_shed")
_COMMANDS = {"runs": "compare", "outcomes": "evaluate", "schedule": "run"}

Keys = tuple[str, ...]


def looks_like_json(text: str) -> bool:
    """No case begins so."""
    return text.lstrip().startswith(("{", "["))


def read_result(text: str, name: str) -> dict[str, Any]:
    hint = "give the result.json that `--out` writes, or what `--json` prints"
    try:
        # Every number as a float, so that 1 and 1.0 are alike.
        document = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise Report().fatal(None, f"`{name}` is not valid JSON, at line {error.lineno}: {error.msg}", hint) from None
    except RecursionError:
        document = None
    if not isinstance(document, dict) or "format" not in document or not command_of(document):
        raise Report().fatal(None, f"`{name}` is not a result of cegh-dsl", hint)
    if document["format"] != FORMAT:
        raise Report().fatal(None, f"`{name}` is in a format that this version cannot read", "upgrade cegh-dsl")
    return document


def command_of(document: dict[str, Any]) -> str | None:
    return next((command for key, command in _COMMANDS.items() if key in document), None)


def result_differences(old: dict[str, Any], new: dict[str, Any], tolerance: float) -> list[Difference]:
    currency = old.get("currency") if old.get("currency") == new.get("currency") else None
    return list(_Walk(str(currency or "currency"), Tolerance(tolerance, tolerance)).between(old, new, (), None))


class _Walk:
    def __init__(self, currency: str, tolerance: Tolerance) -> None:
        self._currency, self._tolerance = currency, tolerance

    def between(self, old: Any, new: Any, keys: Keys, within: str | None) -> Iterator[Difference]:
        if isinstance(old, dict) and isinstance(new, dict):
            yield from self._objects(old, new, keys, within)
        elif keys[-1] in ("diagnosis", "violations", "binding") and _are_objects(old) and _are_objects(new):
            messages = [list(map(_message, side)) for side in (old, new)]
            for fate, these, others in (("removed", *messages), ("added", *reversed(messages))):
                yield from (_at(keys, f"{fate} ({each})", within) for each in these if each not in others)
        elif identifier := _identifier(old, new):
            sides = [{str(each[identifier]): each for each in side} for side in (old, new)]
            for name in in_order([*sides[0], *sides[1]]):
                place = f"{'day' if identifier == 'day' else keys[-1].removesuffix('s')} {name}"
                if name in sides[0] and name in sides[1]:
                    inner = ": ".join(filter(None, (within, *keys[:-1], place)))
                    yield from self._objects(sides[0][name], sides[1][name], (), inner)
                else:
                    yield _at((*keys[:-1], place), "removed" if name in sides[0] else "added", within)
        elif found := change(_value(old), _value(new), Scale(self._unit(keys)), self._tolerance):
            yield _at(keys, found.replace("unset", "unknown") if old is None or new is None else found, within)

    def _objects(
        self, old: dict[str, Any], new: dict[str, Any], keys: Keys, within: str | None
    ) -> Iterator[Difference]:
        of_users = any(key in _NAMED_BY_USERS for key in keys)
        for key in in_order([*old, *new]) if of_users else dict.fromkeys([*old, *new]):
            mismatch = keys[-1:] == ("physics",) and key in ("power", "gas", "heat", "hubs")
            if not of_users and (key in _OF_THE_SEARCH or mismatch):
                continue
            if key in old and key in new:
                yield from self.between(old[key], new[key], (*keys, key), within)
            elif of_users or old.get(key, new.get(key)) is not None:
                yield _at((*keys, key), "removed" if key in old else "added", within)

    def _unit(self, keys: Keys) -> str:
        if "schedule" in keys:
            return usual_unit(keys[-1], self._currency)
        if keys == ("emissions",):
            return "t"
        if keys[-1] == "imbalance_cost":
            return f"{self._currency}/MWh"
        if "costs" in keys or "cost" in keys[-1].split("_") or keys[-1] == "bound":
            return self._currency
        return "MWh" if keys[-1] in _ENERGIES else ""


def _message(entry: dict[str, Any]) -> str:
    if "lost" in entry:
        steps = spans([int(step) for step in entry.get("steps", ())])
        return f"without {entry['lost']}, {entry.get('line')} is at its limit in step {steps}"
    return str(entry.get("message"))


def _at(keys: Keys, text: str, within: str | None) -> Difference:
    if "schedule" in keys[:-1]:
        start = keys.index("schedule")
        keys, within = keys[start + 1 :], ": ".join(filter(None, (within, *keys[:start]))) or None
    return Difference(keys[0], ".".join(keys[1:]) or None, text, within)


def _are_objects(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _identifier(old: Any, new: Any) -> str | None:
    """The key by which the objects of two lists can be paired."""
    if not (_are_objects(old) and _are_objects(new) and (old or new)):
        return None
    for key in _IDENTIFIERS:
        if all(len({str(each[key]) for each in side if key in each}) == len(side) for side in (old, new)):
            return key
    return None


def _value(value: Any) -> Any:
    if isinstance(value, list) and value and all(each is None or isinstance(each, float | bool) for each in value):
        return np.array(value, dtype=np.float64)
    return json.dumps(value, sort_keys=True, ensure_ascii=False) if isinstance(value, list | dict) else value
