"""What .xlsx and .xls files share: choosing sheets, and turning their rows into a grid."""

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from . import limits
from .errors import DataError, several
from .grid import Cell, Formatted, Grid, Rows
from .headings import Spelling, folded

Merged = tuple[int, int, int, int]
"""The first and last column, and the first and last row, that share one cell. All count from 0."""

_FORMAT_PART = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<money>[^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(?P<code>.)'
)


class Workbook(ABC):
    """Making one checks its size against the budget. A sheet is parsed when first asked for."""

    def __init__(self, path: str, budget: limits.Budget, spelling: Spelling) -> None:
        self._path, self._budget, self._spelling = path, budget, spelling
        self._grids: dict[str, Grid] = {}

    def grids(self, sheet: str | int | None) -> list[Grid]:
        """The sheet of that name or number, or else all that are not hidden."""
        with self._guarded():
            visible = self._sheets()
            names = list(visible)
            if sheet is None:
                chosen = [name for name in names if visible[name]]
            elif isinstance(sheet, int):
                chosen = names[sheet - 1 : sheet]
            else:
                chosen = [sheet] if sheet in names else [name for name in names if folded(name) == folded(sheet)]
            if not chosen:
                what = "sheet with cells" if sheet is None else f"sheet `{sheet}`"
                raise DataError(f"`{self._path}` has no {what}", f"its sheets are {several(names)}" if names else None)
            for name in chosen:
                if name not in self._grids:
                    self._grids[name] = self._grid(name)
        return [self._grids[name] for name in chosen]

    @abstractmethod
    def _sheets(self) -> dict[str, bool]:
        """Whether each is visible."""

    @abstractmethod
    def _rows(self, sheet: str) -> Iterable[list[Cell]]:
        """From the first, the empty ones included."""

    @abstractmethod
    def _merged(self, sheet: str) -> Iterable[Merged]: ...

    def _grid(self, sheet: str) -> Grid:
        rows: dict[int, list[Cell]] = {}
        for index, row in enumerate(self._rows(sheet)):
            self._budget.spend(limits.ROWS, 1, self._path)
            if row:
                self._budget.spend(limits.CELLS, len(row), self._path)
                if row.count("") < len(row):
                    rows[index] = row
        across = self._share_merged(rows, self._merged(sheet))
        lines = np.array([index + 1 for index in rows])
        return Grid(self._path, Rows.of_cells(list(rows.values())), lines, sheet, merged=across)

    def _share_merged(self, rows: dict[int, list[Cell]], merged: Iterable[Merged]) -> dict[tuple[int, int], int]:
        """A cell holds for all its rows, and a number for all its columns. Returns the texts that span columns."""
        end, across = max(rows, default=0), {}
        wide: set[tuple[int, int]] = set()
        for left, right, top, bottom in sorted(merged, key=lambda each: each[2]):
            shared = rows.get(top, [])[left : left + 1]
            if shared and isinstance(shared[0], str):
                across[top + 1, left] = right
                wide.add((left, right))
            elif (left, right) not in wide:  # under a header of the same width, it is one wide column
                shared *= right - left + 1
            covered = range(top, min(bottom, end) + 1) if shared else ()
            self._budget.spend(limits.CELLS, len(covered) * (left + len(shared)), self._path)
            for row in (rows[index] for index in covered if index in rows):
                row += [""] * (left + len(shared) - len(row))
                row[left : left + len(shared)] = shared
        return across

    def _number(self, value: float, number_format: str) -> Cell:
        unit, factor = _shown_unit(number_format, self._spelling)
        return Formatted(float(f"{factor * value:.15g}"), unit) if unit else float(value)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """On a damaged file the libraries raise errors of every kind."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (DataError, ImportError):
            raise
        except Exception as error:
            message = f"`{self._path}` is damaged, protected by a password, or not a workbook"
            raise DataError(message, "open it in a spreadsheet, and save it again as .xlsx or CSV") from error


def time_cell(value: datetime | timedelta) -> str:
    """To the nearest second, since a workbook holds a time as a rounded fraction of a day."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(" 00:00:00")


@lru_cache(maxsize=256)
def _shown_unit(number_format: str, spelling: Spelling) -> tuple[str | None, float]:
    """The unit that a format such as `0.0 "kW"` shows, and by what it multiplies the number."""
    label = code = ""
    for part in _FORMAT_PART.finditer(number_format):
        if part["code"] == ";":
            break
        if part["code"] and part["code"] in "0#?.,%":
            code += part["code"]
        else:
            label += part["quoted"] or part["escaped"] or part["money"] or part["code"] or ""
    if "%" in code:
        return "%", 100.0
    unit = spelling(label.replace("General", "").strip(" ()[]"))
    # A currency alone is a spreadsheet's habit for any amount. Each comma after the digits divides by 1000.
    is_currency = re.fullmatch("[€$£]|(?![KMG]VA)[A-Z]{3}", unit or "")
    return None if is_currency else unit, 1e-3 ** (len(code) - len(code.rstrip(",")))
