"""Finds the columns that say when each row is, and gathers them into one stamp a row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from . import zones
from .errors import DataError, quoted
from .grid import text_of
from .headings import folded
from .layout import FOOTER_ROWS, TOTAL, Sheet
from .stamps import Stamp, stamp, stamp_of_number

_PARTS = {
    "year": "year|yyyy|jahr|jaar|année|año|年",
    "month": "month|monat|maand|mois|mes|月",
    "day": "day|tag|dag|jour|día|dia|日",
    "hour": r"(delivery|opr)?(hours?|hr)(of(the)?day|end(ing)?|beginning|start(ing)?)?|he|stunde|uur|heure|hora|ora",
    "minute": "minutes?|minuut",
    "period": "(settlement|trading|delivery)?(period|periode|periodo|interval)|sp|ptu|isp",
}
_ABOUT_TIME = re.compile(
    r"time|date|stamp|datum|zeit|tijd|fecha|mtu|epoch|^(start|from|von|utc|t)$|时间|日期|дата|время"
)
_ENDING = re.compile(
    r"(?<![a-z])(end|ending|ende|to|bis|until|till|fin|he)(?![a-z])|end(time|date)|(hour|time|period|interval)end"
)
_HOURS = re.compile(r"([0-9]{1,2}) ?- ?([0-9]{1,2})")
_SAMPLE = 30


@dataclass(frozen=True, eq=False)
class Stamps:
    sheet: Sheet
    columns: tuple[int, ...]
    rows: list[int]
    stamps: list[Stamp]
    counts: list[int] | None
    """The number of the hour or period within the day, where that stands for the time."""
    counts_periods: bool
    """Whether the header calls them periods, which begin at 1 and need not be hours."""
    named_as_ends: bool
    heading: str


def read_stamps(sheet: Sheet, named: Sequence[str | int]) -> Stamps | None:
    """None if no column holds a date or a time."""
    columns = [sheet.find(name) for name in named] or range(len(sheet.headings))
    roles: dict[str, list[int]] = {}
    for index in columns:
        roles.setdefault(_role(sheet, index, bool(named)), []).append(index)
    if named and (unknown := roles.pop("", None)):
        _assign(sheet, unknown, roles)
    chosen = _choose(sheet, roles)
    if not chosen:
        return None
    used = tuple(index for role in ("stamp", "date", "clock", "zone", *_PARTS, "end") for index in roles.get(role, ()))
    return _gather(sheet, chosen, used)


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
    return [text_of(cell) for cell in sheet.column(index, _SAMPLE) if cell != ""]


def _part(name: str) -> str | None:
    plain = re.sub(r"\[.*", "", folded(name))
    return next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, plain)), None)


def _parsed(text: str, numeric: bool = True) -> Stamp | None:
    found = stamp(text)
    if found or not numeric:
        return found
    if hours := _HOURS.fullmatch(text):
        return stamp(f"{hours[1]}:00 - {hours[2]}:00")
    return stamp_of_number(text)


def _role(sheet: Sheet, index: int, named: bool) -> str:
    heading, texts = sheet.headings[index], _sample(sheet, index)
    part = _part(heading.name)
    about_time = named or bool(part or _ABOUT_TIME.search(folded(heading.name)))
    # `Real time [MW]` holds amounts, whatever its name.
    numeric = named or (about_time and not re.search("[Ww]|/", heading.unit or ""))
    found = [each for text in texts if (each := _parsed(text, numeric))]
    if 2 * len(found) > len(texts):
        return "clock" if not found[0].date else "stamp" if any(each.clock for each in found) else "date"
    if texts and all(re.fullmatch(zones.NAMED, text) for text in texts) and re.search("zone|tz", folded(heading.name)):
        return "zone"
    if texts and 2 * sum(text.isdecimal() for text in texts) > len(texts):
        return part or ("hour" if folded(heading.name) in ("time", "zeit", "uhrzeit") else "")
    return ""


def _assign(sheet: Sheet, unknown: list[int], roles: dict[str, list[int]]) -> None:
    """Numbers under names that say nothing are taken in the order year, month, day, hour, minute."""
    dated = roles.keys() & {"stamp", "date"}
    free = [part for part in list(_PARTS)[3 if dated else 0 : 5] if part not in roles]
    for position, index in enumerate(unknown):
        first = next(iter(_sample(sheet, index)), "")
        if position >= len(free) or not first.isdecimal() or (not dated and len(unknown) + len(roles) < 3):
            raise _unreadable(sheet, 0, index)
        roles[free[position]] = [index]


def _choose(sheet: Sheet, roles: dict[str, list[int]]) -> dict[str, int]:
    """The column for each role that is used."""
    dated = "date" in roles or {"year", "month", "day"} <= roles.keys()
    # A time that never changes, beside others, tells when the file was made.
    moving = [index for index in roles.get("stamp", ()) if len(set(_sample(sheet, index))) > 1]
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
            chosen |= {part: roles[part][0] for part in ("hour", "minute") if part in roles}
        elif dated and "period" in roles:
            chosen["period"] = roles["period"][0]
    if not dated and "clock" in chosen and (lone := roles.keys() & {"year", "month", "day"}):
        message = f"{sheet.title(roles[min(lone)][0])} in {sheet.grid.name} is only part of a date"
        raise DataError(message, "give the file a whole date, or name its time of day alone with `time`")
    return chosen | ({"zone": roles["zone"][0]} if chosen and "zone" in roles else {})


def _start_and_end(sheet: Sheet, columns: list[int], role: str) -> dict[str, int]:
    if len(columns) == 1:
        return {role: columns[0]}
    samples = {
        index: [_parsed(text_of(cell)) or Stamp("", None) for cell in sheet.column(index, _SAMPLE)]
        for index in columns[:_SAMPLE]
    }
    ends = [
        index
        for index, sample in samples.items()
        if _is_ending(sheet, index) or any(_follows(other, sample) for other in samples.values())
    ]
    starts = [index for index in samples if index not in ends] or list(samples)
    marks = {index: samples[index][0].zone or zones.marked_in(sheet.headings[index].text) or "" for index in samples}
    best = max(starts, key=lambda index: (zones.fixed_offset(marks[index]) is not None, marks[index] != ""))
    for other in starts:
        pairs = list(zip(samples[best], samples[other], strict=True))
        shifts = {((one.clock or 0) - (two.clock or 0)) % zones.DAY for one, two in pairs}
        local = marks[other] or re.search("lo[ck]al", folded(sheet.headings[other].text))
        elsewhere = role == "stamp" and local and marks[best] not in ("", marks[other]) and len(shifts) <= 2
        if not elsewhere and any(one[:2] != two[:2] for one, two in pairs):
            message = f"both {sheet.title(best)} and {sheet.title(other)} in {sheet.grid.name} hold times"
            raise DataError(message, f'say which: `time = "{sheet.headings[best].text}"`, or a list of columns')
    end = next((index for index in ends if index != best and marks[index] == marks[best]), None)
    return {role: best} | ({} if end is None else {"end": end})


def _follows(starts: list[Stamp], ends: list[Stamp]) -> bool:
    """Whether each row's second time is the next row's first. An hour's shift between two zones looks the same."""
    same = sum(
        start[:3] == end[:3] != before[:3] for (before, start), end in zip(pairwise(starts), ends[:-1], strict=True)
    )
    return 2 * same > len(starts)


def _is_ending(sheet: Sheet, index: int) -> bool:
    return _ENDING.search(sheet.headings[index].text.lower()) is not None


def _gather(sheet: Sheet, chosen: dict[str, int], used: tuple[int, ...]) -> Stamps:
    texts = {role: list(map(text_of, sheet.column(index))) for role, index in chosen.items()}
    for role in texts.keys() & {"date", "year", "month", "day"} if chosen.keys() & {"clock", "hour", "period"} else ():
        # A date may be written once for all of its day's rows.
        for row in range(1, len(sheet.rows)):
            texts[role][row] = texts[role][row] or texts[role][row - 1]
    counter = "period" if "period" in chosen else "hour" if "hour" in chosen and "minute" not in chosen else None
    rows, stamps, counts = [], [], []
    untimed: list[tuple[int, Stamp | str]] = []
    known: dict[str, Stamp | None] = {}
    for row, cells in enumerate(zip(*texts.values(), strict=True)):
        by_role = dict(zip(texts, cells, strict=True))
        found = _combined(by_role, known)
        if isinstance(found, Stamp) and not untimed:
            rows.append(row)
            stamps.append(found)
            counts += [int(by_role[counter])] if counter else []
        elif not any(map(TOTAL.fullmatch, cells)):
            # Notes can follow the data, but not come between its rows.
            untimed.append((row, found))
            if isinstance(found, Stamp) or by_role[found][:1].isdigit() or len(untimed) > FOOTER_ROWS:
                break
    else:
        untimed = [] if rows else untimed or [(0, next(iter(chosen)))]
    if untimed:
        raise _unreadable(sheet, untimed[0][0], chosen[str(untimed[0][1])])
    timing = next(chosen[role] for role in ("stamp", "clock", "hour", "period", "date", "day") if role in chosen)
    heading = " ".join(sheet.headings[index].text for role, index in chosen.items() if role != "end")
    stamps = _offsets_as_ends(stamps)
    return Stamps(
        sheet, used, rows, stamps, counts if counter else None, counter == "period", _is_ending(sheet, timing), heading
    )


def _combined(cells: dict[str, str], known: dict[str, Stamp | None]) -> Stamp | str:
    """The row's stamp, or else the role of the cell that cannot be read."""
    parsed = {}
    for role, text in cells.items():
        if role in _PARTS:
            if not (text.isdecimal() and len(text) <= 4):
                return role
        elif role != "zone":
            found = known[text] if text in known else known.setdefault(text, _parsed(text))
            if found and role != "end" and bool(found.date) == (role == "clock"):
                return role
            if found:
                parsed[role] = found
            elif role != "end":
                return role
    result = parsed.get("stamp") or parsed.get("clock") or parsed.get("date") or Stamp("", None)
    if "year" in cells:
        result = result._replace(date=f"{cells['year']:0>4}-{cells['month']}-{cells['day']}")
    elif "date" in parsed and "clock" in parsed:
        result = result._replace(date=parsed["date"].date)
    if "minute" in cells:
        clock = stamp(f"{cells['hour']}:{cells['minute']:0>2}")
        if clock is None:
            return "hour"
        result = result._replace(clock=clock.clock)
    if "end" in parsed:
        result = result._replace(end_date=parsed["end"].date, end_clock=parsed["end"].clock or 0)
    return result._replace(zone=cells["zone"]) if "zone" in cells and not result.zone else result


def _offsets_as_ends(stamps: list[Stamp]) -> list[Stamp]:
    """`00:00-01:00` has an offset from UTC, unless that part moves on with the clock."""
    head = [each for each in stamps[:2] if re.fullmatch("-..:..", each.zone)]
    if len({each.zone for each in head}) < 2:
        return stamps
    ends = [_parsed(each.zone[1:]) for each in stamps]
    ended = [each._replace(zone="", end_clock=end and end.clock) for each, end in zip(stamps, ends, strict=True)]
    lengths = {((each.end_clock or 0) - (each.clock or 0)) % zones.DAY for each in ended[:2]}
    return ended if len(lengths) == 1 else stamps


def _unreadable(sheet: Sheet, row: int, index: int) -> DataError:
    cell = sheet.column(index, row + 1)[row]
    if cell == "":
        return DataError(f"{sheet.place(row)} has no time in {sheet.title(index)}", "fill it in, or remove the row")
    message = f"{quoted(cell)} in {sheet.place(row)} is not a date or a time"
    return DataError(message, "write it like 2026-01-31 13:00, or name the right column with `time`")
