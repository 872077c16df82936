"""`history(...)`: the errors of past forecasts, a day at a time, scaled to a device."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, date, timedelta, tzinfo
from functools import partial

import numpy as np

from ..._case import Dimension, HistoryError, Horizon, Renewable, Target, target_name
from ..._case.horizon import Window
from ..._data import zones
from ..._data.days import PastDays, past_days
from ..._data.library import Library
from ..._data.timeline import Filling, Floats, Gap, Timeline
from .. import limits, syntax
from ..attributes.draft import Draft
from ..attributes.reading import AttributeReader
from ..diagnostics import AlreadyReported, Mistake
from ..source import Span
from ..structure.outline import Setting
from ..values.arguments import named_arguments
from ..values.quantities import Quantity
from .arguments import Arguments, reported_at
from .selection import SELECTION
from .series import Reading

HISTORY_ARGUMENTS = ("forecast", "actual", "scale", "from", "until", "conditional", *SELECTION)
_USUAL_GAP = 6.0
"""In hours. More of a day than this would be invented."""
_FAR_LARGER = 2.0
_EXAMPLE = 'write `history(forecast = read("past.csv", column = "Forecast"), actual = read(...))`'


def read_history(
    target: Target,
    setting: Setting,
    owner: Draft | Quantity,
    reader: AttributeReader,
    library: Library,
    horizon: Horizon | None,
) -> HistoryError:
    """`owner` is the component, or the stated value of a param."""
    call, report = setting.value, reader.report
    assert isinstance(call, syntax.Call)
    given = Arguments(named_arguments(call, HISTORY_ARGUMENTS, report), reader.evaluator)
    readings = []
    for name in ("forecast", "actual"):
        with report:
            readings.append(_reading(name, given, call.span, reader, library))
    first, last = _date("from", given), _date("until", given)
    if first and last and first > last:
        raise Mistake("`until` is before `from`", span=given.span("until"))
    conditional = given.settings.get("conditional")
    is_conditional = conditional is not None and reader.word(conditional, "conditional", ("true", "false")) == "true"
    if len(readings) < 2 or horizon is None:
        raise AlreadyReported
    usual = _zone(horizon, reader)
    zone, step = usual or readings[0].zone or readings[1].zone or UTC, 3600 * horizon.step
    pair = [(each.dated(zone, step), each.filling(_USUAL_GAP)) for each in readings]
    with reported_at(call.span, report):
        clocks = _clocks(horizon)
        key = *pair, clocks.tobytes(), step, zone
        days = library.once(key, partial(past_days, pair, clocks, step, zone, library.budget))
    if not days.dates:
        raise Mistake("this history has no whole day", _first_reason(days), call.span)
    rows, today = (days.forecast, days.actual), None
    if window := reader.evaluator.window:
        days, today = _known_before(days, window.horizon, clocks, call.span), _as_operated(pair, window)
        rows = (days.forecast, days.actual)
        rows = rows if today is None else (np.vstack([rows[0], today[0]]), np.vstack([rows[1], today[1]]))
    values = readings[0].quantity(rows[0]), readings[1].quantity(rows[1])
    if isinstance(owner, Quantity):
        forecasts, errors = _for_a_param(values, given, target[1], owner, reader)
    else:
        forecasts, errors = _for_an_attribute(values, given, target[1], owner, reader)
    if not np.abs(errors).max() <= limits.LARGEST:
        raise Mistake("the errors of this history are too large to compute with", span=call.span)
    errors.flags.writeable = False
    return HistoryError(
        target,
        days.dates,
        errors[: len(days.dates)],
        first,
        last,
        days.skipped,
        days.adjusted,
        setting.key.location,
        forecasts[: len(days.dates)] if is_conditional else None,
        None if today is None else errors[-1],
    )


def _known_before(days: PastDays, horizon: Horizon, clocks: zones.Seconds, span: Span) -> PastDays:
    """The days that were over when a back-test's plan was made. One with a gap needs the next, to fill that."""
    assert horizon.start is not None
    last = horizon.start.date() - timedelta(math.ceil((clocks[-1] - clocks[0] + 3600 * horizon.step) / zones.DAY))
    count = bisect_right(days.dates, last)
    if count and days.dates[count - 1] == last and "interpolated" in days.adjusted.get(last, ""):
        count -= 1
    if not count:
        message = f"this history has no whole day to learn from before {horizon.start:%Y-%m-%d}"
        raise Mistake(message, f"its first is {days.dates[0]}; begin the back-test later", span)
    skipped, adjusted = (
        {day: why for day, why in each.items() if day <= last} for each in (days.skipped, days.adjusted)
    )
    return PastDays(days.dates[:count], days.forecast[:count], days.actual[:count], skipped, adjusted)


def _as_operated(pair: Sequence[tuple[Timeline, Filling | None]], window: Window) -> Floats | None:
    """The forecast and the actual values in the steps that are operated, with no error beyond. None for a gap."""
    assert window.horizon.start is not None
    step = 3600 * window.horizon.step
    starts = window.horizon.start.timestamp() + step * np.arange(window.operated)
    try:
        found = np.array([timeline.means(starts, step, filling).values for timeline, filling in pair])
    except Gap:
        return None
    return np.hstack([found, np.full((2, window.horizon.steps - window.operated), found[0, -1])])


def training_days(histories: Sequence[HistoryError], setting: Setting) -> int:
    """How many days every history has, within every window."""
    windows = [{day for day in each.dates if (each.first or day) <= day <= (each.last or day)} for each in histories]
    if common := set.intersection(*windows):
        return len(common)
    spans = (f"`{target_name(each.target)}` has days from {each.dates[0]} to {each.dates[-1]}" for each in histories)
    message = "the histories have no day in common" if all(windows) else "no whole day lies between `from` and `until`"
    raise Mistake(message, "; ".join(spans), setting.key)


def _reading(name: str, given: Arguments, span: Span, reader: AttributeReader, library: Library) -> Reading:
    if name not in given.settings:
        raise Mistake(f"`history` needs `{name}`", _EXAMPLE, span)
    call = reader.evaluator.origin(given.settings[name].value)
    if not (isinstance(call, syntax.Call) and call.function.text == "read"):
        raise Mistake(
            f"`{name}` must be a `read(...)` and nothing more, since it needs dates", _EXAMPLE, given.span(name)
        )
    return Reading(call, reader.evaluator, library, reader.report, given)


def _date(name: str, given: Arguments) -> date | None:
    text = given.text(name, "2023-09-30")
    try:
        return None if text is None else date.fromisoformat(text.strip())
    except ValueError:
        raise Mistake(f"`{text}` is not a date", 'write "2023-09-30"', given.span(name)) from None


def _zone(horizon: Horizon, reader: AttributeReader) -> tzinfo | None:
    if horizon.start:
        return horizon.start.tzinfo
    # A horizon without a start does not keep its zone.
    return Arguments(reader.evaluator.block("horizon"), reader.evaluator).zone()


def _clocks(horizon: Horizon) -> zones.Seconds:
    """When each step begins by the wall clock, in seconds from the first day's midnight."""
    offsets = np.round(np.arange(horizon.steps) * 3600 * horizon.step).astype(np.int64)
    if horizon.start is None:
        return offsets
    start, zone = horizon.start.timestamp(), horizon.start.tzinfo or UTC
    wall = np.array([zones.wall_clock(start + offset, zone) for offset in offsets.tolist()], dtype=np.int64)
    return wall - wall[0] // zones.DAY * zones.DAY


def _first_reason(days: PastDays) -> str:
    day = list(days.skipped)[len(days.skipped) // 2]
    return f"on {day}, for one, {days.skipped[day]}"


def _for_an_attribute(
    values: Sequence[Quantity], given: Arguments, name: str, draft: Draft, reader: AttributeReader
) -> tuple[Floats, Floats]:
    """The forecasts, and actual less forecast, in the attribute's fixed unit."""
    attribute, spans = draft.attributes[name], [given.span("forecast"), given.span("actual")]
    is_price = attribute.dimension is Dimension.PRICE

    def fixed(value: Quantity, span: Span) -> Floats:
        try:
            return reader.measures.fixed(value, name, attribute, draft, span)
        except Mistake as mistake:
            if value.plain and value.listed:
                mistake.hint = 'the header names no unit, so add `unit = "..."` to `read`'
            raise mistake.at(span) from None

    if is_price and "scale" in given.settings:
        raise _price_with_a_scale(given)
    size = 0.0 if is_price else float(np.max(np.abs(draft["capacity" if issubclass(draft.kind, Renewable) else name])))
    if "scale" not in given.settings:
        forecast, actual = map(fixed, values, spans)
        if size and np.abs(forecast).mean() > _FAR_LARGER * size:
            _too_large(values[0], float(np.abs(forecast).mean()) / size, draft, spans[0], reader)
        return forecast, actual - forecast
    scale, span = _scale(given, reader), given.span("scale")
    if all(value.dimensions == scale.dimensions for value in values):
        return _scaled(np.asarray(values[0].magnitude), np.asarray(values[1].magnitude), scale.magnitude, size)
    for value, place in zip(values, spans, strict=True):
        if not value.dimensions:
            hint = 'add `unit = "..."` to `read`, or for shares of capacity leave `scale` out'
            raise Mistake(f"`scale` is {scale.description}, and this column has no unit", hint, place)
    if not scale.dimensions:
        raise Mistake(f"`scale` needs a unit, since the files hold {values[0].description}", "such as `5300 MW`", span)
    forecast, actual = map(fixed, values, spans)
    return _scaled(forecast, actual, fixed(scale, span), size)


def _for_a_param(
    values: Sequence[Quantity], given: Arguments, name: str, stated: Quantity, reader: AttributeReader
) -> tuple[Floats, Floats]:
    """In base units. Under a `scale` they are shares, which a param with a unit takes of its own peak."""
    scale = _scale(given, reader) if "scale" in given.settings else None
    if scale is not None and "[currency]" in stated.dimensions:
        raise _price_with_a_scale(given)
    for value, argument in zip(values, ("forecast", "actual"), strict=True):
        if value.dimensions != (scale or stated).dimensions:
            wanted = f"`{'scale' if scale else name}` is {(scale or stated).description}"
            message = f"{wanted}, and this column holds {value.description}"
            hint = 'the header names no unit, so add `unit = "..."` to `read`' if value.plain else None
            raise Mistake(message, hint, given.span(argument))
    forecast, actual = (np.asarray(value.magnitude + value.zero) for value in values)
    if scale is None:
        return forecast, actual - forecast
    return _scaled(
        forecast, actual, scale.magnitude, float(np.abs(stated.magnitude).max()) if stated.dimensions else 1.0
    )


def _scale(given: Arguments, reader: AttributeReader) -> Quantity:
    scale = reader.evaluator.quantity(given.settings["scale"].value)
    if scale.listed or not scale.magnitude > 0:
        hint = "it is the capacity or the peak behind the files' values"
        raise Mistake("`scale` is one value above 0", hint, given.span("scale"))
    return scale


def _scaled(forecast: Floats, actual: Floats, scale: float | Floats, size: float) -> tuple[Floats, Floats]:
    return forecast / scale * size, (actual - forecast) / scale * size


def _price_with_a_scale(given: Arguments) -> Mistake:
    message = "`scale` compares a system's size with a device's, and a price has no size"
    return Mistake(message, "leave it out: the errors of a price are added as they are", given.settings["scale"].key)


def _too_large(forecast: Quantity, ratio: float, draft: Draft, span: Span, reader: AttributeReader) -> None:
    message = f"on average these forecasts are {ratio:,.0f} times the size of `{draft.name}`"
    hint = "if they are those of a larger system, add its capacity or peak: `scale = 5300 MW`"
    if forecast.plain:
        raise Mistake(f"{message}, since a column without a unit holds shares", f'add `unit = "MW"`; {hint}', span)
    reader.report.warn(span, message, hint)
