"""Reserves: what each provider holds, and how that narrows the range of a store or of a wind or solar plant.

A unit's limits are stated on its output with its reserves called, in `units.py` and `ramps.py`.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._case import Carrier, Case, Device, Renewable, Reserve, Storage
from .._case.algebra import decided_in
from .._program import Affine
from ..backend import Vector
from .model import PLAN_LEEWAY, Group, Model, Rule, or_else


def add_reserve(model: Model, reserve: Reserve) -> None:
    builder, base, held = model.builder, model.base[Carrier.POWER], Affine.of(np.zeros(model.steps))
    for provider in reserve.providers:
        name = f"{reserve.name}.{provider}"
        share = builder.variables(name, (model.steps,), 0.0, scale=base, day_ahead=True)
        # On the day, a plan's share can turn out to be more than the provider has, as when the wind drops.
        rule = Rule(Group.OBLIGATION, provider, [reserve], "MW", base)
        model.decide_amount(name, share + model.slack(rule, share.shape, where=model.terms.plan is not None), base)
        model.reserves.setdefault(provider, []).append((reserve, share))
        model.report([reserve], provider, share)
        held += share
    model.report([reserve], "held", held)

    block = reserve.block_of_step(model.case.horizon)
    builder.equate(f"{reserve.name}.block", held, held.delayed(), where=np.diff(block, prepend=-1) == 0)
    if reserve.held_before is not None:
        least, most = (reserve.held_before + way * PLAN_LEEWAY * base for way in (-1, 1))
        failure = "would be {amount} from what it holds in the block that began before step 1"
        rule, first = (
            Rule(Group.OBLIGATION, "block", [reserve], "MW", base, failure=failure),
            np.arange(model.steps) == 0,
        )
        model.at_least(rule, held, least, where=first)
        model.at_most(rule, held, most, where=first)
    if reserve.price is not None:
        model.pay(-model.series(reserve, "price") * model.dt, held)
    if reserve.requirement is None:
        return
    rule = Rule(
        Group.OBLIGATION, "requirement", [reserve], "MW", base, failure="would fall {amount} short of its requirement"
    )
    model.at_least(rule, held, reserve.requirement, where=reserve.requirement > 0)
    if reserve.price is None and not _is_in_algebra(model.case, reserve):
        # More would earn nothing, and a plan that held it by chance would tie the providers' hands on the day.
        needed = np.r_[reserve.held_before or 0.0, np.zeros(block[-1])]
        np.maximum.at(needed, block, reserve.requirement)
        builder.require(f"{reserve.name}.enough", held, upper=needed[block])


def _is_in_algebra(case: Case, reserve: Reserve) -> bool:
    expressions = [each.excess for constraint in case.constraints for each in constraint.relations]
    return any(reserve.name in decided_in(each) for each in (*expressions, *(cost.amount for cost in case.costs)))


def shares(model: Model, provider: Device, direction: str) -> list[tuple[Reserve, Affine]]:
    return [each for each in model.reserves.get(provider.name, ()) if each[0].direction == direction]


def held_by(model: Model, provider: Device, direction: str) -> Affine:
    """All its reserves in one direction, which may be called together. It has no terms if there are none."""
    return sum((share for _, share in shares(model, provider, direction)), Affine.of(0.0))


def _room_for(
    model: Model, provider: Device, kind: str, needed: Affine, room: Affine | ArrayLike, unit: str = "MW"
) -> None:
    if needed.terms:
        scale = model.base[Carrier.POWER] * (model.dt if unit == "MWh" else 1.0)
        rule = Rule(
            Group.DEVICE, kind, [provider], unit, scale, failure="would lack {amount} for the reserve that it holds"
        )
        model.at_most(rule, needed - room, 0.0)


def hold_in_renewable(model: Model, plant: Renewable, power: Affine, usable: Vector) -> None:
    most = np.minimum(usable - plant.curtailed_min, or_else(plant.p_max, np.inf))
    least = np.maximum(usable - or_else(plant.curtailed_max, np.inf), plant.p_min)
    _room_for(model, plant, "reserve_up", held_by(model, plant, "up"), most - power)
    _room_for(model, plant, "reserve_down", held_by(model, plant, "down"), power - least)


def hold_in_store(model: Model, store: Storage, net_discharge: Affine, level: Affine, level_before: Affine) -> None:
    """A store that is charging gives up reserve by charging less, unless `charge_min` forbids it, and the reverse."""
    most = np.where(store.charge_min > 0, -store.charge_min, store.available * store.discharge_max)
    least = np.where(store.discharge_min > 0, store.discharge_min, -store.available * store.charge_max)
    _room_for(model, store, "reserve_up", held_by(model, store, "up"), most - net_discharge)
    _room_for(model, store, "reserve_down", held_by(model, store, "down"), net_discharge - least)

    def energy(direction: str) -> Affine:
        return sum(
            (share * each.duration for each, share in shares(model, store, direction) if each.duration), Affine.of(0.0)
        )

    # A step begins under the limits of the step before. An initial level may be outside those of the first.
    low, high = store.level_min, store.level_max
    first_low, first_high = (
        (low[-1], high[-1]) if store.cyclic else (min(low[0], store.level_initial), max(high[0], store.level_initial))
    )
    for end, value, lowest, highest in (
        ("start", level_before, np.r_[first_low, low[:-1]], np.r_[first_high, high[:-1]]),
        ("end", level, low, high),
    ):
        _room_for(
            model, store, f"reserve_energy_at_{end}", energy("up") / store.discharge_efficiency, value - lowest, "MWh"
        )
        _room_for(
            model, store, f"reserve_room_at_{end}", energy("down") * store.charge_efficiency, highest - value, "MWh"
        )
