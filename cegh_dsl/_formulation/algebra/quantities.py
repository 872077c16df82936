"""The decisions that the user's expressions refer to, in columns that belong to no block."""

from __future__ import annotations

import numpy as np

from ..._case import Branch, DcLine, Link, Node
from ..._case.algebra import ROOTS, Decision
from ..._program import Affine, Indices, Use, stack
from ..model import Cap, Model, root

# In a master problem, before any cut, a flow or an angle is within this many times its typical size.
_REACH = 1e3


class Quantities:
    def __init__(self, model: Model, variables: dict[str, Affine]) -> None:
        self._model, self._variables = model, variables
        self._bounds = model.builder.column_bounds()
        self._reported = {
            (component.name, quantity): (value, position, len(components))
            for components, quantity, value in (*model.reports, *model.squares)
            if isinstance(value, Affine)
            for position, component in enumerate(components)
        }

    def held(self, decision: Decision) -> Affine:
        """As the program holds it, shaped (layer, entry). A voltage or a pressure is squared."""
        if decision.member == "value":
            each = stack([self._variables[name] for name in decision.names])
        else:
            each = stack([self._of(name, decision.member) for name in decision.names])
        layers = np.arange(each.shape[1] if decision.varies else 1)[:, None]
        return each[decision.which, layers, decision.steps]

    def value(self, decision: Decision, name: str) -> Affine:
        """A voltage or a pressure is only kept from being above the true one, which serves where more is better."""
        components = [self._model.case.components[each] for each in decision.names]
        if not any(isinstance(each, Node | Branch) and not isinstance(each, DcLine | Link) for each in components):
            return self.held(decision)
        _, first, which = np.unique(
            decision.which * self._model.steps + decision.steps, return_index=True, return_inverse=True
        )
        inside = self.held(decision)[:, first]
        steps = decision.steps[first]
        rooted = decision.member in ROOTS and not decision.squared
        alias = self._alias(f"{name}.{decision.member}", inside, steps, decision.member, exact=not rooted)
        if decision.member in ROOTS:
            most = Affine.of([[np.inf]]) if rooted else alias[:, which]
            self._model.caps.append(Cap(decision.names, decision.which, decision.steps, most))
        return (self._root(f"{name}.{decision.member}", alias, inside, steps) if rooted else alias)[:, which]

    def _of(self, name: str, quantity: str) -> Affine:
        value, position, count = self._reported[name, quantity]
        return value.broadcast((count, *self._model.shape))[position]

    def _alias(self, name: str, inside: Affine, steps: Indices, member: str, *, exact: bool) -> Affine:
        """A block has no costs and meets the rest only through master columns, so one row ties a copy to it."""
        builder = self._model.builder
        least, most = inside.range(*self._bounds)
        scale = np.abs(inside.weights).max(axis=-1, initial=0.0)
        scale = np.where(scale > 0, scale, 1.0)
        alias = builder.variables(name, inside.shape, least, most, scale=scale, step=steps)
        builder.require(f"{name}.tie", alias - inside, 0.0 if exact else -np.inf, 0.0)
        if member not in ROOTS:
            reach = _REACH * np.maximum(scale, 1.0 if member == "angle" else max(self._model.base.values()))
            reach = reach * self._model.limits.widening + np.abs(inside.constant)
            for sign in (1.0, -1.0):
                self._model.limits.record([name.partition(".")[0]], f"limit on `{member}`", sign * alias, reach)
            builder.require(f"{name}.reach", alias, -reach, reach, use=Use.OUTLINE)
        return alias

    def _root(self, name: str, square: Affine, inside: Affine, steps: Indices) -> Affine:
        builder = self._model.builder
        least, most = (root(end) for end in inside.range(*self._bounds))
        size = root(square.weights[..., 0])
        value = builder.variables(f"{name}.root", square.shape, 0.0, most, scale=size, step=steps)
        builder.cone(f"{name}.root", [value / size], square / size**2, 1.0)
        points = np.linspace(least, most, 3)
        builder.at_most(f"{name}.root.tangent", 2 * points * value - points**2, square, use=Use.OUTLINE)
        return value
