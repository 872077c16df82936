"""What it costs to fail on a day, where the user does not say."""

import math

import numpy as np

from .._case import Case, Dimension, attributes_of

_LEAST = 1_000.0


def usual_imbalance_cost(dearest: float) -> float:
    """Per MWh: the next power of ten above the `dearest` energy, which suits any currency."""
    return max(_LEAST, 10.0 ** math.floor(math.log10(dearest or 1.0) + 1))


def dearest_energy(case: Case) -> float:
    prices = [0.0]
    for component in case.components.values():
        kind: type = type(component)
        for name, attribute in attributes_of(kind).items():
            if attribute.dimension is Dimension.PRICE and (price := getattr(component, name)) is not None:
                prices.append(float(np.abs(price).max()))
    return max(prices)
