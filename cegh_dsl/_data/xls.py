"""Workbooks in the .xls format of Excel 97 to 2003, read by xlrd."""

import io
from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from . import limits
from .grid import Cell
from .headings import Spelling
from .workbooks import Merged, Workbook, time_cell

_BYTES_A_TAG = 4
"""A cell takes about 16 bytes here and four tags in .xlsx, so the two formats can share a limit."""


class Xls(Workbook):
    def __init__(self, path: str, data: bytes, budget: limits.Budget, spelling: Spelling) -> None:
        super().__init__(path, budget, spelling)
        self._data = data
        budget.spend(limits.TAGS, len(data) // _BYTES_A_TAG, path)

    @cached_property
    def _book(self) -> Any:
        _refuse_loops(CompDoc(self._data, logfile=io.StringIO()))
        return xlrd.open_workbook(
            file_contents=self._data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
        )

    def _sheets(self) -> dict[str, bool]:
        # The public way to a sheet's visibility would parse it.
        hidden = self._book._sheet_visibility
        return {name: not hidden[index] for index, name in enumerate(self._book.sheet_names())}

    def _rows(self, sheet: str) -> Iterator[list[Cell]]:
        cells = self._book.sheet_by_name(sheet)
        for row in range(cells.nrows):
            yield [self._cell(cell) for cell in cells.row(row)]

    def _merged(self, sheet: str) -> Iterator[Merged]:
        for top, below, left, beyond in self._book.sheet_by_name(sheet).merged_cells:
            yield left, beyond - 1, top, below - 1

    def _cell(self, cell: Any) -> Cell:
        book, value = self._book, cell.value
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return self._number(value, (shown and shown.format_str) or "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return time_cell(timedelta(days=value) if value <= 1 else xlrd.xldate_as_datetime(value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if value else "false"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[value]
        return value.strip()


def _refuse_loops(document: Any) -> None:
    """xlrd would follow a circular chain of short sectors until memory ran out."""
    for entry in document.dirlist:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < document.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("a chain of sectors is circular")
                seen.add(sector)
                sector = document.SSAT[sector]
