"""`cegh-dsl run`."""

from __future__ import annotations

from argparse import Namespace
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from .._deadline import name_of, time_limit_counted_from_here
from .._output.document import result_warnings, run_document, to_json
from .._output.streams import emit, standard_output_kept_clean
from .arguments import (
    add_after_argument,
    add_case_arguments,
    add_command,
    add_output_arguments,
    add_relaxed_argument,
    add_solver_arguments,
    load_case,
)
from .reporting import Exit, has_schedule, show
from .saving import claim_folder, save

if TYPE_CHECKING:
    from .._case import Case
    from .._result import Result


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "run",
        execute,
        "solve a case, check the schedule and summarise it",
        "system.cegh",
        "system.cegh --variant winter --gap 1% --out results",
        "system.cegh --set horizon.start=2026-02-03 --after 2026-02-02 --out 2026-02-03",
        'system.cegh --set "gas_price=45 USD/MWh" --json',
    )
    add_case_arguments(parser)
    add_after_argument(parser)
    add_solver_arguments(parser)
    add_relaxed_argument(parser)
    add_output_arguments(parser)


@time_limit_counted_from_here()
def execute(arguments: Namespace) -> int:
    from .._output.tables import table_names, tables

    case = load_case(arguments)
    show(case.warnings)
    claim_folder(arguments, case.inputs, table_names(case))

    result = _solve(case, arguments)
    show(result_warnings(case, result))
    saved = arguments.out is None or save(
        arguments.out, run_document(case, result), tables(case, result), lambda: _report(case, result), arguments.quiet
    )
    emit(to_json(run_document(case, result)) if arguments.json else _summary(case, result))
    if not saved:
        return Exit.BAD_INPUT
    return Exit.OK if has_schedule(result.status, arguments.relaxed) else Exit.NO_SCHEDULE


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
    except KeyboardInterrupt as interrupt:  # Before the run began, or a second one while it was reporting.
        note = f"Stopped by {name_of(interrupt)}."
    except MemoryError:
        note = "The memory ran out. Try fewer scenarios or steps."
    return Result(status="no_solution", currency=case.currency, steps=case.horizon.steps, notes=(note,))


def _report(case: Case, result: Result) -> str:
    from .._report import run_report

    return run_report(case, result)


def _summary(case: Case, result: Result) -> str:
    from .._output.screen import Screen
    from .._output.summary import summary

    return summary(case, result, Screen.of_standard_output())
