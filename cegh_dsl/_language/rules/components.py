"""What must hold between the attributes of one component or block. Each rule raises at most one mistake."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..._case import (
    Bus,
    Carrier,
    Chp,
    DcLine,
    ElectricBoiler,
    GasBoiler,
    GasSettings,
    GasTurbine,
    HeatNode,
    HeatPipe,
    HeatSettings,
    Load,
    Pipe,
    PowerToGas,
    Renewable,
    Storage,
    Unit,
    attributes_of,
)
from ..._text.wording import listing
from ..attributes.draft import Draft
from ..attributes.precedence import AT_A_BUS, COMMITMENT, WITH_A_GAS_NODE, Ways, alternatives_of
from ..diagnostics import Mistake, Report

_ROUNDING = 1e-9
_COLDEST = 173.15
# On the lower heating value, a condensing boiler reaches 1.11 with natural gas and 1.18 with hydrogen.
_BEST_EFFICIENCY = {GasBoiler: 1.2, GasTurbine: 1.0, Chp: 1.0, ElectricBoiler: 1.0, PowerToGas: 1.0}


class Doubt(Mistake):
    """Reported as a warning."""


Rule = Callable[[Draft], None]


def check(draft: Draft, report: Report) -> None:
    for rule in _rules(draft.kind):
        with report:
            try:
                rule(draft)
            except Doubt as doubt:
                report.warn(doubt.span, doubt.message, doubt.hint, once=doubt.once)


def first_step(holds: Any) -> int | None:
    """The first index at which a condition holds."""
    return int(np.argmax(holds)) if np.any(holds) else None


def in_step(step: int, *values: Any) -> str:
    return f" in step {step + 1}" if any(np.ptp(value) for value in values) else ""


def _at(value: Any, step: int) -> float:
    return float(value[step] if isinstance(value, np.ndarray) else value)


def _exceeds(low: Any, high: Any) -> int | None:
    if low is None or high is None or not np.greater(low, high).any():
        return None
    return first_step(low - high > _ROUNDING * np.maximum(np.abs(low), np.abs(high)))


def _doubt(mistake: Mistake) -> Doubt:
    return Doubt(mistake.message, mistake.hint, mistake.span, once=mistake.once)


def _ordered(low: str, high: str, draft: Draft, hint: str | None = None) -> None:
    if low not in draft.settings and high not in draft.settings:
        return
    if (step := _exceeds(draft[low], draft[high])) is not None:
        shown = f"{draft.show(low, _at(draft[low], step))} is above {draft.show(high, _at(draft[high], step))}"
        raise draft.mistake(f"{low} {high}", shown + in_step(step, draft[low], draft[high]), hint)


def _one_way(ways: Ways, draft: Draft) -> None:
    first, second = ([name for name in way if draft.states(name)] for way in ways)
    if first and second:
        message = f"{listing(first)} cannot be given together with {listing(second)}"
        raise draft.mistake(" ".join(first + second), message, "they state the same thing; keep one way")


def _voltage_order(draft: Draft) -> None:
    if draft["v_set"] is None:
        _ordered("v_min", "v_max", draft)


def _temperature(name: str, draft: Draft) -> None:
    if draft[name] is not None and np.min(draft[name]) < _COLDEST:
        raise draft.mistake(name, f"{draft.show(name, np.min(draft[name]))} is below -100 degC", "did you mean degC?")


def _supply_is_warmer(draft: Draft) -> None:
    if _COLDEST <= draft["supply_temperature"] <= draft["return_temperature"]:
        supply, back = (
            f"`{name}` ({draft[name] - 273.15:g} degC)" for name in ("supply_temperature", "return_temperature")
        )
        raise draft.mistake("supply_temperature return_temperature", f"{supply} must be above {back}")


def _pipe_is_described(draft: Draft) -> None:
    if draft["k"] is not None:
        return
    if draft["length"] is None or draft["diameter"] is None:
        raise draft.mistake("k", "this pipe needs `k`, or both `length` and `diameter`")
    if draft["friction"] is None and draft["roughness"] >= draft["diameter"]:
        shown = (
            f"{draft.show('roughness', draft['roughness'])} must be below {draft.show('diameter', draft['diameter'])}"
        )
        raise draft.mistake("roughness diameter", shown)


def _heat_loss_is_complete(draft: Draft) -> None:
    if draft["loss"] is not None:
        return
    coefficients = [name for name in ("u_value", "resistance") if draft.states(name)]
    hint = "a heat pipe's loss is `loss`, or `length` with `u_value` or `resistance`"
    if coefficients and draft["length"] is None:
        raise draft.mistake(coefficients[0], f"`{coefficients[0]}` needs `length`", hint)
    if not coefficients and draft.states("u_value_return"):
        raise draft.mistake("u_value_return", "`u_value_return` needs `u_value`", hint)
    if not coefficients and draft.states("length"):
        raise draft.mistake("length", "`length` needs `u_value` or `resistance`", "for no loss, add `loss = 0`")


def _heat_limit_is_complete(draft: Draft) -> None:
    if draft["flow_max"] is None and draft.states("velocity_max"):
        _together("diameter", "velocity_max", draft)


def _together(first: str, second: str, draft: Draft) -> None:
    if draft.states(first) != draft.states(second):
        given, missing = (first, second) if draft.states(first) else (second, first)
        raise draft.mistake(given, f"`{given}` needs `{missing}`")


def _reactive_at_a_bus(draft: Draft) -> None:
    given = [name for name in AT_A_BUS if draft.states(name) and (name != "reactive" or draft[name].any())]
    if given and not draft.has_port(Carrier.POWER):
        raise draft.mistake(given[0], f"{listing(given)} can be given only at a bus")


def _shedding(draft: Draft) -> None:
    if draft.states("shed_min") and draft["shed_min"].any() and draft["shed_cost"] is None:
        raise draft.mistake("shed_min", "`shed_min` needs `shed_cost`", "a load without `shed_cost` must be served")


def _forecast(draft: Draft) -> None:
    _ordered("forecast", "capacity", draft, "a plain number is a share of `capacity`; otherwise write MW or %")


def _efficiency(draft: Draft) -> None:
    best = _BEST_EFFICIENCY[draft.kind]
    if draft["efficiency"] is None or (highest := draft["efficiency"].max()) <= best + _ROUNDING:
        return
    if highest <= _BEST_EFFICIENCY[GasBoiler]:
        raise _doubt(
            draft.mistake(
                "efficiency", f"an `efficiency` of {highest:.0%} lets `{draft.name}` make energy from nothing"
            )
        )
    hint = (
        f"did you mean `{highest:g} %`?"
        if highest > 5
        else "a device that gives more heat than it draws is a `heat_pump`"
    )
    raise draft.mistake("efficiency", f"an `efficiency` of {highest:g} is {highest * 100:g} %, which cannot be", hint)


def _chp_fuel(draft: Draft) -> None:
    if draft.has_port(Carrier.GAS):
        if draft["efficiency"] is None:
            raise draft.mistake("efficiency", "a chp with a gas node needs `efficiency`")
    elif given := [name for name in WITH_A_GAS_NODE if draft.states(name)]:
        raise draft.mistake(given[0], f"{listing(given)} can be given only with a gas node")


def _chp_total(draft: Draft) -> None:
    """At its highest ratio of heat, from `efficiency * gas = p + power_loss * heat`."""
    if draft["efficiency"] is None or not draft.has_port(Carrier.GAS) or draft["efficiency"].max() > 1:
        return
    ratio = draft["heat_ratio"]
    if draft["mode"] == "extraction" and draft["heat_max"] is not None and draft["p_min"].all():
        ratio = np.minimum(ratio, draft["heat_max"] / draft["p_min"])
    total = np.max(draft["efficiency"] * (1 + ratio) / (1 + draft["power_loss"] * ratio))
    if total > 1 + _ROUNDING:
        message = f"`{draft.name}` gives {100 * total:.4g} % of its fuel's energy as electricity and heat together"
        hint = "`efficiency` is the electricity alone over the gas, and `heat_ratio` the heat over the electricity"
        if total <= _BEST_EFFICIENCY[GasBoiler]:
            hint += "; above 100 % takes flue gas condensation, on the lower heating value"
        raise _doubt(draft.mistake("efficiency heat_ratio", message, hint))


def _loses_either_way(draft: Draft) -> None:
    if draft["loss_share"] and (draft["p_min"] < 0).any():
        message = f"`{draft.name}` may run backwards, and its `loss_share` then makes energy instead of losing it"
        hint = "state a lossy two-way link as two of `dc_line`, one each way, with `p_min = 0`"
        raise _doubt(draft.mistake("p_min loss_share", message, hint))


def _commitment(draft: Draft) -> None:
    if not draft["commit"] and (given := [name for name in COMMITMENT if draft.states(name)]):
        message = f"{listing(given)} can be given only with `commit = true`"
        raise draft.mistake(given[0], message, "without it the device is always on")


def _if_committed(rule: Rule, draft: Draft) -> None:
    if draft["commit"]:
        rule(draft)


def _unit_range(low: str, high: str, draft: Draft) -> None:
    """A unit that commits is off where its maximum is below its minimum. Two plain numbers like that are a slip."""
    if not draft["commit"]:
        by_step = "a unit with `commit = true` would be off in such a step" if {low, high} & draft.by_step else None
        _ordered(low, high, draft, by_step)
    elif not {low, high} & draft.by_step and np.any(draft[low]) and np.any(draft[high]):
        _ordered(low, high, draft)


def _derating(draft: Draft) -> None:
    low, high = (f"{draft.kind.quantities[0]}_{end}" for end in ("min", "max"))
    factors = [name for name, each in draft.attributes.items() if each.conversion and draft[name] is not None]
    for name in ("available", *factors):
        share = draft[name] if name == "available" else 1.0 * (draft[name] > 0)
        if share.min() == 1:
            continue
        least, most = draft[low], draft[high]
        if most is None and ((share > 0) & (share < 1)).any():
            raise draft.mistake(
                name, f"`available` scales `{high}`, which is not set", f"give `{high}`, or only 0 and 1"
            )
        most = np.where(share > 0, np.inf, 0.0) if most is None else np.minimum(most, share * most)
        if not draft["commit"] and (step := _exceeds(np.maximum(least, share * least), most + 0.0)) is not None:
            limit = low if least[step] > 0 else high
            message = f"{draft.show(name, draft[name][step])} leaves less than {draft.show(limit, draft[limit][step])}"
            hint = f"with `commit = true` it would be off; or lower `{limit}` there too"
            raise draft.mistake(name, message + in_step(step, draft[name], draft[limit]), hint)
        if name != "available" and not share.any():
            raise _doubt(draft.mistake(name, f"`{draft.name}` cannot run, because its `{name}` is 0 in every step"))


def _start_tiers(draft: Draft) -> None:
    if (tiers := draft["cost_start_after"]) is None:
        return
    if tiers[0][0] < 0:
        raise draft.mistake("cost_start_after", "a time off in `cost_start_after` must be 0 or more")
    if repeated := [first[0] for first, second in pairwise(tiers) if first[0] == second[0]]:
        raise draft.mistake("cost_start_after", f"`cost_start_after` has two costs at {repeated[0]:g} h")
    costs = np.array([draft["cost_start"].max(), *(cost for _, cost in tiers)])
    if (tier := _exceeds(costs[:-1], costs[1:])) is not None:
        message = (
            f"the cost of a start falls from {costs[tier]:g} to {costs[tier + 1]:g} after {tiers[tier][0]:g} h off"
        )
        raise draft.mistake("cost_start_after", message, "a colder start costs at least as much as a warmer one")


def _bounded(draft: Draft) -> None:
    most = f"{draft.kind.quantities[0]}_max"
    if draft[most] is None:
        raise draft.mistake("commit", f"`commit = true` needs `{most}`")


def _was_on(draft: Draft) -> None:
    if draft["initial"] and draft["on_for"] is None:
        message = "`initial` is not 0, but the unit is off before step 1"
        raise draft.mistake("initial", message, "say how long it has been on with `on_for`")


def _cold_start(draft: Draft) -> None:
    _together("cost_cold_start", "cold_after", draft)
    _ordered("cost_start", "cost_cold_start", draft, "a cold start costs at least as much as a warm one")


def _can_switch(name: str, draft: Draft) -> None:
    hint = f"the unit cannot {name[:-4]} then"
    try:
        _ordered(f"{draft.kind.quantities[0]}_min", name, draft, hint)
    except Mistake as mistake:
        raise _doubt(mistake) from None
    high = f"{draft.kind.quantities[0]}_max"
    if draft[high] is not None and (step := _exceeds(-draft[high], draft[name])) is not None:
        message = f"{draft.show(high, draft[high][step])} draws more than {draft.show(name, draft[name][step])}"
        raise _doubt(draft.mistake(f"{high} {name}", message + in_step(step, draft[high], draft[name]), hint))


def _convex_curve(draft: Draft) -> None:
    if (points := draft["cost_curve"]) is None:
        return
    if len(points) < 2:
        raise draft.mistake("cost_curve", "`cost_curve` needs two or more different points")
    if repeated := [left[0] for left, right in pairwise(points) if left[0] == right[0]]:
        raise draft.mistake("cost_curve", f"`cost_curve` has two costs at {repeated[0]:g} MW")
    slopes = [(right[1] - left[1]) / (right[0] - left[0]) for left, right in pairwise(points)]
    if (bend := _exceeds(np.array(slopes[:-1]), np.array(slopes[1:]))) is not None:
        fall = f"from {slopes[bend]:.10g} to {slopes[bend + 1]:.10g} per MWh at {points[bend + 1][0]:g} MW"
        raise draft.mistake("cost_curve", f"`cost_curve` is not convex: its slope falls {fall}")


def _levels(draft: Draft) -> None:
    hint = "a plain number is a share of `capacity`; otherwise write MWh or %"
    for name in ("level_initial", "level_max", "level_final"):
        _ordered(name, "capacity", draft, hint)
    name = "level_final" if draft["level_final"] is not None or draft["cyclic"] else "level_initial"
    if name == "level_initial" and draft["value_final"] is not None:
        return
    if _exceeds(draft[name], draft["level_max"][-1]) is not None:
        ceiling = draft.show("level_max", draft["level_max"][-1])
        message = f"the store must end at {draft.show(name, draft[name])} or more, which is above {ceiling}"
        raise draft.mistake(f"{name} level_max", message, "set a lower `level_final`")


def _cycle(draft: Draft) -> None:
    if draft["cyclic"] and (idle := [name for name in ("level_initial", "value_final") if draft.states(name)]):
        message = f"`{draft.name}` is `cyclic`, so {listing(idle)} cannot affect it"
        raise _doubt(draft.mistake(" ".join(idle), message, "its starting level is chosen, and it ends there"))


def _one_direction(draft: Draft) -> None:
    if draft.states("charge_min") and draft.states("discharge_min"):
        charge, discharge = draft["charge_min"], draft["discharge_min"]
        if (step := first_step((charge > 0) & (discharge > 0))) is not None:
            message = f"`charge_min` and `discharge_min` are both above 0{in_step(step, charge, discharge)}"
            raise draft.mistake("charge_min discharge_min", message, "a store never does both in one step")


_WHEN_COMMITTED: tuple[Rule, ...] = (
    _bounded,
    _was_on,
    _cold_start,
    _start_tiers,
    partial(_can_switch, "start_max"),
    partial(_can_switch, "stop_max"),
)
_RULES: dict[type, tuple[Rule, ...]] = {
    GasSettings: (partial(_temperature, "temperature"),),
    HeatSettings: (
        *(partial(_temperature, name) for name in ("supply_temperature", "return_temperature", "ambient")),
        _supply_is_warmer,
    ),
    Bus: (_voltage_order,),
    Pipe: (_pipe_is_described,),
    HeatNode: tuple(partial(_temperature, name) for name in attributes_of(HeatNode) if "temperature" in name),
    HeatPipe: (_heat_loss_is_complete, _heat_limit_is_complete),
    Load: (_reactive_at_a_bus, _shedding),
    Renewable: (_forecast,),
    Storage: (_reactive_at_a_bus, _levels, _cycle, _one_direction),
    Unit: (_commitment, _derating, _convex_curve, *(partial(_if_committed, rule) for rule in _WHEN_COMMITTED)),
    Chp: (_chp_fuel, _chp_total),
    DcLine: (_loses_either_way,),
}


@cache
def _rules(kind: type) -> tuple[Rule, ...]:
    def all_rules() -> Iterator[Rule]:
        attributes = attributes_of(kind)
        for low in attributes:
            if low.endswith("_min") and low != "v_min" and (high := f"{low[:-4]}_max") in attributes:
                yield partial(_unit_range if issubclass(kind, Unit) and low != "q_min" else _ordered, low, high)
        yield from (partial(_one_way, ways) for ways in alternatives_of(kind))
        if kind in _BEST_EFFICIENCY:
            yield _efficiency
        for base in kind.__mro__:
            yield from _RULES.get(base, ())

    return tuple(all_rules())
