"""The buses and branches of a network: which are supplied, and how they are written."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator

from ..draft import Draft, Measure, Value, unless
from ..frames import Frames
from ..records import Record
from ..topology import reach, rival_references
from ..writer import format_number
from .elements import Branch, Bus

WIDEST_VOLTAGES = (0.5, 1.5)


class Grid:
    def __init__(self, frames: Frames, draft: Draft, is_opf: bool, controls: frozenset[str]) -> None:
        self.controls = controls
        self.frames, self.draft, self.notes, self.is_opf = frames, draft, draft.notes, is_opf
        self.branches: list[Branch] = []
        self.buses: list[Bus] = []
        self._by_index: dict[int, Bus] = {}
        self._supplied: set[Bus] | None = None
        self._add_buses()

    def rows(self, table: str) -> Iterator[Record]:
        """Those in service."""
        for row in self.frames.table(table).values():
            if row.flag("in_service", True):
                yield row
            else:
                self.notes.row_left_out("what is out of service", row)

    def bus(self, row: Record, column: str) -> Bus | None:
        """None if it is out of service, or cut off."""
        bus = self._by_index.get(row.reference(column, "bus", self.frames.table("bus")))
        return bus if self._supplied is None or bus in self._supplied else None

    def at_buses(self, table: str) -> Iterator[tuple[Record, Bus]]:
        for row in self.rows(table):
            if bus := self.bus(row, "bus"):
                yield row, bus
            else:
                self.notes.row_left_out("what is at a bus that is out of service or cut off", row)

    def inner_bus(self, name: str, row: Record, column: str, comment: str) -> Bus:
        """One that pandapower adds for its calculation, at the voltage of the bus in `column`."""
        buses = self.frames.table("bus")
        self.buses.append(Bus(name, buses[row.reference(column, "bus", buses)].positive("vn_kv"), row, comment))
        return self.buses[-1]

    def keep_supplied(self, slacks: list[tuple[Record, Bus]]) -> None:
        """As pandapower does, drop what no slack can reach."""
        slack_of = reach((bus for _, bus in slacks), ((branch.tail, branch.head) for branch in self.branches))
        self._supplied = set(slack_of)
        for bus in self.buses:
            if bus not in slack_of and bus.row.table == "bus":
                self.notes.row_left_out("buses that no ext_grid or slack gen can reach", bus.row)
        for branch in self.branches:
            if branch.tail not in slack_of:
                self.notes.row_left_out("branches that no ext_grid or slack gen can reach", branch.row)
        self.buses = [bus for bus in self.buses if bus in slack_of]
        self.branches = [branch for branch in self.branches if branch.tail in slack_of]
        angles: dict[Bus, float] = {}
        for row, bus in slacks:
            if angles.setdefault(bus, row.number("va_degree", 0.0)) != row.number("va_degree", 0.0):
                raise row.error("another slack holds this bus at another angle", "give them the same `va_degree`")
        for bus in rival_references(angles, slack_of):
            bus.angle = angles[bus]

    def finish(self) -> None:
        for branch in self.branches:
            self._write_branch(branch)
        for bus in self.buses:
            self._write_bus(bus)
        unlimited = [b for b in self.branches if b.rating and not b.is_limited and b.tail is not b.head]
        if unlimited:
            limits = "".join(f"  @{branch.name}.i_max = {format_number(_amperes(branch))} A\n" for branch in unlimited)
            self.draft.state("variant", "ratings", f" {{\n{limits}}}", unlimited[0].row.origin)

    def _add_buses(self) -> None:
        rows, known = {row.index: row for row in self.rows("bus")}, self.frames.table("bus")
        joins = [
            (switch.reference("bus", "bus", known), switch.reference("element", "bus", known))
            for switch in self.frames.table("switch").values()
            if is_closed_coupler(switch) and switch.number("z_ohm", 0.0) <= 0
        ]
        first_of = reach(sorted(rows), (ends for ends in joins if ends[0] in rows and ends[1] in rows))
        merged: dict[Bus, list[str]] = {}
        for index, row in sorted(rows.items()):
            if first_of[index] == index:
                bus = Bus(f"b{index}", row.positive("vn_kv"), row, row.text("name"), position=self.frames.position(row))
                self.buses.append(bus)
            else:
                bus = self._by_index[first_of[index]]
                if row.positive("vn_kv") != bus.voltage:
                    raise row.error(
                        f"a closed switch joins it to {bus.row.label}, of another voltage", "correct `vn_kv`"
                    )
                merged.setdefault(bus, []).append(str(index))
                self.notes.remark("buses that closed switches join are one bus", f"{index} in {bus.name}")
            self._by_index[index] = bus
            bus.limit(row)
        for bus, others in merged.items():
            bus.comment = f"{bus.comment} (with bus {', '.join(others)})".strip()

    def _write_branch(self, branch: Branch) -> None:
        tail, head, squared = branch.tail, branch.head, branch.ratio**2
        # A line has only charging, the same at both ends. The rest is exact as shunts at its buses.
        charging = min(branch.at_tail.imag, branch.at_head.imag, key=abs) if tail is not head else 0.0
        tail.shunt += (branch.at_tail - 1j * charging) / squared
        head.shunt += branch.at_head - 1j * charging
        if tail is head:
            tap = cmath.rect(branch.ratio, math.radians(branch.shift))
            tail.shunt += abs(1 / tap - 1) ** 2 / branch.series if tap != 1 else 0
            self.notes.remark("branches whose ends are one bus are shunts at it", branch.row.label)
            return
        if branch.at_tail.real or branch.at_head.real:
            self.notes.remark("iron and leakage losses are in the buses' `shunt_p`, not in `loss`", branch.row.label)
        controls: dict[str, Value] = {}
        if branch.closed is not None:
            controls |= {"closed": "free", "closed_initial": str(branch.closed).lower()}
        if branch.taps:
            controls |= dict(zip(("ratio_min", "ratio_max", "ratio_step"), map(Measure, branch.taps), strict=True))
            if branch.at_tail != 1j * charging:
                self.notes.approximated("iron losses are those of the present tap position", branch.row.label)
        if branch.shifts:
            controls |= {"shift_min": Measure(branch.shifts[0], "deg"), "shift_max": Measure(branch.shifts[1], "deg")}
        ohm, limited = head.voltage**2, branch.rating and branch.is_limited
        self.draft.add(
            "line",
            branch.name,
            (tail.name, head.name),
            branch.row.origin,
            branch.row.text("name"),
            r=Measure(branch.series.real * ohm, "ohm"),
            x=Measure(branch.series.imag * ohm, "ohm"),
            b=unless(0, 2e6 * charging / ohm, "uS"),
            ratio=unless(1, round(branch.ratio, 13)),
            shift=unless(0, round(branch.shift, 11), "deg"),
            i_max=Measure(_amperes(branch), "A") if limited else None,
            **controls,
        )

    def _write_bus(self, bus: Bus) -> None:
        # pandapower writes 0 and 2 for no limit.
        least = bus.least if bus.least > 0 else min(WIDEST_VOLTAGES[0], bus.most)
        most = bus.most if bus.most < 2 else max(WIDEST_VOLTAGES[1], least)
        if bus.held is None and (least, most) != (bus.least, bus.most):
            self.notes.remark("voltages without limits may lie from {:g} to {:g} pu".format(*WIDEST_VOLTAGES))
        self.draft.add(
            "bus",
            bus.name,
            (),
            bus.row.origin,
            bus.comment,
            voltage=Measure(bus.voltage, "kV"),
            v_min=None if bus.held else Measure(least),
            v_max=None if bus.held else Measure(most),
            v_set=Measure(bus.held) if bus.held else None,
            angle_set=None if bus.angle is None else Measure(bus.angle, "deg"),
            shunt_p=unless(0, bus.shunt.real, "MW"),
            shunt_q=unless(0, bus.shunt.imag, "Mvar"),
            **bus.position,
        )


def _amperes(branch: Branch) -> float:
    return 1e3 * branch.rating / (math.sqrt(3) * branch.tail.voltage)


def is_closed_coupler(switch: Record) -> bool:
    return switch.choice("et", "b", "l", "t", "t3") == "b" and switch.flag("closed", True)
