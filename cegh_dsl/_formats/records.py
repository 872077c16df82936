"""A row of a table with named columns, whose cells are checked as they are read."""

from __future__ import annotations

import math
from collections.abc import Container
from dataclasses import dataclass

from .._case import Location
from .._language import limits
from .ledger import Cells
from .source import Source


@dataclass(frozen=True, eq=False)
class Record:
    source: Source
    line: int
    table: str
    index: int
    cells: Cells
    """Numbers are floats. None and NaN mean unset."""

    @property
    def label(self) -> str:
        return f"{self.table} {self.index}"

    @property
    def name(self) -> str:
        """What its component is called."""
        return f"{self.table}{self.index}"

    @property
    def origin(self) -> Location:
        return self.source.location(self.line)

    def has(self, column: str) -> bool:
        value = self.cells.peek(column)
        return value is not None and not (isinstance(value, float) and math.isnan(value))

    def limit(self, column: str, default: float) -> float:
        """A number, which is infinite if it is too large to be meant."""
        if not self.has(column):
            return default
        value = self.cells[column]
        if not isinstance(value, float):
            raise self.error(f"`{column}` is {shown(value)}, not a number", "write its value, such as 0.5 or 1e-3")
        return value if abs(value) <= limits.LARGEST else math.copysign(math.inf, value)

    def number(self, column: str, default: float | None = None) -> float:
        if default is None and not self.has(column):
            raise self.error(f"`{column}` is missing", "give it a value")
        value = self.limit(column, default or 0.0)
        if math.isinf(value):
            raise self.error(f"`{column}` is beyond {limits.LARGEST:g}", "check its unit")
        return value

    def positive(self, column: str, default: float | None = None) -> float:
        value = self.number(column, default)
        if value < 1 / limits.LARGEST:
            raise self.error(f"`{column}` is {value:g}", "it must be more than 0")
        return value

    def nonnegative(self, column: str, default: float | None = None) -> float:
        value = self.number(column, default)
        if value < 0:
            raise self.error(f"`{column}` is {value:g}", "it must be 0 or more")
        return value

    def flag(self, column: str, default: bool) -> bool:
        value = self.cells[column] if self.has(column) else default
        if value not in (0, 1):
            raise self.error(f"`{column}` is {shown(value)}", "it must be true or false (1 or 0)")
        return bool(value)

    def text(self, column: str) -> str:
        value = self.cells.get(column)
        if isinstance(value, float) and math.isfinite(value):
            return f"{value:.15g}"
        # pandas turns what is unset into these words when it makes a column text.
        return value if isinstance(value, str) and value not in ("nan", "None", "<NA>") else ""

    def choice(self, column: str, *choices: str) -> str:
        """The first choice is the default."""
        word = self.text(column) or choices[0]
        if word not in choices:
            raise self.error(f"`{column}` is {shown(word)}", f"use one of: {', '.join(filter(None, choices))}")
        return word

    def reference(self, column: str, table: str, known: Container[int]) -> int:
        value = self.number(column)
        if value != int(value) or int(value) not in known:
            raise self.error(f"`{column}` is {value:.15g}, which is not in `{table}`", "correct it, or remove the row")
        return int(value)

    def error(self, message: str, hint: str) -> Exception:
        return self.source.error(self.line, f"in {self.label}, {message}", hint)


@dataclass(frozen=True, eq=False)
class NamedRecord(Record):
    """One that goes by a name of its own."""

    key: str = ""

    @property
    def label(self) -> str:
        return f"{self.table} `{self.key[:60]}`" if self.key else f"the {self.table}"


def is_index(value: object) -> bool:
    return isinstance(value, float) and 0 <= value <= limits.LARGEST and value == int(value)


def shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list or object"
    return f"`{f'{value:g}' if isinstance(value, float) else str(value)[:40]}`"
