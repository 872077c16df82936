"""What the parts of the conversion share: the draft, names, nodes, snapshot weights and sizes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ..draft import Draft, Measure, Value, power_of_ten_above, varying
from ..names import Names
from ..timeline import plain_horizon, timeline_of
from ..writer import format_number
from .tables import Array, Row, Tables

_SIZES = {"generators": "p_nom", "links": "p_nom", "processes": "p_nom", "storage_units": "p_nom", "stores": "e_nom"}
_SIZES |= {"lines": "s_nom", "transformers": "s_nom"}
_RESERVED = ("t", "dt", "time", "unit", "output", "q", "on", "start", "stop", "value")
"""What the algebra written here uses, and what a node of a converter may not be called."""


@dataclass(frozen=True)
class Node:
    name: str
    carrier: str
    is_bus: bool
    voltage: float = 1.0


class Builder:
    def __init__(self, tables: Tables) -> None:
        self.tables, self.draft = tables, Draft(currency="EUR")
        self.notes = self.draft.notes
        self.names = Names(_RESERVED)
        self.nodes: dict[str, Node] = {}
        self.weights = {name: self._weights(name) for name in ("objective", "stores", "generators")}
        """In hours: what a snapshot counts for in costs, in the levels of stores, and in limits on energy."""
        self.dt = self._set_horizon()
        self._is_solved = any(tables.attributes.has(name) for name in ("objective", "_objective")) or any(
            row.limit(f"{size}_opt", 0.0) for table, size in _SIZES.items() for row in tables[table].values()
        )
        self._no_limit: float | None = None

    def active(self, table: str) -> Iterator[Row]:
        for row in self.tables[table].values():
            if row.flag("active", True):
                yield row
            else:
                self.notes.row_left_out("what is not active", row)

    def node(self, row: Row, column: str) -> Node:
        name = row.text(column)
        # pandas writes a name such as 7 as 7.0 in a column that has gaps.
        if node := self.nodes.get(name) or self.nodes.get(name.removesuffix(".0")):
            return node
        raise row.error(f"`{column}` is {f'`{name[:60]}`, which is no bus' if name else 'missing'}", "name a bus")

    def name(self, row: Row) -> str:
        return self.names.take(row.key, row.kind)

    def add(self, kind: str, name: str, nodes: tuple[Node, ...], row: Row, /, **values: Value) -> None:
        comment = "" if name.endswith(row.key.replace(" ", "_")) else row.key
        self.draft.add(kind, name, tuple(node.name for node in nodes), row.origin, comment, **values)

    def inner_hub(self, row: Row, wanted: str) -> Node:
        """One that PyPSA does not have, within a component."""
        node = Node(self.names.take(wanted), "", is_bus=False)
        self.add("hub", node.name, (), row)
        return node

    def state(self, keyword: str, wanted: str, row: Row, rest: str) -> str:
        name = self.names.take(wanted)
        self.draft.state(keyword, name, rest, row.origin)
        return name

    def in_step(self, wanted: str, values: Array, unit: str = "") -> str:
        """Data in step `t`, as algebra writes it."""
        value = varying(values, unit)
        if isinstance(value, Measure):
            return f"{format_number(value.number)} {unit}".strip()
        name = self.names.take(wanted)
        self.draft.params[name] = value
        return f"@{name}[t]"

    def weighted(self, costs: Array) -> Array:
        """A case multiplies costs by the step's length, where PyPSA takes the snapshot's weight."""
        return costs * self.weights["objective"] / self.dt

    def hold(self, row: Row, column: str, owner: str, quantity: str, unit: str = "MW", scale: float = 1.0) -> None:
        """Holds `quantity`, a term in `t`, at the set points of `column` where there are any."""
        values = row.series(column, math.nan)
        if (is_set := ~np.isnan(values)).any():
            value = self.in_step(f"{owner}_{column}", scale * np.where(is_set, values, values[is_set][0]), unit)
            when = "" if is_set.all() else f" if {self.in_step(f'{owner}_has_{column}', 1.0 * is_set)} == 1"
            self.state("constraint", f"{owner}_at_{column}", row, f" for t in time{when}: {quantity} == {value}")

    def size(self, row: Row) -> float:
        """The capacity, which can be infinite."""
        column = _SIZES[row.table]
        size = row.limit(column, 0.0)
        if not row.flag("committable", False):
            row.cells.settle(f"{column}_mod")  # it only says in which steps a capacity can grow
        if row.flag(f"{column}_extendable", False):
            if self._is_solved:
                # A solver leaves a capacity of nothing a little to either side of 0.
                size = max(row.limit(f"{column}_opt", 0.0), 0.0)
            else:
                least, most = row.limit(f"{column}_min", 0.0), row.limit(f"{column}_max", math.inf)
                size = row.limit(f"{column}_set", min(max(size, least), most))
            which = "optimised" if self._is_solved else "stated"
            text = f"extendable capacities are fixed at their {which} size, and their capital costs are left out"
            self.notes.approximated(text, row.label)
        if size < 0:
            raise row.error(f"`{column}` is {size:g}", "it must be 0 or more")
        return size

    def finite(self, row: Row, size: float) -> float:
        if math.isfinite(size):
            return size
        if self._no_limit is None:
            demand = sum(np.abs(load.series("p_set", 0.0)).max() for load in self.tables["loads"].values())
            tables = ("generators", "links", "processes", "storage_units")
            sizes = (each.limit("p_nom", 0.0) for table in tables for each in self.tables[table].values())
            self._no_limit = power_of_ten_above(100 * max([demand, *filter(math.isfinite, sizes)]))
        self.notes.approximated(f"an infinite capacity is {self._no_limit:g} MW, far above all others", row.label)
        return self._no_limit

    def _weights(self, column: str) -> Array:
        rows = self.tables.snapshots
        return np.array([row.nonnegative(column, row.nonnegative("weightings", 1.0)) for row in rows] or [1.0])

    def _set_horizon(self) -> float:
        """Returns the length of a step. Stores need it to be their weight; everything else is scaled to fit."""
        tables, draft = self.tables, self.draft
        labels = [row.cells.get("snapshot") for row in tables.snapshots]
        timeline = timeline_of(labels)
        spacing = timeline.step / timedelta(hours=1) if timeline and len(labels) > 1 else None
        even = {
            name: float(w[0]) if (w == w[0]).all() and 1 / 3600 <= w[0] <= 8784 else None
            for name, w in self.weights.items()
        }
        has_stores = bool(tables["stores"] or tables["storage_units"])
        dt = (even["stores"] if has_stores else None) or spacing or even["objective"] or 1.0
        if timeline and (math.isclose(spacing, dt, rel_tol=1e-9) if spacing else dt == 1):
            draft.settings["horizon"], draft.times = timeline.horizon(tables.steps), timeline.stamps(tables.steps)
        else:
            draft.settings["horizon"] = plain_horizon(tables.steps, dt)
            if len(labels) > 1:
                self.notes.remark(f"the snapshots are not times {dt:g} h apart, so they are steps without dates")
        if not np.allclose(self.weights["objective"], dt, rtol=1e-9):
            self.notes.remark("costs are scaled by the snapshots' weights over the length of a step, and so are prices")
        return dt
