"""Numbers that loggers and weather services write in place of a value that they lack."""

import numpy as np
from numpy.typing import NDArray

from .grid import Flags

_NINES = [round(10**digits - tail, 3) for digits in range(3, 10) for tail in (1, 0.1, 0.01, 0.001)]
_REGISTER_LIMITS = [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1]
_CODES = np.array([*_NINES, *_REGISTER_LIMITS, 7777, 8888, 9998])
_NEGATIVE_CODES = -np.array([*_CODES, 99, 99.9, 99.99, 777, 888])
_FILL_VALUES = 1e20
"""NetCDF and GRIB fill with numbers above this."""
_APART = 1.2


def likely_codes(values: NDArray[np.float64]) -> Flags:
    """Those that are such a number and stand apart from the rest: 9999 MW is a load like any other beside 9,950."""
    likely = np.isin(values, _CODES) | np.isin(values, _NEGATIVE_CODES) | (np.abs(values) >= _FILL_VALUES)
    if not likely.any() or not len(others := values[~likely & ~np.isnan(values)]):
        return likely
    low, high = others.min(), others.max()
    below = values < (low / _APART**4 if low > 0 else low * _APART)
    return likely & (below | (values > max(high, 0) * _APART))
