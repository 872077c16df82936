"""What .xlsx and .xls files share: choosing sheets, and turning their rows into a grid."""

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import lru_cache

from . import limits
from .errors import DataError, several
from .grid import Cell, Grid, Percent
from .headings import folded

Merged = tuple[int, int, int]
"""A column, and the first and last row that share one cell in it. All count from 0."""


class Workbook(ABC):
    """Making one checks its size against the budget. A sheet is parsed when first asked for."""

    def __init__(self, path: str, budget: limits.Budget) -> None:
        self._path, self._budget = path, budget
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
        end = max(rows, default=0)
        for column, first, last in self._merged(sheet):
            shared = rows.get(first, [])[column : column + 1]
            below = range(first + 1, min(last, end) + 1) if shared else ()
            self._budget.spend(limits.CELLS, len(below) * (column + 1), self._path)
            for row in (rows[index] for index in below if index in rows):
                row += [""] * (column + 1 - len(row))
                row[column] = shared[0]
        return Grid(self._path, list(rows.values()), [index + 1 for index in rows], sheet)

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


def number_cell(value: float, number_format: str) -> Cell:
    return Percent(f"{100 * value:.15g}") if _shows_percent(number_format) else float(value)


def time_cell(value: datetime | timedelta) -> str:
    """To the nearest second, since a workbook holds a time as a rounded fraction of a day."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(" 00:00:00")


@lru_cache(maxsize=256)
def _shows_percent(number_format: str) -> bool:
    """A % that is quoted or escaped is only a label."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)
