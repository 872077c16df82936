"""Solver-neutral problems for tests, and the conditions that prove a solution optimal."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse

from cegh_dsl.backend import Cones, Problem, Termination

INF = np.inf


def problem(cost, *, lower=-INF, upper=INF, integer=False, rows=(), cones=()):
    """Each row is (lower, coefficients, upper)."""
    count = len(cost)
    return Problem(
        cost=np.array(cost, dtype=float),
        lower=np.full(count, lower, dtype=float),
        upper=np.full(count, upper, dtype=float),
        integer=np.full(count, integer, dtype=bool),
        matrix=sparse.csr_array(np.array([row[1] for row in rows], dtype=float).reshape(len(rows), count)),
        row_lower=np.array([row[0] for row in rows], dtype=float),
        row_upper=np.array([row[2] for row in rows], dtype=float),
        cones=tuple(cones),
    )


def cone(matrix, offset):
    return Cones(sparse.csr_array(np.array(matrix, dtype=float)), np.array(offset, dtype=float), len(offset))


def planted(seed, sizes=()):
    """A random problem built around a point and duals that meet the optimality conditions, and its optimal cost.

    It has every kind of limit, on rows and variables: absent, slack, binding on either side, and equal.
    """
    random = np.random.default_rng(seed)
    count, rows = random.integers(1, 12), random.integers(0, 12)
    point = random.normal(size=count)

    def coefficients(height):
        return sparse.csr_array(random.integers(-3, 4, (height, count)) * (random.random((height, count)) < 0.5) * 1.0)

    def limits(activity):
        kind = random.choice(["slack", "lower", "upper", "equal"], len(activity))
        below, above = random.choice([0.5, 2.0, INF], (2, len(activity)))
        duals = random.uniform(0.5, 2, len(activity)) * np.select([kind == "slack", kind == "lower"], [0, 1], -1)
        lower = activity - np.where(np.isin(kind, ["lower", "equal"]), 0, below)
        return lower, activity + np.where(np.isin(kind, ["upper", "equal"]), 0, above), duals

    matrix = coefficients(rows)
    lower, upper, cost = limits(point)
    row_lower, row_upper, row_duals = limits(matrix @ point)
    cost = cost + matrix.T @ row_duals
    groups = []
    for size in sizes:
        tails = random.normal(size=(random.integers(0, 4), size - 1))
        binds = random.random((len(tails), 1)) < 0.5
        norms = np.linalg.norm(tails, axis=1, keepdims=True)
        block = coefficients(len(tails) * size)
        groups.append(Cones(block, np.hstack([norms + ~binds, tails]).ravel() - block @ point, size))
        cost += block.T @ (np.hstack([norms, -tails]) * binds).ravel()
    built = Problem(
        cost=cost,
        lower=lower,
        upper=upper,
        integer=np.zeros(count, dtype=bool),
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        cones=tuple(groups),
    )
    return built, cost @ point


def market_split(with_slack):
    """Cornuéjols and Dawande's problem, which branch and bound cannot finish. With slack, any choice is feasible."""
    weights = np.random.default_rng(0).integers(0, 100, (5, 40))
    targets = weights.sum(axis=1) // 2
    matrix = np.hstack([weights, np.eye(5), -np.eye(5)])
    return problem(
        [0] * 40 + [1] * 10,
        lower=0,
        upper=[1] * 40 + [INF if with_slack else 0] * 10,
        integer=[True] * 40 + [False] * 10,
        rows=list(zip(targets, matrix, targets, strict=True)),
    )


def assert_feasible(stated, x, tolerance=1e-6):
    activity = stated.matrix @ x
    assert x.shape == stated.cost.shape
    assert (x >= stated.lower - tolerance).all() and (x <= stated.upper + tolerance).all()
    assert (activity >= stated.row_lower - tolerance).all() and (activity <= stated.row_upper + tolerance).all()
    assert_allclose(x[stated.integer], np.rint(x[stated.integer]), atol=tolerance)
    for cones in stated.cones:
        _assert_in_cones(cones.matrix @ x + cones.offset, cones.size, tolerance)


def assert_optimal(stated, solution, tolerance=1e-5):
    """Feasibility, the duals' signs, stationarity, complementarity and the bound."""
    assert solution.termination in (Termination.OPTIMAL, Termination.INACCURATE), solution.message
    x = solution.x
    assert_feasible(stated, x)
    reduced = stated.cost - stated.matrix.T @ solution.row_duals
    for cones, duals in zip(stated.cones, solution.cone_duals, strict=True):
        _assert_in_cones(duals, cones.size, tolerance)
        assert abs(duals @ (cones.matrix @ x + cones.offset)) <= tolerance
        reduced -= cones.matrix.T @ duals
    for duals, activity, lower, upper in (
        (solution.row_duals, stated.matrix @ x, stated.row_lower, stated.row_upper),
        (reduced, x, stated.lower, stated.upper),
    ):
        slack = np.where(duals > 0, activity - lower, upper - activity)
        assert (abs(duals) * np.where(np.isfinite(slack), slack, 1) <= tolerance).all()
    assert_allclose(solution.bound, stated.cost @ x, atol=tolerance)


def _assert_in_cones(entries, size, tolerance):
    cones = entries.reshape(-1, size)
    assert (np.linalg.norm(cones[:, 1:], axis=1) <= cones[:, 0] + tolerance).all()
