"""What every part of the formulation shares: data by outcome, injections, limits, costs and reports."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._case import CarbonSettings, Case, Component, Reserve, Scenario, Series
from .._program import Affine, Builder, Indices, Kind, Operand
from ..backend import Vector
from .assumed_limits import AssumedLimits
from .sizes import typical_powers

Reader = Callable[[Vector], Vector]
Flows = dict[str, Affine]
"""A device's quantities, by name."""

# Small preferences that make the cheapest way to break the limits unique.
_TIE_BREAK = 1e-2
# A plan that is just feasible must stay so after rounding.
PLAN_LEEWAY = 1e-7


class Group(Enum):
    """Limits that a diagnosis lets go of together."""

    NETWORK = auto()
    STORE = auto()
    COMMITMENT = auto()
    BALANCE = auto()
    DEVICE = auto()
    OBLIGATION = auto()
    """Required reserves, and the cap on emissions."""
    CONSTRAINT = auto()
    """The user's own."""


Plan = dict[str, list[float]]
"""The day-ahead decisions, by the name of their variables."""


@dataclass(frozen=True, kw_only=True)
class Terms:
    """How a program departs from the case as stated."""

    paper: bool = False
    """Leave out every valid inequality that the paper's cone model lacks."""
    soft: frozenset[Group] = frozenset()
    """Limits that may be broken. The objective is then how far, unless there is an `imbalance_cost`."""
    imbalance_cost: float | None = None
    """Per MWh by which a soft balance is missed."""
    plan: Plan | None = None
    """Decisions that have been made."""
    widening: float = 1.0
    """Multiplies the limits that the program has to assume."""
    cost_scale: float | None = None
    """The currency in one unit of the program's costs, in place of a guess from their coefficients."""


@dataclass(frozen=True)
class Rule:
    """A limit as the user knows it."""

    group: Group
    kind: str
    components: Sequence[Component | CarbonSettings]
    """One for each entry of the first axis, or one for the whole array."""
    unit: str
    scale: float
    """A typical size of the limited expression."""
    to_unit: Callable[[Vector], Vector] = np.asarray
    failure: str | None = None
    """What a diagnosis says of the component, where that is not that it would pass a limit. It may use {amount}."""

    @property
    def name(self) -> str:
        owners = [component.name if len(self.components) == 1 else component.keyword for component in self.components]
        return ".".join([*owners[:1], self.kind])


@dataclass(frozen=True)
class Breach:
    group: Group
    component: str
    kind: str
    outcome: int | None
    """None for a day-ahead rule."""
    step: int | None
    """Counted from 0. None for a constraint of the user's that is not stated by step."""
    amount: float
    unit: str
    failure: str | None = None


@dataclass(frozen=True)
class Cap:
    """The user's algebra refers to these nodes, whose squared voltage or pressure must not be placed above `most`."""

    names: Sequence[str]
    which: Indices
    steps: Indices
    most: Affine
    """Shaped (outcome or 1, entry)."""


@dataclass(frozen=True)
class _Slack:
    rule: Rule
    limit: Vector
    beyond: Affine
    """Signed: what is added to the limit."""


class Model:
    """Arrays end in the axes (outcome, step), or (step) alone for day-ahead decisions. Outcome 0 is the forecast."""

    def __init__(self, case: Case, scenarios: Sequence[Scenario], terms: Terms) -> None:
        self.case = case
        self.terms, self.soft = terms, terms.soft
        self.has_costs = not terms.soft or terms.imbalance_cost is not None
        self.day_ahead: dict[str, Affine] = {}
        self.steps, self.dt = case.horizon.steps, case.horizon.step
        self.shape = (1 + len(scenarios), self.steps)
        self.builder = Builder(self.shape[0])
        self.scenarios = scenarios
        self._uncertain = {target for scenario in scenarios for target in scenario.values}
        self.base = typical_powers(case, self.series)
        self.limits = AssumedLimits(case, self.base, terms.widening)
        self.injections: list[tuple[Sequence[str], Affine]] = []
        self.reactive_injections: list[tuple[Sequence[str], Affine]] = []
        self.reports: list[tuple[Sequence[Component], str, Reader]] = []
        self.squares: list[tuple[Sequence[Component], str, Affine]] = []
        """The quantities that are held squared."""
        self.caps: list[Cap] = []
        self.breach_finders: list[Callable[[Vector, float], Iterable[Breach]]] = []
        self.reserves: dict[str, list[tuple[Reserve, Affine]]] = {}
        """What each provider holds."""
        self.emissions: list[Affine] = []
        """Of each unit that has any, in tonnes a step."""
        self.plant_commitments: list[Affine] = []
        self.store_directions: list[int] = []
        """The columns that say whether each store is charging."""
        self._slacks: list[_Slack] = []
        self._position = {name: i / len(case.components) for i, name in enumerate(case.components)}

    @property
    def ac(self) -> bool:
        return self.case.power.flow == "ac"

    @cached_property
    def days(self) -> Indices:
        return self.case.horizon.day_of_step()

    def series(self, component: Component, attribute: str) -> Vector:
        """An uncertain attribute by outcome and step."""
        stated = getattr(component, attribute)
        target = (component.name, attribute)
        if target not in self._uncertain:
            return np.broadcast_to(stated, self.shape)
        return np.array([stated, *(scenario.values.get(target, stated) for scenario in self.scenarios)])

    def datum(self, name: str, attribute: str) -> Vector:
        """As `series`, with the price wherever there is no export price."""
        component = self.case.components[name]
        if getattr(component, attribute) is not None:
            return self.series(component, attribute)
        price, target = self.series(component, "price"), (name, attribute)
        return np.array([price[0], *(s.values.get(target, p) for s, p in zip(self.scenarios, price[1:], strict=True))])

    def gather(self, components: Sequence[Component], attribute: str, absent: float = np.inf) -> Vector:
        """A certain attribute of many components, shaped (component, 1, step)."""
        values = np.empty((len(components), 1, self.steps))
        for row, component in zip(values, components, strict=True):
            value = getattr(component, attribute)
            row[:] = absent if value is None else value
        return values

    def inject(self, node: str, power: Affine) -> None:
        self.injections.append(([node], power.broadcast(self.shape)[None]))

    def inject_reactive(self, node: str, power: Affine) -> None:
        self.reactive_injections.append(([node], power.broadcast(self.shape)[None]))

    def report(self, components: Sequence[Component], quantity: str, reader: Reader) -> None:
        self.reports.append((components, quantity, reader))

    def decide(self, name: str, value: Affine) -> Vector | None:
        """Make `value` part of the plan, and give what was decided if there is a plan already."""
        self.day_ahead[name] = value
        planned = (self.terms.plan or {}).get(name)
        return None if planned is None else np.array(planned)

    def decide_amount(self, name: str, value: Affine, scale: float) -> None:
        """Make a continuous `value` part of the plan, and hold it there if there is a plan already."""
        if (planned := self.decide(name, value)) is not None:
            self.builder.require(f"{name}.planned", value, planned - PLAN_LEEWAY * scale, planned + PLAN_LEEWAY * scale)

    def day_ahead_binaries(self, name: str, kind: Kind = Kind.BINARY) -> Affine:
        binaries = self.builder.binaries(name, (self.steps,), kind, day_ahead=True)
        if (planned := self.decide(name, binaries)) is not None:
            self.builder.equate(name, binaries, planned)
        return binaries

    def pay(self, price: ArrayLike, amount: Affine) -> None:
        """A day-ahead amount is paid at the forecast's price, and each outcome settles the difference."""
        if not self.has_costs or not np.any(price):
            return
        if len(amount.shape) > 1:
            self.builder.cost(amount * price)
            return
        prices = np.broadcast_to(price, self.shape)
        self.builder.cost(amount * prices[0])
        self.builder.cost(amount * (prices - prices[0]))

    def at_most(self, rule: Rule, expression: Affine, limit: ArrayLike | None, where: ArrayLike = True) -> None:
        if limit is not None:
            wanted = np.logical_and(where, np.isfinite(limit))
            slack = self.slack(rule, expression.shape, limit, wanted)
            self.builder.require(rule.name, expression - slack, upper=limit, where=wanted)

    def at_least(self, rule: Rule, expression: Affine, limit: ArrayLike | None, where: ArrayLike = True) -> None:
        if limit is not None:
            wanted = np.logical_and(where, np.isfinite(limit))
            slack = self.slack(rule, expression.shape, limit, wanted, sign=-1.0)
            self.builder.require(rule.name, expression - slack, lower=limit, where=wanted)

    def total_at_most(self, rule: Rule, amounts: Affine, periods: Indices, limits: ArrayLike) -> None:
        """Limit the sum over each period's steps. `periods` numbers them from 0; a breach is put in their last step."""
        last = np.flatnonzero(np.diff(periods, append=-1))
        totals = amounts.totals(periods)
        slack = self.slack(rule, amounts.shape, where=np.isin(np.arange(self.steps), last))
        self.builder.require(rule.name, totals - (slack[..., last] if isinstance(slack, Affine) else 0.0), upper=limits)

    def slack(
        self,
        rule: Rule,
        shape: tuple[int, ...],
        limit: ArrayLike = 0.0,
        where: ArrayLike = True,
        *,
        sign: float = 1.0,
        most: ArrayLike = np.inf,
        weight: ArrayLike = 1.0,
    ) -> Operand:
        """What may be added to a limit: nothing unless its group is soft."""
        if rule.group not in self.soft or not np.any(where):
            return 0.0
        slack = self.builder.variables(f"{rule.name}.slack", shape, 0.0, np.where(where, most, 0.0), scale=rule.scale)
        position = np.reshape([self._position.get(c.name, 0.0) for c in rule.components], (-1, *[1] * (len(shape) - 1)))
        # Later is preferred, so that a shortfall is named when it bites and not when a store could be filled.
        preference = tie_break(position, np.arange(self.steps) / self.steps)
        price = self.terms.imbalance_cost
        # With a real price, the weights only say where an imbalance is booked.
        cost = np.asarray(weight) / rule.scale if price is None else price * self.dt * np.power(weight, _TIE_BREAK)
        self.builder.cost(slack * (preference * cost))
        self._slacks.append(_Slack(rule, np.broadcast_to(np.where(where, limit, 0.0), shape), slack * sign))
        return slack * sign

    def breaches(self, x: Vector, threshold: float) -> list[Breach]:
        found = []
        for slack in self._slacks:
            rule, beyond = slack.rule, slack.beyond(x)
            amounts = np.abs(rule.to_unit(slack.limit + beyond) - rule.to_unit(slack.limit))
            for index in np.argwhere(np.abs(beyond) > threshold * rule.scale).tolist():
                name = rule.components[index[0] if len(index) == 3 else 0].name
                outcome = index[-2] if len(index) > 1 else None
                amount = float(amounts[tuple(index)])
                found.append(Breach(rule.group, name, rule.kind, outcome, index[-1], amount, rule.unit, rule.failure))
        return found + [breach for finder in self.breach_finders for breach in finder(x, threshold)]


def tie_break(position: ArrayLike, lateness: ArrayLike) -> Vector:
    """A factor just above 1 that favours earlier components and later steps. Both are shares from 0 to 1."""
    return 1 + _TIE_BREAK * (np.asarray(position) / np.pi + 1 - np.asarray(lateness))


def root(squared: Vector) -> Vector:
    return np.sqrt(np.maximum(squared, 0.0))


def or_else(limit: Series | None, absent: float) -> Vector:
    return np.asarray(absent) if limit is None else limit


def fixed(components: Sequence[Component], attribute: str) -> Vector:
    """A scalar attribute of many components, shaped (component, 1, 1)."""
    return np.array([getattr(component, attribute) for component in components], dtype=float).reshape(-1, 1, 1)
