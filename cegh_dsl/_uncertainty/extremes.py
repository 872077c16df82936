"""The days that strain a plan most, which the means of clusters hide."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .._case import Case, Load, Renewable, Storage
from .._deadline import stop_if_due
from .days import Array, Days, is_price, stated


def extreme_days(case: Case, days: Days, count: int, *, surplus: bool = False) -> list[int]:
    """Rows of `days`. Each goes furthest beyond what the mean day and the rows before it reach, summed over steps.

    So a second calm night is passed over for a calm evening. Once nothing goes beyond, the next worst days follow.
    """
    strains = strain(case, days, surplus=surplus)
    reached = strains.mean(axis=0)
    beyond_the_mean = np.maximum(strains - reached, 0.0).sum(axis=1)
    chosen: list[int] = []
    for _ in range(min(count, len(strains))):
        stop_if_due()
        beyond = np.maximum(strains - reached, 0.0).sum(axis=1)
        beyond[chosen] = -1.0
        chosen.append(int(np.lexsort((-beyond_the_mean, -beyond))[0]))
        reached = np.maximum(reached, strains[chosen[-1]])
    return chosen


def strain(case: Case, days: Days, *, net: bool = False, surplus: bool = False) -> Array:
    """A row a day, in which more is worse: each carrier's net demand, its lack of demand, and prices.

    Much wind is no strain, since it can be curtailed. Little demand is, since units that are on have a least output.
    `net` leaves that out, so that a row's sum says roughly how dear the day is. `surplus` adds the wind that a
    limit on curtailment forces into the network.
    """
    count = len(next(iter(days.values())))

    def values(name: str, attribute: str) -> Array:
        found = days.get((name, attribute))
        return np.tile(stated(case, (name, attribute)), (count, 1)) if found is None else found

    powers: dict[tuple[str, str], Array | float] = defaultdict(float)
    for name in sorted({name for name, attribute in days if not is_price(case, (name, attribute))}):
        device = case.components[name]
        if isinstance(device, Renewable):
            powers[device.carrier, "net demand"] -= device.available * values(name, "forecast")
            if surplus and device.curtailed_max is not None:
                forced = device.available * values(name, "forecast") - device.curtailed_max
                powers[device.carrier, "lack of demand"] += np.maximum(forced, 0.0)
        elif isinstance(device, Storage):
            powers[device.carrier, "net demand"] += values(name, "drain")
            powers[device.carrier, "lack of demand"] -= values(name, "drain")
        elif isinstance(device, Load):
            demand = values(name, "demand") * values(name, "profile")
            powers[device.carrier, "net demand"] += demand
            powers[device.carrier, "lack of demand"] -= demand
            powers[device.carrier, "reactive demand"] += values(name, "reactive") * values(name, "profile")
    powers = {key: each for key, each in powers.items() if not (net and key[1] == "lack of demand")}
    prices = [
        -days[target] if target[1] == "export_price" else days[target]
        for target in sorted(days)
        if is_price(case, target)
    ]
    families = [np.hstack(family) for family in ([np.asarray(each) for each in powers.values()], prices) if family]
    return np.hstack([family / (np.abs(family).mean(axis=0).max() or 1.0) for family in families])
