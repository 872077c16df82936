"""The heat network, and its pipes at constant temperatures."""

from collections.abc import Sequence
from math import pi

import numpy as np

from .._case import Carrier, HeatNode, HeatPipe, HeatSettings
from .._program import Affine, Indices, Mask
from ..backend import Vector
from .model import Group, Model, Rule
from .network import Network
from .temperatures import Temperatures

_WATT = 1e-6  # in MW
_ROUNDING = 1e-7


def _loss(pipe: HeatPipe, water: HeatSettings) -> Vector:
    if pipe.loss is not None:
        return pipe.loss
    supply, back = water.supply_temperature - water.ambient, water.return_temperature - water.ambient
    if pipe.resistance is not None:
        per_metre = 2 * pi * supply / pipe.resistance
    else:
        per_metre = (pipe.u_value or 0.0) * supply + pipe.u_value_return * back
    return (pipe.length or 0.0) * per_metre * _WATT


def _capacity(pipe: HeatPipe, water: HeatSettings) -> Vector:
    if pipe.flow_max is not None:
        return pipe.flow_max
    if pipe.diameter is None or pipe.velocity_max is None:
        return np.full(water.ambient.shape, np.inf)
    mass_flow = water.density * pipe.velocity_max * pi * pipe.diameter**2 / 4
    return water.specific_heat * mass_flow * (water.supply_temperature - water.return_temperature) * _WATT


class HeatNetwork(Network):
    def __init__(self, model: Model) -> None:
        pipes = model.case.of(HeatPipe)
        dynamic = model.case.heat.dynamic
        super().__init__(model, Carrier.HEAT, model.case.of(HeatNode), () if dynamic else pipes)
        if not pipes:
            self.balance([])
        elif dynamic:
            Temperatures(self, pipes)
        else:
            self._add_steady_pipes(pipes)

    def _add_steady_pipes(self, pipes: Sequence[HeatPipe]) -> None:
        model, builder, (tails, heads) = self.model, self.model.builder, self.ends(pipes)
        loss = np.array([_loss(pipe, model.case.heat) for pipe in pipes])[:, None]
        capacity = np.array([_capacity(pipe, model.case.heat) for pipe in pipes])[:, None]
        direction = np.array([pipe.direction for pipe in pipes])[:, None, None]
        blocks = self.node_blocks[tails]
        cold = self._cold_islands(tails, loss)[self.island[tails]]
        loss, reach = loss * ~cold, np.where(cold, 0.0, np.inf)
        least = np.where(direction == "forward", loss, -reach)
        flow = builder.variables("heat_pipe.flow", blocks.shape, least, reach, scale=self.base, block=blocks)
        rule = Rule(Group.NETWORK, "flow_max", pipes, "MW", self.base)
        model.at_most(rule, flow - loss, capacity)
        model.at_most(rule, -flow, capacity)

        either = (direction == "either").ravel()
        if either.any():
            most = self.big_m([pipe for pipe in pipes if pipe.direction == "either"], flow[either], capacity[either])
            forward = builder.binaries("heat_pipe.forward", blocks[either].shape, block=blocks[either])
            builder.at_most("heat_pipe.backward_only", flow[either], (most + loss[either]) * forward)
            builder.at_most("heat_pipe.forward_only", loss[either] * forward - most * (1.0 - forward), flow[either])

        self.balance([(tails, -flow), (heads, flow - loss)])
        lost = self.island_totals(tails, loss)
        self.outline("heat.total", self.by_island(self.injections), lost, lost)
        model.report(pipes, "flow", flow)
        model.report(pipes, "loss", Affine.of(loss))

    def _cold_islands(self, tails: Indices, loss: Vector) -> Mask:
        """Where no demand must be served and the sources cannot make up the losses, pipes carry and lose nothing."""
        supply, demand = np.zeros((2, *self.island_blocks.shape))
        bounds = self.model.builder.column_bounds()
        for nodes, heat in self.of_devices(self.injections):
            most = heat.range(*bounds)[1]
            supply += self.island_totals(nodes, np.maximum(most, 0.0))
            demand += self.island_totals(nodes, np.maximum(-most, 0.0))
        return (demand == 0) & (supply < self.island_totals(tails, loss) * (1 - _ROUNDING))
