"""Short ways to write a data file in the working directory, and to read it through a case."""

from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
import xlwt

from cegh_dsl._language import CaseError, loads

THREE_HOURS = 'start = "2026-01-15", steps = 3'


def write(content, name="f.csv", encoding="utf-8"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))


def hourly(first, values, header="time,load [MW]", minutes=60):
    times = (datetime.fromisoformat(first) + timedelta(minutes=minutes * row) for row in range(len(values)))
    return "\n".join([header, *(f"{time:%Y-%m-%d %H:%M},{value}" for time, value in zip(times, values, strict=True))])


def workbook(name, **sheets):
    """A cell can be a pair of its value and its number format."""
    book = xlwt.Workbook() if name.endswith(".xls") else openpyxl.Workbook()
    if name.endswith(".xlsx"):
        book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.add_sheet(title) if name.endswith(".xls") else book.create_sheet(title)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                usual = "yyyy-mm-dd hh:mm" if isinstance(cell, datetime) else "General"
                value, shown = cell if isinstance(cell, tuple) else (cell, usual)
                if name.endswith(".xls"):
                    sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown))
                else:
                    sheet.cell(row + 1, column + 1, value).number_format = shown
    book.save(name)


def case_text(arguments="", horizon=THREE_HOURS, path="f.csv", column='"load"'):
    call = ", ".join(filter(None, [f'"{path}"', column and f"column = {column}", arguments]))
    return f"horizon {{ {horizon} }}\nbus b\ngrid u at b {{ price = 0 }}\nload x at b {{ demand = read({call}) }}"


def demand(*arguments, **options):
    return loads(case_text(*arguments, **options)).components["x"].demand.tolist()


def refusal(text):
    """The message and the hint of the one error."""
    with pytest.raises(CaseError) as caught:
        loads(text)
    (error,) = (each for each in caught.value.diagnostics if each.severity == "error")
    return f"{error.message}; {error.hint}"


def refused(*arguments, **options):
    return refusal(case_text(*arguments, **options))


def warnings(*arguments, **options):
    """Their messages and hints."""
    return "\n".join(f"{each.message}; {each.hint}" for each in loads(case_text(*arguments, **options)).warnings)
