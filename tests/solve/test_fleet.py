"""Many similar plants on one network."""

from itertools import product
from math import sqrt

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from solving import optimum, solve

import cegh_dsl
from cegh_dsl._backends import load_backend
from cegh_dsl._formulation import Formulation, Terms
from cegh_dsl._solve.decomposition import Decomposition
from cegh_dsl._solve.numerics.problems import Fixing
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl._solve.objective import Objective
from cegh_dsl._solve.warm_start.fleet import Fleet
from cegh_dsl._solve.warm_start.hull import with_hulls
from cegh_dsl._solve.warm_start.regions import regions_of
from cegh_dsl._uncertainty import scenarios_of

QUICK = settings(deadline=None, derandomize=True, phases=[Phase.generate])
SOLVERS = Solvers(load_backend("cvxpy"))


def parts_of(text):
    case = cegh_dsl.loads(text)
    formulation = Formulation(case, scenarios_of(case), Terms())
    return Decomposition.of(formulation, Objective.total(formulation.program), SOLVERS)


def star(demands, no_load, steps=1):
    """Each spoke has a load and a plant that could serve it twice over. Only losses and running plants cost."""
    spokes = "".join(
        f"""
        bus b{i}
        line l{i}: hub -> b{i} {{ r = 0.05 pu, x = 0 pu }}
        load town{i} at b{i} {{ demand = {demand} MW }}
        generator plant{i} at b{i} {{ p_max = 2 MW, commit = true, cost_no_load = {no_load} USD/h }}
        """
        for i, demand in enumerate(demands)
    )
    return f"""
        horizon {{ steps = {steps}, step = 1 h }}
        power {{ base_power = 1 MVA, loss_cost = 100 USD/MWh }}
        defaults bus {{ v_min = 0.9 }}
        bus hub {{ v_set = 1 }}
        grid utility at hub {{ price = 0 USD/MWh, p_max = 1e9 MW }}
        {spokes}
    """


def loss_of_spoke(demand):
    """The flow f at the hub solves f = demand + 0.05 f^2."""
    return (1 - sqrt(1 - 4 * 0.05 * demand)) / (2 * 0.05) - demand


def test_half_a_plant_saves_half_of_the_losses_in_the_hull_and_all_of_them_without():
    relaxation = parts_of(star([1.0, 0.8], no_load=0)).relaxation
    formulation, plain = relaxation.formulation, relaxation.program
    plants = np.concatenate(formulation.plant_commitments)
    blocks = np.append(np.ones(plain.blocks, dtype=bool), False)
    hull = with_hulls(plain, regions_of(plain, plants, blocks, formulation.waste.columns.ravel()))

    def cost(program):
        problem = relaxation.one_outcome(0, Fixing.at(plants, np.array([0.5, 0.75])), program)
        return relaxation.solve(problem, program=program).bound * plain.cost_scale

    assert cost(plain) == approx(0, abs=1e-5)
    assert cost(hull) == approx(100 * (0.5 * loss_of_spoke(1.0) + 0.25 * loss_of_spoke(0.8)), rel=1e-5)


@pytest.fixture
def dives(monkeypatch):
    seen, honest = [], Fleet.dive
    monkeypatch.setattr(Fleet, "dive", lambda *arguments: seen.append(arguments) or honest(*arguments))
    return seen


@pytest.mark.parametrize("steps", [1, 12])
def test_a_plant_runs_where_it_saves_more_in_losses_than_it_costs(dives, steps):
    demands = [0.7, 0.8, 0.9, 1.0, 1.1, 1.2]
    result = optimum(star(demands, no_load=5, steps=steps), gap=1e-4)
    assert result.cost == approx(steps * sum(min(5, 100 * loss_of_spoke(demand)) for demand in demands), rel=1e-4)
    assert dives


def chain(seed):
    """Four plants along a feeder, with wind that differs by scenario."""
    rng = np.random.default_rng(seed)
    links = "".join(
        f"""
        bus t{i + 1}
        bus b{i}
        line tie{i}: t{i} -> t{i + 1} {{ r = 0.004 pu, x = 0.004 pu }}
        line l{i}: t{i + 1} -> b{i} {{ r = {rng.uniform(0.03, 0.05)} pu, x = 0.03 pu }}
        load town{i} at b{i} {{ demand = {rng.uniform(0.7, 1.0)} MW, reactive = {rng.uniform(0.2, 0.5)} Mvar }}
        wind farm{i} at b{i} {{ capacity = 0.3 MW, forecast = 50 % }}
        generator plant{i} at b{i} {{
            p_min = 0.3 MW, p_max = 3 MW, q_min = -1 Mvar, q_max = 2 Mvar, cost = {rng.uniform(48, 52)} USD/MWh
            commit = true, cost_no_load = {rng.uniform(3, 7)} USD/h
        }}
        """
        for i in range(4)
    )
    return f"""
        power {{ base_power = 1 MVA, loss_cost = 50 USD/MWh }}
        bus t0 {{ v_set = 1 }}
        grid utility at t0 {{ price = 50 USD/MWh }}
        {links}
        scenario windy {{ probability = 0.5, farm0.forecast = 1, farm2.forecast = 0.9 }}
        scenario calm {{ probability = 0.3, farm0.forecast = 0.1, farm1.forecast = 0.2 }}
        scenario still {{ probability = 0.2, farm3.forecast = 0 }}
        uncertainty {{ ambiguity = l1(radius = 0.2) }}
    """


@settings(QUICK, max_examples=5)
@given(st.integers(0, 10**6))
def test_no_cut_from_a_hull_excludes_the_dispatch_of_any_commitment(seed):
    parts = parts_of(chain(seed))
    relaxation = parts.relaxation
    fleet, program = Fleet(parts, np.arange(4)), relaxation.program
    for counts in (None, np.array([1.0]), np.array([3.0])):
        fleet.add_hull_cuts(counts)
    cuts, plants = parts.cuts.pool.all(program.width), np.concatenate(relaxation.formulation.plant_commitments)
    assert cuts.matrix[:, plants].count_nonzero()

    dispatches = [
        relaxation.solve(Objective.total(program).attach(relaxation.convex_problem(Fixing.at(plants, on)), program)).x
        for on in np.array(list(product([0.0, 1.0], repeat=4)))
    ]
    assert min(cuts.slack(x).min() for x in dispatches if x is not None) > -1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_hedged_fleet_costs_what_scip_finds(dives, seed):
    pytest.importorskip("pyscipopt")
    result, whole = optimum(chain(seed), gap=1e-4), solve(chain(seed), solver="scip", gap=1e-5)
    assert result.bound <= whole.cost * (1 + 1e-6)
    assert result.cost == approx(whole.cost, rel=1e-4)
    assert dives
