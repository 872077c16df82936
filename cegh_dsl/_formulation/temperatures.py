"""Heat pipes with fixed water flows, in which temperatures are decisions and travel with the water (the node method).

All of it is linear and ties steps together, so it is in the master problem and makes no blocks.
Temperatures are in degC.
"""

from collections.abc import Callable, Sequence
from math import pi

import numpy as np

from .._case import HeatPipe, Node
from .._program import Affine, Indices, Mask, stack
from ..backend import Vector
from .delays import still_inside
from .graph import components_of
from .model import Group, Rule, fixed
from .network import Network

_WATT = 1e-6  # in MW
_FREEZING = 273.15
_TYPICAL_COOLING = 25.0  # in K
# Flows that differ by this share are equal.
_SAME_FLOW = 1e-7


def _loss_coefficient(pipe: HeatPipe) -> float:
    return (pipe.u_value or 0.0) if pipe.resistance is None else 2 * pi / pipe.resistance


class Temperatures:
    def __init__(self, network: Network, pipes: Sequence[HeatPipe]) -> None:
        self.model, self.base, self.pipes = network.model, network.base, pipes
        water, (tails, heads) = network.model.case.heat, network.ends(pipes)
        places, ends = np.unique([tails, heads], return_inverse=True)
        self.piped = [network.nodes[place] for place in places]
        """The nodes that water reaches. Only they have temperatures."""
        mass_flow = fixed(pipes, "mass_flow")
        self._forward = mass_flow > 0
        upstream, downstream = np.where(self._forward.ravel(), ends.reshape(2, -1), ends.reshape(2, -1)[::-1])
        self.per_kelvin = water.specific_heat * np.abs(mass_flow) * _WATT
        """What each pipe's flow carries, in MW/K."""

        u_supply = np.reshape([_loss_coefficient(pipe) for pipe in pipes], (-1, 1, 1))
        supply = _Side(self, "temperature", upstream, downstream, u_supply)
        back = _Side(self, "return_temperature", downstream, upstream, fixed(pipes, "u_value_return"))
        drawn = back.mix(supply.temperature) + supply.mix(back.temperature)
        network.balance([(places[nodes], heat) for nodes, heat in drawn])
        self._add_pipe_flows(supply, back)
        self._add_ending(supply, back, components_of(len(places), upstream, downstream))

    def _add_pipe_flows(self, supply: "_Side", back: "_Side") -> None:
        model, pipes, forward = self.model, self.pipes, self._forward
        sent = self.per_kelvin * (supply.inlet - back.outlet)
        delivered = self.per_kelvin * (supply.outlet - back.inlet)
        rule = Rule(Group.NETWORK, "flow_max", pipes, "MW", self.base)
        for arriving in (delivered, -sent):
            model.at_most(rule, arriving, model.gather(pipes, "flow_max"))
        model.report(pipes, "flow", sent * forward - delivered * ~forward)
        model.report(pipes, "flow_out", delivered * forward - sent * ~forward)
        model.report(pipes, "loss", self.per_kelvin * (supply.cooling + back.cooling))

    def _add_ending(self, supply: "_Side", back: "_Side", island: Indices) -> None:
        """Each pipe ends as it began, or else each island with at least the heat that it must."""
        model, cyclic = self.model, supply.is_chosen
        exactly = cyclic & ((np.arange(model.shape[0]) == 0) | (model.case.heat.ending != "total"))[:, None]
        if cyclic:
            supply.end_as_begun(exactly)
            back.end_as_begun(exactly)
        if exactly.all():
            return
        # A day that is operated with its ending and more let go of must not fail for the sake of the next.
        last_resort = model.has_costs and model.soft & {Group.STORE, Group.NETWORK} and model.soft != {Group.STORE}
        if (cyclic or supply.is_carried) and not last_resort:
            supply.leave_usable(~exactly)
        first = np.unique(island, return_index=True)[1]
        failure = "is in a network whose pipes would end with {amount} less heat than they began with"
        rule = Rule(Group.STORE, "ending", [self.piped[i] for i in first], "MWh", self.base * model.dt, failure=failure)
        last = np.arange(model.steps) == model.steps - 1
        missing = Affine.of(model.slack(rule, (len(first), *model.shape), where=~exactly & last))
        parts = [(island[side.inlets], side.heat_gained()[:, :, None]) for side in (supply, back)]
        parts.append((np.arange(len(first)), missing.broadcast((len(first), *model.shape))[..., -1:]))
        shape = (len(first), model.shape[0], 1)
        model.builder.require_sums("heat.ending", shape, parts, np.where(exactly, -np.inf, 0.0), np.inf)


class _Side:
    """The supply pipes, or the return pipes. `inlets` and `outlets` are the nodes where water enters and leaves."""

    def __init__(
        self, network: Temperatures, quantity: str, inlets: Indices, outlets: Indices, u_value: Vector
    ) -> None:
        model, nodes = network.model, network.piped
        self._network, self._model, self._quantity = network, model, quantity
        self.inlets, self._outlets = inlets, outlets
        self.temperature = self._add_temperatures(quantity)
        model.report(nodes, quantity, self.temperature)

        shares = [self._shares(pipe, nodes[inlet]) for pipe, inlet in zip(network.pipes, inlets, strict=True)]
        self._depth = np.zeros(len(nodes), dtype=np.int64)
        """How many steps before the first are still in the pipes that leave each node."""
        np.maximum.at(self._depth, inlets, [len(each) for each in shares])
        self._inside = np.array([np.pad(each, (0, self._depth.max() - len(each))) for each in shares])
        feeding = nodes[inlets[0]]
        self.is_carried = getattr(feeding, f"{quantity}_before") is not None
        self.is_chosen = not self.is_carried and getattr(feeding, f"{quantity}_initial") is None
        self._before = stack(
            [self._history(node, depth) for node, depth in zip(nodes, self._depth.tolist(), strict=True)]
        )

        arriving, leaving = (np.bincount(end, network.per_kelvin.ravel(), len(nodes)) for end in (outlets, inlets))
        self._rest = np.where(leaving - arriving > _SAME_FLOW * leaving, leaving - arriving, 0.0)[:, None, None]
        self._kept = np.exp(-u_value * fixed(network.pipes, "length") * _WATT / network.per_kelvin)
        self._ambient = model.case.heat.ambient - _FREEZING
        warmth = self._delayed(self._inlet_in) - self._ambient
        self.inlet, self.cooling = self.temperature[inlets], (1 - self._kept) * warmth
        self.outlet = self._kept * warmth + self._ambient

    def _add_temperatures(self, name: str, where: Mask | bool = True) -> Affine:
        model, nodes = self._model, self._network.piped
        temperature = model.builder.variables(f"heat_node.{name}", (len(nodes), *model.shape), scale=_TYPICAL_COOLING)
        for end, limit in (("min", model.at_least), ("max", model.at_most)):
            rule = Rule(Group.NETWORK, f"{self._quantity}_{end}", nodes, "K", _TYPICAL_COOLING)
            limit(rule, temperature, model.gather(nodes, rule.kind) - _FREEZING, where)
        return temperature

    def _shares(self, pipe: HeatPipe, inlet: Node) -> Vector:
        water = self._model.case.heat
        usual = water.supply_temperature if self._quantity == "temperature" else water.return_temperature
        celsius = (getattr(inlet, f"{self._quantity}_initial") or usual) - _FREEZING
        return still_inside(pipe, water, self._model.dt, celsius)

    def _history(self, node: Node, depth: int) -> Affine:
        """The node's temperature in the steps before the first, the latest first."""
        model, name, earlier = self._model, f"{node.name}.{self._quantity}_before", np.arange(self._depth.max())
        if not depth:
            return Affine.of(np.zeros(len(earlier)))
        if (carried := getattr(node, f"{self._quantity}_before")) is not None:
            return Affine.of(carried[np.minimum(earlier, len(carried) - 1)])
        if not self.is_chosen:
            return Affine.of(np.full(len(earlier), getattr(node, f"{self._quantity}_initial") - _FREEZING))
        # Water that takes longer than the horizon entered in an earlier turn of the cycle.
        count = min(depth, model.steps)
        chosen = model.builder.variables(name, (count,), scale=_TYPICAL_COOLING, day_ahead=True, step=0)
        model.decide_amount(name, chosen[np.arange(depth) % count], _TYPICAL_COOLING)
        return chosen[earlier % count]

    def _inlet_in(self, steps: Indices) -> Affine:
        """Shaped (pipe, outcome, ...), as `steps` must be. A negative step is before the first."""
        inlets = self.inlets.reshape(-1, *[1] * (steps.ndim - 1))
        outcomes = np.arange(self._model.shape[0]).reshape(-1, *[1] * (steps.ndim - 2))
        before = self._before[inlets, np.clip(-1 - steps, 0, self._depth.max() - 1)]
        return self.temperature[inlets, outcomes, np.maximum(steps, 0)] * (steps >= 0) + before * (steps < 0)

    def _delayed(self, inlet_in: Callable[[Indices], Affine]) -> Affine:
        """The temperature at which the water that leaves in each step had entered."""
        leaving = -np.diff(self._inside, prepend=1.0, append=0.0)
        lags = np.argsort(leaving == 0, axis=1, kind="stable")[:, : np.count_nonzero(leaving, axis=1).max()]
        weights = np.take_along_axis(leaving, lags, axis=1)[:, None, None]
        return _summed(weights * inlet_in(np.arange(self._model.steps)[:, None] - lags[:, None, None]))

    def mix(self, other_side: Affine) -> list[tuple[Indices, Affine]]:
        """Where more water leaves a node than the pipes bring, the rest comes from the other side through its devices.

        Gives those nodes, with the heat that this water brings to the devices.
        """
        per_kelvin, at = self._network.per_kelvin, np.flatnonzero(self._rest)
        rest = self._rest[at]
        treated = self._add_temperatures(f"{self._quantity}_from_devices", self._rest > 0)[at]
        parts = [
            (self._outlets, per_kelvin * (self.outlet - self.temperature[self._outlets])),
            (at, rest * (treated - self.temperature[at])),
        ]
        self._model.builder.require_sums(f"heat_node.{self._quantity}_mixing", self.temperature.shape, parts)
        return [(at, rest * (other_side[at] - treated))]

    def end_as_begun(self, outcomes: Mask) -> None:
        model, nodes = self._model, self._network.piped
        before_the_end = model.steps - 1 - np.arange(model.steps)
        still_in_pipes = (before_the_end < self._depth[:, None, None]) & outcomes
        begun = self._before[:, None, np.minimum(before_the_end, self._depth.max() - 1)]
        failure = "would have to be {amount} from where it was a horizon earlier, so the pipes cannot end as they began"
        rule = Rule(Group.STORE, "ending", nodes, "K", _TYPICAL_COOLING, failure=failure)
        below, above = (Affine.of(model.slack(rule, self.temperature.shape, where=still_in_pipes)) for _ in range(2))
        name = f"heat_node.{self._quantity}_ending"
        model.builder.equate(name, self.temperature + below - above, begun, where=still_in_pipes)

    def leave_usable(self, outcomes: Mask) -> None:
        """The water that is left in the pipes must be able to arrive within the limits, if these repeat.

        Otherwise a horizon may end with the right total, and leave water too cold for the next to have a schedule.
        """
        model, name = self._model, f"heat_node.{self._quantity}_after"
        nodes = [node.as_stated or node for node in self._network.piped]
        least, most = (
            model.gather(nodes, f"{self._quantity}_{end}", unset) - _FREEZING
            for end, unset in (("min", -np.inf), ("max", np.inf))
        )
        shape, last = self.temperature.shape, model.steps - 1
        after = model.builder.variables(name, shape, least, most, scale=_TYPICAL_COOLING, step=last)
        for kind, sign, fault in (("min", -1.0, "cold"), ("max", 1.0, "hot")) if Group.NETWORK in model.soft else ():
            failure = f"would be left with water that is {{amount}} too {fault} for the next horizon"
            rule = Rule(Group.NETWORK, f"next_{self._quantity}_{kind}", nodes, "K", _TYPICAL_COOLING, failure=failure)
            after += model.slack(rule, shape, sign=sign)
        inlets, by_outcome = self.inlets[:, None, None, None], np.arange(model.shape[0])[:, None, None]

        def inlet_in(steps: Indices) -> Affine:
            earlier = self._inlet_in(np.minimum(steps + model.steps, last))
            return after[inlets, by_outcome, np.maximum(steps, 0)] * (steps >= 0) + earlier * (steps < 0)

        outlet = self._kept * (self._delayed(inlet_in) - self._ambient) + self._ambient
        # A plant can send whatever its limits allow.
        binds = (self._rest == 0) & outcomes & (np.arange(model.steps) < self._depth.sum())
        parts = [(self._outlets, self._network.per_kelvin * (outlet - after[self._outlets]))]
        leeway = np.where(binds, 0.0, np.inf)
        model.builder.require_sums(f"{name}_mixing", shape, parts, -leeway, leeway)

    def heat_gained(self) -> Affine:
        """By pipe and outcome, in MWh. A stated start stays the measure when another is carried in, against drift."""
        model, network, earlier = self._model, self._network, np.arange(self._depth.max())[None, None]
        stated = model.gather(network.piped, f"{self._quantity}_initial", np.nan)[self.inlets][..., :1] - _FREEZING
        begun = self._inlet_in(-1 - earlier) * np.isnan(stated) + np.nan_to_num(stated)
        per_kelvin = self._inside[:, None] * network.per_kelvin * model.dt
        return _summed(per_kelvin * (self._inlet_in(model.steps - 1 - earlier) - begun))


def _summed(terms: Affine) -> Affine:
    """Over the last axis."""
    flat = (*terms.shape[:-1], -1)
    return Affine(terms.columns.reshape(flat), terms.weights.reshape(flat), terms.constant.sum(axis=-1))
