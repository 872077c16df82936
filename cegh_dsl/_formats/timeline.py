"""The times of a source's series, as a horizon and as the time column of a CSV file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from .draft import Expression, Measure, Value

_EPOCH = datetime(1970, 1, 1)
_YEARS = range(1700, 2262)
"""Those that pandas can hold."""


@dataclass(frozen=True)
class Timeline:
    """Steps of equal real length."""

    start: datetime
    """In UTC."""
    step: timedelta
    zone: str

    def local(self, count: int) -> list[datetime]:
        zone = ZoneInfo(self.zone)
        return [(self.start + index * self.step).astimezone(zone) for index in range(count)]

    def stamps(self, count: int) -> list[str]:
        precision = "seconds" if self.start.second or self.step.seconds % 60 else "minutes"
        return [time.isoformat(timespec=precision) for time in self.local(count)]

    def horizon(self, steps: int) -> dict[str, Value]:
        (start,) = self.local(1)
        text = start.isoformat(" ", "seconds" if start.second else "minutes")
        is_repeated = start.replace(fold=0).utcoffset() != start.replace(fold=1).utcoffset()
        return {
            "start": Expression(f'"{text if is_repeated else text[:-6]}"'),
            "timezone": None if self.zone == "UTC" else Expression(f'"{self.zone}"'),
            **plain_horizon(steps, self.step / timedelta(hours=1)),
        }


def plain_horizon(steps: int, hours: float) -> dict[str, Value]:
    return {"steps": Measure(steps), "step": Measure(hours, "h") if hours >= 1 else Measure(60 * hours, "min")}


def parse_time(value: object) -> datetime | None:
    """From ISO form, the German form, or the milliseconds since 1970 in which pandas saves a time."""
    time = None
    try:
        if isinstance(value, datetime):
            time = value
        elif isinstance(value, float) and abs(value) >= 1e10:
            time = _EPOCH + timedelta(milliseconds=value)
        elif isinstance(value, str) and value[2:3] == value[5:6] == ".":
            time = datetime.fromisoformat(f"{value[6:10]}-{value[3:5]}-{value[:2]}{value[10:]}")
        elif isinstance(value, str) and value[4:5] == "-":
            time = datetime.fromisoformat(value)
    except (ValueError, OverflowError):
        pass
    return time if time and time.year in _YEARS else None


def timeline_of(values: Sequence[object], zones: Sequence[str] = ("UTC",)) -> Timeline | None:
    """None unless these are times at equal steps. Those without an offset are in the first zone that makes them so."""
    times = [time for time in map(parse_time, values) if time]
    if len(times) != len(values) or not times or len({time.tzinfo is None for time in times}) > 1:
        return None
    for zone in ("UTC",) if times[0].tzinfo else zones:
        first = [time.replace(tzinfo=time.tzinfo or ZoneInfo(zone)).astimezone(UTC) for time in times[:2]]
        timeline = Timeline(first[0], first[-1] - first[0] if len(times) > 1 else timedelta(hours=1), zone)
        if not timedelta(seconds=1) <= timeline.step <= timedelta(days=366) or timeline.step.microseconds:
            continue
        if timeline.step * len(times) > timedelta(days=366 * len(_YEARS)) or timeline.start.microsecond:
            continue
        expected = (time if times[0].tzinfo else time.replace(tzinfo=None) for time in timeline.local(len(times)))
        if times == list(expected):
            return timeline
    return None
