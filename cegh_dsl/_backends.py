"""Find backends by entry point, and say what to install when a backend or a solver is missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import TYPE_CHECKING

from ._text.wording import close_match

if TYPE_CHECKING:
    from .backend import Backend

_GROUP = "cegh_dsl.backends"
_REINSTALL = 'reinstall with `pip install "path/to/clone"`'

INSTALL_COMMANDS = {
    "highs": "`pip install highspy`",
    "clarabel": "`pip install clarabel`",
    "scip": '`pip install pyscipopt` or `pip install "path/to/clone[scip]"`',
    "gurobi": "`pip install gurobipy` (needs a licence)",
    "cplex": "`pip install cplex` (needs a licence)",
    "mosek": "`pip install mosek` (needs a licence)",
}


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


def choose_solvers(backend: Backend, wanted: str | None) -> SolverChoice:
    """`wanted` is what `--solver` says."""
    if wanted is None or wanted in ("highs", "clarabel"):
        return SolverChoice()
    require_solver(backend, wanted)
    return SolverChoice(masters=wanted, whole=True)


def require_solver(backend: Backend, name: str) -> None:
    """`name` is in lower case, as `Options.solver` takes it."""
    installed = backend.solvers()
    if name in installed:
        return
    if name in INSTALL_COMMANDS:
        raise SetupError(f"solver `{name}` is not installed for this backend; install it with {INSTALL_COMMANDS[name]}")
    raise SetupError(f"unknown solver `{name}`; {_choices(name, list(dict.fromkeys([*installed, *INSTALL_COMMANDS])))}")


def _choices(given: str, known: Sequence[str]) -> str:
    return close_match(given.lower(), known, 0.6) or f"choose from {', '.join(known)}"
