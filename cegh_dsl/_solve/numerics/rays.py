"""Tests a solver's word that a problem is unbounded, which huge limits and penalties can draw from it falsely."""

from dataclasses import replace

import numpy as np

from ...backend import Problem, Vector
from .solvers import Solvers

# A ray is scaled to reach 1. Shorter moves are the solver's noise, and so is a gain below this share of the turnover.
_NOISE, _GAIN = 1e-5, 1e-8


def has_earning_ray(problem: Problem, solvers: Solvers) -> bool:
    """Whether there is a direction that no limit ever stops, and along which the cost falls.

    Only whether a limit exists matters here, so its size cannot mislead the solver.
    """

    def cone_of(limits: Vector, absent: float) -> Vector:
        return np.where(np.isfinite(limits), 0.0, absent)

    directions = replace(
        problem,
        lower=cone_of(problem.lower, -1.0),
        upper=cone_of(problem.upper, 1.0),
        row_lower=cone_of(problem.row_lower, -np.inf),
        row_upper=cone_of(problem.row_upper, np.inf),
        cones=tuple(replace(cones, offset=np.zeros_like(cones.offset)) for cones in problem.cones),
    )
    # Without the cones it is a linear program, whose "no" is exact.
    for each in (replace(directions, cones=()), directions)[: 1 + bool(problem.cones)]:
        ray = solvers.continuous(each).x
        if ray is None:
            continue
        payments = (problem.cost * ray)[np.abs(ray) > _NOISE]
        if payments.sum() >= -_GAIN * np.abs(payments).sum():
            return False
    return True
