"""CSV files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np

from .._text.decoding import marked_encoding, utf8_or_legacy
from . import limits
from .errors import DataError, TooLarge
from .grid import Grid, Rows, span_of
from .headings import folded
from .numbers import looks_numeric
from .stamps import stamp

_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1257 gb18030 cp932 cp949 cp950 cp850 cp866 iso8859-2 mac-roman"
_SEPARATORS = ";\t|,"
"""The first wins a tie, so that a lone column with decimal commas stays whole."""
_SAMPLE = 50_000
_BATCH = 256


class TextFile:
    """Making one counts its cells against the budget. They are parsed when first asked for."""

    def __init__(
        self, path: str, data: bytes, encoding: str | None, separator: str | None, budget: limits.Budget
    ) -> None:
        self._path = path
        text, self._guessed = _decode(path, data, encoding)
        if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
            message = f"`{path}` is a web page or XML, not a CSV file or a workbook"
            raise DataError(message, "open it in a spreadsheet and save it as .xlsx or CSV")
        if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
            text, separator = "\n" + text[declared.end() :], separator or declared[1]
        self._text, self._separator = text, separator or _separator(text)
        lines = text.count("\n") + 1
        budget.spend(limits.ROWS, lines, path)
        budget.spend(limits.CELLS, lines + text.count(self._separator), path)

    def grids(self, sheet: str | int | None) -> list[Grid]:
        if sheet is not None:
            raise DataError(f"`{self._path}` is a text file, which has no sheets", "leave `sheet` out")
        return [self._grid]

    @cached_property
    def _grid(self) -> Grid:
        lines = array("i", [1])
        rows, filled = Rows.of_text(self._batches(lines))
        self._text = ""  # the rows hold it all
        kept = span_of(np.flatnonzero(filled))
        return Grid(self._path, rows.take(kept), np.asarray(lines)[kept], None, self._separator, self._guessed)

    def _batches(self, lines: "array[int]") -> Iterator[list[list[str]]]:
        """Of rows. For each row, `lines` gains the line on which the next begins."""
        # Strict, since a quote that is never closed would swallow the rows after it.
        text = re.sub(rf'" +(?={re.escape(self._separator)}|\n|\Z)', '"', self._text)
        source = _lines(_with_prose_quoted(text, self._separator))
        reader = csv.reader(source, delimiter=self._separator, skipinitialspace=True, strict=True)
        rows: list[list[str]] = []
        try:
            for row in reader:
                if len(row) > limits.COLUMNS:
                    message = f"row {lines[-1]} of `{self._path}` is above the limit of {limits.COLUMNS:,} columns"
                    raise TooLarge(message)
                rows.append(row)
                lines.append(reader.line_num + 1)
                if len(rows) == _BATCH:
                    yield rows
                    rows = []
        except (csv.Error, ValueError):
            where = f"row {lines[-1]} of `{self._path}`"
            message = f"{where} has a quote that does not end with its cell, or an endless cell"
            raise DataError(message, 'close the quote, and write "" for a quote inside a cell') from None
        yield rows


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, since `StringIO` would copy the text at four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _SAMPLE) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _with_prose_quoted(text: str, separator: str) -> str:
    """Comments and titles use quotes as prose or JSON does. Such a line becomes one cell."""
    if '"' not in text:
        return text

    def mended(match: re.Match[str]) -> str:
        line = match[0]
        try:
            # A title may open a cell that goes on in the next line; a comment ends with its line.
            next(csv.reader([line] + ['"'] * (line[0] != "#"), delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            return '"' + line.replace('"', '""') + '"'
        return line

    data = re.search(rf'(?m)(^|{re.escape(separator)}) *"?-?[0-9]', text[:_SAMPLE])
    titles = text.rfind("\n", 0, data.start()) + 1 if data else 0
    return re.sub(r'(?m)^[^"\n]*+".*', mended, text[:titles]) + re.sub(r'(?m)^#[^"\n]*+".*', mended, text[titles:])


def code_page_with(data: bytes, names: Iterable[str]) -> str | None:
    """For a file that is not Unicode, the code page in which it has these names."""
    wanted = [folded(name) for name in names if not name.isascii()]
    head = data[:_SAMPLE]
    if not wanted or marked_encoding(head):
        return None
    for encoding in ("utf-8", *_CODE_PAGES.split()):
        text = folded(head.decode(encoding, "replace"))
        if all(name in text for name in wanted):
            return None if encoding in ("utf-8", "cp1252") else encoding
    return None


def _decode(path: str, data: bytes, stated: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed. A byte-order mark outranks what the case states."""
    encoding = marked_encoding(data)
    if encoding is None and not data.startswith(codecs.BOM_UTF8):
        encoding = stated or _unmarked_utf16(data[:_SAMPLE])
    try:
        text, guessed = (data.decode(encoding), False) if encoding else utf8_or_legacy(data)
    except UnicodeError:
        hint = "name its own `encoding`, or save it as UTF-8"
        raise DataError(f"`{path}` is not in the encoding {encoding}, or is cut short", hint) from None
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:_SAMPLE])) > min(len(text), _SAMPLE) / 100:
        raise DataError(f"`{path}` is not a CSV file or a workbook", "save it as CSV, .xlsx or .xls")
    for unseen in "\0\x1a\ufeff\u200b\u200e\u200f":
        text = text.replace(unseen, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _separator(text: str) -> str:
    """The one that leaves the most digits in numbers and times, and then the least text that another would split."""
    lines = list(islice(io.StringIO(text[:_SAMPLE]), 2 * limits.HEADER_ROWS))

    def misfit(separator: str) -> tuple[int, int]:
        others, digits, unsplit = set(_SEPARATORS) - {separator}, 0, 0
        for cell in map(str.strip, _cells(lines, separator)):
            if looks_numeric(cell) or stamp(cell):
                digits += sum(map(str.isdigit, cell))
            elif others.intersection(cell):
                unsplit += len(cell)
        return -digits, unsplit

    return min(_SEPARATORS, key=misfit)


def _cells(lines: list[str], separator: str) -> Iterator[str]:
    with suppress(csv.Error):
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            yield from row
