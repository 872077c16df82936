"""The cells of a CSV file or of one sheet, before anything is known of their meaning."""

from dataclasses import dataclass
from typing import TypeAlias

Cell: TypeAlias = str | float
"""Trimmed text, or a workbook's number. A workbook's dates and times are ISO text."""


class Percent(float):
    """A workbook's number that is shown with %, as it is shown: 38 for 38 %."""


@dataclass(frozen=True, eq=False)
class Grid:
    path: str
    rows: list[list[Cell]]
    """Without the empty ones."""
    lines: list[int]
    """Each row's number, as an editor or a spreadsheet shows it."""
    sheet: str | None = None
    separator: str | None = None
    guessed_encoding: bool = False

    @property
    def name(self) -> str:
        return f"`{self.path}`" if self.sheet is None else f"sheet `{self.sheet}` of `{self.path}`"

    def place(self, line: int) -> str:
        return f"row {line} of {self.name}"


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
