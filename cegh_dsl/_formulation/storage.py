"""Stores on any carrier."""

import numpy as np

from .._case import Storage
from .._program import Use
from .model import Flows, Group, Model, Rule
from .reactive import add_reactive


def add_storage(model: Model, store: Storage) -> Flows:
    builder, name, base, dt = model.builder, store.name, model.base[store.carrier], model.dt
    energy = base * dt

    def rule(kind: str, group: Group = Group.DEVICE, unit: str = "MW") -> Rule:
        return Rule(group, kind, [store], unit, base if unit == "MW" else energy)

    # No step can move more than the store holds, however large the stated power.
    top = max(store.capacity, float(store.level_max.max()))
    charge_max = np.minimum(store.charge_max, top / (dt * store.charge_efficiency))
    discharge_max = np.minimum(store.discharge_max, top / dt)
    charge = builder.variables(f"{name}.charge", model.shape, 0.0, charge_max, scale=base)
    discharge = builder.variables(f"{name}.discharge", model.shape, 0.0, discharge_max, scale=base)
    level = builder.variables(f"{name}.level", model.shape, 0.0, top, scale=energy)
    charging = model.day_ahead_binaries(f"{name}.charging")
    builder.at_most(f"{name}.charge_max", charge, charge_max * charging)
    builder.at_most(f"{name}.discharge_max", discharge, discharge_max * (1.0 - charging))
    model.at_least(rule("charge_min"), charge, store.charge_min, where=store.charge_min > 0)
    model.at_least(rule("discharge_min"), discharge, store.discharge_min, where=store.discharge_min > 0)

    retention = (1 - store.standing_loss) ** dt
    kept = retention * level.delayed(fill=store.level_initial)
    stored, taken = dt * store.charge_efficiency * charge, dt / store.discharge_efficiency * discharge
    builder.equate(f"{name}.continuity", level, kept + stored - taken)

    final = store.level_initial if store.level_final is None else store.level_final
    last_step = np.arange(model.steps) == model.steps - 1
    model.at_least(rule("level_min", unit="MWh"), level, store.level_min, where=store.level_min > 0)
    model.at_most(rule("level_max", unit="MWh"), level, store.level_max)
    model.at_least(rule("level_final", Group.STORE, "MWh"), level, final, where=last_step)

    if Group.DEVICE not in model.soft:
        # Either flow alone must fit, which stops a fractional `charging` from burning energy in a full store.
        highest = np.maximum(store.level_max, retention * np.r_[store.level_initial, store.level_max[:-1]])
        lowest = np.minimum(store.level_min, retention * np.r_[store.level_initial, store.level_min[:-1]])
        builder.at_most(f"{name}.room", kept + stored, highest, use=Use.OUTLINE)
        builder.at_most(f"{name}.content", lowest, kept - taken, use=Use.OUTLINE)

    add_reactive(model, store, charge + discharge)
    return {"charge": charge, "discharge": discharge, "level": level}
