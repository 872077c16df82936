"""Set points over time: SimBench's `profiles`, and the data frames of pandapower's `ConstControl`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._language import limits
from ..draft import Draft, Expression, Measure, Series, Value
from ..frames import Frames, plain
from ..names import Names
from ..records import Record, shown
from ..timeline import plain_horizon, timeline_of
from ..writer import format_number

_TABLES_OF = {
    "load": ("load",),
    "storage": ("storage",),
    "gen": ("powerplants", "renewables"),
    "sgen": ("powerplants", "renewables"),
}
"""Where SimBench keeps the profiles of each kind of element."""
_LOAD_SUFFIXES = {"p_mw": "_pload", "q_mvar": "_qload"}
_DEFAULTS = {"q_mvar": 0.0, "scaling": 1.0}
_ZONES = ("Europe/Berlin", "UTC")
"""SimBench's times are German local ones, and do not say so."""
_MOST_CELLS = 4_000_000
"""Of the CSV file, which each run reads whole."""
_Column = tuple[str, str]
"""The table or the controller that holds a profile, and its name there."""


@dataclass(frozen=True)
class SetPoint:
    """A factor times any number of profiles."""

    factor: float
    shapes: tuple[tuple[str, NDArray[np.float64]], ...] = ()
    """The param and the numbers of each profile."""

    def times(self, other: SetPoint) -> SetPoint:
        return SetPoint(self.factor * other.factor, self.shapes + other.shapes)

    def numbers(self) -> NDArray[np.float64]:
        return np.atleast_1d(self.factor * np.prod([numbers for _, numbers in self.shapes], axis=0))


class Profiles:
    def __init__(self, frames: Frames, draft: Draft) -> None:
        self._frames, self._draft = frames, draft
        self._names, self._shapes = Names(), dict[_Column, tuple[str, NDArray[np.float64]]]()
        self._columns: dict[str, dict[str, tuple[Any, ...]]] = {}
        self._times: dict[str, list[Any]] = {}
        """Of each table's rows; their index if it has no times."""
        self._controlled: dict[tuple[str, float, str], tuple[_Column, float]] = {}
        saved = frames.fields.get("profiles")
        tables = frames.source.ledger.track("profiles", saved if isinstance(saved, dict) else {"": saved})
        for name in ("load", "storage", "powerplants", "renewables"):
            if name in tables:
                self._add_table(f"profiles.{name}", tables[name])
        for row, saved in _const_controls(frames):
            self._add_controller(row, saved)

    def set_point(self, row: Record, column: str) -> SetPoint:
        """Of `p_mw`, `q_mvar` or `scaling`. A controller comes before a profile of SimBench's."""
        if controlled := self._controlled.pop((row.table, row.index, column), None):
            row.cells.settle(column, "profile")
            return SetPoint(controlled[1], (self._shape(controlled[0], row),))
        stated = row.number(column, _DEFAULTS.get(column))
        if not (column == "p_mw" or (row.table == "load" and column == "q_mvar")):
            return SetPoint(stated)
        tables = [f"profiles.{name}" for name in _TABLES_OF[row.table] if f"profiles.{name}" in self._columns]
        if not (tables and (name := row.text("profile"))):
            return SetPoint(stated)
        name += _LOAD_SUFFIXES[column] if row.table == "load" else ""
        table = next((table for table in tables if name in self._columns[table]), tables[0])
        return SetPoint(stated, (self._shape((table, name), row),))

    def value(self, point: SetPoint, unit: str) -> Value:
        if not (point.shapes and point.factor):
            return Measure(point.factor, unit)
        for name, numbers in point.shapes:
            self._draft.params[name] = Series(numbers)
        shapes = " * ".join(f"@{name}" for name, _ in point.shapes)
        return Expression(f"{format_number(point.factor)} {unit} * {shapes}")

    def finish(self) -> None:
        """Gives the draft its horizon: the first day, or all steps if the profiles have no times."""
        draft, source = self._draft, self._frames.source
        for table, index, column in self._controlled:
            draft.notes.left_out("profiles of what is left out or has no such set point", f"{table} {index:g} {column}")
        used = dict.fromkeys(table for table, _ in self._shapes)
        counts = {len(self._times[table]) for table in used}
        if not counts:
            raise source.error(None, "no element in service has a profile", "import it with --problem flow or opf")
        if len(counts) > 1:
            raise source.error(None, "the profiles differ in length", "give them all the same rows")
        (count,) = counts
        stamps = {tuple(times): name for name, times in self._times.items() if len(times) == count}
        dated = [(times, name) for times, name in stamps.items() if times != tuple(range(count))]
        timelines = {timeline_of(times, _ZONES if name.startswith("profiles") else ("UTC",)) for times, name in dated}
        if len(timelines) > 1:
            raise source.error(None, "the profiles differ in their times", "give them all the same rows")
        if not (timeline := next(iter(timelines), None)):
            if len({tuple(self._times[table]) for table in used}) > 1:
                raise source.error(None, "the profiles differ in the labels of their rows", "give them the same index")
            if any(isinstance(times[0], str) or times[0] > 1e10 for times, _ in dated):
                raise source.error(None, "the times of the profiles are not at equal steps", "resample them")
            draft.settings["horizon"] = plain_horizon(count, 1.0)
            draft.notes.warning("the profiles have no times, so each row is taken as an hour; check `horizon.step`")
            return
        day = max(timedelta(days=1) // timeline.step, 1)
        kept = min(count, max(_MOST_CELLS // (len(draft.params) + 1) // day, 1) * day)
        draft.times, draft.settings["horizon"] = timeline.stamps(kept), timeline.horizon(min(count, day))
        for name, series in draft.params.items():
            assert isinstance(series, Series)
            draft.params[name] = replace(series, numbers=series.numbers[:kept])
        if kept < count:
            draft.notes.left_out(f"the profiles after {draft.times[-1]}, as a case cannot read so many")
        if count > day:
            draft.notes.remark(
                f"the horizon is the first day; `horizon.start` chooses another, to {draft.times[-1][:10]}"
            )

    def _shape(self, column: _Column, row: Record) -> tuple[str, NDArray[np.float64]]:
        table, name = column
        if column not in self._shapes:
            if name not in self._columns[table]:
                raise row.error(f"its profile {shown(name)} is not in `{table}`", "add it, or correct the name")
            values = self._columns[table][name]
            for place, value in enumerate(values):
                if not (isinstance(value, float) and abs(value) <= limits.LARGEST):
                    message = f"its profile {shown(name)} has {shown(value)} in row {place}"
                    raise row.error(message, "give it a number in every row")
            self._shapes[column] = self._names.take(f"profile_{name}"), np.array(values)
        return self._shapes[column]

    def _add_table(self, name: str, saved: object) -> None:
        columns, indices, rows = self._frames.split(saved, name)
        if rows:
            if "time" not in columns and all(isinstance(index, float) for index in indices):
                # pandapower looks a step up by its label, wherever its row stands.
                order = sorted(range(len(rows)), key=indices.__getitem__)
                indices, rows = [indices[place] for place in order], [rows[place] for place in order]
            self._columns[name] = dict(zip(columns, zip(*rows, strict=True), strict=True))
            times = self._columns[name].get("time", indices)
            self._times[name] = [time if isinstance(time, str | float) else "" for time in times]

    def _add_controller(self, row: Record, saved: dict[str, Any]) -> None:
        frames, label = self._frames, f"the data of {row.label}"
        control = frames.record("controller", saved)
        table, column = control.text("element"), control.text("variable")
        self._add_table(row.label, frames.content(control.cells.get("data_source"), label).get("df"))
        elements, names = (_listed(control.cells.get(key)) for key in ("element_index", "profile_name"))
        names = names * len(elements) if len(names) == 1 else names
        if row.label not in self._columns or len(names) != len(elements) or not all(type(e) is float for e in elements):
            raise row.error("its elements do not match its profiles", "give each element a column of its data")
        for element, name in zip(elements, names, strict=True):
            name = f"{name:.15g}" if isinstance(name, float) else str(name)
            if (table, element, column) in self._controlled:
                raise row.error(f"another controller also sets `{column[:40]}` of its element", "keep one")
            self._controlled[table, element, column] = (row.label, name), control.number("scale_factor", 1.0)
        row.cells.settle()


def has_profiles(frames: Frames) -> bool:
    saved = frames.fields.peek("profiles")
    tables = saved.values() if isinstance(saved, dict) else ()
    has_rows = any(isinstance(table, dict) and not frames.is_empty_table(table) for table in tables)
    named = (row.has("profile") for table in _TABLES_OF for row in frames.table(table).values())
    return (has_rows and any(named)) or any(_const_controls(frames))


def _const_controls(frames: Frames) -> Iterator[tuple[Record, dict[str, Any]]]:
    """Those in service that take a device's power from a data frame."""
    for row in frames.table("controller").values():
        saved = row.cells.peek("object")
        if isinstance(saved, dict) and saved.get("_class") == "ConstControl" and row.flag("in_service", True):
            control = frames.content(saved, row.label)
            data = control.get("data_source")
            sets_power = str(control.get("element")) in _TABLES_OF
            sets_power &= control.get("variable") in ("p_mw", "q_mvar", "scaling")
            if sets_power and isinstance(data, dict) and data.get("_class") == "DFData":
                yield row, control


def _listed(saved: Any) -> list[Any]:
    """From one value, a list, or an array or index within its wrapper."""
    inner = saved.get("_object") if isinstance(saved, dict) else saved
    return [plain(value) for value in (inner if isinstance(inner, list) else [inner])]
