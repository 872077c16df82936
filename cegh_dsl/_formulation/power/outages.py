"""Preventive security under DC flow: after any one line is lost, with the same injections, all flows are within limits.

When line k is lost, line l carries `flow[l] + factor[l, k] * flow[k]`, with the line outage distribution factors.
There is a row for each pair of lines in each step, and nearly all are idle, so each is added only once it is broken.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from ..._program import Affine, Indices, Mask
from ...backend import Vector
from ..graph import Forest
from ..model import Group, Rule

if TYPE_CHECKING:
    from .dc import DcNetwork

_ROUNDING = 1e-11
# A limit that is just reached is added too, since prices depend on it. In typical flows.
_REACHED = 1e-6
# Stands in for a reactance of 0, so that couplers in a loop share a flow evenly. As a share of the median.
_COUPLER = 1e-9
_OVERLOADED = "would be overloaded by {amount} after the loss of another line"


@dataclass(frozen=True, eq=False)
class _State:
    """The steps in which the same lines are closed, with the same reactances."""

    steps: Indices
    lost: Indices
    factors: Vector
    """By line, and by entry of `lost`."""


class Outages:
    def __init__(self, network: DcNetwork) -> None:
        model, lines = network.model, network.lines
        assert not network.topology.free.any()
        self._network = network
        emergency = model.gather(lines, "rating_emergency", np.nan)
        self._limit = np.where(np.isnan(emergency), network.flow_limit, emergency)
        rule = Rule(Group.NETWORK, "outage", lines, "MW", network.base, failure=_OVERLOADED)
        self._slack = Affine.of(model.slack(rule, network.flow.shape, self._limit, np.isfinite(self._limit)))
        self._states = list(self._find_states())
        self._added: set[tuple[int, int, int]] = set()
        # Without these, a trade that only an outage limits would seem to earn without end.
        self._add_all(np.isinf(network.flow_limit))

    def _find_states(self) -> Iterator[_State]:
        network = self._network
        listed = np.array([network.model.case.power.may_lose(line.name) for line in network.lines], dtype=bool)
        for steps, closed, forest in network.topology.forests(network.topology.may_close):
            reactances, which = np.unique(network.reactance[closed, 0][:, steps].T, axis=0, return_inverse=True)
            for number, reactance in enumerate(reactances if len(forest.chords) else ()):
                lost, among_closed = _distribution_factors(forest, reactance, listed[closed])
                factors = np.zeros((len(closed), len(lost)))
                factors[closed] = among_closed
                if len(lost):
                    yield _State(np.flatnonzero(steps)[which.ravel() == number], np.flatnonzero(closed)[lost], factors)

    def add_broken(self, x: Vector | None) -> bool:
        """For each line and step, the rows of the outages that overload it most in `x`. Without an `x`, every row."""
        if x is None:
            return self._add_all(np.ones(self._limit.shape, dtype=bool))
        network, found = self._network, []
        flow, reached = network.flow(x), _REACHED * network.base
        room = np.broadcast_to(self._limit + self._slack(x) - reached, flow.shape)
        for state in self._states:
            reach = np.abs(state.factors).max(axis=1)
            for step in state.steps.tolist():
                for now, most in zip(flow[..., step].T, room[..., step].T, strict=True):
                    lines = np.flatnonzero(np.abs(now) + reach * np.abs(now[state.lost]).max() > most)
                    after = np.abs(now[lines, None] + state.factors[lines] * now[state.lost])
                    # Outages that tie, as those of two lines in series do, limit the next MWh at different buses.
                    worst = (after >= after.max(axis=1, keepdims=True) - reached) & (state.factors[lines] != 0)
                    worst[np.arange(len(lines)), after.argmax(axis=1)] = True
                    broken = np.argwhere(worst & (after > most[lines, None])).tolist()
                    found += [(state, int(lines[row]), outage, step) for row, outage in broken]
        return self._add(found)

    def _add_all(self, wanted: Mask) -> bool:
        """A line that an outage leaves alone needs a row only if its emergency rating is the lower one."""
        found = []
        for state in self._states:
            for step in state.steps.tolist():
                limit, usual = self._limit[:, 0, step], self._network.flow_limit[:, 0, step]
                lines = np.flatnonzero(wanted[:, 0, step] & np.isfinite(limit))
                matters = (state.factors[lines] != 0) | (limit < usual)[lines, None]
                matters &= lines[:, None] != state.lost
                found += [(state, int(lines[row]), outage, step) for row, outage in np.argwhere(matters).tolist()]
        return self._add(found)

    def _add(self, found: list[tuple[_State, int, int, int]]) -> bool:
        """Each in every outcome, as they differ only in their data."""
        network, by_outage = self._network, dict[int, list[tuple[int, int, float]]]()
        for state, line, outage, step in found:
            lost = int(state.lost[outage])
            if (line, lost, step) not in self._added:
                self._added.add((line, lost, step))
                by_outage.setdefault(lost, []).append((line, step, state.factors[line, outage]))
        for lost, entries in by_outage.items():
            lines, steps, values = map(np.array, zip(*entries, strict=True))
            wanted, factor = np.zeros(self._limit.shape, dtype=bool), np.zeros(self._limit.shape)
            wanted[lines, 0, steps], factor[lines, 0, steps] = True, values
            after, name = network.flow + factor * network.flow[lost], f"line.without_{network.lines[lost].name}"
            if self._slack.terms:
                for sign in (1.0, -1.0):
                    network.model.builder.require(name, sign * after - self._slack, upper=self._limit, where=wanted)
            else:
                network.model.builder.require(name, after, -self._limit, self._limit, where=wanted)
        return bool(by_outage)


def _distribution_factors(forest: Forest, reactance: Vector, listed: Mask) -> tuple[Indices, Vector]:
    """The `listed` lines that lie on a loop, and the share of each one's flow that every line takes over.

    To lose a line is to drive a flow round its loops that cancels its own.
    """
    loops = forest.loops()
    lost = np.flatnonzero(listed & (abs(loops).sum(axis=1) > 0))
    typical = np.median(np.abs(reactance[reactance != 0])) if reactance.any() else 1.0
    around = loops.T @ diags_array(np.where(reactance == 0, _COUPLER * typical, reactance)) @ loops
    driven = loops @ splu(csc_array(around)).solve(loops[lost].T.toarray()) if len(lost) else loops[:, :0].toarray()
    factors = -driven / driven[lost, np.arange(len(lost))]
    return lost, np.where(np.abs(factors) < _ROUNDING, 0.0, factors)
