"""A pandapipes water network as a draft of the heat that it carries.

A case has one pipe for a supply and return pair. So the supply side is kept, and what the return side loses is a
load at the plant, which is where that heat is made up.
"""

from __future__ import annotations

import numpy as np

from ..draft import Draft, Measure, Options, Value, significant, unless
from ..records import Record
from ..topology import reach
from .fluid import FREEZING
from .network import CIRCULATORS, CONSUMERS, Branch, Network
from .temperatures import Temperatures

# In m: what a valve or a pump is given, so that water passes it at once.
_NO_LENGTH = 0.01


def convert(network: Network, options: Options) -> Draft:
    for branch in network.branches:
        if branch.kind == "compressor":
            raise branch.row.error("a compressor cannot be imported in a water network", "replace it by a pump")
    temperatures = Temperatures(network)
    if not temperatures.conductance.any() and not any(branch.kind in CONSUMERS for branch in network.branches):
        message = "this water network has no heat consumers and no heat losses"
        raise network.frames.source.error(None, message, "only networks that carry gas or heat can be imported")
    temperatures.settle()
    return _Converter(network, temperatures).convert(with_block=not options.to_include)


def _kilowatts(watts: float) -> float:
    return significant(watts / 1e3) if abs(watts) > 1e-6 else 0.0


def _celsius(kelvin: float) -> Measure:
    return Measure(round(float(kelvin) - FREEZING, 4), "degC")


class _Converter:
    def __init__(self, network: Network, temperatures: Temperatures) -> None:
        self.network, self.notes, self.temperatures = network, network.notes, temperatures
        self.draft = Draft(notes=network.notes)
        pumps = [branch for branch in network.branches if branch.kind in CIRCULATORS]
        passing = [(b.tail, b.head) for b in network.branches if b.kind not in (*CONSUMERS, *CIRCULATORS)]
        supply = reach((pump.head for pump in pumps), passing)
        plants = {pump.tail: pump.head for pump in reversed(pumps)}
        returns = reach((pump.tail for pump in pumps if pump.tail not in supply), passing)
        self.plant_of = {junction: plants[start] for junction, start in returns.items()}
        """For each junction of the return side, the supply junction of its plant."""
        self.joins: list[tuple[int, int]] = []
        self.return_losses: dict[int, float] = {}
        self.sources: list[tuple[Record, int, float]] = []

    def convert(self, *, with_block: bool) -> Draft:
        network, temperatures = self.network, self.temperatures
        limits = self._add_block() if with_block else {}
        for index, row in network.junctions.items():
            if index not in self.plant_of:
                values = network.frames.position(row) | limits.get(index, {})
                self.draft.add("heat_node", f"j{index}", (), row.origin, row.text("name"), **values)
        flows = np.sign(temperatures.state.flow) * temperatures.moving()
        for branch, taken, flow in zip(network.branches, temperatures.taken(), flows, strict=True):
            self._branch(branch, float(taken), float(flow))
        for plant, loss in self.return_losses.items():
            if _kilowatts(loss):
                self._load(f"j{plant}_return_loss", plant, network.junctions[plant], loss, "lost by the return pipes")
        self._open_ends()
        self._add_sources()
        if with_block:
            self._add_dynamic_variant()
        for valve in network.closed_valves:
            self.notes.row_left_out("closed valves", valve.row)
        if self.plant_of:
            self.notes.remark("only the supply side has nodes; what the return pipes lose is a load at the plant")
        self.notes.approximated("heat losses and demands are constant: those at the file's set points")
        self.notes.left_out("pressures and pumping power, which a heat network here does not have")
        self.notes.remark("pipes keep their geometry and water flows, for `heat { dynamic = true }`")
        self.notes.remark("plants are free injections; replace them by boilers, heat pumps or CHP units")
        return self.draft

    def _add_block(self) -> dict[int, dict[str, Value]]:
        """Also gives the limits that hold the hottest plant at its set temperature, by junction."""
        temperatures, place = self.temperatures, self.temperatures.state.place
        plants = [branch.head for branch in self.network.branches if branch.kind in CIRCULATORS]
        plants += [junction for _, junction in self.network.ext_grids]
        plant = max(plants, key=lambda junction: temperatures.junction[place[junction]])
        hottest, coldest = temperatures.junction[place[plant]], temperatures.junction.min()
        specific_heat = float(temperatures.specific_heat(np.array([hottest]), coldest)[0])
        self.draft.settings["heat"] = {
            "dynamic": "false",
            "supply_temperature": _celsius(hottest),
            "return_temperature": _celsius(min(coldest, hottest - 1)),
            "ambient": _celsius(temperatures.around_pipes()),
            "specific_heat": Measure(significant(specific_heat / 1e3), "kJ/kg/K"),
        }
        return {plant: {"temperature_min": _celsius(hottest), "temperature_max": _celsius(hottest)}}

    def _add_dynamic_variant(self) -> None:
        """In it each pipe's own coefficient takes the place of its loss at the set points."""
        network, lines = self.network, ["heat.dynamic = true"]
        for branch, conductance in zip(network.branches, self.temperatures.conductance, strict=True):
            if conductance and not {branch.tail, branch.head} & self.plant_of.keys():
                lines.append(f"@{branch.row.name}.u_value = {conductance / branch.length:.7g} W/m/K")
        body = "".join(f"\n  {line}" for line in lines)
        self.draft.state("variant", "dynamic", f" {{{body}\n}}", next(iter(network.junctions.values())).origin)

    def _kept(self, junction: int) -> int:
        return self.plant_of.get(junction, junction)

    def _load(self, name: str, junction: int, row: Record, watts: float, comment: str = "") -> None:
        demand = Measure(_kilowatts(watts), "kW")
        self.draft.add(
            "load", name, (f"j{self._kept(junction)}",), row.origin, comment or row.text("name"), demand=demand
        )

    def _branch(self, branch: Branch, taken: float, flow: float) -> None:
        row, kept = branch.row, [end for end in (branch.tail, branch.head) if end not in self.plant_of]
        if branch.kind in CIRCULATORS:
            self.sources.append((row, branch.head, -taken))
            return
        name = row.name
        if branch.kind in CONSUMERS:
            stated = row.number("qext_w") if row.has("qext_w") else taken
            self._load(name, kept[0] if kept else branch.tail, row, stated)
            name, taken = f"{name}_through", 0.0
        if len(kept) < 2:
            plant = self._kept(branch.tail)
            self.return_losses[plant] = self.return_losses.get(plant, 0.0) + taken
            return
        if _kilowatts(taken) < 0:
            self._load(f"{name}_gain", branch.head, row, taken, "gained from warmer surroundings")
        self.joins.append((branch.tail, branch.head))
        ends, loss = (f"j{branch.tail}", f"j{branch.head}"), Measure(_kilowatts(max(taken, 0.0)), "kW")
        water = {
            "length": Measure(branch.length or _NO_LENGTH, "m"),
            "diameter": Measure(1e3 * branch.diameter, "mm"),
            "mass_flow": Measure(flow, "kg/s"),
        }
        self.draft.add("heat_pipe", name, ends, row.origin, row.text("name"), loss=loss, **water)

    def _open_ends(self) -> None:
        """Water that enters or leaves the network takes along its heat above the ambient temperature."""
        network, temperatures, state = self.network, self.temperatures, self.temperatures.state
        ambient, at_junctions = temperatures.ambient, temperatures.junction
        per_kg = temperatures.specific_heat(at_junctions, ambient) * (at_junctions - ambient)
        for row, junction, flow in network.draws:
            self._load(row.name, junction, row, flow * per_kg[state.place[junction]])
        fed_in, (_, downstream) = state.fed_in(), temperatures.ends()
        # Water that passes a junction of set temperature is brought to it.
        rise = np.where(temperatures.is_set[downstream], at_junctions[downstream] - temperatures.outlet, 0.0)
        heating = np.abs(state.flow) * temperatures.specific_heat(at_junctions[downstream], temperatures.outlet) * rise
        supplied = fed_in * per_kg + np.bincount(downstream, heating, len(fed_in))
        for junction, row in {junction: row for row, junction in reversed(network.ext_grids)}.items():
            self.sources.append((row, junction, float(supplied[state.place[junction]])))
        if network.draws or np.abs(fed_in).max() > 1e-6 * np.abs(state.flow).max(initial=0.0):
            self.notes.remark(f"water that enters or leaves carries its heat above {ambient - 273.15:g} degC")

    def _add_sources(self) -> None:
        """The largest source of each island balances it, and the others keep their share."""
        by_size = sorted(self.sources, key=lambda source: -source[2])
        largest_at = reach((self._kept(junction) for _, junction, _ in by_size), self.joins)
        balanced = set()
        for row, junction, watts in by_size:
            node, heat = self._kept(junction), _kilowatts(watts)
            least, most = unless(0, heat, "kW"), None
            if largest_at[node] in balanced:
                most = Measure(heat, "kW")
                self.notes.remark("all but the largest plant of a network keep the heat of their set points", row.label)
            else:
                least = unless(0, min(2 * heat, 0.0), "kW")
            balanced.add(largest_at[node])
            self.draft.add(
                "injection", row.name, (f"j{node}",), row.origin, row.text("name"), flow_min=least, flow_max=most
            )
