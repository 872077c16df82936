"""Workbooks in the .xlsx format, read by openpyxl once they are known to be harmless."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from . import limits
from .errors import DataError
from .grid import Cell
from .headings import Spelling
from .workbooks import Merged, Workbook, time_cell

_ENTITIES = tuple("<!ENTITY".encode(encoding) for encoding in ("utf-8", "utf-16-le", "utf-16-be"))
_UNCALCULATED = re.compile(rb"[/:]f>\s*(<(\w+:)?v\s*(/>|></(\w+:)?v>)\s*)?</(\w+:)?c>")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')


class Xlsx(Workbook):
    def __init__(self, path: str, data: bytes, budget: limits.Budget, spelling: Spelling) -> None:
        super().__init__(path, budget, spelling)
        self._data = data
        budget.spend(limits.PARTS, data.count(b"PK\1\2"), path)
        with self._guarded():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            self._inspect()

    def _inspect(self) -> None:
        names, parts = self._archive.namelist(), self._archive.infolist()
        if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
            hint = "unpack a .zip file; save .ods, .xlsb and .numbers as .xlsx or CSV"
            raise DataError(f"`{self._path}` is an archive, but not an .xlsx workbook", hint)
        self._budget.spend(limits.UNPACKED, sum(part.file_size for part in parts), self._path)
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("no spreadsheet compresses in this way")
            # In pieces, since a part can hold far more than it declares.
            with self._archive.open(part) as file:
                content = b"".join(iter(lambda: file.read(1 << 20), b""))
            if not content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
                continue
            if any(mark in content for mark in _ENTITIES):
                message = f"`{self._path}` declares XML entities, which no spreadsheet writes"
                raise DataError(message, "save it again from a spreadsheet")
            self._budget.spend(limits.TAGS, _weight(part.filename, content), self._path)

    def _open(self, values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=values, keep_links=False)

    @cached_property
    def _book(self) -> Any:
        return self._open(values=True)

    def _sheets(self) -> dict[str, bool]:
        return {sheet.title: sheet.sheet_state == "visible" for sheet in self._book.worksheets}

    def _rows(self, sheet: str) -> Iterator[list[Cell]]:
        rows = _all_rows(self._book[sheet])
        if not _UNCALCULATED.search(self._xml(sheet)):
            yield from ([self._cell(cell) for cell in row] for row in rows)
            return
        # A formula that a program wrote has no value yet, and must not pass for an empty cell.
        for row, formulas in zip(rows, _all_rows(self._open(values=False)[sheet]), strict=True):
            yield [
                f"={str(formula.value).removeprefix('=')}"
                if formula.data_type == "f" and cell.value is None and cell.data_type != "str"
                else self._cell(cell)
                for cell, formula in zip(row, formulas, strict=True)
            ]

    def _merged(self, sheet: str) -> Iterator[Merged]:
        for match in _MERGED.finditer(self._xml(sheet)):
            left, top, right, bottom = range_boundaries(match[1].decode())
            yield left - 1, right - 1, top - 1, bottom - 1

    def _cell(self, cell: Any) -> Cell:
        value = cell.value
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return self._number(value, cell.number_format) if is_number else _text(value)

    def _xml(self, sheet: str) -> bytes:
        """openpyxl's fast mode tells nothing of merged cells, or of formulas beside their values."""
        return self._archive.read(self._book[sheet]._worksheet_path)


def _weight(name: str, xml: bytes) -> int:
    """What it costs to parse, in tags of which a cell has four."""
    tags = xml.count(b"<")
    if "styles" in name or name.endswith("workbook.xml"):
        return 20 * tags
    if name.endswith("calcChain.xml") or "pivotCache" in name:
        return tags // 4
    return max(tags + 3 * xml.count(b"/>"), 4 * xml.count(b"<c"))


def _all_rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state a size that is too small
    return sheet.iter_rows()


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    elif isinstance(value, datetime) and value.date() == date(1900, 1, 1):  # 24:00, as a time of day
        value = value - datetime(1899, 12, 31)
    return time_cell(value) if isinstance(value, datetime | timedelta) else str(value).strip()
