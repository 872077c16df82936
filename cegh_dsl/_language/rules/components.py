"""What must hold between the attributes of one component or block. Each rule raises at most one mistake."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from ..._case import (
    Bus,
    Capacitor,
    Carrier,
    Chp,
    Converter,
    DcLine,
    ElectricBoiler,
    GasBoiler,
    GasSettings,
    GasTurbine,
    Grid,
    HeatNode,
    HeatPipe,
    HeatSettings,
    Hub,
    Line,
    Link,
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
from ..attributes.precedence import AT_A_BUS, WITH_A_GAS_NODE, Ways, alternatives_of
from ..diagnostics import Report
from .grids import CAPACITOR_RULES, LINE_RULES
from .rule import ROUNDING, Doubt, Rule, as_doubt, exceeds, first_step, in_step, ordered, together
from .units import CONVERTER_RULES, UNIT_RULES, unit_range

_COLDEST = 173.15
# On the lower heating value, a condensing boiler reaches 1.11 with natural gas and 1.18 with hydrogen.
_BEST_EFFICIENCY = {GasBoiler: 1.2, GasTurbine: 1.0, Chp: 1.0, ElectricBoiler: 1.0, PowerToGas: 1.0}


def check(draft: Draft, report: Report) -> None:
    for rule in _rules(draft.kind):
        with report:
            try:
                rule(draft)
            except Doubt as doubt:
                report.warn(doubt.span, doubt.message, doubt.hint, once=doubt.once)


def _one_way(ways: Ways, draft: Draft) -> None:
    first, second = ([name for name in way if draft.states(name)] for way in ways)
    if first and second:
        message = f"{listing(first)} cannot be given together with {listing(second)}"
        raise draft.mistake(" ".join(first + second), message, "they state the same thing; keep one way")


def _voltage_order(draft: Draft) -> None:
    if draft["v_set"] is None:
        ordered("v_min", "v_max", draft)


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
        together("diameter", "velocity_max", draft)


def _reactive_at_a_bus(draft: Draft) -> None:
    given = [name for name in AT_A_BUS if draft.states(name) and (name != "reactive" or draft[name].any())]
    if given and not draft.has_port(Carrier.POWER):
        raise draft.mistake(given[0], f"{listing(given)} can be given only at a bus")


def _shedding(draft: Draft) -> None:
    if draft.states("shed_min") and draft["shed_min"].any() and draft["shed_cost"] is None:
        raise draft.mistake("shed_min", "`shed_min` needs `shed_cost`", "a load without `shed_cost` must be served")


def _forecast(draft: Draft) -> None:
    ordered("forecast", "capacity", draft, "a plain number is a share of `capacity`; otherwise write MW or %")


def _efficiency(draft: Draft) -> None:
    best = _BEST_EFFICIENCY[draft.kind]
    if draft["efficiency"] is None or (highest := draft["efficiency"].max()) <= best + ROUNDING:
        return
    if highest <= _BEST_EFFICIENCY[GasBoiler]:
        raise as_doubt(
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
    if total > 1 + ROUNDING:
        message = f"`{draft.name}` gives {100 * total:.4g} % of its fuel's energy as electricity and heat together"
        hint = "`efficiency` is the electricity alone over the gas, and `heat_ratio` the heat over the electricity"
        if total <= _BEST_EFFICIENCY[GasBoiler]:
            hint += "; above 100 % takes flue gas condensation, on the lower heating value"
        raise as_doubt(draft.mistake("efficiency heat_ratio", message, hint))


def _loses_either_way(draft: Draft) -> None:
    if draft["loss_share"] and (draft["p_min"] < 0).any():
        message = f"`{draft.name}` may run backwards, and its `loss_share` then makes energy instead of losing it"
        hint = "state a lossy two-way link as two of `dc_line`, one each way, with `p_min = 0`"
        raise as_doubt(draft.mistake("p_min loss_share", message, hint))


def _one_heating_value(draft: Draft) -> None:
    """A link carries energy, so between different heating values it would make or lose mass."""
    hubs = [node for node in draft.nodes or () if node.kind is Hub and node["heating_value"] is not None]
    if len(hubs) == 2:
        first, second = (hub["heating_value"] for hub in hubs)
        if first.per == second.per and not math.isclose(first.kwh, second.kwh, rel_tol=1e-3):
            message = f"`{draft.name}` joins `{hubs[0].name}` and `{hubs[1].name}`, whose heating values differ"
            hint = f"a link carries energy, so each {first.per} that enters is not one that arrives"
            raise Doubt(message, hint, draft.span)


def _peak_is_charged(draft: Draft) -> None:
    if draft["peak_initial"] and draft["demand_charge"] is None:
        raise as_doubt(draft.mistake("peak_initial", "`peak_initial` changes nothing without a `demand_charge`"))


def _levels(draft: Draft) -> None:
    hint = "a plain number is a share of `capacity`; otherwise write MWh or %"
    for name in ("level_initial", "level_max", "level_final"):
        ordered(name, "capacity", draft, hint)
    name = "level_final" if draft["level_final"] is not None or draft["cyclic"] else "level_initial"
    if name == "level_initial" and draft["value_final"] is not None:
        return
    if exceeds(draft[name], draft["level_max"][-1]) is not None:
        ceiling = draft.show("level_max", draft["level_max"][-1])
        message = f"the store must end at {draft.show(name, draft[name])} or more, which is above {ceiling}"
        raise draft.mistake(f"{name} level_max", message, "set a lower `level_final`")


def _cycle(draft: Draft) -> None:
    if draft["cyclic"] and (idle := [name for name in ("level_initial", "value_final") if draft.states(name)]):
        message = f"`{draft.name}` is `cyclic`, so {listing(idle)} cannot affect it"
        raise as_doubt(draft.mistake(" ".join(idle), message, "its starting level is chosen, and it ends there"))


def _one_direction(draft: Draft) -> None:
    if draft.states("charge_min") and draft.states("discharge_min"):
        charge, discharge = draft["charge_min"], draft["discharge_min"]
        if (step := first_step((charge > 0) & (discharge > 0))) is not None:
            message = f"`charge_min` and `discharge_min` are both above 0{in_step(step, charge, discharge)}"
            raise draft.mistake("charge_min discharge_min", message, "a store never does both in one step")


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
    Unit: UNIT_RULES,
    Converter: (_reactive_at_a_bus, *CONVERTER_RULES),
    Grid: (_peak_is_charged,),
    Chp: (_chp_fuel, _chp_total),
    Line: LINE_RULES,
    Capacitor: CAPACITOR_RULES,
    DcLine: (_loses_either_way,),
    Link: (_one_heating_value,),
}


@cache
def _rules(kind: type) -> tuple[Rule, ...]:
    def all_rules() -> Iterator[Rule]:
        attributes = attributes_of(kind)
        for low in attributes:
            if low.endswith("_min") and low != "v_min" and (high := f"{low[:-4]}_max") in attributes:
                yield partial(unit_range if issubclass(kind, Unit) and low != "q_min" else ordered, low, high)
        yield from (partial(_one_way, ways) for ways in alternatives_of(kind))
        if kind in _BEST_EFFICIENCY:
            yield _efficiency
        for base in kind.__mro__:
            yield from _RULES.get(base, ())

    return tuple(all_rules())
