"""Find backends by entry point, and say what to install when a backend or a solver is missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

from ._text.wording import close_match

if TYPE_CHECKING:
    from .backend import Abilities, Backend

_GROUP = "cegh_dsl.backends"
_REINSTALL = 'reinstall with `pip install "path/to/clone"`'

INSTALL_COMMANDS = {
    "highs": "`pip install highspy`",
    "clarabel": "`pip install clarabel`",
    "scip": '`pip install pyscipopt` or `pip install "path/to/clone[scip]"`',
    "gurobi": "`pip install gurobipy` (needs a licence)",
    "cplex": "`pip install cplex` (needs a licence)",
    "mosek": "`pip install mosek` (needs a licence)",
    "glpk": "`apt install glpk-utils` for `--backend pyomo`, or `pip install cvxopt` for `--backend cvxpy`",
    "cbc": "`apt install coinor-cbc` for `--backend pyomo`, or `pip install cylp` for `--backend cvxpy`",
    "scipy": "`--backend cvxpy`",
    "scs": "`--backend cvxpy`",
    "ecos": "`pip install ecos` and `--backend cvxpy`",
}
_PACKAGES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}
_CVXPY_PACKAGES = {"glpk": "cvxopt", "glpk_mi": "cvxopt", "cbc": "cylp"}
_PAIR = "name one for the masters and one for the cone programs, as in `glpk+scs`"


class SetupError(Exception):
    """A backend or solver that was asked for cannot be used. The message says what to do about it."""


def backend_names() -> list[str]:
    return sorted(entry_points(group=_GROUP).names)


def load_backend(name: str) -> Backend:
    names = backend_names()
    if not names:
        raise SetupError(f"no backend is installed; {_REINSTALL}")
    if name.lower() in names and name not in names:
        name = name.lower()
    if name not in names:
        raise SetupError(f"unknown backend `{name}`; {_choices(name, names)}")
    entry = entry_points(group=_GROUP)[name]
    try:
        backend: Backend = entry.load()()
    except Exception as error:  # A plug-in can fail in any way.
        owner = entry.dist.name if entry.dist else "cegh-dsl"
        remedy = _REINSTALL if owner == "cegh-dsl" else f"reinstall {owner}, which provides it"
        raise SetupError(f"backend `{name}` cannot be loaded ({type(error).__name__}: {error}); {remedy}") from error
    if not all(callable(getattr(backend, method, None)) for method in ("solvers", "solve")):
        raise SetupError(f"`{entry.value}` is not a backend: it needs the methods `solvers` and `solve`")
    return backend


kept_backend = cache(load_backend)
"""For many small solves: finding a backend scans every installed package, which takes as long as one of them."""


@dataclass(frozen=True)
class SolverChoice:
    """Which solver gets each kind of problem."""

    masters: str = "highs"
    """Problems with integers."""
    linear: str = "highs"
    """Continuous linear problems, whose duals are needed."""
    cones: str = "clarabel"
    """Continuous cone problems, whose duals are needed."""
    whole: bool = False
    """`masters` takes cones too."""


def solver_names(wanted: str) -> list[str]:
    """The names in `glpk+scs`."""
    return list(dict.fromkeys(name.strip() for name in wanted.lower().split("+")))


def solver_packages(wanted: str | None, backend: str) -> list[str]:
    """The Python packages that may provide these solvers."""
    packages = _PACKAGES | (_CVXPY_PACKAGES if backend == "cvxpy" else {})
    return [packages.get(name, name) for name in solver_names(wanted or "") if name]


def abilities_of(backend: Backend, solver: str) -> Abilities:
    from .backend import Abilities

    return getattr(backend, "abilities", Abilities.usual)(solver)


def choose_solvers(backend: Backend, wanted: str | None) -> SolverChoice:
    """`wanted` is what `--solver` says. Each solver gets the work that it can do, and the default ones the rest."""
    from .backend import Work

    if wanted is None:
        return SolverChoice()
    names = solver_names(wanted)
    if len(names) > 2 or not all(names):
        raise SetupError(f"`{wanted}` is not a solver or a pair of them; {_PAIR}")
    for name in names:
        require_solver(backend, name)
    work = {name: abilities_of(backend, name).work for name in names}
    if len(names) == 1 and Work.INTEGER_CONES in work[names[0]]:
        return SolverChoice(masters=names[0], whole=True)

    able = {
        "masters": [name for name in names if work[name] & (Work.INTEGER | Work.INTEGER_CONES)],
        # A cone solver ends between the corners of a linear program, and would blur its schedule and prices.
        "linear": [name for name in names if Work.LINEAR in work[name] and Work.CONES not in work[name]],
        "cones": [name for name in reversed(names) if Work.CONES in work[name]],
    }
    chosen: dict[str, Any] = {kind: found[0] for kind, found in able.items() if found}
    for name in names:
        if name not in chosen.values() or (name in able["masters"] and name != chosen["masters"]):
            raise SetupError(f"`{wanted}` leaves no work that `{name}` can do; {_PAIR}")
    return SolverChoice(**chosen)


def require_solver(backend: Backend, name: str) -> None:
    """`name` is in lower case, as `Options.solver` takes it."""
    installed = backend.solvers()
    if name in installed:
        return
    if name in INSTALL_COMMANDS:
        raise SetupError(
            f"solver `{name}` is not installed for this backend; it needs {INSTALL_COMMANDS[name]}. "
            "`cegh-dsl backends` lists what each backend can reach"
        )
    raise SetupError(f"unknown solver `{name}`; {_choices(name, list(dict.fromkeys([*installed, *INSTALL_COMMANDS])))}")


def _choices(given: str, known: Sequence[str]) -> str:
    return close_match(given.lower(), known, 0.6) or f"choose from {', '.join(known)}"
