"""A whole case: what the language produces and everything else reads."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .algebra import Constraint, Cost
from .declaration import Component, Location
from .device import Unit
from .horizon import Horizon
from .markets import CarbonSettings
from .networks import GasSettings, HeatNode, HeatSettings, Pipe, PowerSettings
from .uncertainty import Scenario, Uncertainty

_Kind = TypeVar("_Kind", bound=Component)


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning about the input."""

    severity: str
    """error or warning."""
    message: str
    location: Location | None = None
    hint: str | None = None
    source_line: str | None = None


@dataclass(frozen=True)
class SolveSettings:
    gap: float = 1e-3
    time_limit: float | None = None
    """In seconds."""
    backend: str = "cvxpy"
    solver: str | None = None
    method: str = "ccg"
    """ccg (column-and-constraint generation) or extensive."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Case:
    """A checked, immutable description of a system, as `load` and `loads` return it."""

    name: str
    horizon: Horizon
    currency: str | None
    power: PowerSettings
    gas: GasSettings
    heat: HeatSettings
    carbon: CarbonSettings
    components: Mapping[str, Component]
    """The user's variables come last."""
    constraints: tuple[Constraint, ...] = ()
    costs: tuple[Cost, ...] = ()
    uncertainty: Uncertainty | None
    settings: SolveSettings
    warnings: tuple[Diagnostic, ...]
    variants: tuple[str, ...]
    variant: str | None
    overrides: Mapping[str, str]
    inputs: Mapping[str, str]
    """The SHA-256 of every file read, by path."""
    read_seconds: float
    varying: frozenset[tuple[str, str]] = frozenset()
    """The components' attributes that were given step by step, even if these steps are all alike."""

    def __repr__(self) -> str:
        return f"<Case {self.name}: {len(self.components)} components, {self.horizon.steps} steps>"

    def of(self, kind: type[_Kind]) -> list[_Kind]:
        return [component for component in self.components.values() if isinstance(component, kind)]

    @property
    def counts_emissions(self) -> bool:
        stated = (self.carbon.price, self.carbon.cap, *(unit.emissions for unit in self.of(Unit)))
        return any(each is not None for each in stated)

    def started_from(self, plan: Mapping[str, Sequence[float]]) -> Case:
        """For operating a day, with the start that `plan` chose for the pipes as a given one.

        Each island must then end with what it began with. To return every pipe to its own start, which a plan
        usually puts at a limit, would take a day that is just like the forecast.
        """
        components = dict(self.components)
        for key, values in plan.items():
            name, _, field = key.rpartition(".")
            if isinstance(owner := components.get(name), Pipe | HeatNode) and field.endswith("_before"):
                change: dict[str, Any] = {field: np.array(values)}
                components[name] = dataclasses.replace(owner, **change)
        return dataclasses.replace(self, components=components)

    def under(self, scenario: Scenario) -> Case:
        """The certain case in which `scenario` comes true."""
        components = dict(self.components)
        for (name, attribute), series in scenario.values.items():
            change: dict[str, Any] = {attribute: series}
            components[name] = dataclasses.replace(components[name], **change)
        return dataclasses.replace(self, components=components, uncertainty=None)
