"""The settings of switches, tap changers, phase shifters and capacitor banks, and what changing them costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._case import Capacitor, Carrier, Case, Line
from .audit import Audit
from .outcome import Array, Group, Outcome
from .tolerances import RELATIVE

_WHOLE = 1e-6


class Settings(NamedTuple):
    """Of each line in each step: as the schedule has chosen them, or else as the case states them."""

    closed: NDArray[np.bool_]
    ratio: Array
    shift: Array


def _stated_closed(lines: Group[Line]) -> Array:
    """NaN for a free switch."""
    return np.array([np.full(lines.shape[1], np.nan) if line.is_free else line.closed for line in lines.members])


def settings_of(lines: Group[Line]) -> Settings:
    closed = _stated_closed(lines)
    return Settings(
        np.where(np.isnan(closed), lines["closed"], closed) > 0.5,
        np.where(lines.has("changes_taps", True), lines["ratio"], lines.data("ratio")),
        np.where(lines.has("shifts_phase", True), lines["shift"], lines.data("shift")),
    )


def check_controls(outcome: Outcome, audit: Audit) -> None:
    is_ac = outcome.case.power.flow == "ac"
    for lines in outcome.groups(Line):
        if any(line.is_switched for line in lines.members):
            _check_switches(lines, outcome, audit)
        if any(line.changes_taps or line.shifts_phase for line in lines.members):
            _check_transformers(lines, is_ac, audit)
    for banks in outcome.groups(Capacitor):
        buses, position = outcome.nodes(Carrier.POWER), banks["position"]
        assert buses is not None
        allowed = np.clip(np.round(position), 0, banks.data("steps")) if is_ac else banks.data("position_initial")
        audit.equal(banks, "steps", "`position`", position, allowed, _WHOLE, "")
        v = buses["v"][banks.rows(bank.nodes[Carrier.POWER] for bank in banks.members)]
        supplied = banks.data("q_step") * position * v**2 * is_ac
        audit.equal(banks, "q_step", "`q`", banks["q"], supplied, audit.tolerances.reactive, "Mvar")


def _check_switches(lines: Group[Line], outcome: Outcome, audit: Audit) -> None:
    closed, stated = lines["closed"], _stated_closed(lines)
    period = outcome.case.power.switching_periods(lines.shape[1], outcome.case.horizon.step, lines.members)
    as_period_began = np.clip(np.round(closed), 0, 1)[:, np.searchsorted(period, period)]
    as_period_began = np.where(
        lines.has("is_held", True) & (period == 0), lines.data("closed_initial"), as_period_began
    )
    audit.equal(lines, "closed", "`closed`", closed, np.where(np.isnan(stated), as_period_began, stated), _WHOLE, "")


def _check_transformers(lines: Group[Line], is_ac: bool, audit: Audit) -> None:
    _, ratio, shift = settings_of(lines)
    for name, value, unit in (("ratio", ratio, ""), ("shift", shift, "deg"))[not is_ac :]:
        audit.at_least(lines, f"{name}_min", f"`{name}`", value, lines.data(f"{name}_min", -np.inf), RELATIVE, unit)
        audit.at_most(lines, f"{name}_max", f"`{name}`", value, lines.data(f"{name}_max", np.inf), RELATIVE, unit)
    least, step = lines.data("ratio_min"), lines.data("ratio_step")
    nearest = np.where(np.isnan(step), ratio, least + step * np.round((ratio - least) / step))
    audit.equal(lines, "ratio_step", "`ratio`", ratio, nearest if is_ac else lines.data("ratio"), RELATIVE / 100, "")


def check_one_setting(outcomes: Sequence[Outcome], audits: Sequence[Audit]) -> None:
    """Every control is set the day before, so each scenario has the forecast's settings."""
    if not has_controls(outcomes[0].case):
        return
    for kind, quantities in ((Line, Line.settings), (Capacitor, ("position",))):
        for outcome, audit in zip(outcomes[1:], audits[1:], strict=True):
            for group, planned in zip(outcome.groups(kind), outcomes[0].groups(kind), strict=True):
                for name in quantities:
                    here, there = group[name], planned[name]
                    apart = np.where(np.isnan(there), 0.0, np.abs(here - there))
                    text = f"`{name}` is {{value}} here but {{limit}} in the forecast"
                    audit.require(group, name, apart, RELATIVE, "", text, value=here, limit=there)


def has_controls(case: Case) -> bool:
    return bool(case.of(Capacitor)) or any(
        each.is_free or each.changes_taps or each.shifts_phase for each in case.of(Line)
    )


def switching_cost(forecast: Outcome) -> float:
    total = 0.0
    for lines in forecast.groups(Line):
        closed, ratio, _ = settings_of(lines)
        before = lines.data("closed_initial")
        operated = _moves(closed.astype(float), np.where(np.isnan(before), closed, before)) * lines.has("is_free", True)
        tapped = _moves(ratio, lines.data("ratio")) / lines.data("ratio_step", np.inf)
        total += (operated * lines.data("cost_switch") + tapped * lines.data("cost_tap")).sum()
    for banks in forecast.groups(Capacitor):
        total += (_moves(banks["position"], banks.data("position_initial")) * banks.data("cost_switch")).sum()
    return float(total)


def _moves(values: Array, initial: Array) -> Array:
    return np.abs(np.diff(values, prepend=initial[:, :1]))
