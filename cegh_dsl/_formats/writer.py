"""A draft as tidy `.cegh` text: a table for each kind, with aligned columns, and its series in CSV files."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

from .._case import KINDS, Branch
from .._layout.lines import WIDEST_COLUMN
from .._layout.spacing import pad, width
from .draft import Draft, Entry, Expression, Measure, Series, Statement, Value

Line = tuple[str, Entry | Statement | None]
"""A line of text, and what it states."""

_WIDTH = 120
_MOST_COLUMNS = 2_000
"""Of one CSV file, so that a spreadsheet opens it with ease."""


class Writer:
    def __init__(self, draft: Draft, stem: str) -> None:
        """The names of the CSV files begin with `stem`."""
        self._draft, self._stem = draft, stem
        self._columns: list[tuple[str, Series]] = []

    def heading(self, title: str) -> list[Line]:
        texts = [title, *(credit[: 10 * _WIDTH] for credit in self._draft.credits), *self._draft.notes.lines()]
        return [(line, None) for line in (*(line for text in texts for line in _comment(text)), "cegh 1")]

    def blocks(self) -> list[list[str]]:
        return [self._braces(block, block, settings) for block, settings in self._draft.settings.items()]

    def body(self) -> Iterator[Line]:
        draft = self._draft
        if draft.params:
            yield "", None
        for name, value in draft.params.items():
            yield f"param {name} = {self._value(value, name)}", None
        for kind in KINDS:
            of_kind = [entry for entry in draft.entries if entry.kind == kind]
            if rows := [entry for entry in of_kind if not _has_list(entry)]:
                yield from [("", None), *self._table(kind, rows)]
            for entry in filter(_has_list, of_kind):
                texts = self._braces(_opening(entry), entry.name, entry.attributes, entry.comment)
                yield from [("", None), *((text, entry) for text in texts)]
        if draft.statements:
            yield "", None
        for statement in draft.statements:
            yield from ((text, statement) for text in _plain(statement.text).split("\n"))

    def files(self) -> dict[str, str]:
        """By name, the CSV files that the text written so far reads."""
        files = {}
        for first in range(0, len(self._columns), _MOST_COLUMNS):
            columns = self._columns[first : first + _MOST_COLUMNS]
            headers = [header for header, _ in columns]
            cells = [list(map(format_number, series.numbers.tolist())) for _, series in columns]
            if self._draft.times:
                headers, cells = ["time", *headers], [list(self._draft.times), *cells]
            files[self._file_name(first)] = "".join(
                f"{','.join(row)}\n" for row in (headers, *zip(*cells, strict=True))
            )
        return files

    def _file_name(self, column: int) -> str:
        return f"{self._stem}_series{column // _MOST_COLUMNS + 1 if column >= _MOST_COLUMNS else ''}.csv"

    def _read(self, series: Series, name: str) -> str:
        file = self._file_name(len(self._columns))
        header = f"{name} [{series.unit}]" if series.unit else name
        self._columns.append((header, series))
        # `read` would take an energy for an amount in each row, and make it a power.
        return f'read("{file}", column = "{header}"{", per_row = false" if series.unit == "MWh" else ""})'

    def _value(self, value: Value, name: str, column_unit: str | None = None) -> str:
        match value:
            case Measure(number, unit):
                return format_number(number) if unit == column_unit else f"{format_number(number)} {unit}".strip()
            case Series():
                return self._read(value, name)
            case Expression(text):
                return _plain(text)
            case tuple():
                currency = self._draft.currency
                points = (f"[{format_number(power)} MW, {format_number(cost)} {currency}/h]" for power, cost in value)
                return f"[{', '.join(points)}]"
        return value or ""

    def _table(self, kind: str, entries: Sequence[Entry]) -> Iterator[Line]:
        columns = {"name": [entry.name for entry in entries]}
        if issubclass(KINDS[kind], Branch):
            columns |= {"from": [entry.nodes[0] for entry in entries], "to": [entry.nodes[1] for entry in entries]}
        elif entries[0].nodes:
            columns["at"] = [" ".join(entry.nodes) for entry in entries]
        for name in dict.fromkeys(name for entry in entries for name in entry.attributes):
            values = [entry.attributes.get(name) for entry in entries]
            if any(values):
                unit = next((value.unit for value in values if isinstance(value, Measure) and value.unit), "")
                if any(isinstance(value, Series | Expression) for value in values):
                    unit = ""  # the header's unit would also apply to a plain param
                cells = [self._value(v, f"{e.name}.{name}", unit) for e, v in zip(entries, values, strict=True)]
                columns[f"{name} [{unit}]" if unit else name] = cells

        sizes = ([width(cell) for cell in (header, *cells)] for header, cells in columns.items())
        widths = [max((size for size in column if size <= WIDEST_COLUMN), default=0) for column in sizes]

        def aligned(cells: Sequence[str], comment: str = "") -> str:
            padded = [pad(f"{cell},", room + 1) + " " for cell, room in zip(cells[:-1], widths, strict=False)]
            return f"  {''.join(padded)}{pad(cells[-1], widths[-1])}  {_remark(comment)}".rstrip()

        yield f"table {kind} {{", None
        yield aligned(list(columns)), None
        for entry, *cells in zip(entries, *columns.values(), strict=True):
            yield aligned(cells, entry.comment), entry
        yield "}", None

    def _braces(self, opening: str, owner: str, values: Mapping[str, Value], comment: str = "") -> list[str]:
        entries = [f"{name} = {self._value(value, f'{owner}.{name}')}" for name, value in values.items() if value]
        one_line = f"{opening} {{ {', '.join(entries)} }}  {_remark(comment)}".rstrip()
        if len(one_line) <= _WIDTH:
            return [one_line]
        return [f"{opening} {{  {_remark(comment)}".rstrip(), *_filled(entries), "}"]


def format_number(number: float) -> str:
    """Twelve digits keep what people typed, and drop the rounding of unit conversions."""
    if not math.isfinite(number):
        raise OverflowError(number)
    return f"{number + 0.0:.12g}"


def _has_list(entry: Entry) -> bool:
    values = entry.attributes.values()
    return any(isinstance(v, tuple) or (isinstance(v, Expression) and v.text.startswith("[")) for v in values)


def _opening(entry: Entry) -> str:
    if issubclass(KINDS[entry.kind], Branch):
        return f"{entry.kind} {entry.name}: {' -> '.join(entry.nodes)}"
    return f"{entry.kind} {entry.name}" + (f" at {', '.join(entry.nodes)}" if entry.nodes else "")


def _filled(entries: Iterable[str]) -> Iterator[str]:
    """As many entries on a line as fit. A list that is too long for one is broken after its commas."""
    line = ""
    for entry in entries:
        if line and len(line) + len(entry) + 2 > _WIDTH:
            yield line
            line = ""
        if len(entry) + 2 > _WIDTH:
            joiner = "], " if "], " in entry else ", "
            unbroken = entry.replace(" ", "\0").replace(joiner.replace(" ", "\0"), joiner)
            wrapper = textwrap.TextWrapper(_WIDTH, "  ", "    ", break_long_words=False, break_on_hyphens=False)
            yield from (text.replace("\0", " ") for text in wrapper.wrap(unbroken))
        else:
            line = f"{line}, {entry}" if line else f"  {entry}"
    if line:
        yield line


def _plain(text: str) -> str:
    return text.replace("@", "")


def _remark(comment: str) -> str:
    text = _printable(comment[: 2 * _WIDTH])[:_WIDTH]
    return f"# {text}" if text else ""


def _comment(text: str) -> list[str]:
    return textwrap.wrap(_printable(text), _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _printable(text: str) -> str:
    """A line break in a name from the source must not end its comment."""
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())
