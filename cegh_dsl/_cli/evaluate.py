"""`cegh-dsl evaluate`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from .._output.document import to_json
from .._output.streams import emit
from .arguments import add_after_argument, add_case_arguments, add_command, add_solver_arguments
from .reporting import Exit, UsageError
from .saving import save
from .studies import add_day_arguments, add_study_arguments, carry_out, design_of


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "evaluate",
        execute,
        "replay the day-ahead plan on days that it has not seen",
        "system.cegh --samples 200",
        "system.cegh --from 2023-10-01 --until 2023-12-31 --imbalance-cost 3000 --out autumn",
    )
    add_case_arguments(parser)
    add_after_argument(parser)
    add_solver_arguments(parser)
    add_day_arguments(parser)
    add_study_arguments(parser)


def execute(arguments: Namespace) -> int:
    from .._output.study_tables import EVALUATION_TABLES, evaluation_tables
    from .._studies import evaluation_document

    study, warnings = carry_out(design_of(arguments), arguments, EVALUATION_TABLES, evaluate=True)
    document = evaluation_document(study, warnings)
    if errors := document["plan"].get("errors"):
        raise UsageError(errors[0]["message"])
    saved = arguments.out is None or save(
        arguments.out, document, evaluation_tables(document), lambda: _report(document), arguments.quiet
    )
    emit(to_json(document) if arguments.json else _summary(document))
    if study.interrupted:
        return Exit.INTERRUPTED
    if not saved:
        return Exit.BAD_INPUT
    return Exit.OK if document["days"] and not document["days_not_run"] else Exit.NO_SCHEDULE


def _report(document: dict[str, Any]) -> str:
    from .._report import evaluate_report

    return evaluate_report(document)


def _summary(document: Mapping[str, Any]) -> str:
    from .._output.evaluation import evaluation_summary
    from .._output.screen import Screen

    return evaluation_summary(document, Screen.of_standard_output())
