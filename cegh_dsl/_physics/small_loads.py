"""Shortfalls that are within the tolerance of a large system, and yet a real share of a small node's demand."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._case import Load
from .audit import Audit
from .injections import demand
from .outcome import Outcome

# Of the node's peak demand.
_REAL_SHARE = 1e-2


def small_shortfalls(outcomes: Sequence[Outcome], audits: Sequence[Audit]) -> tuple[str, ...]:
    """A note on the node that lacks the largest share of its demand, if any lacks a real one."""
    worst, note = _REAL_SHARE, None
    for outcome, audit in zip(outcomes, audits, strict=True):
        wanted = {carrier: np.zeros(short.shape) for carrier, short in audit.shortfalls.items()}
        for loads in outcome.groups(Load):
            carrier = loads.first.carrier
            np.add.at(wanted[carrier], loads.rows(each.nodes[carrier] for each in loads.members), demand(loads))
        for carrier, short in audit.shortfalls.items():
            nodes, peak = outcome.nodes(carrier), wanted[carrier].max(axis=1, keepdims=True)
            shares = np.divide(short, peak, out=np.zeros(short.shape), where=peak > 0)
            row, step = np.unravel_index(shares.argmax(), shares.shape)
            if nodes is not None and shares[row, step] > worst:
                scenario = "" if outcome.name is None else f" of scenario {outcome.name}"
                worst, note = (
                    shares[row, step],
                    f"{nodes.members[row].name} is short of {short[row, step]:.3g} MW in step {step + 1}{scenario}, "
                    f"which is {shares[row, step]:.0%} of its peak demand. That is too little for the solvers and the "
                    "check to see beside the rest of the system, so give so small a site a case of its own.",
                )
    return () if note is None else (note,)
