"""The program's columns as named variables in natural units, and the quantities that follow from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.sparse import csr_array

from .._case import Carrier, Case, Component, Pipe, Scenario, Unit, Variable
from .._formulation import Formulation, Terms
from .._named import Names, rotated
from .._program import Affine, Indices, Kind, Mask
from ..backend import Vector
from .labels import Axis, Labels

_IN_TYPICAL_FLOWS = {"forward.flow": 1, "back.flow": 1, "forward.square": 2, "back.square": 2, "drive": 2}
"""A pipe's columns that are written in this power of the typical flow."""


class Described(Formulation):
    """A formulation that also tells what its columns stand for."""

    def __init__(self, case: Case, scenarios: Sequence[Scenario], relaxed: bool) -> None:
        super().__init__(case, scenarios, Terms(paper=relaxed))
        self.add_broken_limits(None)
        self.case = case
        self.typical_gas_flow = self._model.base[Carrier.GAS]

    def members(self) -> dict[int, Sequence[Component]]:
        """The components of each network array that is reported as it is, by its first column."""
        return {
            int(value.column.flat[0]): components
            for components, _, value in (*self._model.reports, *self._model.squares)
            if isinstance(value, Affine) and len(value.shape) == 3 and value.terms == 1 and components
        }

    def quantities(self) -> Iterator[tuple[str, str, Affine]]:
        """Those of a result that are linear in the columns."""
        for components, quantity, value in self._model.reports:
            if isinstance(value, Affine):
                each = value.broadcast((len(components), *self._model.shape))
                yield from ((component.name, quantity, each[i]) for i, component in enumerate(components))
        yield from ((name, "value", value) for name, value in self._variables.items())


@dataclass(frozen=True, eq=False)
class Columns:
    variables: list[tuple[Names, Indices]]
    expressions: list[tuple[Names, Affine]]
    """In the program's own columns."""
    scale: Vector
    """Times a column of the program gives the variable."""


@dataclass(frozen=True, eq=False)
class _Array:
    axes: list[Axis]
    columns: Indices


def name_columns(formulation: Described, labels: Labels, used: Mask) -> Columns:
    """A network's arrays that are not `used`, such as the angles of an AC grid, mean nothing and are left out."""
    program, case, scale = formulation.program, formulation.case, _natural_scale(formulation)
    arrays: list[tuple[str, str, _Array]] = []
    left_out = np.zeros(program.width, dtype=bool)
    members = formulation.members()
    for family in program.column_names[1:]:
        if not (size := prod(family.shape)):
            continue
        parts = labels.of_columns(family.name, family.shape, members.get(family.start))
        for (owner, what, axes), columns in zip(parts, np.arange(size).reshape(len(parts), -1), strict=True):
            columns = columns + family.start
            if len(family.shape) == 3 and not used[columns].any():
                left_out[columns] = True
                continue
            if isinstance(case.components.get(owner), Pipe) and what in _IN_TYPICAL_FLOWS:
                scale[columns] = formulation.typical_gas_flow ** _IN_TYPICAL_FLOWS[what]
            arrays.append((owner, what, _Array(axes, columns)))

    held = {(owner, what): array for owner, what, array in arrays}
    reported = [each for each in formulation.quantities() if not left_out[each[2].columns[each[2].weights != 0]].any()]
    factors = {(owner, what): _factor(value, held.get((owner, what)), program.kind) for owner, what, value in reported}
    # The members of a variable over sets are all variables, or all expressions.
    derived = {(_declared(owner), what) for (owner, what), factor in factors.items() if factor is None}
    expressions = []
    for owner, what, value in reported:
        if (_declared(owner), what) not in derived:
            scale[held[owner, what].columns] = factors[owner, what]
            continue
        component = case.components[owner]
        axes = [labels.outcomes, labels.steps]
        if isinstance(component, Variable):
            axes = labels.of_variable(component, value.shape)
        expressions.append((labels.quantity(owner, what, axes), value))
    variables = [
        (labels.quantity(owner, f"{what}.inner" if (_declared(owner), what) in derived else what, a.axes), a.columns)
        for owner, what, a in arrays
    ]
    return Columns(variables, expressions, scale)


def matrix_of(value: Affine, width: int) -> csr_array:
    """A row for each entry."""
    count = value.constant.size
    places = np.repeat(np.arange(count), value.terms), value.columns.ravel()
    matrix = csr_array((value.weights.ravel(), places), shape=(count, width))
    matrix.eliminate_zeros()
    return matrix


def _declared(owner: str) -> str:
    return owner.partition("[")[0]


def _natural_scale(formulation: Described) -> Vector:
    """The square under a quadratic cost is held relative to the unit's size, which its cone shows."""
    program = formulation.program
    scale = program.column_scale.copy()
    quadratic = {f"{unit.name}.cost_quadratic" for unit in formulation.case.of(Unit)}
    for family in program.cones:
        if family.name in quadratic:
            square, _, output = (part.matrix for part in rotated(family.cones))
            scale[square.indices] = (program.column_scale[output.indices] / output.data) ** 2
    return scale


def _factor(value: Affine, array: _Array | None, kind: Indices) -> Vector | None:
    """What turns the columns into the quantity, if it is no more than a multiple of them."""
    if array is None or value.constant.any():
        return None
    matrix, size = matrix_of(value, len(kind)), len(array.columns)
    if (np.diff(matrix.indptr) != 1).any() or matrix.nnz % size:
        return None
    factor = matrix.data[:size]
    whole = (factor == 1) | (kind[array.columns] == Kind.CONTINUOUS)
    same = (matrix.indices.reshape(-1, size) == array.columns).all() and (matrix.data.reshape(-1, size) == factor).all()
    return factor if same and (whole & (factor > 0)).all() else None
