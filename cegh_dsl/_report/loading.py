"""How near each branch is to the tightest of its flow limits."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._case import Branch, Carrier, DcLine, HeatPipe, Line, Link
from .._physics import Outcome
from .._physics.controls import settings_of
from .._physics.outcome import Array, Group

_Uses = Iterator[tuple[Array, Array]]
"""Amounts, each with its limit; NaN where there is none."""

_NO_FLOW = 1e-6


def loadings(outcome: Outcome) -> dict[str, Array]:
    """In percent, for the branches that have a limit. A limit of 0 that is kept counts as reached."""
    found = {}
    with np.errstate(all="ignore"):
        for branches in outcome.groups(Branch):
            shares = np.full(branches.shape, np.nan)
            for amount, limit in _uses(branches, outcome):
                shares = np.fmax(shares, np.where(limit == 0, 1.0 + (amount > _NO_FLOW), amount / limit))
            for branch, row in zip(branches.members, shares, strict=True):
                if np.isfinite(row).any():
                    found[branch.name] = 100 * row
    return found


def _uses(branches: Group[Branch], outcome: Outcome) -> _Uses:
    match branches.first:
        case Line():
            yield from _line_uses(branches, outcome)
        case DcLine():
            flow, least = branches["p"], branches.data("p_min")
            yield np.abs(flow), np.where((flow < 0) & (least < 0), -least, np.abs(branches.data("p_max")))
        case Link():
            yield np.maximum(branches["flow"], branches["loss"] - branches["flow"]), branches.data("flow_max")
        case HeatPipe() if outcome.case.heat.dynamic:
            speed = np.abs(branches.data("mass_flow")) / outcome.case.heat.density / branches.data("diameter") ** 2
            yield np.maximum(np.maximum(-branches["flow"], branches["flow_out"]), 0.0), branches.data("flow_max")
            yield speed * 4 / math.pi, branches.data("velocity_max")
        case HeatPipe():
            water = outcome.case.heat
            arriving = np.maximum(np.maximum(-branches["flow"], branches["flow"] - branches["loss"]), 0.0)
            volume_flow = branches.data("velocity_max") * math.pi * branches.data("diameter") ** 2 / 4
            cooling = water.supply_temperature - water.return_temperature
            yield arriving, branches.data("flow_max")
            yield arriving, 1e-6 * water.specific_heat * water.density * volume_flow * cooling
        case _:
            yield np.fmax(np.abs(branches.main), np.abs(branches["flow_out"])), branches.data("flow_max")


def _line_uses(lines: Group[Branch], outcome: Outcome) -> _Uses:
    base, buses = outcome.case.power.base_power, outcome.nodes(Carrier.POWER)
    assert buses is not None
    # A dead line carries nothing, whatever voltage that is divided by.
    v_from, v_to = (np.maximum(buses["v"][end], 1e-9) for end in lines.ends())
    at_from = at_to = lines["p"] + 1j * lines["q"]
    if outcome.case.power.flow == "ac":
        closed, ratio, _ = settings_of(lines)  # type: ignore[arg-type]
        behind_tap, charging = v_from / ratio, 0.5j * base * lines.data("b") * closed
        series = at_from + charging * behind_tap**2
        drop = (lines.data("r") + 1j * lines.data("x")) * np.abs(series / behind_tap) ** 2 / base
        at_to = series - drop + charging * v_to**2
    ends = np.stack([at_from, at_to])
    yield np.abs(ends).max(axis=0), lines.data("rating")
    yield np.abs(ends.real).max(axis=0), lines.data("p_max")
    yield np.maximum(np.abs(at_from) / v_from, np.abs(at_to) / v_to) / base, lines.data("i_max")
    if outcome.case.power.flow == "ac":
        yield np.abs(ends.imag).max(axis=0), lines.data("q_max")
