"""The user's variables, constraints and costs, with every `for` expanded and every unit and index checked.

An expression is an array with one entry for each combination of the indices around it. Values are in MW, h, bar,
degrees, kg, m, K, kV and the case's currency, and certain data are already numbers.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .declaration import Carrier, Component, Location
from .device import Device
from .markets import Reserve
from .networks import Branch, Node

Values = NDArray[np.float64]
Positions = NDArray[np.int64]

COST_PARTS = ("generation", "start_stop", "purchases", "curtailment", "losses", "shedding", "adjustment")
"""What a result calls the built-in costs that a cost of the user's cannot be named after."""
SWITCHES = ("on", "start", "stop")
ROOTS = ("v", "pressure")
"""The quantities that the model holds as their squares."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Variable(Component):
    """One number, or one a step. A variable over sets is one of these for each member, named like `spare[unit1]`."""

    keyword = "variable"
    quantities = ("value",)

    unit: str
    """Of its value, its bounds and its grain."""
    over_time: bool
    exists: NDArray[np.bool_]
    """False in the steps that an `if` leaves out, where both bounds are 0."""
    least: Values
    most: Values
    grain: float | None
    """An integer variable is a whole multiple of this, between finite bounds that are too."""
    day_ahead: bool


def carrier_in(component: Component, quantity: str) -> Carrier:
    """Of any quantity but a variable's."""
    if isinstance(component, Device):
        return component.carrier_of(quantity)
    assert isinstance(component, Node | Branch | Reserve)
    return component.carrier


class _Node:
    @property
    def children(self) -> tuple[Expression, ...]:
        return ()

    @cached_property
    def decides(self) -> bool:
        """Whether a decision is in it."""
        return isinstance(self, Decision) or any(child.decides for child in self.children)

    @cached_property
    def recourse(self) -> bool:
        """Whether a decision in it is made anew in each scenario."""
        if isinstance(self, Decision):
            return not self.day_ahead.all()
        return any(child.recourse for child in self.children)

    @cached_property
    def varies(self) -> bool:
        """Whether its value can differ between scenarios."""
        return isinstance(self, Datum) or self.recourse or any(child.varies for child in self.children)


@dataclass(frozen=True, eq=False)
class Numbers(_Node):
    values: Values

    @property
    def size(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Reference(_Node):
    """Entry i is `member` of the component `names[which[i]]`, in step `steps[i]` counted from 0."""

    names: tuple[str, ...]
    member: str
    which: Positions
    steps: Positions

    @property
    def size(self) -> int:
        return len(self.which)


@dataclass(frozen=True, eq=False)
class Datum(Reference):
    """An attribute that differs between scenarios. An unset `export_price` is the `price`."""


@dataclass(frozen=True, eq=False)
class Decision(Reference):
    day_ahead: NDArray[np.bool_]
    """For each of `names`."""
    squared: bool = False
    """Only for `ROOTS`."""


@dataclass(frozen=True, eq=False)
class Product(_Node):
    factor: Expression
    """Has no decision in it."""
    operand: Expression

    @property
    def size(self) -> int:
        return self.factor.size

    @property
    def children(self) -> tuple[Expression, ...]:
        return self.factor, self.operand


@dataclass(frozen=True, eq=False)
class Square(_Node):
    operand: Expression

    @property
    def size(self) -> int:
        return self.operand.size

    @property
    def children(self) -> tuple[Expression, ...]:
        return (self.operand,)


Function: TypeAlias = Literal["sum", "min", "max", "norm"]


@dataclass(frozen=True, eq=False)
class Gathered(_Node):
    """Entry i is `function` of all the parts' entries whose row is i. `abs` is the norm of one."""

    function: Function
    size: int
    parts: tuple[tuple[Positions, Expression], ...]

    @property
    def children(self) -> tuple[Expression, ...]:
        return tuple(part for _, part in self.parts)


Expression: TypeAlias = Numbers | Datum | Decision | Product | Square | Gathered


@dataclass(frozen=True, eq=False)
class Squarable:
    """An excess of the form `offset + sum(slope * root)` that squaring both sides makes linear.

    It has one voltage or pressure, or else two with slopes of opposite signs and an offset of 0. No slope is 0.
    """

    roots: tuple[tuple[Values, Decision], ...]
    offset: Expression


@dataclass(frozen=True, eq=False)
class Relation:
    """`excess <= 0`, or `excess == 0`. Unless it is squarable, the first is convex and the second linear."""

    excess: Expression
    equality: bool
    squarable: Squarable | None
    unit: str
    """The one that the user wrote, where there is one."""
    unit_size: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Constraint:
    name: str
    location: Location
    text: str
    """As written after the name, without comments and spaces."""
    relations: tuple[Relation, ...]
    steps: Positions | None
    """Of each entry, counted from 0, if it is stated by step."""
    members: tuple[tuple[tuple[str, ...], Positions], ...]
    """For each of its other indices, the labels and which of them each entry has."""

    def label(self, entry: int) -> str:
        return indexed_name(self.name, [labels[which[entry]] for labels, which in self.members])

    def step(self, entry: int) -> int | None:
        return None if self.steps is None else int(self.steps[entry])


@dataclass(frozen=True, kw_only=True, eq=False)
class Cost:
    """Terms in day-ahead decisions are paid at the forecast's prices, and each outcome settles the rest.

    Data alone count as day-ahead, unless they are added to a decision that is not.
    """

    name: str
    location: Location
    text: str
    amount: Expression
    """Convex. Its entries are added up."""


def decided_in(expression: Expression) -> set[str]:
    """The components whose decisions it refers to."""
    if isinstance(expression, Decision):
        return set(expression.names)
    return {name for child in expression.children if child.decides for name in decided_in(child)}


def steps_spanned(expression: Expression, whole: Collection[str] = ()) -> tuple[Values, Values]:
    """For each entry, the first and the last step that it refers to; infinity and its negative if there is none.

    The variables in `whole` have one value for the horizon, and so refer to every step.
    """
    if isinstance(expression, Reference):
        always = np.isin(expression.names, list(whole))[expression.which]
        return np.where(always, -np.inf, expression.steps), np.where(always, np.inf, expression.steps)
    first, last = np.full(expression.size, np.inf), np.full(expression.size, -np.inf)
    parts = expression.parts if isinstance(expression, Gathered) else None
    for rows, part in parts or ((np.arange(expression.size), child) for child in expression.children):
        earliest, latest = steps_spanned(part, whole)
        np.minimum.at(first, rows, earliest)
        np.maximum.at(last, rows, latest)
    return first, last


def ties_steps(expression: Expression, whole: Collection[str], *, summed: bool = False) -> bool:
    """Whether an entry refers to several steps. The terms of a cost are `summed`, which does not tie them."""
    if summed and (isinstance(expression, Product) or getattr(expression, "function", None) == "sum"):
        return any(ties_steps(child, whole, summed=True) for child in expression.children)
    first, last = steps_spanned(expression, whole)
    return bool((first < last).any())


def indexed_name(name: str, labels: list[str]) -> str:
    return f"{name}[{','.join(labels)}]" if labels else name
