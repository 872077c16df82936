"""Finds the columns that say when each row is, and what their headers say about those times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from . import zones
from .errors import DataError, quoted
from .grid import text_of
from .headings import folded
from .publishers import Convention, convention, offset_in_titles
from .sheet import Sheet
from .stamps import FOUR_DIGIT_CLOCK, Stamp, any_stamp, stamp

PARTS = {
    "year": "year|yyyy|jahr|jaar|année|año|年",
    "month": "month|mo|monat|maand|mois|mes|月",
    "day": "day|dy|tag|dag|jour|día|dia|日",
    "hour": r"(delivery|opr)?(hours?|hr)(of(the)?day|end(ing)?|beginning|start(ing)?)?|h[eh]"
    "|stunde|uur|heure|hora|ora|godzina",
    "minute": "minutes?|minuut",
    "period": "(settlement|trading|delivery)?(period|periode|periodo|interval)|sp|ptu|isp|時刻コード",
}
_ABOUT_TIME = re.compile(
    r"time|date|stamp|datum|zeit|tijd|fecha|mtu|epoch|^(start|from|von|utc|t|data|yyyymmdd)$|时间|日期|дата|время"
)
_ENDING = re.compile(
    r"(?<![a-z])(end|ends|ending|ende|to|bis|until|till|fin|he|eind|tot|hasta|slut)(?![a-z])"
    r"|end(time|date|zeit)|(hour|time|period|interval+|zeit)end|eindtijd"
)
_STARTING = re.compile(r"start|begin|(?<![a-z])(from|von|ab|van|début|inicio)(?![a-z])")
_OF_THE_RECORD = re.compile(r"lastchanged|publish|created|updated?(time|at|$)|modified")
_ENDING_TITLE = re.compile(
    r"(hour|period|interval)[ -]ending|end of (the |each )?(hour|period|interval)", re.IGNORECASE
)
_ABOUT_ZONE = re.compile(r"(time|zeit|tijd)zone|^tz|(utc|gmt)offset")
_SAMPLE = 30


@dataclass(frozen=True)
class TimeColumns:
    chosen: dict[str, int]
    """The column for each role that is used."""
    all: tuple[int, ...]
    """With those that hold times and are not used."""
    stamps: str | None
    """`start` or `end`, if the header tells."""
    mark: str | None
    """The zone that the header names."""
    twin: int | None
    """A column that gives the same times in another zone."""
    convention: Convention | None


def find_time_columns(sheet: Sheet, named: Sequence[str | int]) -> TimeColumns | None:
    """None if no column holds a date or a time."""
    columns = [sheet.find(name) for name in named] or range(len(sheet.headings))
    if sheet.unturned:  # its last two columns are the time from the header, and the value
        columns = sorted({*columns, len(sheet.headings) - 2} - {len(sheet.headings) - 1})
    roles: dict[str, list[int]] = {}
    for index in columns:
        roles.setdefault(_role(sheet, index, bool(named)), []).append(index)
    if named and (unknown := roles.pop("", None)):
        _assign(sheet, unknown, roles)
    if named and "zone" not in roles:
        beside = [index for index in range(len(sheet.headings)) if _holds_zones(sheet, index)]
        roles |= {"zone": beside} if beside else {}
    chosen = _choose(sheet, roles)
    if not chosen:
        return None
    used = tuple(index for role, indices in roles.items() if role for index in indices)
    timing = next(chosen[role] for role in ("stamp", "clock", "hour", "period", "date", "day") if role in chosen)
    usual = convention(sheet, chosen.get("stamp"))
    ends = _is_ending(sheet, timing) or (usual is not None and usual.ends)
    ends = ends or bool(_ENDING_TITLE.search(sheet.title_text) and not _STARTING.search(_words(sheet, timing)))
    stamps = "end" if ends else "start" if _STARTING.search(_words(sheet, timing)) else None
    marks = (mark_of(sheet, index) for index in (timing, *chosen.values()) if index != chosen.get("end"))
    others = (index for index in range(len(sheet.headings)) if index != timing) if "stamp" in chosen else ()
    twin = next((index for index in others if _are_twins(sheet, timing, index)), None)
    return TimeColumns(chosen, used, stamps, next(filter(None, marks), offset_in_titles(sheet)), twin, usual)


def mark_of(sheet: Sheet, index: int) -> str | None:
    """The zone in a column's name, or in a title that names the column: `time in UTC`."""
    heading = sheet.headings[index]
    titled = re.search(rf'(?<!\w){re.escape(heading.text)}(?:": "| in )([\w/+:-]+)', sheet.title_text)
    return zones.marked_in(heading.text) or (zones.marked_in(titled[1]) if titled and heading.text else None)


def holds_a_date(sheet: Sheet, index: int) -> bool:
    return _role(sheet, index, False) in ("date", "year", "month", "day")


def unreadable(sheet: Sheet, row: int, index: int) -> DataError:
    cell = sheet.cell(row, index)
    if cell == "":
        return DataError(f"{sheet.place(row)} has no time in {sheet.title(index)}", "fill it in, or remove the row")
    message = f"{quoted(cell)} in {sheet.place(row)} is not a date or a time"
    return DataError(message, "write it like 2026-01-31 13:00, or name the right column with `time`")


def hidden_time_column(sheet: Sheet, besides: int) -> int | None:
    """A column that seems to hold times, though none could be read from it."""
    for index, heading in enumerate(sheet.headings):
        texts = _sample(sheet, index)
        numbered = texts in ([str(row + first) for row in range(len(texts))] for first in (0, 1))
        if index != besides and not numbered:
            dated = any(re.search(r"[0-9]:[0-9]{2}|[0-9][-/.][0-9]+[-/.][0-9]", text) for text in texts[:1])
            if dated or _ABOUT_TIME.search(folded(heading.name)) or _part(heading.name):
                return index
    return None


def _sample(sheet: Sheet, index: int) -> list[str]:
    texts = [text_of(cell) for cell in sheet.column(index, _SAMPLE) if cell != ""]
    return texts or (_sample(sheet.whole, index) if sheet.whole else [])


def _part(name: str) -> str | None:
    plain = re.sub(r"\[.*|(utc|gmt|ces?t|[ecmp][sp]t)$|^utc", "", folded(name))
    return next((part for part, pattern in PARTS.items() if re.fullmatch(pattern, plain)), None)


def _role(sheet: Sheet, index: int, named: bool) -> str:
    heading, texts = sheet.headings[index], _sample(sheet, index)
    part = _part(heading.name)
    about_time = named or bool(part or _ABOUT_TIME.search(folded(heading.name)))
    # `Real time [MW]` holds amounts, whatever its name.
    numeric = named or (about_time and not re.search("[Ww]|/", heading.unit or ""))
    found = [each for text in texts if (each := (any_stamp if numeric else stamp)(text))]
    if (
        about_time
        and texts
        and all(map(FOUR_DIGIT_CLOCK.fullmatch, texts))
        and min(texts) < "1000"
        and part != "period"
    ):
        return "clock"
    if 2 * len(found) > len(texts) and not FOUR_DIGIT_CLOCK.fullmatch(texts[0]):  # 2020 is a year
        return "clock" if not found[0].date else "stamp" if any(each.clock for each in found) else "date"
    if _holds_zones(sheet, index):
        return "zone"
    if texts and 2 * sum(text.isdecimal() for text in texts) > len(texts):
        return part or ("hour" if folded(heading.name) in ("time", "zeit", "uhrzeit") else "")
    return ""


def _holds_zones(sheet: Sheet, index: int) -> bool:
    """A column that is only called `zone` may name a market's zones, and `WEST` is then no time zone."""
    name, texts = folded(sheet.headings[index].name), _sample(sheet, index)
    if _ABOUT_ZONE.search(name):
        return bool(texts) and all(map(zones.in_cell, texts))
    return "zone" in name and bool(texts) and all(re.fullmatch(zones.NAMED, text) and text != "WEST" for text in texts)


def _assign(sheet: Sheet, unknown: list[int], roles: dict[str, list[int]]) -> None:
    """Numbers under names that say nothing are taken in the order year, month, day, hour, minute."""
    dated = roles.keys() & {"stamp", "date"}
    free = [part for part in list(PARTS)[3 if dated else 0 : 5] if part not in roles]
    for position, index in enumerate(unknown):
        first = next(iter(_sample(sheet, index)), "")
        if position >= len(free) or not first.isdecimal() or (not dated and len(unknown) + len(roles) < 3):
            raise unreadable(sheet, 0, index)
        roles[free[position]] = [index]


def _choose(sheet: Sheet, roles: dict[str, list[int]]) -> dict[str, int]:
    """The column for each role that is used."""
    dated = "date" in roles or {"year", "month", "day"} <= roles.keys()
    # A time that never changes, beside others, tells when the file was made.
    moving = [index for index in roles.get("stamp", ()) if len(set(_sample(sheet, index))) > 1]
    moving = [index for index in moving if not _OF_THE_RECORD.search(folded(sheet.headings[index].name))] or moving
    if moving or ("stamp" in roles and not dated):
        chosen = _start_and_end(sheet, moving or roles["stamp"], "stamp")
    else:
        chosen = {}
        if "date" in roles:
            chosen["date"] = _start_and_end(sheet, roles["date"], "date")["date"]
        elif dated:
            chosen = {part: roles[part][0] for part in ("year", "month", "day")}
        if "clock" in roles:
            chosen |= _start_and_end(sheet, roles["clock"], "clock")
        elif dated and "hour" in roles:
            chosen |= {part: roles[part][0] for part in ("hour", "minute", "period") if part in roles}
        elif dated and "period" in roles:
            chosen["period"] = roles["period"][0]
    if not dated and "clock" in chosen and (lone := roles.keys() & {"year", "month", "day"}):
        message = f"{sheet.title(roles[min(lone)][0])} in {sheet.grid.name} is only part of a date"
        raise DataError(message, "give the file a whole date, or name its time of day alone with `time`")
    return chosen | ({"zone": roles["zone"][0]} if chosen and "zone" in roles else {})


def _start_and_end(sheet: Sheet, columns: list[int], role: str) -> dict[str, int]:
    if len(columns) == 1:
        return {role: columns[0]}
    samples = {index: _stamps(sheet, index) for index in columns[:_SAMPLE]}
    marks = {index: samples[index][0].zone or mark_of(sheet, index) or "" for index in samples}
    ends = [
        index
        for index, sample in samples.items()
        if _is_ending(sheet, index)
        or any(marks[index] in ("", marks[other]) and _follows(samples[other], sample) for other in samples)
    ]
    starts = [index for index in samples if index not in ends] or list(samples)
    best = max(starts, key=lambda index: (zones.fixed_offset(marks[index]) is not None, marks[index] != ""))
    if not marks[best] and not _STARTING.search(_words(sheet, best)):
        # An end in UTC says more than a time that is neither named as a start nor in a known zone.
        certain = (index for index in ends if _is_ending(sheet, index) and zones.fixed_offset(marks[index]))
        if (end := next(certain, None)) is not None:
            return {role: end}
    for other in starts:
        differ = any(one[:2] != two[:2] for one, two in zip(samples[best], samples[other], strict=True))
        if differ and not (role == "stamp" and _are_twins(sheet, best, other)):
            message = f"both {sheet.title(best)} and {sheet.title(other)} in {sheet.grid.name} hold times"
            raise DataError(message, f'say which: `time = "{sheet.headings[best].text}"`, or a list of columns')
    end = next((index for index in ends if index != best and marks[index] == marks[best]), None)
    return {role: best} | ({} if end is None else {"end": end})


def _stamps(sheet: Sheet, index: int) -> list[Stamp]:
    return [any_stamp(text_of(cell)) or Stamp("", None) for cell in sheet.column(index, _SAMPLE)]


def _are_twins(sheet: Sheet, one: int, other: int) -> bool:
    """Whether two columns give the same times in two zones, as `HourUTC` and `HourDK` do."""
    if _role(sheet, other, False) != "stamp" or _is_ending(sheet, one) != _is_ending(sheet, other):
        return False
    first, second = _stamps(sheet, one), _stamps(sheet, other)
    marks = first[0].zone or mark_of(sheet, one), second[0].zone or mark_of(sheet, other)
    names = [folded(sheet.headings[index].text) for index in (one, other)]
    alike = all(marks) or names[0][:4] == names[1][:4] or re.search("lo[ck]al", "".join(names))
    shifts = {((a.clock or 0) - (b.clock or 0)) % zones.DAY for a, b in zip(first, second, strict=True)}
    return (marks[0] or "") != (marks[1] or "") and bool(alike) and len(shifts) <= 2


def _follows(starts: list[Stamp], ends: list[Stamp]) -> bool:
    """Whether each row's second time is the next row's first. An hour's shift between two zones looks the same."""
    same = sum(
        start[:3] == end[:3] != before[:3] for (before, start), end in zip(pairwise(starts), ends[:-1], strict=True)
    )
    return 2 * same > len(starts)


def _words(sheet: Sheet, index: int) -> str:
    return zones.words_of(sheet.headings[index].text).lower()


def _is_ending(sheet: Sheet, index: int) -> bool:
    """`From - To` names both, and its cells begin with the start."""
    words = _words(sheet, index)
    return _ENDING.search(words) is not None and not _STARTING.search(words)
