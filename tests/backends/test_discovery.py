from types import SimpleNamespace

import pytest

from cegh_dsl._backends import SetupError, SolverChoice, backend_names, choose_solvers, load_backend, require_solver
from cegh_dsl.backend import Abilities, Work

PLAIN = SimpleNamespace(solvers=lambda: ("highs", "clarabel"))


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """A third party's distribution with one sound backend and two broken ones."""
    metadata = tmp_path / "acme_backends-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-backends\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[cegh_dsl.backends]\nacme = acme_sound:Acme\nbroken = acme_absent:Acme\nhollow = builtins:object\n"
    )
    (tmp_path / "acme_sound.py").write_text("class Acme:\n    solve = print\n    def solvers(self): return ('acme',)\n")
    monkeypatch.syspath_prepend(tmp_path)


def test_a_third_party_backend_is_found(plug_in):
    assert {"acme", "cvxpy", "pyomo"} <= set(backend_names())
    assert load_backend("ACME").solvers() == ("acme",)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("broken", "No module named 'acme_absent'.*reinstall acme-backends"),
        ("hollow", "needs the methods"),
        ("pyommo", "did you mean `pyomo`"),
        ("jump", "choose from acme, broken, cvxpy"),
    ],
)
def test_a_backend_that_cannot_be_used(plug_in, name, message):
    with pytest.raises(SetupError, match=message):
        load_backend(name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("scip", r'pip install pyscipopt.*pip install "path/to/clone\[scip\]"'),
        ("gurobi", "pip install gurobipy"),
        ("gurobbi", "did you mean `gurobi`"),
    ],
)
def test_a_missing_solver_says_how_to_get_it(name, message):
    require_solver(PLAIN, "highs")
    with pytest.raises(SetupError, match=message):
        require_solver(PLAIN, name)


WORK = {
    "glpk": Work.LINEAR | Work.INTEGER,
    "cbc": Work.INTEGER,
    "scs": Work.LINEAR | Work.CONES,
    "osqp": Work.LINEAR,
}
MANY = SimpleNamespace(
    solvers=lambda: ("highs", "clarabel", "scip", *WORK),
    abilities=lambda name: Abilities(WORK[name]) if name in WORK else Abilities.usual(name),
)


@pytest.mark.parametrize(
    ("wanted", "masters", "linear", "cones", "whole"),
    [
        (None, "highs", "highs", "clarabel", False),
        ("highs", "highs", "highs", "clarabel", False),
        ("clarabel", "highs", "highs", "clarabel", False),
        ("scip", "scip", "highs", "clarabel", True),
        ("glpk", "glpk", "glpk", "clarabel", False),
        ("cbc", "cbc", "highs", "clarabel", False),
        ("scs", "highs", "highs", "scs", False),
        ("osqp", "highs", "osqp", "clarabel", False),
        ("glpk+scs", "glpk", "glpk", "scs", False),
        ("SCS + glpk", "glpk", "glpk", "scs", False),
        ("scip+clarabel", "scip", "highs", "clarabel", False),
    ],
)
def test_each_solver_gets_the_work_that_it_can_do(wanted, masters, linear, cones, whole):
    assert choose_solvers(MANY, wanted) == SolverChoice(masters, linear, cones, whole)


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("glpk+cbc", "no work that `cbc` can do"),
        ("cbc+glpk", "no work that `glpk` can do"),
        ("scs+clarabel", "no work that `scs` can do"),
        ("glpk+", "not a solver or a pair"),
        ("glpk+scs+osqp", "not a solver or a pair"),
        ("glpk+scss", "did you mean `scs`"),
    ],
)
def test_a_pair_that_cannot_share_the_work(wanted, message):
    with pytest.raises(SetupError, match=message):
        choose_solvers(MANY, wanted)
