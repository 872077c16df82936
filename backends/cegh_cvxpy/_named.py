"""A named model as a CVXPY problem for people to read and extend: shaped variables, found by name in `var_dict`."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from cegh_dsl._named import NamedModel, Names, spans
from cegh_dsl.backend import Vector


def state(named: NamedModel) -> Any:
    problem, columns = named.problem, _Columns(named)
    constraints = []

    def require(label: str, constraint: Any) -> None:
        constraint.label = label
        constraints.append(constraint)

    for (names, span), entries in zip(spans(named.variables), columns.flat, strict=True):
        lower, upper = problem.lower[span], problem.upper[span]
        fixed = lower == upper
        if fixed.any():
            require(f"{names.title}.fixed", _some(entries, fixed) == upper[fixed])
        if (limited := ~fixed & np.isfinite(lower)).any():
            require(f"{names.title}.lower", _some(entries, limited) >= lower[limited])
        if (limited := ~fixed & np.isfinite(upper)).any():
            require(f"{names.title}.upper", _some(entries, limited) <= upper[limited])
    for names, span in spans(named.rows):
        body, lower, upper = columns.times(problem.matrix[span]), problem.row_lower[span], problem.row_upper[span]
        one_sided = body <= upper if np.isfinite(upper[0]) else body >= lower
        require(names.title, body == upper if lower[0] == upper[0] else one_sided)
    for names, cones in zip(named.cones, problem.cones, strict=True):
        head, *tail = (
            columns.times(cones.matrix[i :: cones.size], cones.offset[i :: cones.size]) for i in range(cones.size)
        )
        require(names.title, cp.SOC(head, cp.vstack(tail), axis=0))
    # A problem holds nothing but its objective and constraints, so an expression is reached through a variable.
    for names, span in spans(named.expressions):
        value = columns.times(named.derived.matrix[span], named.derived.offset[span])
        require(f"{names.title}.definition", _flat(_variable(names)) == value)

    cost = cp.sum(columns.times(sparse.csr_array(problem.cost[None]))) + named.constant
    met = {variable.id for constraint in constraints for variable in constraint.variables()}
    idle = [0 * cp.sum(variable) for variable in columns.variables if variable.id not in met]
    return cp.Problem(cp.Minimize(sum(idle, cost)), constraints)


class _Columns:
    def __init__(self, named: NamedModel) -> None:
        self._spans = [span for _, span in spans(named.variables)]
        self._owner = np.repeat(np.arange(len(self._spans)), [span.stop - span.start for span in self._spans])
        integer = named.problem.integer
        self.variables = [_variable(names, bool(integer[span].any())) for names, span in spans(named.variables)]
        self.flat = [_flat(variable) for variable in self.variables]

    def times(self, matrix: sparse.csr_array, offset: Vector | None = None) -> Any:
        """`matrix @ x + offset`, in only those variables that it has weights for."""
        offset = np.zeros(matrix.shape[0]) if offset is None else offset
        present = np.unique(self._owner[matrix.indices]).tolist()
        if not present:
            return cp.Constant(offset)
        weights = matrix[:, np.r_[tuple(self._spans[i] for i in present)]]
        product = weights @ (cp.hstack([self.flat[i] for i in present]) if present[1:] else self.flat[present[0]])
        return product + offset if offset.any() else product


def _variable(names: Names, binary: bool = False) -> Any:
    return cp.Variable(names.shape, name=names.title, boolean=binary)


def _flat(variable: Any) -> Any:
    return variable if variable.ndim == 1 else cp.reshape(variable, (variable.size,), order="C")


def _some(entries: Any, mask: Any) -> Any:
    return entries if mask.all() else entries[np.flatnonzero(mask)]
