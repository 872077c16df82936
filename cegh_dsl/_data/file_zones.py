"""Which zone a file's times are in."""

from __future__ import annotations

import re
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from . import zones
from .errors import DataError, quoted
from .grid import text_of
from .row_stamps import Stamps
from .stamps import any_stamp, stamp
from .time_columns import mark_of
from .zones import DAY, Seconds


class FileZones(NamedTuple):
    by_mark: dict[int, tzinfo]
    """For each of the file's `marks`."""
    assumed: bool
    """Neither the file nor the case names a zone for some rows, so they are in the horizon's."""
    warning: DataError | None


def file_zones(file: Stamps, midnights: Seconds, stated: tzinfo | None, usual: tzinfo) -> FileZones:
    """By the mark beside the time. Where there is none, the case decides, then the header, then the horizon."""
    marks, name = file.used(file.marks), file.sheet.grid.name

    def resolved(mark: str, code: int) -> tzinfo:
        zone = zones.zone_of(mark, marks.values(), stated)
        zone = zone or zones.called(mark, usual, np.unique(midnights[file.marks == code]))
        if zone is None:
            message = f"the times in {name} are in `{mark}`, which does not name one time zone"
            raise DataError(message, 'add `timezone = "America/New_York"`, `timezone = "UTC-5"` or the like')
        return zone

    found = {code: resolved(mark, code) for code, mark in marks.items() if mark}
    if 0 not in marks:
        return FileZones(found, False, None)
    mark, convention = file.columns.mark, file.columns.convention
    zone, warning = resolved(mark, 0) if mark else stated, None
    # Beside a column of local times, `timezone` describes that one.
    if zone and stated and not zones.agree(zone, stated) and file.columns.twin is None:
        message = f"the times in {name} are marked `{mark}`, and are read as {stated}"
        zone, warning = stated, DataError(message, "leave `timezone` out to go by the file")
    if zone is None and convention:
        zone = resolved(convention.zone, 0)
        if usual is UTC or str(usual) == "UTC":  # the default of a horizon that gives zones no thought
            message = f"{convention.publisher} writes times in {convention.zone}, and those in {name} are read as UTC"
            hint = "give the horizon its `timezone`, or give `read` that of the file"
            zone, warning = usual, None if zones.agree(zone, usual) else DataError(message, hint)
    if zone is None:
        _refuse_zone_in_title(file, usual)
        _refuse_twin_that_differs(file, midnights, usual)
    return FileZones({0: zone or usual} | found, zone is None, warning)


def _refuse_zone_in_title(file: Stamps, usual: tzinfo) -> None:
    """A title's zone may be that of the rows or that of the export, so it is neither trusted nor ignored."""
    for text in (text_of(cell) for row in file.sheet.titles for cell in row):
        mark = zones.marked_in(text)
        has_time = any(stamp(word) for word in text.split() if ":" in word[:3])
        if not mark or re.split("[-+]", mark)[0] not in text or has_time:
            continue
        zone = zones.zone_of(mark, (), None)
        if zone is None or not zones.agree(zone, usual):
            message = f"{quoted(text)} above the header of {file.sheet.grid.name} suggests that it is not in {usual}"
            raise DataError(message, 'say which zone its times are in: `timezone = "UTC"` or the like')


def _refuse_twin_that_differs(file: Stamps, midnights: Seconds, usual: tzinfo) -> None:
    """A column in UTC beside the local one shows whether local means the horizon's zone."""
    sheet, twin = file.sheet, file.columns.twin
    other = None if twin is None else any_stamp(text_of(sheet.cell(int(file.rows[0]), twin)))
    if twin is None or other is None or not (zone := zones.zone_of(other.zone or mark_of(sheet, twin) or "", (), None)):
        return
    own = np.r_[zones.moments(midnights[:1] + max(file.clocks[0], 0), usual)]
    if not any((zones.wall_clock(moment, zone) - (other.clock or 0)) % DAY == 0 for moment in own.tolist()):
        title = sheet.title(file.columns.chosen["stamp"])
        message = f"{sheet.title(twin)} shows that {title} in {sheet.grid.name} is not in {usual}"
        raise DataError(message, f'write `time = "{sheet.headings[twin].text}"`, or add the `timezone` of {title}')
