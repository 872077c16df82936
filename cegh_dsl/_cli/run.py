"""`cegh-dsl run`."""

from __future__ import annotations

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._output.document import result_document, to_json
from .._output.streams import emit, printable, standard_output_kept_clean, tell
from .._output.wording import count
from .arguments import add_case_arguments, add_command, add_json_argument, folder, gap, load_case, seconds
from .reporting import Exit, UsageError, problem, show

if TYPE_CHECKING:
    from .._case import Case
    from .._result import Result

_ANOTHER_FOLDER = "give --out another folder"


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "run",
        execute,
        "solve a case, check the schedule and summarise it",
        "system.cegh",
        "system.cegh --variant winter --gap 1% --out results",
        "system.cegh --set 'gas_price=45 USD/MWh' --json",
    )
    add_case_arguments(parser)
    parser.add_argument("--backend", metavar="NAME", help="the modelling library: cvxpy (default) or pyomo")
    parser.add_argument("--solver", metavar="NAME", help="hand the whole problem to scip, gurobi, cplex or mosek")
    parser.add_argument("--gap", type=gap, help="stop at this gap: a fraction, or like 1%% (default 0.1%%)")
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="then return the best checked schedule")
    parser.add_argument("--relaxed", action="store_true", help="give the cone model's answer, even if unphysical")
    add_json_argument(parser)
    parser.add_argument("--out", type=folder, metavar="DIR", help="write result.json and CSV tables to this folder")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def execute(arguments: Namespace) -> int:
    from .._output.folder import FolderError, prepare_folder

    case = load_case(arguments)
    show(case.warnings)
    if arguments.out is not None:
        try:
            prepare_folder(arguments.out, case)
        except FolderError as error:
            raise UsageError(str(error), _ANOTHER_FOLDER) from error

    result = _solve(case, arguments)
    saved = arguments.out is None or _save(arguments.out, case, result, arguments.quiet)
    emit(to_json(result_document(result, case.warnings)) if arguments.json else _summary(case, result))
    if not saved:
        return Exit.BAD_INPUT
    scheduled = result.status in ("optimal", "feasible") or (result.status == "relaxed" and arguments.relaxed)
    return Exit.OK if scheduled else Exit.NO_SCHEDULE


def _solve(case: Case, arguments: Namespace) -> Result:
    from .._api import solve
    from .._output.progress import live_progress
    from .._result import Result

    try:
        with standard_output_kept_clean(), nullcontext() if arguments.quiet else live_progress() as progress:
            return solve(
                case,
                backend=arguments.backend,
                solver=arguments.solver,
                gap=arguments.gap,
                time_limit=arguments.time_limit,
                relaxed=arguments.relaxed,
                progress=progress,
            )
    except KeyboardInterrupt:  # Before the search began, or a second one while it was reporting.
        note = "Stopped by Ctrl-C."
    except MemoryError:
        note = "The memory ran out. Try fewer scenarios or steps."
    return Result(status="no_solution", currency=case.currency, steps=case.horizon.steps, notes=(note,))


def _save(out: Path, case: Case, result: Result, quiet: bool) -> bool:
    """A failure is shown but not raised, so that the result is still printed."""
    from .._output.folder import FolderError, write_folder

    try:
        names = write_folder(out, case, result)
    except FolderError as error:
        show([problem(str(error), _ANOTHER_FOLDER)])
        return False
    if not quiet:
        tell(printable(f"wrote result.json and {count(len(names) - 1, 'table')} to {out}"))
    return True


def _summary(case: Case, result: Result) -> str:
    from .._output.screen import Screen
    from .._output.summary import summary

    return summary(case, result, Screen.of_standard_output())
