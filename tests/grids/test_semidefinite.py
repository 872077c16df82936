"""The bound on meshed grids: as tight as the published semidefinite one, and valid whatever the duals."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from cegh_direct import DirectBackend
from hypothesis import given, settings
from hypothesis import strategies as st
from places import PUBLIC
from scipy.sparse import csr_array
from small_grids import random_net
from solving import optimum, schedule_of, solve

import cegh_dsl
from cegh_dsl._backends import load_backend
from cegh_dsl._formats import import_files
from cegh_dsl._formulation import Formulation, Terms
from cegh_dsl._formulation.graph import chordal_cliques
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl._solve.objective import Objective
from cegh_dsl._solve.search import Search
from cegh_dsl.backend import Cones, Options, Problem, Termination


def congested(seed, steps=1, plant="", line=lambda i: ""):
    """Cheap power from b0 meets ratings, which the cone model evades by choosing its own paths round the loops."""
    net = random_net(seed, 7, 4, steps, charging=0.05)

    def attributes(i):
        return f"rating = {0.25 + 0.07 * (i * 3 % 5)} MVA, angle_min = -0.6 deg, angle_max = 0.8 deg\n{line(i)}"

    reactive = "q_min = -0.5 Mvar, q_max = 0.5 Mvar"
    return net.text(line=attributes) + "".join(
        f"generator p{bus} at b{bus} {{ p_max = 0.7 MW, cost = {1500 + 400 * bus} USD/MWh, {reactive}\n{plant} }}\n"
        for bus in (2, 4, 6)
    )


def searched(text, backend, gap):
    formulation = Formulation(cegh_dsl.loads(text), (), Terms())
    objective = Objective.total(formulation.program)
    search = Search(formulation, objective, Solvers(backend), gap, lambda found: not found.inexact.any())
    search.run()
    return search


@given(st.integers(0, 10**6))
@settings(max_examples=25, derandomize=True, deadline=None)
def test_the_cliques_are_the_maximal_ones_of_a_chordal_cover(seed):
    networkx = pytest.importorskip("networkx")
    ends = random_net(seed, 14, seed % 15).ends
    cliques = chordal_cliques(14, *ends.T)
    cover = networkx.Graph([pair for clique in cliques for pair in combinations(clique, 2)])
    assert all(cover.has_edge(*end) for end in ends.tolist())
    assert networkx.is_chordal(cover)
    assert sorted(cliques) == sorted(map(sorted, networkx.find_cliques(cover)))


@pytest.mark.parametrize("backend", ["direct", "cvxpy"])
def test_a_backend_finds_the_least_eigenvalue_and_its_vector(backend):
    # The most t with M - t I semidefinite, twice. The dual is v v' for the eigenvector v.
    matrices = np.array([[[2.0, 1, 0], [1, 3, -1], [0, -1, 5]], [[4.0, 0, 2], [0, 1, 1], [2, 1, 6]]])
    column, row = np.tril_indices(3)
    scale = np.where(row == column, 1, np.sqrt(2))
    slopes = csr_array(np.kron(np.eye(2), -1.0 * (row == column)[:, None]))
    free, none = np.full(2, np.inf), np.zeros(0)
    cones = Cones(slopes, (matrices[:, row, column] * scale).ravel(), 6, semidefinite=True)
    problem = Problem(
        cost=-np.ones(2), lower=-free, upper=free, integer=np.zeros(2, dtype=bool),
        matrix=csr_array((0, 2)), row_lower=none, row_upper=none, cones=(cones,),
    )  # fmt: skip
    solution = load_backend(backend).solve(problem, Options(solver="clarabel"))
    values, vectors = np.linalg.eigh(matrices)
    assert solution.x == pytest.approx(values[:, 0], abs=1e-6)
    assert solution.cone_duals[0] == pytest.approx(
        (vectors[:, row, 0] * vectors[:, column, 0] * scale).ravel(), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(2))
def test_any_duals_at_all_give_cuts_that_true_schedules_obey(seed):
    extras = ["ratio = 1.003", "shift = 0.2 deg", "closed = [1, 0]", "ratio_min = 0.99, ratio_max = 1.01"]
    search = searched(congested(seed, 2, line=lambda i: extras[i - 6] if i >= 6 else ""), DirectBackend(), 0.5)
    formulation = search.formulation
    x, rng = search.incumbent.dispatch.settled.x, np.random.default_rng(seed)
    everywhere = np.ones(formulation.program.blocks)
    stated = len(formulation.program.row_lower)
    formulation.tighten(x, everywhere > 0)
    lifting = formulation.lift(everywhere)
    for _ in range(10):
        formulation.add_semidefinite_cuts(lifting, [rng.normal(size=len(each.offset)) for each in lifting.cones])
    program = formulation.program
    activity = program.matrix @ x
    assert len(activity) > stated + 20
    assert np.maximum(program.row_lower - activity, activity - program.row_upper)[stated:].max() < 1e-6


class Garbling(DirectBackend):
    def solve(self, problem, options):
        solution = super().solve(problem, options)
        if not any(cones.semidefinite for cones in problem.cones):
            return solution
        rng = np.random.default_rng(0)
        duals = tuple(each * rng.uniform(0.9, 1.1, len(each)) for each in solution.cone_duals)
        return replace(solution, termination=Termination.INACCURATE, bound=1e9, cone_duals=duals)


class WithoutAbilities:
    solvers, solve = DirectBackend().solvers, DirectBackend().solve


def test_a_wrong_or_absent_semidefinite_solve_only_widens_the_gap():
    bounds = []
    for backend in (DirectBackend(), Garbling(), WithoutAbilities()):
        search = searched(congested(1), backend, 1e-6)
        bounds.append(search.bounds.lower / search.incumbent.cost)
    assert 1 + 1e-7 > bounds[0] > 0.999
    assert bounds[0] > bounds[1] > bounds[2] - 1e-7
    assert bounds[2] < 0.99


def test_the_cuts_reach_the_master_under_commitment():
    text = congested(2, plant="commit = true, cost_no_load = 20 USD/h")
    result, costs = optimum(text, gap=1e-3, backend="direct"), []
    for on in product([0, 1], repeat=3):
        held = "".join(
            f"constraint c{bus}: p{bus}.on[1] == {state}\n" for bus, state in zip((2, 4, 6), on, strict=True)
        )
        search = searched(text + held, DirectBackend(), 0.9)
        costs.append(search.recovery.cost() * search.formulation.program.cost_scale)
    assert result.bound <= min(costs) <= result.cost * (1 + 1e-6)
    assert schedule_of(text, gap=1e-3, backend="pyomo").gap > 0.01


def test_a_flow_that_only_the_cone_model_can_route_is_proven_infeasible():
    # Two thirds of the 100 MW take the direct line, which is rated for half.
    text = """
    defaults line { r = 0.001 pu, x = 0.02 pu }
    bus a { v_set = 1 }
    bus b
    bus c
    line ab: a -> b
    line bc: b -> c
    line ac: a -> c { rating = 50 MVA }
    grid utility at a { price = 10 USD/MWh }
    load town at c { demand = 100 MW }
    """
    result = solve(text, backend="direct")
    assert (result.status, result.diagnosis[0].component) == ("infeasible", "ac")


@pytest.mark.parametrize(
    ("name", "published", "percent"),
    [("3_lmbd", 5812.6, 0.39), ("5_pjm", 17552, 5.22), ("30_ieee", 8208.5, 0.0), ("118_ieee", 97214, 0.07)],
)
def test_pglib_gaps_are_those_of_the_published_semidefinite_bound(name, published, percent):
    """The gaps are from aoustry/SDP-MILP4OPF."""
    if not (path := PUBLIC / "pglib" / f"pglib_opf_case{name}.m").exists():
        pytest.skip("needs PGLib-OPF")
    result = schedule_of(import_files([path]).text, gap=1e-4)
    assert result.bound <= published * (1 + 5e-5)
    assert 100 * result.gap <= percent + 0.02
