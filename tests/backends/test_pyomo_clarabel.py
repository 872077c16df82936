"""Clarabel on Pyomo models written by hand, and our models under Pyomo's own solver interfaces."""

import pyomo.environ as pyo
import pytest
from cegh_pyomo._model import build_model
from sample_problems import planted


def plane():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.t, model.s = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(bounds=(0, 2))
    model.p = pyo.Param(initialize=2.0, mutable=True)
    return model


def solve(model):
    return pyo.SolverFactory("clarabel").solve(model)


@pytest.mark.parametrize(
    ("relation", "least"),
    [
        (lambda m: pyo.sqrt(m.x**2 + m.y**2) <= m.t, 5),
        (lambda m: pyo.sqrt((m.x - 3) ** 2 + (m.y + 4) ** 2) <= m.t + m.x, 5),
        (lambda m: m.t - 1 >= m.p * (m.x**2 + m.y**2 + 144) ** 0.5, 27),
        (lambda m: abs(m.x - m.y) / 2 <= m.t, 0.5),
        (lambda m: m.x**2 + m.y**2 <= m.t**2, 5),
        (lambda m: m.x * m.x + 4 * m.y * m.y - m.t * m.t + 8 <= 0, 9),
        (lambda m: m.x**2 + m.y**2 <= m.t * m.s, 12.5),
        (lambda m: m.p * m.t * m.s >= m.x**2 + m.y**2, 6.25),
        (lambda m: -m.t * m.s + m.x**2 <= 0, 4.5),
        (lambda m: m.x**2 + m.y**2 <= m.t + 5, 20),
        (lambda m: (m.t - 10) ** 2 + m.x**2 <= 25, 6),
    ],
)
def test_ways_to_write_a_cone(relation, least):
    model = plane()
    model.point = pyo.ConstraintList(rule=[model.x == 3, model.y == 4])
    model.cone = pyo.Constraint(expr=relation(model))
    model.cost = pyo.Objective(expr=model.t)
    pyo.assert_optimal_termination(solve(model))
    assert model.t.value == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize(
    "relation",
    [
        lambda m: m.x**2 <= m.y**2,
        lambda m: m.x**2 <= m.y * m.t,
        lambda m: m.x**2 + m.y**2 >= 1,
        lambda m: m.x**2 + m.y**2 == 1,
        lambda m: m.t * m.s <= 1,
        lambda m: m.x**2 <= m.t**2 + 1,
        lambda m: m.x**2 + m.y <= m.t**2,
        lambda m: pyo.sqrt(m.x**2 + m.y**2) >= m.t,
        lambda m: pyo.sqrt(m.t) <= m.x,
        lambda m: pyo.exp(m.x) <= m.t,
        lambda m: m.x**3 <= m.t,
    ],
)
def test_anything_else_is_refused_by_name(relation):
    model = plane()
    model.odd = pyo.Constraint(expr=relation(model))
    with pytest.raises(ValueError, match="`odd` is neither linear nor a second-order cone"):
        solve(model)


def test_maximising_with_blocks_fixed_variables_and_duals():
    model = plane()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.on = pyo.Var(within=pyo.Binary)
    model.on.fix(1)
    model.part = pyo.Block()
    model.part.limit = pyo.Constraint(expr=model.x + 1 <= model.p * model.on)
    model.off = pyo.Constraint(expr=model.x <= -100)
    model.off.deactivate()
    model.loss = pyo.Expression(expr=(model.y - 2) ** 2)
    model.profit = pyo.Objective(expr=3 * model.x - model.loss + 7, sense=pyo.maximize)
    results = solve(model)
    assert [model.x.value, model.y.value] == pytest.approx([1, 2], abs=1e-3)
    assert model.dual[model.part.limit] == pytest.approx(3)
    assert [results.problem.lower_bound, results.problem.upper_bound] == pytest.approx([10, 10])
    assert model.t.value is None


def test_an_infeasible_model_keeps_its_values():
    model = plane()
    model.cone = pyo.Constraint(expr=model.x**2 + 9 <= model.s**2)
    assert solve(model).solver.termination_condition == pyo.TerminationCondition.infeasible
    assert model.x.value is None


def test_integers_and_special_ordered_sets_are_refused():
    model = plane()
    model.n = pyo.Var([1, 2], within=pyo.NonNegativeIntegers)
    with pytest.raises(ValueError, match=r"fix or relax `n\[1\]`"):
        solve(model)
    model.one = pyo.SOSConstraint(var=model.n, sos=1)
    with pytest.raises(ValueError, match="SOSConstraint"):
        solve(model)


@pytest.mark.parametrize("seed", range(5))
def test_pyomos_own_interface_solves_the_model_we_build(seed):
    stated, cost = planted(seed)
    model = build_model(stated)
    pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(model))
    assert pyo.value(model.cost) == pytest.approx(cost, abs=1e-6)
