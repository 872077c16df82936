"""Lines, impedances and switches as branches."""

from __future__ import annotations

import math

from ..controls import SWITCHES, TAPS
from ..records import Record
from . import transformers
from .elements import Branch, Bus
from .grid import Grid, is_closed_coupler

_SWITCHED = {
    "l": ("line", ("from_bus", "to_bus")),
    "t": ("trafo", ("hv_bus", "lv_bus")),
    "t3": ("trafo3w", ("hv_bus", "mv_bus", "lv_bus")),
}
_SWITCH_DIRECTION = (2 + 1j) / abs(2 + 1j)
"""pandapower splits the impedance of a switch so that r is twice x."""


def add_branches(grid: Grid, frequency: float) -> None:
    ends = _Ends(grid)
    for row in grid.rows("line"):
        grid.branches.append(_line(row, ends.line_end(row, "from_bus"), ends.line_end(row, "to_bus"), frequency))
        grid.branches[-1].closed = ends.free.get(row)
    steps = transformers.TapTable(grid.frames.table("trafo_characteristic_table"), grid.notes, TAPS in grid.controls)
    for row in grid.rows("trafo"):
        if (high := ends.end(row, "hv_bus")) and (low := ends.end(row, "lv_bus")):
            grid.branches.append(transformers.two_winding(row, high, low, steps))
    for row in grid.rows("trafo3w"):
        star = grid.inner_bus(f"{row.name}_star", row, "hv_bus", "the star point")
        sides = {side: ends.end(row, f"{side}_bus") for side in transformers.SIDES}
        if high := sides["hv"]:
            star.least, star.most = high.least, high.most
        grid.branches += transformers.three_winding(row, sides, star, steps)
    for row in grid.rows("impedance"):
        if (tail := ends.end(row, "from_bus")) and (head := ends.end(row, "to_bus")):
            grid.branches.append(_impedance(grid, row, tail, head))
    for row in grid.frames.table("switch").values():
        has_impedance = is_closed_coupler(row) and row.number("z_ohm", 0.0) > 0
        if (
            (has_impedance or row in ends.free)
            and (tail := ends.end(row, "bus"))
            and (head := ends.end(row, "element"))
        ):
            series = row.number("z_ohm", 0.0) / tail.voltage**2 * _SWITCH_DIRECTION
            grid.branches.append(Branch(row.name, row, tail, head, series, closed=ends.free.get(row)))


class _Ends:
    """Where branches end. Behind an open switch that is a bus of its own, since the branch is still charged."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.opened: set[tuple[Record, str]] = set()
        self.free: dict[Record, bool] = {}
        """The lines and couplers that are to be decisions, and whether each is closed now."""
        for switch in grid.frames.table("switch").values():
            if SWITCHES in grid.controls and self._offer(switch):
                continue
            if switch.flag("closed", True):
                if switch.text("et") in _SWITCHED:
                    switch.cells.settle("bus", "element")  # it changes nothing
                continue
            if switch.text("et") not in _SWITCHED:
                grid.notes.row_left_out("open switches between buses", switch)
                continue
            table, columns = _SWITCHED[switch.text("et")]
            rows = grid.frames.table(table)
            row = rows[switch.reference("element", table, rows)]
            column = next((column for column in columns if row.number(column) == switch.number("bus")), None)
            if column is None:
                raise switch.error(f"`bus` is at no end of {row.label}", "correct `bus` or `element`")
            self.opened.add((row, column))

    def _offer(self, switch: Record) -> bool:
        """Those of lines, and open couplers. Buses that a coupler joins stay one, and transformers stay as they are."""
        closed, lines = switch.flag("closed", True), self.grid.frames.table("line")
        if switch.text("et") == "l":
            line = lines[switch.reference("element", "line", lines)]
            self.free[line] = self.free.get(line, True) and closed
            switch.cells.settle("bus")
            self.grid.notes.approximated("a line with a switch opens at both ends, so it is not charged while open")
        elif switch.text("et") == "b" and not closed:
            self.free[switch] = False
        return switch.text("et") == "l" or switch in self.free

    def end(self, row: Record, column: str) -> Bus | None:
        if (row, column) in self.opened:
            return self._open_end(row, column)
        if not (bus := self.grid.bus(row, column)):
            self.grid.notes.row_left_out("what is at a bus that is out of service or cut off", row)
        return bus

    def line_end(self, row: Record, column: str) -> Bus:
        bus = None if (row, column) in self.opened else self.grid.bus(row, column)
        return bus or self._open_end(row, column)

    def _open_end(self, row: Record, column: str) -> Bus:
        name = f"{row.name}_{column.removesuffix('_bus')}_end"
        return self.grid.inner_bus(name, row, column, f"the open end, at bus {row.text(column)}")


def _line(row: Record, tail: Bus, head: Bus, frequency: float) -> Branch:
    length, parallel, ohm = row.nonnegative("length_km"), row.positive("parallel", 1.0), tail.voltage**2
    series = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * length / parallel / ohm
    per_km = complex(1e-6 * row.number("g_us_per_km", 0.0), 2e-9 * math.pi * frequency * row.number("c_nf_per_km"))
    half = per_km * length * parallel * ohm / 2
    current = row.limit("max_i_ka", 0.0) * row.number("df", 1.0) * parallel
    return Branch(row.name, row, tail, head, series, half, half).rate(current * math.sqrt(3) * tail.voltage)


def _impedance(grid: Grid, row: Record, tail: Bus, head: Bus) -> Branch:
    size = row.positive("sn_mva")
    there = complex(row.number("rft_pu"), row.number("xft_pu"))
    back = complex(row.number("rtf_pu", there.real), row.number("xtf_pu", there.imag))
    if there != back:
        grid.notes.approximated("impedances that differ by direction are their mean", row.label)
    at_tail, at_head = (complex(row.number(f"g{end}_pu", 0.0), row.number(f"b{end}_pu", 0.0)) * size for end in "ft")
    return Branch(row.name, row, tail, head, (there + back) / 2 / size, at_tail, at_head, rating=size, is_limited=True)
