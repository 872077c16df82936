"""`conditional = true`: past errors, restated as they would have been under this case's forecast.

Wind that is forecast low can hardly come in lower, and wind that is forecast at half its capacity can do anything.
So each past error keeps its rank among the errors that came with a forecast like its own, and takes the error of that
rank among those that came with a forecast like today's (quantile mapping). A day stays a day, with its date and its
course over the steps.
"""

from __future__ import annotations

import numpy as np

from .days import Array

# Of n past steps, the n to this power with the nearest forecasts count as alike: 32 of 100, and 900 of a year's hours.
_ALIKE = 0.75
_LEVELS = 101


def as_if_forecast(today: Array, forecasts: Array, errors: Array, known_forecasts: Array, known_errors: Array) -> Array:
    """`forecasts` and `errors` have a row a day. Only the known ones, those of the training days, are learnt from."""
    known_forecasts, known_errors = known_forecasts.ravel(), known_errors.ravel()
    count = int(np.ceil(len(known_errors) ** _ALIKE))

    def errors_near(level: float) -> Array:
        distance = np.abs(known_forecasts - level)
        return np.sort(known_errors[distance <= np.partition(distance, count - 1)[count - 1]])

    levels = np.unique(np.quantile(known_forecasts, np.linspace(0, 1, _LEVELS), method="nearest"))
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, forecasts)
    ranks, beyond = np.empty(errors.shape), np.empty(errors.shape)
    for index in np.unique(nearest):
        alike, these = errors_near(levels[index]), nearest == index
        distinct, counts = np.unique(alike, return_counts=True)
        ranks[these] = np.interp(errors[these], distinct, (np.cumsum(counts) - counts / 2) / len(alike))
        # An unseen day may go beyond every known one, and must still do so afterwards.
        beyond[these] = (errors[these] - np.clip(errors[these], alike[0], alike[-1])) / (alike.std() or np.inf)

    restated = np.empty(errors.shape)
    for level in np.unique(today):
        alike, steps = errors_near(level), today == level
        positions = (np.arange(len(alike)) + 0.5) / len(alike)
        restated[:, steps] = np.interp(ranks[:, steps], positions, alike) + beyond[:, steps] * alike.std()
    return restated
