"""From the statements of a case file to its matrices. A statement is data, a known unit conversion, or refused."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable

from .. import matlab
from ..matlab import Statement
from ..source import Source
from .tables import COLUMNS, IRRELEVANT, REQUIRED_COLUMNS, MatpowerCase, Row, column_names

_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*=(?!=)\s*(.*)", re.DOTALL)
_COLUMN_NAMES = {
    "idx_bus": ["PQ", "PV", "REF", "NONE", *COLUMNS["bus"]],
    "idx_brch": COLUMNS["branch"][:11],
    "idx_gen": COLUMNS["gen"][:10],
}
_Matrix = list[tuple[int, list[float]]]
"""The line and the numbers of each row."""


def recognises(source: Source) -> bool:
    return bool(re.search(r"^[^\S\n]*+(\w++\.)?(baseMVA\s*+=|bus\s*+=\s*+\[)", source.text, re.MULTILINE))


def read(source: Source) -> MatpowerCase:
    reader = _Reader(source)
    for statement in matlab.statements(source):
        reader.take(statement)
    return reader.finish()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.case = MatpowerCase()
        self.struct = "mpc."
        """Empty in version 1, whose matrices are plain variables."""
        self.is_version_1 = False
        self.matrices: dict[str, _Matrix] = {}
        self.other_fields: dict[str, str] = {}
        self.scalars: dict[str, float] = {}
        self.begun = self.ended = False

    def take(self, statement: Statement) -> None:
        text = statement.pieces[0].text
        if text in ("return", "end", "endfunction"):
            self.ended = True
        elif self.ended:
            raise self.source.error(statement.line, "this comes after the end of the case", "remove it, or the end")
        elif not self.begun and (header := re.fullmatch(r"function\s*+(?:\[?\s*+(\w++)\s*+\]?|\[.*\])\s*+=.*", text)):
            self.struct, self.is_version_1 = (f"{header[1]}.", False) if header[1] else ("", True)
        elif not (self._take_data(statement) or self._take_conversion(statement)):
            raise self.source.error(
                statement.line,
                "this statement is not understood, and code is never run",
                "remove it, or load the case in MATPOWER and write it out with `savecase`",
            )
        self.begun = True

    def finish(self) -> MatpowerCase:
        case = self.case
        absent = [name for name in ("bus", "gen", "branch") if name not in self.matrices]
        for name in ["baseMVA"] * math.isnan(case.base_power) + absent:
            raise self.source.error(
                None, f"`{self.struct}{name}` is missing", "a case has baseMVA, bus, gen and branch"
            )
        if not self.matrices["bus"]:
            raise self.source.error(None, f"`{self.struct}bus` is empty", "a case needs at least one bus")
        ledger = self.source.ledger
        for name, matrix in self.matrices.items():
            case.tables[name] = []
            for line, numbers in matrix:
                cells = dict(zip(column_names(name, len(numbers), self.is_version_1), numbers, strict=True))
                case.tables[name].append(Row(self.source, line, name, ledger.track(name, cells)))
        ledger.track("", self.other_fields)
        ledger.declare_irrelevant(IRRELEVANT)
        ledger.declare_defaults({"*": 0})
        return case

    def _take_data(self, statement: Statement) -> bool:
        assignment = _ASSIGNMENT.fullmatch(statement.text)
        if not assignment:
            return False
        name, text = assignment[1].removeprefix(self.struct), assignment[2]
        scalar, rows = matlab.number(re.sub(r"\s*([*/])\s*", r"\1", text[:200])), matlab.rows(statement)
        if not assignment[1].startswith(self.struct):
            if scalar is not None:
                self.scalars[name] = scalar
            return scalar is not None
        if name in COLUMNS:
            if rows is not None:
                self.matrices[name] = self._matrix(name, rows)
            return rows is not None
        if name == "baseMVA":
            if scalar is None or not 0 < scalar < math.inf:
                raise self.source.error(statement.line, "baseMVA is not a positive number", "write one, such as 100")
            self.case.base_power = scalar
        elif name == "version":
            version = matlab.string(text) or text
            if version not in ("1", "2"):
                raise self.source.error(statement.line, "this version is unknown", "versions 1 and 2 can be read")
            self.is_version_1 = version == "1"
        elif name == "bus_name" and rows is not None:
            self.case.bus_names = [matlab.string(row.text) or row.text for row in rows]
        elif rows is None and scalar is None and matlab.string(text) is None:
            return False
        elif rows != []:
            self.other_fields[name] = text
        return True

    def _matrix(self, name: str, pieces: list[matlab.Piece]) -> _Matrix:
        rows = [(piece.line, matlab.numbers(self.source, piece)) for piece in pieces]
        widths = Counter(len(numbers) for _, numbers in rows)
        for line, numbers in rows:
            found, usual = len(numbers), widths.most_common(1)[0][0]
            message = f"in this row of `{name}`, there are {found} columns"
            if found < REQUIRED_COLUMNS[name]:
                needed = COLUMNS[name][: REQUIRED_COLUMNS[name]]
                raise self.source.error(line, f"{message}, not {len(needed)}", f"give {' '.join(needed)}")
            # A row of costs states its own length.
            if found != usual and not name.endswith("cost"):
                raise self.source.error(line, f"{message}, but {usual} in others", "is a value missing or split?")
        return rows

    def _take_conversion(self, statement: Statement) -> bool:
        """The statements with which MATPOWER's distribution cases turn ohm, kW and MVA into pu and MW."""
        text = re.sub(r"(?<=\w)\s+(?=\w)", ",", statement.text)
        text = re.sub(r"\s", "", text).replace(self.struct or "mpc.", "mpc.")
        text = re.sub(r"(?<![\w.])1000(?![\w.])", "1e3", text)
        if declaration := re.fullmatch(r"\[([\w,]+)\]=(idx_bus|idx_brch|idx_gen)", text):
            pairs = zip(declaration[1].split(","), _COLUMN_NAMES[declaration[2]], strict=False)
            return all(given == usual for given, usual in pairs)
        case, known = self.case, self.scalars
        conversions: dict[str, Callable[[], None]] = {
            "define_constants": lambda: None,
            "Vbase=mpc.bus(1,BASE_KV)*1e3": lambda: known.update(Vbase=1e3 * self._first_voltage()),
            "Sbase=mpc.baseMVA*1e6": lambda: known.update(Sbase=1e6 * case.base_power),
            "mpc.branch(:,[BR_R,BR_X])=mpc.branch(:,[BR_R,BR_X])/(Vbase^2/Sbase)": lambda: self._scale(
                "branch", known["Sbase"] / known["Vbase"] ** 2, BR_R="BR_R", BR_X="BR_X"
            ),
            "mpc.bus(:,[PD,QD])=mpc.bus(:,[PD,QD])/1e3": lambda: self._scale("bus", 1e-3, PD="PD", QD="QD"),
            "mpc.bus(:,QD)=mpc.bus(:,PD)*sin(acos(pf))": lambda: self._scale(
                "bus", math.sin(math.acos(known["pf"])), QD="PD"
            ),
            "mpc.bus(:,PD)=mpc.bus(:,PD)*pf": lambda: self._scale("bus", known["pf"], PD="PD"),
        }
        if text not in conversions:
            return False
        try:
            conversions[text]()
        except (LookupError, ArithmeticError, ValueError):
            message = "this conversion uses a value that is missing or out of range"
            raise self.source.error(statement.line, message, "define what it uses before it") from None
        return True

    def _scale(self, table: str, factor: float, **columns: str) -> None:
        if not 0 <= factor < math.inf:
            raise ValueError(factor)
        place = COLUMNS[table].index
        for _, numbers in self.matrices[table]:
            for target, origin in columns.items():
                numbers[place(target)] = factor * numbers[place(origin)]

    def _first_voltage(self) -> float:
        _, numbers = self.matrices["bus"][0]
        return numbers[COLUMNS["bus"].index("BASE_KV")]
