"""What outages and deratings leave of a unit's range."""

from dataclasses import dataclass

import numpy as np

from .._case import Unit
from .._program import Mask
from ..backend import Vector

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Availability:
    least: Vector
    most: Vector
    """The limits of the main quantity while the unit is on. `most` may be infinite."""
    outage: Mask
    """Where a unit that commits must be off."""
    derated: Mask

    @property
    def smallest(self) -> Vector:
        """The size of the output nearest to 0, for a consumer too."""
        return np.maximum(np.maximum(self.least, -self.most), 0.0)


def availability_of(unit: Unit) -> Availability:
    """A derating shrinks the range towards 0 from its far ends, so it limits exports and consumption too."""
    share, (least, most) = unit.availability, unit.rated
    least = np.where(least < 0, share * least, least)
    most = np.where(most > 0, share * np.where(share > 0, most, 0.0), most)
    outage = (share == 0) | _exceeds(least, most)
    for quantity in unit.quantities[1:]:
        low, high = (getattr(unit, f"{quantity}_{end}", None) for end in ("min", "max"))
        if low is not None and high is not None and quantity != "q":
            outage |= _exceeds(low, high)
    outage &= unit.commit
    least, most = (np.where(outage, 0.0, limit) for limit in (least, np.maximum(most, least)))
    return Availability(least, most, outage, share < 1)


def _exceeds(low: Vector, high: Vector) -> Mask:
    return low - high > _ROUNDING * np.abs(low)
