"""How much data a case may read. Each limit is above real use, and is tested before the work that it bounds."""

from collections import Counter
from typing import NamedTuple

from .errors import TooLarge


class Limit(NamedTuple):
    most: int
    what: str


FILES = Limit(5_000, "data files")
SEARCHED = Limit(200_000, "files and folders to search")
BYTES = Limit(100_000_000, "bytes of data")
UNPACKED = Limit(200_000_000, "bytes of unpacked workbooks")
PARTS = Limit(100_000, "parts of workbooks")
TAGS = Limit(8_000_000, "XML tags in workbooks (about 2,000,000 cells)")
ROWS = Limit(2_000_000, "rows")
CELLS = Limit(10_000_000, "cells")
VALUES = Limit(10_000_000, "values taken from columns")
TABLE_ROWS = Limit(100_000, "rows in tables")
TABLE_CELLS = Limit(1_000_000, "cells in tables")
HISTORY_DAYS = Limit(40_000, "days of history")
HISTORY_VALUES = Limit(50_000_000, "values in the days of history")

COLUMNS = 16_384
"""Of a text file. It is that of a workbook too."""
HEADER_ROWS = 100
"""How many rows that are not empty are searched for the header."""


class Budget:
    """What all the files of one case have used."""

    def __init__(self) -> None:
        self._used: Counter[Limit] = Counter()

    def spend(self, limit: Limit, amount: int, path: str) -> None:
        self._used[limit] += amount
        if self._used[limit] > limit.most:
            message = f"with `{path}`, the case is above the limit of {limit.most:,} {limit.what}"
            raise TooLarge(message, "keep only the files, rows and columns that the case needs")
