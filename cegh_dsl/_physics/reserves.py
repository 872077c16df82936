"""Whether reserves add up, and whether each provider could deliver what it holds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._case import Carrier, Device, Renewable, Reserve, Storage, Unit
from .audit import Audit
from .availability import available_range
from .outcome import Array, Group, Outcome
from .storage import initial_levels, level_tolerance


def _shares(outcome: Outcome, group: Group[Device], direction: str) -> Iterator[tuple[Reserve, int, Array]]:
    """Each with its provider's row in the group."""
    for reserves in outcome.groups(Reserve):
        for i, reserve in enumerate(reserves.members):
            for row, member in enumerate(group.members):
                if reserve.direction == direction and member.name in reserve.providers:
                    yield reserve, row, reserves[member.name][i]


def _held(outcome: Outcome, group: Group[Device], direction: str, *, energy: bool = False) -> Array:
    total = np.zeros(group.shape)
    for reserve, row, share in _shares(outcome, group, direction):
        total[row] += share * ((reserve.duration or 0.0) if energy else 1.0)
    return total


def _feeds(units: Group[Device]) -> Array:
    """A column that says whether more of the main quantity is more power into the bus."""
    return np.array([[unit.can_supply(unit.connections[0])] for unit in units.members])


def called(outcome: Outcome, units: Group[Device]) -> tuple[Array, Array]:
    """By how much their reserves may raise, and lower, the units' main quantity."""
    up, down, feeds = _held(outcome, units, "up"), _held(outcome, units, "down"), _feeds(units)
    return np.where(feeds, up, down), np.where(feeds, down, up)


def check_room(
    group: Group[Device],
    what: str,
    needed: Array,
    room: Array,
    tolerance: Array | float,
    audit: Audit,
    unit: str = "MW",
) -> None:
    text = f"its reserves need {{needed}}, but {what} leaves {{room}}"
    audit.require(
        group, "reserve", np.where(needed > 0, needed - room, 0.0), tolerance, unit, text, needed=needed, room=room
    )


def check_reserves(outcome: Outcome, audit: Audit) -> None:
    groups, tolerance = outcome.groups(Reserve), audit.tolerances.flow[Carrier.POWER]
    for reserves in groups:
        held, providers = reserves["held"], reserves.first.providers
        total = sum((reserves[name] for name in providers), np.zeros(reserves.shape))
        audit.equal(reserves, "held", "`held`", held, total, tolerance, "MW")
        for name in providers:
            audit.require(reserves, "held", -reserves[name], tolerance, "MW", f"`{name}` holds minus {{amount}}")
        audit.at_least(reserves, "requirement", "`held`", held, reserves.data("requirement", 0.0), tolerance, "MW")
        blocks = (reserve.block_of_step(outcome.case.horizon) for reserve in reserves.members)
        at_first = np.array([row[np.searchsorted(block, block)] for row, block in zip(held, blocks, strict=True)])
        carried = reserves.data("held_before")[:, 0]
        at_first[:, 0] = np.where(np.isnan(carried), at_first[:, 0], carried)
        audit.equal(reserves, "block", "`held`", held, at_first, tolerance, "MW")
    if not groups:
        return
    for units in outcome.groups(Unit):
        _check_units(outcome, units, tolerance, audit)
    for plants in outcome.groups(Renewable):
        p, curtailed = plants["p"], plants["curtailed"]
        above = np.minimum(curtailed - plants.data("curtailed_min"), plants.data("p_max", np.inf) - p)
        below = np.minimum(p - plants.data("p_min"), plants.data("curtailed_max", np.inf) - curtailed)
        check_room(plants, "what it could feed in", _held(outcome, plants, "up"), above, tolerance, audit)
        check_room(plants, "what it could curtail", _held(outcome, plants, "down"), below, tolerance, audit)
    for stores in outcome.groups(Storage):
        _check_stores(outcome, stores, tolerance, audit)


def _check_units(outcome: Outcome, units: Group[Unit], tolerance: float, audit: Audit) -> None:
    """Their ramps, starts and stops are checked with the commitment, and their other flows with their equations."""
    (rise, fall), (least, most), on = called(outcome, units), available_range(units), units.on == 1
    check_room(units, "its maximum", rise, np.where(on, most - units.main, 0.0), tolerance, audit)
    check_room(units, "its minimum", fall, np.where(on, units.main - least, 0.0), tolerance, audit)
    feeds = _feeds(units)
    for direction in ("up", "down"):
        for reserve, row, share in _shares(outcome, units, direction):
            ramp = units.members[row].ramps[0 if feeds[row, 0] == (direction == "up") else 1]
            if reserve.response is not None and ramp is not None:
                needed = np.zeros(units.shape)
                needed[row] = share
                what = f"its ramp within the `response` of `{reserve.name}`"
                check_room(units, what, needed, ramp * reserve.response, tolerance, audit)


def _check_stores(outcome: Outcome, stores: Group[Storage], tolerance: float, audit: Audit) -> None:
    for direction, more, less in (("up", "discharge", "charge"), ("down", "charge", "discharge")):
        forced = stores.data(f"{less}_min")
        reversal = np.where(forced > 0, 0.0, stores.data("available") * stores.data(f"{more}_max") - stores[more])
        check_room(
            stores, "its power", _held(outcome, stores, direction), reversal + stores[less] - forced, tolerance, audit
        )

    initial, low, high = initial_levels(stores), stores.data("level_min"), stores.data("level_max")
    cyclic, level = stores.has("cyclic", True), stores["level"]
    levels = np.hstack([initial, level])
    content = levels - np.hstack([np.where(cyclic, low[:, -1:], np.minimum(low[:, :1], initial)), low])
    space = np.hstack([np.where(cyclic, high[:, -1:], np.maximum(high[:, :1], initial)), high]) - levels
    taken = _held(outcome, stores, "up", energy=True) / stores.data("discharge_efficiency")
    stored = _held(outcome, stores, "down", energy=True) * stores.data("charge_efficiency")
    energy_tolerance = level_tolerance(stores, outcome.case.horizon.step, audit)
    for what, needed, room in (("its level", taken, content), ("its free space", stored, space)):
        check_room(stores, what, needed, np.minimum(room[:, :-1], room[:, 1:]), energy_tolerance, audit, "MWh")
