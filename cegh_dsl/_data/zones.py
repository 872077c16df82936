"""Time zones as files name them, and wall-clock times as moments. Times are whole seconds since 1970."""

import re
import zoneinfo
from collections.abc import Collection
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

Seconds = NDArray[np.int64]
DAY = 86400
EPOCH = datetime(1970, 1, 1)

_OFFSET = re.compile(r"(?:UTC|GMT|Z)?(?: ?([-+])([01]?[0-9])(?::?([0-5][0-9]))?)?")
# The name for winter, that for summer, winter's offset in hours, and a place that keeps this time.
_REGIONS = (
    ("CET", "CEST", 1, "Europe/Brussels"),
    ("MEZ", "MESZ", 1, "Europe/Berlin"),
    ("EET", "EEST", 2, "Europe/Helsinki"),
    ("WET", "WEST", 0, "Europe/Lisbon"),
)
# North American markets write their local time as "prevailing".
_PREVAILING = {
    "EPT": "America/New_York",
    "CPT": "America/Chicago",
    "MPT": "America/Denver",
    "PPT": "America/Los_Angeles",
}
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)(?:/[A-Z][A-Za-z_-]+){1,2}"
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|_")
_TIME_WORD = "TIME|STAMP|DATE|HOUR|START|END|ZEIT|DATUM"
_RUN_TOGETHER = re.compile(rf"({_TIME_WORD})(?=(?:UTC|GMT|CES?T)\b)|\b(UTC|GMT|CES?T)(?={_TIME_WORD})")
_SIGNS = str.maketrans("\u2212\u2013", "--")
_ZULU = re.compile(r"[(\[]Z[)\]]|\bZULU\b")
_AMERICAN = "(EASTERN|CENTRAL|MOUNTAIN|PACIFIC)"
_SPELT_OUT = re.compile(
    rf"(?<!AUSTRALIAN )\b{_AMERICAN}(?: (STANDARD|DAYLIGHT|PREVAILING))? TIME\b|(?<=[(\[]){_AMERICAN}(?=[)\]])"
)
# The later ones mean different things in different places, so the case has to say.
NAMED = (
    r"(?:UTC|GMT)(?: ?[-+][0-9]{1,2}(?::?[0-9]{2})?)?|(?:[CEW]ES?T|MES?Z)(?:/(?:[CEW]ES?T|MES?Z))?"
    r"|[ECMP][SDP]T|A[ECW][SD]T|[BIJKH]ST|NZ[SD]T|MSK"
)


def fixed_offset(text: str) -> tzinfo | None:
    match = _OFFSET.fullmatch(text.upper()) if text else None
    if match is None or int(match[2] or 0) > 14:
        return None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset) if offset else UTC


def zone_of(mark: str, others: Collection[str], stated: tzinfo | None) -> tzinfo | None:
    """What a mark beside a time means. Alone, `CET` is as often written for summer time as well."""
    for winter, summer, hours, place in _REGIONS:
        if mark == summer or (mark == winter and summer in others):
            return timezone(timedelta(hours=hours + (mark == summer)))
        if mark == winter:
            return stated or zoneinfo.ZoneInfo(place)
        if mark in (f"{winter}/{summer}", f"{summer}/{winter}"):
            return zoneinfo.ZoneInfo(place)
    try:
        is_place = mark in _PREVAILING or re.fullmatch(_PLACE, mark)
        return zoneinfo.ZoneInfo(_PREVAILING.get(mark, mark)) if is_place else fixed_offset(mark) or stated
    except zoneinfo.ZoneInfoNotFoundError:
        return stated


def called(mark: str, zone: tzinfo, midnights: Seconds) -> tzinfo | None:
    """The offset that `zone` calls so, such as EDT, if it has that name on each of these days."""
    offset = None
    for midnight in midnights.tolist():
        times = ((EPOCH + timedelta(seconds=midnight + shift)).replace(tzinfo=zone) for shift in (0, DAY))
        offset = next((time.utcoffset() for time in times if time.tzname() == mark), None)
        if offset is None:
            break
    return None if offset is None else timezone(offset)


def agree(one: tzinfo, other: tzinfo) -> bool:
    """Whether their clocks show the same time in winter and in summer."""
    seasons = np.array([20_468, 20_650]) * DAY
    return bool((moments(seasons, one)[0] == moments(seasons, other)[0]).all())


def words_of(name: str) -> str:
    """In capitals and apart: `HourUTC`, `hour_utc` and `HOURUTC` all give `HOUR UTC`."""
    return _RUN_TOGETHER.sub(r"\1\2 ", _WORD_BREAK.sub(" ", name).upper())


def marked_in(text: str) -> str | None:
    """The zone that a header or a title names."""
    text = re.sub(r"(?i)(UTC|GMT|[(\[]) ?([-+]) ?(?=[0-9])", r"\1\2", text.translate(_SIGNS))
    words = re.sub(r"\b(CET|MEZ) (CEST|MESZ)", r"\1/\2", words_of(text))
    words = _ZULU.sub("(UTC)", _SPELT_OUT.sub(_initials, words))
    match = re.search(f"({_PLACE})", text) or re.search(rf"(?<![A-Z])({NAMED})(?![A-Z])", words)
    match = match or re.search(r"[(\[]([-+][01][0-9]:?[0-5][0-9])[)\]]", text)
    return match and match[1]


def _initials(name: re.Match[str]) -> str:
    return f"{(name[1] or name[3])[0]}{(name[2] or 'P')[0]}T"


def in_cell(text: str) -> str | None:
    """The mark for a cell in a column of zones: `CET`, `Europe/Oslo`, `+01:00`, or hours from UTC."""
    if hours := re.fullmatch(r"([-+]?)(1[0-4]|0?[0-9])(?:\.0)?", text):
        return f"UTC{hours[1] or '+'}{hours[2]}"
    text = text.removeprefix("Etc/") if text in ("Etc/UTC", "Etc/GMT") else text
    return text if re.fullmatch(f"{NAMED}|{_PLACE}", text) or fixed_offset(text) else None


def moments(wall: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds]:
    """By the offset before a clock change, and by that after it.

    The first is the earlier for a time that comes twice, and the later for one that the clocks skip.
    """
    if isinstance(zone, timezone):
        fixed = wall - _offset(0, zone)
        return fixed, fixed.copy()
    days = np.unique(wall // DAY)
    day_of = np.searchsorted(days, wall // DAY)
    around = np.array([[_offset(day * DAY + shift, zone) for shift in (-DAY, 2 * DAY)] for day in days.tolist()])
    before = wall - around.reshape(-1, 2)[day_of, 0].astype(np.int64)
    after = before.copy()
    for index in np.flatnonzero(np.ptp(around.reshape(-1, 2), axis=1)[day_of]).tolist():
        before[index], after[index] = (wall[index] - _offset(int(wall[index]), zone, fold) for fold in (0, 1))
    return before, after


def wall_clock(moment: float, zone: tzinfo) -> int:
    return round((_local(moment, zone).replace(tzinfo=None) - EPOCH).total_seconds())


def shown(moment: float, zone: tzinfo) -> str:
    time = _local(moment, zone)
    return time.strftime("%Y-%m-%d %H:%M:%S" if time.second else "%Y-%m-%d %H:%M")


def _local(moment: float, zone: tzinfo) -> datetime:
    return (EPOCH + timedelta(seconds=float(moment))).replace(tzinfo=UTC).astimezone(zone)


def _offset(wall: int, zone: tzinfo, fold: int = 0) -> int:
    offset = zone.utcoffset((EPOCH + timedelta(seconds=wall)).replace(fold=fold))
    return round(offset.total_seconds()) if offset else 0
