"""Constraints as rows that a diagnosis can let go of, and costs split between the day before and each outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..._case import Constraint, Cost
from ..._case.algebra import Relation, Squarable
from ..._program import Affine
from ...backend import Vector
from ..model import Breach, Cap, Group, Model, root, tie_break
from .linear import Linear
from .lowering import Lowering
from .quantities import Quantities
from .variables import add_variables

# An equation is mostly a definition, so a limit on what it defines takes the blame.
_EQUATION_WEIGHT = 1e3


def add_algebra(model: Model) -> dict[str, Affine]:
    """Comes after the devices and networks. Returns the variables' values, shaped (outcome or 1, step or 1)."""
    variables = add_variables(model)
    if model.case.constraints or model.case.costs:
        statements = _Statements(model, Quantities(model, variables))
        for position, constraint in enumerate(model.case.constraints):
            statements.add_constraint(constraint, position / len(model.case.constraints))
        for cost in model.case.costs if model.has_costs else ():
            statements.add_cost(cost)
    return variables


class _Statements:
    def __init__(self, model: Model, quantities: Quantities) -> None:
        self._model, self._quantities, self._lowering = model, quantities, Lowering(model, quantities)

    def add_cost(self, cost: Cost) -> None:
        builder = self._model.builder
        self._lowering.begin(cost.name)
        amount = self._lowering.linear(cost.amount) * np.ones((self._model.shape[0], 1))
        settled = amount.weights[0] * amount.settled
        for weights, constant, columns in (
            (settled, amount.settled_constant, amount.columns[0]),
            (amount.weights - settled, amount.constant - amount.settled_constant, amount.columns),
        ):
            builder.cost(Affine(columns[..., None], weights[..., None], np.zeros(weights.shape)))
            builder.cost(Affine.of(constant.sum(axis=-1, keepdims=True)))

    def add_constraint(self, constraint: Constraint, position: float) -> None:
        lowering = self._lowering
        lowering.begin(constraint.name)
        for number, relation in enumerate(constraint.relations, 1):
            name = f"{constraint.name}.{number}" if constraint.relations[1:] else constraint.name
            measure = None
            if relation.squarable:
                excess, measure = self._squared(relation, relation.squarable)
            else:
                excess = lowering.linear(relation.excess)
            if Group.CONSTRAINT in self._model.soft:
                excess = excess + self._slack(name, constraint, relation, excess, measure, position)
            lowering.require(name, excess, equality=relation.equality)

    def _squared(self, relation: Relation, form: Squarable) -> tuple[Linear, Callable[[Vector], Vector]]:
        """The excess with both sides squared, and what gives the excess as it was written."""
        offset, held = self._lowering.data(form.offset), [self._quantities.held(each) for _, each in form.roots]
        slopes = [slope for slope, _ in form.roots]

        def measure(x: Vector) -> Vector:
            return offset + np.sum([slope * root(each(x)) for slope, each in zip(slopes, held, strict=True)], axis=0)

        if len(held) == 2:
            squares = [self._lowering.linear(replace(each, squared=True)) for _, each in form.roots]
            return squares[0] * _signed_square(slopes[0]) + squares[1] * _signed_square(slopes[1]), measure
        # A bound lies wholly inside its block, where the cuts see it at once.
        decision, limit = form.roots[0][1], _signed_square(-offset / slopes[0])
        most = Affine.of(np.where((slopes[0] > 0) | relation.equality, limit, np.inf))
        if Group.CONSTRAINT in self._model.soft:
            most = held[0] + np.where(np.isinf(most.constant), np.inf, 0.0)
        self._model.caps.append(Cap(decision.names, decision.which, decision.steps, most))
        return Linear.of((held[0] - limit) * np.sign(slopes[0])), measure

    def _slack(
        self,
        name: str,
        constraint: Constraint,
        relation: Relation,
        excess: Linear,
        measure: Callable[[Vector], Vector] | None,
        position: float,
    ) -> Affine:
        """What a diagnosis may add to the excess."""
        model, written = self._model, relation.excess
        scale = float(np.abs(excess.weights).max(initial=0.0) or np.abs(excess.constant).max() or 1.0)
        order = np.arange(written.size) / written.size
        lateness = order if constraint.steps is None else (constraint.steps + order) / model.steps
        price = tie_break(position, lateness) / scale
        # Likewise one limit on a total is a shorter explanation than many on its parts.
        price = price * np.sqrt(written.size) * (_EQUATION_WEIGHT if relation.equality else 1.0)
        beyond = Affine.of(np.zeros(excess.shape))
        for side, sign in (("over", 1.0), ("under", -1.0))[: 1 + relation.equality]:
            slack = self._lowering.columns(f"{name}.{side}", written, np.full(written.size, scale), 0.0)
            model.builder.cost((slack if written.varies else slack[0]) * price)
            beyond = beyond + slack * sign

        def breaches(x: Vector, threshold: float) -> Iterator[Breach]:
            amounts = np.abs((measure or beyond)(x)) / relation.unit_size
            for layer, entry in np.argwhere(np.abs(beyond(x)) > threshold * scale).tolist():
                label, outcome = constraint.label(entry), layer if written.varies else None
                amount = float(amounts[layer, entry])
                yield Breach(
                    Group.CONSTRAINT, label, "constraint", outcome, constraint.step(entry), amount, relation.unit
                )

        model.breach_finders.append(breaches)
        return -beyond


def _signed_square(value: Vector) -> Vector:
    return value * np.abs(value)
