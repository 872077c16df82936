"""Buses and branches in per unit on 1 MVA, before they are written."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ..draft import Value
from ..records import Record


@dataclass(eq=False)
class Bus:
    name: str
    voltage: float
    row: Record
    comment: str
    least: float = 0.0
    most: float = math.inf
    held: float | None = None
    angle: float | None = None
    """In degrees, where it is one of several slacks in an island."""
    shunt: complex = 0j
    """Its admittance to earth."""
    injected: complex = 0j
    """What its devices feed in at their set points."""
    position: dict[str, Value] = field(default_factory=dict)

    def limit(self, row: Record) -> None:
        self.least = max(self.least, row.limit("min_vm_pu", 0.0))
        self.most = min(self.most, row.limit("max_vm_pu", math.inf))

    def hold(self, row: Record, column: str = "vm_pu") -> None:
        voltage = row.positive(column)
        if self.held is not None and not math.isclose(self.held, voltage, rel_tol=1e-5):
            message = f"`{column}` is {voltage:g}, but another element holds this bus at {self.held:g}"
            raise row.error(message, "give them the same set point")
        self.held = self.held or voltage


@dataclass(eq=False)
class Branch:
    """An ideal transformer at `tail`, then a pi section."""

    name: str
    row: Record
    tail: Bus
    head: Bus
    series: complex
    at_tail: complex = 0j
    at_head: complex = 0j
    ratio: float = 1.0
    shift: float = 0.0
    rating: float = 0.0
    """The current limit, as MVA at nominal voltage; 0 for none."""
    is_limited: bool = False
    """Whether the case holds it to its rating."""
    closed: bool | None = None
    """The present state of its switch, if that is to be a decision."""
    taps: tuple[float, float, float] | None = None
    """The least and greatest ratio and the step, if that is to be a decision."""
    shifts: tuple[float, float] | None = None

    def reversed(self) -> Branch:
        """The same branch, with the ideal transformer at its other end."""
        squared = self.ratio**2
        return replace(
            self,
            tail=self.head,
            head=self.tail,
            series=self.series * squared,
            at_tail=self.at_head / squared,
            at_head=self.at_tail / squared,
            ratio=1 / self.ratio,
            shift=-self.shift,
        )

    def rate(self, thermal: float) -> Branch:
        """`runopp` limits only a branch that has a `max_loading_percent`. The rating of any other is 100 %."""
        percent = self.row.limit("max_loading_percent", 0.0)
        rating = thermal * (percent or 100.0) / 100
        self.rating, self.is_limited = rating if 0 < rating < math.inf else 0.0, bool(percent)
        return self
