"""The JSON in which pandapower and pandapipes save a network. The classes that it names are never imported."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from typing import Any

from .draft import Measure, Notes, Value
from .records import Record, is_index, shown
from .source import Source

_SAVE_AGAIN = "load the network in the tool that made it, and save it again with `to_json`"
_MOST_VALUES = 5_000_000
_WRAPPED_NUMBER = re.compile(r"(float|u?int)(8|16|32|64)?")


def names_class(source: Source, name: str) -> bool:
    return bool(re.match(r"\s*+\{", source.text) and re.search(rf'"_class"\s*+:\s*+"{name}"', source.text))


class Frames:
    """The tables and other fields of one network."""

    def __init__(self, source: Source, class_name: str) -> None:
        self.source = source
        source.check_count(sum(map(source.text.count, ",[{")), "values", _MOST_VALUES)
        top = self._parse(source.text, None)
        if top.get("_class") != class_name:
            raise source.error(None, "this holds something other than one network", "save each network on its own")
        self.fields = self.content(top, "the network")
        self._tables: dict[str, dict[int, Record]] = {}

    def content(self, wrapped: object, what: str) -> dict[str, Any]:
        """The attributes of a saved object, which can be JSON within a string."""
        inner = wrapped.get("_object", wrapped) if isinstance(wrapped, dict) else None
        if isinstance(inner, str):
            inner = self._parse(inner, what)
        if not isinstance(inner, dict):
            raise self.source.error(None, f"{what} is missing or damaged", _SAVE_AGAIN)
        return inner

    def options(self) -> Record:
        """What `set_user_pf_options` stored."""
        stored = self.fields.get("user_pf_options")
        return self.record("user_pf_options", stored if isinstance(stored, dict) else {})

    def record(self, name: str, cells: dict[str, Any]) -> Record:
        return _Fields(self.source, self._line(name), name, 0, {key: plain(value) for key, value in cells.items()})

    def table(self, name: str) -> dict[int, Record]:
        """Rows by index; none if the table is absent."""
        if name not in self._tables:
            self._tables[name] = self._read(name) if name in self.fields else {}
            self.source.check_count(sum(map(len, self._tables.values())), "rows")
        return self._tables[name]

    def note_unread(self, notes: Notes, harmless: Collection[str]) -> None:
        for name, value in self.fields.items():
            is_table = isinstance(value, dict) and value.get("_class") == "DataFrame"
            skipped = name in self._tables or name in harmless or name.startswith("res_") or name.endswith("geodata")
            if is_table and not skipped and self.content(value, f"the table {shown(name)}").get("index"):
                notes.left_out("tables that are not imported; results differ if they act on the network", name[:40])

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

    def _parse(self, text: str, what: str | None) -> dict[str, Any]:
        try:
            value = json.loads(text, parse_int=float)
        except json.JSONDecodeError as error:
            message = f"{what or 'this'} is not valid JSON: {error.msg.lower().removesuffix(' at')}"
            raise self.source.error(None if what else error.lineno, message, "is the file cut short?") from None
        except RecursionError:
            raise self.source.error(None, "brackets are nested too deeply", _SAVE_AGAIN) from None
        return value if isinstance(value, dict) else {}

    def _line(self, name: str) -> int:
        found = re.search(rf'"{name}"\s*+:\s*+\{{', self.source.text)
        return self.source.text.count("\n", 0, found.start()) + 1 if found else 1

    def _read(self, name: str) -> dict[int, Record]:
        line, frame = self._line(name), self.content(self.fields[name], f"the table `{name}`")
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
            raise self.source.error(line, f"the table `{name}` is damaged, or in a very old layout", _SAVE_AGAIN)
        self.source.check_count(len(rows), "rows")
        records: dict[int, Record] = {}
        for index, row in zip(indices, rows, strict=True):
            if not is_index(index) or index in records:
                hint = "number its rows with different whole numbers from 0"
                raise self.source.error(line, f"the table `{name}` has the index {shown(index)}", hint)
            cells = dict(zip(columns, map(plain, row), strict=True))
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
