"""GasLib's nodes and connections as components."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from ..draft import Draft, Measure, Notes, Options, Value
from ..gas import Gas, GasNetwork, Link, Node
from ..source import Source
from ..xml_tree import Element
from . import reading
from .reading import BAR, BAR_DIFFERENCE, M3_PER_SECOND, METRE, PLAIN, bounds, optional, positive, value

_GAS_CONSTANT = 8314.462618
_PROPERTIES = {
    "normDensity": reading.KG_PER_M3,
    "gasTemperature": reading.KELVIN,
    "calorificValue": reading.KWH_PER_M3,
    "molarMass": reading.KG_PER_KMOL,
    "pseudocriticalPressure": BAR,
    "pseudocriticalTemperature": reading.KELVIN,
}


def convert(sources: Sequence[Source], options: Options) -> Draft:
    files = reading.read(sources)
    draft = _Converter(files, options).convert()
    draft.credits = files.credits
    return draft


def _by_id(elements: Sequence[Element]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in elements:
        if found.setdefault(element["id"], element) is not element:
            raise element.error(f"`{element['id'][:40]}` appears for the second time", "give each its own id")
    return found


class _Converter:
    def __init__(self, files: reading.Files, options: Options) -> None:
        self.files = files
        nodes, self.connections = (files.network.child(tag).children for tag in ("nodes", "connections"))
        files.network.source.check_count(len(nodes) + len(self.connections), "nodes and connections")
        self.elements = _by_id(nodes)
        self.nominated = _by_id(self._scenarios()[0].all("node"))
        for name, element in self.nominated.items():
            if name not in self.elements:
                raise element.error(f"the network has no node `{name[:40]}`", "is this nomination for another network?")
        self.nodes = {name: self._node(element) for name, element in self.elements.items()}
        self.heights = {name: optional(element, "height", METRE) for name, element in self.elements.items()}
        self.notes = Notes()
        self.gas = self._gas()
        self.network = GasNetwork(self.gas, options, self.notes, by_volume=True)

    def _scenarios(self) -> list[Element]:
        if scenarios := self.files.nominations.all("scenario"):
            return scenarios
        raise self.files.nominations.error("there is no <scenario>", "give a nomination with one")

    def convert(self) -> Draft:
        for node in self.nodes.values():
            self.network.node(node)
        for element in self.connections:
            self._connection(element)
        for name, element in self.elements.items():
            self._exchange(element, self.nominated.get(name), self.nodes[name])
        for scenario in self._scenarios()[1:]:
            self.notes.left_out("scenarios after the first", scenario.attributes.get("id", "")[:40])
            scenario.settle()
        if self.files.has_compressor_file:
            self.notes.left_out("the compressor file (.cs)")
        return self.network.finish()

    def _node(self, element: Element) -> Node:
        if element.tag not in ("source", "sink", "innode"):
            raise element.error(f"<{element.tag}> is no kind of node", "use <source>, <sink> or <innode>")
        least, most = (value(element.child(tag), BAR) for tag in ("pressureMin", "pressureMax"))
        if nomination := self.nominated.get(element["id"]):
            low, high = bounds(nomination, "pressure", BAR)
            if max(least, low) > min(most, high):
                raise nomination.error(f"this leaves no pressure within {least:g} to {most:g} bar", "widen the bounds")
            least, most = max(least, low), min(most, high)
        given = {axis: reading.number(element.attributes.get(axis, "")) for axis in "xy"}
        position: dict[str, Value] = {axis: Measure(at) for axis, at in given.items() if at is not None}
        origin = element.source.location(element.line)
        return Node(element["id"], least, most, origin, element.attributes.get("alias", ""), position)

    def _gas(self) -> Gas:
        sources = [element for element in self.elements.values() if element.tag == "source"]
        if not sources:
            raise self.files.network.error("there is no <source>", "add one; it also describes the gas")
        nominated = (self.nominated.get(source["id"]) for source in sources)
        flows = [bounds(entry, "flow", M3_PER_SECOND)[1] if entry else 0.0 for entry in nominated]
        weights = flows if all(0 <= flow < math.inf for flow in flows) and any(flows) else None
        means = []
        for tag, units in _PROPERTIES.items():
            values = [positive(source, tag, units) for source in sources]
            means.append(fmean(values, weights))
            if min(values) != max(values):
                self.notes.approximated("the sources' gases differ, and all are taken to be their mixture", tag)
        density, temperature, heating_value, molar_mass, critical_pressure, critical_temperature = means
        pressure = fmean((node.least + node.most) / 2 for node in self.nodes.values())
        p, t = pressure / critical_pressure, temperature / critical_temperature
        z = 1 - 3.52 * p * math.exp(-2.26 * t) + 0.274 * p * p * math.exp(-1.878 * t)
        if z <= 0:
            raise sources[0].error("this gas would not be a gas in these pipes", "check its temperatures and pressures")
        self.notes.approximated(f"one temperature, and one compressibility: {z:.4g}, by Papay at {pressure:.4g} bar")
        self.notes.remark("a `compressibility` in the result also makes up for the molar mass, which a case lacks")
        return Gas(density, temperature, z * _GAS_CONSTANT / molar_mass * temperature, heating_value)

    def _flow_limits(self, element: Element) -> tuple[float, float]:
        least = optional(element, "flowMin", M3_PER_SECOND, -math.inf)
        most = optional(element, "flowMax", M3_PER_SECOND, math.inf)
        if least > most:
            raise element.error("<flowMin> is above <flowMax>", "correct one of them")
        return least * self.gas.normal_density, most * self.gas.normal_density

    def _exchange(self, element: Element, nomination: Element | None, node: Node) -> None:
        least, most = self._flow_limits(element)
        if nomination is None or not nomination.all("flow"):
            if nomination:
                nomination.attributes.settle("type")
            if nomination and nomination.all("power"):
                raise nomination.error("this nomination is in <power>", "state it as <flow>")
            if element.tag != "innode":
                self.notes.remark("sources and sinks with no nominated flow have none", node.name)
            return
        kind = nomination["type"]
        if kind not in ("entry", "exit"):
            raise nomination.error(f"the type `{kind[:40]}` is unknown", "use `entry` or `exit`")
        low, high = (flow * self.gas.normal_density for flow in bounds(nomination, "flow", M3_PER_SECOND))
        if max(low, least) <= min(high, most):
            low, high = max(low, least) if math.isfinite(low) else low, min(high, most)
        else:
            self.notes.left_out("flow limits of sources and sinks that their nomination breaks", node.name)
        least, most = low if math.isfinite(low) else max(least, 0.0), high if math.isfinite(high) else most
        if not least <= most < math.inf:
            raise nomination.error("the flow has no upper bound, or one below the lower", "correct the bounds")
        origin = nomination.source.location(nomination.line)
        if kind == "entry":
            self.network.supply(f"{node.name}_supply", node, origin, least, most)
        else:
            self.network.demand(f"{node.name}_demand", node, origin, least, most)

    def _connection(self, element: Element) -> None:
        for end in ("from", "to"):
            if element[end] not in self.nodes:
                raise element.error(f"`{end}` is `{element[end][:40]}`, which is no node", "use the id of a node")
        ends, origin = (self.nodes[element["from"]], self.nodes[element["to"]]), element.source.location(element.line)
        link = Link(element["id"], *ends, origin, *self._flow_limits(element), element.attributes.get("alias", ""))
        match element.tag:
            case "pipe":
                self._pipe(element, link)
            case "shortPipe":
                self.network.valve(link, "true")
            case "valve":
                self._note_differential(element, link, link.head.most - link.tail.least)
                self.network.valve(link, "free")
            case "resistor":
                self._resistor(element, link)
            case "compressorStation" | "controlValve":
                self._station(element, link)
            case _:
                kinds = "pipe, shortPipe, valve, resistor, controlValve, compressorStation"
                raise element.error(f"<{element.tag}> is no kind of connection", f"use one of: {kinds}")

    def _pipe(self, element: Element, link: Link) -> None:
        least, most = optional(element, "pressureMin", BAR), optional(element, "pressureMax", BAR, math.inf)
        for node in (link.tail, link.head):
            self.network.narrow(node, least, most, link.name)
        if self.heights[element["from"]] != self.heights[element["to"]]:
            self.notes.left_out("the slopes of pipes, about 0.8 % of the pressure for each 100 m", link.name)
        if value(element.child("length"), METRE) == 0:
            for tag in ("diameter", "roughness"):
                optional(element, tag, METRE)  # checked, though a pipe of no length has no use for it
            self.network.valve(link, "true")
            return
        length, diameter, roughness = (positive(element, tag, METRE) for tag in ("length", "diameter", "roughness"))
        if roughness >= diameter:
            raise element.child("roughness").error("the roughness is not below the diameter", "check their units")
        self.network.pipe(link, length, diameter, roughness=roughness)

    def _resistor(self, element: Element, link: Link) -> None:
        if element.find("pressureLoss"):
            if optional(element, "pressureLoss", BAR_DIFFERENCE):
                self.notes.left_out("fixed pressure losses of resistors, which become open valves", link.name)
            self.network.valve(link, "true")
            return
        drag = value(element.child("dragFactor"), PLAIN) and positive(element, "dragFactor", PLAIN)
        self.notes.approximated("resistors are short pipes, so they see the mean density, not the inlet's", link.name)
        self.network.resistor(link, drag, positive(element, "diameter", METRE))

    def _station(self, element: Element, link: Link) -> None:
        """A compressor station or a control valve."""
        self.network.narrow(link.tail, optional(element, "pressureInMin", BAR), math.inf, link.name)
        self.network.narrow(link.head, 0.0, optional(element, "pressureOutMax", BAR, math.inf), link.name)
        self.notes.approximated(
            "stations and control valves cannot close, and their pressure limits hold in bypass too", link.name
        )
        losses = (("dragFactor", PLAIN), ("pressureLoss", BAR_DIFFERENCE))
        if max(abs(optional(element, name + end, units)) for name, units in losses for end in ("In", "Out")):
            self.notes.left_out("pressure losses at the inlets and outlets of stations and control valves", link.name)
        forward = replace(link, least=max(link.least, 0.0), most=max(link.most, 0.0))
        if element.tag == "controlValve":
            self._note_differential(element, link, 0.0)
            self.network.regulator(forward)
        else:
            self.notes.left_out("compressors' characteristic maps, power and fuel: only pressures limit the ratio")
            self.network.compressor(forward, 1.0, max(link.head.most / max(link.tail.least, 1.0), 1.0))
        if element.attributes.get("internalBypassRequired", "1").strip() not in ("0", "false") and link.least < 0:
            self.network.bypass(link)

    def _note_differential(self, element: Element, link: Link, backwards: float) -> None:
        widest = max(link.tail.most - link.head.least, backwards)
        most = optional(element, "pressureDifferentialMax", BAR_DIFFERENCE, math.inf)
        if optional(element, "pressureDifferentialMin", BAR_DIFFERENCE) > 0 or most < widest:
            self.notes.left_out("limits on the pressure difference across valves", link.name)
