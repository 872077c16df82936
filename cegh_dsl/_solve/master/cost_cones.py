"""Cones that only define a cost, such as a quadratic one. Too few tangents there cost accuracy, not feasibility."""

import numpy as np

from ..._program import Kind, Program
from ...backend import Vector
from ..objective import Objective


def cone_costs(program: Program, weights: Vector | None = None) -> list[Vector]:
    """For each cone, the cost of its epigraph variable, or 0. `weights` are those of the rows of `program.costs`."""
    costs = (np.ones(program.costs.shape[0]) if weights is None else weights) @ abs(program.costs)
    costs *= (program.kind == Kind.CONTINUOUS) & (program.lower < program.upper)
    return [abs(family.cones.matrix[:: family.cones.size]).sign() @ costs for family in program.cones]


def underestimate(program: Program, objective: Objective, x: Vector) -> float:
    """About how much too low a master's cost is at `x`, for want of tangents."""
    error, weights = 0.0, np.r_[1.0, objective.outcome_weights() * objective.counted()]
    for family, cost in zip(program.cones, cone_costs(program, weights), strict=True):
        entries = (family.cones.matrix @ x[: program.width] + family.cones.offset).reshape(-1, family.cones.size)
        error += 2 * cost @ np.maximum(np.linalg.norm(entries[:, 1:], axis=1) - entries[:, 0], 0.0)
    return float(error)
