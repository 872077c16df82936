"""An instance as one bus with its demand, its generators and a spinning reserve."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..._language import limits
from ..draft import Draft, Expression, Measure, Options, varying
from ..names import Names
from ..records import NamedRecord
from ..renewables import renewable_kind
from ..source import Source
from ..timeline import plain_horizon
from .reading import generators, read, series, whole
from .thermal import BUS, Thermal


def recognises(source: Source) -> bool:
    return bool(re.match(r"\s*+\{", source.text) and re.search(r'"thermal_generators"\s*+:', source.text))


def convert(sources: Sequence[Source], options: Options) -> Draft:
    instance, draft = read(sources[0]), Draft()
    names = Names((BUS, "demand", "spinning", "held", "t", "u", "v"))
    periods = whole(instance, "time_periods")
    if not 1 <= periods <= limits.STEPS:
        raise instance.error(f"`time_periods` is {periods}", f"a case has from 1 to {limits.STEPS:,} steps")
    draft.settings["horizon"] = plain_horizon(periods, 1.0)
    draft.add("bus", BUS, (), instance.origin)
    draft.add("load", "demand", (BUS,), instance.origin, demand=varying(series(instance, "demand", periods), "MW"))
    reserves = varying(series(instance, "reserves", periods), "MW", 0) if instance.has("reserves") else None
    units = [Thermal(row, names, draft, periods) for row in generators(instance, "thermal_generators")]
    for unit in units:
        unit.add(holds_reserve=bool(reserves))
    for row in generators(instance, "renewable_generators"):
        _add_renewable(draft, row, names.take(row.key, "gen"), periods)
    if reserves:
        providers = Expression(f"[{', '.join(f'@{unit.name}' for unit in units)}]")
        draft.add("reserve", "spinning", (), instance.origin, direction="up", requirement=reserves, providers=providers)
    return draft


def _add_renewable(draft: Draft, row: NamedRecord, name: str, periods: int) -> None:
    least, most = (series(row, f"power_output_{end}", periods) for end in ("minimum", "maximum"))
    p_min, available = varying(least, "MW", 0), varying(most, "MW")
    if (kind := renewable_kind(row.key)) and least.min() >= 0:
        capacity = Measure(float(most.max()), "MW")
        draft.add(kind, name, (BUS,), row.origin, capacity=capacity, forecast=available, p_min=p_min)
        draft.notes.remark("the file has no capacities of wind and solar plants, so each is the peak of its series")
    else:
        draft.add("generator", name, (BUS,), row.origin, p_min=p_min, p_max=available)
