"""What `export_to_csv_folder` writes: a file for each table, and one for each of its series."""

from __future__ import annotations

import csv
import io
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..records import shown
from ..source import Source, refusal
from ..timeline import parse_time
from .tables import KINDS, Tables, cell_of
from .unused import is_result

_Rows = list[tuple[int, list[str]]]
"""Each with its line."""
_TABLES = (*KINDS, "network", "snapshots", "scenarios", "investment_periods")
_MOST_FILES = 1_000
_LONGEST_CELL = 50_000_000
"""The outline of a region is one cell."""


def read(folder: Source) -> Tables:
    tables = Tables(folder)
    try:
        paths = {path.name: path for path in sorted(folder.path.iterdir())}
    except OSError as error:
        raise refusal(f"cannot read `{folder.path}`: {str(error.strerror).lower()}") from None
    folder.check_count(len(paths), "files", _MOST_FILES)
    for name in list(paths):  # On Windows and macOS, PyPSA finds `Loads.CSV` too.
        if (lower := name.lower()) not in paths and lower.removesuffix(".csv").partition("-")[0] in _TABLES:
            paths[lower] = paths.pop(name)

    def opened(name: str) -> Iterator[tuple[Source, list[str], _Rows]]:
        if path := paths.pop(f"{name}.csv", None):
            file = folder.member(path)
            (_, header), *rows = _split(file)
            tables.spend(len(header) * len(rows))
            yield file, header, rows

    for name, what in (("scenarios", "scenarios"), ("investment_periods", "investment periods")):
        if any(rows for _, _, rows in opened(name)):
            tables.refuse_several(what)
    for file, header, rows in opened("network"):
        for _, row in rows:
            tables.set_attributes(file, _cells(header, row))
    for file, header, rows in opened("snapshots"):
        # The first column is a count if another holds the times.
        is_data = header[0] in ("period", "objective", "stores", "generators")
        first = int(not is_data and bool({"snapshot", "timestep"} & set(header[1:])))
        header = header if first or is_data else ["snapshot", *header[1:]]
        tables.set_snapshots(file, ((line, _cells(header[first:], row[first:])) for line, row in rows))
    for table in KINDS:
        for file, header, rows in opened(table):
            if "name" in header[1:] and header[0] not in ("name", ""):
                raise file.error(1, "`name` is not the first column", "move it there, since PyPSA takes the first")
            tables.add_table(file, table, ((line, row[0], _cells(header[1:], row[1:])) for line, row in rows))
    for name in list(paths):
        table, _, column = name.removesuffix(".csv").partition("-")
        if not name.endswith(".csv") or table not in KINDS or "-" in column:
            if not name.endswith((".cegh", "_series.csv")):  # an earlier import, written into this folder
                tables.skip(name.removesuffix(".csv"))
        elif not is_result(table, column):
            for file, header, rows in opened(name.removesuffix(".csv")):
                _check_order(file, rows, tables)
                tables.add_series(file, table, column, header[1:], _numbers(file, header, rows))
    return tables.finish()


def _split(file: Source) -> _Rows:
    """The header, then the rows, which are all as wide."""
    reader = csv.reader(io.StringIO(file.text), strict=True)
    before = csv.field_size_limit(_LONGEST_CELL)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise file.error(reader.line_num, f"this is not valid CSV: {error}", "is a quotation mark left open?") from None
    finally:
        csv.field_size_limit(before)
    if not rows:
        raise file.error(None, "this table is empty", "remove the file, or give it a header")
    line, header = rows[0]
    if any(mark in file.lines[line - 1] for mark in ";\t|") and (
        len(header) == 1 or len({len(r) for _, r in rows}) > 1
    ):
        raise file.error(line, "the columns are not separated by commas", "save it with commas and decimal points")
    if repeated := [name for name, count in Counter(header[1:]).items() if count > 1 and name]:
        raise file.error(line, f"the column {shown(repeated[0])} appears twice", "keep one")
    for line, row in rows:
        if len(row) != len(header):
            message = f"this row has {len(row)} cells, and the header {len(header)}"
            raise file.error(line, message, "is a value missing or split, or is there a title above the header?")
    kept = [place for place, name in enumerate(header) if name or not place or any(row[place] for _, row in rows)]
    header[1:] = [name or f"column {place}" for place, name in enumerate(header[1:], start=2)]
    return rows if len(kept) == len(header) else [(line, [row[place] for place in kept]) for line, row in rows]


def _cells(header: list[str], row: list[str]) -> dict[str, object]:
    return {column: cell_of(column, text) for column, text in zip(header, row, strict=True)}


def _check_order(file: Source, rows: _Rows, tables: Tables) -> None:
    """PyPSA takes the rows of a series in their order, whatever their first column says."""
    for place, ((line, row), snapshot) in enumerate(zip(rows, tables.snapshots, strict=False)):
        label = snapshot.cells.peek("snapshot")
        time = parse_time(row[0])
        if row[0] not in (str(place), f"{place}.0", label) and not (time and time == parse_time(label)):
            message = f"this row is for {shown(row[0])}, but snapshot {place} is {shown(label)}"
            raise file.error(line, message, "keep the rows and their labels as in snapshots.csv")


def _numbers(file: Source, header: list[str], rows: _Rows) -> np.ndarray:
    values = np.empty((len(rows), len(header) - 1))
    for place, (line, row) in enumerate(rows):
        try:
            values[place] = [float(text) if text else math.nan for text in row[1:]]
        except ValueError:
            text = next((text for text in row[1:] if not isinstance(cell_of("", text), float) and text), "")
            raise file.error(line, f"{shown(text)} is not a number", "write its value, such as 0.5 or 1e-3") from None
    return values
