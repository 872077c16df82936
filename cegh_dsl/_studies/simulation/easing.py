"""Limits that the state reached cannot meet, because no earlier plan saw them coming.

No imbalance warms water that is already on its way, or starts a unit within its `min_down`. Such limits give way, since
a period without a schedule would leave the state as it was, and so fail every later period too.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..._case import Case, HeatNode, Storage, Unit
from ..._case.memory import State, starting_from
from ..._formulation import Breach, Group, Terms
from ..._formulation.availability import availability_of
from ..._solve.numerics.solvers import Solvers
from ..._solve.replay.day import dispatch_alone

_SOFT = frozenset(Group) - {Group.CONSTRAINT}
_LIMITS = {
    Storage: ("level_min", "level_max"),
    HeatNode: ("temperature_min", "temperature_max", "return_temperature_min", "return_temperature_max"),
}
_RAMPS = ("ramp", "ramp_up", "ramp_down", "stop_max")
# Of the breach, so that the eased limit can be met after rounding.
_ROOM = 1 + 1e-6
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Easing:
    changes: Mapping[str, State]
    """The attributes that differ, by component."""
    missed: Mapping[str, list[int]]
    """The steps in which each limit gave way, by its name."""

    def applied_to(self, case: Case) -> Case:
        """The water that it leaves must still meet the stated limits, or the next period would be short too."""
        stated = {node.name: {"as_stated": node} for node in case.of(HeatNode) if node.name in self.changes}
        return starting_from(starting_from(case, self.changes), stated)

    def with_drains_of(self, other: Easing) -> Easing:
        changes = {name: {key: each[key] for key in each if key != "drain"} for name, each in self.changes.items()}
        for name, each in other.changes.items():
            if "drain" in each:
                changes.setdefault(name, {})["drain"] = each["drain"]
        return replace(self, changes=changes)

    def notes(self, case: Case, steps: int) -> Iterator[str]:
        """On the drains that were not met in the first `steps` of the case."""
        for store in case.of(Storage):
            if missed := [step for step in self.missed.get(f"{store.name}.drain", ()) if step < steps]:
                amount = np.abs(store.drain - self.changes[store.name]["drain"])[:steps].sum() * case.horizon.step
                what = "ran empty" if store.drain[min(missed)] > 0 else "overflowed"
                yield (
                    f"`{store.name}` {what} in the step from {case.horizon.local_times()[min(missed)]:%H:%M}, and "
                    f"{amount:.4g} MWh of its `drain` gave way, at no price."
                )


def easing_of(case: Case, solvers: Solvers) -> Easing:
    """For a certain case that has no schedule even with imbalance. Empty if these limits are not the reason."""
    changes: dict[str, dict[str, object]] = {}
    missed: dict[str, list[int]] = {}
    for unit, steps in _runs_out_of_reach(case):
        changes[unit.name] = {
            "must_run": np.where(np.isin(range(case.horizon.steps), steps), 0, unit.must_run).tolist()
        }
        missed[f"{unit.name}.must_run"] = steps
    case = starting_from(case, changes)
    least = dispatch_alone(case, Terms(soft=_SOFT), solvers, lambda _: True)
    for breach in least.imbalances if least else ():
        component = case.components.get(breach.component)
        if breach.kind in _LIMITS.get(type(component), ()):
            change = _widened(case, breach, changes.get(breach.component, {}))
        elif isinstance(component, Storage) and breach.kind == "drain":
            change = _drain_met(component, breach, case.horizon.step, changes.get(breach.component, {}))
        elif isinstance(component, Unit) and component.initial is not None and breach.kind in _RAMPS:
            change, breach = {"initial": None}, replace(breach, step=0)
        else:
            continue
        changes.setdefault(breach.component, {}).update(change)
        missed.setdefault(f"{breach.component}.{breach.kind}", []).append(breach.step or 0)
    return Easing(changes, missed)


def _runs_out_of_reach(case: Case) -> Iterator[tuple[Unit, list[int]]]:
    """The steps of a `must_run` that fall within the `min_down` carried in, or need a start that today has not left."""
    horizon = case.horizon
    for unit in case.of(Unit):
        if not unit.commit:
            continue
        outage, barred = availability_of(unit).outage, np.zeros(horizon.steps, dtype=bool)
        if unit.on_for is None and unit.off_for is not None:
            barred |= unit.off_for + horizon.step * np.arange(horizon.steps) < (unit.min_down or 0.0) - _ROUNDING
        if unit.starts_per_day is not None and 0 < unit.starts_today >= unit.starts_per_day:
            barred |= (horizon.day_of_step() == 0) & ((unit.on_for is None) | (np.cumsum(outage) > 0))
        if steps := np.flatnonzero(barred & ~outage & (unit.must_run > 0)).tolist():
            yield unit, steps


def _drain_met(store: Storage, breach: Breach, hours: float, so_far: State) -> dict[str, object]:
    series, step = np.array(so_far.get("drain", store.drain)), breach.step or 0
    series[step] = np.sign(series[step]) * max(abs(series[step]) - _ROOM * breach.amount / hours, 0.0)
    return {"drain": series.tolist()}


def _widened(case: Case, breach: Breach, so_far: State) -> dict[str, object]:
    stated = getattr(case.components[breach.component], breach.kind)
    series, step = np.array(so_far.get(breach.kind, stated)), breach.step or 0
    if breach.kind.endswith("_min"):
        series[step] = min(series[step], max(stated[step] - _ROOM * breach.amount, 0.0))
    else:
        series[step] = max(series[step], stated[step] + _ROOM * breach.amount)
    return {breach.kind: series.tolist()}
