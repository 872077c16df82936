"""What the program's arrays are called in an exported model, and what their axes run over."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np

from .._case import (
    Bus,
    Case,
    Component,
    Compressor,
    Constraint,
    GasNode,
    HeatNode,
    HeatPipe,
    Hub,
    Line,
    Pipe,
    Regulator,
    Scenario,
    Valve,
    Variable,
)
from .._named import Key, Names, Path, unused
from .._program import Mask

Axis = list[Key]

_OURS = ("cost", "costs", "worst_case", "power", "gas", "heat", "reversible_compressor", "carbon")
_PARTS = {"power.losses": "island", "pipe.loop": "loop", "gas.ending": "island", "heat.ending": "island"}
"""What the first axis runs over, where it is not components."""


class Labels:
    """The formulation names an array `owner.what`. Only a network's arrays have three axes."""

    def __init__(self, case: Case, scenarios: Sequence[Scenario]) -> None:
        self._case = case
        names = [scenario.name for scenario in scenarios]
        self.outcomes: Axis = [(name,) for name in ("(forecast)" if "forecast" in names else "forecast", *names)]
        self.steps: Axis = numbered(case.horizon.steps)
        self._constraints = {constraint.name: constraint for constraint in case.constraints}
        self._statements = {*self._constraints, *(cost.name for cost in case.costs)}
        self._variables = {variable.name: variable for variable in case.of(Variable)}
        self._users = {*self._statements, *(name.partition("[")[0] for name in case.components)}
        keywords = {component.keyword for component in case.components.values()}
        self._taken: dict[Path, set[str]] = {(): self._users | keywords | set(_OURS)}
        self._paths: dict[tuple[str, str], Path] = {}
        self._ours: dict[str, str] = {}

    def ours(self, owner: str) -> str:
        """A built-in owner, which gives way to a user's name."""
        if owner in self._users and owner not in self._ours:
            self._ours[owner] = self.claim((owner,))[0]
        return self._ours.get(owner, owner)

    def claim(self, path: Path) -> Path:
        """The path, or a numbered one if it is taken."""
        taken = self._taken.setdefault(path[:-1], set())
        taken.add(name := unused(path[-1], taken))
        return (*path[:-1], name)

    def is_statement(self, name: str, shape: tuple[int, ...]) -> bool:
        return len(shape) < 3 and name.partition(".")[0] in self._statements

    def of_columns(
        self, name: str, shape: tuple[int, ...], reported: Sequence[Component] | None
    ) -> list[tuple[str, str, list[Axis]]]:
        """The owner, the quantity and the axes. A network's array is split among its components.

        `reported` are those components, if the formulation itself says which they are.
        """
        owner, what = self._split(name)
        if len(shape) < 3:
            return [(owner, what, self._axes(owner, shape))]
        members = reported or self._members(name, shape[0], of_rows=False)
        if members is None:
            parts = _parts(name, shape[0])
            return [(f"{self.ours(owner)}[{part}]", what, self._within_member(shape)) for (part,) in parts]
        return [(member.name, what, self._within_member(shape)) for member in members]

    def _within_member(self, shape: tuple[int, ...]) -> list[Axis]:
        """The directions of a radial network are the same in all outcomes, and are stated for spells of steps."""
        return [self.outcomes] * (shape[1] == len(self.outcomes)) + [numbered(shape[2])]

    def quantity(self, owner: str, what: str, axes: list[Axis]) -> Names:
        """The members of a variable over sets share their paths."""
        base, _, inside = owner.partition("[")
        if (base, what) not in self._paths:
            if owner in self._variables and what == "value":
                self._paths[base, what] = (base,)
            else:
                self._paths[base, what] = self.claim(self._path(owner, what))
        member = tuple(map(_label, inside[:-1].split(","))) if inside else ()
        return Names(self._paths[base, what], keys_of(axes), tuple(map(len, axes)), member)

    def of_rows(self, name: str, shape: tuple[int, ...], within: Mask | None, *, cones: bool) -> tuple[Path, list[Key]]:
        """The path is not yet claimed."""
        owner, what = self._split(name)
        shape = shape if within is None else within.shape
        if name == "carbon.cap" and self._case.carbon.cap is not None:
            return (self.ours(owner), what), self.outcomes
        if len(shape) == 3:
            members = self._members(name, shape[0], of_rows=True)
            first: Axis = _parts(name, shape[0]) if members is None else [(each.name,) for each in members]
            alone = first == [(owner,)] and isinstance(self._case.components.get(owner), Line)
            path: Path = (owner if alone else self.ours(owner), what.replace(".", "_"))
            axes = [first] * (not alone) + self._within_member(shape)
        elif owner in self._constraints and (not what or what.isdigit()) and not cones:
            entries = _entries(self._constraints[owner])
            path = self._path(owner, what) if what else (owner,)
            axes = self._layers(prod(shape) // len(entries), entries, by_outcome=self._varies(owner, what))
        else:
            path, axes = self._path(owner, what), self._axes(owner, shape)
        keys = keys_of(axes)
        return path, keys if within is None else [keys[i] for i in np.flatnonzero(within).tolist()]

    def claim_rows(self, path: Path) -> Path:
        """A constraint's own name is already reserved for it."""
        if len(path) == 1 and path[0] in self._constraints and (path[0], "") not in self._paths:
            return self._paths.setdefault((path[0], ""), path)
        return self.claim(path)

    def _varies(self, constraint: str, number: str) -> bool:
        return self._constraints[constraint].relations[int(number or 1) - 1].excess.varies

    def _split(self, name: str) -> tuple[str, str]:
        # A label in brackets may be a number with a point.
        end = name.find(".", name.find("]") + 1)
        return (name, "") if end < 0 else (name[:end], name[end + 1 :])

    def _path(self, owner: str, what: str) -> Path:
        """A user's variable or statement is an array itself, so what belongs to it stands beside it."""
        what = what.replace(".", "_")
        if owner in self._variables or owner in self._statements:
            return (f"{owner.partition('[')[0]}_{what.removeprefix('value_')}",)
        return owner.partition("[")[0], what

    def _layers(self, count: int, entries: Axis, by_outcome: bool = True) -> list[Axis]:
        return [self.outcomes, entries] if count > 1 or (by_outcome and len(self.outcomes) == 1) else [entries]

    def _axes(self, owner: str, shape: tuple[int, ...]) -> list[Axis]:
        if owner in self._variables:
            return self.of_variable(self._variables[owner], shape)
        if owner in self._statements:
            return self._layers(prod(shape[:-1]), numbered(shape[-1]), by_outcome=len(shape) > 1)
        # A limit on each day, or on the whole horizon, has fewer entries than there are steps.
        return [self.outcomes, numbered(shape[-1]) if shape else []][2 - len(shape) :]

    def of_variable(self, variable: Variable, shape: tuple[int, ...]) -> list[Axis]:
        by_outcome = prod(shape[:-1]) > 1 or not variable.day_ahead
        return [self.outcomes] * by_outcome + [self.steps] * variable.over_time

    def _members(self, name: str, count: int, *, of_rows: bool) -> Sequence[Component] | None:
        """What the first axis of a network's array runs over; None if it is not components."""
        case, (owner, what) = self._case, self._split(name)
        if name in _PARTS:
            return None
        # A limit on a network's only line is named after it.
        only = case.components.get(owner)
        if isinstance(only, Line) and len(case.of(Line)) == 1 and what in ("i_max", "p_max", "q_max"):
            return [only]
        for group in self._groups(owner, "open" if of_rows and what == "open" else "free"):
            if len(group) == count:
                return group
        return None

    def _groups(self, owner: str, valves: str) -> list[Sequence[Component]]:
        case = self._case
        nodes = {"power": Bus, "bus": Bus, "gas": GasNode, "gas_node": GasNode, "heat": HeatNode, "hub": Hub}
        plain: dict[str, type[Component]] = {**nodes, "line": Line, "pipe": Pipe, "regulator": Regulator}
        opened = [valve for valve in case.of(Valve) if valve.open == "true"]
        match owner:
            case "valve":
                return [opened if valves == "open" else [valve for valve in case.of(Valve) if valve.open == "free"]]
            case "compressor" | "reversible_compressor":
                direction = "forward" if owner == "compressor" else "both"
                return [[each for each in case.of(Compressor) if each.direction == direction]]
            case "heat_node":
                piped = {node for pipe in case.of(HeatPipe) for node in (pipe.from_node, pipe.to_node)}
                return [[node for node in case.of(HeatNode) if node.name in piped]]
            case "heat_pipe":
                return [case.of(HeatPipe), [pipe for pipe in case.of(HeatPipe) if pipe.direction == "either"]]
        return [case.of(plain[owner])] if owner in plain else []


def numbered(count: int) -> Axis:
    return [(number,) for number in range(1, count + 1)]


def keys_of(axes: Sequence[Axis]) -> list[Key]:
    return [sum(parts, ()) for parts in product(*axes)]


def _parts(name: str, count: int) -> Axis:
    return [(f"{_PARTS.get(name, 'part')}{number}",) for number in range(1, count + 1)]


def _label(text: str) -> str | int:
    return int(text) if text.isascii() and text.removeprefix("-").isdigit() else text


def _entries(constraint: Constraint) -> Axis:
    entries: Axis = []
    for entry in range(constraint.relations[0].excess.size):
        step = constraint.step(entry)
        members = (_label(labels[which[entry]]) for labels, which in constraint.members)
        entries.append((*members, *([] if step is None else [step + 1])))
    # A list that names a member twice.
    return entries if len(set(entries)) == len(entries) else [(*key, i) for i, key in enumerate(entries, 1)]
