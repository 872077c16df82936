"""A case's whole program, and the way back from a solution."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from .._case import Bus, Case, GasNode, HeatNode, Hub, Load, Scenario, Variable
from .._program import Indices, Mask, Program
from ..backend import Vector
from .algebra import add_algebra
from .devices import add_devices
from .gas import GasNetwork
from .heat import HeatNetwork
from .links import HubNetwork
from .model import Breach, Model, Plan, Terms
from .network import Network
from .power import AcNetwork, DcNetwork, Ends, Lifting, promising_topologies, switch_columns
from .waste import Waste, waste_of

Quantities = dict[str, dict[str, Vector]]

# A block counts as exact up to this error in the scaled program.
_EXACT = 3e-7


@dataclass(frozen=True, eq=False)
class Settled:
    """A solution with exact flows and pressures wherever its injections have them."""

    x: Vector
    errors: Vector
    """By block."""

    @property
    def inexact(self) -> Mask:
        return ~(self.errors <= _EXACT)


class Formulation:
    def __init__(self, case: Case, scenarios: Sequence[Scenario], terms: Terms) -> None:
        self._model = model = Model(case, scenarios, terms)
        add_devices(model)
        kinds = (
            (Bus, AcNetwork if model.ac else DcNetwork),
            (GasNode, GasNetwork),
            (HeatNode, HeatNetwork),
            (Hub, HubNetwork),
        )
        self._networks: list[Network] = [network(model) for node, network in kinds if case.of(node)]
        self._variables = add_algebra(model)
        self.program: Program = model.builder.build(model.terms.cost_scale)
        self.assumed_limits = model.limits
        self.waste: Waste = waste_of(model, self._networks, self.program)
        self.balance_rows: Indices = np.concatenate([network.balance_rows for network in self._networks])
        """By node, outcome and step."""
        self.plant_commitments: list[Indices] = [on.column for on in model.plant_commitments]
        """The columns that say whether each power plant is on."""
        self.switched_blocks: Indices = np.concatenate([network.switched_blocks for network in self._networks])
        self._ac = next((network for network in self._networks if isinstance(network, AcNetwork)), None)
        self.reconfigures = self._ac is not None and self._ac.radiality is not None
        """Whether it chooses among radial networks under AC flow."""
        self.dc_loops = sum(network.loops for network in self._networks if isinstance(network, DcNetwork))
        """Over all outcomes and steps."""
        gas = next((network for network in self._networks if isinstance(network, GasNetwork)), None)
        self.linepack_states = 0 if gas is None or gas.linepack is None else gas.linepack.stock.constant.size
        """Pipes with linepack, times outcomes, times steps."""
        places = np.indices((self.program.blocks // (model.shape[0] * model.steps), *model.shape)).reshape(3, -1)
        self.block_islands, self.block_outcomes, self.block_steps = places

    def settle(self, x: Vector) -> Settled:
        program = self.program
        x = np.clip(x, program.lower, program.upper)
        completed = x.copy()
        for network in self._networks:
            network.complete(completed)
        errors = program.block_errors(completed)
        better = errors <= _EXACT
        if better.all():
            return Settled(completed, errors)
        # Angles are wanted even where they do not close, but flows that break a limit are no improvement.
        as_solved = program.block_errors(x)
        better |= np.isin(np.arange(program.blocks), self.waste.blocks) & ~(as_solved <= _EXACT)
        return Settled(
            np.where(np.append(better, True)[program.block], completed, x), np.where(better, errors, as_solved)
        )

    def with_program(self, program: Program) -> "Formulation":
        """For a changed program with the same columns. It cannot be tightened."""
        changed = copy(self)
        changed.program = program
        return changed

    def only_stores_decide(self, integers: Mask) -> bool:
        """Whether these columns all choose between charging and discharging."""
        return bool(np.isin(np.flatnonzero(integers), self._model.store_directions).all())

    def flat_start(self) -> Vector:
        """No flows, with bounded quantities such as voltages half-way between their limits."""
        program = self.program
        bounded = np.isfinite(program.lower) & np.isfinite(program.upper) & (program.upper - program.lower < 1e3)
        middle = np.where(bounded, program.lower, 0.0) / 2 + np.where(bounded, program.upper, 0.0) / 2
        return np.clip(middle, program.lower, program.upper)

    def promising_topologies(self, x: Vector, row_duals: Vector, count: int) -> list[tuple[Indices, Vector]]:
        """Columns of switches with their values, which make the network radial with low losses near the optimum `x`."""
        assert self._ac is not None
        prices = np.abs(np.median(row_duals[self._ac.balance_rows], axis=0))
        worth = prices + 1e-6 * (prices.max() or 1.0)
        return [switch_columns(self._ac, closed) for closed in promising_topologies(self._ac, x, worth, count)]

    def add_broken_limits(self, x: Vector | None) -> bool:
        """Extend `program` with the limits after outages that `x` breaks, or else with all of them."""
        added = [network.add_broken_limits(x) for network in self._networks]
        if any(added):
            self.program = self._model.builder.build(self.program.cost_scale)
        return any(added)

    def tighten(self, x: Vector, blocks: Mask) -> bool:
        """Extend `program` with valid inequalities against `x`. Columns and rows keep their positions."""
        added = [network.tighten(x, np.flatnonzero(blocks)) for network in self._networks]
        if any(added):
            self.program = self._model.builder.build(self.program.cost_scale)
        return any(added)

    def overstated_flows(self, x: Vector, blocks: Mask) -> Ends | None:
        """In each of these blocks, the end of a line whose range of flow is most worth narrowing."""
        ranges = None if self._ac is None else self._ac.flow_ranges
        return None if ranges is None else ranges.most_overstated(x, blocks)

    def narrow_flows(self, ends: Ends, bounds: Vector) -> bool:
        """Extend `program` with what follows from lower bounds on `ends.costs`, by cost and block."""
        assert self._ac is not None
        assert self._ac.flow_ranges is not None
        if added := self._ac.flow_ranges.narrow(ends, bounds):
            self.program = self._model.builder.build(self.program.cost_scale)
        return added

    def lift(self, errors: Vector) -> Lifting | None:
        """The semidefinite cones of the AC blocks with the largest `errors`. None if there are no loops in those."""
        return None if self._ac is None else self._ac.voltage_matrix.lift(errors, self.program.width)

    def add_semidefinite_cuts(self, lifting: Lifting, duals: list[Vector]) -> None:
        assert self._ac is not None
        self._ac.voltage_matrix.add_cuts(lifting, duals)
        self.program = self._model.builder.build(self.program.cost_scale)

    def schedules(self, x: Vector) -> list[Quantities]:
        """The forecast's, then each scenario's."""
        outcomes = self._model.shape[0]
        schedules: list[Quantities] = [{name: {} for name in self._model.case.components} for _ in range(outcomes)]
        for components, quantity, reader in self._model.reports:
            values = np.broadcast_to(reader(x), (len(components), *self._model.shape))
            for component, by_outcome in zip(components, values, strict=True):
                for schedule, series in zip(schedules, by_outcome, strict=True):
                    schedule[component.name][quantity] = series
        for variable in self._model.case.of(Variable):
            values = np.where(variable.exists, self._variables[variable.name](x), np.nan)
            for schedule, series in zip(schedules, np.broadcast_to(values, (outcomes, values.shape[1])), strict=True):
                schedule[variable.name]["value"] = series
        return schedules

    def plan(self, x: Vector) -> Plan:
        return {name: value(x).tolist() for name, value in self._model.day_ahead.items()}

    def prices(self, duals: Vector) -> dict[str, Vector]:
        """From the duals of `balance_rows`, each node's price by outcome and step."""
        prices = duals * self.program.row_scale[self.balance_rows] * self.program.cost_scale / self._model.dt
        names = [node.name for network in self._networks for node in network.nodes]
        by_node = dict(zip(names, prices, strict=True))
        for load in self._model.case.of(Load):
            # More demand can be shed too, even where all of it already is.
            if load.shed_cost is not None and load.shed_max is None:
                node = load.nodes[load.carrier]
                by_node[node] = np.where(np.isnan(by_node[node]), self._model.series(load, "shed_cost"), by_node[node])
        return by_node

    def breaches(self, x: Vector, threshold: float) -> list[Breach]:
        return self._model.breaches(x, threshold)
