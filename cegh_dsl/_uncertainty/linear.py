"""Small linear and mixed-integer programs, handed straight to HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np

from .ambiguity import Polyhedron
from .days import Array


def minimiser(cost: Array, region: Polyhedron) -> Any:
    """A silent HiGHS instance, loaded and not yet run."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    count, matrix = len(cost), region.matrix
    highs.addVars(count, np.zeros(count), np.full(count, np.inf))
    highs.changeColsCost(count, np.arange(count), cost)
    highs.addRows(matrix.shape[0], region.lower, region.upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    return highs


def run_to_optimum(highs: Any) -> None:
    import highspy

    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS failed on an ambiguity set: {highs.modelStatusToString(highs.getModelStatus())}")
