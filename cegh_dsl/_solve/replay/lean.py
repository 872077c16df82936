"""The objective of a dispatch that only has to show that a day can be served."""

from math import prod

import numpy as np

from ..._formulation import Formulation
from ..._program import Mask, Program
from ...backend import Vector

# Losses cost more than anything else, so that the cones are tight. Imbalance costs so much that it is a last resort.
_ON_LOSSES, _ON_IMBALANCE = 3.0, 1e4


def lean_cost(formulation: Formulation) -> Vector:
    """By column. The ordinary costs, scaled to at most 1, keep a store from charging and discharging at once."""
    program = formulation.program
    cost, imbalance = program.costs.sum(axis=0) * (program.lower < program.upper), imbalance_columns(program)
    cost[~imbalance] /= np.abs(cost[~imbalance]).max(initial=0.0) or 1.0
    cost[imbalance] = _ON_IMBALANCE * np.sign(cost[imbalance])
    cost[formulation.waste.columns] += _ON_LOSSES
    return cost


def imbalance_columns(program: Program) -> Mask:
    """The slacks of balances, and of the user's constraints."""
    found = np.zeros(program.width, dtype=bool)
    for family in program.column_names:
        found[family.start : family.start + prod(family.shape)] = family.name.endswith((".slack", ".over", ".under"))
    return found
