"""A case's whole mixed-integer cone model, in natural units and with names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from .._case import Case, Diagnostic, Scenario
from .._language import CaseError
from .._named import Expressions, Key, NamedModel, Names, Path, rotated
from .._program import Indices, Kind, Mask, Program, Use
from .._solve import kept_days
from .._solve.numerics.problems import Fixing, problem_of, widened
from .._solve.objective import Objective
from .._uncertainty import WithUnweighted, ambiguity_set, scenarios_of
from ..backend import Cones, Problem, Vector
from .columns import Described, matrix_of, name_columns
from .labels import Axis, Labels, keys_of, numbered

_CONVEX = (Use.ALWAYS, Use.RELAXED)
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class _Rows:
    path: Path
    keys: list[Key]
    rows: Indices
    factor: Vector | None
    """Restores the rows as they were written. None for those that were written in scaled units."""


def named_model(case: Case, relaxed: bool = False) -> NamedModel:
    """Raises `CaseError` if the ambiguity set is not convex. With `reliability`, it takes a run to find the days."""
    kept_scenarios = kept_days(case, relaxed)
    scenarios = (*scenarios_of(case), *kept_scenarios)
    formulation, labels = Described(case, scenarios, relaxed), Labels(case, scenarios)
    program = formulation.program
    families = [family for family in program.cones if family.use in _CONVEX]
    scaled = _objective(case, scenarios, len(kept_scenarios), program).attach(
        problem_of(program, Fixing(), tuple(family.cones for family in families)), program
    )
    width = len(scaled.cost)
    wanted = np.r_[np.isin(program.row_use, _CONVEX), np.ones(len(scaled.row_lower) - len(program.row_use), dtype=bool)]
    wanted &= np.isfinite(scaled.row_lower) | np.isfinite(scaled.row_upper)
    used = (scaled.cost != 0) | (scaled.lower > scaled.upper)
    for matrix in (scaled.matrix[wanted], *(cones.matrix for cones in scaled.cones)):
        used[matrix.indices] = True

    columns = name_columns(formulation, labels, used)
    variables = [*columns.variables, *_worst_case_variables(labels, program.width, width)]
    kept = np.concatenate([np.zeros(0, dtype=np.int64), *(each for _, each in variables)])
    scale = np.r_[columns.scale, np.full(width - program.width, program.cost_scale)][kept]
    integer = np.pad(program.kind != Kind.CONTINUOUS, (0, width - program.width))[kept]

    def natural(matrix: csr_array, offset: Vector | float = 0.0) -> Expressions:
        """Column 0, which is fixed at 1, moves into the offset."""
        matrix = widened(matrix, width)
        result = csr_array(matrix[:, kept])
        result.data = result.data / scale[result.indices]
        result.eliminate_zeros()
        result.sort_indices()
        return Expressions(result, matrix[:, [0]].toarray().ravel() + offset)

    groups = [*_program_rows(program, labels, wanted), *_worst_case_rows(labels, program, len(wanted))]
    row_names, matrix, row_lower, row_upper = _one_sided(groups, natural(scaled.matrix), scaled, integer, labels)
    cones = tuple(Cones(**vars(natural(each.matrix, each.offset)), size=each.size) for each in scaled.cones)
    cone_names = []
    for family in families:
        path, keys = labels.of_rows(family.name, (family.cones.count,), family.within, cones=True)
        cone_names.append(Names(labels.claim(path), keys, (len(keys),)))

    costs = labels.ours("costs")
    expressions = [names for names, _ in columns.expressions]
    expressions += [labels.quantity(costs, "day_ahead", []), labels.quantity(costs, "dispatch", [labels.outcomes])]
    values = [value for _, value in columns.expressions]
    derived = natural(
        vstack([*(matrix_of(value, program.width) for value in values), program.costs * program.cost_scale], "csr"),
        np.concatenate([*(value.constant.ravel() for value in values), np.zeros(program.costs.shape[0])]),
    )
    cost = natural(csr_array(scaled.cost[None] * program.cost_scale))
    lower, upper = _bounds(scaled.lower[kept] * scale, scaled.upper[kept] * scale, integer, cones)
    return NamedModel(
        title=case.name,
        problem=Problem(
            cost=cost.matrix.toarray().ravel(),
            lower=lower,
            upper=upper,
            integer=integer,
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            cones=cones,
        ),
        constant=float(cost.offset[0]),
        variables=tuple(names for names, _ in variables),
        rows=row_names,
        cones=tuple(cone_names),
        derived=derived,
        expressions=tuple(expressions),
    )


def approximation(case: Case) -> list[str]:
    """How the model's worst case departs from the case's."""
    if case.uncertainty is None or case.uncertainty.ambiguity.kind != "kl":
        return []
    shortfall = "its worst case may fall short by 0.001 % of the spread of the scenarios' costs"
    return [f"the `kl` set is stated as a close inner approximation: {shortfall}"]


def _objective(case: Case, scenarios: Sequence[Scenario], kept: int, program: Program) -> Objective:
    """The last `kept` scenarios have no weight."""
    if case.uncertainty is None:
        return Objective.total(program)
    additive = case.uncertainty.accounting == "additive"
    ambiguity = WithUnweighted.of(ambiguity_set(case, scenarios[: len(scenarios) - kept]), kept)
    objective = Objective.hedged(ambiguity, additive=additive, extensive=True)
    if objective.dual_form is None:
        message = "`hausdorff(points = values)` is not a convex set, so its worst case cannot be written as one model"
        raise CaseError([Diagnostic("error", message, hint="use `points = labelled`, or solve the case with `run`")])
    return objective


def _worst_case_variables(labels: Labels, first: int, width: int) -> Iterator[tuple[Names, Indices]]:
    """In the order in which `Objective.attach` adds them."""
    if width > first:
        scenarios = labels.outcomes[1:]
        duals = numbered(width - first - len(scenarios) - 1)
        arrays: dict[str, list[Axis]] = {"scenario_cost": [scenarios], "expected_cost": [], "dual": [duals]}
        for name, axes in arrays.items():
            names = labels.quantity(labels.ours("worst_case"), name, axes)
            yield names, np.arange(first, first := first + len(names.keys))


def _worst_case_rows(labels: Labels, program: Program, height: int) -> Iterator[_Rows]:
    first, scenarios = len(program.row_use), labels.outcomes[1:]
    if height > first:
        auxiliaries = numbered(height - first - 2 * len(scenarios) - 2)
        arrays: dict[str, list[Axis]] = {
            "dispatch": [scenarios],
            "nominal": [],
            "probability": [scenarios],
            "auxiliary": [auxiliaries],
            "dual_objective": [],
        }
        for name, axes in arrays.items():
            keys = keys_of(axes)
            rows = np.arange(first, first := first + len(keys))
            yield _Rows((labels.ours("worst_case"), name), keys, rows, np.full(len(keys), program.cost_scale))


def _program_rows(program: Program, labels: Labels, wanted: Mask) -> Iterator[_Rows]:
    for family in program.row_names:
        rows = family.start + np.arange(prod(family.shape))
        if wanted[rows].any():
            path, keys = labels.of_rows(family.name, family.shape, family.within, cones=False)
            of_pipes = len(family.shape) == 3 and family.name.startswith("pipe.")
            is_scaled = of_pipes or labels.is_statement(family.name, family.shape)
            yield _Rows(path, keys, rows, None if is_scaled else 1 / program.row_scale[rows])


def _one_sided(
    groups: list[_Rows], body: Expressions, scaled: Problem, integer: Mask, labels: Labels
) -> tuple[tuple[Names, ...], csr_array, Vector, Vector]:
    """Splits each group by the sense of its rows, and drops rows without variables that hold anyway."""
    lower, upper = scaled.row_lower - body.offset, scaled.row_upper - body.offset
    idle = (np.diff(body.matrix.indptr) == 0) & (lower <= _ROUNDING) & (upper >= -_ROUNDING)
    equal = lower == upper
    senses = {"equal": equal, "lower": ~equal & np.isfinite(lower), "upper": ~equal & np.isfinite(upper)}
    names, matrices, lowers, uppers = [], [csr_array((0, len(integer)))], [np.zeros(0)], [np.zeros(0)]
    for group in groups:
        factors = _to_unit_weight(body.matrix[group.rows], integer) if group.factor is None else group.factor
        found = {sense: np.flatnonzero(mask[group.rows] & ~idle[group.rows]) for sense, mask in senses.items()}
        found = {sense: entries for sense, entries in found.items() if len(entries)}
        for sense, entries in found.items():
            path = (*group.path[:-1], f"{group.path[-1]}_{sense}") if len(found) > 1 else group.path
            names.append(Names(labels.claim_rows(path), [group.keys[i] for i in entries.tolist()], entries.shape))
            rows, factor = group.rows[entries], factors[entries]
            matrices.append(diags_array(factor) @ body.matrix[rows])
            lowers.append(np.full(len(rows), -np.inf) if sense == "upper" else lower[rows] * factor)
            uppers.append(np.full(len(rows), np.inf) if sense == "lower" else upper[rows] * factor)
    matrix = csr_array(vstack(matrices, "csr"))
    matrix.sort_indices()
    return tuple(names), matrix, np.concatenate(lowers), np.concatenate(uppers)


def _to_unit_weight(matrix: csr_array, integer: Mask) -> Vector:
    """Makes the median weight of each row's continuous variables 1, so that none is lost in a tolerance."""
    factors = np.ones(matrix.shape[0])
    for row in range(len(factors)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        weights = np.sort(np.abs(matrix.data[span][~integer[matrix.indices[span]]]))
        if len(weights):
            factors[row] = 1 / weights[(len(weights) - 1) // 2]
    return factors


def _bounds(lower: Vector, upper: Vector, integer: Mask, cones: Sequence[Cones]) -> tuple[Vector, Vector]:
    """Solvers recognise `|u|^2 <= a b` as convex only if bounds keep a and b from being negative."""
    for factor in (factor for family in cones for factor in rotated(family)[:2]):
        terms, columns, weights = np.diff(factor.matrix.indptr), factor.matrix.indices, factor.matrix.data
        assert terms.max(initial=0) <= 1, "a factor of a cone has one variable at most"
        zero_at = -factor.offset[terms == 1] / weights
        np.maximum.at(lower, columns[weights > 0], zero_at[weights > 0])
        np.minimum.at(upper, columns[weights < 0], zero_at[weights < 0])
    lower = np.where(integer, np.ceil(lower - _ROUNDING), lower)
    upper = np.where(integer, np.floor(upper + _ROUNDING), upper)
    # Limits that were equal before scaling stay so.
    return np.where(np.isclose(lower, upper, rtol=1e-14, atol=0.0), upper, lower) + 0.0, upper + 0.0
