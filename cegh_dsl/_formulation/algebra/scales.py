"""The typical size of each of the user's variables, so that kW and GW cases give the same program.

Bounds are often absent or far above use, so a variable takes its size from the terms that it is compared with.
"""

from __future__ import annotations

import numpy as np

from ..._case import Variable
from ..._case.algebra import SWITCHES, Datum, Decision, Expression, Gathered, Numbers, Product, Square, carrier_in
from ...backend import Vector
from ..model import Model

_ROUNDS = 6


def typical_sizes(model: Model) -> dict[str, float]:
    sizes = _Sizes(model)
    excesses = [relation.excess for constraint in model.case.constraints for relation in constraint.relations]
    # A constant, or a binary's weight, may be a limit that is never reached, so those are asked last.
    for sizes.trusts_limits in (False, True):
        for _ in range(_ROUNDS):
            if len(sizes.known) == len(sizes.variables):
                break
            for excess in excesses:
                sizes.offer(excess, sizes.of(excess))
            if not sizes.settle():
                break
    return {name: sizes.known.get(name) or sizes.alone(variable) for name, variable in sizes.variables.items()}


class _Sizes:
    """A size of 0 is one that is not known."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.variables = {variable.name: variable for variable in model.case.of(Variable) if variable.grain is None}
        self.known: dict[str, float] = {}
        self.trusts_limits = False
        self._offers: dict[str, float] = {}

    def of(self, expression: Expression, is_factor: bool = False) -> Vector:
        if not expression.decides and not (is_factor or self.trusts_limits):
            return np.zeros(expression.size)
        match expression:
            case Numbers(values=values):
                return np.abs(values)
            case Datum(names=names, member=member, which=which):
                return np.array([np.abs(self._model.datum(name, member)).max() for name in names])[which]
            case Decision(names=names, member=member, which=which, squared=squared):
                return np.array([self._of_decision(name, member) for name in names])[which] ** (1 + squared)
            case Product(factor=factor, operand=operand):
                return self.of(factor, True) * self.of(operand, is_factor)
            case Square(operand=operand):
                return self.of(operand, is_factor) ** 2
        largest = np.zeros(expression.size)
        for rows, part in expression.parts:
            np.maximum.at(largest, rows, self.of(part, is_factor))
        return largest

    def _of_decision(self, name: str, member: str) -> float:
        model, component = self._model, self._model.case.components[name]
        if isinstance(component, Variable):
            return self.known.get(name, 0.0) if component.grain is None else component.grain * self.trusts_limits
        if member in SWITCHES:
            return float(self.trusts_limits)
        unit = component.unit_of(member)
        if unit == "bar":
            return float(getattr(component, "pressure_max").max())  # noqa: B009
        if unit in ("pu", "deg"):
            return 1.0
        return model.base[carrier_in(component, member)] * (model.dt if unit == "MWh" else 1.0)

    def offer(self, expression: Expression, size: Vector) -> None:
        """Suggest sizes for the variables in an expression that is about this large."""
        match expression:
            case Decision(names=names, which=which, member="value"):
                largest = np.zeros(len(names))
                np.maximum.at(largest, which, size)
                for name, offered in zip(names, largest.tolist(), strict=True):
                    if offered and name in self.variables and name not in self.known:
                        self._offers[name] = min(offered, self._offers.get(name, np.inf))
            case Product(factor=factor, operand=operand):
                weight = self.of(factor, True)
                self.offer(operand, size / np.where(weight > 0, weight, np.inf))
            case Square(operand=operand):
                self.offer(operand, np.sqrt(size))
            case Gathered(parts=parts):
                for rows, part in parts:
                    self.offer(part, size[rows])

    def settle(self) -> bool:
        """Accept the offers, and say whether there were any."""
        offers, self._offers = self._offers, {}
        self.known |= {name: min(size, _reach(self.variables[name])) for name, size in offers.items()}
        return bool(offers)

    def alone(self, variable: Variable) -> float:
        reach, power = _reach(variable), max(self._model.base.values())
        if variable.unit in ("MW", "Mvar", "MVA", "MWh"):
            return min(reach, power)
        return reach if np.isfinite(reach) else 1.0


def _reach(variable: Variable) -> float:
    return float(np.abs([variable.least, variable.most]).max()) or np.inf
