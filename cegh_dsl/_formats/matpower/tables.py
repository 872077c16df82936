"""MATPOWER's matrices, with their columns by name."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from ..ledger import Cells
from ..source import Source

COLUMNS = {
    table: names.split()
    for table, names in {
        "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
        "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
        "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
        "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
        "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
        "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT",
        "branch_oltc_pst": "tm_min tm_max ta_min ta_max",  # PowerModels.jl's ranges of ratio and shift
        "gencost": "MODEL STARTUP SHUTDOWN NCOST",
        "dclinecost": "MODEL STARTUP SHUTDOWN NCOST",
    }.items()
}
REQUIRED_COLUMNS = {
    "bus": 13,
    "gen": 10,
    "branch": 11,
    "dcline": 17,
    "gencost": 4,
    "dclinecost": 4,
    "branch_oltc_pst": 4,
}
IRRELEVANT = {
    "set points and results, which an optimal power flow replaces": "bus.VM bus.VA gen.?G *.LAM_? *.MU_* "
    "branch.[PQ][FT] dcline.[PQV][FT] gen.APF",
    "labels": "bus.BUS_AREA bus.ZONE",
    "the base of a machine's own data, of which a case has none": "gen.MBASE",
}


def column_names(table: str, count: int, is_version_1: bool) -> list[str]:
    """Of a row with `count` cells. Those beyond the known ones go by their number."""
    names = COLUMNS[table]
    if is_version_1 and table in ("gen", "branch"):
        # Its results follow at once, where version 2 has more limits.
        names = names[: REQUIRED_COLUMNS[table]] + names[names.index("MU_PMAX" if table == "gen" else "PF") :]
    return [*names[:count], *(f"column {place + 1}" for place in range(len(names), count))]


@dataclass
class Row:
    source: Source
    line: int
    table: str
    cells: Cells

    def __getitem__(self, column: str) -> float:
        """A finite number."""
        value = self.limit(column)
        if math.isinf(value):
            raise self.error(f"{column} is infinite", "only a limit can be Inf")
        return value

    def limit(self, column: str) -> float:
        """A number or an infinity; 0 where an optional column is absent."""
        value: float = self.cells.get(column, 0.0)
        if math.isnan(value):
            raise self.error(f"{column} is NaN", "give it a value")
        return value

    def uses(self, *columns: str) -> bool:
        """Whether any of these columns, which are not imported, holds something."""
        return max(abs(self.cells.get(column, 0.0)) > 0 for column in columns)

    def error(self, message: str, hint: str) -> Exception:
        return self.source.error(self.line, f"in this row of `{self.table}`, {message}", hint)


@dataclass
class MatpowerCase:
    base_power: float = math.nan
    tables: dict[str, list[Row]] = field(default_factory=dict)
    bus_names: list[str] = field(default_factory=list)
