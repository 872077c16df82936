"""A pandapipes gas network as a draft."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..draft import Draft, Options, power_of_ten_above, significant
from ..gas import ATMOSPHERE, Gas, GasNetwork, Link, Node
from .fluid import FREEZING, Array
from .hydraulics import AIR_DENSITY, GRAVITY, MOST_STEPS, Hydraulics
from .network import CIRCULATORS, Branch, Network


def convert(network: Network, options: Options) -> Draft:
    for branch in network.branches:
        if branch.kind in ("heat_consumer", *CIRCULATORS):
            hint = "replace it by a compressor, a flow control or a pressure control"
            raise branch.row.error("this kind of element cannot be imported in a gas network", hint)
    return _Converter(network, options).convert()


class _Converter:
    def __init__(self, network: Network, options: Options) -> None:
        self.network, self.notes, fluid = network, network.notes, network.fluid
        self.state = Hydraulics(network)
        self.density = float(fluid["density"](FREEZING))
        given = network.set_temperatures()
        self.temperature = np.array(
            [given.get(at) or row.positive("tfluid_k") for at, row in network.junctions.items()]
        )
        drag, pressure_over_density = self._settle()
        typical = float(np.median(pressure_over_density if len(drag) else self._ideal(self.temperature)))
        self.drag = drag * pressure_over_density / typical
        """With each pipe's own temperature and compressibility folded in, since a case has one of each."""
        heating_value = next((name for name in ("hhv", "lhv") if fluid.has(name)), None)
        if heating_value:
            self.notes.remark(f"energy is on the {'higher' if heating_value == 'hhv' else 'lower'} heating value")
        energy = float(fluid[heating_value](FREEZING)) * self.density if heating_value else None
        gas = Gas(self.density, float(np.median(self.temperature)), typical, energy)
        self.gas = GasNetwork(gas, options, self.notes, gauge=True)
        self.nodes: dict[int, Node] = {}

    def _ideal(self, temperature: Array) -> Array:
        return 1e5 * ATMOSPHERE / (FREEZING * self.density) * temperature

    def _settle(self) -> tuple[Array, Array]:
        state, fluid = self.state, self.network.fluid
        temperature = (self.temperature[state.tails] + self.temperature[state.heads]) / 2
        viscosity, compressibility = fluid["viscosity"](temperature), fluid["compressibility"]
        ceiling = 10 * state.pressure.max()
        for _ in range(MOST_STEPS):
            one, other = (np.clip(state.pressure[ends], 1e-3, ceiling) for ends in (state.tails, state.heads))
            mean = 2 / 3 * (one + other - one * other / (one + other))
            pressure_over_density = compressibility(mean) * self._ideal(temperature)
            at_inlet = 1e5 * one / (compressibility(one) * self._ideal(self.temperature[state.tails]))
            if state.step(state.drag(viscosity) * pressure_over_density / (1e5 * state.area) ** 2, at_inlet):
                return state.drag(viscosity, for_a_case=True), pressure_over_density
        raise state.failure()

    def convert(self) -> Draft:
        network, state = self.network, self.state
        self._add_nodes()
        for branch, through, drag in zip(network.branches, state.flow, self.drag, strict=True):
            self._branch(branch, float(through), float(drag))
        for valve in network.closed_valves:
            self.gas.valve(self._link(valve), "false")
        for row, junction, flow in network.draws:
            self.gas.demand(row.name, self.nodes[junction], row.origin, flow, flow, comment=row.text("name"))
        most_taken = power_of_ten_above(2 * float(np.abs(state.fed_in()).sum() + np.abs(state.draw).sum()))
        for row, junction in network.ext_grids:
            if junction in network.pressures:
                self.gas.supply(row.name, self.nodes[junction], row.origin, -most_taken, math.inf, 0, row.text("name"))
        self.notes.approximated(f"an ext_grid takes back at most {most_taken:g} kg/s, far above all flows")
        self.notes.approximated("friction factors are constant: those of the flow at the file's set points")
        self._note_heights()
        return self.gas.finish()

    def _add_nodes(self) -> None:
        network, pressure = self.network, self.state.pressure
        if pressure.min() <= 0:
            self.notes.remark("the pipes cannot carry the demand at any pressure, so this network has no schedule")
        least = ATMOSPHERE if pressure.min() >= ATMOSPHERE else 0.01325
        most = ATMOSPHERE + float(f"{2 * max(pressure.max() - ATMOSPHERE, 0.01):.2g}")
        self.notes.remark("pandapipes has no pressure limits, so junctions that nothing holds get wide ones")
        held = dict(branch.holds for branch in network.branches if branch.holds) | network.pressures
        for index, row in network.junctions.items():
            limits = (held[index], held[index]) if index in held else (least, most)
            node = Node(f"j{index}", *limits, row.origin, row.text("name"), network.frames.position(row))
            self.nodes[index] = self.gas.node(node)

    def _link(self, branch: Branch) -> Link:
        row = branch.row
        return Link(row.name, self.nodes[branch.tail], self.nodes[branch.head], row.origin, comment=row.text("name"))

    def _branch(self, branch: Branch, flow: float, drag: float) -> None:
        link, row = self._link(branch), branch.row
        inlet, outlet = np.maximum(self.state.potential[self.state.places((branch.tail, branch.head))], 0.0) ** 0.5
        is_reversed = flow < -1e-7 * np.abs(self.state.draw).sum() - 1e-12
        if branch.flow is not None:
            self.notes.remark("a flow control is a fixed demand at one end and that supply at the other", row.label)
            self.gas.demand(f"{row.name}_in", link.tail, row.origin, branch.flow, branch.flow, 0, link.comment)
            self.gas.supply(f"{row.name}_out", link.head, row.origin, branch.flow, branch.flow, 0, link.comment)
        elif branch.holds:
            if is_reversed:
                link, inlet, outlet = replace(link, tail=link.head, head=link.tail), outlet, inlet
                self.notes.remark("pressure controls that gas passes backwards are turned round", row.label)
            if outlet > inlet > 0:
                self.notes.remark("pressure controls that raise the pressure are compressors", row.label)
                self.gas.compressor(link, 1.0, math.ceil(2 * outlet / inlet))
            else:
                self.gas.regulator(link)
        elif branch.kind == "compressor" and not is_reversed:
            self.gas.compressor(link, branch.ratio, branch.ratio)
        elif branch.kind == "pump" and not is_reversed and outlet > inlet > 0:
            self.notes.approximated("pumps are compressors with the ratio of the file's set points", row.label)
            self.gas.compressor(link, significant(outlet / inlet), significant(outlet / inlet))
        elif branch.length:
            self.gas.pipe(link, branch.length, branch.diameter, significant(drag * branch.diameter / branch.length))
        else:
            if branch.kind in ("compressor", "pump"):
                self.notes.approximated("compressors and pumps that gas bypasses are open valves", row.label)
            if branch.kind == "heat_exchanger":
                self.notes.left_out("heat that is exchanged with the gas", row.label)
                row.cells.settle("qext_w")
            self.gas.resistor(link, significant(drag), branch.diameter)

    def _note_heights(self) -> None:
        heights = np.array([row.number("height_m", 0.0) for row in self.network.junctions.values()])
        if heights.any():
            gas = self.density * self.state.pressure / ATMOSPHERE * FREEZING / self.temperature
            buoyancy = np.abs(gas - AIR_DENSITY).max() * GRAVITY * np.ptp(heights) / 100
            self.notes.left_out(f"heights, which move gauge pressures by up to about {buoyancy:.2g} mbar")
