"""The account of a file's data, which keeps an importer from skipping any of it unlisted.

A parser hands out values only as `Cells`, which notice what is read. Whatever is still unread after the import is
listed to the user, unless it is blank, at its declared default, or declared irrelevant with a reason.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import numpy as np

_LONGEST_NAME = 80
_BLANKS: tuple[object, ...] = ("", "nan", "None", "<NA>", [], {})
"""pandas turns what is unset into these words when it makes a column text."""


class Cells(Mapping[str, Any]):
    """The named values of one row, element or object. Getting a value counts as using it; `in` and `peek` do not."""

    __slots__ = ("_values", "table", "unread")

    def __init__(self, table: str, values: Mapping[str, Any]) -> None:
        self.table, self._values = table, values
        self.unread = dict(values)

    def __getitem__(self, column: str) -> Any:
        self.unread.pop(column, None)
        return self._values[column]

    def __contains__(self, column: object) -> bool:
        return column in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def peek(self, column: str) -> Any:
        return self._values.get(column)

    def settle(self, *columns: str) -> None:
        """For values that a note covers, or that cannot matter in this row. Without `columns`, the whole row."""
        for column in columns or list(self.unread):
            self.unread.pop(column, None)


class Ledger:
    """Patterns are matched against `table.column`, or the bare name of a field outside any table, with `*` and `?`."""

    def __init__(self) -> None:
        self._rows: list[Cells] = []
        self._things: set[str] = set()
        self._irrelevant: list[str] = []
        self._defaults: list[tuple[str, object]] = []

    def track(self, table: str, values: Mapping[str, Any], is_one_thing: bool = False) -> Cells:
        """`is_one_thing` lists only the name of the table if nothing was read from it, as for an XML element."""
        if is_one_thing:
            self._things.add(table)
        self._rows.append(Cells(table, values))
        return self._rows[-1]

    def declare_irrelevant(self, patterns_by_reason: Mapping[str, str]) -> None:
        self._irrelevant += [pattern for patterns in patterns_by_reason.values() for pattern in patterns.split()]

    def declare_defaults(self, values_by_pattern: Mapping[str, object]) -> None:
        """Values that say nothing. Any other value of such a column is listed if it is not read."""
        self._defaults += [(each, value) for patterns, value in values_by_pattern.items() for each in patterns.split()]

    def unread(self) -> list[str]:
        """The name of each column with data that was not used."""

        @cache
        def silent_values(name: str) -> list[object] | None:
            if any(fnmatchcase(name, pattern) for pattern in self._irrelevant):
                return None
            return [value for pattern, value in self._defaults if fnmatchcase(name, pattern)]

        untouched = self._things - {row.table for row in self._rows if len(row.unread) < len(row)}
        found: dict[tuple[str, str], None] = {}
        for row in self._rows:
            for column, value in row.unread.items():
                silent = silent_values(_joined(row.table, column))
                if silent is not None and not _says_nothing(value, silent):
                    found[row.table, column] = None
        names = (table if table in untouched else _joined(table, column) for table, column in found)
        return list(dict.fromkeys(name[:_LONGEST_NAME] for name in names))


def _says_nothing(value: object, defaults: list[object]) -> bool:
    if isinstance(value, np.ndarray):
        return all(_says_nothing(each, defaults) for each in np.unique(value).tolist())
    return value is None or value in _BLANKS or value in defaults or (isinstance(value, float) and math.isnan(value))


def _joined(table: str, column: str) -> str:
    return f"{table}.{column}" if table and column else table or column
