"""Read a Pyomo model of linear and second-order cone constraints into matrices."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Objective, Suffix, Var, value
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from cegh_dsl.backend import Cones, Problem, Vector

from ._cones import NotConic, cone_entries, plain_cone_entries

_UNDERSTOOD = (Block, Constraint, Objective, Suffix)


@dataclass(frozen=True)
class ReadModel:
    problem: Problem
    variables: list[Any]
    """One for each column."""
    rows: list[Any]
    """The linear constraints, one for each row."""
    cones: list[list[Any]]
    """The components that the cones came from, laid out like `problem.cones`."""
    sense: int
    constant: float
    """The model's objective is `sense * (problem.cost @ x + constant)`."""


def read_model(model: Any) -> ReadModel:
    """Raises ValueError, naming the component, for anything that is not linear or a cone."""
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            raise ValueError(f"the model has active {kind.__name__} components, which a cone program cannot hold")
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise ValueError("the model has more than one active objective")
    reader = _Reader(model)
    sense = int(objectives[0].sense) if objectives else 1
    try:
        for component in model.component_data_objects(Constraint, active=True):
            reader.add_constraint(component)
        for component in objectives:
            reader.add_objective(component, component.expr if sense == 1 else -component.expr)
    except NotConic as error:
        raise ValueError(f"`{component.name}` is neither linear nor a second-order cone: {error}") from None
    return reader.finish(sense)


class _Columns(dict[int, int]):
    """Numbers variables by their identity; those from outside the model's active blocks come last."""

    def __init__(self, variables: list[Any]) -> None:
        super().__init__(zip(map(id, variables), range(len(variables)), strict=True))
        self.variables = variables

    def number(self, variables: list[Any]) -> list[int]:
        try:
            return list(map(self.__getitem__, map(id, variables)))
        except KeyError:
            for variable in variables:
                if self.setdefault(id(variable), len(self.variables)) == len(self.variables):
                    self.variables.append(variable)
            return self.number(variables)


class _Expressions:
    """Affine expressions, gathered as the rows of a matrix and an offset."""

    def __init__(self) -> None:
        self._terms: list[Any] = []
        self._ends = [0]

    def add(self, expression: Any) -> bool:
        """Whether it is affine; if not, it is left out."""
        if expression.__class__ is LinearExpression:
            self._terms += expression.args
        else:
            parts = generate_standard_repn(expression, quadratic=False)
            if not parts.is_linear():
                return False
            self._terms += map(MonomialTermExpression, zip(parts.linear_coefs, parts.linear_vars, strict=True))
            self._terms.append(parts.constant)
        self._ends.append(len(self._terms))
        return True

    def entries(self, columns: _Columns) -> tuple[Any, Vector]:
        """The matrix as (values, (rows, columns)), and the offset."""
        coefficients, variables, constants = [], [], []
        for position, term in enumerate(self._terms):
            if term.__class__ is MonomialTermExpression:
                coefficient, variable = term.args
                coefficients.append(coefficient if coefficient.__class__ is float else value(coefficient))
                variables.append(variable)
            elif isinstance(term, VarData):
                coefficients.append(1.0)
                variables.append(term)
            else:
                coefficients.append(value(term))
                constants.append(position)
        values, count = np.array(coefficients, dtype=float), len(self._ends) - 1
        rows = np.repeat(np.arange(count), np.diff(self._ends))
        offset = np.bincount(rows[constants], values[constants], minlength=count).astype(float)
        where = np.delete(rows, constants), np.array(columns.number(variables), dtype=int)
        return (np.delete(values, constants), where), offset


class _Reader:
    def __init__(self, model: Any) -> None:
        self._columns = _Columns(list(model.component_data_objects(Var, active=True)))
        self._cost, self._bodies = _Expressions(), _Expressions()
        self._cones: defaultdict[int, _Expressions] = defaultdict(_Expressions)
        self._cone_components: defaultdict[int, list[Any]] = defaultdict(list)
        self._rows: list[Any] = []
        self._lower: list[float | None] = []
        self._upper: list[float | None] = []

    def add_constraint(self, constraint: Any) -> None:
        entries = plain_cone_entries(constraint.expr)
        if entries is None:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            if self._bodies.add(body):
                self._rows.append(constraint)
                self._lower.append(lower)
                self._upper.append(upper)
                return
            if lower is None and upper is None:
                return
            if lower is not None and upper is not None:
                raise NotConic("it is limited on both sides")
            entries = cone_entries(body - upper if lower is None else lower - body)
        self._add_cone(constraint, entries)

    def add_objective(self, objective: Any, cost: Any) -> None:
        if not self._cost.add(cost):
            ceiling = Var()
            ceiling.construct()
            self._cost.add(ceiling)
            self._add_cone(objective, cone_entries(cost - ceiling))

    def _add_cone(self, component: Any, entries: list[Any]) -> None:
        self._cone_components[len(entries)].append(component)
        group = self._cones[len(entries)]
        for entry in entries:
            if not group.add(entry):
                raise NotConic(f"{entry} is not affine")

    def finish(self, sense: int) -> ReadModel:
        # Entries come first, since they may bring variables from outside the model.
        gathered = [part.entries(self._columns) for part in (self._cost, self._bodies, *self._cones.values())]
        variables = self._columns.variables
        (cost, constant), (matrix, offset), *cones = [
            (sparse.csr_array(entries, shape=(len(offset), len(variables))), offset) for entries, offset in gathered
        ]
        lower, upper, integer = _domains(variables)
        problem = Problem(
            cost=cost.sum(axis=0),
            lower=lower,
            upper=upper,
            integer=integer,
            matrix=matrix,
            row_lower=_limits(self._lower, -np.inf) - offset,
            row_upper=_limits(self._upper, np.inf) - offset,
            cones=tuple(Cones(*parts, size) for parts, size in zip(cones, self._cones, strict=True)),
        )
        return ReadModel(
            problem, variables, self._rows, list(self._cone_components.values()), sense, float(constant.sum())
        )


def _domains(variables: list[Any]) -> tuple[Vector, Vector, Any]:
    """Lower and upper limits, and which are integers. A fixed variable is continuous, with equal limits."""
    intervals: dict[int, tuple[Any, Any, Any]] = {}
    found = []
    for variable in variables:
        if variable.fixed:
            found.append((value(variable), value(variable), False))
            continue
        domain = variable.domain
        interval = intervals.get(id(domain)) or intervals.setdefault(id(domain), domain.get_interval())
        if interval[2] not in (0, 1):
            raise ValueError(f"the domain of `{variable.name}` is neither real nor integer")
        found.append((*variable.bounds, interval[2] == 1))
    lower, upper, integer = np.array(found, dtype=float).reshape(-1, 3).T
    return _limits(lower, -np.inf), _limits(upper, np.inf), integer.astype(bool)


def _limits(values: Any, absent: float) -> Vector:
    limits = np.array(values, dtype=float)
    return np.where(np.isnan(limits), absent, limits)
