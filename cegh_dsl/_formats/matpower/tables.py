"""MATPOWER's matrices, with their columns by name."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from ..source import Source

COLUMNS = {
    table: names.split()
    for table, names in {
        "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
        "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
        "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q",
        "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
        "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
        "gencost": "MODEL STARTUP SHUTDOWN NCOST",
        "dclinecost": "MODEL STARTUP SHUTDOWN NCOST",
    }.items()
}
REQUIRED_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}


@dataclass
class Row:
    source: Source
    line: int
    table: str
    cells: list[float]

    def __getitem__(self, column: str) -> float:
        """A finite number."""
        value = self.limit(column)
        if math.isinf(value):
            raise self.error(f"{column} is infinite", "only a limit can be Inf")
        return value

    def __setitem__(self, column: str, value: float) -> None:
        self.cells[COLUMNS[self.table].index(column)] = value

    def limit(self, column: str) -> float:
        """A number or an infinity; 0 where an optional column is absent."""
        index = COLUMNS[self.table].index(column)
        value = self.cells[index] if index < len(self.cells) else 0.0
        if math.isnan(value):
            raise self.error(f"{column} is NaN", "give it a value")
        return value

    def uses(self, *columns: str) -> bool:
        """Whether any of these columns, which are not imported, holds something."""
        indices = (COLUMNS[self.table].index(column) for column in columns)
        return any(abs(self.cells[index]) > 0 for index in indices if index < len(self.cells))

    def error(self, message: str, hint: str) -> Exception:
        return self.source.error(self.line, f"in this row of `{self.table}`, {message}", hint)


@dataclass
class MatpowerCase:
    base_power: float = math.nan
    tables: dict[str, list[Row]] = field(default_factory=dict)
    bus_names: list[str] = field(default_factory=list)
    other_fields: list[str] = field(default_factory=list)
