"""The objects and lists of an instance, as records."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._language import limits
from ..json_text import check_size, parse_object
from ..records import NamedRecord, shown
from ..source import Source


def read(source: Source) -> NamedRecord:
    check_size(source)
    source.ledger.declare_irrelevant({"each generator's key is its name": "*.name"})
    source.ledger.declare_defaults({"*_t0": 0})
    return NamedRecord(source, 1, "instance", 0, source.ledger.track("", parse_object(source, source.text, None)))


def generators(instance: NamedRecord, table: str) -> list[NamedRecord]:
    source, saved = instance.source, instance.cells.get(table) or {}
    if not isinstance(saved, dict) or not all(isinstance(value, dict) for value in saved.values()):
        raise instance.error(f"`{table}` is not an object of generators", 'write {"name": {...}, ...}')
    source.check_count(len(saved), "generators")
    lines, line, position = {}, 1, 0
    for found in re.finditer(r'"([^"\n]{0,200})"\s*+:\s*+\{', source.text):
        line, position = line + source.text.count("\n", position, found.start()), found.start()
        lines[found[1]] = line
    return [
        NamedRecord(source, lines.get(key, 1), table, index, source.ledger.track(table, cells), key)
        for index, (key, cells) in enumerate(saved.items())
    ]


def parts(row: NamedRecord, column: str) -> list[NamedRecord]:
    """The objects of a list that has at least one."""
    saved = row.cells.get(column)
    if not (isinstance(saved, list) and saved and all(isinstance(part, dict) for part in saved)):
        raise row.error(f"`{column}` is not a list of objects", "give it at least one")
    return [replace(row, cells=row.source.ledger.track(f"{row.table}.{column}", part)) for part in saved]


def whole(row: NamedRecord, column: str) -> int:
    if (value := row.nonnegative(column)) != int(value):
        raise row.error(f"`{column}` is {value:g}", "it is a whole number of periods")
    return int(value)


def series(row: NamedRecord, column: str, count: int) -> NDArray[np.float64]:
    saved: Any = row.cells.get(column)
    if not isinstance(saved, list) or len(saved) != count:
        found = f"has {len(saved)} numbers" if isinstance(saved, list) else "is missing, or no list"
        raise row.error(f"`{column}` {found}", f"give one for each of the {count} `time_periods`")
    for period, value in enumerate(saved, start=1):
        if not (isinstance(value, float) and abs(value) <= limits.LARGEST):
            raise row.error(f"`{column}` is {shown(value)} in period {period}", "give a number for every period")
    return np.array(saved)
