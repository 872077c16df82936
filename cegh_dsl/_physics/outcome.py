"""A schedule with the case that it is for, arranged in arrays of a row a component and a column a step."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._case import Branch, Carrier, Case, Component, Device, Node, Unit, Variable

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Schedule = Mapping[str, Mapping[str, Array]]

_Kind = TypeVar("_Kind", bound=Component)
_Member = TypeVar("_Member", bound=Component, covariant=True)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The forecast (without a name) or one scenario. Leave its schedule unchanged once it has been read."""

    name: str | None
    case: Case
    schedule: Schedule
    seams: Mapping[int, Collection[str]] = field(default_factory=dict)
    """In a schedule joined from several plans: the step at which each took over, with `giving_way` of its case."""
    ends: bool = True
    """Whether its last step is a plan's last, when the pipes must be as full and as warm as they began."""

    def groups(self, kind: type[_Kind]) -> list[Group[_Kind]]:
        """The components of a kind. The outcomes of one case have matching groups."""
        return [group for group in self._groups if isinstance(group.first, kind)]  # type: ignore[misc]

    def nodes(self, carrier: Carrier) -> Group[Node] | None:
        return next((group for group in self.groups(Node) if group.first.carrier is carrier), None)

    @cached_property
    def _groups(self) -> list[Group[Component]]:
        alike: dict[object, list[Component]] = {}
        for component in self.case.components.values():
            if isinstance(component, Variable):
                continue
            connections = component.connections if isinstance(component, Device) else ()
            ports = tuple((each.port, each.carrier) for each in connections)
            commit = isinstance(component, Unit) and component.commit
            alike.setdefault(
                (type(component), getattr(component, "carrier", None), component.quantities, ports, commit), []
            ).append(component)
        node_rows = {
            node.name: row
            for members in alike.values()
            if isinstance(members[0], Node)
            for row, node in enumerate(members)
        }
        return [Group(members, self.schedule, self.case.horizon.steps, node_rows) for members in alike.values()]


class Group(Generic[_Member]):
    """Components of one kind with the same quantities. `group[quantity]` is NaN where the schedule has no number."""

    def __init__(
        self, members: Sequence[_Member], schedule: Schedule, steps: int, node_rows: Mapping[str, int]
    ) -> None:
        self.members = members
        self.first = members[0]
        self.shape = (len(members), steps)
        self._schedule = schedule
        self._node_rows = node_rows
        self._values: dict[str, Array] = {}

    @cached_property
    def quantities(self) -> tuple[str, ...]:
        """What a schedule must state for each member."""
        first = self.first
        if first.settings:
            return tuple(name for name in first.quantities if name not in first.settings)
        if not isinstance(first, Device):
            # A network's own check asks for what only memory gives.
            optional = (*("price",) * isinstance(first, Node), *getattr(first, "dynamic_quantities", ()))
            return tuple(name for name in first.quantities if name not in optional)
        commitment = ("on", "start", "stop") if isinstance(first, Unit) and first.commit else ()
        return (*filter(first.has, first.quantities), *commitment)

    def __getitem__(self, quantity: str) -> Array:
        if quantity not in self._values:
            values = np.full(self.shape, np.nan)
            for row, member in enumerate(self.members):
                series = self._schedule.get(member.name, {}).get(quantity)
                if series is not None and np.shape(series) == self.shape[1:]:
                    values[row] = series
            self._values[quantity] = values
        return self._values[quantity]

    @property
    def main(self) -> Array:
        return self[self.quantities[0]]

    @cached_property
    def on(self) -> Array:
        """1 where a member runs, which is always without commitment."""
        return np.round(self["on"]) if "on" in self.quantities else np.ones(self.shape)

    def data(self, attribute: str, unset: float = np.nan) -> Array:
        """A numeric attribute, scalar or series."""
        values = np.full(self.shape, unset)
        for row, member in enumerate(self.members):
            value = getattr(member, attribute, None)
            if value is not None:
                values[row] = value
        return values

    def has(self, attribute: str, value: object) -> NDArray[np.bool_]:
        """A column that says which members made this choice."""
        return np.array([[getattr(member, attribute) == value] for member in self.members])

    def rows(self, nodes: Iterable[str]) -> Indices:
        """The row of each node among those of its carrier."""
        return np.array([self._node_rows[node] for node in nodes])

    def ends(self: Group[Branch]) -> tuple[Indices, Indices]:
        """The rows of each branch's `from` and `to` nodes."""
        rows = np.array([(self._node_rows[b.from_node], self._node_rows[b.to_node]) for b in self.members])
        return rows[:, 0], rows[:, 1]
