"""Solvers that fail, lie or take too long."""

import _thread
import signal
import threading
from dataclasses import replace

import pytest
from pytest import approx
from solving import solve

import cegh_dsl
from cegh_dsl._backends import load_backend
from cegh_dsl.backend import Solution, Termination

CASE = """
    bus b
    load town at b { demand = 10 MW }
    wind farm at b { capacity = 10 MW, forecast = 100 % }
    generator standby at b { p_max = 10 MW, cost = 10 USD/MWh, commit = true, cost_start = 150 USD }
    grid utility at b { price = 100 USD/MWh }
    scenario windy { probability = 0.9 }
    scenario calm { probability = 0.1, farm.forecast = 0 }
    uncertainty { ambiguity = l1(radius = 0.3) }
"""

# Its first schedule is far above its first bound.
LOOSE = """
    power { base_power = 1 MVA }
    bus b1 { v_set = 1 }
    bus b2
    line l: b1 -> b2 { r = 0.01 pu, x = 0.01 pu }
    grid utility at b1 { price = -10 USD/MWh }
    load town at b2 { demand = 1 MW }
"""


@pytest.fixture
def tamper(monkeypatch):
    """Routes every solve through `change(problem, options, honest)`."""

    def install(change):
        backend = type(load_backend("cvxpy"))
        honest = backend.solve
        monkeypatch.setattr(
            backend,
            "solve",
            lambda self, problem, options: change(problem, options, lambda: honest(self, problem, options)),
        )

    return install


def test_a_numerical_failure_is_retried(tamper):
    tamper(lambda problem, options, honest: honest() if options.cautious else Solution(Termination.FAILED))
    assert solve(CASE).cost == approx(175)


def test_a_lasting_failure_is_reported_and_is_not_infeasibility(tamper):
    tamper(lambda *_: Solution(Termination.FAILED, message="singular matrix"))
    result = solve(CASE)
    assert result.status == "no_solution"
    assert "singular matrix" in result.notes[0]


def test_a_false_claim_of_infeasibility_is_not_passed_on(tamper):
    claims = iter([Solution(Termination.INFEASIBLE)])
    tamper(lambda problem, options, honest: next(claims, None) or honest())
    assert solve(CASE).status == "no_solution"


def test_a_wrong_point_is_never_reported(tamper):
    def halved(problem, options, honest):
        solution = honest()
        return solution if problem.integer.any() or solution.x is None else replace(solution, x=solution.x / 2)

    tamper(halved)
    result = solve(CASE)
    assert result.status == "no_solution" or result.scenarios[1].schedule["standby"]["p"] == approx([10])


def test_a_bound_above_a_checked_cost_is_not_reported(tamper):
    tamper(lambda problem, options, honest: replace(found := honest(), bound=found.bound + 10))
    result = solve(CASE)
    assert (result.status, result.bound, result.physics.verified) == ("feasible", None, True)


@pytest.mark.parametrize("stop", ["Ctrl-C", "time limit"])
@pytest.mark.parametrize("has_schedule", [True, False])
def test_stopping_inside_a_solver_returns_the_best_checked_schedule(tamper, stop, has_schedule):
    iterations, released = [], threading.Event()

    def hanging(problem, options, honest):
        if iterations or not has_schedule:
            if stop == "Ctrl-C":
                _thread.interrupt_main()
            released.wait()
        return honest()

    solve(LOOSE)  # loads the libraries, so that the time limit is spent in the solver
    tamper(hanging)
    # A job that a shell starts in the background ignores Ctrl-C, and this test would wait for ever.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve(LOOSE, progress=iterations.append, time_limit=3 if stop == "time limit" else None)
    finally:
        released.set()
        signal.signal(signal.SIGINT, handler)
    assert stop in result.notes[0]
    assert (result.status, result.physics.verified) == (("feasible", True) if has_schedule else ("no_solution", False))


@pytest.mark.parametrize("options", [{"gap": 5}, {"gap": -1}, {"time_limit": 0}])
def test_senseless_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        cegh_dsl.solve(cegh_dsl.loads(CASE), **options)
