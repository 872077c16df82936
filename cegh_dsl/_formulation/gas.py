"""The gas network: squared pressures, pipes, compressors, regulators and valves."""

from collections.abc import Sequence

import numpy as np

from .._case import Carrier, Compressor, GasBranch, GasNode, Pipe, Regulator, Valve
from .._program import Affine, Indices, Mask
from ..backend import Vector
from .gas_state import Ceiling, GasState
from .graph import Forest
from .linepack import Linepack, capacity
from .model import Group, Model, Rule, fixed, root
from .network import Network
from .weymouth import Weymouth, weymouth_constant

# How far above the highest limit a diagnosis may take a pressure.
_PRESSURE_ALLOWANCE = 10.0
# In bar. A limit above this is a way of writing "no limit", and says nothing of the pressures that will be met.
_TOKEN = 500.0


class GasNetwork(Network):
    def __init__(self, model: Model) -> None:
        case = model.case
        super().__init__(model, Carrier.GAS, case.of(GasNode), case.of(GasBranch))
        self._flows: list[tuple[Indices, Affine]] = []
        self._ceilings: list[Ceiling] = []
        self._add_pressures()
        pipes, valves = case.of(Pipe), case.of(Valve)
        open_valves = [valve for valve in valves if valve.open == "true"]

        holds_gas = case.gas.linepack and any(capacity(pipe, case.gas) for pipe in pipes)
        self.linepack = Linepack(self, pipes) if holds_gas else None

        k = np.array([weymouth_constant(pipe, case.gas) for pipe in pipes]).reshape(-1, 1, 1)
        # Valves come first, so that the spanning trees take them and every loop with a pipe is closed by one.
        passive = [*open_valves, *pipes]
        forest = Forest(len(self.nodes), *self.ends(passive))
        one_way = np.array([isinstance(b, Pipe) and b.direction == "forward" for b in passive], dtype=bool)
        packing = None
        if self.linepack is not None:
            rows = np.arange(len(passive)) - len(open_valves)
            packing = self.linepack.packing[np.maximum(rows, 0)] * (rows >= 0)[:, None, None]
        flow = self._add_flow("pipe", passive, ~one_way, packing)
        if case.gas.linepack:
            model.report(pipes, "flow_out", (flow if packing is None else flow - packing / 2)[len(open_valves) :])
            if packing is None:
                model.report(pipes, "linepack", Affine.of(0.0))
        self._weymouth = Weymouth(self, pipes, k, flow[len(open_valves) :], forest)
        tails, heads = self.ends(open_valves)
        model.builder.equate("valve.open", self.pressure[tails], self.pressure[heads])
        resistance = np.r_[np.zeros(len(open_valves)), k.ravel() ** -2.0]

        compressors = case.of(Compressor)
        for direction in ("forward", "both"):
            self._add_compressors([c for c in compressors if c.direction == direction], direction == "both")
        self._add_regulators(case.of(Regulator))
        self._add_free_valves([valve for valve in valves if valve.open == "free"])
        model.report([valve for valve in valves if valve.open == "false"], "flow", Affine.of(0.0))

        self.balance(self._flows)
        burns = self.island_totals(self.ends(compressors)[0], fixed(compressors, "fuel")) > 0
        stored = [] if self.linepack is None else [(self.ends(pipes)[0], -self.linepack.packing)]
        self.outline("gas.total", self.by_island([*self.injections, *stored]), 0.0, np.where(burns, np.inf, 0.0))
        self._state = GasState(self.pressure, flow, forest, resistance, self._ceilings)

    def _add_pressures(self) -> None:
        model, nodes = self.model, self.nodes
        least, most = model.gather(nodes, "pressure_min", 0.0), model.gather(nodes, "pressure_max")
        stated = np.isfinite(most)
        # A node without a limit is shown at the pressure that compressors could lift it to, or that they need there.
        lift = np.prod([max(1.0, c.ratio_max.max()) for c in model.case.of(Compressor)][:8])
        highest = max(float(most[stated].max(initial=0.0)), float(least.max())) or 1.0
        unused = ((self.island < 0)[:, None, None] & ~stated & (least == 0)).all(axis=2, keepdims=True)
        needed = self._highest_needed(np.where(stated, most, least), stated)
        most = np.where(stated, most, np.maximum(highest * lift, needed))
        self._stated_high = most**2
        soft = Group.NETWORK in model.soft
        self.low = np.zeros_like(least) if soft else least**2
        self.high = np.full_like(most, (_PRESSURE_ALLOWANCE * most.max()) ** 2) if soft else most**2
        scale = np.where(stated, most, np.maximum(highest, needed)).max(axis=2, keepdims=True) ** 2
        if (real := stated & (most <= _TOKEN)).any() and least.max() <= _TOKEN:
            highest = max(float(most[real].max()), float(least.max()))
            scale = np.where(scale > _TOKEN**2, highest**2, scale)
        self.pressure = model.builder.variables(
            "gas_node.pressure_squared", self.shape, self.low, self.high, scale=scale, block=self.node_blocks
        )
        model.at_least(Rule(Group.NETWORK, "pressure_min", nodes, "bar", highest**2, root), self.pressure, least**2)
        # Raising a supply pressure would hide which node is starved, so it is the dearer way out.
        rule = Rule(Group.NETWORK, "pressure_max", nodes, "bar", highest**2, root)
        excess = model.slack(rule, self.shape, most**2, stated, weight=len(nodes))
        model.builder.at_most(rule.name, self.pressure - excess, most**2)
        model.squares.append((nodes, "pressure", self.pressure))
        model.report(nodes, "pressure", lambda x: np.where(unused, np.nan, root(self.pressure(x))))

    def _highest_needed(self, pressure: Vector, stated: Mask) -> Vector:
        """No schedule needs more than this at a node without a limit, so a cap there cuts none off.

        No pipe touches such a node. Only a ratio to a neighbour can force its pressure up, and from the highest
        `pressure` of each node that chain is followed through at most all the nodes without a limit.
        """
        model, branches = self.model, [b for b in self.model.case.of(GasBranch) if not isinstance(b, Pipe)]
        tails, heads = self.ends(branches)
        factor = np.ones((len(branches), 1, model.steps))
        for row, branch in zip(factor, branches, strict=True):
            if isinstance(branch, Compressor):
                row[:] = np.maximum(1.0, np.maximum(branch.ratio_min, 1 / branch.ratio_max))
        for _ in range(int((~stated).any(axis=(1, 2)).sum())):
            raised = pressure.copy()
            np.maximum.at(raised, heads, factor * pressure[tails])
            np.maximum.at(raised, tails, factor * pressure[heads])
            pressure = np.where(stated, pressure, raised)
        return pressure

    def _add_flow(
        self, name: str, branches: Sequence[GasBranch], two_way: np.ndarray | bool, packing: Affine | None = None
    ) -> Affine:
        """With `packing`, which stays in the branches, this is the mean of what enters and what leaves."""
        model, (tails, heads) = self.model, self.ends(branches)
        blocks = self.node_blocks[tails]
        least = np.where(np.reshape(two_way, (-1, 1, 1)), -np.inf, 0.0)
        flow = model.builder.variables(f"{name}.flow", blocks.shape, least, scale=self.base, block=blocks)
        at_ends = [flow] if packing is None else [flow + packing / 2, flow - packing / 2]
        for at_end in at_ends:
            for sign in (1.0, -1.0):
                rule = Rule(Group.NETWORK, "flow_max", branches, "MW", self.base)
                model.at_most(rule, sign * at_end, model.gather(branches, "flow_max"))
            if packing is not None:
                model.builder.require(f"{name}.one_way_end", at_end, lower=least)
        self._flows += [(tails, -at_ends[0]), (heads, at_ends[-1])]
        model.report(branches, "flow", at_ends[0])
        return flow

    def throughput(self) -> Vector:
        """By island, the most that a pipe can carry: all that enters, unless a compressor drives gas round a loop."""
        driven = self.island_totals(self.ends(self.model.case.of(Compressor))[0], 1.0) > 0
        most = self.exchange()
        if self.linepack is not None:
            most = most + self.island_totals(self.ends(self.model.case.of(Pipe))[0], self.linepack.fastest_change())
        return np.where(driven | self.model.terms.paper, np.inf, most)

    def flow_cap(self, branches: Sequence[GasBranch]) -> Vector:
        stated = self.model.gather(branches, "flow_max")
        return np.where(Group.NETWORK in self.model.soft, np.inf, stated)

    def _cap_pressure(self, name: str, capped: Indices, by: Indices, ratio: Vector, active: Affine | None) -> None:
        """`pressure[capped] <= ratio * pressure[by]`, always or while a binary is 1."""
        excess = self.pressure[capped] - ratio**2 * self.pressure[by]
        largest = np.maximum(self.high[capped] - ratio**2 * self.low[by], 0.0)
        self.model.builder.at_most(name, excess, 0.0 if active is None else largest * (1.0 - active))
        self._ceilings.append(Ceiling(capped, by, ratio**2, Affine.of(1.0) if active is None else active))

    def _add_compressors(self, compressors: Sequence[Compressor], two_way: bool) -> None:
        if not compressors:
            return
        model, builder, (tails, heads) = self.model, self.model.builder, self.ends(compressors)
        name = "reversible_compressor" if two_way else "compressor"
        flow, share = self._add_flow(name, compressors, two_way), fixed(compressors, "fuel")
        least, most = model.gather(compressors, "ratio_min"), model.gather(compressors, "ratio_max")
        forward, back = None, Affine.of(np.zeros(flow.shape))
        if two_way:
            blocks, cap = self.node_blocks[tails], self.big_m(compressors, flow, model.gather(compressors, "flow_max"))
            forward = builder.binaries(f"{name}.forward", flow.shape, block=blocks)
            back = builder.variables(f"{name}.backflow", flow.shape, 0.0, cap, scale=self.base, block=blocks)
            builder.require(f"{name}.forward_flow", flow + back, lower=0.0)
            builder.at_most(f"{name}.forward_only", flow + back, cap * forward)
            builder.at_most(f"{name}.backward_only", back, cap * (1.0 - forward))
            self._cap_pressure(f"{name}.ratio_max.back", tails, heads, most, 1.0 - forward)
            self._cap_pressure(f"{name}.ratio_min.back", heads, tails, 1 / least, 1.0 - forward)
        self._cap_pressure(f"{name}.ratio_max", heads, tails, most, forward)
        self._cap_pressure(f"{name}.ratio_min", tails, heads, 1 / least, forward)
        self._flows += [(tails, -share * (flow + back)), (heads, -share * back)]

        def ratio(x: Vector) -> Vector:
            ends = root(np.array([self.pressure[tails](x), self.pressure[heads](x)]))
            inlet, outlet = ends if forward is None else np.where(forward(x) > 0.5, ends, ends[::-1])
            return np.divide(outlet, inlet, out=np.ones_like(inlet), where=inlet > 0)

        model.report(compressors, "ratio", ratio)
        model.report(compressors, "fuel", share * (flow + 2 * back))

    def _add_regulators(self, regulators: Sequence[Regulator]) -> None:
        tails, heads = self.ends(regulators)
        self._add_flow("regulator", regulators, False)
        self._cap_pressure("regulator.reduces", heads, tails, np.ones(1), None)

    def _add_free_valves(self, valves: Sequence[Valve]) -> None:
        builder, (tails, heads) = self.model.builder, self.ends(valves)
        flow = self._add_flow("valve", valves, True)
        cap = self.big_m(valves, flow, self.model.gather(valves, "flow_max"))
        is_open = builder.binaries("valve.open", flow.shape, block=self.node_blocks[tails])
        for name, sign, ends in (("forward", 1.0, (tails, heads)), ("back", -1.0, (heads, tails))):
            builder.at_most(f"valve.closed.{name}", sign * flow, cap * is_open)
            self._cap_pressure(f"valve.same_pressure.{name}", *ends, np.ones(1), is_open)

    def complete(self, x: Vector) -> None:
        if self.linepack is not None:
            return  # The pressures are the state of the network, and cannot be placed afterwards.
        highest = np.broadcast_to(self._stated_high, self.shape).copy()
        for cap in self.model.caps:
            if cap.names[0] in self._index:
                nodes = np.array([self._index[name] for name in cap.names])[cap.which]
                np.minimum.at(highest, (nodes, np.arange(self.shape[1])[:, None], cap.steps), cap.most(x))
        self._state.complete(x, highest)
        self._weymouth.complete(x)

    def tighten(self, x: Vector, blocks: Indices) -> bool:
        if self.model.terms.paper:
            return False
        in_pressures = self.linepack is not None and self.linepack.ranges.split(x, blocks)
        return self._weymouth.split(x, blocks) or in_pressures
