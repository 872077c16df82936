"""Cases cut and joined along time, so that the check and the costs can judge what was operated."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ..._case import Case, Reserve, Series, Storage, Variable, attributes_of, fields_of
from ..._case.memory import remembered_fields
from ..._uncertainty import one_day, past_days

_BLOCKS = ("power", "gas", "heat", "carbon")


def as_it_happened(case: Case) -> Case:
    """The certain case: the forecast with each history's error where it is operated, and the forecast beyond."""
    uncertainty = case.uncertainty
    if uncertainty is None or not uncertainty.histories:
        return replace(case, uncertainty=None)
    today, none = (date.min,), np.zeros(case.horizon.steps)
    histories = tuple(
        replace(each, dates=today, errors=(none if each.happened is None else each.happened)[None], forecasts=None)
        for each in uncertainty.histories
    )
    days = past_days(replace(case, uncertainty=replace(uncertainty, errors=(), histories=histories)), today, 0)
    return case.under(one_day("what happened", 1.0, days, 0))


def first_steps(case: Case, steps: int) -> Case:
    """Without what holds only for a whole horizon: final levels and their value, the carbon cap and the user's algebra.

    The initial state must be explicit, since a cycle's is lost with its end.
    """
    cut = _with_series([case], lambda series: series[0][:steps])
    components = dict(cut.components)
    for store in cut.of(Storage):
        components[store.name] = replace(store, level_final=0.0, value_final=None)
    horizon, carbon = replace(case.horizon, steps=steps), replace(cut.carbon, cap=None)
    return replace(cut, horizon=horizon, carbon=carbon, components=components, constraints=(), costs=())


def without_obligations(case: Case) -> Case:
    """For a period in which the reserves could not be held."""
    free = {
        each.name: replace(
            each, requirement=None if each.requirement is None else 0 * each.requirement, held_before=None
        )
        for each in case.of(Reserve)
    }
    return replace(case, components={**case.components, **free})


def end_to_end(cases: Sequence[Case]) -> Case:
    """Of cases that are `alike`, each from `first_steps`. It starts from the state of the first."""
    constants: dict[float, Series] = {}

    def concatenated(parts: Sequence[Series]) -> Series:
        whole = np.concatenate(parts)
        return constants.setdefault(float(whole[0]), whole) if (whole == whole[0]).all() else whole

    case = _with_series(cases, concatenated)
    # What was chosen for a while was chosen again at each seam. Each plan's own check has seen to it in between.
    blocks = {each.name: replace(each, block=None) for each in case.of(Reserve) if not each.follows_the_clock}
    return replace(
        case,
        horizon=replace(case.horizon, steps=sum(each.horizon.steps for each in cases)),
        power=replace(case.power, switch_every=case.horizon.step),
        components={**case.components, **blocks},
    )


def alike(one: Case, other: Case) -> bool:
    """Whether they differ only in their series and their initial state. A case may work a size out from its data."""
    return list(_constants(one)) == list(_constants(other))


def _holders(case: Case) -> dict[Any, Any]:
    components = {name: each for name, each in case.components.items() if not isinstance(each, Variable)}
    return {(block,): getattr(case, block) for block in _BLOCKS} | components


def _series_fields(holder: object) -> list[str]:
    kind: type = type(holder)
    names = (fields_of(kind)[word].name for word, attribute in attributes_of(kind).items() if attribute.series)
    return [name for name in names if isinstance(getattr(holder, name), np.ndarray)]


def _constants(case: Case) -> Iterator[object]:
    for holder in _holders(case).values():
        varying = {*_series_fields(holder), *remembered_fields(holder)}
        yield {each.name: getattr(holder, each.name) for each in dataclasses.fields(holder) if each.name not in varying}


def _with_series(cases: Sequence[Case], made_from: Callable[[Sequence[Series]], Series]) -> Case:
    """The first case, with each series made from those of all the cases, and without the user's variables."""
    everyone: Sequence[Mapping[Any, Any]] = [_holders(case) for case in cases]
    changed = {
        key: replace(
            holder,
            **{name: made_from([getattr(each[key], name) for each in everyone]) for name in _series_fields(holder)},
        )
        for key, holder in everyone[0].items()
    }
    blocks = {block: changed.pop((block,)) for block in _BLOCKS}
    return replace(cases[0], components=changed, **blocks)
