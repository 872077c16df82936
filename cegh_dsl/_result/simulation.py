"""What a back-test returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from . import Result


@dataclass(frozen=True, kw_only=True)
class PeriodResult:
    """The part of one plan that was operated. Energies are in MWh, and are unknown if it has no schedule."""

    start: str
    """In local time, with its offset."""
    steps: int
    steps_planned: int
    status: str
    """balanced, short, or failed if it has no schedule."""
    plan: str
    """The status of its plan."""
    gap: float | None
    cost: float | None
    planned_cost: float | None
    costs: Mapping[str, float]
    shortfall: float | None
    surplus: float | None
    curtailed: float | None
    shed: float | None
    emissions: float | None
    imbalance_cost: float
    seconds: float
    notes: tuple[str, ...]

    @property
    def has_plan(self) -> bool:
        return self.plan in ("optimal", "feasible", "relaxed")

    @property
    def is_troubled(self) -> bool:
        return self.status != "balanced" or not self.has_plan


@dataclass(frozen=True, kw_only=True)
class Simulation(Result):
    """A result whose `schedule`, `cost` and `physics` are those of all that was operated.

    A total is None unless every period has a schedule.
    """

    days: int
    days_short: int
    """Those that could not be balanced, missed a final level or an obligation, or failed."""
    days_without_plan: int = field(repr=False)
    days_failed: int = field(repr=False)
    """Those with no schedule, even with imbalance."""
    planned_cost: float | None = field(repr=False)
    known_cost: float = field(repr=False)
    """Of the periods that have a schedule, and the sum of `costs`."""
    shortfall: float | None = field(repr=False)
    surplus: float | None = field(repr=False)
    curtailed: float | None = field(repr=False)
    shed: float | None = field(repr=False)
    interrupted: bool = field(repr=False)
    periods: tuple[PeriodResult, ...] = field(repr=False)
