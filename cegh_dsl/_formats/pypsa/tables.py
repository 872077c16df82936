"""A network's tables, whichever way they were saved. A series takes the place of its component's static value."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._language import limits
from ..ledger import Cells
from ..records import NamedRecord, shown
from ..source import Source

Array = NDArray[np.float64]
KINDS = {
    "buses": "bus",
    "carriers": "carrier",
    "generators": "generator",
    "global_constraints": "limit",
    "line_types": "line_type",
    "lines": "line",
    "links": "link",
    "loads": "load",
    "processes": "process",
    "storage_units": "storage_unit",
    "stores": "store",
    "transformer_types": "transformer_type",
    "transformers": "transformer",
}
"""The tables that are read, and what one of their rows is called."""
MOST_VALUES = 30_000_000
_TEXT_COLUMNS = re.compile(r"bus\d*|carrier|carrier_attribute|type|sense|snapshot|timestep|name|pypsa_version")


@dataclass(frozen=True, eq=False)
class Row(NamedRecord):
    steps: int = 1
    spellings: Mapping[str, str] = field(default_factory=dict)
    """The table's columns, by their letters and digits in lower case."""

    @property
    def kind(self) -> str:
        return KINDS.get(self.table, self.table)

    @property
    def label(self) -> str:
        return f"{self.kind} `{self.key[:60]}`"

    def has(self, column: str) -> bool:
        """PyPSA would take a misspelt column for one of the user's own, and silently use the default."""
        if column not in self.cells and (written := self.spellings.get(_letters(column), column)) != column:
            raise self.error(f"the column {shown(written)} is not spelt as PyPSA's", f"call it `{column}`")
        return super().has(column)

    def limit(self, column: str, default: float) -> float:
        if isinstance(self.cells.peek(column), np.ndarray):
            values = self.series(column, default, may_be_infinite=True)
            if not np.array_equal(values, np.full(self.steps, values[0]), equal_nan=True):
                raise self.error(f"`{column}` varies over time", "a case can have only one value for it")
            return float(values[0])
        return super().limit(column, default)

    def flag(self, column: str, default: bool) -> bool:
        if isinstance(self.cells.peek(column), np.ndarray):
            return bool(self.limit(column, default))
        return super().flag(column, default)

    def series(self, column: str, default: float, may_be_infinite: bool = False) -> Array:
        """One number for each snapshot. A gap is an error, unless the default is NaN and so a gap means unset."""
        values = self.cells.get(column)
        if not isinstance(values, np.ndarray):
            values = np.full(self.steps, super().limit(column, default))
        values = np.where(np.abs(values) > limits.LARGEST, np.copysign(np.inf, values), values)
        wrong = (np.isnan(values) & (not math.isnan(default))) | (np.isinf(values) & (not may_be_infinite))
        if wrong.any():
            step = int(wrong.argmax())
            what = "missing" if np.isnan(values[step]) else f"beyond {limits.LARGEST:g}"
            raise self.error(f"`{column}` is {what} in snapshot {step + 1}", "give it a number in every snapshot")
        return np.asarray(values, dtype=float)


class Tables:
    """A reader adds the snapshots first, then each table, then its series."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.attributes = NamedRecord(source, 1, "network", 0, Cells("network", {}))
        self.snapshots: list[Row] = []
        self._cells: dict[str, dict[str, tuple[Source, int, dict[str, Any]]]] = {}
        self._rows: dict[str, dict[str, Row]] = {}
        self._values = 0

    @property
    def steps(self) -> int:
        return max(len(self.snapshots), 1)

    def __getitem__(self, table: str) -> Mapping[str, Row]:
        return self._rows.get(table, {})

    def set_attributes(self, file: Source, cells: Mapping[str, Any]) -> None:
        self.attributes = NamedRecord(file, 1, "network", 0, file.ledger.track("network", cells))

    def set_snapshots(self, file: Source, rows: Iterable[tuple[int, Mapping[str, Any]]]) -> None:
        """`rows` have their line."""
        for index, (line, cells) in enumerate(rows):
            file.check_count(index + 1, "snapshots", limits.STEPS)
            tracked = file.ledger.track("snapshots", cells)
            spellings = {_letters(column): column for column in cells}
            self.snapshots.append(Row(file, line, "snapshot", index, tracked, str(index + 1), 1, spellings))
            if "period" in cells:
                self.refuse_several("investment periods")
        if not self.snapshots:
            raise file.error(None, "there are no snapshots", "give the network at least one")

    def add_table(self, file: Source, table: str, rows: Iterable[tuple[int, str, dict[str, Any]]]) -> None:
        """`rows` have their line and their name."""
        found = self._cells[table] = {}
        for line, name, cells in rows:
            if not name or name in found:
                problem = f"{shown(name)} appears for the second time" if name else "a row has no name"
                raise file.error(line, f"in `{table}`, {problem}", "give each row its own name")
            found[name] = file, line, cells
        self.source.check_count(sum(map(len, self._cells.values())), "rows")

    def add_series(self, file: Source, table: str, column: str, names: Sequence[str], values: Array) -> None:
        """`values` have a row for each snapshot and a column for each name."""
        what = f"the series `{column[:40]}` of `{table}`"
        if len(values) != self.steps:
            raise file.error(None, f"{what} has {len(values)} rows for {self.steps} snapshots", "give one for each")
        if len(set(names)) < len(names):
            raise file.error(None, f"{what} names a component twice", "keep one column for each")
        spellings = {_letters(known): known for known in self._cells.get(table, {})}
        for name, series in zip(names, values.T, strict=True):
            if found := self._cells.get(table, {}).get(name):
                found[2][column] = series
            elif meant := spellings.get(_letters(name)):
                raise file.error(None, f"{what} has a column {shown(name)}", f"did you mean {shown(meant)}?")
            else:
                self.skip(f"{table}-{column} of {name}", series)

    def skip(self, name: str, value: object = "present") -> None:
        """Data that is not read, and so is listed unless it is declared irrelevant."""
        self.source.ledger.track("", {name: value})

    def spend(self, values: int) -> None:
        self._values += values
        self.source.check_count(self._values, "values", MOST_VALUES)

    def refuse_several(self, what: str) -> None:
        raise self.source.error(None, f"this network has {what}, and a case is one dispatch", "export one of them")

    def finish(self) -> Tables:
        for table, rows in self._cells.items():
            spellings = {_letters(column): column for _, _, cells in rows.values() for column in cells}
            self._rows[table] = {
                name: Row(file, line, table, index, file.ledger.track(table, cells), name, self.steps, spellings)
                for index, (name, (file, line, cells)) in enumerate(rows.items())
            }
        return self


@lru_cache(maxsize=4096)
def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def cell_of(column: str, text: str) -> float | bool | str | None:
    """What a text stands for in this column."""
    text = text.strip()
    if not text or _TEXT_COLUMNS.fullmatch(column):
        return text or None
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return text if "_" in text else float(text)
    except ValueError:
        return text
