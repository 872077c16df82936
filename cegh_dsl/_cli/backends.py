"""`cegh-dsl backends`."""

from __future__ import annotations

import math
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from .._backends import INSTALL_COMMANDS, SetupError, backend_names, choose_solvers, load_backend
from .._output.document import FORMAT, to_json
from .._output.streams import emit, printable, standard_output_kept_clean
from .arguments import add_command, add_json_argument
from .reporting import Exit

if TYPE_CHECKING:
    from ..backend import Backend, Problem

_TRIAL_SECONDS = 30.0
_WORK = {
    "whole": "the whole mixed-integer cone problem",
    "masters": "masters",
    "linear": "linear programs",
    "cones": "cone programs",
}


def register(commands: Any) -> None:
    add_json_argument(
        add_command(commands, "backends", execute, "list the solvers that each backend reaches, and for what", "--json")
    )


def execute(arguments: Namespace) -> int:
    from .._case import SolveSettings

    with standard_output_kept_clean():
        backends = [_survey(name) for name in backend_names()]
    if arguments.json:
        emit(to_json({"format": FORMAT, "backends": backends}))
        return Exit.OK

    lines = []
    for backend in backends:
        lines.append(backend["name"] + (" (default)" if backend["name"] == SolveSettings.backend else ""))
        said = {solver: _in_words(backend, solver) for solver in backend["solvers"]}
        said |= {solver: f"does not work: {why}" for solver, why in backend["unusable"].items()}
        lines += (
            [f"  {backend['error']}"] if backend["error"] else [f"  {name:9} {text}" for name, text in said.items()]
        )
    installed = {solver for backend in backends for solver in (*backend["solvers"], *backend["unusable"])}
    if missing := [f"  {name:9} {command}" for name, command in INSTALL_COMMANDS.items() if name not in installed]:
        lines += ["", "Not installed:", *missing]
    lines += [
        "",
        "`--solver NAME` gives a solver that work, and `--solver A+B` names two. HiGHS and Clarabel do the rest.",
    ]
    emit("\n".join(map(printable, lines)))
    return Exit.OK


def _in_words(backend: dict[str, Any], solver: str) -> str:
    text = ", ".join(_WORK[kind] for kind in backend["work"][solver])
    return f"{text} (it proves no bound)" if solver in backend["without_bound"] else text


def _survey(name: str) -> dict[str, Any]:
    """Each solver gets a small problem, since only a solve shows that a licence is missing."""
    from ..backend import Options, Termination

    survey: dict[str, Any] = {
        "name": name,
        "solvers": [],
        "unusable": {},
        "error": None,
        "work": {},
        "without_bound": [],
    }
    try:
        backend = load_backend(name)
        solvers = backend.solvers()
    except (SetupError, OSError) as error:
        return survey | {"error": str(error)}
    for solver in solvers:
        work = _work_of(backend, solver)
        integer = "masters" in work or "whole" in work
        found = backend.solve(_trial(integer), Options(solver=solver, time_limit=_TRIAL_SECONDS))
        if found.termination is not Termination.OPTIMAL:
            survey["unusable"][solver] = found.message
            continue
        survey["solvers"].append(solver)
        survey["work"][solver] = work
        if integer and found.bound == -math.inf:
            survey["without_bound"].append(solver)
    return survey


def _work_of(backend: Backend, solver: str) -> list[str]:
    """What `--solver` gives it when it is named alone."""
    choice = choose_solvers(backend, solver)
    return (
        ["whole"]
        if choice.whole
        else [kind for kind in ("masters", "linear", "cones") if getattr(choice, kind) == solver]
    )


def _trial(integer: bool) -> Problem:
    import numpy as np
    from scipy.sparse import csr_array

    from ..backend import Problem

    return Problem(
        cost=np.array([1.0, 2.0]),
        lower=np.zeros(2),
        upper=np.full(2, 3.0),
        integer=np.array([integer, False]),
        matrix=csr_array([[1.0, 1.0]]),
        row_lower=np.array([1.25]),
        row_upper=np.array([np.inf]),
    )
