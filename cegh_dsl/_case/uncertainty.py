"""What a case says about its forecast errors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray

from .declaration import Location, Series

Target = tuple[str, str]
"""A component's name and one of its uncertain attributes."""


def param_target(name: str) -> Target:
    """A param with a distribution stands where an attribute would, with no component."""
    return "", name


def target_name(target: Target) -> str:
    return ".".join(filter(None, target))


@dataclass(frozen=True, eq=False)
class DayFormula:
    """How a value follows, on any day, from the params that vary."""

    operation: str
    """number, param, abs, min, max, or an operator of arithmetic or comparison that is applied from the left."""
    operands: tuple["DayFormula", ...] = ()
    number: float | Series = 0.0
    param: Target = ("", "")

    @property
    def inputs(self) -> set[Target]:
        return {self.param} if self.operation == "param" else {each for part in self.operands for each in part.inputs}


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    probability: float
    values: Mapping[Target, Series]
    """What differs from the forecast, in the attributes' fixed units."""


@dataclass(frozen=True, eq=False)
class NormalError:
    target: Target
    sigma: Series
    """Relative to the stated value."""
    correlation: float
    """Between neighbouring steps."""
    location: Location


@dataclass(frozen=True, eq=False)
class HistoryError:
    target: Target
    dates: tuple[date, ...]
    """Every usable day in the files, inside the training window or not."""
    errors: NDArray[np.float64]
    """Actual less forecast, scaled, in the attribute's fixed unit: a row a date and a column a step."""
    first: date | None
    last: date | None
    """The training window, both ends included."""
    skipped: Mapping[date, str]
    """Days dropped, each with the reason."""
    adjusted: Mapping[date, str]
    """Days kept after a repair, such as of a clock change."""
    location: Location
    forecasts: NDArray[np.float64] | None = None
    """Those behind `errors`, scaled alike, if the errors are `conditional` on them."""
    happened: Series | None = None
    """In a back-test: the error in each step that is operated, and 0 beyond. No plan may look at it."""


@dataclass(frozen=True)
class Ambiguity:
    """A set of probabilities. Kinds with a size have exactly one of `radius` and `confidence`."""

    kind: str
    """hausdorff, l1, linf, l1_linf, kl, wasserstein, cvar, empirical or worst_case."""
    radius: float | None = None
    """For l1_linf, that of the 1-norm."""
    radius_linf: float | None = None
    """For l1_linf with `radius`, that of the max-norm."""
    confidence: float | None = None
    calibrate: bool = False
    sets: int = 5
    average: bool = True
    points: str = "labelled"
    level: float | None = None


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Either `listed` has entries, or `errors`, `histories` or both have."""

    errors: tuple[NormalError, ...]
    listed: tuple[Scenario, ...]
    samples: int | None
    """Days drawn, and the N of the radius formulas. With `histories`, None stands for the number of training days."""
    seed: int
    scenarios: int
    """How many typical scenarios the drawn days are clustered into."""
    ambiguity: Ambiguity
    accounting: str
    """expected or additive."""
    histories: tuple[HistoryError, ...] = ()
    extremes: int = 0
    """How many extreme days are kept as scenarios of their own, beside the typical ones."""
    formulas: Mapping[Target, DayFormula] = field(default_factory=dict)
    """For each param that varies, in base units, and for each attribute that one feeds."""
    reliability: float | None = None
    """The share of unseen days on which the plan must have a dispatch with no imbalance."""

    @property
    def targets(self) -> set[Target]:
        """The attributes that vary."""
        drawn = {each.target for each in self.errors} | {each.target for each in self.histories}
        drawn = {target for target in (*drawn, *self.formulas) if target[0]}
        return drawn | {target for scenario in self.listed for target in scenario.values}
