"""`to_pyomo` and `to_cvxpy`."""

import cvxpy as cp
import pyomo.environ as pyo
import pytest
from command_line import TOWN
from exported import FEEDER, by_scip, export
from places import CASES, EXAMPLES
from pytest import approx
from random_cases import random_case

from cegh_dsl import CaseError, load, loads, to_cvxpy, to_pyomo

# By hand: the unit must follow the heat demand, so p = heat / 2 and gas = p / 0.4, at 10 USD/MWh.
# The scenarios cost 75 and 125, and the worst case moves 0.1 of the probability to the second: 0.4 * 75 + 0.6 * 125.
COGENERATION = """
horizon { steps = 2 }
bus b
gas_node g
heat_node h
grid utility at b { price = 0 USD/MWh, p_min = -9 MW }
gas_source gate at g { price = 10 USD/MWh }
chp unit at b, g, h { p_max = 5 MW, efficiency = 40 %, heat_ratio = 2 }
load homes at h { demand = 1 MW }
scenario mild { probability = 0.5, homes.demand = [2, 4] MW }
scenario cold { probability = 0.5, homes.demand = [4, 6] MW }
uncertainty { ambiguity = l1(radius = 0.2) }
"""


def solved(model, solver="highs"):
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    return pyo.value(model.cost)


def test_pyomo_components_are_named_and_indexed():
    model = to_pyomo(loads(COGENERATION))
    assert solved(model) == approx(105)
    assert model.unit.p["cold", 2].value == approx(3)
    assert model.unit.p["cold", 2].bounds == (0, 5)
    assert [pyo.value(each["mild", 2]) for each in (model.unit.heat, model.unit.gas)] == approx([4, 5])
    assert pyo.value(model.costs.dispatch["cold"]) == approx(125)
    assert model.heat.balance["h", "cold", 1].upper == approx(4)


@pytest.mark.filterwarnings("error")
def test_cvxpy_variables_are_shaped_by_outcome_and_step():
    problem = to_cvxpy(loads(COGENERATION))
    assert problem.solve(solver=cp.HIGHS) == approx(105)
    assert problem.var_dict["unit.p"].value.tolist() == [approx(row) for row in ([0.5, 0.5], [1, 2], [2, 3])]
    assert problem.var_dict["unit.gas"].value[2] == approx([5, 7.5])
    balance = next(each for each in problem.constraints if each.label == "gas.balance")
    assert abs(balance.dual_value.reshape(3, 2)[2]) == approx([6, 6])


def test_both_can_be_extended():
    # Running in both steps, the plant makes its least in the first: 30 + 20 + 90 + 10.
    model, problem = to_pyomo(loads(TOWN)), to_cvxpy(loads(TOWN))
    assert solved(model) == approx(140)
    model.early = pyo.Constraint(expr=model.plant.on[1] == 1)
    extended = cp.Problem(problem.objective, [*problem.constraints, problem.var_dict["plant.on"][0] == 1])
    assert [solved(model), extended.solve(solver=cp.HIGHS)] == approx([150, 150])


@pytest.mark.filterwarnings("error")
def test_cones_solve_on_clarabel():
    model, problem = to_pyomo(loads(FEEDER)), to_cvxpy(loads(FEEDER))
    assert [solved(model, "clarabel"), problem.solve(solver=cp.CLARABEL)] == approx([101.02051] * 2, rel=1e-6)
    assert pyo.value(model.cable.loss["forecast", 1]) == approx(0.0102051, rel=1e-4)
    assert not hasattr(model.far, "angle")


@pytest.mark.parametrize("seed", range(4))
def test_both_are_the_problem_in_the_file(tmp_path, seed):
    case, (cost, _) = loads(random_case(seed)), by_scip(export(tmp_path, random_case(seed), ".lp"))
    model, settings = to_pyomo(case), {"nlp/disable": True}
    found = to_cvxpy(case).solve(solver=cp.SCIP, scip_params=settings)
    results = pyo.SolverFactory("scip_direct").solve(model, options=settings, load_solutions=cost is not None)
    if cost is None:
        assert (found, results.solver.termination_condition) == (float("inf"), pyo.TerminationCondition.infeasible)
    else:
        assert [found, pyo.value(model.cost)] == approx([cost, cost], rel=1e-4)


def test_a_variable_over_sets_is_one_component():
    case = load(EXAMPLES / "spinning_reserve.cegh")
    model = to_pyomo(case)
    assert model.spare["engine1", "lull", 6].bounds == approx((0, 30))
    assert ("usual", "steam1", 2) in model.reserve
    assert to_cvxpy(case).var_dict["spare[engine1]"].shape == (3, 6)


def test_an_integer_variable_is_reached_by_its_name():
    text = f"""{TOWN}
    variable n for k in [1, 5] {{ integer = true, min = 0, max = k }}
    variable idle
    cost gain: -1 EUR * (n[1] + n[5])"""
    model, problem = to_pyomo(loads(text)), to_cvxpy(loads(text))
    assert [solved(model), problem.solve(solver=cp.HIGHS)] == approx([134, 134])
    assert [pyo.value(model.n[5]), problem.var_dict["n[5]"].value] == approx([5, 5])
    assert "idle" in problem.var_dict


def test_names_that_are_taken():
    text = """bus power
    load name at power { demand = 3 MW }
    generator write at power { p_max = 1 MW, cost = 1 USD/MWh }
    generator write_ at power { p_max = 1 MW, cost = 2 USD/MWh }
    generator 风电 at power { p_max = 5 MW, cost = 3 USD/MWh }
    variable costs { min = 0, max = 1 }
    scenario forecast { probability = 1, name.demand = 4 MW }"""
    model = to_pyomo(loads(text))
    assert solved(model) == approx(9)
    assert model.风电.p["forecast", 1].value == approx(2)
    assert ("power", "(forecast)", 1) in model.power_2.balance
    assert model.write_.p.parent_block() is not model.write__.p.parent_block()


def test_a_demand_that_nothing_serves_is_infeasible():
    case = loads(f"{TOWN}\nbus remote\nload hut at remote {{ demand = [0, 1] MW }}")
    assert to_cvxpy(case).solve(solver=cp.HIGHS) == float("inf")
    results = pyo.SolverFactory("highs").solve(to_pyomo(case), load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


@pytest.mark.parametrize("convert", [to_pyomo, to_cvxpy])
def test_what_cannot_be_stated_exactly_is_said(convert):
    def with_set(ambiguity):
        return load(CASES / "uncertainty/ambiguity_sets.cegh", set={"uncertainty.ambiguity": ambiguity})

    with pytest.raises(CaseError, match="not a convex set"):
        convert(with_set("hausdorff(radius = 0.1, points = values)"))
    with pytest.warns(UserWarning, match="inner approximation"):
        convert(with_set("kl(radius = 0.1)"))
    with pytest.raises(TypeError, match="takes a Case"):
        convert("system.cegh")
