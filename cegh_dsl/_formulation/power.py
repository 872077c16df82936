"""The electricity network: branch flow with a cone for each line, or the DC model."""

import numpy as np

from .._case import Bus, Carrier, Grid, Line
from .._program import Affine, Indices, LawForm, Mask, Use
from ..backend import Vector
from .energisation import Energisation
from .graph import Forest
from .lines import Lines
from .model import Group, Model, Rule, fixed, root
from .network import Network
from .power_cuts import add_current_cuts, add_parallel_line_cuts
from .power_outlines import add_outlines

# How far, in pu, a diagnosis may take a voltage beyond its limits.
_VOLTAGE_ALLOWANCE = 0.4


class PowerNetwork(Network):
    def __init__(self, model: Model) -> None:
        self.buses, self.lines = model.case.of(Bus), model.case.of(Line)
        super().__init__(model, Carrier.POWER, self.buses, self.lines)
        self.tails, self.heads = self.ends(self.lines)
        self.everywhere = np.arange(len(self.buses))
        self.shunt_p = fixed(self.buses, "shunt_p")

        grid_buses = {grid.nodes[Carrier.POWER] for grid in model.case.of(Grid)}
        preference = np.array([2.0 * (bus.v_set is not None) + (bus.name in grid_buses) for bus in self.buses])
        self.angle_set = np.radians(fixed(self.buses, "angle_set"))
        """NaN where the angle is free."""
        self.holds_angle = ~np.isnan(self.angle_set).ravel()
        self.forest = Forest(len(self.buses), self.tails, self.heads, preference + 4.0 * self.holds_angle)
        self.is_root = np.isin(self.everywhere, self.forest.roots)
        self.root_angle = np.nan_to_num(self.angle_set)[self.forest.roots][self.forest.component]

    def rule(self, kind: str, unit: str) -> Rule:
        return Rule(Group.NETWORK, kind, self.lines, unit, self.base)

    def add_angles(self, scale: float, use: Use) -> Affine:
        """Returns the difference across each line."""
        model = self.model
        leeway = np.where(self.is_root, 0.0, np.inf)[:, None, None]
        bounds = self.root_angle - leeway, self.root_angle + leeway
        self.angle = model.builder.variables("bus.angle", self.shape, *bounds, scale=scale, block=self.node_blocks)
        model.report(self.buses, "angle", self.angle * np.degrees(1.0))
        across = self.angle[self.tails] - self.angle[self.heads]
        for kind, sign in (("angle_min", -1.0), ("angle_max", 1.0)):
            limit = np.radians(model.gather(self.lines, kind, sign * np.inf))
            rule = Rule(Group.NETWORK, kind, self.lines, "deg", 1.0, np.degrees)
            slack = model.slack(rule, across.shape, limit, np.isfinite(limit), sign=sign)
            model.builder.require(f"line.{kind}", sign * (across - slack), upper=sign * limit, use=use)
        held = (self.holds_angle & ~self.is_root)[:, None, None]
        for sign in (-1.0, 1.0) if held.any() else ():
            rule = Rule(Group.NETWORK, "angle_set", self.buses, "deg", 1.0, np.degrees)
            beyond = self.angle - model.slack(rule, self.shape, self.angle_set, held, sign=sign)
            limit = np.where(held, sign * self.angle_set, np.inf)
            model.builder.require("bus.angle_set", sign * beyond, upper=limit, use=use)
        return across


class DcNetwork(PowerNetwork):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        lines, base_power = self.lines, model.case.power.base_power
        reactance = fixed(lines, "x") * fixed(lines, "ratio") / base_power
        typical_angle = float(np.median(np.abs(reactance[reactance != 0]))) * self.base if reactance.any() else 1.0
        across = self.add_angles(typical_angle, Use.ALWAYS)
        flow = model.builder.variables("line.p", across.shape, scale=self.base, block=self.node_blocks[self.tails])
        model.builder.equate("line.dc_flow", reactance * flow, across - np.radians(fixed(lines, "shift")))
        for kind, unit, per_mw in (("rating", "MVA", 1.0), ("p_max", "MW", 1.0), ("i_max", "MW", base_power)):
            for sign in (1.0, -1.0):
                model.at_most(self.rule(kind, unit), sign * flow, model.gather(lines, kind) * per_mw)

        voltage = 1.0 * ~Energisation(self).dead
        self.balance([(self.tails, -flow), (self.heads, flow), (self.everywhere, Affine.of(-self.shunt_p * voltage))])
        drawn = self.island_totals(self.everywhere, self.shunt_p * voltage)
        self.outline("power.total", self.by_island(self.injections), drawn, drawn)
        model.report(self.buses, "v", Affine.of(voltage))
        model.report(lines, "p", flow)
        model.report(lines, "q", Affine.of(0.0))
        model.report(lines, "loss", Affine.of(0.0))


class AcNetwork(PowerNetwork):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.shunt_q = fixed(self.buses, "shunt_q")
        self.reactive_injections = self.located(model.reactive_injections, "reactive_", "Mvar")
        self._energisation = Energisation(self, self.reactive_injections)
        dead, switchable = self._energisation.dead, self._energisation.switchable(self._has_standing_load())
        lowest_live = self._add_voltages(dead, switchable)
        ends = (self.v[self.tails], self.v[self.heads])
        self.flows = Lines(model, self.lines, *ends, self.node_blocks[self.tails], dead[self.tails])
        self._add_line_limits()
        self._add_angle_laws(dead[self.tails])
        self._add_balances()
        self._add_losses()
        self._energisation.add_switching(self, switchable, lowest_live)
        add_outlines(self)
        self._tightened = False

    def _has_standing_load(self) -> Mask:
        """The buses at which a shunt or a line's charging takes or gives power whenever there is a voltage."""
        found = (self.shunt_p != 0) | (self.shunt_q != 0)
        np.logical_or.at(found, self.tails, (fixed(self.lines, "b") != 0) | (fixed(self.lines, "shift") != 0))
        return found

    def susceptance(self) -> Vector:
        """The Mvar that shunts and line charging supply to each bus at 1 pu."""
        total = self.shunt_q.copy()
        np.add.at(total, self.tails, self.flows.half_b / self.flows.ratio**2)
        np.add.at(total, self.heads, self.flows.half_b)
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
            model.at_most(current, current_squared, (model.gather(lines, "i_max") * base_power) ** 2)
            for sign in (1.0, -1.0):
                model.at_most(self.rule("p_max", "MW"), sign * p, model.gather(lines, "p_max"))
                model.at_most(self.rule("q_max", "Mvar"), sign * q, model.gather(lines, "q_max"))

    def _add_angle_laws(self, dead: Mask) -> None:
        """Angles matter only around loops, under limits and between held buses; elsewhere they follow the flows."""
        model, flows = self.model, self.flows
        across = self.add_angles(1.0, Use.EXACT)
        least = np.radians(model.gather(self.lines, "angle_min", -np.inf)) - flows.shift
        most = np.radians(model.gather(self.lines, "angle_max")) - flows.shift
        held_across = self.angle_set[self.tails] - self.angle_set[self.heads] - flows.shift
        least, most = np.fmax(least, held_across), np.fmin(most, held_across)
        limited = (np.isfinite(least) | np.isfinite(most)).any(axis=(1, 2))
        islands = self.island[self.tails]
        held = self.island[self.holds_angle & ~self.is_root]
        matter = np.isin(islands, np.r_[islands[self.forest.chords], islands[limited], held])[:, None, None] & ~dead
        model.builder.law("line.angle", LawForm.ANGLE, [across - flows.shift, flows.sine, flows.cosine], where=matter)

        # Beyond a right angle a line has a second, unstable solution, which a local solver must not settle on.
        model.builder.require("line.stable", flows.cosine, lower=0.0, use=Use.EXACT)

        convex = (most - least <= np.pi) & (Group.NETWORK not in model.soft)
        for name, sign, limit in (("min", 1.0, least), ("max", -1.0, most)):
            limit = np.where(convex, limit, 0.0)
            inside = sign * (np.cos(limit) * flows.sine - np.sin(limit) * flows.cosine)
            model.builder.require(f"line.angle_{name}.relaxed", inside, lower=0.0, where=convex, use=Use.RELAXED)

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
        idle = (self.island < 0) & ((self.shunt_p == 0) & (self.shunt_q == 0)).ravel()
        if self.model.caps:
            idle &= ~np.isin([bus.name for bus in self.buses], [name for cap in self.model.caps for name in cap.names])
        self.v[idle].assign(x, self._nominal[idle])
        if dead.any():
            self.v[dead].assign(x, 0.0)
            for flow in (flows.p, flows.q, flows.current):
                flow[dead[self.tails]].assign(x, 0.0)
        drops = np.arctan2(flows.sine(x), flows.cosine(x)) + flows.shift
        angles = self.root_angle + self.forest.potentials(drops * ~dead[self.tails])
        # A held angle stays, so that flows which do not lead to it break the angle law.
        self.angle.assign(x, np.where(self.holds_angle[:, None, None], self.angle_set, angles))

    def tighten(self, x: Vector, blocks: Indices) -> bool:
        if self._tightened or self.model.terms.paper or not np.isin(self.island_blocks, blocks).any():
            return False
        self._tightened = True
        add_current_cuts(self)
        add_parallel_line_cuts(self)
        return True
