"""What must hold for a unit's range, its commitment and its curves."""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np

from ..._case import Carrier, Converter, Series
from ..._text.wording import listing
from ..attributes.draft import Draft
from ..attributes.precedence import COMMITMENT
from ..diagnostics import Mistake
from .rule import ROUNDING, Rule, as_doubt, exceeds, first_step, in_step, ordered, together


def _commitment(draft: Draft) -> None:
    if draft["commit"]:
        return
    # A table's column of flags has `false` for the units that do not commit.
    if given := [name for name in COMMITMENT if draft.states(name) and (name != "must_run" or np.any(draft[name]))]:
        message = f"{listing(given)} can be given only with `commit = true`"
        raise draft.mistake(given[0], message, "without it the device is always on")


def _if_committed(rule: Rule, draft: Draft) -> None:
    if draft["commit"]:
        rule(draft)


def unit_range(low: str, high: str, draft: Draft) -> None:
    """A unit that commits is off where its maximum is below its minimum. Two plain numbers like that are a slip."""
    if not draft["commit"]:
        by_step = "a unit with `commit = true` would be off in such a step" if {low, high} & draft.by_step else None
        ordered(low, high, draft, by_step)
    elif not {low, high} & draft.by_step and np.any(draft[low]) and np.any(draft[high]):
        ordered(low, high, draft)


def _derating(draft: Draft) -> None:
    low, high = (f"{draft.kind.quantities[0]}_{end}" for end in ("min", "max"))
    factors = [name for name, each in draft.attributes.items() if each.conversion and draft[name] is not None]
    for name in ("available", *factors):
        share = draft[name] if name == "available" else 1.0 * (draft[name] > 0)
        if share.min() == 1:
            continue
        least, most = _rated(draft)
        if most is None and ((share > 0) & (share < 1)).any():
            raise draft.mistake(
                name, f"`available` scales `{high}`, which is not set", f"give `{high}`, or only 0 and 1"
            )
        most = np.where(share > 0, np.inf, 0.0) if most is None else np.minimum(most, share * most)
        if not draft["commit"] and (step := exceeds(np.maximum(least, share * least), most + 0.0)) is not None:
            limit, values = (low, least) if least[step] > 0 else (high, most)
            shown = (
                f"its least output ({values[step]:g} MW)"
                if draft.kind is Converter
                else draft.show(limit, values[step])
            )
            message = f"{draft.show(name, draft[name][step])} leaves less than {shown}"
            hint = "with `commit = true` it would be off there"
            raise draft.mistake(name, message + in_step(step, draft[name], draft[limit]), hint)
        if name != "available" and not share.any():
            raise as_doubt(draft.mistake(name, f"`{draft.name}` cannot run, because its `{name}` is 0 in every step"))


def _start_tiers(draft: Draft) -> None:
    if (tiers := draft["cost_start_after"]) is None:
        return
    if tiers[0][0] < 0:
        raise draft.mistake("cost_start_after", "a time off in `cost_start_after` must be 0 or more")
    if repeated := [first[0] for first, second in pairwise(tiers) if first[0] == second[0]]:
        raise draft.mistake("cost_start_after", f"`cost_start_after` has two costs at {repeated[0]:g} h")
    costs = np.array([draft["cost_start"].max(), *(cost for _, cost in tiers)])
    if (tier := exceeds(costs[:-1], costs[1:])) is not None:
        message = (
            f"the cost of a start falls from {costs[tier]:g} to {costs[tier + 1]:g} after {tiers[tier][0]:g} h off"
        )
        raise as_doubt(draft.mistake("cost_start_after", message, "each cost is that of the whole start, not an extra"))


def _bounded(draft: Draft) -> None:
    most = f"{draft.kind.quantities[0]}_max"
    if _rated(draft)[1] is None:
        raise draft.mistake("commit", f"`commit = true` needs `{most}`")


def _was_on(draft: Draft) -> None:
    if draft["initial"] and draft["on_for"] is None:
        message = "`initial` is not 0, but the unit is off before step 1"
        raise draft.mistake("initial", message, "say how long it has been on with `on_for`")


def _cold_start(draft: Draft) -> None:
    together("cost_cold_start", "cold_after", draft)
    ordered("cost_start", "cost_cold_start", draft, "a cold start costs at least as much as a warm one")


def _can_switch(name: str, draft: Draft) -> None:
    hint = f"the unit cannot {name[:-4]} then"
    try:
        ordered(f"{draft.kind.quantities[0]}_min", name, draft, hint)
    except Mistake as mistake:
        raise as_doubt(mistake) from None
    high = f"{draft.kind.quantities[0]}_max"
    if draft[high] is not None and (step := exceeds(-draft[high], draft[name])) is not None:
        message = f"{draft.show(high, draft[high][step])} draws more than {draft.show(name, draft[name][step])}"
        raise as_doubt(draft.mistake(f"{high} {name}", message + in_step(step, draft[high], draft[name]), hint))


def _convex_curve(draft: Draft) -> None:
    if (points := draft["cost_curve"]) is None:
        return
    if len(points) < 2:
        raise draft.mistake("cost_curve", "`cost_curve` needs two or more different points")
    if repeated := [left[0] for left, right in pairwise(points) if left[0] == right[0]]:
        raise draft.mistake("cost_curve", f"`cost_curve` has two costs at {repeated[0]:g} MW")
    slopes = [(right[1] - left[1]) / (right[0] - left[0]) for left, right in pairwise(points)]
    if (bend := exceeds(np.array(slopes[:-1]), np.array(slopes[1:]))) is not None:
        fall = f"from {slopes[bend]:.10g} to {slopes[bend + 1]:.10g} per MWh at {points[bend + 1][0]:g} MW"
        raise draft.mistake("cost_curve", f"`cost_curve` is not convex: its slope falls {fall}")


def _rated(draft: Draft) -> tuple[Series, Series | None]:
    """The limits of the main quantity."""
    least, most = (draft[f"{draft.kind.quantities[0]}_{end}"] for end in ("min", "max"))
    if draft.kind is not Converter:
        return least, most
    outputs = [abs(point[0]) for point in draft["points"]]
    return np.maximum(least, min(outputs)), np.minimum(np.inf if most is None else most, max(outputs) + 0 * least)


def _runs_one_way(draft: Draft) -> None:
    first = np.array(draft["points"])[:, 0]
    node = draft.connections[0].node
    if first.min() < 0 < first.max():
        hint = (
            "`output` is the size of the flow at the first node, so put first one that it only feeds or only draws on"
        )
        raise draft.mistake("points", f"`points` both feed and draw on `{node}`", hint)
    if not first.any():
        hint = "`output` is the size of the flow at the first node, so put another first"
        raise draft.mistake("points", f"`points` have no flow at `{node}`", hint)
    changes = np.diff(first)
    turn = first_step(changes * changes[np.argmax(changes != 0)] < 0) if changes.any() else None
    if draft["shape"] == "curve" and turn is not None:
        message = f"the curve turns back at point {turn + 1}: the flow at `{node}` must only rise or only fall"
        raise draft.mistake("points", message, "put the points in order, or write `shape = region` for an area")


def _output_within_points(draft: Draft) -> None:
    least, most = _rated(draft)
    if (step := exceeds(least, most)) is not None and not (
        draft["commit"] and {"output_min", "output_max"} & draft.by_step
    ):
        outputs = [abs(point[0]) for point in draft["points"]]
        message = f"the limits on `output` leave nothing of the {min(outputs):g} to {max(outputs):g} MW in `points`"
        raise draft.mistake("output_min output_max", message + in_step(step, least, most))


def _makes_energy(draft: Draft) -> None:
    points = np.array(draft["points"])
    given, drawn = np.maximum(points, 0.0).sum(axis=1), np.maximum(-points, 0.0).sum(axis=1)
    if (point := first_step(given > drawn * (1 + ROUNDING))) is not None:
        message = (
            f"`{draft.name}` makes energy: at point {point + 1} it gives {given[point]:g} MW for {drawn[point]:g} MW"
        )
        hint = "what it draws is negative; this is right only if it also takes energy from outside, as a heat pump does"
        raise as_doubt(draft.mistake("points", message, hint))


def _initial_is_a_size(draft: Draft) -> None:
    if (draft["initial"] or 0.0) < 0:
        hint = "`output` is the size of the flow at the first node, also where `points` draw on it"
        raise draft.mistake("initial", "a converter's `initial` is its `output`, and so cannot be negative", hint)


def _power_factor_has_a_side(draft: Draft) -> None:
    if draft["power_factor"] is not None and draft.has_port(Carrier.POWER):
        at_bus = np.array(draft["points"])[:, [each.carrier for each in draft.connections].index(Carrier.POWER)]
        if at_bus.min() < 0 < at_bus.max():
            message = "`power_factor` needs a converter that only feeds its bus, or only draws on it"
            raise draft.mistake("power_factor", message, "use `q_min` and `q_max`")


_WHEN_COMMITTED: tuple[Rule, ...] = (
    _bounded,
    _was_on,
    _cold_start,
    _start_tiers,
    partial(_can_switch, "start_max"),
    partial(_can_switch, "stop_max"),
)
UNIT_RULES: tuple[Rule, ...] = (
    _commitment,
    _derating,
    _convex_curve,
    *(partial(_if_committed, rule) for rule in _WHEN_COMMITTED),
)
CONVERTER_RULES = (_runs_one_way, _output_within_points, _makes_energy, _initial_is_a_size, _power_factor_has_a_side)
