"""Endings that no small problem brings about on demand, from a stand-in for Clarabel."""

from types import SimpleNamespace

import clarabel
import pytest
from cegh_solvers import run_solver
from sample_problems import cone, problem

from cegh_dsl.backend import Options, Termination

SIMPLE = problem([1], lower=0)


@pytest.mark.parametrize(
    ("status", "termination"),
    [
        ("AlmostPrimalInfeasible", Termination.FAILED),
        ("AlmostDualInfeasible", Termination.FAILED),
        ("NumericalError", Termination.FAILED),
        ("InsufficientProgress", Termination.FAILED),
        ("MaxIterations", Termination.FAILED),
        ("MaxTime", Termination.TIME_LIMIT),
    ],
)
def test_an_unsure_solver_proves_nothing(monkeypatch, status, termination):
    found = SimpleNamespace(status=getattr(clarabel.SolverStatus, status), x=[1.0], z=[1.0], obj_val_dual=1.0)
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *_: SimpleNamespace(solve=lambda: found))
    solution = run_solver(SIMPLE, Options(solver="clarabel"))
    assert (solution.termination, solution.x, solution.message) == (termination, None, status)
    assert solution.bound == -float("inf")


def test_a_panic_is_a_failure_but_an_interrupt_passes(monkeypatch):
    errors = [KeyboardInterrupt(), type("PanicException", (BaseException,), {})("index out of bounds")]

    def fail(*_):
        raise errors.pop()

    monkeypatch.setattr(clarabel, "DefaultSolver", fail)
    solution = run_solver(SIMPLE, Options(solver="clarabel"))
    assert solution.termination is Termination.FAILED
    assert "index out of bounds" in solution.message
    with pytest.raises(KeyboardInterrupt):
        run_solver(SIMPLE, Options(solver="clarabel"))


def test_a_solver_never_drops_what_it_cannot_take():
    with pytest.raises(ValueError, match="no cones"):
        run_solver(problem([1], cones=[cone([[1], [0]], [0, 1])]), Options(solver="highs"))
    with pytest.raises(ValueError, match="no integer"):
        run_solver(problem([1], lower=0.5, integer=True), Options(solver="clarabel"))
