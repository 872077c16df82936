"""`read(...)`: a column of a data file as a series."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, tzinfo
from functools import partial

import numpy as np

from ..._case import Horizon
from ..._data import zones
from ..._data.errors import DataError
from ..._data.headings import is_sign_of
from ..._data.instants import Instants
from ..._data.library import Library
from ..._data.options import Timing
from ..._data.series import Request, Series
from ..._data.timeline import Filling, Floats, Gap, Timeline
from .. import syntax, units
from ..diagnostics import AlreadyReported, Mistake, Report
from ..values.arguments import named_arguments
from ..values.evaluation import Evaluator
from ..values.quantities import Quantity
from .arguments import FORMAT, Arguments, folder_of, reported_at
from .selection import SELECTION, code_warning, selection_of
from .spelling import spelling

_SERIES = ("path", "column", "unit", "time", "timezone", "missing", "max_gap", "date_order", "stamps", "per_row")
READ_ARGUMENTS = (*_SERIES, *SELECTION, *FORMAT)
_AMOUNTS = ("MWh", "m3", "kg")
_USUAL_GAP = 24.0
"""In hours."""
_YEAR = 366 * zones.DAY


class Reading:
    """One call of `read`. Making it reads the column; a horizon or a history then chooses the rows."""

    def __init__(
        self, call: syntax.Call, evaluator: Evaluator, library: Library, report: Report, *outer: Arguments
    ) -> None:
        """`outer` are the arguments of a `history` around it."""
        self.span, self._evaluator, self._library, self._report = call.span, evaluator, library, report
        given = self._given = Arguments(named_arguments(call, READ_ARGUMENTS, report, "path"), evaluator)
        path = given.text("path", "wind.csv")
        if not path:
            raise Mistake("`read` needs a file", 'write `read("wind.csv", column = "Forecast [MW]")`', call.span)
        self.zone = given.zone()
        order, stamps = given.word("date_order", ("dmy", "mdy", "ymd")), given.word("stamps", ("start", "end"))
        folder = folder_of(evaluator.origin(given.settings["path"].value).span)
        timing = Timing(given.labels("time"), self.zone, order, stamps)
        request = Request(folder, path, given.label("column"), given.format(), timing, selection_of(given, *outer))
        self._interpolates = given.word("missing", ("error", "interpolate")) == "interpolate"
        self._max_gap = self._hours_of_gap()
        per_row = given.word("per_row", ("true", "false")) != "false"
        with reported_at(call.span, report):
            self._series = library.once(request, partial(Series, library, request))
        self._unit = self._find_unit()
        amounts = [units.unit(each).dimensions for each in _AMOUNTS]
        self._is_amount = per_row and self._unit is not None and self._unit.dimensions in amounts

    def over(self, horizon: Horizon | None) -> Quantity:
        if horizon is None:
            raise AlreadyReported
        with reported_at(self.span, self._report):
            window = self._evaluator.window
            if window and not self._series.times((horizon.start and horizon.start.tzinfo) or UTC):
                return self._evaluator.moved(self._over(window.written))
            return self._over(horizon)

    def _over(self, horizon: Horizon) -> Quantity:
        timeline, starts = self._fitted(horizon)
        self._warn_of_code(timeline, starts.min(), starts.max() + 3600 * horizon.step)
        try:
            return self.quantity(timeline.means(starts, 3600 * horizon.step, self.filling(_USUAL_GAP)).values)
        except Gap:
            self._library.met_gap = True
            raise

    def dated(self, zone: tzinfo, step: float) -> Timeline:
        """All of the rows, which must have dates."""
        with reported_at(self.span, self._report):
            times = self._series.times(zone)
            if not times or times[0].daily:
                hint = "name the columns that hold them with `time`"
                raise Mistake(f"a history needs dates, and {self._series.name} has none", hint, self.span)
            if all(file.may_be_ends for file in times):
                self._warn(self._starts_or_ends())
            self._check_zone(times, None)
            timeline = self._by_time(times, zone, step)
            self._warn_of_code(timeline, -np.inf, np.inf)
            return timeline

    def filling(self, usual_hours: float) -> Filling | None:
        return Filling(3600 * (self._max_gap or usual_hours), bool(self._max_gap)) if self._interpolates else None

    def quantity(self, values: Floats) -> Quantity:
        plain = Quantity(values, listed=self.span)
        if self._unit is None:
            return plain
        return plain.with_unit(units.unit(f"{self._unit.text}/h") if self._is_amount else self._unit)

    def _fitted(self, horizon: Horizon) -> tuple[Timeline, Floats]:
        """The rows, and when each step begins among them."""
        series, step = self._series, 3600 * horizon.step
        offsets: Floats = np.arange(horizon.steps, dtype=np.float64) * step
        zone = (horizon.start and horizon.start.tzinfo) or UTC
        times = horizon.start and series.times(zone)
        if not horizon.start or not times:
            timeline, length = series.by_row(horizon.steps, step)
            if length and abs(length - step) > 1:
                apart = f"{length / 3600:g} h apart"
                message = f"the rows of {series.name} are {apart}, and are taken as steps of {horizon.step:g} h"
                hint = "to choose rows by time, give the horizon a `start`"
                if self._is_amount:
                    raise Mistake(f"{message}, which leaves the amount per hour in doubt", hint, self.span)
                self._report.warn(self.span, message, hint, once=message)
            return self._as_rates(timeline), offsets
        begin = horizon.start.timestamp()
        if all(file.may_be_ends for file in times):
            times = self._settled(times, zone, begin)
        self._check_zone(times, begin)
        timeline, starts = self._by_time(times, zone, step), begin + offsets
        if not times[0].daily:
            return timeline, starts
        clocks = np.array([zones.wall_clock(start, times[0].zone) % zones.DAY for start in starts], dtype=float)
        return timeline.repeated(zones.DAY, int(step // zones.DAY) + 2, self._library.budget), clocks

    def _settled(self, starts: list[Instants], zone: tzinfo, begin: float) -> list[Instants]:
        """Times that may be starts or ends are whichever makes a file begin with the horizon."""
        ends = self._series.times(zone, "end") or starts
        if starts[0].daily:
            clock = zones.wall_clock(begin, starts[0].zone) % zones.DAY
            if clock in (0, starts[0].lengths[0]):
                return starts if clock else ends
        else:
            for times in (starts, ends):
                if begin == min(file.starts.min(initial=2**62) for file in times):
                    return times
        self._warn(self._starts_or_ends())
        return starts

    def _starts_or_ends(self) -> DataError:
        message = f"the times in {self._series.name} run from one step after midnight until midnight"
        hint = "add `stamps = end` or `stamps = start`"
        return DataError(f"{message}, so they may be ends; they are read as starts", hint)

    def _check_zone(self, times: Sequence[Instants], begin: float | None) -> None:
        """`begin` is None for a history, which uses all the rows."""
        if warning := next((file.warning for file in times if file.warning), None):
            self._warn(warning)
        changes = self._library.once((self._series, *times), partial(self._series.unexpected_clock_changes, times))
        for moment, error in changes:
            if begin is None or abs(moment - begin) < _YEAR:
                raise error
        for _, error in changes[:1]:
            self._warn(error)

    def _warn_of_code(self, timeline: Timeline, begin: float, end: float) -> None:
        if (row := timeline.first_likely_code(begin, end)) is not None:
            self._warn(code_warning(*timeline.shown(row)))

    def _warn(self, doubt: DataError) -> None:
        self._report.warn(self.span, doubt.message, doubt.hint, once=doubt.message)

    def _by_time(self, times: Sequence[Instants], zone: tzinfo, step: float) -> Timeline:
        """Kept, since many loads can share one profile."""
        key = self._series, *times, zone, step, self._is_amount
        return self._library.once(key, lambda: self._as_rates(self._series.by_time(times, zone, step)))

    def _as_rates(self, timeline: Timeline) -> Timeline:
        return timeline.per_hour() if self._is_amount else timeline

    def _hours_of_gap(self) -> float | None:
        setting = self._given.settings.get("max_gap")
        if setting is None:
            return None
        if not self._interpolates:
            raise Mistake("`max_gap` goes with `missing = interpolate`", span=setting.key)
        value = self._evaluator.quantity(setting.value)
        if value.dimensions != units.unit("h").dimensions or value.listed or value.magnitude <= 0:
            raise Mistake("`max_gap` is a length of time", "such as `6 h`", setting.value.span)
        return float(value.magnitude)

    def _find_unit(self) -> units.Unit | None:
        """That of the argument, or else the files'."""
        series, stated = self._series, self._given.text("unit", "MW")
        found = series.units
        known = {unit: name for unit, name in found.items() if unit and spelling(unit)}
        if stated is None and known and self._sets_aside(next(iter(known))):
            return None
        if len({_size(unit) for unit in (found if stated is None else known)}) > 1:
            (first, one), (second, other), *_ = (
                (unit or "no unit", name) for unit, name in (known if stated else found).items()
            )
            message = f"{series.title} is in {first} in {one}, and in {second} in {other}"
            raise Mistake(message, "give the files one unit", self.span)
        own = next(iter(known or found))
        if stated is None:
            if own and not known:
                message = f"unknown unit `{own}` in {series.title} of {series.name}"
                raise Mistake(message, 'say what it is with `unit = "MW"` or the like; `unit = ""` is none', self.span)
            return self._evaluator.unit(syntax.UnitText(self.span, own)) if own else None
        span = self._given.span("unit")
        if not stated.strip():
            return None
        if not (proper := spelling(stated)):
            self._evaluator.unit(syntax.UnitText(span, stated))
            raise Mistake(f"`{stated}` is not a unit", 'write it like "EUR/MWh"', span)
        own = own if known else series.hinted_unit
        if own and _size(own) != _size(proper) and not is_sign_of(own, proper):
            self._report.warn(span, f"{series.title} of {series.name} is in {own}, and is read as {proper}")
        return self._evaluator.unit(syntax.UnitText(span, proper))

    def _sets_aside(self, unit: str) -> bool:
        """Whether the file only implies this unit, and the case does not fit it."""
        series, library = self._series, self._library
        if not (series.unit_is_implied or (units.is_in_hundredths(unit) and "[" not in series.title)):
            return False
        library.met_implied_unit = True
        if not library.heeds_implied_units:
            message = f"{series.title} of {series.name} is in {unit}, and is read as plain numbers"
            hint = 'the case gives them a unit of its own; drop that to go by the file, or add `unit = ""`'
            self._report.warn(self.span, message, hint)
        return not library.heeds_implied_units


def _size(text: str | None) -> object:
    """The same for two spellings of one unit."""
    if not text or not spelling(text):
        return text
    unit = units.unit(text)
    return unit.dimensions, unit.numerator / unit.denominator, unit.zero, unit.currencies
