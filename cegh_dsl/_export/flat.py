"""What LP and MPS files share: one name for each column and row, and cones as quadratic rows of plain variables."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, inf, log10

from scipy.sparse import csr_array

from .._named import NamedModel, rotated
from .._output.streams import printable
from .spelling import Spelling

_LONGEST_COMMENT = 200
# SCIP stalls on cones whose arguments are far from 1, so beyond this factor they get columns of their own.
_NEAR_ONE = 4.0
# Readers take weights of 1e-9 for 0, and a large grid's squared impedances are smaller.
_SMALLEST_WEIGHT = 1e-8
_MOST_MAGNIFICATION = 1e5

Terms = list[tuple[float, int]]
"""Weights and columns."""


@dataclass(frozen=True)
class Column:
    name: str
    lower: float
    upper: float
    integer: bool = False


@dataclass(frozen=True)
class Row:
    name: str
    terms: Terms
    sense: str
    limit: float
    products: list[tuple[float, int, int]] = field(default_factory=list)


class Flat:
    def __init__(self, model: NamedModel, comments: list[str]) -> None:
        problem = model.problem
        self._spelling = spelling = Spelling((*model.variables, *model.rows, *model.cones))
        limits = problem.lower.tolist(), problem.upper.tolist(), problem.integer.tolist()
        self.columns = list(map(Column, spelling.names(model.variables), *limits))
        limits_of_rows = problem.row_lower.tolist(), problem.row_upper.tolist()
        self.rows = list(map(_row, spelling.names(model.rows), _terms(problem.matrix), *limits_of_rows))
        for names, cones in zip(model.cones, problem.cones, strict=True):
            parts = [zip(_terms(part.matrix), part.offset.tolist(), strict=True) for part in rotated(cones)]
            for name, *arguments in zip(spelling.names([names]), *parts, strict=True):
                self._add_cone(name, arguments)

        self.objective = spelling.claim("cost")
        self.costs = _terms(csr_array(problem.cost[None]))[0]
        # Readers differ on constants in the objective, and refuse rows without a term. A fixed column serves both.
        empty = [row for row in self.rows if not row.terms and not row.products]
        if model.constant or empty or not self.costs:
            self.costs.append((model.constant, len(self.columns)))
            for row in empty:
                row.terms.append((0.0, len(self.columns)))
            self.columns.append(Column(spelling.claim("constant"), 1.0, 1.0))
        # A reader knows only the columns that it has met in a row or the objective.
        met = {column for terms in (self.costs, *(row.terms for row in self.rows)) for _, column in terms}
        self.costs += [(0.0, column) for column in range(len(self.columns)) if column not in met]

        renamed = [f"{new} stands for {old}" for old, new in spelling.changed.items()]
        self.comments = [printable(line)[:_LONGEST_COMMENT] for line in (*comments, *renamed)]

    def _add_cone(self, name: str, arguments: list[tuple[Terms, float]]) -> None:
        """`sum(u^2) <= a b`, where each is a number or a multiple of a column."""
        (a, first), (b, second), *squared = (
            self._monomial(name, number, *argument) for number, argument in enumerate(arguments)
        )
        squares: dict[int, float] = {}
        limit = 0.0
        for weight, column in squared:
            if column is None:
                limit -= weight**2
            else:
                squares[column] = squares.get(column, 0.0) + weight**2
        factor = 1 / max(squares.values(), default=1.0)
        products = [(weight * factor, column, column) for column, weight in squares.items()]
        factors, terms = [column for column in (first, second) if column is not None], []
        if len(factors) == 2:
            products.append((-a * b * factor, factors[0], factors[1]))
        elif factors:
            terms.append((-a * b * factor, factors[0]))
        else:
            limit += a * b
        self.rows.append(Row(name, terms, "<=", limit * factor, products))

    def _monomial(self, cone: str, number: int, terms: Terms, offset: float) -> tuple[float, int | None]:
        if not terms:
            return offset, None
        if len(terms) == 1 and not offset and 1 / _NEAR_ONE <= terms[0][0] <= _NEAR_ONE:
            return terms[0]
        head, bracket, index = cone.partition("(")
        name = f"{head}.{'ab'[number] if number < 2 else f'u{number - 1}'}"
        column = len(self.columns)
        self.columns.append(Column(self._spelling.claim(name + bracket + index), 0.0 if number < 2 else -inf, inf))
        terms = [(1.0, column), *((-weight, each) for weight, each in terms)]
        self.rows.append(_row(self._spelling.claim(f"{name}_is{bracket}{index}"), terms, offset, offset))
        return 1.0, column


def number(value: float) -> str:
    """Fifteen digits drop the noise that scaling and unscaling leave."""
    return f"{value + 0.0:.15g}"


def _terms(matrix: csr_array) -> list[Terms]:
    terms = list(zip(matrix.data.tolist(), matrix.indices.tolist(), strict=True))
    return [terms[start:end] for start, end in pairwise(matrix.indptr.tolist())]


def _row(name: str, terms: Terms, lower: float, upper: float) -> Row:
    smallest = min((abs(weight) for weight, _ in terms if weight), default=1.0)
    if smallest < _SMALLEST_WEIGHT:
        factor = min(10.0 ** ceil(log10(_SMALLEST_WEIGHT / smallest)), _MOST_MAGNIFICATION)
        terms, lower, upper = [(weight * factor, column) for weight, column in terms], lower * factor, upper * factor
    if lower == upper:
        return Row(name, terms, "=", upper)
    return Row(name, terms, "<=", upper) if lower == -inf else Row(name, terms, ">=", lower)
