"""The steady temperatures of a water network, and the heat that each branch takes from the water."""

from __future__ import annotations

import math

import numpy as np

from ..records import Record
from .fluid import FREEZING, Array
from .hydraulics import AIR_DENSITY, GRAVITY, MOST_STEPS, Hydraulics
from .network import CIRCULATORS, Branch, Network, renamed

_LIQUID = (263.0, 500.0)
"""The temperatures, in K, within which the fluid's properties are asked for."""
_SETTINGS = ("qext_w", "controlled_mdot_kg_per_s", "deltat_k", "treturn_k")


class Temperatures:
    """In K and W. Branches are in the network's order, and junctions in that of the hydraulics."""

    def __init__(self, network: Network) -> None:
        self.network, self.state = network, Hydraulics(network)
        self.ambient = network.options.positive("ambient_temperature", 293.15)
        branches, junctions = network.branches, network.junctions
        given = network.set_temperatures()
        self._given = np.array([given.get(index, math.nan) for index in junctions])
        self._stated = np.array([row.positive("tfluid_k") for row in junctions.values()])
        self._heights = np.array([row.number("height_m", 0.0) for row in junctions.values()])
        self.conductance = np.array([_conductance(branch) for branch in branches], dtype=float)
        self._outside = np.array([b.row.positive("text_k", self.ambient) for b in branches], dtype=float)
        # Each of these is NaN where a branch does not set it.
        self._heat, self._cooling, self._outlet = np.array([_settings(b) for b in branches]).reshape(-1, 3).T
        self._finds_flow = np.array([_finds_flow(branch) for branch in branches], dtype=bool)
        self.is_plant = np.array([branch.kind in CIRCULATORS for branch in branches], dtype=bool)
        supplies = np.r_[self._given, self._outlet[self.is_plant]]
        if np.isnan(supplies).all():
            hint = "give an ext_grid or a circulation pump a temperature"
            raise network.frames.source.error(None, "nothing in service sets a temperature", hint)
        self._hottest = float(np.nanmax(supplies))
        self.junction = np.full(len(junctions), self._hottest)
        self.inlet = self.outlet = np.full(len(branches), self._hottest)
        self.is_set = np.isfinite(self._given)
        self._specific_heat = network.fluid["heat_capacity"]

    def specific_heat(self, one: Array, other: Array | float) -> Array:
        return self._specific_heat(np.clip((one + other) / 2, *_LIQUID))

    def around_pipes(self) -> float:
        """The mean temperature that heat is lost to."""
        return float(np.average(self._outside, weights=self.conductance)) if self.conductance.any() else self.ambient

    def taken(self) -> Array:
        return self.moving() * self.specific_heat(self.inlet, self.outlet) * (self.inlet - self.outlet)

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Upstream and downstream."""
        state = self.state
        return np.where(state.flow >= 0, state.tails, state.heads), np.where(state.flow >= 0, state.heads, state.tails)

    def settle(self) -> None:
        state, fluid = self.state, self.network.fluid
        density_at, viscosity_at, pumped = fluid["density"], fluid["viscosity"], state.lift
        # The stated temperatures set these, as in pandapipes' sequential mode. They only split flows around loops.
        stated = np.where(self.is_set, self._given, self._stated)
        mean = np.clip((stated[state.tails] + stated[state.heads]) / 2, _LIQUID[0], 373.0)
        density, viscosity = density_at(mean), viscosity_at(mean)
        fall = self._heights[state.tails] - self._heights[state.heads]
        # Gauge pressures are against the air at each junction's height.
        state.lift = pumped + (density - AIR_DENSITY) * GRAVITY * fall / 1e5
        pumped_density = density_at(np.full_like(mean, FREEZING))
        for _ in range(MOST_STEPS):
            self._adjust_consumers()
            flows_settled = state.step(state.drag(viscosity) / (2e5 * density * state.area**2), pumped_density)
            before = self.junction
            self._mix()
            if flows_settled and np.abs(self.junction - before).max() < 1e-5:
                self._check_consumers()
                return
        raise state.failure()

    def moving(self) -> Array:
        flow = np.abs(self.state.flow)
        return np.where(flow > 1e-7 * flow.max(initial=0.0) + 1e-12, flow, 0.0)

    def _adjust_consumers(self) -> None:
        """Consumers that set their heat and a temperature draw whatever flow gives both."""
        flow, specific_heat = self.state.forced, self.specific_heat(self.inlet, self.outlet)
        by_cooling = np.isfinite(self._cooling)
        cooling = np.where(by_cooling, self._cooling, self.junction[self.state.tails] - self._outlet)
        # More flow also arrives warmer, so the heat grows with it about as if there were no losses.
        slope = np.where(by_cooling, self._cooling, self._hottest - self._outlet)
        better = flow + (self._heat / specific_heat - flow * cooling) / slope
        self.state.forced = np.where(self._finds_flow, np.maximum(better, 0.0), flow)

    def _mix(self) -> None:
        flow, (upstream, downstream) = self.moving(), self.ends()
        capacity = np.where(flow > 0, flow, np.inf) * self.specific_heat(self.inlet, self.outlet)
        # What leaves a branch is `kept * inlet + added`.
        has_outlet, has_cooling = np.isfinite(self._outlet), np.isfinite(self._cooling)
        kept = np.where(has_outlet, 0.0, np.exp(-self.conductance / capacity))
        passive = (1 - kept) * self._outside - np.nan_to_num(self._heat) / capacity
        added = np.select([has_outlet, has_cooling], [self._outlet, -self._cooling], passive)
        count = len(self.junction)
        arriving = np.bincount(downstream, flow, count)
        leaving = np.bincount(upstream, flow, count) + self.state.draw
        self.is_set = np.isfinite(self._given) & (leaving >= arriving * (1 - 1e-6))
        is_mixed = (arriving > 0) & ~self.is_set
        share = np.where(is_mixed[downstream], flow / arriving[downstream], 0.0)
        fixed = np.where(self.is_set, self._given, self._stated)
        right = np.where(is_mixed, np.bincount(downstream, share * added, count), fixed)
        own = np.arange(count)
        self.junction = self.state.solve([(own, own, np.ones(count)), (downstream, upstream, -share * kept)], right)
        self.inlet = self.junction[upstream]
        self.outlet = kept * self.inlet + added

    def _check_consumers(self) -> None:
        for branch, heat, flow, outlet in zip(
            self.network.branches, self._heat, self.moving(), self.outlet, strict=True
        ):
            if abs(heat) > 0 and (not flow or outlet < _LIQUID[0]):
                raise branch.row.error(
                    "too little warm water arrives for its `qext_w`", "check its flow and the supply"
                )


def _conductance(branch: Branch) -> float:
    if branch.kind != "pipe":
        return 0.0
    row = branch.row
    outer = row.positive("outer_diameter_mm", 1e3 * branch.diameter) / 1e3
    return row.nonnegative(renamed(row, "u_w_per_m2k", "alpha_w_per_m2k"), 0.0) * math.pi * outer * branch.length


def _finds_flow(branch: Branch) -> bool:
    return branch.kind == "heat_consumer" and not branch.row.has("controlled_mdot_kg_per_s")


def _settings(branch: Branch) -> tuple[float, float, float]:
    """The heat taken, the fall in temperature, and the temperature at the outlet."""
    row = branch.row
    if branch.kind in CIRCULATORS:
        return math.nan, math.nan, _given(row, renamed(row, "t_flow_k", "t_k"))
    if branch.kind == "heat_consumer" and (sum(map(row.has, _SETTINGS)) != 2 or all(map(row.has, _SETTINGS[2:]))):
        raise row.error("its heat is not determined", f"give two of {', '.join(_SETTINGS)}, but not the last two")
    return _given(row, "qext_w"), _given(row, "deltat_k"), _given(row, "treturn_k")


def _given(row: Record, column: str) -> float:
    return row.number(column) if row.has(column) else math.nan
