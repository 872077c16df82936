"""Reserves, and the price of carbon."""

from dataclasses import dataclass
from datetime import timedelta
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .declaration import Carrier, Component, Domain, Series, attribute
from .declaration import Dimension as D
from .device import energy_price, time_span
from .horizon import Horizon

_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Reserve(Component):
    """Capacity held back, decided the day before. It also has a quantity named after each provider: what that holds."""

    keyword = "reserve"
    carrier: ClassVar[Carrier] = Carrier.POWER
    quantities = ("held",)

    direction: str = attribute(
        D.CHOICE, "`up` is more power into the bus, or less drawn", required=True, choices=("up", "down")
    )
    providers: tuple[str, ...] = attribute(D.NAMES, "Units, wind, solar and stores at a bus", required=True)
    requirement: Series | None = attribute(D.POWER, "Least to hold", series=True, domain=Domain.NONNEGATIVE)
    price: Series | None = energy_price("Earned for each MW held for an hour")
    response: float | None = time_span("Each provider holds at most what its ramp gives in this time")
    duration: float | None = time_span("A store needs the energy, or the room, to deliver for this long")
    block: float | None = attribute(D.DURATION, "`held` stays the same for this long", domain=Domain.POSITIVE)
    held_before: float | None = None
    """What an earlier schedule holds in a block that goes on into step 1."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantities", (*self.quantities, *self.providers))

    @property
    def follows_the_clock(self) -> bool:
        return self.block is not None and abs(24 / self.block - round(24 / self.block)) < _ROUNDING

    def block_of_step(self, horizon: Horizon) -> NDArray[np.intp]:
        """From 0. Blocks that divide a day follow the clock from midnight, as a market's do; others begin at step 1."""
        steps = np.arange(horizon.steps)
        if self.block is None:
            return steps
        hours = steps * horizon.step
        if horizon.start and self.follows_the_clock:
            times = horizon.calendar_times()
            days = np.array([time.toordinal() - times[0].toordinal() for time in times])
            hours = 24 * days + np.array([time.hour + time.minute / 60 + time.second / 3600 for time in times])
            if self.block <= 1:
                # The hour that the clocks repeat has blocks of its own.
                hours -= [((time.utcoffset() or timedelta()) / timedelta(hours=1)) // 1 for time in times]
        blocks = np.floor(hours / self.block + _ROUNDING)
        return np.r_[0, np.cumsum(np.diff(blocks) != 0)]


@dataclass(frozen=True, kw_only=True, eq=False)
class CarbonSettings:
    """A price and a cap on the `emissions` of all units together."""

    keyword: ClassVar[str] = "carbon"
    name: ClassVar[str] = keyword

    price: Series | None = attribute(D.CARBON_PRICE, "Paid for what is emitted", series=True)
    cap: float | None = attribute(D.MASS, "Most that may be emitted over the horizon, in every scenario")
