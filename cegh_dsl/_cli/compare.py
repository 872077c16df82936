"""`cegh-dsl compare`."""

from __future__ import annotations

import os
import shutil
import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from .._output.document import to_json
from .._output.streams import emit
from .arguments import add_after_argument, add_case_arguments, add_command, add_relaxed_argument, add_solver_arguments
from .reporting import Exit, UsageError, has_schedule
from .saving import save
from .studies import (
    DAY_OPTIONS,
    add_day_arguments,
    add_policy_arguments,
    add_study_arguments,
    carry_out,
    design_of,
    names_option,
)


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "compare",
        execute,
        "solve a case in several ways, and show them in one table",
        "system.cegh --variants all --out study",
        'system.cegh --backends cvxpy,pyomo --sweep "gas_price=30 USD/MWh;45 USD/MWh"',
        'system.cegh --sweep "uncertainty.ambiguity=empirical;worst_case" --evaluate',
    )
    add_case_arguments(parser)
    add_after_argument(parser)
    runs = parser.add_argument_group("runs (one for each combination)")
    add_policy_arguments(runs)
    runs.add_argument("--backends", **names_option(), help="these backends")
    runs.add_argument("--solvers", **names_option(), help="these solvers; `default` is HiGHS with Clarabel")
    add_solver_arguments(parser)
    add_relaxed_argument(parser)
    parser.add_argument("--evaluate", action="store_true", help="also replay each plan on unseen days")
    add_day_arguments(parser)
    add_study_arguments(parser)


def execute(arguments: Namespace) -> int:
    from .._output.study_tables import COMPARISON_TABLES, comparison_tables
    from .._studies import comparison_document

    for one in ("variant", "backend", "solver"):
        if getattr(arguments, one) is not None and getattr(arguments, f"{one}s"):
            raise UsageError(f"--{one} and --{one}s cannot be given together", f"list them all in --{one}s")
    evaluate = arguments.evaluate or any(getattr(arguments, name) is not None for name in DAY_OPTIONS)
    if evaluate and arguments.relaxed:
        raise UsageError("--relaxed gives no checked plan to evaluate", "leave one of them out")
    design = design_of(
        arguments,
        relaxed=arguments.relaxed,
        variants=list(dict.fromkeys(arguments.variants)),
        sweeps=arguments.sweep,
        backends=list(dict.fromkeys(arguments.backends)),
        solvers=list(dict.fromkeys(map(str.lower, arguments.solvers))),
    )
    study, warnings = carry_out(design, arguments, COMPARISON_TABLES, evaluate=evaluate)
    document = comparison_document(study, warnings)
    saved = arguments.out is None or save(
        arguments.out, document, comparison_tables(document), lambda: _report(document), arguments.quiet
    )
    emit(to_json(document) if arguments.json else _summary(document))
    statuses = [run["status"] for run in document["runs"]]
    if study.interrupted:
        return Exit.INTERRUPTED
    if not saved or set(statuses) == {"invalid"}:
        return Exit.BAD_INPUT
    scheduled = all(has_schedule(status, arguments.relaxed) for status in statuses)
    replayed = not any(run["evaluation"] and run["evaluation"]["days_not_run"] for run in document["runs"])
    return Exit.OK if scheduled and replayed and not document["disagreements"] else Exit.NO_SCHEDULE


def _report(document: dict[str, Any]) -> str:
    from .._report import compare_report

    return compare_report(document)


def _summary(document: Mapping[str, Any]) -> str:
    from rich.console import Console

    from .._output.comparison import comparison_summary

    bounded = "COLUMNS" in os.environ or (sys.stdout is not None and sys.stdout.isatty())
    return comparison_summary(document, Console(), shutil.get_terminal_size().columns if bounded else None)
