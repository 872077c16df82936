"""Solvers whose word is not taken, as the search sees them, and whole runs on each kind of solver."""

import dataclasses
import itertools
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from sample_problems import INF, assert_feasible, assert_optimal, cone, market_split, planted, problem
from solving import optimum, solve

from cegh_dsl._backends import SolverChoice, choose_solvers, load_backend
from cegh_dsl._solve.numerics.solvers import Solvers
from cegh_dsl.backend import Abilities, Options, Solution, Termination, Work

MASTERS = ["pyomo glpk", "pyomo cbc", "cvxpy glpk", "cvxpy cbc"]
CONES = ["cvxpy scs", "cvxpy ecos", "cvxpy cvxopt"]

# The unit's marginal cost 10 + 4 p meets the grid's 30 at 5 MW, where it saves 50 USD a step, which in two steps
# pays for its start: 2 (300 - 50) + 70 = 570. Without the square it makes all 10 MW: 2 * 100 + 70 = 270.
TOWN = """
    horizon { steps = 2 }
    bus b
    load town at b { demand = 10 MW }
    grid utility at b { price = 30 USD/MWh }
    generator unit at b {
        p_max = 10 MW, cost = 10 USD/MWh, cost_quadratic = 2 USD/MW^2/h, commit = true, cost_start = 70 USD
    }
"""


def reach(name):
    library, solver = name.split()
    backend = load_backend(library)
    if missing := set(solver.split("+")) - set(backend.solvers()):
        pytest.skip(f"{library} does not find {missing.pop()}")
    return backend, solver


def solvers_of(name):
    backend, solver = reach(name)
    return Solvers(backend, choose_solvers(backend, solver))


@pytest.mark.parametrize("name", MASTERS)
@pytest.mark.parametrize("gap", [0.0, 3.0, 30.0])
def test_a_masters_bound_is_never_above_the_enumerated_optimum(name, gap):
    solvers, points = solvers_of(name), np.array(list(itertools.product((0, 1), repeat=12)))
    for seed in range(4):
        random = np.random.default_rng(seed)
        weights = random.integers(5, 40, (3, 12))
        cost, needs = weights.mean(axis=0) + random.random(12), weights.sum(axis=1) / 2
        least = (points[(points @ weights.T >= needs).all(axis=1)] @ cost).min()
        rows = [(need, row, INF) for need, row in zip(needs, weights, strict=True)]
        stated = problem(cost, lower=0, upper=1, integer=True, rows=rows)
        solution = solvers.mixed_integer(stated, gap, 1.5 * least, None)
        assert solution.termination is Termination.OPTIMAL, solution.message
        assert_feasible(stated, solution.x)
        assert cost @ solution.x - gap - 1e-3 <= solution.bound <= least


@pytest.mark.parametrize("name", MASTERS)
@pytest.mark.parametrize("with_slack", [True, False])
def test_a_master_that_runs_out_of_time_claims_nothing(name, with_slack, capfd):
    backend, solver = reach(name)
    stated = market_split(with_slack)
    solution = backend.solve(stated, Options(solver=solver, time_limit=0.3))
    assert solution.termination is Termination.TIME_LIMIT
    assert solution.bound <= 1e-6
    if solution.x is not None:
        assert_feasible(stated, solution.x)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", [*MASTERS, *CONES])
def test_continuous_answers_meet_the_optimality_conditions(name):
    solvers = solvers_of(name)
    for seed in range(8):
        stated, cost = planted(seed, [3, 4] if name in CONES else [])
        solution = solvers.continuous(stated, np.arange(len(stated.row_lower)))
        assert_optimal(stated, solution, 1e-4)
        assert solution.bound <= cost + 1e-9


@pytest.mark.parametrize("name", MASTERS)
def test_masters_without_an_optimum(name):
    solvers = solvers_of(name)
    odd = problem([1, 1], lower=0, upper=9, integer=True, rows=[(3, [2, 2], 3)])
    ray = problem([-1, 0], lower=0, integer=[False, True], rows=[(0, [1, -1], INF)])
    assert solvers.mixed_integer(odd, 0, 1, None).termination is Termination.INFEASIBLE
    assert solvers.mixed_integer(ray, 0, 1, None).termination is Termination.UNBOUNDED


def with_stand_in(answer):
    """A solver `loose` that gives this answer to everything."""
    direct = load_backend("direct")
    backend = SimpleNamespace(
        abilities=lambda _: Abilities(Work.CONES | Work.INTEGER, trusted=False),
        solve=lambda stated, options: answer if options.solver == "loose" else direct.solve(stated, options),
    )
    return Solvers(backend, SolverChoice(masters="loose", cones="loose"))


# The least t with |(y, 4)| <= t and y >= 3 is 5.
DISTANCE = problem([1, 0], lower=[0, 3], upper=20, cones=[cone([[1, 0], [0, 1], [0, 0]], [0, 0, 4])])
RIGHT = Solution(Termination.OPTIMAL, np.array([5.0, 3.0]), 99.0, np.zeros(0), (np.array([1, -0.6, -0.8]),))


@pytest.mark.parametrize("verdict", [Termination.INFEASIBLE, Termination.UNBOUNDED])
def test_a_false_verdict_is_overruled(verdict):
    assert with_stand_in(Solution(verdict)).continuous(DISTANCE).bound == approx(5)


def test_the_bound_comes_from_the_duals_and_not_from_the_solver():
    assert with_stand_in(RIGHT).continuous(DISTANCE).bound == approx(5)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"x": np.array([4.9, 3.0])}, "misses a limit"),
        ({"x": np.array([np.nan, 3.0])}, "misses a limit"),
        ({"x": np.array([5.1, 3.0])}, "leave a gap"),
        ({"cone_duals": (np.array([1.1, -0.66, -0.88]),)}, "leave a gap"),
        ({"row_duals": None}, "leave a gap"),
    ],
)
def test_an_optimum_that_is_none_fails(change, reason):
    solution = with_stand_in(dataclasses.replace(RIGHT, **change)).continuous(DISTANCE)
    assert (solution.termination, solution.bound) == (Termination.FAILED, -INF)
    assert reason in solution.message


@pytest.mark.parametrize("name", [*MASTERS, *CONES, "cvxpy scipy+scs", "pyomo scip", "cvxpy scip+clarabel"])
def test_a_run(name):
    library, solver = name.split()
    reach(name)
    result = optimum(TOWN, backend=library, solver=solver, gap=1e-4)
    assert result.cost == approx(570, rel=1e-4)
    assert result.bound <= 570 + 1e-6


def test_a_case_names_a_pair():
    reach("cvxpy scipy+scs")
    for written in ("scipy+scs", "scipy + SCS", '"scipy+scs"'):
        result = solve(f"{TOWN}\nsolve {{ solver = {written} }}", gap=1e-4)
        assert result.provenance["options"]["solver"] == "scipy+scs"
    assert "scs" in result.provenance["versions"]


def test_a_master_that_proves_no_bound_leaves_the_gap_open(monkeypatch):
    """Its "optimal" point keeps both units off, at 300 USD. One fits, at 60 + 120 USD."""
    text = """
        bus b
        load town at b { demand = 10 MW }
        grid utility at b { price = 30 USD/MWh }
        generator one at b { p_min = 6 MW, p_max = 6 MW, cost = 10 USD/MWh, commit = true }
        generator two at b { p_min = 6 MW, p_max = 6 MW, cost = 11 USD/MWh, commit = true }
    """
    direct = type(load_backend("direct"))
    honest = direct.solve

    def careless(self, stated, options):
        if options.solver != "careless":
            return honest(self, stated, options)
        off = dataclasses.replace(stated, upper=np.where(stated.integer, 0.0, stated.upper))
        return dataclasses.replace(honest(self, off, dataclasses.replace(options, solver="highs")), bound=-INF)

    monkeypatch.setattr(direct, "solve", careless)
    monkeypatch.setattr(direct, "solvers", lambda _: ("highs", "clarabel", "careless"))
    monkeypatch.setattr(direct, "abilities", lambda *_: Abilities(Work.INTEGER, trusted=False), raising=False)
    result = solve(text, backend="direct", solver="careless")
    assert result.status == "feasible"
    assert result.bound <= 180 <= result.cost + 1e-6


def test_a_plug_in_for_the_released_contract_still_works(tmp_path, monkeypatch):
    metadata = tmp_path / "released_plug_in-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: released-plug-in\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[cegh_dsl.backends]\nreleased = released_plug_in:ScipyBackend\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(Path(__file__).parent)
    assert optimum(TOWN, backend="released").cost == approx(570)
    assert optimum(TOWN, backend="released", solver="highs", set={"unit.cost_quadratic": "0"}).cost == approx(270)


@pytest.mark.parametrize(("written", "warned"), [("glpk+scs", False), ("osqp", False), ("glpk+scss", True)])
def test_check_knows_pairs_and_whatever_the_library_finds(cli, tmp_path, written, warned):
    (tmp_path / "pair.cegh").write_text(f"{TOWN}\nsolve {{ solver = {written} }}")
    assert ("unknown solver" in cli("check", str(tmp_path / "pair.cegh")).err) is warned
