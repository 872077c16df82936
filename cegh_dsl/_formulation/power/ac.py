"""The AC model: branch flow, with a cone in place of each line's one non-convex equation."""

from functools import cached_property

import numpy as np

from ..._case import Capacitor, Carrier
from ..._program import Affine, Indices, LawForm, Mask, Use, stack
from ...backend import Vector
from ..model import Group, Model, Rule, fixed, root
from .base import PowerNetwork
from .capacitors import add_capacitors
from .cuts import add_angle_cuts, add_parallel_line_cuts
from .energisation import Energisation
from .flow_ranges import FlowRanges
from .lines import Lines
from .outlines import add_outlines
from .semidefinite import VoltageMatrix
from .switches import add_switched_flows
from .transformers import Taps

# How far, in pu, a diagnosis may take a voltage beyond its limits.
_VOLTAGE_ALLOWANCE = 0.4
# More than any angle across an open switch, in radians. It is only used once the switches are set.
_ANY_ANGLE = 100.0


class AcNetwork(PowerNetwork):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.shunt_q = fixed(self.buses, "shunt_q")
        self.reactive_injections = self.located(model.reactive_injections, "reactive_", "Mvar")
        self._energisation = Energisation(self, self.reactive_injections)
        dead, switchable = self._energisation.dead, self._energisation.switchable(self._has_standing_load())
        lowest_live = self._add_voltages(dead, switchable)
        self.reactive_injections = [*self.reactive_injections, *add_capacitors(self)]
        self.taps = Taps(self)
        self._idle_lines = dead[self.tails] | ~self.topology.may_close
        self.flows = Lines(self, self._idle_lines)
        self._add_line_limits()
        self._add_angle_laws()
        self._add_balances()
        self._add_losses()
        self._energisation.add_switching(self, switchable, lowest_live)
        add_outlines(self)
        if self.topology.free.any():
            add_switched_flows(self)
            self._report_by_island()
        self.flow_ranges: FlowRanges | None = None
        """Once the network has been tightened."""

    def _has_standing_load(self) -> Mask:
        """The buses at which a shunt or a line's charging takes or gives power whenever there is a voltage."""
        found = (self.shunt_p != 0) | (self.shunt_q != 0)
        found[self.positions([bank.nodes[Carrier.POWER] for bank in self.model.case.of(Capacitor)])] = True
        shifted = ((self.shifts.low != 0) | (self.shifts.high != 0)).any(axis=2, keepdims=True)
        for end in (self.tails, self.heads):
            np.logical_or.at(found, end, (fixed(self.lines, "b") != 0) | shifted)
        return found

    def susceptance(self) -> Vector:
        """The least and most Mvar that fixed shunts and line charging supply to each bus at 1 pu."""
        topology, total = self.topology, self.shunt_q + np.zeros((2, 1, 1, self.model.steps))
        charging = self.flows.half_b * np.array([topology.surely_closed, topology.may_close])
        at_tails = charging / np.array([self.taps.high, self.taps.low]) ** 2
        for end, supplied in ((self.tails, at_tails), (self.heads, charging)):
            np.add.at(total.swapaxes(0, 1), end, np.sort(supplied, axis=0).swapaxes(0, 1))
        return total

    def _add_voltages(self, dead: Mask, switchable: Mask) -> Vector:
        """Returns the least squared voltage of each bus while it is live."""
        model, buses = self.model, self.buses
        held = model.gather(buses, "v_set", np.nan)
        is_held = ~np.isnan(held)
        least = np.where(is_held, held, model.gather(buses, "v_min"))
        most = np.where(is_held, held, model.gather(buses, "v_max"))
        # A held voltage stays hard, or a diagnosis would always blame it instead of the bus that is out of range.
        allowance = _VOLTAGE_ALLOWANCE * (Group.NETWORK in model.soft) * ~is_held
        lowest_live, live = np.maximum(least - allowance, 0.0) ** 2, ~dead & ~switchable
        self.v_low, self.v_high = lowest_live * live, (most + allowance) ** 2 * ~dead
        self.v = model.builder.variables("bus.v_squared", self.shape, self.v_low, self.v_high, block=self.node_blocks)
        model.at_least(Rule(Group.NETWORK, "v_min", buses, "pu", 1.0, root), self.v, least**2, where=live)
        model.at_most(Rule(Group.NETWORK, "v_max", buses, "pu", 1.0, root), self.v, most**2)
        self._nominal = np.clip(1.0, least, most) ** 2
        model.squares.append((buses, "v", self.v))
        model.report(buses, "v", lambda x: root(self.v(x)))
        return np.where(switchable, least**2, lowest_live)

    def _add_line_limits(self) -> None:
        model, lines, flows = self.model, self.lines, self.flows
        rating, base_power = model.gather(lines, "rating"), model.case.power.base_power
        rated = np.isfinite(rating)
        size = np.where(rated & (rating > 0), rating, self.base)
        allowed = Affine.of(model.slack(self.rule("rating", "MVA"), flows.p.shape, rating, rated))
        allowed = (allowed + np.where(rated, rating, 0.0)) / size
        current = Rule(Group.NETWORK, "i_max", lines, "pu", self.base**2, lambda squared: root(squared) / base_power)
        for end, (p, q, current_squared) in flows.terminals().items():
            model.builder.cone(f"line.rating.{end}", [p / size, q / size], allowed, allowed, where=rated)
            most = (model.gather(lines, "i_max") * base_power) ** 2
            if end == "from" and self.taps.squared:
                # Through a tap changer, the limit on the current behind it grows with the ratio.
                squared = stack([self.taps.squared.get(i, 1.0) for i in range(len(lines))])
                squared = squared if len(squared.shape) == 3 else squared[:, None]
                current_squared = current_squared - np.where(np.isfinite(most), most, 0.0) * (squared - 1.0)
            model.at_most(current, current_squared, most)
            for sign in (1.0, -1.0):
                model.at_most(self.rule("p_max", "MW"), sign * p, model.gather(lines, "p_max"))
                model.at_most(self.rule("q_max", "Mvar"), sign * q, model.gather(lines, "q_max"))

    def _add_angle_laws(self) -> None:
        """Angles matter only around loops, under limits and between held buses; elsewhere they follow the flows."""
        model, flows, shifts = self.model, self.flows, self.shifts
        across = self.add_angles(1.0, Use.EXACT, _ANY_ANGLE)
        least = np.radians(model.gather(self.lines, "angle_min", -np.inf))
        most = np.radians(model.gather(self.lines, "angle_max"))
        held_across = self.angle_set[self.tails] - self.angle_set[self.heads]
        least, most = np.fmax(least, held_across) - shifts.high, np.fmin(most, held_across) - shifts.low
        matter = self._where_angles_matter(np.isfinite(least) | np.isfinite(most)) & ~self._idle_lines
        self._gap = Affine.of(self.add_angle_gaps(1.0, Use.EXACT, _ANY_ANGLE))
        # An open line has no voltage, and so no angle. The 1 gives it one of 0.
        arguments = [across - shifts.angle - self._gap, flows.sine, flows.cosine + self.topology.while_open(1.0)]
        model.builder.law("line.angle", LawForm.ANGLE, arguments, where=matter)

        # Beyond a right angle a line has a second, unstable solution, which a local solver must not settle on.
        model.builder.require("line.stable", flows.cosine, lower=0.0, use=Use.EXACT)

        self._angle_range = least, most
        convex = (most - least <= np.pi) & (Group.NETWORK not in model.soft)
        for name, sign, limit in (("min", 1.0, least), ("max", -1.0, most)):
            limit = np.where(convex, limit, 0.0)
            inside = sign * (np.cos(limit) * flows.sine - np.sin(limit) * flows.cosine)
            model.builder.require(f"line.angle_{name}.relaxed", inside, lower=0.0, where=convex, use=Use.RELAXED)

    def _where_angles_matter(self, limited: Mask) -> Mask:
        """By line and step. Under `radial`, no switch may close a loop."""
        topology, islands = self.topology, self.island[self.tails]
        matter = np.zeros(topology.may_close.shape, dtype=bool)
        closable = topology.surely_closed if self.model.case.power.radial else topology.may_close
        for steps, closed, forest in topology.forests(closable):
            held = self.island[self.holds_angle & ~np.isin(self.everywhere, forest.roots)]
            found = np.r_[islands[closed][forest.chords], islands[limited.any(axis=(1, 2))], held]
            matter[..., steps] = np.isin(islands, found)[:, None, None]
        return matter

    def _report_by_island(self) -> None:
        """What switching has cut off from every source is at 0 V. The program may hold it at any allowed voltage."""
        model = self.model

        def voltages(x: Vector) -> Vector:
            return root(self.v(x)) * ~self._energisation.cut_off(x, self._has_standing_load() | self._in_algebra())

        model.report(self.buses, "v", voltages)

    def _in_algebra(self) -> Mask:
        """The buses whose voltage the user's constraints and costs refer to."""
        named = [name for cap in self.model.caps for name in cap.names]
        return np.isin([bus.name for bus in self.buses], named)[:, None, None]

    def _add_balances(self) -> None:
        builder, flows, tails, heads = self.model.builder, self.flows, self.tails, self.heads
        (p_from, q_from, _), (p_to, q_to, _) = flows.terminals().values()
        self.balance([(tails, -p_from), (heads, -p_to), (self.everywhere, -self.shunt_p * self.v)])
        reactive_flows = [(tails, -q_from), (heads, -q_to), (self.everywhere, self.shunt_q * self.v)]
        builder.require_sums("power.reactive_balance", self.shape, [*self.reactive_injections, *reactive_flows])

    def _add_losses(self) -> None:
        """Losses are a column of the master problem, so that blocks have no costs of their own."""
        model, shape = self.model, self.island_blocks.shape
        self.losses = model.builder.variables("power.losses", shape, scale=self.base)
        parts = [(np.arange(shape[0]), -self.losses), (self.island[self.tails], self.flows.loss)]
        model.builder.require_sums("power.losses", shape, parts)
        model.pay(model.case.power.loss_cost * model.dt, self.losses)

    def complete(self, x: Vector) -> None:
        flows, dead = self.flows, self._energisation.is_dead(x)
        # Nothing decides the voltage of a lone bus without a shunt.
        idle = (self.island < 0) & ~self._has_standing_load().ravel()
        if self.model.caps:
            idle &= ~self._in_algebra().ravel()
        self.v[idle].assign(x, self._nominal[idle])
        if dead.any():
            self.v[dead].assign(x, 0.0)
            for flow in (flows.p, flows.q, flows.current):
                flow[dead[self.tails]].assign(x, 0.0)
        self.taps.complete(x)
        closed, shift = self.topology.closed_in(x), self.shifts.angle(x)
        drops = np.arctan2(flows.sine(x), flows.cosine(x)) + shift
        angles = self.angle_at(self.topology.roots(closed)) + self.topology.potentials(
            closed, drops * ~dead[self.tails]
        )
        # A held angle stays, so that flows which do not lead to it break the angle law.
        self.angle.assign(x, np.where(self.holds_angle[:, None, None], self.angle_set, angles))
        if self._gap.terms:
            across = self.angle(x)[self.tails] - self.angle(x)[self.heads]
            self._gap.assign(x, (across - shift) * (self.topology.free & ~closed))

    @cached_property
    def voltage_matrix(self) -> VoltageMatrix:
        return VoltageMatrix(self)

    def tighten(self, x: Vector, blocks: Indices) -> bool:
        if self.flow_ranges or self.model.terms.paper or not np.isin(self.island_blocks, blocks).any():
            return False
        self.flow_ranges = FlowRanges(self)
        add_parallel_line_cuts(self)
        if Group.NETWORK not in self.model.soft:
            add_angle_cuts(self, *self._angle_range)
        return True
