"""Differences in distributions, histories, scenarios and ambiguity sets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from .._case import Ambiguity, Case, DayFormula, HistoryError, NormalError, Scenario, Target, Uncertainty, attributes_of
from .._language.elaboration.ambiguity import SETS
from .._text.wording import count
from .components import scale_of
from .difference import Difference, in_order
from .values import ROUNDING, Scale, Tolerance, change, shown

_PERCENT = Scale("%")
_MOST_DAYS_NAMED = 3


def uncertainty_differences(old: Case, new: Case) -> Iterator[Difference]:
    before, after = old.uncertainty, new.uncertainty
    if before and after:
        yield from _settings(before, after)
    elif only := before or after:
        yield Difference("uncertainty", None, f"{'removed' if before else 'added'} ({_spelt(only.ambiguity)})")
    yield from _distributions(old, new)
    yield from _formulas(old, new)
    yield from _scenarios(old, new)


def _settings(old: Uncertainty, new: Uncertainty) -> Iterator[Difference]:
    for name in (field.name for field in fields(Uncertainty)):
        counted_by_listing = name == "scenarios" and old.listed and new.listed
        if name not in ("errors", "histories", "listed", "ambiguity", "formulas") and not counted_by_listing:
            yield from _found("uncertainty", name, change(getattr(old, name), getattr(new, name)))
    if old.ambiguity.kind != new.ambiguity.kind:
        yield Difference("uncertainty", "ambiguity", f"{_spelt(old.ambiguity)} -> {_spelt(new.ambiguity)}")
        return
    for name in (field.name for field in fields(Ambiguity)):
        found = change(getattr(old.ambiguity, name), getattr(new.ambiguity, name))
        yield from _found("uncertainty", f"ambiguity.{name}", found)


def _found(owner: str, attribute: str, found: str | None) -> list[Difference]:
    return [Difference(owner, attribute, found)] if found else []


def _spelt(ambiguity: Ambiguity) -> str:
    usual = Ambiguity(ambiguity.kind)
    stated = [name for name in SETS[ambiguity.kind] if getattr(ambiguity, name) != getattr(usual, name)]
    arguments = ", ".join(f"{name} = {shown(getattr(ambiguity, name))}" for name in stated)
    return f"{ambiguity.kind}({arguments})" if arguments else ambiguity.kind


def _scale(target: Target, old: Case, new: Case) -> Scale:
    if not target[0]:
        return Scale("in base units")
    kind: type = type(new.components[target[0]])
    return scale_of(attributes_of(kind)[target[1]].dimension, old, new)


def _distributions(old: Case, new: Case) -> Iterator[Difference]:
    sides: list[dict[Target, Any]] = [
        {each.target: each for kind in (side.errors, side.histories) for each in kind} if side else {}
        for side in (old.uncertainty, new.uncertainty)
    ]
    for target in sorted({*sides[0], *sides[1]}):
        before, after = (side.get(target) for side in sides)
        owner, attribute = target[0] or "uncertainty", target[1]
        if isinstance(before, NormalError) and isinstance(after, NormalError):
            yield from _found(owner, f"{attribute} ~ sigma", change(100 * before.sigma, 100 * after.sigma, _PERCENT))
            yield from _found(owner, f"{attribute} ~ correlation", change(before.correlation, after.correlation))
        elif isinstance(before, HistoryError) and isinstance(after, HistoryError):
            for part, found in _history(before, after, _scale(target, old, new)):
                yield from _found(owner, f"{attribute} ~ {part}", found)
        else:
            yield Difference(owner, attribute, f"{_distribution(before)} -> {_distribution(after)}")


def _formulas(old: Case, new: Case) -> Iterator[Difference]:
    """How values follow the params that vary. The forecast alone may not show that this has changed."""
    sides = [
        {target: each for target, each in case.uncertainty.formulas.items() if each.inputs} if case.uncertainty else {}
        for case in (old, new)
    ]
    for target in sorted({*sides[0], *sides[1]}):
        before, after = (side.get(target) for side in sides)
        in_both = not target[0] or (target[0] in old.components and target[0] in new.components)
        if in_both and not (before and after and _same_formula(before, after)):
            was, now = (
                f"follows {', '.join(sorted(name for _, name in each.inputs))}"
                if each
                else "follows no param that varies"
                for each in (before, after)
            )
            text = f"{now} in another way" if was == now else f"{was} -> {now}"
            yield Difference(target[0] or "uncertainty", target[1], text)


def _same_formula(old: DayFormula, new: DayFormula) -> bool:
    alike = (old.operation, old.param, len(old.operands)) == (new.operation, new.param, len(new.operands))
    return alike and not change(old.number, new.number) and all(map(_same_formula, old.operands, new.operands))


def _distribution(error: NormalError | HistoryError | None) -> str:
    if isinstance(error, NormalError):
        return f"normal(sigma = {shown(100 * error.sigma, _PERCENT)}, correlation = {shown(error.correlation)})"
    return f"a history of {count(len(error.dates), 'day')}" if error else "certain"


def _history(old: HistoryError, new: HistoryError, scale: Scale) -> Iterator[tuple[str, str | None]]:
    """Days outside the training window count too, since `evaluate` replays them."""
    yield "from", change(old.first, new.first)
    yield "until", change(old.last, new.last)
    yield "conditional", change(old.forecasts is not None, new.forecasts is not None)
    for fate, these, others in (("removed", old, new), ("added", new, old)):
        if days := sorted(set(these.dates) - set(others.dates)):
            which = ", ".join(map(str, days)) if len(days) <= _MOST_DAYS_NAMED else f"from {days[0]} to {days[-1]}"
            yield "history", f"{count(len(days), 'day')} {fate} ({which})"
    shared = sorted(set(old.dates) & set(new.dates))
    if shared and old.errors.shape[1] == new.errors.shape[1]:  # Or the horizon differs, which is reported.
        before, after = (side.errors[np.isin(np.array(side.dates), np.array(shared))] for side in (old, new))
        # An error is a difference of larger numbers, and has their rounding.
        differ = Tolerance(ROUNDING.relative, ROUNDING.relative * abs(before).max()).differ(before, after)
        if differ.any():
            day, step = np.unravel_index(np.argmax(abs(after - before)), before.shape)
            most = f"most on {shared[day]} at step {step + 1}: {scale.change(before[day, step], after[day, step])}"
            yield "history", f"errors differ on {differ.any(axis=1).sum():,} of {count(len(shared), 'day')}, {most}"


def _scenarios(old: Case, new: Case) -> Iterator[Difference]:
    sides = [{each.name: each for each in case.uncertainty.listed} if case.uncertainty else {} for case in (old, new)]
    for name in in_order([*sides[0], *sides[1]]):
        before, after = (side.get(name) for side in sides)
        place = f"scenario {name}"
        if before and after:
            yield from _found(name, "probability", change(before.probability, after.probability))
            yield from (each.inside(place) for each in _values(before, after, old, new))
        elif only := before or after:
            yield Difference(place, None, f"{'removed' if before else 'added'} (probability {shown(only.probability)})")
            if after:
                forecast = Scenario(name, after.probability, {})
                yield from (each.inside(place) for each in _values(forecast, after, new, new))


def _values(before: Scenario, after: Scenario, old: Case, new: Case) -> Iterator[Difference]:
    """What a scenario leaves alone is the forecast's, whether it says so or not."""
    for target in sorted({*before.values, *after.values}):
        owner, attribute = target
        kinds = [getattr(case.components.get(owner), "keyword", None) for case in (old, new)]
        if kinds[0] == kinds[1]:
            values = [
                scenario.values.get(target, getattr(case.components[owner], attribute))
                for scenario, case in ((before, old), (after, new))
            ]
            yield from _found(owner, attribute, change(values[0], values[1], _scale(target, old, new)))
