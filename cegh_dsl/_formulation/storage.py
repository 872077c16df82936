"""Stores on any carrier."""

import numpy as np

from .._case import Storage
from .._program import Affine, Use
from ..backend import Vector
from .model import Flows, Group, Model, Rule
from .reactive import add_reactive
from .reserves import hold_in_store


def add_storage(model: Model, store: Storage) -> Flows:
    builder, name, base, dt = model.builder, store.name, model.base[store.carrier], model.dt
    drained = dt * model.series(store, "drain")

    # No step can move more than the store holds and its drain takes, however large the stated power.
    top = max(store.capacity, float(store.level_max.max()))
    most_in, most_out = top + np.maximum(drained, 0.0), top + np.maximum(-drained, 0.0)
    charge_max = np.minimum(store.available * store.charge_max, most_in / (dt * store.charge_efficiency))
    discharge_max = np.minimum(store.available * store.discharge_max, most_out / dt)
    charge = builder.variables(f"{name}.charge", model.shape, 0.0, charge_max, scale=base)
    discharge = builder.variables(f"{name}.discharge", model.shape, 0.0, discharge_max, scale=base)
    level = builder.variables(f"{name}.level", model.shape, 0.0, top, scale=base * dt)
    direction = f"{name}.charging"
    charging = model.day_ahead_binaries(direction) if store.firm_direction else builder.binaries(direction, model.shape)
    model.store_directions += charging.column.ravel().tolist()
    for kind, flow, most, allowed in (
        ("charge_max", charge, charge_max, charging),
        ("discharge_max", discharge, discharge_max, 1.0 - charging),
    ):
        builder.at_most(f"{name}.{kind}", flow, model.limits.finite([store], kind, flow, most, store.carrier) * allowed)
    for kind, flow, least in (
        ("charge_min", charge, store.charge_min),
        ("discharge_min", discharge, store.discharge_min),
    ):
        model.at_least(Rule(Group.DEVICE, kind, [store], "MW", base), flow, least, where=least > 0)

    initial = _initial_level(model, store)
    retention = (1 - store.standing_loss) ** dt
    before = level.delayed() + initial * (np.arange(model.steps) == 0)
    kept = retention * before - drained + _drain_missed(model, store, drained)
    stored, taken = dt * store.charge_efficiency * charge, dt / store.discharge_efficiency * discharge
    builder.equate(f"{name}.continuity", level, kept + stored - taken)
    _limit_level(model, store, level, initial)
    hold_in_store(model, store, discharge - charge, level, before)

    if Group.DEVICE not in model.soft:
        # Either flow alone must fit, which stops a fractional `charging` from burning energy in a full store.
        emptiest, fullest = (0.0, top) if store.cyclic else (store.level_initial, store.level_initial)
        highest = np.maximum(store.level_max, retention * np.r_[fullest, store.level_max[:-1]] - drained)
        lowest = np.minimum(store.level_min, retention * np.r_[emptiest, store.level_min[:-1]] - drained)
        builder.at_most(f"{name}.room", kept + stored, highest, use=Use.OUTLINE)
        builder.at_most(f"{name}.content", lowest, kept - taken, use=Use.OUTLINE)

    model.pay(model.series(store, "cost") * dt, discharge)
    if store.value_final is not None and not store.cyclic:
        model.pay(-store.value_final * (np.arange(model.steps) == model.steps - 1), level - initial)
    add_reactive(model, store, charge + discharge)
    return {"charge": charge, "discharge": discharge, "level": level}


def _drain_missed(model: Model, store: Storage, drained: Vector) -> Affine:
    """What an empty store cannot give its drain, less the inflow that a full one cannot take, in MWh."""
    scale, missed = model.base[store.carrier] * model.dt, Affine.of(0.0)
    # One MWh of it would mend a level in every later step, so it must cost more than all of those.
    weight = 2.0 * (model.steps + 2)
    for sign, failure in (
        (1.0, "would run empty, and lack {amount} for its drain"),
        (-1.0, "would overflow, with {amount} of its drain's inflow left over"),
    ):
        rule, most = Rule(Group.DEVICE, "drain", [store], "MWh", scale, failure=failure), sign * drained
        missed += model.slack(rule, model.shape, where=most > 0, sign=sign, most=most, weight=weight)
    return missed


def _initial_level(model: Model, store: Storage) -> Affine:
    if not store.cyclic:
        return Affine.of(store.level_initial)
    name, scale = f"{store.name}.level_initial", model.base[store.carrier] * model.dt
    chosen = model.builder.variables(name, (1,), 0.0, store.capacity, scale=scale, day_ahead=True)
    model.decide_amount(name, chosen, scale)
    return chosen


def _limit_level(model: Model, store: Storage, level: Affine, initial: Affine) -> None:
    def rule(kind: str, group: Group = Group.DEVICE, failure: str | None = None) -> Rule:
        return Rule(group, kind, [store], "MWh", model.base[store.carrier] * model.dt, failure=failure)

    last_step = np.arange(model.steps) == model.steps - 1
    model.at_least(rule("level_min"), level, store.level_min, where=store.level_min > 0)
    model.at_most(rule("level_max"), level, store.level_max)
    model.at_least(rule("level_final", Group.STORE), level, store.least_final, where=last_step)
    if store.cyclic:
        below, above = (
            Affine.of(model.slack(rule("cyclic", Group.STORE, failure), model.shape, where=last_step))
            for failure in (
                f"is cyclic, but would end {{amount}} {side} its starting level" for side in ("below", "above")
            )
        )
        model.builder.equate(f"{store.name}.cyclic", level + below - above, initial, where=last_step)
