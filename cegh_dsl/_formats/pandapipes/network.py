"""The junctions and branches of a pandapipes network that a source of pressure can reach."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from ..draft import Notes
from ..frames import Frames, plain
from ..gas import ATMOSPHERE
from ..records import Record
from ..topology import reach
from .fluid import Fluid, numbers

CIRCULATORS = ("circ_pump_pressure", "circ_pump_mass")
CONSUMERS = ("heat_consumer", "heat_exchanger")
_MOST_COEFFICIENTS = 20
_BRANCHES = ("pipe", "valve", "compressor", "pump", "press_control", "flow_control", *CONSUMERS, *CIRCULATORS)


@dataclass(eq=False)
class Branch:
    """In SI units, and absolute bar. Its ends are indices of junctions."""

    row: Record
    tail: int
    head: int
    length: float = 0.0
    diameter: float = 1.0
    roughness: float = 0.0
    drag: float = 0.0
    ratio: float = 1.0
    lift: float = 0.0
    curve: tuple[float, ...] = ()
    """A pump's lift in bar, as a polynomial in m3/h with the highest power first."""
    flow: float | None = None
    """What it forces through, whatever the pressures."""
    holds: tuple[int, float] | None = None
    """A junction and the pressure that it keeps there, whatever flows."""

    @property
    def kind(self) -> str:
        return self.row.table


def renamed(row: Record, *columns: str) -> str:
    """The name that this file's version of pandapipes has for a column; the newest comes first."""
    return next((column for column in columns if column in row.cells), columns[0])


class Network:
    def __init__(self, frames: Frames) -> None:
        self.frames, self.notes, self.fluid = frames, Notes(), Fluid(frames)
        self.options = frames.options
        self.junctions = {row.index: row for row in self._rows("junction")}
        self._curves: dict[str, tuple[float, ...]] = {}
        self.closed_valves: list[Branch] = []
        self.branches = [branch for table in _BRANCHES for branch in self._branches(table)]
        self._apply_pipe_valves()
        self.ext_grids = list(self._at_junctions("ext_grid"))
        self.pressures = self._pressures()
        self._keep_supplied()
        self.draws = [
            (row, junction, sign * row.number("mdot_kg_per_s", 0.0) * row.number("scaling", 1.0))
            for table, sign in (("sink", 1), ("source", -1), ("mass_storage", 1))
            for row, junction in self._at_junctions(table)
        ]
        """In kg/s."""
        for row, _, _ in self.draws:
            if row.table == "mass_storage":
                self.notes.left_out("the contents of stores, which keep their set flow", row.label)
                row.cells.settle("init_m_stored_kg", "min_m_stored_kg", "max_m_stored_kg")

    def set_temperatures(self) -> dict[int, float]:
        """Those that external grids give their junctions."""
        return _means([(at, row.positive("t_k")) for row, at in self.ext_grids if _sets(row, "t", "t_k")])

    def _rows(self, table: str) -> Iterator[Record]:
        for row in self.frames.table(table).values():
            if row.flag("in_service", True):
                yield row
            else:
                self.notes.row_left_out("what is out of service", row)

    def _junction(self, row: Record, *columns: str) -> int:
        return row.reference(renamed(row, *columns), "junction", self.frames.table("junction"))

    def _is_connected(self, row: Record, *junctions: int) -> bool:
        if not (connected := all(junction in self.junctions for junction in junctions)):
            self.notes.row_left_out("what is at a junction that is out of service or cut off", row)
        return connected

    def _at_junctions(self, table: str) -> Iterator[tuple[Record, int]]:
        for row in self._rows(table):
            if self._is_connected(row, junction := self._junction(row, "junction")):
                yield row, junction

    def _branches(self, table: str) -> Iterator[Branch]:
        for row in self._rows(table):
            if table == "valve" and row.choice("et", "ju", "pi") == "pi":
                continue
            tail = self._junction(row, "from_junction", "return_junction", "junction")
            head = self._junction(row, "to_junction", "flow_junction", "element")
            if tail == head:
                self.notes.row_left_out("branches from a junction to itself", row)
            elif self._is_connected(row, tail, head):
                branch = self._branch(row, tail, head)
                if row.flag("opened", True):
                    yield branch
                else:
                    self.closed_valves.append(branch)

    def _branch(self, row: Record, tail: int, head: int) -> Branch:
        branch = Branch(row, tail, head, drag=row.nonnegative("loss_coefficient", 0.0))
        if row.table == "pipe" or (branch.drag and row.table != "press_control"):
            branch.diameter = _diameter(row)
        else:
            branch.drag = 0.0
        is_active = row.flag("control_active", True)
        match row.table:
            case "pipe":
                branch.length, branch.roughness = 1e3 * row.nonnegative("length_km"), row.positive("k_mm") / 1e3
                if branch.roughness >= branch.diameter:
                    raise row.error("the roughness is not below the diameter", "check their units")
            case "compressor":
                branch.ratio = row.positive("pressure_ratio")
            case "pump":
                branch.curve = self._pump_curve(row)
            case "press_control" if is_active:
                branch.holds = self._junction(row, "controlled_junction"), _absolute(row, "controlled_p_bar")
            case "flow_control" if is_active:
                branch.flow = row.number("controlled_mdot_kg_per_s")
            case "heat_consumer":
                branch.flow = row.nonnegative("controlled_mdot_kg_per_s", 0.0)
            case "circ_pump_mass":
                branch.flow = row.number(renamed(row, "mdot_flow_kg_per_s", "mdot_kg_per_s"))
            case "circ_pump_pressure":
                branch.lift = row.number("plift_bar")
        return branch

    def _pump_curve(self, row: Record) -> tuple[float, ...]:
        frames, name = self.frames, row.text("std_type")
        if name not in self._curves:
            types = frames.content(frames.fields.get("std_types", frames.fields.get("std_type")), "`std_types`")
            saved = frames.content(types.get("pump"), "the list of pump types").get(name)
            curve = numbers(plain(frames.content(saved, f"the type of {row.label}").get("reg_par")))
            if not 0 < len(curve) <= _MOST_COEFFICIENTS:
                raise row.error("its `std_type` has no curve of lift over flow", "give it a pump type")
            self._curves[name] = tuple(curve)
        return self._curves[name]

    def _apply_pipe_valves(self) -> None:
        """A valve can also sit between a junction and a pipe."""
        pipes = {branch.row.index: branch for branch in self.branches if branch.kind == "pipe"}
        shut = set()
        for row in self.frames.table("valve").values():
            if row.text("et") != "pi":
                continue
            row.cells.settle("junction")  # at either end it has the same effect
            drag, is_open = row.nonnegative("loss_coefficient", 0.0), row.flag("opened", True)
            pipe = pipes.get(row.reference("element", "pipe", self.frames.table("pipe")))
            if pipe and not is_open:
                shut.add(pipe)
                self.notes.row_left_out("pipes that a valve shuts", pipe.row)
            elif pipe and drag:
                pipe.drag += drag * (pipe.diameter / _diameter(row)) ** 4
        self.branches = [branch for branch in self.branches if branch not in shut]

    def _pressures(self) -> dict[int, float]:
        held = [(at, _absolute(row, "p_bar")) for row, at in self.ext_grids if _sets(row, "p", "p_bar")]
        for pump in (branch for branch in self.branches if branch.kind in CIRCULATORS):
            if _sets(pump.row, "p", column := renamed(pump.row, "p_flow_bar", "p_bar")):
                held.append((pump.head, _absolute(pump.row, column)))
        if not held:
            hint = "add an ext_grid or a circulation pump"
            raise self.frames.source.error(None, "nothing in service sets a pressure", hint)
        return _means(held)

    def _keep_supplied(self) -> None:
        joining = (b for b in self.branches if b.flow is None or b.kind in CIRCULATORS)
        supplied = reach(self.pressures, ((branch.tail, branch.head) for branch in joining))
        for index, row in self.junctions.items():
            if index not in supplied:
                self.notes.row_left_out("junctions that no source of pressure can reach", row)
        self.junctions = {index: row for index, row in self.junctions.items() if index in supplied}
        self.ext_grids = [(row, at) for row, at in self.ext_grids if self._is_connected(row, at)]
        self.branches, self.closed_valves = (
            [branch for branch in branches if self._is_connected(branch.row, branch.tail, branch.head)]
            for branches in (self.branches, self.closed_valves)
        )
        for branch in self.branches:
            if branch.holds and branch.holds[0] not in supplied:
                raise branch.row.error("`controlled_junction` is out of service or cut off", "choose another")


def _sets(row: Record, quantity: str, column: str) -> bool:
    kind = row.choice("type", "auto", "pt", "tp", "p", "t")
    return row.has(column) if kind == "auto" else quantity in kind


def _absolute(row: Record, column: str) -> float:
    if (pressure := row.number(column) + ATMOSPHERE) <= 0:
        raise row.error(f"`{column}` is below a vacuum", "it is a gauge pressure in bar")
    return pressure


def _diameter(row: Record) -> float:
    column = renamed(row, "inner_diameter_mm", "diameter_m")
    return row.positive(column) / (1e3 if column.endswith("mm") else 1)


def _means(values: list[tuple[int, float]]) -> dict[int, float]:
    gathered: dict[int, list[float]] = {}
    for junction, value in values:
        gathered.setdefault(junction, []).append(value)
    return {junction: fmean(found) for junction, found in gathered.items()}
