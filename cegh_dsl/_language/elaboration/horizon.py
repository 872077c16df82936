"""The `horizon` block: how many steps there are, how long each is, and when the first begins."""

from __future__ import annotations

import zoneinfo
from datetime import UTC, datetime, tzinfo

from ..._case import Dimension, Domain, Horizon
from ..._text.wording import count, did_you_mean
from .. import limits, syntax
from ..attributes.reading import AttributeReader
from ..diagnostics import AlreadyReported, Mistake
from ..structure.outline import Rank, Setting, Settings
from ..values.calendar import parse_time

_SHORTEST_STEP, _LONGEST_STEP = 1 / 3600, 366 * 24


def read_horizon(settings: Settings, reader: AttributeReader) -> Horizon:
    report, settings = reader.report, dict(settings)
    if "steps" in settings and "end" in settings and settings["steps"].rank != settings["end"].rank:
        del settings[min("steps", "end", key=lambda name: settings[name].rank)]
    step = steps = zone = None
    with report:
        step = _step(settings["step"], reader) if "step" in settings else 1.0
    with report:
        steps = reader.whole_number(settings["steps"], "steps", 1, limits.STEPS) if "steps" in settings else 1
    with report:
        zone = read_zone(settings["timezone"], reader) if "timezone" in settings else UTC
    times = {}
    for name in settings.keys() & {"start", "end"}:
        with report:
            times[name] = _time(settings[name], name, zone or UTC, reader)
    if "end" in settings:
        if "start" not in settings:
            raise Mistake("`end` needs `start`", "or give `steps` in its place", settings["end"].key)
        if len(times) < 2 or not step or not zone:
            raise AlreadyReported
        between = _steps_between(times["start"], times["end"], step, settings["end"])
        if "steps" in settings and steps not in (None, between):
            message = f"from `start` to `end` there are {count(between, 'step')}, not {steps}"
            raise Mistake(message, "give `end` or `steps`", settings["steps"].value.span)
        steps = between
    if steps is None:
        raise AlreadyReported
    return Horizon(steps, step or 1.0, times.get("start"))


def _step(setting: Setting, reader: AttributeReader) -> float:
    step = reader.scalar(setting, "step", Dimension.DURATION, Domain.POSITIVE)
    if not _SHORTEST_STEP <= step <= _LONGEST_STEP:
        raise Mistake("`step` must be from 1 s to 366 d", span=setting.value.span)
    return step


def _string(setting: Setting, name: str, example: str, reader: AttributeReader) -> str:
    written = setting.value
    is_param = isinstance(written, syntax.Name) and reader.evaluator.is_param(written.text)
    if is_param or isinstance(written, syntax.String | syntax.Broken):
        value = reader.evaluator.evaluate(written)
        if isinstance(value, str):
            return value.strip()
    hint = f'such as "{example}"'
    if setting.rank is Rank.SET:
        hint = f"or leave them out: `--set horizon.{name}={example}`"
    raise Mistake(f"`{name}` is written in double quotes", hint, written.span)


def read_zone(setting: Setting, reader: AttributeReader) -> tzinfo:
    name = _string(setting, "timezone", "Europe/Berlin", reader)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = sorted(zoneinfo.available_timezones())
        by_city = (f"did you mean `{zone}`?" for zone in known if zone.lower().endswith(f"/{name.lower()}"))
        hint = next(by_city, None) or did_you_mean(name, known) or 'name a region and a city, such as "Europe/Berlin"'
        raise Mistake(f"unknown time zone `{name}`", hint, setting.value.span) from None


def _time(setting: Setting, name: str, zone: tzinfo, reader: AttributeReader) -> datetime:
    return parse_time(_string(setting, name, "2026-10-25", reader), zone, setting.value.span)


def _steps_between(start: datetime, end: datetime, step: float, setting: Setting) -> int:
    hours = (end.timestamp() - start.timestamp()) / 3600
    steps, span = hours / step, setting.value.span
    if hours <= 0:
        raise Mistake("`end` must be after `start`", "a horizon of one day ends on the next", span)
    if abs(steps - round(steps)) > 1e-6 or round(steps) < 1:
        raise Mistake(f"the {hours:g} h from `start` to `end` are not a whole number of steps of {step:g} h", span=span)
    if round(steps) > limits.STEPS:
        raise Mistake(f"this makes {round(steps):,} steps, and the limit is {limits.STEPS:,}", span=span)
    return round(steps)
