"""The JSON in which pandapower and pandapipes save a network. The classes that it names are never imported."""

from __future__ import annotations

import json
import re
from typing import Any

from .draft import Measure, Value
from .json_text import check_size, parse_object
from .records import Record, is_index, shown
from .source import Source

_SAVE_AGAIN = "load the network in the tool that made it, and save it again with `to_json`"
_WRAPPED_NUMBER = re.compile(r"(float|u?int)(8|16|32|64)?")
_IRRELEVANT = {
    "results of an earlier calculation": "res_* converged OPF_converged",
    "how the file was saved": "name version format_version",
    "labels": "*.name *.type *.std_type",
    "a catalogue whose values each row repeats": "std_types std_type",
    "only for diagrams": "*geodata *geodata.* *.geo",
}


def names_class(source: Source, name: str) -> bool:
    return bool(re.match(r"\s*+\{", source.text) and re.search(rf'"_class"\s*+:\s*+"{name}"', source.text))


class Frames:
    """The tables and other fields of one network."""

    def __init__(self, source: Source, class_name: str) -> None:
        self.source = source
        check_size(source)
        top = parse_object(source, source.text, None)
        if top.get("_class") != class_name:
            raise source.error(None, "this holds something other than one network", "save each network on its own")
        fields = self.content(top, "the network")
        self.fields = source.ledger.track("", fields)
        for name, value in fields.items():
            if self.is_empty_table(value):
                self.fields.settle(name)
        source.ledger.declare_irrelevant(_IRRELEVANT)
        stored = self.fields.get("user_pf_options")
        self.options = self.record("user_pf_options", stored if isinstance(stored, dict) else {})
        """What `set_user_pf_options` stored."""
        self._tables: dict[str, dict[int, Record]] = {}

    def content(self, wrapped: object, what: str) -> dict[str, Any]:
        """The attributes of a saved object, which can be JSON within a string."""
        inner = wrapped.get("_object", wrapped) if isinstance(wrapped, dict) else None
        if isinstance(inner, str):
            inner = parse_object(self.source, inner, what)
        if not isinstance(inner, dict):
            raise self.source.error(None, f"{what} is missing or damaged", _SAVE_AGAIN)
        return inner

    def record(self, name: str, cells: dict[str, Any]) -> Record:
        tracked = self.source.ledger.track(name, {key: plain(value) for key, value in cells.items()})
        return _Fields(self.source, self._line(name), name, 0, tracked)

    def table(self, name: str) -> dict[int, Record]:
        """Rows by index; none if the table is absent."""
        if name not in self._tables:
            self._tables[name] = self._read(name) if name in self.fields else {}
            self.source.check_count(sum(map(len, self._tables.values())), "rows")
        return self._tables[name]

    def split(self, saved: object, name: str) -> tuple[list[str], list[Any], list[list[Any]]]:
        """The columns, the index and the rows of a data frame."""
        frame = self.content(saved, f"the table `{name}`")
        columns, indices, rows = (frame.get(key) for key in ("columns", "index", "data"))
        if not (
            isinstance(columns, list)
            and isinstance(indices, list)
            and isinstance(rows, list)
            and len(indices) == len(rows)
            and all(isinstance(row, list) and len(row) == len(columns) for row in rows)
            and all(isinstance(column, str | float) for column in columns)
            and len(set(columns)) == len(columns)
        ):
            message = f"the table `{name}` is damaged, or in a very old layout"
            raise self.source.error(self._line(name.rpartition(".")[2]), message, _SAVE_AGAIN)
        return [column if isinstance(column, str) else f"{column:.15g}" for column in columns], indices, rows

    @staticmethod
    def is_empty_table(saved: object) -> bool:
        if not isinstance(saved, dict) or saved.get("_class") != "DataFrame":
            return False
        return bool(re.search(r"""["']index["']\s*+:\s*+\[\s*+\]""", str(saved.get("_object"))[:10_000]))

    def position(self, row: Record) -> dict[str, Value]:
        """`x` and `y`, from whichever place this version keeps them in. They only serve diagrams."""
        point: Any = row.cells.get("geo")
        if older := self.table(f"{row.table}_geodata").get(row.index):
            point = {"coordinates": [older.cells.get("x"), older.cells.get("y")]}
        try:
            x, y = (json.loads(point) if isinstance(point, str) else point)["coordinates"]
            if abs(x) + abs(y) < 1e12:
                return {"x": Measure(round(x, 6)), "y": Measure(round(y, 6))}
        except (ValueError, TypeError, KeyError, RecursionError):
            pass
        return {}

    def _line(self, name: str) -> int:
        found = re.search(rf'"{name}"\s*+:\s*+\{{', self.source.text)
        return self.source.text.count("\n", 0, found.start()) + 1 if found else 1

    def _read(self, name: str) -> dict[int, Record]:
        line, (names, indices, rows) = self._line(name), self.split(self.fields[name], name)
        self.source.check_count(len(rows), "rows")
        records: dict[int, Record] = {}
        for index, row in zip(indices, rows, strict=True):
            if not is_index(index) or index in records:
                hint = "number its rows with different whole numbers from 0"
                raise self.source.error(line, f"the table `{name}` has the index {shown(index)}", hint)
            cells = self.source.ledger.track(name, dict(zip(names, map(plain, row), strict=True)))
            records[int(index)] = Record(self.source, line, name, int(index), cells)
        return records


class _Fields(Record):
    """Named values that are no row of a table."""

    @property
    def label(self) -> str:
        return f"`{self.table}`"


def plain(value: Any) -> Any:
    """A NumPy number, flag or array without the wrapper that names its class. Anything else as it is."""
    if not isinstance(value, dict):
        return value
    kind, inner = str(value.get("_class"))[:20], value.get("_object")
    if kind in ("bool", "bool_") and inner in ("true", "false"):
        return inner == "true"
    return inner if kind == "array" or _WRAPPED_NUMBER.fullmatch(kind) else value
