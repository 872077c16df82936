"""What a result holds. Units are MW, Mvar, MWh, bar, pu, degrees and the case's currency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .._case import Diagnostic

Schedule = Mapping[str, Mapping[str, list[Any]]]
"""By component and quantity, one value a step; None where it is unknown or infinite."""
OPTIONAL = {"optional": True}
"""Marks a field that the JSON has only in a case that uses it."""


@dataclass(frozen=True, kw_only=True)
class ScenarioResult:
    name: str
    probability: float
    worst_probability: float
    cost: float
    """The day-ahead cost plus this scenario's dispatch cost."""
    schedule: Schedule = field(repr=False)
    emissions: float | None = field(default=None, repr=False, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class AmbiguityResult:
    kind: str
    radius: float | None
    samples: int | None
    coverage: float | None
    """The share of resampled probabilities that fall inside the set."""


@dataclass(frozen=True, kw_only=True)
class ReliabilityResult:
    asked: float
    met: bool
    """Whether `at_least` reaches it."""
    days: int
    """Those that the final plan was tested on."""
    days_short: int
    at_least: float | None
    """The share of unseen days that it serves, at 90 % confidence. None if the run was stopped before a test."""
    kept: tuple[str, ...] = ()
    """The scenarios that stand for days which it had to be made for."""
    dates: Mapping[str, str] = field(default_factory=dict)
    """Of those kept days that come from a history."""
    mean_cost: float | None = None
    """On real days, estimated from `days_costed` of them, with imbalance at `imbalance_cost` a MWh."""
    days_costed: int = 0
    imbalance_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class HardDays:
    """Without `reliability`: how many of its hardest days the plan was tried on, and on how many it fails."""

    tried: int
    short: int


@dataclass(frozen=True, kw_only=True)
class Iteration:
    lower: float | None
    upper: float | None
    seconds: float
    """Since the solve began."""


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Something that cannot hold, or does not."""

    component: str
    kind: str
    """shortfall, surplus, the attribute whose limit is broken, or the name of an equation."""
    step: int | None
    """Counted from 1."""
    scenario: str | None
    """None for the forecast."""
    amount: float | None
    unit: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The check against the exact equations, with each carrier's largest mismatch in MW."""

    verified: bool = False
    power: float | None = None
    gas: float | None = None
    heat: float | None = None
    violations: tuple[Finding, ...] = ()
    """The worst first."""
    hubs: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class BindingOutage:
    """If `lost` were lost, `line` would be at its limit in these steps, in the forecast or a scenario."""

    lost: str
    line: str
    steps: tuple[int, ...]
    """Counted from 1."""


@dataclass(frozen=True, kw_only=True)
class Outages:
    secured: int
    """How many lines may be lost, one at a time."""
    left_out: tuple[str, ...]
    """The lines whose loss would split the network."""
    binding: tuple[BindingOutage, ...]


@dataclass(frozen=True, kw_only=True)
class ResultFields:
    """The keys of `result.json`. `Result` adds the methods that convert and save them."""

    status: str
    """optimal, feasible, relaxed, infeasible, unbounded or no_solution."""
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    currency: str | None = None
    costs: Mapping[str, float] = field(default_factory=dict, repr=False)
    steps: int
    schedule: Schedule = field(default_factory=dict, repr=False)
    scenarios: tuple[ScenarioResult, ...] = field(default=(), repr=False)
    ambiguity: AmbiguityResult | None = field(default=None, repr=False)
    iterations: tuple[Iteration, ...] = field(default=(), repr=False)
    physics: Physics = field(default=Physics(), repr=False)
    diagnosis: tuple[Finding, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    """Why the gap is wide or the search stopped, and what would help."""
    seconds: Mapping[str, float] = field(default_factory=dict, repr=False)
    """read, build, solve and total."""
    provenance: Mapping[str, Any] = field(default_factory=dict, repr=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), repr=False)
    """The case's, and whether its ambiguity set covers less than it states."""
    history: Mapping[str, Any] | None = field(default=None, repr=False)
    """The past days that the scenarios were made from."""
    horizon: Mapping[str, Any] | None = field(default=None, repr=False)
    """The `step` in hours, and the `start` and `timezone` if the case has a start."""
    initial_state: Mapping[str, Mapping[str, Any]] | None = field(default=None, repr=False, metadata=OPTIONAL)
    carried_limits: Mapping[str, Mapping[str, Any]] | None = field(default=None, repr=False, metadata=OPTIONAL)
    emissions: float | None = field(default=None, repr=False, metadata=OPTIONAL)
    """Of `schedule`, in tonnes. Each scenario has its own."""
    outages: Outages | None = field(default=None, repr=False, metadata=OPTIONAL)
    reliability: ReliabilityResult | None = field(default=None, repr=False, metadata=OPTIONAL)
    hard_days: HardDays | None = field(default=None, repr=False, metadata=OPTIONAL)
