"""Builds the draft of a gas network from kg/s, absolute bar and metres."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from .._case import Location
from .draft import Draft, Measure, Notes, Options, Value, significant, unless
from .names import Names

ATMOSPHERE = 1.01325
AIR_NORMAL_DENSITY = 1.293
_AIR_GAS_CONSTANT = 287.05
_ROUNDING = 1e-4
"""Fixed supplies and demands that differ by less than this share were meant to balance."""


@dataclass(frozen=True)
class Gas:
    normal_density: float
    temperature: float
    pressure_over_density: float
    """Z R T in the pipes, in J/kg."""
    heating_value: float | None
    """In kWh/m3."""


@dataclass
class Node:
    name: str
    least: float
    most: float
    origin: Location
    comment: str = ""
    position: dict[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Link:
    """Where a branch lies, and the signed flows that it allows."""

    name: str
    tail: Node
    head: Node
    origin: Location
    least: float = -math.inf
    most: float = math.inf
    comment: str = ""

    def forward(self) -> Link:
        """Turned round if it only flows backwards."""
        if self.most > 0 or self.least >= 0:
            return self
        return replace(self, tail=self.head, head=self.tail, least=-self.most, most=-self.least)


@dataclass
class _Exchange:
    name: str
    node: Node
    origin: Location
    least: float
    most: float
    price: float
    comment: str


class GasNetwork:
    """With a `gas` block, flows keep the source's unit. Without one they are in MW where the gas's energy is known."""

    def __init__(self, gas: Gas, options: Options, notes: Notes, by_volume: bool = False, gauge: bool = False) -> None:
        self.draft = Draft(notes=notes)
        self.notes = notes
        self._gas, self._has_block = gas, not options.to_include
        self._pressure_unit, self._zero = ("barg", ATMOSPHERE) if gauge else ("bar", 0.0)
        self._flow_unit, self._per_kg = ("m3/h", 3600 / gas.normal_density) if by_volume else ("kg/s", 1.0)
        if options.to_include:
            energy = gas.heating_value and 3.6 * gas.heating_value / gas.normal_density
            self._flow_unit, self._per_kg = ("MW", energy) if energy else ("kg/s", 1.0)
        else:
            self._add_block()
        if gas.heating_value is None:
            self.notes.remark(
                "the file has no heating value, so results in MW use `gas.heating_value`, which has a default"
            )
        self._names = Names()
        self._nodes: list[Node] = []
        self._supplies: list[_Exchange] = []
        self._demands: list[_Exchange] = []

    def node(self, node: Node) -> Node:
        node.name = self._name(node.name)
        self._nodes.append(node)
        return node

    def narrow(self, node: Node, least: float, most: float, subject: str) -> None:
        """Apply a branch's pressure limits to a node at its end."""
        least, most = max(node.least, least), min(node.most, most)
        if least <= most:
            node.least, node.most = least, most
        else:
            self.notes.left_out("pressure limits of branches that contradict those of their nodes", subject)

    def pipe(self, link: Link, length: float, diameter: float, friction: float = 0.0, roughness: float = 0.0) -> None:
        """Give one of `friction` and `roughness`."""
        link = link.forward()
        values: dict[str, Value]
        if self._has_block:
            values = {"length": Measure(length / 1e3, "km"), "diameter": Measure(diameter * 1e3, "mm")}
            values |= {"roughness": unless(0, roughness * 1e3, "mm"), "friction": unless(0, friction)}
        else:
            friction = friction or (2 * math.log10(3.7 * diameter / roughness)) ** -2
            resistance = friction * length / diameter * self._gas.pressure_over_density
            k = self._per_kg * 1e5 * math.pi / 4 * diameter**2 / math.sqrt(resistance)
            volume = significant(math.pi / 4 * diameter**2 * length)
            values = {"k": Measure(k, f"{self._flow_unit}/bar"), "volume": Measure(volume, "m3")}
        self._branch("pipe", link, **values, direction="forward" if link.least >= 0 else None)

    def resistor(self, link: Link, drag: float, diameter: float) -> None:
        """A drag factor is friction times length over diameter."""
        if drag:
            self.pipe(replace(link, comment=link.comment or "a resistance"), diameter, diameter, friction=drag)
        else:
            self.valve(link, "true")

    def valve(self, link: Link, is_open: str) -> None:
        link = link.forward()
        if link.least >= 0 and is_open == "true":
            self._branch("compressor", replace(link, comment="a one-way connection"), ratio_max=Measure(1))
            return
        if link.least >= 0 and is_open == "free":
            self.notes.approximated("one-way valves let gas flow both ways", link.name)
        self._branch("valve", link, open=None if is_open == "true" else is_open)

    def compressor(self, link: Link, least_ratio: float, most_ratio: float, two_way: bool = False) -> None:
        ratios = {"ratio_min": unless(1, least_ratio), "ratio_max": Measure(most_ratio)}
        self._branch("compressor", link, **ratios, direction="both" if two_way else None)

    def regulator(self, link: Link) -> None:
        self._branch("regulator", link)

    def bypass(self, link: Link) -> None:
        """Lets gas flow back, at one pressure, past a one-way element."""
        self._branch("valve", replace(link, name=f"{link.name}_bypass", most=-link.least, comment=""), open="free")

    def supply(
        self, name: str, node: Node, origin: Location, least: float, most: float, price: float = 0.0, comment: str = ""
    ) -> None:
        """`price` is per kg."""
        if most < 0:
            self.demand(name, node, origin, -most, -least, price, comment)
        else:
            self._supplies.append(_Exchange(self._name(name), node, origin, least, most, price, comment))

    def demand(
        self, name: str, node: Node, origin: Location, least: float, most: float, price: float = 0.0, comment: str = ""
    ) -> None:
        """`price` is what a kg above `least` is worth."""
        if least < 0:
            self.supply(name, node, origin, -most, -least, price, comment)
        else:
            self._demands.append(_Exchange(self._name(name), node, origin, least, most, price, comment))

    def finish(self) -> Draft:
        self._balance()
        for node in self._nodes:
            low, high = (Measure(round(p - self._zero, 11), self._pressure_unit) for p in (node.least, node.most))
            limits = {"pressure_min": low, "pressure_max": high}
            self.draft.add("gas_node", node.name, (), node.origin, node.comment, **limits, **node.position)
        for supply in self._supplies:
            least = self._flow(supply.least) if supply.least else None
            self._device(
                "gas_source", supply, price=self._price(supply), gas_min=least, gas_max=self._flow(supply.most)
            )
        for demand in self._demands:
            free = demand.least != demand.most
            least, price = self._flow(demand.least) if free else None, self._price(demand) if free else None
            self._device("load", demand, demand=self._flow(demand.most), served_min=least, shed_cost=price)
        if not any(supply.price for supply in self._supplies):
            self.notes.remark("the file has no gas prices, so any feasible flow is optimal")
        return self.draft

    def _add_block(self) -> None:
        gas = self._gas
        relative_density = gas.normal_density / AIR_NORMAL_DENSITY
        block: dict[str, Value] = {"heating_value": Measure(gas.heating_value, "kWh/m3") if gas.heating_value else None}
        block["relative_density"] = Measure(relative_density)
        block["temperature"] = Measure(round(gas.temperature - 273.15, 9), "degC")
        # The language takes the gas constant from the density. Z makes up for a source that has another.
        ideal = _AIR_GAS_CONSTANT / relative_density * gas.temperature
        block["compressibility"] = Measure(significant(gas.pressure_over_density / ideal))
        self.draft.settings["gas"] = block

    def _name(self, wanted: str) -> str:
        """A name that the language accepts and that is not taken."""
        name = self._names.take(wanted)
        if name != wanted:
            self.notes.remark("names that are taken or not allowed are changed", f"{wanted[:40]} to {name}")
        return name

    def _flow(self, flow: float) -> Measure | None:
        return None if math.isinf(flow) else Measure(flow * self._per_kg, self._flow_unit)

    def _price(self, exchange: _Exchange) -> Measure:
        if not exchange.price:
            return Measure(0)
        if self._flow_unit == "MW":
            return Measure(exchange.price * 3600 / self._per_kg, "USD/MWh")
        return Measure(exchange.price, "USD/kg")

    def _device(self, kind: str, exchange: _Exchange, **values: Value) -> None:
        self.draft.add(kind, exchange.name, (exchange.node.name,), exchange.origin, exchange.comment, **values)

    def _branch(self, kind: str, link: Link, **values: Value) -> None:
        if link.tail is link.head:
            self.notes.left_out("branches from a node to itself", link.name)
            return
        two_way = kind in ("pipe", "valve") or values.get("direction") == "both"
        if link.least > 0:
            self.notes.left_out("least flows of branches", link.name)
        elif two_way and link.least < 0 and -link.least != link.most:
            self.notes.approximated("flow limits that differ by direction are the larger one both ways", link.name)
        most = self._flow(max(link.most, -link.least if two_way else 0.0))
        ends = (link.tail.name, link.head.name)
        self.draft.add(kind, self._name(link.name), ends, link.origin, link.comment, **values, flow_max=most)

    def _balance(self) -> None:
        least_in, most_in = sum(s.least for s in self._supplies), sum(s.most for s in self._supplies)
        least_out, most_out = sum(d.least for d in self._demands), sum(d.most for d in self._demands)
        lack = max(least_out - most_in, 0.0) - max(least_in - most_out, 0.0)
        if abs(lack) <= 1e-11 * least_out:
            return
        amount = f"{abs(lack) * self._per_kg:.3g} {self._flow_unit}"
        if abs(lack) > _ROUNDING * least_out:
            self.notes.remark(f"supply and demand are {amount} apart, so this network has no schedule on its own")
            return
        largest = max(self._supplies, key=lambda supply: supply.most)
        largest.least, largest.most = largest.least + lack, largest.most + lack
        self.notes.approximated(f"the largest supply takes up {amount} of rounding in the nomination", largest.name)
