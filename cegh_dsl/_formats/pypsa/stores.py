"""Stores and storage units."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..draft import Measure, Value, varying
from ..writer import format_number
from .builder import Builder, Node
from .operation import Dispatch
from .tables import Array, Row
from .units import add_conversion


@dataclass(frozen=True)
class Level:
    """A store's energy, as limits on emissions and energy need it."""

    name: str
    """Takes the step in brackets."""
    initial: float | None
    """None if the store is cyclic."""


@dataclass(frozen=True)
class _Reservoir:
    """In MWh."""

    least: Array
    most: Array
    initial: float | None
    loss: Array
    """The share that is lost in an hour."""


def add_stores(builder: Builder) -> dict[Row, Level]:
    levels = {row: _add_store(builder, row) for row in builder.active("stores")}
    return levels | {row: _add_storage_unit(builder, row) for row in builder.active("storage_units")}


def _add_store(builder: Builder, row: Row) -> Level:
    name, node, size, sign = builder.name(row), builder.node(row, "bus"), builder.size(row), row.number("sign", 1.0)
    shares = row.series("e_min_pu", 0.0), row.series("e_max_pu", 1.0)
    least, most = (np.where(share == 0, 0.0, share * size) for share in shares)
    reservoir = _reservoir(row, least, most, "e_initial", "e_cyclic")
    level, supplied = _add_reservoir(builder, row, name, node, reservoir, sign)
    builder.hold(row, "p_set", name, supplied)
    builder.hold(row, "e_set", name, f"{level}[t]", "MWh")
    _pay(builder, row, name, "marginal_cost", "EUR/MWh", supplied)
    _pay(builder, row, name, "marginal_cost_quadratic", "EUR/MW^2/h", f"({supplied})^2")
    _pay(builder, row, name, "marginal_cost_storage", "EUR/MWh/h", f"{level}[t]")
    return Level(level, reservoir.initial)


def _add_storage_unit(builder: Builder, row: Row) -> Level:
    name, node, sign = builder.name(row), builder.node(row, "bus"), row.number("sign", 1.0)
    size, nothing = builder.finite(row, builder.size(row)), np.zeros(row.steps)
    charge_max, discharge_max = -size * row.series("p_min_pu", -1.0), size * row.series("p_max_pu", 1.0)
    storing, dispatching = row.series("efficiency_store", 1.0), row.series("efficiency_dispatch", 1.0)
    if (dispatching <= 0).any():
        raise row.error("`efficiency_dispatch` is not above 0", "for no dispatch, set `p_max_pu` to 0")
    cost, inflow = builder.weighted(row.series("marginal_cost", 0.0)), row.series("inflow", 0.0)
    capacity = nothing + size * row.nonnegative("max_hours", 1.0)
    reservoir = _reservoir(row, nothing, capacity, "state_of_charge_initial", "cyclic_state_of_charge")
    if not charge_max.any():
        storing = nothing + 1
    is_ordinary = sign == 1 and not inflow.any() and storing.min() > 0 and max(storing.max(), dispatching.max()) <= 1
    if is_ordinary and _fits_storage(builder, reservoir):
        values = {"charge_efficiency": varying(storing, "", 1), "discharge_efficiency": varying(dispatching, "", 1)}
        values |= {"charge_max": varying(charge_max, "MW"), "discharge_max": varying(discharge_max, "MW")}
        _add_storage(builder, row, name, node, reservoir, **values, cost=varying(cost, "EUR/MWh", 0))
        level, charge, discharge = f"@{name}.level", f"@{name}.charge[t]", f"@{name}.discharge[t]"
        row.cells.settle("spill_cost")  # without inflow nothing spills
        if (storing * dispatching < 1).any():
            builder.notes.remark("stores never charge and discharge at once, as PyPSA's do where wasting energy pays")
    else:
        builder.notes.remark("storage units that no `storage` can state are a store at a hub of their own", row.label)
        inside = builder.inner_hub(row, f"{name}_reservoir")
        level, _ = _add_reservoir(builder, row, name, inside, reservoir)

        def convert(part: str, own: float, within: Array, most: Array, price: Array) -> str:
            ports = [(node, nothing + own), (inside, within)]
            output = add_conversion(
                builder, row, builder.names.take(f"{name}_{part}"), ports, Dispatch(nothing, most, price)
            )
            return output.term if output.scale == 1 else f"{output.term} / {format_number(output.scale)}"

        charge = convert("charger", -sign, storing, charge_max, nothing) if charge_max.any() else "0 MW"
        discharge = (
            convert("discharger", sign, -1 / dispatching, discharge_max, cost) if discharge_max.any() else "0 MW"
        )
        _add_inflow(builder, row, name, inside, inflow)
    builder.hold(row, "p_set", name, f"{discharge} - {charge}")
    builder.hold(row, "p_store_set", name, charge)
    builder.hold(row, "p_dispatch_set", name, discharge)
    builder.hold(row, "state_of_charge_set", name, f"{level}[t]", "MWh")
    _pay(builder, row, name, "marginal_cost_quadratic", "EUR/MW^2/h", f"({discharge})^2")
    _pay(builder, row, name, "marginal_cost_storage", "EUR/MWh/h", f"{level}[t]")
    return Level(level, reservoir.initial)


def _add_inflow(builder: Builder, row: Row, name: str, inside: Node, inflow: Array) -> None:
    """What is not taken is spilled, and costs what taking it would have saved."""
    arriving, spill_cost = np.maximum(inflow, 0.0), builder.weighted(row.series("spill_cost", 0.0))
    if arriving.any():
        costs = {"price": varying(-spill_cost, "EUR/MWh"), "cost_no_load": varying(spill_cost * arriving, "EUR/h", 0)}
        builder.add(
            "source", builder.names.take(f"{name}_inflow"), (inside,), row, flow_max=varying(arriving, "MW"), **costs
        )
    if (inflow < 0).any():
        builder.add(
            "load", builder.names.take(f"{name}_outflow"), (inside,), row, demand=varying(arriving - inflow, "MW")
        )


def _reservoir(row: Row, least: Array, most: Array, initial: str, cyclic: str) -> _Reservoir:
    """PyPSA ignores the initial level of a cyclic store."""
    level, loss = row.number(initial, 0.0), row.series("standing_loss", 0.0)
    if (loss > 1).any():
        raise row.error("`standing_loss` is above 1", "it is the share that is lost in an hour")
    return _Reservoir(least, most, None if row.flag(cyclic, False) else level, loss)


def _fits_storage(builder: Builder, reservoir: _Reservoir) -> bool:
    is_physical = reservoir.least.min() >= 0 and reservoir.most.max() < math.inf and (reservoir.initial or 0.0) >= 0
    has_even_steps = np.allclose(builder.weights["stores"], builder.dt, rtol=1e-9)
    return bool(is_physical and has_even_steps and 0 <= reservoir.loss.min() <= reservoir.loss.max() < 1)


def _add_reservoir(
    builder: Builder, row: Row, name: str, node: Node, reservoir: _Reservoir, sign: float = 1.0
) -> tuple[str, str]:
    """One without losses in charging, or limits on its power. Returns its level, and its dispatch in step `t`."""
    if sign == 1 and _fits_storage(builder, reservoir):
        rate = Measure(max(reservoir.most.max(), reservoir.initial or 0.0) / builder.dt, "MW")
        _add_storage(builder, row, name, node, reservoir, charge_max=rate, discharge_max=rate)
        return f"@{name}.level", f"(@{name}.discharge[t] - @{name}.charge[t])"
    if not sign:
        raise row.error("`sign` is 0", "it is 1 unless its unit differs from that of its bus")
    builder.notes.remark("stores that no `storage` can state are an injection with a variable for the level", row.label)
    hours, steps = builder.weights["stores"], row.steps
    span = max(reservoir.most.max(), reservoir.initial or 0.0, 0.0) - min(
        reservoir.least.min(), reservoir.initial or 0.0, 0.0
    )
    power = builder.finite(row, abs(sign) * span / hours.min() if hours.min() else math.inf)
    builder.add("injection", name, (node,), row, flow_min=Measure(-power, "MW"), flow_max=Measure(power, "MW"))
    # A level without a limit in only some steps gets one that the stand-in for its power cannot reach.
    far = abs(reservoir.initial or 0.0) + power / abs(sign) * hours.sum()
    limits = [
        f"{end} = {builder.in_step(f'{name}_level_{end}', np.nan_to_num(values, posinf=far, neginf=-far), 'MWh')}"
        for end, values in (("min", reservoir.least), ("max", reservoir.most))
        if np.isfinite(values).any()
    ]
    settings = ", ".join(limits) or 'unit = "MWh"'
    level = "@" + builder.state("variable", f"{name}_level", row, f" for t in time {{ {settings} }}")
    supplied = f"@{name}.flow[t]" if sign == 1 else f"@{name}.flow[t] / {format_number(sign)}"
    kept = builder.in_step(f"{name}_kept", (1 - reservoir.loss) ** hours)
    change = f"{builder.in_step(f'{name}_hours', hours, 'h')} * {supplied}"
    before = f"{kept} * {level}[{steps}]" if reservoir.initial is None else f"{format_number(reservoir.initial)} MWh"
    builder.state("constraint", f"{name}_first", row, f" for t in time if t == 1: {level}[t] == {before} - {change}")
    if steps > 1:
        rule = f" for t in time if t > 1: {level}[t] == {kept} * {level}[t - 1] - {change}"
        builder.state("constraint", f"{name}_continues", row, rule)
    return level, supplied


def _add_storage(builder: Builder, row: Row, name: str, node: Node, reservoir: _Reservoir, /, **values: Value) -> None:
    start = 0.0
    if reservoir.initial is None:
        values["cyclic"] = "true"
    else:
        start = reservoir.initial / (1 - reservoir.loss[0]) ** builder.dt
        values |= {"level_initial": Measure(start, "MWh"), "level_final": Measure(0, "MWh")}
        if start != reservoir.initial:
            builder.notes.remark("initial levels are raised by one step's standing loss, which PyPSA skips", row.label)
    capacity = max(float(reservoir.most.max()), start)
    builder.add(
        "storage",
        name,
        (node,),
        row,
        capacity=Measure(capacity, "MWh"),
        **values,
        level_min=varying(reservoir.least, "MWh", 0),
        level_max=varying(reservoir.most, "MWh", capacity),
        standing_loss=varying(100 * reservoir.loss, "%/h", 0),
    )


def _pay(builder: Builder, row: Row, name: str, column: str, unit: str, amount: str) -> None:
    if (prices := builder.weighted(row.series(column, 0.0))).any():
        price = builder.in_step(f"{name}_price", prices, unit)
        builder.state("cost", f"{name}_{column}", row, f" for t in time: {price} * {amount} * dt")
