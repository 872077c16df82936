"""What some publishers' files mean without saying it. Each is known by a column's name or a title of its own."""

import re
from typing import NamedTuple

import numpy as np

from .grid import Cell, Flags, Rows, text_of
from .sheet import Sheet


class Convention(NamedTuple):
    publisher: str
    zone: str
    ends: bool = False
    """Whether a row's time is its end."""
    date_order: str | None = None


_AEMO = Convention("AEMO", "UTC+10", ends=True)
_BY_TIME_COLUMN = {"SETTLEMENTDATE": _AEMO, "INTERVAL_DATETIME": _AEMO, "MESS_DATUM": Convention("DWD", "UTC")}
_BY_TITLE = {
    r"\A(OMI?E|OMEL|MARGINALPDBC)\b": Convention("OMIE", "Europe/Madrid", date_order="dmy"),
    r"Radiation database:\W*PVGIS": Convention("PVGIS", "UTC"),
}


def convention(sheet: Sheet, stamp_column: int | None) -> Convention | None:
    """`stamp_column` has a date and a time of day. Elexon's `SettlementDate`, which is no end, has only a date."""
    name = "" if stamp_column is None else sheet.headings[stamp_column].name.upper()
    titled = (each for pattern, each in _BY_TITLE.items() if re.search(pattern, sheet.title_text))
    return _BY_TIME_COLUMN.get(name) or next(titled, None)


def offset_in_titles(sheet: Sheet) -> str | None:
    """Open-Meteo and the NSRDB add one offset to all their times, and give it in a small table above them."""
    for names, cells in zip(sheet.titles, sheet.titles[1:], strict=False):
        facts = dict(zip(names, map(text_of, cells), strict=False))
        for name, seconds in (("utc_offset_seconds", 1), ("Time Zone", 3600)):
            if re.fullmatch(r"-?[0-9]{1,5}(\.[0-9]+)?", written := facts.get(name, "")):
                hours, minutes = divmod(round(abs(float(written)) * seconds / 60), 60)
                return f"UTC{'-' if written[0] == '-' else '+'}{hours}:{minutes:02}"
    return None


def rows_of_report(header: list[Cell], below: Rows) -> Flags | None:
    """AEMO's reports hold several tables. A header begins with `I`, and its rows with `D` and the same three cells."""
    if header[0] != "I" or len(header) < 5 or not below or below[0][:4] != ["D", *header[1:4]]:
        return None
    same = [np.fromiter((cell == each for cell in below.cells(index)), bool) for index, each in enumerate(below[0][:4])]
    return np.logical_and.reduce(same)
