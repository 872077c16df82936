"""The DC flows after the loss of each line, with the same injections."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from .._case import Carrier, Line
from .._result.fields import BindingOutage, Outages
from .audit import Audit
from .controls import settings_of
from .loops import islands, loops
from .outcome import Array, Group, Indices, Outcome
from .topology import alike_steps

# Stands in for a reactance of 0, as a share of the median.
_COUPLER = 1e-9
_BINDING = 1e-5


def check_outages(outcome: Outcome, lines: Group[Line], audit: Audit) -> None:
    worst, culprit = _worst_flows(outcome, lines)
    excess, tolerance = worst - _limits(outcome, lines), audit.tolerances.flow[Carrier.POWER]
    for lost in np.unique(culprit[~(excess <= tolerance)]):
        text = f"it carries {{value}} if {lines.members[lost].name} is lost, which is {{amount}} too much"
        audit.require(lines, "outage", np.where(culprit == lost, excess, 0.0), tolerance, "MW", text, value=worst)


def outages_of(outcomes: Sequence[Outcome]) -> Outages | None:
    """Which outages the schedules were secured against, and which of them hold a flow back."""
    forecast = outcomes[0]
    if not forecast.case.power.outages:
        return None
    secured, left_out, binding = set[int](), set[int](), dict[tuple[str, str], set[int]]()
    names = [line.name for line in forecast.case.of(Line)]
    for lines in forecast.groups(Line):
        for _, lost, splitting, _ in _states(forecast, lines):
            secured.update(lost.tolist())
            left_out.update(splitting.tolist())
    for outcome in outcomes:
        for lines in outcome.groups(Line):
            (worst, culprit), limit = _worst_flows(outcome, lines), _limits(outcome, lines)
            raised = (worst > np.abs(lines["p"]) * (1 + _BINDING)) | (limit < _usual_limits(outcome, lines))
            for line, step in np.argwhere(raised & (worst > 0) & (worst >= limit * (1 - _BINDING))).tolist():
                binding.setdefault((names[culprit[line, step]], names[line]), set()).add(step + 1)
    return Outages(
        secured=len(secured),
        left_out=tuple(names[line] for line in sorted(left_out)),
        binding=tuple(
            BindingOutage(lost=lost, line=line, steps=tuple(sorted(steps))) for (lost, line), steps in binding.items()
        ),
    )


def _usual_limits(outcome: Outcome, lines: Group[Line]) -> Array:
    current = lines.data("i_max", np.inf) * outcome.case.power.base_power
    return np.min([lines.data("rating", np.inf), lines.data("p_max", np.inf), current], axis=0)


def _limits(outcome: Outcome, lines: Group[Line]) -> Array:
    emergency = lines.data("rating_emergency")
    return np.where(np.isnan(emergency), _usual_limits(outcome, lines), emergency)


def _worst_flows(outcome: Outcome, lines: Group[Line]) -> tuple[Array, Indices]:
    """The most that each line carries after any outage, and which line's outage that is."""
    worst, culprit = np.zeros(lines.shape), np.zeros(lines.shape, dtype=np.intp)
    for steps, lost, _, rerouted in _states(outcome, lines):
        for step in steps if len(lost) else ():
            flow = lines["p"][:, step]
            after = np.abs(flow[:, None] + rerouted * flow[lost])
            worst[:, step], culprit[:, step] = after.max(axis=1), lost[after.argmax(axis=1)]
    return worst, culprit


def _states(outcome: Outcome, lines: Group[Line]) -> Iterator[tuple[Indices, Indices, Indices, Array]]:
    """Steps with the same network, each time with what `_rerouting` gives for it."""
    closed, ratio, _ = settings_of(lines)
    reactance = np.where(closed, lines.data("x") * ratio, np.inf)
    listed = tuple(outcome.case.power.may_lose(line.name) for line in lines.members)
    origin, destination = (tuple(end.tolist()) for end in lines.ends())
    for steps in alike_steps(reactance):
        yield steps, *_rerouting(origin, destination, tuple(reactance[:, steps[0]].tolist()), listed)


@lru_cache(maxsize=4)
def _rerouting(
    origins: tuple[int, ...], destinations: tuple[int, ...], reactances: tuple[float, ...], listed: tuple[bool, ...]
) -> tuple[Indices, Indices, Array]:
    """The listed lines that can be lost, those that would split the network, and where each MW of the former goes.

    Kirchhoff's two laws are solved with a phase shift in the lost line, of just the size that stops its flow.
    """
    from scipy.sparse import block_array, diags_array, eye_array
    from scipy.sparse.linalg import splu

    closed = np.flatnonzero(np.isfinite(reactances))
    origin, destination, x = (np.array(each)[closed] for each in (origins, destinations, reactances))
    around = loops(origin, destination, np.abs(x))
    in_loop = np.zeros(len(closed), dtype=bool) if around is None else abs(around).sum(axis=0) > 0
    wanted = np.array(listed)[closed]
    lost = np.flatnonzero(wanted & in_loop)
    rerouted = np.zeros((len(reactances), len(lost)))
    if len(lost):
        count = max(*origins, *destinations) + 1
        nodes = eye_array(count, format="csr")
        incidence = (nodes[origin] - nodes[destination])[:, islands(origin, destination, count) != np.arange(count)]
        x = np.where(x == 0, _COUPLER, x / (np.median(np.abs(x[x != 0])) if x.any() else 1.0))
        laws = block_array([[diags_array(x), -incidence], [incidence.T, None]], format="csc")
        shifts = eye_array(laws.shape[0], format="csc")[:, lost].toarray()
        flows = splu(laws).solve(shifts)[: len(closed)]
        rerouted[closed] = -flows / flows[lost, np.arange(len(lost))]
    return closed[lost], closed[wanted & ~in_loop], rerouted
