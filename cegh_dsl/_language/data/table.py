"""`table KIND from "file"`: a data file's rows as the table that could have been written in the case."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np

from ..._case import KINDS, Attribute, Branch, Device, Dimension
from ..._data import limits, numbers
from ..._data.columns import only_sheet, sheets_with
from ..._data.errors import DataError, quoted
from ..._data.gap_codes import likely_codes
from ..._data.grid import Cell, Formatted, Grid, text_of
from ..._data.headings import folded, is_sign_of
from ..._data.library import Library
from ..._data.sheet import Sheet
from ..._data.stamps import stamp
from ..._text.accents import composed
from ..._text.wording import listing
from .. import syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..source import Source, Span
from ..structure.outline import likely_attribute
from ..structure.statements import misplaced_distribution
from ..syntax.parser import Unparsable, name_pattern, parse
from ..values.arguments import named_arguments
from ..vocabulary import ATTRIBUTES, came_later, unknown_kind
from .arguments import FORMAT, Arguments, folder_of, reported_at
from .selection import SELECTION, code_warning, selection_of
from .spelling import spelling

_NAMING = ("name", "from", "to", "at")
_REMARKS = re.compile(r"#.*|notes?|comments?|remarks?|description|source")
_FLAGS = dict.fromkeys(("true", "yes", "1", "wahr", "vrai"), "true") | dict.fromkeys(
    ("false", "no", "0", "falsch", "faux"), "false"
)
_SEPARATOR = ", "


def read_table(statement: syntax.TableFile, library: Library, report: Report) -> syntax.Table:
    keyword, path = statement.kind.text, statement.path
    if keyword not in KINDS:
        raise unknown_kind(keyword, statement.kind.span, KINDS)
    given = _arguments(statement, report)
    form, ignored, selection = given.format(), given.labels("ignore"), selection_of(given)
    with reported_at(path.span, report):
        files = library.files(folder_of(path.span), path.value, form, [each.text for each in selection.where])
        if len(files) > 1:
            raise DataError(f"a table comes from one file, and {len(files)} match", "write a `table` for each")
        sheet = _sheet(files[0], keyword, library).where(selection.where)
        library.budget.spend(limits.TABLE_ROWS, len(sheet.rows), sheet.grid.path)
        library.budget.spend(limits.TABLE_CELLS, len(sheet.rows) * len(sheet.headings), sheet.grid.path)
        table = _Table(sheet, keyword, selection.missing_codes or (), report)
        columns = table.columns(
            {sheet.find(label, by_start=False) for label in ignored}, set(map(sheet.column_of, selection.where))
        )
        used = {index: column for index, column in columns.items() if not column.may_be_remarks}
        _check_encoding(sheet, used, path.span, report)
        amounts = [index for index, column in used.items() if column.name.text not in _NAMING]
        decimal = sheet.decimal(amounts, form.decimal, set(range(len(sheet.headings))) - set(amounts))
        if selection.missing_codes is None:
            table.warn_of_codes(amounts, decimal)
        rows = [table.row(row, columns, decimal) for row in range(len(sheet.rows))]
    for condition in selection.where:
        whole, index = sheet.whole or sheet, sheet.column_of(condition)
        if condition.text and "" in (cells := whole.column(index)):
            message = f"{whole.place(cells.index(''))} has nothing in {whole.title(index)}, so `where` leaves it out"
            report.warn(path.span, message, "if a value holds for the rows below it too, write it in each")
    for line in sheet.footer:
        report.warn(path.span, f"{sheet.grid.place(line)} is left out, as a total or a note")
    return syntax.Table(
        statement.span, statement.kind, tuple(columns.values()), tuple(row for row in rows if any(row.cells))
    )


def _arguments(statement: syntax.TableFile, report: Report) -> Arguments:
    arguments = []
    for entry in statement.entries:
        if entry.operator == "~":
            raise misplaced_distribution(entry)
        arguments.append(
            syntax.Argument(entry.span, syntax.Name(entry.target.span, entry.target.span.text), entry.value)
        )
    call = syntax.Call(statement.span, syntax.Name(statement.span, "table ... from"), tuple(arguments))
    return Arguments(named_arguments(call, (*FORMAT, *SELECTION, "ignore"), report), None)


def _sheet(grids: Sequence[Grid], keyword: str, library: Library) -> Sheet:
    """Of several with a `name` column, that which is called after the kind."""
    sheets = sheets_with(library, grids, "name", earliest=True)
    called = [folded(keyword) + ending for ending in ("", "s", "es")]
    return only_sheet([sheet for sheet in sheets if folded(sheet.grid.sheet or "") in called] or sheets)


def _check_encoding(sheet: Sheet, columns: Collection[int], span: Span, report: Report) -> None:
    """Names in a file that is not Unicode are taken as Western European only if they look it."""
    if not sheet.grid.guessed_encoding:
        return
    cells = ((row, text_of(cell)) for index in columns for row, cell in enumerate(sheet.column(index)))
    doubtful = [(row, text) for row, text in cells if re.search(r"[^\x00-\x7f\xa0°²³€£µ]", text)]
    hint = 'add `{ encoding = "cp1252" }`, "cp1250", "cp1251", "gbk" or the like, or save the file as UTF-8'
    for row, text in doubtful:
        if re.search(r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÖØ-öø-ÿ]", text) or not re.search("[A-Za-z]", text):
            raise DataError(f"{sheet.place(row)} is not in UTF-8, and {quoted(text)} is unlikely to be meant", hint)
    for row, text in doubtful[:1]:
        report.warn(span, f"{sheet.place(row)} is not in UTF-8, and was read as {quoted(text)} (Windows-1252)", hint)


class _Table:
    """The rows as text, each on the line of its number, so that an error can point at a cell."""

    def __init__(self, sheet: Sheet, keyword: str, codes: Collection[float | str], report: Report) -> None:
        self._sheet, self._keyword, self._codes, self._report = sheet, keyword, codes, report
        self._attributes = ATTRIBUTES[keyword]
        self._separator = sheet.grid.separator or _SEPARATOR
        self._texts = {sheet.header_line: [_text(heading.text) for heading in sheet.headings]}
        self._texts |= {line: list(map(_text, row)) for line, row in zip(sheet.lines.tolist(), sheet.rows, strict=True)}
        text = "\n".join(self._separator.join(self._texts.get(line, ())) for line in range(1, sheet.lines[-1] + 1))
        grid = sheet.grid
        self._source = Source(grid.path if grid.sheet is None else f"{grid.path}[{grid.sheet}]", text)
        self._name = re.compile(name_pattern())
        report.register(self._source)

    def columns(self, ignored: Collection[int], selecting: Collection[int]) -> dict[int, syntax.Column]:
        """A column that `where` selects by need not be an attribute."""
        kind = KINDS[self._keyword]
        naming = (
            ("name", "from", "to")
            if issubclass(kind, Branch)
            else ("name", "at")
            if issubclass(kind, Device)
            else ("name",)
        )
        known = {folded(name): name for name in (*naming, *self._attributes)}
        columns, errors = {}, self._report.errors
        for index, span in enumerate(self._spans(self._sheet.header_line)):
            heading = self._sheet.headings[index]
            name = known.get(folded(heading.name).replace("-", ""))
            with self._report:
                if index not in ignored and name:
                    unit = syntax.UnitText(span, heading.unit) if heading.unit else None
                    if heading.unit and not spelling(heading.unit):
                        raise Mistake(f"unknown unit `{heading.unit}`", "correct the header", span)
                    may_be_remarks = came_later(self._keyword, name) and self._holds_text(index)
                    columns[index] = syntax.Column(span, syntax.Name(span, name), unit, may_be_remarks)
                elif index not in (*ignored, *selecting):
                    self._leave_out(index, span, known.values())
        if self._report.errors > errors:
            raise AlreadyReported
        return columns

    def row(self, row: int, columns: dict[int, syntax.Column], decimal: str) -> syntax.Row:
        sheet = self._sheet
        if misshapen := sheet.misshapen(row):
            raise misshapen
        written, spans, cells = sheet.rows[row], self._spans(int(sheet.lines[row])), []
        for index, column in columns.items():
            value: syntax.Expression | None = None
            if index < len(spans):
                value = syntax.Broken(spans[index])
                with self._report:
                    value = self._cell(written[index], spans[index], column, decimal)
            cells.append(value)
        return syntax.Row(spans[0].to(spans[-1]), tuple(cells))

    def warn_of_codes(self, columns: Collection[int], decimal: str) -> None:
        sheet = self._sheet
        for index in columns:
            found = (numbers.number(cell, decimal) for cell in sheet.column(index))
            values = np.array([each.value if each else np.nan for each in found])
            for row in np.flatnonzero(likely_codes(values))[:1].tolist():
                span = self._spans(int(sheet.lines[row]))[index]
                doubt = code_warning(f"{sheet.title(index)} has {quoted(span.text)}", f"{values[row]:.15g}")
                self._report.warn(span, doubt.message, doubt.hint)

    def _leave_out(self, index: int, span: Span, known: Collection[str]) -> None:
        """A column that may hold an attribute is never dropped unasked."""
        heading, cells = self._sheet.headings[index], [cell for cell in self._sheet.column(index) if cell != ""]
        numbered = list(map(text_of, cells)) in ([str(row + first) for row in range(len(cells))] for first in (0, 1))
        if not cells or _REMARKS.fullmatch(folded(heading.name)) or (not heading.text and index == 0 and numbered):
            return
        label = f'"{heading.text}"' if heading.text else index + 1
        message = (
            f"{self._keyword} has no attribute {quoted(heading.name)}"
            if heading.text
            else f"column {label} has no name"
        )
        ignoring = f"to leave it out, add `{{ ignore = [{label}] }}` after the file's name"
        present = {folded(each.name) for each in self._sheet.headings}
        absent, holds_text = [name for name in known if folded(name) not in present], self._holds_text(index)
        meant = likely_attribute(heading.name.lower(), absent)
        original = [name for name in absent if not came_later(self._keyword, name)]
        if meant and (not holds_text or likely_attribute(heading.name.lower(), original)):
            raise Mistake(message, f"did you mean `{meant}`? If not, {ignoring}", span)
        if not holds_text:
            raise Mistake(message, f"{ignoring}; the columns can be {listing(known, most=12)}", span)
        hint = f"did you mean `{meant}`? If not, {ignoring}" if meant else None
        self._report.warn(
            span, f"{message}, so this column is left out", hint or f"to confirm that, add `{{ ignore = [{label}] }}`"
        )

    def _holds_text(self, index: int) -> bool:
        """It has no unit, no number and no flag."""
        cells = self._sheet.column(index)
        return not self._sheet.headings[index].unit and not any(
            numbers.looks_numeric(cell) or text_of(cell).lower() in _FLAGS for cell in cells
        )

    def _cell(self, cell: Cell, span: Span, column: syntax.Column, decimal: str) -> syntax.Expression | None:
        text, attribute = span.text, self._attributes.get(column.name.text)
        if attribute is None:
            return self._names(span)
        if not text or (numbers.is_missing(cell) and not text.startswith("#")):
            return None
        number = numbers.number(cell, decimal)
        if text in self._codes or (number and number.value in self._codes):
            return None
        if word := _word(text, attribute):
            return syntax.Name(span, word)
        if number and (not number.unit or is_sign_of(number.unit, column.unit.text if column.unit else None)):
            return syntax.Number(span, number.value, None)
        if number and number.unit and (unit := spelling(number.unit)):
            return syntax.Number(span, number.value, syntax.UnitText(span, unit))
        if self._name.fullmatch(text):
            return syntax.Name(span, text)
        try:
            return _expression(cell, span, decimal)
        except Mistake:
            if column.may_be_remarks:
                return syntax.String(span, text)
            raise

    def _names(self, span: Span) -> syntax.Expression | None:
        """What is no name becomes a string, which the table refuses in its own words."""
        names = [
            syntax.Name(Span(span.source, span.start + match.start(), span.start + match.end()), match[0])
            for match in re.finditer(r"(?:(?!\.\.)[^\s,;])+", span.text)
        ]
        if ".." in span.text:
            first, _, last = span.text.partition("..")
            if self._name.fullmatch(first) and self._name.fullmatch(last):
                return syntax.Range(span, syntax.Name(span, first), syntax.Name(span, last))
        if not all(self._name.fullmatch(name.text) for name in names) or ".." in span.text:
            return syntax.String(span, span.text)
        return syntax.Names(span, tuple(names)) if names[1:] else next(iter(names), None)

    def _spans(self, line: int) -> list[Span]:
        spans, start = [], self._source.line_starts[line - 1]
        for text in self._texts[line]:
            spans.append(Span(self._source, start, start + len(text)))
            start += len(text) + len(self._separator)
        return spans


def _text(cell: Cell) -> str:
    """As a `Source` would hold it, on one line."""
    text = text_of(cell) + (f" {cell.unit}".replace(" %", "%") if isinstance(cell, Formatted) else "")
    return " ".join(composed(re.sub("[\ufeff\x1a\u200b]", "", text)).split())


def _word(text: str, attribute: Attribute) -> str | None:
    if attribute.dimension is Dimension.FLAG or "true" in attribute.choices:
        text = _FLAGS.get(text.lower(), text)
    return text.lower() if text.lower() in ("true", "false", *attribute.choices) else None


def _expression(cell: Cell, span: Span, decimal: str) -> syntax.Expression:
    text, hint = span.text, numbers.why_not_a_number(cell)
    if stamp(text) or re.fullmatch(r"[0-9.]+(-[0-9.]+)+", text):
        raise Mistake(f"{quoted(text)} is a date or a range, not a number", "a spreadsheet may have changed it", span)
    if decimal == "," and re.search(r"[0-9],[0-9]|[0-9]\.[0-9]{3}(?![0-9])", text) and not numbers.looks_numeric(cell):
        message = "the marks in this expression are unclear in a file with decimal commas"
        raise Mistake(message, "give the value a name with `param`, and write that name here", span)
    try:
        if not hint and "#" not in re.sub('"[^"]*"', "", text):
            return parse(span, "sum")
    except Unparsable:
        pass
    raise Mistake(f"{quoted(text)} is not a number or a value", hint or "correct it, or empty the cell", span)
