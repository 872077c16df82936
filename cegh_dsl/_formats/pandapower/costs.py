"""`poly_cost` and `pwl_cost` as costs of the power that an element feeds in."""

from __future__ import annotations

from ..._language import limits
from ..costs import Cost, piecewise
from ..draft import Notes
from ..frames import Frames, plain
from ..records import Record

STAND_IN = Cost(linear=1.0)
"""pandapower's objective where there are no costs."""
_REACTIVE = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")


class Costs:
    def __init__(self, frames: Frames, notes: Notes, is_opf: bool) -> None:
        self._notes = notes
        self._rows: dict[tuple[str, float], Record] = {}
        rows = [row for table in ("poly_cost", "pwl_cost") for row in frames.table(table).values()]
        self.are_given = is_opf and bool(rows)
        if not self.are_given:
            notes.remark("power that is not fixed costs a stand-in of 1 a MWh, so the least generation is optimal")
            return
        for row in rows:
            is_reactive = row.choice("power_type", "p", "q") == "q"
            if is_reactive or any(row.number(c, 0.0) for c in _REACTIVE):
                notes.left_out("costs of reactive power", row.label)
                row.cells.settle(*(() if is_reactive else _REACTIVE))
            if not is_reactive and self._rows.setdefault((row.text("et"), row.number("element")), row) is not row:
                raise row.error("its element already has a cost", "keep one")

    def has(self, element: Record) -> bool:
        return (element.table, element.index) in self._rows

    def take(self, element: Record, draws: bool = False) -> Cost:
        """`draws` says that the element's own power is positive when it consumes."""
        if not self.are_given:
            return STAND_IN
        row = self._rows.pop((element.table, element.index), None)
        if row is None:
            return Cost()
        sign = -1 if draws else 1
        if row.table == "pwl_cost":
            points = sorted((sign * power, cost) for power, cost in _points(row))
            cost = piecewise(tuple(points), row.error, self._notes, row.label)
        else:
            constant, linear, quadratic = (row.number(c, 0.0) for c in ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"))
            if quadratic < 0:
                raise row.error("the cost is not convex", "`cp2_eur_per_mw2` must be 0 or more")
            cost = Cost(constant, sign * linear, quadratic)
        if draws and (cost.constant or cost.quadratic or cost.curve):
            self._notes.remark("costs of consumers are as stated; runopp mirrors all but their linear part", row.label)
        return cost

    def note_unused(self) -> None:
        for row in self._rows.values():
            self._notes.row_left_out("costs of elements that are fixed or left out", row)


def _points(row: Record) -> list[tuple[float, float]]:
    """From segments [from MW, to MW, price], of which the first points at the origin."""
    segments = row.cells.get("points")
    points: list[tuple[float, float]] = []
    for segment in map(plain, segments if isinstance(segments, list) and segments else [None]):
        values = list(map(plain, segment)) if isinstance(segment, list) else []
        if len(values) != 3 or not all(isinstance(v, float) and abs(v) <= limits.LARGEST for v in values):
            raise row.error("`points` is not a list of segments", "write [[from MW, to MW, price], ...]")
        low, high, price = values
        points = points or [(low, low * price)]
        if low != points[-1][0] or high < low:
            raise row.error("the segments do not follow each other", "begin each where the one before ends")
        points.append((high, points[-1][1] + (high - low) * price))
    return points
