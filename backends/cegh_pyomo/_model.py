"""A problem as a Pyomo model, built from expression nodes since Pyomo's operators are several times slower."""

from __future__ import annotations

import dataclasses
import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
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

from cegh_dsl.backend import Cones, Problem, Solution, Vector

from ._reader import read_model

_BUILDING = threading.Lock()


def compile_model(problem: Problem) -> tuple[Problem, Callable[[Solution], Solution]]:
    with _collector_paused():
        model = build_model(problem)
        compiled = read_model(model).problem
        for name in ("cones", "rows", "cost", "x"):  # The model refers to itself, but its parts are freed at once.
            model.del_component(name)
    binding = _binding_rows(problem)

    def restore(solution: Solution) -> Solution:
        if solution.row_duals is None:
            return solution
        row_duals = np.zeros(len(binding))
        row_duals[binding] = solution.row_duals
        # The reader gathers the cones by size, keeping their order.
        left = {cones.size: duals for cones, duals in zip(compiled.cones, solution.cone_duals, strict=True)}
        cone_duals = []
        for cones in problem.cones:
            duals, left[cones.size] = np.split(left.get(cones.size, np.zeros(0)), [len(cones.offset)])
            cone_duals.append(duals)
        return dataclasses.replace(solution, row_duals=row_duals, cone_duals=tuple(cone_duals))

    return compiled, restore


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
def _collector_paused() -> Iterator[None]:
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
