"""A named model as a Pyomo model for people to read and extend: a block for each owner, with indexed components."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import isfinite
from typing import Any

from pyomo.core import Binary, Block, ConcreteModel, Constraint, Expression, Objective, Reals, Set, Var
from scipy import sparse

from cegh_dsl._named import Key, NamedModel, Names, Path, rotated, spans

from ._model import linear_expressions, relation


def state(named: NamedModel) -> Any:
    problem, model = named.problem, ConcreteModel()
    tree = _Tree(model, {names.path[0] for names in (*named.variables, *named.expressions, *named.rows, *named.cones)})
    x: list[Any] = [None] * len(problem.cost)
    for path, entries in _by_path(named.variables, range(len(x))).items():
        variable = tree.add(path, Var(*_index(entries)))
        for key, column in entries.items():
            x[column] = entry = variable[key or None]
            entry.domain = Binary if problem.integer[column] else Reals
            entry.bounds = tuple(
                float(end[column]) if isfinite(end[column]) else None for end in (problem.lower, problem.upper)
            )

    def add(kind: Any, arrays: Iterable[Names], values: Sequence[Any]) -> None:
        for path, entries in _by_path(arrays, values).items():
            rule = entries[()] if () in entries else {key if key[1:] else key[0]: each for key, each in entries.items()}
            tree.add(path, kind(*_index(entries), expr=rule))

    add(Expression, named.expressions, linear_expressions(named.derived.matrix, x, named.derived.offset))
    limits = problem.row_lower.tolist(), problem.row_upper.tolist()
    add(Constraint, named.rows, list(map(relation, linear_expressions(problem.matrix, x), *limits)))
    for names, cones in zip(named.cones, problem.cones, strict=True):
        parts = [linear_expressions(part.matrix, x, part.offset) for part in rotated(cones)]
        add(Constraint, [names], [sum(each**2 for each in u) <= a * b for a, b, *u in zip(*parts, strict=True)])
    cost = linear_expressions(sparse.csr_array(problem.cost[None]), x)[0]
    tree.add(("cost",), Objective(expr=cost + named.constant))
    model.name = named.title
    return model


def _by_path(arrays: Iterable[Names], values: Sequence[Any]) -> dict[Path, dict[Key, Any]]:
    found: dict[Path, dict[Key, Any]] = {}
    for names, span in spans(arrays):
        keys = [(*names.member, *key) for key in names.keys]
        found.setdefault(names.path, {}).update(zip(keys, values[span], strict=True))
    return found


def _index(entries: dict[Key, Any]) -> list[Any]:
    if () in entries:
        return []
    return [Set(initialize=[key if key[1:] else key[0] for key in entries])]


class _Tree:
    def __init__(self, model: Any, top_names: set[str]) -> None:
        self._model, self._top_names = model, top_names
        self._blocks: dict[str, Any] = {}

    def add(self, path: Path, component: Any) -> Any:
        """A name that Pyomo itself uses, such as `load` or `name`, gets a trailing underscore."""
        parent, name = self._model, path[-1]
        if path[1:]:
            if path[0] not in self._blocks:
                self._blocks[path[0]] = self.add(path[:1], Block())
            parent = self._blocks[path[0]]
        others = self._top_names if parent is self._model else ()
        while hasattr(parent, name) or (name != path[-1] and name in others):
            name += "_"
        parent.add_component(name, component)
        return component
