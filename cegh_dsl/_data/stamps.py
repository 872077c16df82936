"""Dates and times as they are written in one cell."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from .zones import DAY, EPOCH, NAMED

YEARS = range(1900, 2201)

_MONTH_NAMES = (
    "jan jän ene gen|feb fév fev|mar mär mrz maa mrt|apr avr abr|may mai mei mag|jun juin giu|jul juil lug"
    "|aug aoû ago|sep set|oct okt ott|nov|dec dez déc dic"
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d_]*\.?"
_DATE = (
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}(?:[-/]|\. ?)[0-9]{1,2}(?:[-/]|\. ?)(?:[0-9]{4}|[0-9]{2})"
    rf"|[0-9]{{1,2}}\.?[- /]?{_MONTH}[- /]?(?:[0-9]{{4}}|[0-9]{{2}})|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}}"
    r"|[0-9]{4}[年년] ?[0-9]{1,2}[月월] ?[0-9]{1,2}[日일]"
)
_CLOCK = r"[0-9]{1,2}[AB]?[:h][0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[ap]\.?m\.?)?"
_ZONE = rf"Z|[-+][0-9]{{2}}(?::?[0-9]{{2}})?|{NAMED}"
_STAMP = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>{_DATE})?(?:(?(date)(?:T|,? |_))(?P<clock>{_CLOCK}))?"
    rf"(?: ?\(?(?P<zone>{_ZONE})\)?)?"
    rf"(?:(?: - | to |[-/])(?P<end_date>{_DATE})?(?:T|,? )?(?P<end_clock>{_CLOCK})?"
    rf"(?: ?\(?(?P<end_zone>{_ZONE})\)?)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])(?:[T :_]?([0-2][0-9])([0-5][0-9])?([0-5][0-9])?)?")
_HOURS = re.compile(r"([0-9]{1,2}) ?- ?([0-9]{1,2})")
FOUR_DIGIT_CLOCK = re.compile("([01][0-9]|2[0-4])([0-5][05])")
_SERIAL_EPOCH = EPOCH.replace(1899, 12, 30)
_LONGEST = 100


class Stamp(NamedTuple):
    date: str
    """As written, since it takes the whole column to tell day from month. Empty for a time of day."""
    clock: int | None
    """In seconds."""
    zone: str = ""
    end_date: str = ""
    end_clock: int | None = None


def stamp(text: str) -> Stamp | None:
    if not 3 < len(text) <= _LONGEST:
        return None
    if not text.isascii() or "  " in text:
        text = " ".join(unicodedata.normalize("NFKC", text).replace("\u2013", "-").replace("\u2212", "-").split())
    if text.endswith("]"):  # Java and JavaScript add the zone's name after its offset
        text = re.sub(r"(?<=[-+][0-9]{2}:[0-9]{2})\[[\w/]+\]$|(?<=Z)\[[\w/]+\]$", "", text)
    match = _STAMP.fullmatch(text)
    if match is None:
        return None
    day, clock, zone, end_day, end_clock, end_zone = match.groups("")
    if not day and clock and re.fullmatch("-..:..", zone):
        zone, end_clock = "", zone[1:]
    seconds, end = _seconds(clock), _seconds(end_clock)
    if not (day or clock) or (clock and seconds is None):
        return None
    return Stamp(day, seconds, (zone or end_zone).upper(), end_day, end)


def any_stamp(text: str) -> Stamp | None:
    """For a column that is known to hold times: also `0 - 1`, 20260105, a spreadsheet's count of days or Unix time."""
    if found := stamp(text):
        return found
    if hours := _HOURS.fullmatch(text):
        return stamp(f"{hours[1]}:00 - {hours[2]}:00")
    if clock := FOUR_DIGIT_CLOCK.fullmatch(text):
        return stamp(f"{clock[1]}:{clock[2]}")
    if match := _COMPACT.fullmatch(text):
        seconds = _seconds(":".join(match.groups("00")[3:])) if match[4] else None
        return Stamp("-".join(match.groups()[:3]), seconds)
    if not re.fullmatch(r"[0-9]{1,13}([.,][0-9]*)?", text):
        return None
    value = float(text.replace(",", "."))
    if 20_000 < value < 80_000:
        time, zone = _SERIAL_EPOCH + timedelta(seconds=round(value * DAY)), ""
    elif 5e8 < value < 1.9e9 or 5e11 < value < 1.9e12:
        time, zone = EPOCH + timedelta(seconds=round(value if value < 5e11 else value / 1000)), "UTC"
    else:
        return None
    return Stamp(time.date().isoformat(), 3600 * time.hour + 60 * time.minute + time.second, zone)


def orders_that_fit(text: str) -> tuple[str, ...]:
    """Of dmy and mdy, for a date that does not show its order. One with points has the day first."""
    if not re.fullmatch(r"[0-9]{1,2}[-/][0-9]{1,2}[-/][0-9]+", text):
        return ()
    return tuple(order for order in ("dmy", "mdy") if day_of(text, order))


def day_of(text: str, order: str | None) -> date | None:
    parts = re.findall("[0-9]+", text)
    name = re.search(_MONTH, text, re.IGNORECASE)
    if name:
        word = name[0].lower()
        day, year, month = *parts, str(_MONTHS.get(word[:4]) or _MONTHS.get(word[:3], 0))
    else:
        order = "ymd" if len(parts[0]) == 4 else order or "dmy"
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
    century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
    try:
        return date(century + int(year), int(month), int(day)) if century + int(year) in YEARS else None
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _seconds(clock: str) -> int | None:
    if not clock:
        return None
    hour, minute, second, *_ = [*map(float, re.findall(r"[0-9]+(?:\.[0-9]+)?", clock.replace(",", "."))), 0.0]
    if half := re.search("[ap](?!:)", clock.lower()):
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half[0] == "p")
    seconds = round(3600 * hour + 60 * minute + second)
    return seconds if minute < 60 and second < 61 and seconds <= DAY else None
