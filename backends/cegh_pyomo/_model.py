"""A problem as a Pyomo model, built from expression nodes since Pyomo's operators are several times slower."""

from __future__ import annotations

import gc
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
from cegh_solvers import time_left, with_cone_variables
from pyomo.core import ConcreteModel, Constraint, Integers, Objective, RangeSet, Var, sqrt
from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    PowExpression,
    RangedExpression,
    SumExpression,
)
from scipy import sparse

from cegh_dsl.backend import Cones, Options, Problem, Vector

Cone = Callable[[Any, list[Any]], Any]
"""Writes the cone of a first variable and the rest."""

_BUILDING = threading.Lock()


class Model:
    """The Pyomo model `block` of a problem, and the way back from its components to the problem's arrays."""

    def __init__(self, problem: Problem, options: Options, cone: Cone | None) -> None:
        self._began, self._options, self.problem = time.monotonic(), options, problem
        with collector_paused():
            self.block = build_model(problem) if cone is None else _with_bare_cones(problem, cone)
        self.x = list(self.block.x.values())[: len(problem.cost)]
        self.no_cones = (np.zeros(0),) * len(problem.cones)

    def __enter__(self) -> Model:
        return self

    def __exit__(self, *_: object) -> None:
        for name in ("dual", "cone_dual", "bare_cones", "cones", "rows", "cost", "x"):
            self.block.del_component(name)  # The model refers to itself, but its parts are freed at once.

    def options_now(self) -> Options:
        return time_left(self._options, self._began)

    def set_start(self) -> bool:
        """Gives the integers their guessed values, and says whether there were any."""
        problem, start = self.problem, self._options.start
        if start is None or not problem.integer.any():
            return False
        guess = np.rint(np.clip(np.nan_to_num(start), problem.lower, problem.upper)).tolist()
        for index in np.flatnonzero(problem.integer).tolist():
            self.x[index].set_value(guess[index], skip_validation=True)
        return True

    def point(self, values: Any = None) -> Vector:
        """From a map, or else from the variables. No solver sees one that appears nowhere, so any value will do."""
        found = np.array([each.value if values is None else values.get(each) for each in self.x], dtype=float)
        return np.where(np.isnan(found), np.clip(0.0, self.problem.lower, self.problem.upper), found)

    def row_duals(self, duals: Any) -> Vector:
        found = np.zeros(len(self.problem.row_lower))
        found[_binding_rows(self.problem)] = [duals[row] for row in self.block.rows.values()]
        return found

    def cone_duals(self, duals: Any) -> tuple[Vector, ...]:
        found = np.concatenate([np.zeros(0), *(duals[cone] for cone in self.block.cones.values())])
        return tuple(np.split(found, np.cumsum([len(cones.offset) for cones in self.problem.cones], dtype=int))[:-1])


def as_norm(head: Any, tail: list[Any]) -> Any:
    return sqrt(sum(entry**2 for entry in tail)) <= head


def as_squares(head: Any, tail: list[Any]) -> Any:
    return sum(entry**2 for entry in tail) <= head**2


def _with_bare_cones(problem: Problem, cone: Cone) -> Any:
    linear, cones = with_cone_variables(problem)
    model = build_model(linear)
    x = list(model.x.values())
    model.bare_cones = _constraints([cone(x[head], [x[i] for i in tail]) for head, *tail in cones])
    return model


def build_model(problem: Problem) -> Any:
    """A model with the components `x`, `cost`, `rows` (but for free ones) and `cones`."""
    model = ConcreteModel()
    model.x = Var(RangeSet(0, len(problem.cost) - 1))
    x = list(model.x.values())
    for index, lower in _finite(problem.lower):
        x[index].lower = lower
    for index, upper in _finite(problem.upper):
        x[index].upper = upper
    for index in np.flatnonzero(problem.integer).tolist():
        x[index].domain = Integers

    model.cost = Objective(expr=linear_expressions(sparse.csr_array(problem.cost[None]), x)[0])
    binding = _binding_rows(problem)
    limits = problem.row_lower[binding].tolist(), problem.row_upper[binding].tolist()
    model.rows = _constraints(list(map(relation, linear_expressions(problem.matrix[binding], x), *limits)))
    model.cones = _constraints([cone for cones in problem.cones for cone in _cones(cones, x)])
    return model


@contextmanager
def collector_paused() -> Iterator[None]:
    """Spare the collector millions of small objects. Pyomo's `PauseGC` cannot be shared between threads."""
    with _BUILDING:
        enabled = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if enabled:
                gc.enable()


def _binding_rows(problem: Problem) -> Any:
    return np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)


def _finite(values: Vector) -> Iterator[tuple[int, float]]:
    where = np.flatnonzero(np.isfinite(values))
    return zip(where.tolist(), values[where].tolist(), strict=True)


def linear_expressions(matrix: sparse.csr_array, x: list[Any], offset: Vector | None = None) -> list[Any]:
    terms = [
        x[column] if coefficient == 1.0 else MonomialTermExpression((coefficient, x[column]))
        for coefficient, column in zip(matrix.data.tolist(), matrix.indices.tolist(), strict=True)
    ]
    rows = [terms[start:end] for start, end in pairwise(matrix.indptr.tolist())]
    if offset is not None:
        for row in np.flatnonzero(offset).tolist():
            rows[row].append(float(offset[row]))
    return [LinearExpression(row or [0.0]) for row in rows]


def relation(body: Any, lower: float, upper: float) -> Any:
    if lower == upper:
        return EqualityExpression((body, upper))
    if lower == -np.inf:
        return InequalityExpression((body, upper), False)
    if upper == np.inf:
        return InequalityExpression((lower, body), False)
    return RangedExpression((lower, body, upper), False)


def _cones(cones: Cones, x: list[Any]) -> Iterator[Any]:
    entries = linear_expressions(cones.matrix, x, cones.offset)
    for head in range(0, len(entries), cones.size):
        squares = [PowExpression((entry, 2)) for entry in entries[head + 1 : head + cones.size]]
        yield InequalityExpression((sqrt(SumExpression(squares)), entries[head]), False)


def _constraints(expressions: list[Any]) -> Any:
    return Constraint(RangeSet(0, len(expressions) - 1), rule=lambda _, index: expressions[index])
