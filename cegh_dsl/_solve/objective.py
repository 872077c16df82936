"""The cost to minimise: a fixed weighting of the outcomes, plus the worst expectation over the scenarios."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, vstack

from .._program import Mask, Program
from .._uncertainty import AmbiguitySet, Polyhedron
from ..backend import Problem, Vector
from .numerics.problems import padded, widened, with_columns, with_rows
from .worst_distributions import WorstDistributions

# From this many scenarios, a smaller master saves more than it costs to bring scenarios back into it.
MANY_SCENARIOS = 10


@dataclass(frozen=True, eq=False)
class Objective:
    weights: Vector
    """Of the rows of `Program.costs`."""
    distributions: WorstDistributions | None = None
    """Those that the search has found; it adds to them."""
    dual_form: Polyhedron | None = None
    """The whole ambiguity set, for the extensive form."""
    surcharge: Vector = field(default_factory=lambda: np.zeros(0))
    """Extra cost by column, which guides a search and is never reported."""

    @staticmethod
    def total(program: Program) -> Objective:
        """Every outcome counts once, so each is dispatched at its own least cost."""
        return Objective(np.ones(program.costs.shape[0]))

    @staticmethod
    def hedged(ambiguity: AmbiguitySet, *, additive: bool, extensive: bool) -> Objective:
        weights = np.r_[1.0, float(additive), np.zeros(len(ambiguity.nominal))]
        return Objective(weights, WorstDistributions(ambiguity), ambiguity.polyhedron() if extensive else None)

    @staticmethod
    def of_outcome(program: Program, outcome: int) -> Objective:
        return Objective(np.isin(np.arange(program.costs.shape[0]), [0, 1 + outcome]).astype(float))

    @property
    def ambiguity(self) -> AmbiguitySet | None:
        return None if self.distributions is None else self.distributions.ambiguity

    @property
    def has_many_scenarios(self) -> bool:
        """Never in the extensive form, which is there to be solved whole."""
        return self.ambiguity is not None and self.dual_form is None and len(self.ambiguity.nominal) >= MANY_SCENARIOS

    def in_dual_form(self) -> Objective | None:
        """With every distribution at once, if the set allows that exactly."""
        if self.ambiguity is None or not self.ambiguity.is_polyhedral:
            return None
        return replace(self, dual_form=self.ambiguity.polyhedron())

    def counted(self) -> Mask:
        """The outcomes that have a weight, or a probability in a known distribution."""
        counted = self.weights[1:] > 0
        if self.distributions is not None:
            counted[1:] |= self.distributions.with_probability()
        return counted

    def outcome_weights(self) -> Vector:
        """Roughly how much each outcome counts; never nothing."""
        if self.distributions is None:
            return self.weights[1:]
        latest = self.distributions.known[-1]
        return np.maximum(self.weights[1:] + np.r_[0.0, latest], 0.1 / len(latest))

    def value(self, program: Program, x: Vector, absent: Mask | None = None) -> float:
        """Surcharge included. Exact, unless some outcomes were `absent` from the problem that `x` solves."""
        costs = costs_of(program, x, absent)
        value = self.weights @ costs + self.surcharge @ x[: len(self.surcharge)]
        return float(value if self.ambiguity is None else value + self.ambiguity.worst(costs[2:]) @ costs[2:])

    def add_worst_distribution(self, program: Program, x: Vector, absent: Mask | None = None) -> bool:
        """Says whether it was new."""
        return self.distributions is not None and self.distributions.add(costs_of(program, x, absent)[2:])

    def attach(self, problem: Problem, program: Program, absent: Mask | None = None) -> Problem:
        """New columns and rows come after the existing ones. The `absent` outcomes must not be counted ones."""
        width = len(problem.cost)
        costs = widened(program.costs, width)
        cost = problem.cost + self.weights @ costs + padded(self.surcharge, width)
        if self.distributions is None:
            return replace(problem, cost=cost)
        known = np.array(self.distributions.known)
        count = known.shape[1]
        present = np.ones(count, dtype=bool) if absent is None else ~absent[1:]
        # A master over few scenarios would otherwise move its cost to those that the known worst cases spare.
        dual_form = (self if present.all() else self.in_dual_form() or self).dual_form
        if len(known) == 1 and dual_form is None:
            return replace(problem, cost=cost + known[0] @ costs[2:])

        problem = with_columns(replace(problem, cost=cost), np.r_[np.zeros(count), 1.0], -np.inf, np.inf)
        rows = block_array(
            [[costs[2:], -eye_array(count), None], [None, csr_array(-known), csr_array(np.ones((len(known), 1)))]],
            format="csr",
        )
        problem = with_rows(problem, rows, 0.0, np.r_[np.zeros(count), np.full(len(known), np.inf)])
        return problem if dual_form is None else _with_dual_form(problem, dual_form, width, present)


def costs_of(program: Program, x: Vector, absent: Mask | None = None) -> Vector:
    """By row of `program.costs`. Absent scenarios are made the cheapest, so that a worst case avoids them."""
    costs = program.costs @ padded(x, program.width)
    if absent is not None and absent[1:].any():
        scenarios = costs[2:]
        scenarios[absent[1:]] = scenarios[~absent[1:]].min() - 1.0
    return costs


def _with_dual_form(problem: Problem, polyhedron: Polyhedron, first: int, present: Mask) -> Problem:
    """`max c z` over `A z <= b, z >= 0` equals `min b y` over `A' y >= c, y >= 0`.

    The scenarios' costs c are the columns from `first`, and the worst expectation is the next.
    A scenario that is not `present` has no row, which holds its probability at 0.
    """
    above, below = np.isfinite(polyhedron.upper), np.isfinite(polyhedron.lower)
    equal = polyhedron.lower == polyhedron.upper
    below &= ~equal
    matrix = vstack([polyhedron.matrix[above], -polyhedron.matrix[below]])
    limits = np.r_[polyhedron.upper[above], -polyhedron.lower[below]]
    least = np.r_[np.where(equal[above], -np.inf, 0.0), np.zeros(below.sum())]
    size, count = matrix.shape[1], len(present)
    rows = block_array(
        [
            [csr_array((size, first)), -eye_array(size, count), None, matrix.T],
            [None, None, csr_array([[1.0]]), csr_array(-limits[None])],
        ],
        format="csr",
    )
    kept = np.r_[present, np.ones(size - count + 1, dtype=bool)]
    return with_rows(with_columns(problem, np.zeros(len(limits)), least, np.inf), rows[kept], 0.0)
