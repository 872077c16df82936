"""Radial networks with low losses, by branch exchange (Civanlar et al., 1988) with a tabu list.

An exchange closes a tie and opens another line of the loop that it makes. With each bus drawing a constant current, the
change in losses has a closed form for all exchanges at once. A load flow then ranks and improves the best trees.
"""

from __future__ import annotations

import heapq
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ..._program import Indices, Mask, Parts
from ...backend import Vector
from ..graph import incidence
from ..model import root

if TYPE_CHECKING:
    from .ac import AcNetwork

Phasors = NDArray[np.complexfloating[Any, Any]]

_EXCHANGES_PER_TIE, _MOST_EXCHANGES = 60, 3000
_RANKED = 60
_SWEEPS = 6
# Steps and outcomes are sampled down to this many.
_MOST_STATES = 48


def promising_topologies(network: AcNetwork, x: Vector, worth: Vector, count: int) -> list[Mask]:
    """Which lines to close in each step, for the injections in `x`. `worth` is that of losses, by outcome and step.

    Trees for the whole horizon come first, and then the best tree of each switching period.
    """
    topology = network.topology
    if network.radiality is None or np.diff(topology.surely_closed).any():
        return []
    steps = np.ones(len(topology.period), dtype=bool)
    found = [np.outer(tree, steps) for tree in _Feeder(network, x, worth).best_trees(count)]
    if topology.period[-1] > 0:
        periods = [topology.period == period for period in range(topology.period[-1] + 1)]
        best = [_Feeder(network, x, worth * within).best_trees(1, effort=1 / len(periods))[0] for within in periods]
        found.insert(1, np.array(best)[topology.period].T)
    return found


class _Feeder:
    """All feeding points are one node, so that the trees are one. Columns are the states that have a weight."""

    def __init__(self, network: AcNetwork, x: Vector, worth: Vector) -> None:
        assert network.radiality is not None
        self._network, topology, flows = network, network.topology, network.flows
        states = np.flatnonzero(worth > 0)
        states = np.random.default_rng(0).permutation(states)[:_MOST_STATES]
        self._weights = worth.ravel()[states]

        def by_state(values: Vector) -> Vector:
            return np.broadcast_to(values, (len(values), *worth.shape)).reshape(len(values), -1)[:, states]

        self._feeds = network.radiality.feeds[:, 0, 0]
        self._free, self._fixed = topology.free.ravel(), topology.surely_closed[:, 0, 0]
        self._incidence = incidence(len(network.buses), network.tails, network.heads)
        self._impedance = (flows.r + 1j * flows.x).ravel()
        v = network.v(x)
        active = _at_buses(network, network.injections, x) - network.shunt_p * v
        reactive = _at_buses(network, network.reactive_injections, x) + network.susceptance().mean(axis=0) * v
        self._injected = by_state(active) + 1j * by_state(reactive)
        self._v = np.maximum(root(by_state(v)), 0.5)
        self._v_limits = root(by_state(network.v_low)), root(by_state(network.v_high))
        self._ratio = by_state(root(np.maximum(v[network.tails], 1e-6) / np.maximum(network.taps.behind(x), 1e-6)))
        current = network.model.gather(network.lines, "i_max") * network.model.case.power.base_power
        self._most = by_state(np.minimum(network.model.gather(network.lines, "rating"), current))
        self._merits: dict[bytes, tuple[float, float]] = {}
        self._start = topology.closed(x).mean(axis=(1, 2))

    def best_trees(self, count: int, effort: float = 1.0) -> list[Mask]:
        first = self._first_tree()
        if not (self._free & ~first).any():
            return [first]
        for tree in sorted(self._walk(first, effort), key=self._merit)[: 2 * count]:
            self._descend(tree)
        return [
            np.frombuffer(key, dtype=bool) for key in heapq.nsmallest(count, self._merits, key=self._merits.__getitem__)
        ]

    def _first_tree(self) -> Mask:
        """Of the lines that are most nearly closed in the relaxation."""
        from scipy.cluster.hierarchy import DisjointSet

        network, closed = self._network, np.zeros(len(self._free), dtype=bool)
        joined, feeds = DisjointSet(range(len(self._feeds))), np.flatnonzero(self._feeds).tolist()
        for bus in feeds:
            joined.merge(feeds[0], bus)
        for line in np.argsort(-self._start - self._fixed, kind="stable").tolist():
            if self._free[line] or self._fixed[line]:
                closed[line] = joined.merge(int(network.tails[line]), int(network.heads[line])) or self._fixed[line]
        return closed

    def _factorised(self, closed: Mask) -> Any:
        return splu(csc_array(self._incidence[closed][:, ~self._feeds], dtype=complex))

    def _loops_and_flows(self, closed: Mask) -> tuple[Indices, Vector, Vector]:
        """The ties, the loop of each as 1 or -1 by line, and each line's currents, weighted so that squares add up."""
        ties, factor = np.flatnonzero(self._free & ~closed), self._factorised(closed)
        loops = np.zeros((len(closed), len(ties)))
        loops[closed] = -np.rint(factor.solve(self._incidence[ties][:, ~self._feeds].T.toarray() + 0j, "T").real)
        loops[ties, np.arange(len(ties))] = 1.0
        currents = np.zeros((len(closed), len(self._weights)), dtype=complex)
        currents[closed] = factor.solve((self._injected / self._v)[~self._feeds], "T")
        return ties, loops, np.hstack([currents.real, currents.imag]) * np.sqrt(np.tile(self._weights, 2))

    def _changes(self, closed: Mask, loops: Vector, flows: Vector) -> Vector:
        """In losses, if a line is opened in place of a tie. Infinite where that is no exchange."""
        r = self._impedance.real
        change = np.outer((flows**2).sum(axis=1), r @ loops**2) - 2 * loops * (flows @ (flows.T @ (r[:, None] * loops)))
        return np.where((loops != 0) & (closed & self._free)[:, None], change, np.inf)

    def _walk(self, closed: Mask, effort: float) -> list[Mask]:
        """The trees with the lowest losses on a walk that always takes the best exchange that is not tabu."""
        (ties, loops, flows), closed = self._loops_and_flows(closed), closed.copy()
        rng, tabu_until, met = np.random.default_rng(0), np.zeros(len(closed)), dict[bytes, float]()
        for move in range(int(min(effort * _EXCHANGES_PER_TIE * len(ties), _MOST_EXCHANGES)) + 2 * len(ties)):
            met[closed.tobytes()] = float(self._impedance.real @ (flows**2).sum(axis=1))
            allowed = (tabu_until <= move)[:, None] & (tabu_until[ties] <= move)
            change = np.where(allowed, self._changes(closed, loops, flows), np.inf)
            line, loop = np.unravel_index(change.argmin(), change.shape)
            if np.isinf(change[line, loop]):
                continue
            tabu_until[[line, ties[loop]]] = move + rng.integers(2, 4 + len(ties), 2)
            closed[ties[loop]], closed[line], ties[loop] = True, False, line
            around = loops[:, loop] * loops[line, loop]
            flows -= np.outer(around, flows[line])
            loops -= np.outer(around, loops[line])
            loops[:, loop] = around
        return [
            np.frombuffer(key, dtype=bool)
            for key in heapq.nsmallest(int(effort * _RANKED) + 1, met, key=met.__getitem__)
        ]

    def _descend(self, closed: Mask) -> None:
        """Take exchanges for as long as a load flow confirms that they help."""
        while True:
            ties, loops, flows = self._loops_and_flows(closed)
            change, neighbours = self._changes(closed, loops, flows), [closed]
            for entry in np.argsort(change, axis=None)[: min(2 * len(ties), _RANKED, np.isfinite(change).sum())]:
                line, loop = divmod(entry, len(ties))
                neighbours.append(closed ^ np.isin(np.arange(len(closed)), [line, ties[loop]]))
            if (best := min(neighbours, key=self._merit)) is closed:
                return
            closed = best

    def _merit(self, closed: Mask) -> tuple[float, float]:
        if (key := closed.tobytes()) not in self._merits:
            self._merits[key] = self._load_flow(closed)
        return self._merits[key]

    def _load_flow(self, closed: Mask) -> tuple[float, float]:
        """By backward and forward sweeps: how far a tree breaks its limits, and its weighted losses."""
        factor, fed, v = self._factorised(closed), ~self._feeds, self._v.astype(complex)
        from_feeds = self._incidence[closed][:, self._feeds] @ v[self._feeds]
        for _ in range(_SWEEPS):
            currents: Phasors = factor.solve(np.conj(self._injected / v)[fed], "T")
            in_taps = v[self._network.tails[closed]] * (1 - 1 / self._ratio[closed])
            v[fed] = factor.solve(self._impedance[closed, None] * currents + in_taps - from_feeds)
        beyond = np.maximum(self._v_limits[0] - np.abs(v), np.abs(v) - self._v_limits[1]).max(initial=0.0)
        overload = (np.abs(currents) / np.maximum(self._most[closed], 1e-9)).max(initial=1.0) - 1
        losses = self._impedance[closed].real @ np.abs(currents) ** 2 @ self._weights
        return round(float(np.nan_to_num(beyond + overload, nan=np.inf)), 4), float(losses)


def _at_buses(network: AcNetwork, parts: Parts, x: Vector) -> Vector:
    total = np.zeros(network.shape)
    for buses, power in parts:
        np.add.at(total, buses, power(x))
    return total


def switch_columns(network: AcNetwork, closed: Mask) -> tuple[Indices, Vector]:
    """The columns of the free switches, and the values that give `closed`."""
    free = network.topology.free.ravel()
    columns, first = np.unique(network.topology.closed.column[free], return_index=True)
    return columns, closed[free].ravel()[first].astype(float)
