"""The tables of a matgas file as components."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .. import matlab
from ..draft import Draft, Measure, Notes, Options, Value
from ..gas import AIR_NORMAL_DENSITY, Gas, GasNetwork, Link, Node
from ..records import Record
from ..source import Source
from .reading import MatgasCase, read

_AIR_MOLAR_MASS = 0.02896
_LEAST_RATIO = 1e-3
"""Stands for a pressure ratio of 0, which a compressor cannot have."""


@dataclass(frozen=True)
class _Units:
    """What the file's 1 is in bar, kg/s and m."""

    pressure: float = 1e-5
    flow: float = 1.0
    length: float = 1.0
    diameter: float = 1.0


def convert(sources: Sequence[Source], options: Options) -> Draft:
    (source,) = sources
    draft = _Converter(read(source), options).convert()
    draft.credits = matlab.credits(source)
    return draft


def _gas_and_units(case: MatgasCase, notes: Notes) -> tuple[Gas, _Units]:
    def given(name: str, default: float | None = None) -> float:
        return case.scalar(name).positive(name, default)

    gravity, temperature, constant = (
        given("gas_specific_gravity", 0.6),
        given("temperature", 288.706),
        given("R", 8.314),
    )
    ideal = constant * temperature / given("gas_molar_mass", _AIR_MOLAR_MASS * gravity)
    speed, compressibility = given("sound_speed", math.sqrt(ideal)), given("compressibility_factor", 1.0)
    if "sound_speed" not in case.scalars and compressibility != 1:
        notes.left_out(
            f"`compressibility_factor`, as in GasModels, whose speed of sound is the root of R T / M, {speed:.5g} m/s; "
            f"to count it, state `mgc.sound_speed = {speed * math.sqrt(compressibility):.5g};`"
        )
    elif not math.isclose(speed**2, ideal, rel_tol=1e-3):
        notes.remark(f"the stated `sound_speed` counts; newer GasModels replaces it by {math.sqrt(ideal):.5g} m/s")
    gas = Gas(gravity * AIR_NORMAL_DENSITY, temperature, speed**2, None)
    if "units" not in case.scalars:
        raise case.source.error(None, "`mgc.units` is missing", "add `mgc.units = 'si';` or 'usc'")
    is_si = case.scalar("units").choice("units", "si", "usc") == "si"
    for name, is_set in [(name, case.scalar(name).flag(name, False)) for name in ("is_per_unit", "per_unit")]:
        if is_set:
            if not is_si:
                raise case.scalar(name).error("the units of the bases are unclear", "give them in SI, under 'si'")
            pressure = given("base_pressure")
            return gas, _Units(pressure * 1e-5, given("base_flow", pressure / speed), given("base_length"))
    if is_si:
        return gas, _Units()
    # GasModels takes a standard cubic foot at the temperature of the gas.
    standard_density = 101325 * gravity * _AIR_MOLAR_MASS / (constant * temperature)
    return gas, _Units(0.0689475729, 1e6 * 0.3048**3 / 86400 * standard_density, 1609.344, 0.0254)


class _Converter:
    def __init__(self, case: MatgasCase, options: Options) -> None:
        self.case = case
        self.notes = Notes()
        gas, self.units = _gas_and_units(case, self.notes)
        self.network = GasNetwork(gas, options, self.notes)
        self.junctions = {row.index for row in case.tables["junction"]}
        self.nodes: dict[int, Node] = {}

    def convert(self) -> Draft:
        for row, _ in self._in_service("junction"):
            self._junction(row)
        if not self.nodes:
            raise self.case.source.error(None, "no junction is in service", "set the `status` of some to 1")
        branches = {
            "pipe": self._pipe,
            "compressor": self._compressor,
            "regulator": self._regulator,
            "resistor": self._resistor,
            "loss_resistor": self._loss_resistor,
            "short_pipe": lambda _, link: self.network.valve(link, "true"),
            "valve": lambda _, link: self.network.valve(link, "free"),
        }
        for table, add in branches.items():
            for row, ends in self._in_service(table, "fr_junction", "to_junction"):
                add(row, self._link(row, *ends))
        for table in ("receipt", "delivery", "transfer"):
            for row, (node,) in self._in_service(table, "junction_id"):
                self._exchange(row, node)
        return self.network.finish()

    def _in_service(self, table: str, *columns: str) -> Iterator[tuple[Record, list[Node]]]:
        for row in self.case.tables.get(table, []):
            ids = [row.reference(column, "junction", self.junctions) for column in columns]
            if row.flag("status", True) and all(index in self.nodes for index in ids):
                yield row, [self.nodes[index] for index in ids]
            else:
                self.notes.row_left_out("what is out of service, or at a junction that is", row)

    def _pressures(self, row: Record, prefix: str = "") -> tuple[float, float]:
        least, most = row.limit(f"{prefix}p_min", 0.0), row.limit(f"{prefix}p_max", math.inf)
        return max(least, 0.0) * self.units.pressure, most * self.units.pressure

    def _junction(self, row: Record) -> None:
        least, most = max(row.number("p_min"), 0.0), row.positive("p_max")
        if row.flag("junction_type", False):
            least = most = row.positive("p_nominal")
        if row.number("elevation", 0.0):
            self.notes.left_out("elevations, about 0.8 % of the pressure for each 100 m", row.label)
        position: dict[str, Value] = {}
        if all(row.has(axis) and isinstance(row.cells[axis], float) for axis in ("lon", "lat")):
            position = {"x": Measure(row.number("lon")), "y": Measure(row.number("lat"))}
        node = Node(f"j{row.index}", least * self.units.pressure, most * self.units.pressure, row.origin, "", position)
        self.nodes[row.index] = self.network.node(node)

    def _link(self, row: Record, tail: Node, head: Node) -> Link:
        least, most = row.limit("flow_min", -math.inf), row.limit("flow_max", math.inf)
        direction = row.choice("flow_direction", "0", "1", "-1")
        if direction == "1" or not row.flag("is_bidirectional", True):
            least = max(least, 0.0)
        if direction == "-1":
            most = min(most, 0.0)
        if least > most:
            raise row.error("the limits and the direction of flow contradict each other", "correct one of them")
        comment = row.text("compressor_station_name")
        return Link(row.name, tail, head, row.origin, least * self.units.flow, most * self.units.flow, comment)

    def _pipe(self, row: Record, link: Link) -> None:
        for node in (link.tail, link.head):
            self.network.narrow(node, *self._pressures(row), row.label)
        length, friction = row.nonnegative("length") * self.units.length, row.nonnegative("friction_factor")
        if length and friction:
            self.network.pipe(link, length, row.positive("diameter") * self.units.diameter, friction)
        else:
            row.cells.settle("diameter")
            self.network.valve(link, "true")

    def _resistor(self, row: Record, link: Link) -> None:
        self.notes.approximated("resistors are short pipes with that drag, at the gas's density there", row.label)
        self.network.resistor(link, row.nonnegative("drag"), row.positive("diameter") * self.units.diameter)

    def _loss_resistor(self, row: Record, link: Link) -> None:
        if row.number("p_loss"):
            self.notes.left_out("fixed pressure losses of resistors, which become open valves", row.label)
        self.network.valve(link, "true")

    def _compressor(self, row: Record, link: Link) -> None:
        self.network.narrow(link.tail, *self._pressures(row, "inlet_"), row.label)
        self.network.narrow(link.head, *self._pressures(row, "outlet_"), row.label)
        if math.isfinite(row.limit("power_max", math.inf)):
            self.notes.left_out("the power limits of compressors", row.label)
        if row.number("operating_cost", 0.0):
            self.notes.left_out("the operating costs of compressors")
        least, most = max(row.number("c_ratio_min"), _LEAST_RATIO), row.positive("c_ratio_max")
        # 0 compresses both ways, 1 lets nothing back, 2 lets gas back uncompressed.
        backwards = row.choice("directionality", "0", "1", "2")
        if backwards == "0":
            link = link.forward()
            self.network.compressor(link, least, most, two_way=link.least < 0)
        else:
            self._one_way(row, link, least, most, bypass=backwards == "2")

    def _regulator(self, row: Record, link: Link) -> None:
        least, most = row.nonnegative("reduction_factor_min"), row.positive("reduction_factor_max")
        self.notes.approximated("regulators cannot close against a higher outlet pressure", row.label)
        self._one_way(row, link, least, most, bypass=row.choice("directionality", "0", "1", "2") != "1")

    def _one_way(self, row: Record, link: Link, least: float, most: float, bypass: bool) -> None:
        forward = replace(link, least=max(link.least, 0.0), most=max(link.most, 0.0))
        if (least, most) == (0, 1):
            self.network.regulator(forward)
        else:
            comment = "a regulator with limits on its ratio" if row.table == "regulator" else link.comment
            self.network.compressor(replace(forward, comment=comment), max(least, _LEAST_RATIO), most)
        if bypass and link.least < 0:
            if least <= 1 <= most:
                self.network.bypass(link)
            else:
                self.notes.left_out("backward flow past elements whose pressure ratio cannot be 1", row.label)

    def _exchange(self, row: Record, node: Node) -> None:
        is_receipt = row.table == "receipt"
        stem = "injection" if is_receipt else "withdrawal"
        ends = ("min", "max") if row.flag("is_dispatchable", False) else ("nominal", "nominal")
        least, most = (row.number(f"{stem}_{end}") * self.units.flow for end in ends)
        if least > most:
            raise row.error(f"`{stem}_min` is above `{stem}_max`", "correct one of them")
        bid, offer = (row.number(column, 0.0) / self.units.flow for column in ("bid_price", "offer_price"))
        comment = row.text("name") or row.text("exchange_point_name")
        if is_receipt:
            self.network.supply(row.name, node, row.origin, least, most, offer, comment)
        elif least < 0 and row.table == "transfer":
            self.network.supply(f"{row.name}_in", node, row.origin, max(-most, 0.0), -least, offer, comment)
            if most > 0:
                self.network.demand(row.name, node, row.origin, 0.0, most, bid, comment)
            if most > 0 and bid > offer:
                self.notes.approximated("transfers that bid more than they offer can trade with themselves", row.label)
        else:
            self.network.demand(row.name, node, row.origin, least, most, bid, comment)
        if offer or bid:
            self.notes.remark("matgas gives prices no unit; they are taken as USD a second for its unit of flow")
        if bid and least < most:
            self.notes.remark("a bid is the cost of demand not served, so the total differs by a constant", row.label)
