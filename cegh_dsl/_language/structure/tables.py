"""Turns the rows of a table into declarations."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from ..._case import Branch, Component, Device
from ..._text.wording import count, listing
from .. import syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..syntax.errors import DECIMAL_COMMA
from ..vocabulary import ATTRIBUTES
from .outline import Declaration, Outline, Rank, Setting, Settings, in_error, likely_attribute, unknown_attribute


def without_remarks(table: syntax.Table, params: Collection[str], report: Report) -> syntax.Table:
    """Only once all the params are known can a word in a data file be told from the name of one."""
    kept = []
    for index, column in enumerate(table.columns):
        cells = [cell for row in table.rows if (cell := row.cells[index])] if column.may_be_remarks else []
        if cells:
            words = {*params, *ATTRIBUTES[table.kind.text][column.name.text].choices}
            if not any(_is_value(cell, words) for cell in cells):
                message = f"`{column.span.text}` holds text and no value or param, so this column is left out"
                report.warn(column.span, message, f'to confirm that, add `{{ ignore = ["{column.span.text}"] }}`')
                continue
        kept.append(index)
    if len(kept) == len(table.columns):
        return table
    rows = (replace(row, cells=tuple(row.cells[index] for index in kept)) for row in table.rows)
    columns = tuple(table.columns[index] for index in kept)
    return replace(table, columns=columns, rows=tuple(row for row in rows if any(row.cells)))


def _is_value(cell: syntax.Expression, words: Collection[str]) -> bool:
    match cell:
        case syntax.Name():
            return cell.text in words
        case syntax.Call() if cell.function.text in ("read", "during"):
            return True
        case syntax.Member():
            return cell.span.text.startswith("clock.")
    parts = syntax.parts_of(cell)
    return isinstance(cell, syntax.Number) or (bool(parts) and all(_is_value(part, words) for part in parts))


def declarations(kind: type[Component], table: syntax.Table, outline: Outline, report: Report) -> Iterator[Declaration]:
    connections = ("from", "to") if issubclass(kind, Branch) else ("at",) if issubclass(kind, Device) else ()
    positions, misspelt = _header(kind, table, ("name", *connections), report)
    attributes = [(name, index) for name, index in positions.items() if name in ATTRIBUTES[kind.keyword]]
    for row in table.rows:
        with report:
            _check_width(row, table, report)
            name = row.cells[positions["name"]]
            if not isinstance(name, syntax.Name | syntax.Range):
                raise _not_a_name(name, "name", row)
            settings = dict(misspelt)
            for attribute, index in attributes:
                if cell := row.cells[index]:
                    settings[attribute] = Setting(cell.span, cell, Rank.OWN, table.columns[index])
            nodes = None
            with report:
                nodes = tuple(node for end in connections for node in _nodes(row.cells[positions[end]], end, row))
            for each in outline.expand(name, report):
                yield Declaration(kind, each, name.span, nodes, settings, table)
            continue
        for cell in row.cells:
            outline.doubtful.update(
                each.text for each in (syntax.names_in(cell) if cell else ()) if each.text not in outline.names
            )


def _header(
    kind: type[Component], table: syntax.Table, needed: tuple[str, ...], report: Report
) -> tuple[dict[str, int], Settings]:
    """Each column's position, and stand-ins for the attributes that misspelt columns were meant to set."""
    known = (*needed, *ATTRIBUTES[kind.keyword])
    positions: dict[str, int] = {}
    misspelt: Settings = {}
    for index, column in enumerate(table.columns):
        name = column.name.text
        with report:
            if name not in known:
                if meant := likely_attribute(name, known):
                    misspelt[meant] = in_error(column.span)
                raise unknown_attribute(kind.keyword, column.name, known)
            if positions.setdefault(name, index) != index:
                raise Mistake(f"this table has two `{name}` columns", span=column.span)
            if column.unit and name in needed:
                raise Mistake(f"the `{name}` column holds names, which have no unit", span=column.unit.span)
    if missing := [name for name in needed if name not in positions]:
        if all(name in misspelt for name in missing):
            raise AlreadyReported
        hint = f"its first row names the columns: {', '.join(needed)}, then attributes"
        raise Mistake(f"this table has no {listing(missing, 'or')} column", hint, table.kind.span)
    return positions, {name: setting for name, setting in misspelt.items() if name not in positions}


def _check_width(row: syntax.Row, table: syntax.Table, report: Report) -> None:
    cells, columns = len(row.cells), len(table.columns)
    if cells == columns:
        if comma := syntax.decimal_comma(row.cells):
            report.warn(comma, f"`{comma.text}` is read as two cells", DECIMAL_COMMA, once=table)
        return
    hint = "keep the comma of an empty cell" if cells < columns else DECIMAL_COMMA
    if cells > columns and not any(row.cells[columns:]):
        hint = "a comma at the end of a row begins another cell"
    elif cells > columns and not syntax.decimal_comma(row.cells):
        hint = f"an `at` cell has spaces between its nodes; {DECIMAL_COMMA}"
    message = f"this row has {count(cells, 'cell')}, and the header has {columns}"
    raise Mistake(message, hint, row.span, once=(table, cells) if _is_usual(cells, table) else None)


def _is_usual(cells: int, table: syntax.Table) -> bool:
    """If the first rows all have this many cells, it is the header that is wrong, and not each of them."""
    return all(len(row.cells) == cells for row in table.rows[:10])


def _nodes(cell: syntax.Expression | None, column: str, row: syntax.Row) -> tuple[syntax.Name, ...]:
    if isinstance(cell, syntax.Name):
        return (cell,)
    if isinstance(cell, syntax.Names) and column == "at":
        return cell.names
    raise _not_a_name(cell, column, row)


def _not_a_name(cell: syntax.Expression | None, column: str, row: syntax.Row) -> Mistake:
    if cell is None:
        return Mistake(f"this row's `{column}` cell is empty", span=row.span)
    hint = "a name has letters, digits and `_`, no quotes, and does not begin with a digit"
    return Mistake(f"the `{column}` column needs a name, not `{cell.span.text}`", hint, cell.span)
