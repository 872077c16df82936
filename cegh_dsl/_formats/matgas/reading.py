"""From the statements of a matgas file to its tables. A statement is data or refused."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from .. import matlab
from ..ledger import Cells
from ..matlab import Piece, Statement
from ..records import Record, is_index, shown
from ..source import Source

_ENDS = "id fr_junction to_junction"
_WITHDRAWAL = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status"
_LABELS = "name company_name daily_scheduled_flow design_capacity operating_capacity is_firm edi_id"
# The columns that a table must have, and those that may follow them.
_COLUMNS = {
    "junction": ("id p_min p_max p_nominal junction_type status", "pipeline_name edi_id lat lon"),
    "pipe": (
        f"{_ENDS} diameter length friction_factor p_min p_max status",
        "is_bidirectional pipeline_name num_spatial_discretization_points",
    ),
    "compressor": (
        f"{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max "
        "inlet_p_min inlet_p_max outlet_p_min outlet_p_max status",
        "operating_cost directionality compressor_station_name pipeline_name",
    ),
    "short_pipe": (f"{_ENDS} status", "is_bidirectional pipeline_name"),
    "resistor": (f"{_ENDS} drag diameter status", "is_bidirectional pipeline_name"),
    "loss_resistor": (f"{_ENDS} p_loss status", "is_bidirectional"),
    "regulator": (
        f"{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status",
        "directionality discharge_coefficient",
    ),
    "valve": (f"{_ENDS} status", "flow_coefficient pipeline_name"),
    "receipt": (_WITHDRAWAL.replace("withdrawal", "injection"), f"offer_price {_LABELS}"),
    "delivery": (_WITHDRAWAL, f"bid_price {_LABELS}"),
    "transfer": (_WITHDRAWAL, "bid_price offer_price exchange_point_name pipeline_name other_pipeline_name"),
}
_IRRELEVANT = {
    "labels": "name version year sources *.name *_name *.edi_id",
    "only for diagrams": "junction.lat junction.lon",
    "bases, unless the file is in per unit": "base_*",
    "for the power of compressors and for transients": "specific_heat_capacity_ratio economic_weighting "
    "pipe.num_spatial_discretization_points",
    "a starting value, except at a slack junction": "junction.p_nominal",
    "a flow is either within its limits or at its nominal value": "*.injection_* *.withdrawal_*",
}
_CELL = re.compile(r"""'(?:[^']++|'')*+'|"[^"]*+"|[^\s,]++""")


@dataclass
class MatgasCase:
    source: Source
    scalars: dict[str, Record] = field(default_factory=dict)
    """Each is a row of one cell, so that it knows its line."""
    tables: dict[str, list[Record]] = field(default_factory=dict)

    def scalar(self, name: str) -> Record:
        return self.scalars.get(name) or _Scalar(self.source, 1, name, 0, Cells("", {}))


class _Scalar(Record):
    @property
    def label(self) -> str:
        return "the global data"


def recognises(source: Source) -> bool:
    return bool(re.search(r"^[^\S\n]*+\w++\.junction\s*+=", source.text, re.MULTILINE))


def read(source: Source) -> MatgasCase:
    case = MatgasCase(source)
    extensions: list[tuple[str, Statement, list[Piece]]] = []
    for position, statement in enumerate(matlab.statements(source)):
        text = statement.text
        if text in ("end", "endfunction") or (position == 0 and re.match(r"function\b", text)):
            continue
        assignment = re.fullmatch(r"\w++\.(\w++)\s*+=(?!=)\s*+(.*)", text, re.DOTALL)
        name, stated = assignment.groups() if assignment else ("", "")
        rows, scalar = matlab.rows(statement) if name else None, _cell(stated)
        if name in ("producer", "consumer"):
            raise source.error(statement.line, f"`{name}` belongs to an early form of matgas", "use today's tables")
        if rows is None and (scalar is None or name in _COLUMNS):
            message = "this statement is not understood, and code is never run"
            raise source.error(statement.line, message, "write plain values, like `mgc.temperature = 288.7;`")
        if rows is None:
            case.scalars[name] = _Scalar(source, statement.line, name, 0, source.ledger.track("", {name: scalar}))
        elif name in _COLUMNS:
            case.tables[name] = _table(source, name, statement, rows)
            source.check_count(sum(map(len, case.tables.values())), "rows")
        elif name.endswith("_data") and name.removesuffix("_data") in _COLUMNS:
            extensions.append((name, statement, rows))
        else:
            source.ledger.track("", {name: rows})
    for name, statement, rows in extensions:
        _extend(case, name, statement, rows)
    source.ledger.declare_irrelevant(_IRRELEVANT)
    if not case.tables.get("junction"):
        raise source.error(None, "`mgc.junction` is missing or empty", "a network needs at least one junction")
    return case


def _cell(text: str) -> float | str | None:
    number = {"true": 1.0, "false": 0.0}.get(text, matlab.number(text))
    return matlab.string(text) if number is None else number


def _cells(source: Source, name: str, pieces: list[Piece]) -> list[list[float | str]]:
    rows = []
    for piece in pieces:
        texts = _CELL.findall(piece.text)
        matlab.check_separators(source, Piece(piece.line, re.sub("""'[^']*+'|"[^"]*+\"""", "s", piece.text)))
        rows.append([text if (cell := _cell(text)) is None else cell for text in texts])
    widths = Counter(map(len, rows))
    for piece, row in zip(pieces, rows, strict=True):
        if len(row) != (usual := widths.most_common(1)[0][0]):
            message = f"this row of `{name}` has {len(row)} columns, but others have {usual}"
            raise source.error(piece.line, message, "is a value missing or split?")
    return rows


def _heading(source: Source, statement: Statement) -> tuple[list[str], bool]:
    """The words of the comment above a table, and whether it declares them to be the columns."""
    above = [line.strip() for line in source.lines[max(statement.line - 4, 0) : statement.line - 1] if line.strip()]
    if not above or not above[-1].startswith("%"):
        return [], False
    return above[-1].removeprefix("%column_names%").lstrip("%").split(), above[-1].startswith("%column_names%")


def _table(source: Source, name: str, statement: Statement, pieces: list[Piece]) -> list[Record]:
    required, optional = (names.split() for names in _COLUMNS[name])
    heading, declared = _heading(source, statement)
    columns = required + optional
    if declared or set(required) <= set(heading):
        # A comment often stops before the optional columns do.
        columns = columns if not declared and heading == columns[: len(heading)] else heading
    _check_distinct(source, statement, columns)
    records: dict[float | str, Record] = {}
    for piece, row in zip(pieces, _cells(source, name, pieces), strict=True):
        names = [*columns, *(f"column {place + 1}" for place in range(len(columns), len(row)))]
        cells = source.ledger.track(name, dict(zip(names, row, strict=False)))
        if missing := [column for column in required if column not in cells]:
            raise source.error(piece.line, f"this row of `{name}` has no `{missing[0]}`", f"give {' '.join(required)}")
        if not is_index(cells["id"]) or cells["id"] in records:
            hint = "number the rows with different whole numbers from 0"
            raise source.error(piece.line, f"this row of `{name}` has the id {shown(cells['id'])}", hint)
        records[cells["id"]] = Record(source, piece.line, name, int(cells["id"]), cells)
    return list(records.values())


def _extend(case: MatgasCase, name: str, statement: Statement, pieces: list[Piece]) -> None:
    """`pipe_data` adds columns to `pipe`, row by row."""
    table, (heading, declared) = name.removesuffix("_data"), _heading(case.source, statement)
    records, rows = case.tables.get(table, []), _cells(case.source, name, pieces)
    if not declared or len(rows) != len(records) or any(len(row) != len(heading) for row in rows):
        hint = f"put `%column_names%` and the names above it, and give a row for each of `{table}`"
        raise case.source.error(statement.line, f"`{name}` does not fit `{table}`", hint)
    _check_distinct(case.source, statement, heading)
    for place, (record, row) in enumerate(zip(records, rows, strict=True)):
        cells = {**record.cells, **dict(zip(heading, row, strict=True))}
        records[place] = replace(record, cells=case.source.ledger.track(table, cells))
        records[place].cells.settle("id")


def _check_distinct(source: Source, statement: Statement, columns: list[str]) -> None:
    for column, count in Counter(columns).items():
        if count > 1:
            raise source.error(statement.line, f"the heading of this table has `{column[:40]}` twice", "keep one")
