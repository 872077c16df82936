"""`cegh-dsl backends`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from .._backends import INSTALL_COMMANDS, SetupError, backend_names, load_backend
from .._output.document import FORMAT, to_json
from .._output.streams import emit, printable, standard_output_kept_clean
from .arguments import add_command, add_json_argument
from .reporting import Exit


def register(commands: Any) -> None:
    add_json_argument(
        add_command(commands, "backends", execute, "list the backends and the solvers that work", "--json")
    )


def execute(arguments: Namespace) -> int:
    from .._case import SolveSettings

    with standard_output_kept_clean():
        backends = [_survey(name) for name in backend_names()]
    if arguments.json:
        emit(to_json({"format": FORMAT, "backends": backends}))
        return Exit.OK

    labels = [each["name"] + (" (default)" if each["name"] == SolveSettings.backend else "") for each in backends]
    width = max(map(len, [*labels, "Backend"]))
    lines = [f"{'Backend':{width}}  Solvers"]
    for label, backend in zip(labels, backends, strict=True):
        lines.append(f"{label:{width}}  {backend['error'] or ', '.join(backend['solvers'])}")
        lines += [f"{'':{width}}  {solver} does not work: {why}" for solver, why in backend["unusable"].items()]
    installed = {solver for backend in backends for solver in (*backend["solvers"], *backend["unusable"])}
    if missing := [f"  {name:8}{command}" for name, command in INSTALL_COMMANDS.items() if name not in installed]:
        lines += ["", "Not installed:", *missing]
    emit("\n".join(map(printable, lines)))
    return Exit.OK


def _survey(name: str) -> dict[str, Any]:
    """Each solver gets a problem of one variable, since only a solve shows that a licence is missing."""
    import numpy as np
    from scipy.sparse import csr_array

    from ..backend import Options, Problem, Termination

    try:
        backend = load_backend(name)
    except SetupError as error:
        return {"name": name, "solvers": [], "unusable": {}, "error": str(error)}
    one = np.ones(1)
    trial = Problem(
        cost=one, lower=-one, upper=one, integer=one < 0, matrix=csr_array([one]), row_lower=0 * one, row_upper=one
    )
    solutions = {solver: backend.solve(trial, Options(solver=solver)) for solver in backend.solvers()}
    unusable = {
        solver: found.message for solver, found in solutions.items() if found.termination != Termination.OPTIMAL
    }
    usable = [solver for solver in solutions if solver not in unusable]
    return {"name": name, "solvers": usable, "unusable": unusable, "error": None}
