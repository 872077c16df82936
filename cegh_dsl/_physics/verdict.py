"""Whether the schedules of the forecast and of every scenario are physically true, and share one day-ahead plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._case import Carrier, Case, Component, Hub, Reserve, Storage, Unit
from .._result import Physics
from .algebra import check_algebra
from .audit import MOST_FINDINGS, Audit
from .commitment import check_commitment
from .controls import check_one_setting
from .devices import check_devices
from .emissions import check_emissions
from .gas import check_gas, nodes_without_pressure
from .heat import check_heat
from .linepack import check_linepack
from .links import check_hubs, check_links
from .outcome import Outcome
from .power import check_power
from .reserves import check_reserves
from .small_loads import small_shortfalls
from .storage import level_tolerance
from .temperatures import check_temperatures
from .tolerances import RELATIVE, tolerances_of

_CHECKS = (
    *(check_power, check_gas, check_heat, check_hubs, check_links),
    *(check_devices, check_commitment, check_reserves, check_emissions),
)


def check(case: Case, outcomes: Sequence[Outcome]) -> Physics:
    """Check the outcomes of `case`, the forecast first."""
    return _audited(case, outcomes)[0]


def check_with_notes(case: Case, outcomes: Sequence[Outcome]) -> tuple[Physics, tuple[str, ...]]:
    """The notes tell of what passes only because the tolerances follow a much larger system."""
    physics, audits = _audited(case, outcomes)
    return physics, small_shortfalls(outcomes, audits) if physics.verified else ()


def _audited(case: Case, outcomes: Sequence[Outcome]) -> tuple[Physics, list[Audit]]:
    if not outcomes or any(outcome.case.components.keys() != case.components.keys() for outcome in outcomes):
        raise ValueError("expected one or more outcomes of this case")
    # Whatever is not a number fails its comparison, so NumPy need not warn of it.
    with np.errstate(all="ignore"):
        tolerances = tolerances_of(outcomes)
        audits = [Audit(outcome.name, tolerances, () if outcome.ends else ("ending",)) for outcome in outcomes]
        for outcome, audit in zip(outcomes, audits, strict=True):
            _check_complete(outcome, audit)
        if any(audit.findings for audit in audits):
            return _verdict(case, audits, measured=False), audits
        for outcome, audit in zip(outcomes, audits, strict=True):
            for check_part in _CHECKS:
                check_part(outcome, audit)
            for check_against_forecast in (check_linepack, check_temperatures, check_algebra):
                check_against_forecast(outcome, outcomes[0], audit)
        _check_one_plan(outcomes, audits)
        check_one_setting(outcomes, audits)
        return _verdict(case, audits, measured=True), audits


def _check_complete(outcome: Outcome, audit: Audit) -> None:
    for group in outcome.groups(Component):
        for quantity in group.quantities:
            values = group[quantity]
            missing = ~np.isfinite(values)
            if quantity == "pressure" and missing.any():
                excused = nodes_without_pressure(outcome)
                missing &= ~(np.isnan(values) & [[node.name in excused] for node in group.members])
            if missing.any():
                text = f"the schedule has no number for `{quantity}`"
                audit.require(group, "missing", np.where(missing, np.nan, 0.0), 0.0, "", text)


def _check_one_plan(outcomes: Sequence[Outcome], audits: Sequence[Audit]) -> None:
    planned_units = outcomes[0].groups(Unit)
    for outcome, audit in zip(outcomes[1:], audits[1:], strict=True):
        for units, planned in zip(outcome.groups(Unit), planned_units, strict=True):
            text = "`on` is {value} here but {limit} in the forecast"
            audit.require(
                units, "commit", abs(units.on - planned.on), RELATIVE, "", text, value=units.on, limit=planned.on
            )
            departure = np.abs(units.main - planned.main) * units.has("firm", True)
            text = "it is `firm` but departs from the forecast's schedule by {amount}"
            audit.require(units, "firm", departure, audit.tolerances.flow[units.first.carrier], "MW", text)
        for reserves, decided in zip(outcome.groups(Reserve), outcomes[0].groups(Reserve), strict=True):
            for name in reserves.first.providers:
                text = f"`{name}` holds {{amount}} more or less than in the forecast"
                tolerance = audit.tolerances.flow[Carrier.POWER]
                audit.require(reserves, "held", np.abs(reserves[name] - decided[name]), tolerance, "MW", text)

    for alike in zip(*(outcome.groups(Storage) for outcome in outcomes), strict=True):
        most_charged, most_discharged = alike[0]["charge"], alike[0]["discharge"]
        for stores, audit in zip(alike[1:], audits[1:], strict=True):
            charge, discharge = stores["charge"], stores["discharge"]
            opposed = np.maximum(np.minimum(charge, most_discharged), np.minimum(discharge, most_charged))
            opposed = opposed * stores.has("firm_direction", True)
            text = "it charges in one outcome and discharges in another, by {amount}"
            audit.require(stores, "storage_state", opposed, audit.tolerances.flow[stores.first.carrier], "MW", text)
            apart = np.abs(stores["level"] - alike[0]["level"]) * stores.has("cyclic", True)
            apart[:, :-1] = 0.0
            text = "it is `cyclic`, but starts and ends {amount} from the forecast's level"
            allowed = level_tolerance(stores, outcomes[0].case.horizon.step, audit)
            audit.require(stores, "cyclic", apart, allowed, "MWh", text)
            most_charged, most_discharged = np.maximum(most_charged, charge), np.maximum(most_discharged, discharge)


def _verdict(case: Case, audits: Sequence[Audit], measured: bool) -> Physics:
    def mismatch(carrier: Carrier) -> float | None:
        largest = float(np.max([audit.mismatches[carrier] for audit in audits]))
        return largest if measured and math.isfinite(largest) else None

    findings = sorted((entry for audit in audits for entry in audit.findings), key=lambda entry: -entry[0])
    return Physics(
        verified=not findings,
        power=mismatch(Carrier.POWER),
        gas=mismatch(Carrier.GAS),
        heat=mismatch(Carrier.HEAT),
        hubs=mismatch(Carrier.HUB) if case.of(Hub) else None,
        violations=tuple(finding for _, finding in findings[:MOST_FINDINGS]),
    )
