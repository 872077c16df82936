"""What a case says about its forecast errors."""

from collections.abc import Mapping
from dataclasses import dataclass

from .declaration import Location, Series

Target = tuple[str, str]
"""A component's name and one of its uncertain attributes."""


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
    """Exactly one of `errors` and `listed` has entries."""

    errors: tuple[NormalError, ...]
    listed: tuple[Scenario, ...]
    samples: int | None
    """Days drawn, and the N of the radius formulas; unknown only for listed scenarios."""
    seed: int
    scenarios: int
    """How many typical scenarios the drawn days are clustered into."""
    ambiguity: Ambiguity
    accounting: str
    """expected or additive."""
