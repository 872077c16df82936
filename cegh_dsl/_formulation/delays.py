"""How long a change of temperature takes to pass a heat pipe."""

from math import ceil, pi

import numpy as np

from .._case import HeatPipe, HeatSettings
from ..backend import Vector

# A delay this near a whole number of steps is that number.
_NEGLIGIBLE = 1e-6
# Only steps shorter than this, in seconds, can show that the wall lags behind the water.
_SHORT_STEP = 60.0


def still_inside(pipe: HeatPipe, water: HeatSettings, dt: float, celsius: float) -> Vector:
    """For the water that entered 0, 1, 2... steps ago, the share of its heat that has not left by the end of this step.

    The wall warms with the water, and so holds a change back as more water would.
    """
    assert pipe.length and pipe.diameter and pipe.mass_flow
    seconds, mass_flow, area = 3600 * dt, abs(pipe.mass_flow), pi * pipe.diameter**2 / 4
    in_water = water.density * area * pipe.length / mass_flow / seconds
    in_wall = pipe.wall_capacity * pipe.length / (water.specific_heat * mass_flow) / seconds
    if in_wall and seconds < _SHORT_STEP * (1 - _NEGLIGIBLE):
        # The Dittus-Boelter correlation for water, in W/m2/K.
        film = 1057 * (1.35 + 0.02 * celsius) * (mass_flow / water.density / area) ** 0.8 / pipe.diameter**0.2
        transfer_units = film * pi * pipe.diameter * pipe.length / (water.specific_heat * mass_flow)
        return _spread(in_water, in_wall, transfer_units / 2)
    delay = in_water + in_wall
    delay = round(delay) if round(delay) and abs(delay - round(delay)) < _NEGLIGIBLE else delay
    return np.clip(delay - np.arange(ceil(delay)), 0.0, 1.0)


def _spread(in_water: float, in_wall: float, shape: float) -> Vector:
    """The time in the wall has a gamma distribution, with the mean and variance that the film gives it."""
    from scipy.special import gammaincc, gammainccinv

    scale = in_wall / shape
    beyond = np.arange(ceil(in_water + scale * gammainccinv(shape, _NEGLIGIBLE)) + 1) - in_water
    ratio = np.maximum(beyond, 0.0) / scale
    mean_time_left = in_wall * gammaincc(shape + 1, ratio) - beyond * gammaincc(shape, ratio)
    return np.where(beyond[1:] <= 0, 1.0, -np.diff(mean_time_left))
